"""The briefing's words: one headline and the lamps, computed from the map's forecast."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tecforecast import arrays, grid, scales, times
from tecforecast.archive.inventory import STALE_AFTER
from tecforecast.arrays import Array
from tecforecast.history import History
from tecforecast.models import median
from tecforecast.products import freshness
from tecforecast.readings import Kind
from tecforecast.result import Forecast
from tecforecast.sites import Place
from tecforecast.times import HOUR

ADVISORY_LEADS = (6, 12, 18, 24)  # the times of an ICAO advisory
PLACES = (Place("North", 65.0, 15.0), Place("Middle", 50.0, 15.0), Place("South", 37.5, 15.0))
SMALLEST_STORM = 3.0  # [TECU] the maps' accuracy: a smaller departure raises no alarm, whatever its ratio
# The share of the nodes that a level must cover to be the state of the region. Some part is at W ±2 on most days.
SMALLEST_AREA = {4: 0.1, 3: 0.1, 2: 1 / 3}
_NOW_HOURS = 3  # TEC that is older does not say what the ionosphere is doing now
_NOTABLE_RISK = 0.3


class Level(StrEnum):
    CALM = "calm"
    WATCH = "watch"
    ALERT = "alert"
    SEVERE = "severe"
    UNKNOWN = "unknown"


_BY_W = {1: Level.CALM, 2: Level.WATCH, 3: Level.ALERT, 4: Level.SEVERE}
_BY_G = (Level.CALM, Level.WATCH, Level.ALERT, Level.ALERT, Level.SEVERE, Level.SEVERE)
_G_WORDS = ("no storm", "G1 minor", "G2 moderate", "G3 strong", "G4 severe", "G5 extreme")


@dataclass(frozen=True)
class Lamp:
    title: str
    state: str
    detail: str
    level: Level


@dataclass(frozen=True)
class State:
    """The worst W that covers enough of the region."""

    w: int
    nodes: Array  # a mask of those at that level or beyond, with that sign

    @property
    def words(self) -> str:
        level = f"W {self.w:+d}".replace("-", "−")
        return {1: "Quiet", 2: f"Disturbed, {level}"}.get(abs(self.w), f"{scales.W_WORDS[abs(self.w)]}, {level}")

    @property
    def where(self) -> str:
        return region(self.nodes)


@dataclass(frozen=True)
class Briefing:
    forecast: Forecast
    headline: str
    lamps: list[Lamp]
    facts: list[freshness.Fact]


def alarm_w(tec: Array, normal: Array) -> Array:
    """W, held at disturbance for a departure within the maps' accuracy and at quiet for a third of that."""
    size = np.abs(tec - normal)
    limit = np.where(size < SMALLEST_STORM / 3, 1, np.where(size < SMALLEST_STORM, 2, 4))
    return np.clip(scales.w_index(tec, normal), -limit, limit)


def state(w: Array) -> State:
    known = ~np.isnan(w)
    for level, area in SMALLEST_AREA.items():
        sign = 1 if (w >= level).sum() > (w <= -level).sum() else -1
        if (sign * w >= level).sum() >= max(area * known.sum(), 1):
            return State(sign * level, sign * w >= level)
    return State(1, known)


def region(nodes: Array) -> str:
    if nodes.mean() > 0.7:
        return "over most of Europe"
    lat, lon = grid.NODE_LAT[nodes].mean(), grid.NODE_LON[nodes].mean()
    if grid.NODE_LAT[nodes].std() > 13 and -2 <= lon <= 22:
        return "in the north and the south"
    parts = ["north"] * int(lat > 56) + ["south"] * int(lat < 46) + ["west"] * int(lon < -2) + ["east"] * int(lon > 22)
    return f"in the {'-'.join(parts)}" if parts else "at middle latitudes"


def worst_ahead(forecast: Forecast) -> tuple[State, int]:
    """The worst state, and the row of the lead at which it is widest."""
    states = [state(w) for w in alarm_w(forecast.tec, forecast.normal)]
    row = max(range(len(states)), key=lambda at: (abs(states[at].w), states[at].nodes.sum()))
    return states[row], row


def storm_chance(forecast: Forecast) -> Array:
    """leads x nodes, leaving out storms that would be too small in TECU to matter."""
    rise, fall = forecast.normal * (scales.STORM_RATIO - 1), forecast.normal * (1 - 1 / scales.STORM_RATIO)
    # Where the threshold is within the maps' accuracy, only a forecast that is well past it counts.
    clear = np.abs(forecast.tec - forecast.normal) >= SMALLEST_STORM
    positive = forecast.p_storm_positive * (clear | (rise >= SMALLEST_STORM))
    return positive + forecast.p_storm_negative * (clear | (fall >= SMALLEST_STORM))


def _state_now(history: History, moment: int) -> tuple[State | None, str]:
    """None if it is not known, with the reason."""
    age = history.age + max(moment // HOUR - history.issue, 0)
    if age > _NOW_HOURS:
        return None, f"the newest map is {times.duration(age * HOUR)} old"
    row = len(history.tec) - 1 - history.age
    normal = arrays.median(history.tec[row % 24 : row : 24][-median.NORMAL_DAYS :], at_least=3)
    w = alarm_w(history.tec[row], normal)
    if np.isnan(w).mean() > 0.5:
        return None, "most of the region has no data"
    return state(w), f"measured at {times.weekday(history.issue - history.age)}"


def _headline(forecast: Forecast, now: State | None) -> str:
    worst, row = worst_ahead(forecast)
    chance, when = storm_chance(forecast), times.weekday(forecast.hours[row])
    side = "above" if worst.w > 0 else "below"
    percent = abs(100 * np.median(forecast.tec[row, worst.nodes] / forecast.normal[row, worst.nodes] - 1))
    departure = f"TEC about {5 * round(percent / 5)} % {side} normal {worst.where} around {when}"
    stormy_now = now is not None and abs(now.w) >= 3
    if abs(worst.w) >= 3:
        odds = chance[row, worst.nodes].mean()
        sure = "" if np.isnan(odds) else f" (storm chance {min(5 * round(20 * odds), 95)} %)"
        return f"Ionospheric storm {'under way' if stormy_now else 'expected'}: {departure}{sure}."
    risky = np.nan_to_num(chance) >= _NOTABLE_RISK
    widest = int(risky.sum(1).argmax())
    risk = ""
    if risky[widest].mean() >= SMALLEST_AREA[3]:
        odds = 5 * round(20 * chance[widest, risky[widest]].mean())
        risk = f"; {odds} % chance of a storm {region(risky[widest])} around {times.weekday(forecast.hours[widest])}"
    if abs(worst.w) == 2:
        opening = "Storm now, easing to a moderate disturbance" if stormy_now else "Moderate disturbance expected"
        return f"{opening}: {departure}{risk}."
    opening = "Storm now, but ending" if stormy_now else "No disturbance expected"
    return f"{opening}: TEC mostly near normal over Europe for the next 24 hours{risk}."


def _kp_lamp(title: str, kp: float, detail: str) -> Lamp:
    level = scales.g_level(kp)
    return Lamp(title, f"Kp {kp:.1f}, {_G_WORDS[level]}", detail, _BY_G[level])


def _kp_now(forecast: Forecast, history: History, moment: int) -> Lamp:
    title, slots, end = "Geomagnetic now", history.indices[Kind.KP], forecast.newest_kp
    if end is None or not len(slots):
        return Lamp(title, "Unknown", "the archive has no Kp for these days", Level.UNKNOWN)
    if moment - end > STALE_AFTER["Kp"]:
        return Lamp(title, "Unknown", f"the newest Kp is {times.duration(moment - end)} old", Level.UNKNOWN)
    last = slots[max(int(slots.known(Kind.KP).searchsorted(end, "right")) - 1, 0) :]
    return _kp_lamp(title, float(last.value[0]), f"the three hours to {times.weekday(end // HOUR)}")


def _kp_ahead(forecast: Forecast) -> Lamp:
    title, issued = "Geomagnetic, next 24 h", forecast.kp_issued
    if np.isnan(issued).mean() > 0.5:
        return Lamp(title, "Unknown", "no Kp forecast had been issued", Level.UNKNOWN)
    peak = int(np.nanargmax(issued))
    return _kp_lamp(title, issued[peak], f"highest issued forecast, from {times.weekday(forecast.issue + peak)}")


def _peak(forecast: Forecast) -> Lamp:
    peak, upper = np.nanmax(forecast.tec), np.fmax(forecast.upper, forecast.tec)
    if peak >= scales.ICAO_SEVERE:
        level, detail = Level.SEVERE, f"above ICAO's severe threshold of {scales.ICAO_SEVERE:.0f}"
    elif peak >= scales.ICAO_MODERATE:
        level, detail = Level.ALERT, f"above ICAO's moderate threshold of {scales.ICAO_MODERATE:.0f}"
    elif np.nanmax(upper) >= scales.ICAO_MODERATE:
        level, detail = Level.WATCH, f"may reach ICAO's threshold of {scales.ICAO_MODERATE:.0f}"
    else:
        level, detail = Level.CALM, f"below ICAO's GNSS threshold of {scales.ICAO_MODERATE:.0f}"
    return Lamp("Peak TEC, next 24 h", f"{peak:.0f} TECU", detail, level)


def skill_lamp(skill: float | None, basis: str) -> Lamp:
    title = "Recent skill"
    if skill is None:
        return Lamp(title, "Unknown", basis, Level.UNKNOWN)
    percent = round(100 * skill)
    words = f"{abs(percent)} % {'less' if percent > 0 else 'more'} error" if percent else "No better"
    return Lamp(title, words, f"than “same as yesterday”, {basis}", Level.CALM if percent > 0 else Level.WATCH)


def brief(forecast: Forecast, history: History, moment: int, skill: Lamp) -> Briefing:
    """`moment` [s] is the present, or the issue time for a look into the past."""
    now, since = _state_now(history, moment)
    worst, row = worst_ahead(forecast)
    where = (
        f"{worst.where}, {times.weekday(forecast.hours[row])}" if abs(worst.w) > 1 else "W ±1 over most of the region"
    )
    ahead = [Lamp("Worst, next 24 h", worst.words, where, _BY_W[abs(worst.w)]), _kp_ahead(forecast), _peak(forecast)]
    headline = _headline(forecast, now)
    tec_age = moment - (forecast.newest_tec or 0)
    if freshness.expired(forecast.issue, moment):
        headline = f"No current forecast. The last, of {times.spoken(forecast.issue)}, said: {headline}"
        ahead = [Lamp(lamp.title, "Unknown", "the forecast has expired", Level.UNKNOWN) for lamp in ahead]
        skill = skill_lamp(None, "there are no recent forecasts")
    elif tec_age > STALE_AFTER["TEC"] or forecast.model == "median":
        reason = (
            "the median cannot show a disturbance"
            if forecast.model == "median"
            else f"the newest TEC is {times.duration(tec_age)} old"
        )
        if abs(worst.w) < 3:
            headline = f"Outlook unsure: {reason}."
            ahead[0] = Lamp(ahead[0].title, "Unknown", reason, Level.UNKNOWN)
    elif now is None and abs(worst.w) == 1:
        headline = f"{headline[:-1]}, but {since}."
    if now is None:
        present = Lamp("Ionosphere now", "Unknown", since, Level.UNKNOWN)
    else:
        present = Lamp(
            "Ionosphere now", now.words, f"{now.where}, {since}" if abs(now.w) > 1 else since, _BY_W[abs(now.w)]
        )
    lamps = [present, ahead[0], _kp_now(forecast, history, moment), *ahead[1:], skill]
    return Briefing(forecast, headline, lamps, freshness.facts(forecast, moment))

"""The briefing's words: one headline and the lamps, computed from the map's forecast."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from tecforecast import arrays, forecasting, grid, scales, times
from tecforecast.archive import damage
from tecforecast.archive.holdings import Holdings
from tecforecast.arrays import Array
from tecforecast.forecasting import Forecaster
from tecforecast.freshness import Fact, Freshness
from tecforecast.history import History
from tecforecast.models import geomagnetic, median
from tecforecast.models.interface import MODELS
from tecforecast.products.facts import facts
from tecforecast.products.surroundings import Panel, surroundings
from tecforecast.readings import KP_SLOT, Kind
from tecforecast.result import Forecast
from tecforecast.sites import Place
from tecforecast.times import HOUR
from tecforecast.verification.recent import recent_skill

ADVISORY_LEADS = (6, 12, 18, 24)  # the times of an ICAO advisory
PLACES = (Place("North", 65.0, 15.0), Place("Middle", 50.0, 15.0), Place("South", 37.5, 15.0))
SMALLEST_STORM = 3.0  # [TECU] the maps' accuracy: a smaller departure raises no alarm, whatever its ratio
# The share of the nodes that a level must cover to be the state of the region. Some part is at W ±2 on most days.
SMALLEST_AREA = {4: 0.1, 3: 0.1, 2: 1 / 3}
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
        return grid.region(self.nodes)


@dataclass(frozen=True)
class Material:
    """The part of a briefing that is costly, and does not change with the clock."""

    forecast: Forecast
    w_now: Array  # by node, in its newest map
    kp_now: float  # of the last complete slot; NaN without one
    skill: Lamp
    panels: list[Panel]


@dataclass(frozen=True)
class Briefing:
    forecast: Forecast
    account: Freshness
    panels: list[Panel]
    headline: str
    lamps: list[Lamp]
    facts: list[Fact]


def alarm_w(tec: Array, normal: Array) -> Array:
    """W, held at disturbance for a departure within the maps' accuracy and at quiet for a third of that."""
    size = np.abs(tec - normal)
    limit = np.where(size < SMALLEST_STORM / 3, 1, np.where(size < SMALLEST_STORM, 2, 4))
    return np.clip(scales.w_index(tec, normal), -limit, limit)


def state(w: Array) -> State:
    known = ~np.isnan(w)
    for level, area in SMALLEST_AREA.items():
        sign = 1 if (w >= level).sum() > (w <= -level).sum() else -1
        if (sign * w >= level).sum() >= area * len(w):
            return State(sign * level, sign * w >= level)
    return State(1, known)


def worst_ahead(forecast: Forecast, fresh: Array) -> tuple[State, int]:
    """The worst state, and the row of the lead at which it is widest."""
    states = [state(w) for w in np.where(fresh, alarm_w(forecast.tec, forecast.normal), np.nan)]
    row = max(range(len(states)), key=lambda at: (abs(states[at].w), states[at].nodes.sum()))
    return states[row], row


def storm_chance(forecast: Forecast) -> Array:
    """leads x nodes, leaving out storms that would be too small in TECU to matter."""
    rise, fall = forecast.normal * (scales.STORM_RATIO - 1), forecast.normal * (1 - 1 / scales.STORM_RATIO)
    # Where the threshold is within the maps' accuracy, only a forecast that is well past it counts.
    clear = np.abs(forecast.tec - forecast.normal) >= SMALLEST_STORM
    positive = forecast.p_storm_positive * (clear | (rise >= SMALLEST_STORM))
    return positive + forecast.p_storm_negative * (clear | (fall >= SMALLEST_STORM))


def _w_now(history: History) -> Array:
    w = np.full(len(history.ages), np.nan)
    for age in np.unique(history.ages[~np.isnan(history.ages)]).astype(int):
        row = len(history.tec) - 1 - age
        normal = arrays.median(history.tec[row % 24 : row : 24][-median.NORMAL_DAYS :], at_least=3)
        w = np.where(history.ages == age, alarm_w(history.tec[row], normal), w)
    return w


def _headline(forecast: Forecast, fresh: Array, now: State | None) -> str:
    worst, row = worst_ahead(forecast, fresh)
    chance, when = storm_chance(forecast), times.weekday(forecast.hours[row])
    side = "above" if worst.w > 0 else "below"
    percent = abs(100 * np.median(forecast.tec[row, worst.nodes] / forecast.normal[row, worst.nodes] - 1))
    departure = f"TEC about {5 * round(percent / 5)} % {side} normal {worst.where} around {when}"
    stormy_now = now is not None and abs(now.w) >= 3
    if abs(worst.w) >= 3:
        odds = chance[row, worst.nodes].mean()
        sure = "" if np.isnan(odds) else f" (storm chance {min(5 * round(20 * odds), 95)} %)"
        return f"Ionospheric storm {'under way' if stormy_now else 'expected'}: {departure}{sure}."
    risky = fresh & (np.nan_to_num(chance) >= _NOTABLE_RISK)
    widest = int(risky.sum(1).argmax())
    risk = ""
    if risky[widest].mean() >= SMALLEST_AREA[3]:
        odds = 5 * round(20 * chance[widest, risky[widest]].mean())
        risk = (
            f"; {odds} % chance of a storm {grid.region(risky[widest])} around {times.weekday(forecast.hours[widest])}"
        )
    if abs(worst.w) == 2:
        opening = "Storm now, easing to a moderate disturbance" if stormy_now else "Moderate disturbance expected"
        return f"{opening}: {departure}{risk}."
    opening = "Storm now, but ending" if stormy_now else "No disturbance expected"
    return f"{opening}: TEC mostly near normal over Europe for the next 24 hours{risk}."


def _kp_lamp(title: str, kp: float, detail: str) -> Lamp:
    level = scales.g_level(kp)
    return Lamp(title, f"Kp {kp:.1f}, {_G_WORDS[level]}", detail, _BY_G[level])


def _kp_now(kp: float, account: Freshness) -> Lamp:
    title = "Geomagnetic now"
    if account.doubt_kp or account.newest_kp is None or np.isnan(kp):
        return Lamp(title, "Unknown", account.doubt_kp or "the archive has lost that Kp", Level.UNKNOWN)
    return _kp_lamp(title, kp, f"the three hours to {times.weekday(account.newest_kp // HOUR)}")


def _kp_ahead(forecast: Forecast) -> Lamp:
    title, issued = "Geomagnetic, next 24 h", forecast.kp_issued
    if np.isnan(issued).mean() > 0.5:
        return Lamp(title, "Unknown", "no Kp forecast had been issued", Level.UNKNOWN)
    peak = int(np.nanargmax(issued))
    return _kp_lamp(title, issued[peak], f"highest issued forecast, from {times.weekday(forecast.issue + peak)}")


def _peak(forecast: Forecast, fresh: Array) -> Lamp:
    peak, upper = forecast.tec[:, fresh].max(initial=0), np.fmax(forecast.upper, forecast.tec)[:, fresh]
    if peak >= scales.ICAO_SEVERE:
        level, detail = Level.SEVERE, f"above ICAO's severe threshold of {scales.ICAO_SEVERE:.0f}"
    elif peak >= scales.ICAO_MODERATE:
        level, detail = Level.ALERT, f"above ICAO's moderate threshold of {scales.ICAO_MODERATE:.0f}"
    elif upper.max(initial=0) >= scales.ICAO_MODERATE:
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


def gather(forecaster: Forecaster, forecast: Forecast) -> Material:
    history = forecaster.history
    slot = np.array([(forecast.newest_kp or 0) - KP_SLOT])
    # Against the median that the headline and the lamps are measured from.
    places = [(replace(forecast, median=forecast.normal).at(place), place.label) for place in PLACES]
    return Material(
        forecast,
        _w_now(history),
        float(geomagnetic.value_at(history.indices[Kind.KP], slot)[0]),
        skill_lamp(*recent_skill(forecaster.holdings, forecaster.issue, forecast.model)),
        [Panel(here, surroundings(forecaster, here), title, "27-day median") for here, title in places],
    )


def _unless(doubt: str, lamp: Lamp, void: bool = False) -> Lamp:
    """Doubt leaves only an alert that the sound nodes give by themselves, and nothing if the lamp is `void`."""
    stands = not doubt or (lamp.level in (Level.ALERT, Level.SEVERE) and not void)
    return lamp if stands else Lamp(lamp.title, "Unknown", doubt, Level.UNKNOWN)


def brief(material: Material, holdings: Holdings, following: bool) -> Briefing:
    """As it reads now if `following` the latest issue, else as it read at its issue time."""
    damage.survey(holdings)
    return worded(material, forecasting.account(holdings, material.forecast, None, following))


def worded(material: Material, account: Freshness) -> Briefing:
    forecast, fresh, doubt = material.forecast, account.fresh & (not account.expired), account.doubt_ahead
    now = state(np.where(account.current, material.w_now, np.nan))
    worst, row = worst_ahead(forecast, fresh)
    headline, blind = (
        _headline(forecast, fresh, now) if fresh.any() else "",
        not MODELS[forecast.model].shows_disturbances,
    )
    if blind:
        doubt = doubt or f"the {forecast.model} cannot show a disturbance"
    if account.expired:
        headline = f"No current forecast: the last was issued at {times.spoken(forecast.issue)}."
    elif doubt and (abs(worst.w) < 3 or blind):
        headline = f"{'Storm now; outlook' if abs(now.w) >= 3 else 'Outlook'} unsure: {doubt}."
    elif doubt or account.doubt_now:
        headline = f"{headline[:-1]}, but {doubt or account.doubt_now}."
    since = f"measured at {times.weekday(forecast.issue - int(np.nanmin(forecast.ages)))}"
    where = (
        f"{worst.where}, {times.weekday(forecast.hours[row])}" if abs(worst.w) > 1 else "W ±1 over most of the region"
    )
    lamps = [
        _unless(
            account.doubt_now,
            Lamp("Ionosphere now", now.words, f"{now.where}, {since}" if abs(now.w) > 1 else since, _BY_W[abs(now.w)]),
        ),
        _unless(doubt, Lamp("Worst, next 24 h", worst.words, where, _BY_W[abs(worst.w)]), blind),
        _kp_now(material.kp_now, account),
        _unless(doubt * account.expired, _kp_ahead(forecast), void=True),
        _unless(account.doubt_ahead, _peak(forecast, fresh)),
        _unless(account.doubt_ahead, material.skill),
    ]
    return Briefing(forecast, account, material.panels, headline, lamps, facts(forecast, account))

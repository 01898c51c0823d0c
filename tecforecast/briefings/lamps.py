"""The lamps: a state in a few words, a detail, and a colour."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tecforecast.briefings import headline
from tecforecast.core import scales, times
from tecforecast.core.freshness import Freshness, doubt_kp_forecast
from tecforecast.core.result import Forecast
from tecforecast.core.status import Reason, Status
from tecforecast.core.times import Second
from tecforecast.models.alarm.outlook import Outlook


class Level(StrEnum):
    CALM = "calm"
    WATCH = "watch"
    ALERT = "alert"
    SEVERE = "severe"
    UNKNOWN = "unknown"


_BY_SCALE = (Level.CALM, Level.WATCH, Level.ALERT, Level.SEVERE)
_BY_G = (Level.CALM, Level.WATCH, Level.ALERT, Level.ALERT, Level.SEVERE, Level.SEVERE)
_G_WORDS = ("no storm", "G1 minor", "G2 moderate", "G3 strong", "G4 severe", "G5 extreme")
_SIGN_MARKS = {1: "high", -1: "low", 0: "mixed"}


@dataclass(frozen=True)
class Lamp:
    title: str
    state: str
    detail: str
    level: Level


def _unknown(title: str, reason: str) -> Lamp:
    return Lamp(title, "Unknown", reason, Level.UNKNOWN)


def _on_scale(title: str, status: Status, detail: str, words: str = "") -> Lamp:
    """The lamp of a known level. `words` stand in for the level's own."""
    assert status.level is not None
    state = words or scales.LEVEL_WORDS[status.level]
    if status.extent:
        state += f", TEC {_SIGN_MARKS[status.extent.sign]}"
    if status.reason:
        detail += "; data in doubt"
    return Lamp(title, state, detail, _BY_SCALE[status.level])


def ionosphere_now(outlook: Outlook, freshness: Freshness) -> Lamp:
    title = "Ionosphere now"
    now = outlook.now
    if not now.is_known:
        return _unknown(title, freshness.explain_now(now.reason))
    where = headline.where(now.extent).strip() if now.extent else ""
    return _on_scale(title, now, f"{where or 'measured'} at {times.weekday(now.hour)}")


def ionosphere_ahead(outlook: Outlook, freshness: Freshness) -> Lamp:
    title = "Worst, next 24 h"
    ahead = outlook.ahead
    if not ahead.is_known:
        return _unknown(title, freshness.explain_ahead(ahead.reason))
    detail = f"storm chance {headline.chance(outlook.p_storm)}"
    if ahead.level:
        detail += f", worst {times.weekday(ahead.hour)}"
    return _on_scale(title, ahead, detail, scales.WATCH_WORDS if outlook.is_watch else "")


def ionosphere(outlook: Outlook, freshness: Freshness) -> list[Lamp]:
    return [ionosphere_now(outlook, freshness), ionosphere_ahead(outlook, freshness)]


def _on_g_scale(title: str, kp: float, detail: str) -> Lamp:
    level = scales.g_level(kp)
    return Lamp(title, f"Kp {kp:.1f}, {_G_WORDS[level]}", detail, _BY_G[level])


def kp_now(kp: float, freshness: Freshness) -> Lamp:
    """`kp` is that of the last complete slot."""
    title = "Geomagnetic now"
    if freshness.newest_kp is None:
        return _unknown(title, "the archive has no Kp for these days")
    if not freshness.kp_is_fresh:
        return _unknown(title, freshness.explain_stale_kp())
    if np.isnan(kp):
        return _unknown(title, "the archive has lost that Kp")
    return _on_g_scale(title, kp, f"the three hours to {times.weekday(freshness.newest_kp // times.HOUR)}")


def kp_ahead(forecast: Forecast, newest_issued: Second | None, freshness: Freshness) -> Lamp:
    title, issued = "Geomagnetic, next 24 h", forecast.kp_issued
    if freshness.expired:
        return _unknown(title, freshness.explain_ahead(Reason.EXPIRED))
    doubt = doubt_kp_forecast(newest_issued, freshness.moment)
    if np.isnan(issued).mean() > 0.5:
        return _unknown(title, doubt or "the Kp forecast does not reach these hours")
    row = int(np.nanargmax(issued))
    return _on_g_scale(title, issued[row], doubt or f"highest forecast, from {times.weekday(forecast.issue + row)}")


def peak(forecast: Forecast, freshness: Freshness) -> Lamp:
    title, counted = "Peak TEC, next 24 h", freshness.fresh & (not freshness.expired)
    highest, upper = (
        values[:, counted].max(initial=0) for values in (forecast.tec, np.fmax(forecast.upper, forecast.tec))
    )
    if highest >= scales.ICAO_SEVERE:
        level, detail = Level.SEVERE, f"above ICAO's severe threshold of {scales.ICAO_SEVERE:.0f}"
    elif highest >= scales.ICAO_MODERATE:
        level, detail = Level.ALERT, f"above ICAO's moderate threshold of {scales.ICAO_MODERATE:.0f}"
    elif freshness.reason_ahead:
        return _unknown(title, freshness.explain_ahead(freshness.reason_ahead))
    elif upper >= scales.ICAO_MODERATE:
        level, detail = Level.WATCH, f"may reach ICAO's threshold of {scales.ICAO_MODERATE:.0f}"
    else:
        level, detail = Level.CALM, f"below ICAO's GNSS threshold of {scales.ICAO_MODERATE:.0f}"
    return Lamp(title, f"{highest:.0f} TECU", detail, level)


def skill(gain: float | None, basis: str, freshness: Freshness) -> Lamp:
    """Last week's skill says nothing about a forecast from old data."""
    title = "Recent skill"
    if freshness.reason_ahead:
        return _unknown(title, freshness.explain_ahead(freshness.reason_ahead))
    if gain is None:
        return _unknown(title, basis)
    percent = round(100 * gain)
    words = f"{abs(percent)} % {'less' if percent > 0 else 'more'} error" if percent else "No better"
    return Lamp(title, words, f"than “same as yesterday”, {basis}", Level.CALM if percent > 0 else Level.WATCH)

"""The lamps: a state in a few words, a detail, and a colour."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tecforecast import freshness, scales, times
from tecforecast.freshness import Freshness
from tecforecast.products import headline
from tecforecast.products.outlook import Outlook, Phase
from tecforecast.result import Forecast
from tecforecast.times import Second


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


def _on_scale(title: str, phase: Phase, detail: str) -> Lamp:
    if phase.level is None or phase.extent is None:
        return _unknown(title, phase.doubt)
    state = scales.LEVEL_WORDS[phase.level] + f", TEC {_SIGN_MARKS[phase.extent.sign]}" * bool(phase.level)
    return Lamp(title, state, detail + "; data in doubt" * bool(phase.doubt), _BY_SCALE[phase.level])


def ionosphere(outlook: Outlook) -> list[Lamp]:
    now, ahead = outlook.now, outlook.ahead
    where = headline.where(now.extent).strip() if now.level and now.extent else ""
    chance = "" if ahead.level is None else f"storm chance {headline.chance(outlook.alarm.p_storm)}"
    return [
        _on_scale("Ionosphere now", now, f"{where or 'measured'} at {times.weekday(now.hour)}"),
        _on_scale("Worst, next 24 h", ahead, chance + f", worst {times.weekday(ahead.hour)}" * bool(ahead.level)),
    ]


def _on_g_scale(title: str, kp: float, detail: str) -> Lamp:
    level = scales.g_level(kp)
    return Lamp(title, f"Kp {kp:.1f}, {_G_WORDS[level]}", detail, _BY_G[level])


def kp_now(kp: float, account: Freshness) -> Lamp:
    """`kp` is that of the last complete slot."""
    title = "Geomagnetic now"
    if account.doubt_kp or account.newest_kp is None or np.isnan(kp):
        return _unknown(title, account.doubt_kp or "the archive has lost that Kp")
    return _on_g_scale(title, kp, f"the three hours to {times.weekday(account.newest_kp // times.HOUR)}")


def kp_ahead(forecast: Forecast, newest_issued: Second | None, account: Freshness) -> Lamp:
    title, issued = "Geomagnetic, next 24 h", forecast.kp_issued
    if account.expired:
        return _unknown(title, account.doubt_ahead)
    doubt = freshness.doubt_kp_forecast(newest_issued, account.moment)
    if np.isnan(issued).mean() > 0.5:
        return _unknown(title, doubt or "the Kp forecast does not reach these hours")
    row = int(np.nanargmax(issued))
    return _on_g_scale(title, issued[row], doubt or f"highest forecast, from {times.weekday(forecast.issue + row)}")


def peak(forecast: Forecast, account: Freshness) -> Lamp:
    title, counted = "Peak TEC, next 24 h", account.fresh & (not account.expired)
    highest, upper = (
        values[:, counted].max(initial=0) for values in (forecast.tec, np.fmax(forecast.upper, forecast.tec))
    )
    if highest >= scales.ICAO_SEVERE:
        level, detail = Level.SEVERE, f"above ICAO's severe threshold of {scales.ICAO_SEVERE:.0f}"
    elif highest >= scales.ICAO_MODERATE:
        level, detail = Level.ALERT, f"above ICAO's moderate threshold of {scales.ICAO_MODERATE:.0f}"
    elif account.doubt_ahead:
        return _unknown(title, account.doubt_ahead)
    elif upper >= scales.ICAO_MODERATE:
        level, detail = Level.WATCH, f"may reach ICAO's threshold of {scales.ICAO_MODERATE:.0f}"
    else:
        level, detail = Level.CALM, f"below ICAO's GNSS threshold of {scales.ICAO_MODERATE:.0f}"
    return Lamp(title, f"{highest:.0f} TECU", detail, level)


def skill(gain: float | None, basis: str, account: Freshness) -> Lamp:
    """Last week's skill says nothing about a forecast from old data."""
    title = "Recent skill"
    if gain is None or account.doubt_ahead:
        return _unknown(title, account.doubt_ahead or basis)
    percent = round(100 * gain)
    words = f"{abs(percent)} % {'less' if percent > 0 else 'more'} error" if percent else "No better"
    return Lamp(title, words, f"than “same as yesterday”, {basis}", Level.CALM if percent > 0 else Level.WATCH)

"""The briefing's row of lamps. Each has a title, a state in a few words, a detail and a colour.

To add a lamp, write a function that returns a `Lamp` and list it in `build_lamps`. A number that it needs from the
archive goes into `LampData`. The page, the bulletin, the JSON and the sheet all show whatever `build_lamps` returns.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tecforecast.briefings.headline import format_chance
from tecforecast.core import scales, times
from tecforecast.core.freshness import Freshness, kp_forecast_caveat
from tecforecast.core.readings import KP_SLOT, Kind
from tecforecast.core.result import Forecast
from tecforecast.core.status import Reason, Status
from tecforecast.core.times import Second
from tecforecast.forecasting import Forecaster
from tecforecast.models import geomagnetic
from tecforecast.models.alarm.outlook import Outlook
from tecforecast.verification.recent import recent_skill


class LampColour(StrEnum):
    """The colour of a lamp. The values are also CSS classes, and the "level" of a lamp in JSON."""

    CALM = "calm"  # green
    WATCH = "watch"  # yellow
    ALERT = "alert"  # orange
    SEVERE = "severe"  # red
    UNKNOWN = "unknown"  # grey


_COLOUR_BY_STORM_LEVEL = (LampColour.CALM, LampColour.WATCH, LampColour.ALERT, LampColour.SEVERE)
_COLOUR_BY_G_LEVEL = (
    LampColour.CALM,
    LampColour.WATCH,
    LampColour.ALERT,
    LampColour.ALERT,
    LampColour.SEVERE,
    LampColour.SEVERE,
)
_WORDS_BY_G_LEVEL = ("no storm", "G1 minor", "G2 moderate", "G3 strong", "G4 severe", "G5 extreme")
_WORD_BY_SIGN = {1: "high", -1: "low", 0: "mixed"}


@dataclass(frozen=True)
class Lamp:
    """One indicator in the briefing's row."""

    title: str  # such as "Geomagnetic now"
    state: str  # such as "Kp 5.7, G2 moderate"
    detail: str  # such as "the three hours to Thu 09 UTC"
    level: LampColour


@dataclass(frozen=True)
class LampData:
    """The numbers that only the lamps need. They are computed once for an issue, and do not change with the clock."""

    kp_now: float  # of the last complete slot; NaN without one
    kp_forecast_issued: Second | None  # when the newest Kp forecast came out
    skill: float | None  # against persistence, over the last days; None if it cannot be scored
    skill_note: str  # what the skill rests on, or why there is none


def compute_lamp_data(forecaster: Forecaster, model: str) -> LampData:
    """Look up Kp and score the model's recent forecasts, using nothing later than the forecaster's issue."""
    indices = forecaster.history.indices
    newest_kp = forecaster.forecast(model).newest_kp or 0
    last_slot = np.array([newest_kp - KP_SLOT])
    issue_times = indices[Kind.KP_FORECAST].issued.tolist()
    skill, skill_note = recent_skill(forecaster.holdings, forecaster.issue, model)
    return LampData(
        kp_now=float(geomagnetic.value_at(indices[Kind.KP], last_slot)[0]),
        kp_forecast_issued=issue_times[-1] if issue_times else None,
        skill=skill,
        skill_note=skill_note,
    )


def build_lamps(data: LampData, forecast: Forecast, outlook: Outlook, freshness: Freshness) -> list[Lamp]:
    """Build the briefing's row of lamps, from left to right."""
    return [
        ionosphere_now_lamp(outlook, freshness),
        ionosphere_ahead_lamp(outlook, freshness),
        kp_now_lamp(data, freshness),
        kp_ahead_lamp(data, forecast, freshness),
        peak_tec_lamp(forecast, freshness),
        skill_lamp(data, freshness),
    ]


def build_place_lamps(outlook: Outlook, freshness: Freshness) -> list[Lamp]:
    """Build the shorter row of one place: its storm level now and ahead."""
    return [ionosphere_now_lamp(outlook, freshness), ionosphere_ahead_lamp(outlook, freshness)]


def ionosphere_now_lamp(outlook: Outlook, freshness: Freshness) -> Lamp:
    """Show the present storm level, and where and when it was measured."""
    title = "Ionosphere now"
    now = outlook.now
    if not now.is_known:
        return _unknown_lamp(title, freshness.explain_now(now.reason))
    where = "measured"
    if now.extent and len(now.extent.nodes) > 1 and now.extent.where:
        where = now.extent.where
    return _storm_level_lamp(title, now, f"{where} at {times.weekday(now.hour)}")


def ionosphere_ahead_lamp(outlook: Outlook, freshness: Freshness) -> Lamp:
    """Show the highest storm level of the next 24 hours, and the chance of a storm."""
    title = "Worst, next 24 h"
    ahead = outlook.ahead
    if not ahead.is_known:
        return _unknown_lamp(title, freshness.explain_ahead(ahead.reason))
    detail = f"storm chance {format_chance(outlook.p_storm)}"
    if ahead.level:
        detail += f", worst {times.weekday(ahead.hour)}"
    return _storm_level_lamp(title, ahead, detail, is_watch=outlook.is_watch)


def kp_now_lamp(data: LampData, freshness: Freshness) -> Lamp:
    """Show Kp of the last complete three hours."""
    title = "Geomagnetic now"
    if freshness.newest_kp is None:
        return _unknown_lamp(title, "the archive has no Kp for these days")
    if not freshness.kp_is_fresh:
        return _unknown_lamp(title, freshness.explain_stale_kp())
    if np.isnan(data.kp_now):
        return _unknown_lamp(title, "the archive has lost that Kp")
    slot_end = times.weekday(freshness.newest_kp // times.HOUR)
    return _g_scale_lamp(title, data.kp_now, f"the three hours to {slot_end}")


def kp_ahead_lamp(data: LampData, forecast: Forecast, freshness: Freshness) -> Lamp:
    """Show the highest Kp that is forecast, if the Kp forecast covers at least half of the next 24 hours."""
    title = "Geomagnetic, next 24 h"
    if freshness.expired:
        return _unknown_lamp(title, freshness.explain_ahead(Reason.EXPIRED))
    kp = forecast.kp_issued
    caveat = kp_forecast_caveat(data.kp_forecast_issued, freshness.moment)
    if np.isnan(kp).mean() > 0.5:
        return _unknown_lamp(title, caveat or "the Kp forecast does not reach these hours")
    highest = int(np.nanargmax(kp))
    detail = caveat or f"highest forecast, from {times.weekday(forecast.issue + highest)}"
    return _g_scale_lamp(title, kp[highest], detail)


def peak_tec_lamp(forecast: Forecast, freshness: Freshness) -> Lamp:
    """Show the highest forecast TEC against ICAO's thresholds.

    Only nodes with fresh data count. They can show that a threshold is passed even if the others are unknown.
    """
    title = "Peak TEC, next 24 h"
    nodes = np.zeros_like(freshness.fresh) if freshness.expired else freshness.fresh
    peak = forecast.tec[:, nodes].max(initial=0)
    interval_peak = np.fmax(forecast.upper, forecast.tec)[:, nodes].max(initial=0)
    state = f"{peak:.0f} TECU"
    if peak >= scales.ICAO_SEVERE:
        return Lamp(title, state, f"above ICAO's severe threshold of {scales.ICAO_SEVERE:.0f}", LampColour.SEVERE)
    if peak >= scales.ICAO_MODERATE:
        return Lamp(title, state, f"above ICAO's moderate threshold of {scales.ICAO_MODERATE:.0f}", LampColour.ALERT)
    if freshness.reason_ahead:
        return _unknown_lamp(title, freshness.explain_ahead(freshness.reason_ahead))
    if interval_peak >= scales.ICAO_MODERATE:
        return Lamp(title, state, f"may reach ICAO's threshold of {scales.ICAO_MODERATE:.0f}", LampColour.WATCH)
    return Lamp(title, state, f"below ICAO's GNSS threshold of {scales.ICAO_MODERATE:.0f}", LampColour.CALM)


def skill_lamp(data: LampData, freshness: Freshness) -> Lamp:
    """Show how the model's error over the last days compares with that of persistence."""
    title = "Recent skill"
    if freshness.reason_ahead:  # last week's skill says nothing about a forecast from old data
        return _unknown_lamp(title, freshness.explain_ahead(freshness.reason_ahead))
    if data.skill is None:
        return _unknown_lamp(title, data.skill_note)
    percent = round(100 * data.skill)
    detail = f"than “same as yesterday”, {data.skill_note}"
    if percent > 0:
        return Lamp(title, f"{percent} % less error", detail, LampColour.CALM)
    if percent < 0:
        return Lamp(title, f"{-percent} % more error", detail, LampColour.WATCH)
    return Lamp(title, "No better", detail, LampColour.WATCH)


def _unknown_lamp(title: str, reason: str) -> Lamp:
    return Lamp(title, "Unknown", reason, LampColour.UNKNOWN)


def _storm_level_lamp(title: str, status: Status, detail: str, is_watch: bool = False) -> Lamp:
    assert status.level is not None
    state = scales.WATCH_WORDS if is_watch else scales.LEVEL_WORDS[status.level]
    if status.extent:
        state += f", TEC {_WORD_BY_SIGN[status.extent.sign]}"
    if status.reason:
        detail += "; data in doubt"
    return Lamp(title, state, detail, _COLOUR_BY_STORM_LEVEL[status.level])


def _g_scale_lamp(title: str, kp: float, detail: str) -> Lamp:
    g_level = scales.g_level(kp)
    return Lamp(title, f"Kp {kp:.1f}, {_WORDS_BY_G_LEVEL[g_level]}", detail, _COLOUR_BY_G_LEVEL[g_level])

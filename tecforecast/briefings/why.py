"""What the data shows beside a disturbance: a geomagnetic storm, a change of the solar flux, or neither.

These are facts about the same days. The words claim no cause.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tecforecast.core import arrays, times
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import FRESH_KP_HOURS, Freshness
from tecforecast.core.scales import STORM_KP
from tecforecast.core.times import Hour
from tecforecast.models.alarm.evidence import Evidence

_AFTERMATH_HOURS = 48  # for which TEC may stay disturbed after a geomagnetic storm
_LULL_HOURS = 24  # of lower Kp that part two storms
_FEWEST_KP_HOURS = _AFTERMATH_HOURS - FRESH_KP_HOURS  # to say that there was no storm
_QUIET_KP = 3.5  # up to 3+
_RECENT_FLUX_DAYS = 3  # their median passes over a radio burst
_FLUX_CHANGE = 0.1  # against the days of the normal. TEC changes by about as much


class Driver(StrEnum):
    """What was seen. The values are those of the JSON."""

    GEOMAGNETIC_STORM = "geomagnetic storm"
    GEOMAGNETIC_STORM_FORECAST = "geomagnetic storm forecast"
    FLUX_RISE = "f107 rise"
    FLUX_FALL = "f107 fall"
    NEITHER = "neither"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Why:
    """What was seen, and one sentence on it."""

    driver: Driver
    sentence: str


def explain(evidence: Evidence, freshness: Freshness, is_ahead: bool) -> Why:
    """Say what Kp and F10.7 show. `is_ahead`: the disturbance is expected, and not yet under way."""
    recent_kp = evidence.kp_past[-_AFTERMATH_HOURS:]
    was_stormy = (recent_kp >= STORM_KP).any()
    is_stormy_now = (recent_kp[-FRESH_KP_HOURS:] >= STORM_KP).any()
    if is_ahead and not is_stormy_now and (evidence.kp_issued >= STORM_KP).any():
        start = times.weekday(freshness.issue + int(np.argmax(evidence.kp_issued >= STORM_KP)))
        sentence = f"a geomagnetic storm is forecast from {start} (Kp up to {np.nanmax(evidence.kp_issued):.1f})."
        return Why(Driver.GEOMAGNETIC_STORM_FORECAST, sentence)
    if was_stormy:
        return Why(Driver.GEOMAGNETIC_STORM, _describe_storm(evidence.kp_past, freshness))
    if not freshness.kp_is_fresh or np.isfinite(recent_kp).sum() < _FEWEST_KP_HOURS:
        return Why(Driver.UNKNOWN, "unknown, as Kp is missing for these days.")
    return _explain_without_storm(float(np.nanmax(recent_kp)), evidence.f107)


def _describe_storm(hourly_kp: Array, freshness: Freshness) -> str:
    """Describe the last storm in Kp, whose values are each of the hour before, up to the issue."""
    stormy = np.flatnonzero(hourly_kp >= STORM_KP)
    after_lull = stormy[np.diff(stormy, prepend=-len(hourly_kp)) > _LULL_HOURS]
    first_hour: Hour = freshness.issue - len(hourly_kp)
    start = times.weekday(first_hour + int(after_lull[-1]))
    end = times.weekday(first_hour + int(stormy[-1]) + 1)
    peak = f"(Kp up to {np.nanmax(hourly_kp[after_lull[-1] :]):.1f})"
    if len(hourly_kp) - after_lull[-1] > 6 * 24:  # a weekday would be ambiguous
        start = times.spoken(first_hour + int(after_lull[-1]))
    if freshness.kp_is_fresh and not np.isfinite(hourly_kp[stormy[-1] + 1 :]).any():
        return f"it comes with a geomagnetic storm since {start} {peak}."
    return f"it follows a geomagnetic storm from {start} to {end} {peak}."


def _explain_without_storm(highest_kp: float, daily_flux: Array) -> Why:
    """`daily_flux` is F10.7 [sfu] of the last two weeks, with NaN in gaps."""
    known = np.flatnonzero(np.isfinite(daily_flux))
    if len(known) < 2 * _RECENT_FLUX_DAYS or known[-1] < len(daily_flux) - _RECENT_FLUX_DAYS:
        return Why(Driver.UNKNOWN, f"no geomagnetic storm is seen (Kp up to {highest_kp:.1f}), and F10.7 is missing.")
    recent = float(arrays.median(daily_flux[known[-_RECENT_FLUX_DAYS:]]))
    before = float(arrays.median(daily_flux[known[:-_RECENT_FLUX_DAYS]]))
    if abs(recent / before - 1) < _FLUX_CHANGE:
        no_storm = f"neither a geomagnetic storm (Kp up to {highest_kp:.1f})"
        return Why(Driver.NEITHER, f"{no_storm} nor a change of F10.7 ({recent:.0f} sfu) is seen.")
    is_quiet = highest_kp < _QUIET_KP
    kp = f"quiet Kp (up to {highest_kp:.1f})" if is_quiet else f"no geomagnetic storm (Kp up to {highest_kp:.1f})"
    change = f"of F10.7 from {before:.0f} to {recent:.0f} sfu, and {kp}."
    if recent > before:
        return Why(Driver.FLUX_RISE, f"it comes with a rise {change}")
    return Why(Driver.FLUX_FALL, f"it comes with a fall {change}")

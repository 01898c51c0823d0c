"""What came before a forecast: the last day as observed, the forecast of a day earlier, and how that fared."""

from dataclasses import dataclass

import numpy as np

from tecforecast import forecasting
from tecforecast.briefings.headline import chance
from tecforecast.core import arrays, regions, scales, status
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.freshness import CURRENT_HOURS, Freshness
from tecforecast.core.history import LEADS, History
from tecforecast.core.result import Forecast
from tecforecast.core.times import HOUR
from tecforecast.forecasting import Forecaster
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.alarm.outlook import Outlook
from tecforecast.models.interface import DEFAULT_MODEL

HOURS_BACK = 24
_KP_HOURS = 18  # of the last day must have Kp for its highest to stand without a caveat
_SAME = 5  # [%] within which two forecasts are alike


@dataclass(frozen=True)
class Earlier:
    """The forecast of a day before, whose last lead is the present issue hour."""

    forecast: Forecast
    fresh: Array  # by node, at its issue time
    p_storm: float


@dataclass(frozen=True)
class Story:
    """A sentence each."""

    last_day: str
    yesterdays_forecast: str
    change: str

    def titled(self) -> list[tuple[str, str]]:
        titles = ("Last 24 h", "Yesterday's forecast for now", "Against the forecast of 24 h ago")
        return list(zip(titles, vars(self).values(), strict=True))


def past_of(history: History) -> Array:
    """TEC [TECU] at leads -24 to 0, as it was known at the issue time."""
    return arrays.window(history.tec, len(history.tec) - HOURS_BACK - 1, HOURS_BACK + 1)


def earlier(forecaster: Forecaster, model: str) -> Earlier | None:
    """`forecaster` is that of a day before. None if no forecast could be made then."""
    try:
        forecast, basis = forecaster.forecast(model), forecaster.forecast(DEFAULT_MODEL)
    except NotEnoughData:
        return None
    alarm = basis.alarm or forecasting.alarm(forecaster.history, basis)
    return Earlier(forecast, Freshness.of(forecast, forecast.issue * HOUR).fresh, alarm.p_storm)


def _last_day(evidence: Evidence, state: Outlook, freshness: Freshness) -> str:
    worst = status.level_of_day(status.levels_of(state.measured[-HOURS_BACK:]))
    kp = evidence.kp_past[-HOURS_BACK:]
    level = "level unknown"
    if worst >= (scales.STORM if freshness.uncalibrated else 0):
        level = scales.LEVEL_WORDS[int(worst)].lower() + " at worst" * bool(worst)
    if np.isnan(kp).all():
        return f"{level}; no Kp."
    partly = (~np.isnan(kp)).sum() < _KP_HOURS
    return f"{level}; Kp up to {np.nanmax(kp):.1f}{' in the hours known' * bool(partly)}."


def _how_we_did(before: Earlier, past: Array, evidence: Evidence, freshness: Freshness) -> str:
    age = int(np.nanmedian(evidence.ages))
    if age > CURRENT_HOURS or freshness.uncalibrated:
        return "no calibrated map yet to check it by."
    error = np.where(before.fresh, before.forecast.tec[LEADS - 1 - age] - past[HOURS_BACK - age], np.nan)
    if not freshness.is_whole(~np.isnan(error)):
        return "too little data to check it by."
    bias, typical = float(np.nanmean(error)), float(np.sqrt(np.nanmean(error**2)))
    side = f", mostly too {'high' if bias > 0 else 'low'}" * (abs(bias) > typical / 2)
    return f"off by {typical:.1f} TECU (RMS){side}{f', in the map of {age} h ago' * bool(age)}."


def _change(before: Earlier, forecast: Forecast, state: Outlook, freshness: Freshness) -> str:
    """The two are for different days, so they are compared at the same times of day."""
    nodes = before.fresh & freshness.fresh
    if not freshness.is_whole(nodes) or freshness.uncalibrated or before.forecast.uncalibrated:
        return "not compared, as one of them rests on old, partial or uncalibrated data."
    new, old = (own.tec.mean(0) for own in (forecast, before.forecast))
    percent = np.where(nodes, 100 * (new / old - 1), np.nan)
    words, mean = "TEC much the same", float(np.nanmean(percent))
    if abs(mean) >= _SAME:
        most = np.sign(mean) * percent >= np.nanquantile(np.sign(mean) * percent, 0.75)
        words = (
            f"TEC {abs(mean):.0f} % {'higher' if mean > 0 else 'lower'}, most {regions.where(most, freshness.region)}"
        )
    if np.isnan(before.p_storm + state.p_storm):
        return f"{words}."
    return f"{words}; storm chance {chance(state.p_storm)}, was {chance(before.p_storm)}."


def build_story(
    forecast: Forecast, past: Array, before: Earlier | None, evidence: Evidence, state: Outlook, freshness: Freshness
) -> Story:
    if freshness.expired:
        return Story(*["unknown."] * 3)
    if before is None:
        return Story(_last_day(evidence, state, freshness), *["none could be made then."] * 2)
    return Story(
        _last_day(evidence, state, freshness),
        _how_we_did(before, past, evidence, freshness),
        _change(before, forecast, state, freshness),
    )

"""The story: the last day as observed, how yesterday's forecast fared, and how today's differs from it."""

from dataclasses import dataclass

import numpy as np

from tecforecast import forecasting
from tecforecast.briefings.headline import format_chance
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
from tecforecast.models.runner import DEFAULT_MODEL

HOURS_BACK = 24
_FEWEST_KP_HOURS = 18  # with fewer in the last day, its highest Kp carries a caveat
_SMALLEST_CHANGE = 5  # [%] forecasts that differ by less are "much the same"


@dataclass(frozen=True)
class PreviousForecast:
    """The forecast of a day before, whose last lead is the present issue hour."""

    forecast: Forecast
    fresh: Array  # for each node, whether its data was fresh at that issue
    p_storm: float


@dataclass(frozen=True)
class Story:
    """The story's three sentences."""

    last_day: str
    yesterdays_forecast: str
    change: str

    def titled(self) -> list[tuple[str, str]]:
        """Pair each sentence with its title."""
        return [
            ("Last 24 h", self.last_day),
            ("Yesterday's forecast for now", self.yesterdays_forecast),
            ("Against the forecast of 24 h ago", self.change),
        ]


def observed_day(history: History) -> Array:
    """Return TEC [TECU] at leads -24 to 0 as it was known at the issue, hours x nodes."""
    return arrays.window(history.tec, len(history.tec) - HOURS_BACK - 1, HOURS_BACK + 1)


def previous_forecast(day_before: Forecaster, model: str) -> PreviousForecast | None:
    """Return the forecast that the forecaster of a day before gives, or None if it has too little data."""
    try:
        forecast = day_before.forecast(model)
        basis = day_before.forecast(DEFAULT_MODEL)
    except NotEnoughData:
        return None
    alarm = basis.alarm or forecasting.alarm(day_before.history, basis)
    freshness = Freshness.of(forecast, forecast.issue * HOUR)
    return PreviousForecast(forecast, freshness.fresh, alarm.p_storm)


def build_story(
    forecast: Forecast,
    past_tec: Array,
    previous: PreviousForecast | None,
    evidence: Evidence,
    outlook: Outlook,
    freshness: Freshness,
) -> Story:
    """Write the story. `past_tec` [TECU] is at leads -24 to 0, hours x nodes."""
    if freshness.expired:
        return Story(last_day="unknown.", yesterdays_forecast="unknown.", change="unknown.")
    last_day = f"{_describe_worst_level(outlook, freshness)}; {_describe_highest_kp(evidence)}."
    if previous is None:
        no_forecast = "none could be made then."
        return Story(last_day, yesterdays_forecast=no_forecast, change=no_forecast)
    return Story(
        last_day,
        yesterdays_forecast=_describe_error(previous, past_tec, evidence, freshness),
        change=_describe_change(previous, forecast, outlook, freshness),
    )


def _describe_worst_level(outlook: Outlook, freshness: Freshness) -> str:
    worst = status.level_of_day(status.levels_of(outlook.measured[-HOURS_BACK:]))
    if np.isnan(worst) or worst < (scales.STORM if freshness.uncalibrated else 0):
        return "level unknown"  # uncalibrated data can show a storm, but not that there was none
    level = scales.LEVEL_WORDS[int(worst)].lower()
    return f"{level} at worst" if worst else level


def _describe_highest_kp(evidence: Evidence) -> str:
    kp = evidence.kp_past[-HOURS_BACK:]
    known_hours = np.count_nonzero(~np.isnan(kp))
    if known_hours == 0:
        return "no Kp"
    description = f"Kp up to {np.nanmax(kp):.1f}"
    if known_hours < _FEWEST_KP_HOURS:
        description += " in the hours known"
    return description


def _describe_error(previous: PreviousForecast, past_tec: Array, evidence: Evidence, freshness: Freshness) -> str:
    """Compare yesterday's forecast with the newest map."""
    age = int(np.nanmedian(evidence.ages))
    if age > CURRENT_HOURS or freshness.uncalibrated:
        return "no calibrated map yet to check it by."
    predicted = previous.forecast.tec[LEADS - 1 - age]
    observed = past_tec[HOURS_BACK - age]
    error = np.where(previous.fresh, predicted - observed, np.nan)
    if not freshness.is_whole(~np.isnan(error)):
        return "too little data to check it by."
    bias = float(np.nanmean(error))
    rms = float(np.sqrt(np.nanmean(error**2)))
    description = f"off by {rms:.1f} TECU (RMS)"
    if abs(bias) > rms / 2:
        description += ", mostly too high" if bias > 0 else ", mostly too low"
    if age:
        description += f", in the map of {age} h ago"
    return f"{description}."


def _describe_change(previous: PreviousForecast, forecast: Forecast, outlook: Outlook, freshness: Freshness) -> str:
    """Compare today's forecast with yesterday's. They are for different days, so their daily means are compared."""
    nodes = previous.fresh & freshness.fresh
    if not freshness.is_whole(nodes) or freshness.uncalibrated or previous.forecast.uncalibrated:
        return "not compared, as one of them rests on old, partial or uncalibrated data."
    ratio = forecast.tec.mean(0) / previous.forecast.tec.mean(0)
    percent = np.where(nodes, 100 * (ratio - 1), np.nan)
    mean_percent = float(np.nanmean(percent))
    description = "TEC much the same"
    if abs(mean_percent) >= _SMALLEST_CHANGE:
        direction = "higher" if mean_percent > 0 else "lower"
        change_that_way = np.sign(mean_percent) * percent
        top_quarter = change_that_way >= np.nanquantile(change_that_way, 0.75)
        description = f"TEC {abs(mean_percent):.0f} % {direction}, most {regions.where(top_quarter, freshness.region)}"
    if np.isnan(previous.p_storm) or np.isnan(outlook.p_storm):
        return f"{description}."
    return f"{description}; storm chance {format_chance(outlook.p_storm)}, was {format_chance(previous.p_storm)}."

"""The numbers behind the paper's figures, for one place's series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.history import History
from tecforecast.core.sites import Place
from tecforecast.core.times import HOUR, Hour
from tecforecast.forecasting import MedianForecast
from tecforecast.models import geomagnetic, kp_outlook, median, runner, stankov
from tecforecast.models.model_input import ModelInput
from tecforecast.verification import median_errors

_FEWEST_HOURS = 72  # with both TEC and Kp, for a response to be fitted
_FEWEST_HOURS_IN_BAND = 6  # for a band of the index to be shown
_KP_BAND_WIDTH = 2 / 3
_KM_BANDS = 14
_DAYS_OF_ERRORS = 30


@dataclass(frozen=True)
class AnnualMedians:
    """The running medians of the last year, and the annual curve that is fitted to them."""

    days: Array  # since 1970
    normalised: Array  # days x 24: the medians divided by their trend, or without a fit by their mean
    fitted: Array | None  # days x 24; None with less than 12 months


@dataclass(frozen=True)
class Response:
    """The deviation against a geomagnetic index: its mean in bands of the index, and the fitted polynomial."""

    band_index: Array  # the mean index in each band
    band_deviation: Array
    band_hours: Array  # how many hours each band holds
    curve_index: Array
    curve_deviation: Array


@dataclass(frozen=True)
class MedianCheck:
    """One day's extrapolated median beside the median that was measured afterwards."""

    day: int  # since 1970
    forecast: Array  # [TECU] 01 to 24 UT of that day
    measured: Array  # [TECU] at the same hours
    errors: pd.DataFrame  # of the 30 days up to it


@dataclass(frozen=True)
class Diagnostics:
    """Everything that the page of diagnostics draws."""

    annual: AnnualMedians
    responses: tuple[Response, Response] | None  # against Kph and Km; None without Kp
    check: MedianCheck | None  # None until a whole centred median exists
    ahead: MedianForecast
    analysis: stankov.Analysis


def diagnose(holdings: Holdings, place: Place, issue: Hour) -> Diagnostics:
    """Compute the diagnostics of a place at an issue. Only the check of the median uses later data."""
    timeline = holdings.timeline(place, issue, issue + 24)
    history = timeline.known_at(issue)
    runner.usable_locations(history)  # raises NotEnoughData if there is none
    daily_tec = median.whole_days(history)
    running_median = median.running_median(daily_tec, np.arange(len(daily_tec)))
    return Diagnostics(
        annual=_annual_medians(daily_tec, running_median[..., 0], issue // 24),
        responses=_responses(history, daily_tec.reshape(-1, 1), running_median.reshape(-1, 1)),
        check=_check_median(holdings, place, issue),
        ahead=forecasting.median_from_history(history, None, holdings.simulated),
        analysis=stankov.analyse(ModelInput.of(history)),
    )


def _annual_medians(daily_tec: Array, running_median: Array, today: int) -> AnnualMedians:
    """Normalise the last year's medians [TECU], days x 24. `daily_tec` [TECU] is days x 24 x 1."""
    last_year = running_median[-365:]
    day_offsets = np.arange(-len(last_year), 0)
    days = today + day_offsets
    terms = median.annual_terms(day_offsets)
    coefficients = median.annual_fit(daily_tec)[..., 0]
    if np.isnan(coefficients).any():
        return AnnualMedians(days, last_year / arrays.mean(last_year), None)
    # The fit is to the logarithm. Its first two terms are the linear trend, and the others the seasons.
    trend = np.exp(terms[:, :2] @ coefficients[:2])
    seasons = np.exp(terms[:, 2:] @ coefficients[2:])
    return AnnualMedians(days, last_year / trend, seasons)


def _responses(history: History, tec: Array, running_median: Array) -> tuple[Response, Response] | None:
    """Fit the deviation to hourly Kp and to Km. `tec` and `running_median` [TECU] are hours x 1."""
    kph = geomagnetic.hourly_kp(history.indices, history.first + np.arange(len(tec)))
    deviation = np.where(np.isnan(kph)[:, None], np.nan, tec / running_median - 1)
    if (~np.isnan(deviation)).sum() < _FEWEST_HOURS:
        return None
    kph = arrays.filled(kph, kp_outlook.USUAL_KP)
    km = geomagnetic.km(kph)
    to_kph = _response(kph, deviation, running_median, _KP_BAND_WIDTH)
    to_km = _response(km, deviation, running_median, km.max() / _KM_BANDS + 1e-6)
    return to_kph, to_km


def _response(index: Array, deviation: Array, running_median: Array, band_width: float) -> Response:
    present = ~np.isnan(deviation[:, 0])
    index = index[present]
    deviation = deviation[present]
    band = (index / band_width + 0.01).astype(int)  # a rounded Kp on a band's edge belongs to the upper band
    band_hours = np.bincount(band)
    band_index = arrays.ratio(np.bincount(band, index), band_hours)
    band_deviation = arrays.ratio(np.bincount(band, deviation[:, 0]), band_hours)
    enough = band_hours >= _FEWEST_HOURS_IN_BAND
    polynomial = geomagnetic.SyntheticIndex.fit(index, deviation, running_median[present] ** 2)
    curve_index = np.linspace(polynomial.low, polynomial.high, 50)
    return Response(
        band_index=band_index[enough],
        band_deviation=band_deviation[enough],
        band_hours=band_hours[enough],
        curve_index=curve_index,
        curve_deviation=polynomial(curve_index)[:, 0],
    )


def _check_median(holdings: Holdings, place: Place, issue: Hour) -> MedianCheck | None:
    """Check the median on the issue's day, or on the last day whose centred median is complete."""
    last_hour = forecasting.data_end(holdings, place) // HOUR
    last_complete_day = (last_hour - 12) // 24 - median.HALF_WINDOW
    day = min(issue // 24, last_complete_day)
    midnight = day * 24
    timeline = holdings.timeline(place, midnight, midnight + median_errors.HOURS_TO_VERIFY)
    measured = np.roll(median_errors.centred_median(timeline, day, 1).ravel(), -1)  # from 00-23 to 01-24 UT
    issues = range(midnight - (_DAYS_OF_ERRORS - 1) * 24, midnight + 1, 24)
    try:
        forecast = forecasting.median_from_history(timeline.known_at(midnight), None, holdings.simulated)
        errors = median_errors.median_table(holdings, place, issues)
    except NotEnoughData:
        return None
    if np.isnan(measured).all():
        return None
    return MedianCheck(day, forecast.median[:24, 0], measured, errors)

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
from tecforecast.models import geomagnetic, interface, kp_outlook, median, stankov
from tecforecast.models.model_input import ModelInput
from tecforecast.verification import median_errors

_FEWEST_HOURS = 6  # in a band of the index


@dataclass(frozen=True)
class AnnualMedians:
    days: Array
    normalised: Array  # days x 24
    fitted: Array | None  # None with less than 12 months


@dataclass(frozen=True)
class Response:
    """The relative deviation against a geomagnetic index."""

    index: Array
    mean: Array
    hours: Array
    curve_index: Array
    curve: Array


@dataclass(frozen=True)
class MedianCheck:
    day: int
    forecast: Array  # 01 to 24 UT of that day
    measured: Array
    errors: pd.DataFrame  # of the 30 days up to it


@dataclass(frozen=True)
class Diagnostics:
    annual: AnnualMedians
    responses: tuple[Response, Response] | None  # against Kph and Km; None without Kp
    check: MedianCheck | None  # None until a whole centred median exists
    ahead: MedianForecast
    analysis: stankov.Analysis


def diagnose(holdings: Holdings, place: Place, issue: Hour) -> Diagnostics:
    timeline = holdings.timeline(place, issue, issue + 24)
    history = timeline.known_at(issue)
    interface.usable_locations(history)
    days = median.whole_days(history)
    running = median.running(days, np.arange(len(days)))
    return Diagnostics(
        annual=_annual(days, running[..., 0], issue // 24),
        responses=_responses(history, days.reshape(-1, 1), running.reshape(-1, 1)),
        check=_check(holdings, place, issue),
        ahead=forecasting.median_from_history(history, None, holdings.simulated),
        analysis=stankov.analyse(ModelInput(history)),
    )


def _annual(days: Array, running: Array, today: int) -> AnnualMedians:
    running = running[-365:]
    offsets = np.arange(-len(running), 0)
    terms, coefficients = median.annual_terms(offsets), median.annual_fit(days)[..., 0]
    if np.isnan(coefficients).any():
        return AnnualMedians(today + offsets, running / arrays.mean(running), None)
    trend = np.exp(terms[:, :2] @ coefficients[:2])
    return AnnualMedians(today + offsets, running / trend, np.exp(terms[:, 2:] @ coefficients[2:]))


def _responses(history: History, tec: Array, running: Array) -> tuple[Response, Response] | None:
    kph = geomagnetic.hourly_kp(history.indices, history.first + np.arange(len(tec)))
    deviation = np.where(np.isnan(kph)[:, None], np.nan, tec / running - 1)
    if (~np.isnan(deviation)).sum() < 72:
        return None
    kph = arrays.filled(kph, kp_outlook.USUAL_KP)
    km = geomagnetic.km(kph)
    return _response(kph, deviation, running, 2 / 3), _response(km, deviation, running, km.max() / 14 + 1e-6)


def _response(index: Array, deviation: Array, running: Array, band_width: float) -> Response:
    present = ~np.isnan(deviation[:, 0])
    index, deviation = index[present], deviation[present]
    band = (index / band_width + 0.01).astype(int)
    hours = np.bincount(band)
    centres, means = (arrays.ratio(np.bincount(band, values), hours) for values in (index, deviation[:, 0]))
    polynomial = geomagnetic.SyntheticIndex.fit(index, deviation, running[present] ** 2)
    along, enough = np.linspace(polynomial.low, polynomial.high, 50), hours >= _FEWEST_HOURS
    return Response(centres[enough], means[enough], hours[enough], along, polynomial(along)[:, 0])


def _check(holdings: Holdings, place: Place, issue: Hour) -> MedianCheck | None:
    """On the issue's day, or on the last day whose centred median is complete."""
    day = min(issue // 24, (forecasting.data_end(holdings, place) // HOUR - 12) // 24 - median.HALF_WINDOW)
    timeline = holdings.timeline(place, day * 24, day * 24 + median_errors.HOURS_TO_VERIFY)
    measured = np.roll(median_errors.centred_median(timeline, day, 1).ravel(), -1)
    try:
        forecast = forecasting.median_from_history(timeline.known_at(day * 24), None, holdings.simulated).median[:24, 0]
        errors = median_errors.median_table(holdings, place, range((day - 29) * 24, day * 24 + 1, 24))
    except NotEnoughData:
        return None
    return None if np.isnan(measured).all() else MedianCheck(day, forecast, measured, errors)

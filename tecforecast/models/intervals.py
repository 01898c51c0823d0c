"""The distribution of a forecast's error, learnt from past errors: the 90 % interval and the storm probabilities.

log(observed + TEC_OFFSET) = log(forecast + TEC_OFFSET) + spread x z, with one spread below the forecast and one
above. Each
is this series' own error over the last four weeks, for a simple forecast as far ahead, times a factor for the model and
the circumstances. That factor's logarithm is linear in the predictors below. z has the quantiles of the model's past
errors, and is -1 and 1 at the ends of the 90 % interval.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, logit

from tecforecast.core import arrays, scales
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.core.scales import TEC_OFFSET
from tecforecast.models import geomagnetic
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.departures import mean_until, relative, same_hour_mean
from tecforecast.models.median import LOWEST_TEC
from tecforecast.models.model_input import Model, ModelInput

SIDES = ("below", "above")
BOUNDS = (0.05, 0.95)  # of the 90 % interval
NAMES = (
    "constant", "day_size", "latest_size", "size_at_this_hour", "noise_at_this_hour", "latest_noise",
    "coming_activity", "watch_activity", "departure", "daylight", "storm_activity", "storm_at_night", "rise",
)  # fmt: skip
_ERROR_LAGS = np.array([1, 2, 4, 8, 24])  # [h] at which the own error is measured
_MEMORY = 28 * 24  # [h] a solar rotation, in whole weeks
_TYPICAL_SIZE = 0.1  # of a departure, for a series too short to measure its own
_TYPICAL_KP = 2.3  # root mean square; it only centres the predictors
_STORMY_KP = 3.5  # from which the last day and the hours ahead widen the interval
_WATCH_MARGIN = 1.5  # by which a forecast Kp must pass that of the last weeks to be news
_FLOOR = 0.01  # under a logarithm
_SPREAD_RANGE = (0.015, 1.5)  # of the logarithm; a guard


def horizons(model_input: ModelInput, model: Model) -> Array:
    """Hours from the newest TEC that the model used to each lead."""
    return np.maximum(model_input.age + np.arange(1, LEADS + 1), model.shortest_horizon)


def _origin(model_input: ModelInput) -> Array:
    return np.array([max(len(model_input.screened) - 1 - model_input.age, 24)])


def own_error(model_input: ModelInput, hours_ahead: Array) -> Array:
    """For each of `hours_ahead` x locations: the mean absolute log error of carrying the departure forward, faded."""
    end = int(_origin(model_input)[0]) + 1
    log = np.log1p(model_input.departures.departure[max(end - _MEMORY, 0) : end])
    errors = []
    for lag in _ERROR_LAGS:
        later, sooner = log[lag:], log[:-lag]
        kept = np.clip(arrays.filled(arrays.ratio(arrays.mean(later * sooner), arrays.mean(sooner**2))), 0, 1)
        errors.append(arrays.filled(arrays.mean(np.abs(later - kept * sooner)), _TYPICAL_SIZE))
    return np.exp(between_knots(_ERROR_LAGS, hours_ahead) @ np.log(np.maximum(errors, _FLOOR / 2)))


def _activity(model_input: ModelInput) -> tuple[Array, Array]:
    """Kp as expected around each lead, and a forecast storm against Kp as it was during the own errors.

    Calibration flattens a forecast storm because its timing is unsure. That doubt belongs in the interval.
    """
    kp, series = model_input.kp, model_input.departures
    rows = np.flatnonzero(~np.isnan(series.departure).all(1))[-_MEMORY:]
    past = np.sqrt(arrays.mean(geomagnetic.hourly_kp(model_input.history.indices, series.first + rows) ** 2))
    past = np.clip(arrays.filled(past - _TYPICAL_KP), -1.2, 1.2)
    coming = np.sqrt(geomagnetic.relaxed(kp.square[0], geomagnetic.FAST_HOURS)[-LEADS:, None])
    watch = np.clip(arrays.filled(kp.issued).max() - (_TYPICAL_KP + past) - _WATCH_MARGIN, 0, 3)
    return coming - _TYPICAL_KP, watch


def predictors(model_input: ModelInput, tec: Array) -> Array:
    """What the spreads depend on, NAMES x leads x locations, for the forecast `tec` [TECU], leads x locations."""
    series, origin = model_input.departures, _origin(model_input)
    same_hour = origin - (-model_input.age - np.arange(1, LEADS + 1)) % 24
    usual, noise = (mean_until(values, origin, _MEMORY, np.nan) for values in (series.size, series.roughness))

    def against(values: Array, norm: Array) -> Array:
        return np.clip(arrays.filled(np.log((values + _FLOOR) / (norm + _FLOOR))), -1.5, 1.5)

    at_hour = series.size_by_hour[same_hour]
    departure = np.clip(arrays.filled(relative(tec + TEC_OFFSET, series.reference[same_hour])), -0.5, 0.5)
    daylight = model_input.geography.daylight(model_input.history.issue + np.arange(1, LEADS + 1)[:, None])
    storm = np.maximum(sliding_window_view(model_input.kp.mean[0], 24)[-LEADS:].max(1, keepdims=True) - _STORMY_KP, 0)
    columns = (
        np.ones(1),
        against(mean_until(series.size, origin, 24, np.nan), usual),
        against(mean_until(series.size, origin, 3, np.nan) + usual / 2, 1.5 * usual),
        against(arrays.mean(np.stack([np.roll(at_hour, shift, axis=0) for shift in (-1, 0, 1)])), usual),
        against(same_hour_mean(series.roughness, 10.0)[same_hour], noise),
        against(mean_until(series.roughness, origin, 24, np.nan), noise),
        *_activity(model_input),
        np.abs(departure),
        daylight,
        np.log1p(storm),
        np.log1p(storm) * (0.5 - daylight),
        departure,
    )
    return np.array([np.broadcast_to(column, tec.shape) for column in columns], np.float32)


def spread_of(model_input: ModelInput, model: Model, tec: Array) -> Array:
    """The log distance from the forecast `tec` [TECU] to the interval's ends, sides x leads x locations."""
    table, hours_ahead = model_input.coefficients.table("spread"), horizons(model_input, model)
    weights = np.array([[table[f"{model.name}:{side}:{name}"] for name in NAMES] for side in SIDES])
    own, by_lead = own_error(model_input, hours_ahead), weights @ between_knots(table["horizon"], hours_ahead).T
    factor = np.exp(np.einsum("snh,nhl->shl", by_lead, predictors(model_input, tec)))
    return np.clip(own * factor, *_SPREAD_RANGE)


def describe(
    tec: Array, spread: Array, w_reference: Array, model: Model, coefficients: Coefficients
) -> dict[str, Array]:
    """The interval [TECU] and the probabilities of W of +3 or more and of -3 or less.

    The forecast `tec` and `w_reference` [TECU] are leads x locations, and `spread` is from `spread_of`.
    """
    shape = coefficients.table("error_shape")
    odds, quantiles = logit(shape["probability"]), shape[model.name]
    lower, upper = (tec + TEC_OFFSET) * np.exp([-spread[0], spread[1]]) - TEC_OFFSET

    def below(threshold: Array) -> Array:
        distance = np.log((threshold + TEC_OFFSET) / (tec + TEC_OFFSET))
        return expit(np.interp(distance / np.where(distance < 0, *spread), quantiles, odds))

    return {
        "lower": np.maximum(lower, np.minimum(LOWEST_TEC, tec)),
        "upper": upper,
        "p_storm_positive": 1 - below(w_reference * scales.STORM_RATIO),
        "p_storm_negative": below(w_reference / scales.STORM_RATIO),
    }

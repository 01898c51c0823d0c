"""The distribution of a forecast's error, learnt from past errors: the 90 % interval and the storm probabilities.

log(observed + CUSHION) = log(forecast + CUSHION) + spread x z. The spread is this series' own error over the
last four weeks, for a simple forecast as far ahead, times a factor for the model and the circumstances. That
factor's logarithm is linear in the predictors below, and z has the quantiles of the model's past errors.
"""

import numpy as np
from scipy.special import expit, logit

from tecforecast import arrays, scales
from tecforecast.arrays import Array
from tecforecast.history import LEADS
from tecforecast.models import geomagnetic
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.departures import CUSHION, mean_until, relative, same_hour_mean
from tecforecast.models.median import LOWEST_TEC
from tecforecast.models.situation import Model, Situation

SIGMA_IN_SPREADS = 1.26  # the standard deviation of z, going by its 90 % range
BOUNDS = (0.05, 0.95)  # of the 90 % interval
NAMES = (
    "constant", "day_size", "latest_size", "size_at_this_hour", "noise_at_this_hour", "latest_noise",
    "coming_activity", "watch_activity", "past_kp", "departure", "daylight",
)  # fmt: skip
_ERROR_LAGS = np.array([1, 2, 4, 8, 24])  # [h] at which the own error is measured
_MEMORY = 28 * 24  # [h] a solar rotation, in whole weeks
_TYPICAL_SIZE = 0.1  # of a departure, for a series too short to measure its own
_TYPICAL_KP = 2.3  # root mean square; it only centres the predictors
_WATCH_MARGIN = 1.5  # by which a forecast Kp must pass that of the last weeks to be news
_FLOOR = 0.01  # under a logarithm
_SPREAD_RANGE = (0.01, 0.8)  # of the logarithm; a guard


def horizons(situation: Situation, model: Model) -> Array:
    """Hours from the newest TEC that the model used to each lead."""
    return np.maximum(situation.age + np.arange(1, LEADS + 1), model.shortest_horizon)


def _origin(situation: Situation) -> Array:
    return np.array([max(len(situation.screened) - 1 - situation.age, 24)])


def own_error(situation: Situation, hours_ahead: Array) -> Array:
    """For each of `hours_ahead` x locations: the mean absolute log error of carrying the departure forward, faded."""
    end = int(_origin(situation)[0]) + 1
    log = np.log1p(situation.departures.departure[max(end - _MEMORY, 0) : end])
    errors = []
    for lag in _ERROR_LAGS:
        later, sooner = log[lag:], log[:-lag]
        kept = np.clip(arrays.filled(arrays.ratio(arrays.mean(later * sooner), arrays.mean(sooner**2))), 0, 1)
        errors.append(arrays.filled(arrays.mean(np.abs(later - kept * sooner)), _TYPICAL_SIZE))
    return np.exp(between_knots(_ERROR_LAGS, hours_ahead) @ np.log(np.maximum(errors, _FLOOR / 2)))


def _activity(situation: Situation) -> tuple[Array, Array, Array]:
    """Kp as expected around each lead, a forecast storm, and Kp as it was during the own errors.

    Calibration flattens a forecast storm because its timing is unsure. That doubt belongs in the interval.
    """
    kp, series = situation.kp, situation.departures
    rows = np.flatnonzero(~np.isnan(series.departure).all(1))[-_MEMORY:]
    past = np.sqrt(arrays.mean(geomagnetic.hourly_kp(situation.history.indices, series.first + rows) ** 2))
    past = np.clip(arrays.filled(past - _TYPICAL_KP), -1.2, 1.2)
    coming = np.sqrt(geomagnetic.relaxed(kp.square[0], geomagnetic.FAST_HOURS)[-LEADS:, None])
    watch = np.clip(arrays.filled(kp.issued).max() - (_TYPICAL_KP + past) - _WATCH_MARGIN, 0, 3)
    return coming - _TYPICAL_KP, watch, past


def predictors(situation: Situation, tec: Array) -> Array:
    """What the spread depends on, NAMES x leads x locations, for a forecast `tec` [TECU], leads x locations."""
    series, origin = situation.departures, _origin(situation)
    same_hour = origin - (-situation.age - np.arange(1, LEADS + 1)) % 24
    usual, noise = (mean_until(values, origin, _MEMORY, np.nan) for values in (series.size, series.roughness))

    def against(values: Array, norm: Array) -> Array:
        return np.clip(arrays.filled(np.log((values + _FLOOR) / (norm + _FLOOR))), -1.5, 1.5)

    at_hour = same_hour_mean(series.size, 7.0)[same_hour]
    columns = (
        np.ones(1),
        against(mean_until(series.size, origin, 24, np.nan), usual),
        against(mean_until(series.size, origin, 3, np.nan) + usual / 2, 1.5 * usual),
        against(arrays.mean(np.stack([np.roll(at_hour, shift, axis=0) for shift in (-1, 0, 1)])), usual),
        against(same_hour_mean(series.roughness, 10.0)[same_hour], noise),
        against(mean_until(series.roughness, origin, 24, np.nan), noise),
        *_activity(situation),
        np.minimum(np.abs(arrays.filled(relative(tec + CUSHION, series.reference[same_hour]))), 0.5),
        situation.geography.daylight(situation.history.issue + np.arange(1, LEADS + 1)[:, None]),
    )
    return np.stack([np.broadcast_to(column, tec.shape) for column in columns], dtype=np.float32)


def spread_of(situation: Situation, model: Model, tec: Array) -> Array:
    """The scale of the log error, leads x locations, for the model's forecast `tec` [TECU] of that shape."""
    table = situation.coefficients.table("spread")
    by_horizon = between_knots(table["horizon"], horizons(situation, model))
    weights = np.array([table[f"{model.name}:{name}"] for name in NAMES]) @ by_horizon.T
    factor = np.exp(np.einsum("nh,nhl->hl", weights, predictors(situation, tec)))
    return np.clip(own_error(situation, horizons(situation, model)) * factor, *_SPREAD_RANGE)


def describe(tec: Array, spread: Array, normal: Array, model: Model, coefficients: Coefficients) -> dict[str, Array]:
    """The interval [TECU] and the probabilities of W of +3 or more and of -3 or less.

    All are leads x locations: the forecast `tec` and the 27-day median `normal` [TECU], and `spread` from `spread_of`.
    """
    shape = coefficients.table("error_shape")
    odds, quantiles = logit(shape["probability"]), shape[model.name]
    lower, upper = ((tec + CUSHION) * np.exp(spread * z) - CUSHION for z in np.interp(logit(BOUNDS), odds, quantiles))

    def below(threshold: Array) -> Array:
        return expit(np.interp(np.log((threshold + CUSHION) / (tec + CUSHION)) / spread, quantiles, odds))

    return {
        "lower": np.maximum(lower, np.minimum(LOWEST_TEC, tec)),
        "upper": upper,
        "p_storm_positive": 1 - below(normal * scales.STORM_RATIO),
        "p_storm_negative": below(normal / scales.STORM_RATIO),
    }

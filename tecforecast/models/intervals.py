"""The 90 % interval of a forecast and the probabilities of W ±3, from the distribution of past errors.

    ln(observed + TEC_OFFSET) = ln(forecast + TEC_OFFSET) + s z

The width s has one value below the forecast and one above. Each is the series' error over the last four weeks, for a
simple forecast as far ahead, times a factor for the model and the circumstances. The logarithm of that factor is linear
in the predictors. z has the quantiles of the model's past errors, and is -1 and 1 at the ends of the interval.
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
from tecforecast.models.fluctuations import mean_until, relative, same_hour_mean
from tecforecast.models.median import LOWEST_TEC
from tecforecast.models.model_input import Model, ModelInput

SIDES = ("below", "above")
BOUNDS = (0.05, 0.95)  # of the 90 % interval
NAMES = (
    "constant", "day_size", "latest_size", "size_at_this_hour", "noise_at_this_hour", "latest_noise",
    "coming_activity", "watch_activity", "fluctuation", "daylight", "storm_activity", "storm_at_night", "rise",
)  # fmt: skip
_ERROR_LAGS = np.array([1, 2, 4, 8, 24])  # [h] at which the series' recent error is measured
_MEMORY = 28 * 24  # [h] a solar rotation, in whole weeks
_TYPICAL_SIZE = 0.1  # of a fluctuation, for a series too short to measure its own
_TYPICAL_KP = 2.3  # root mean square; it only centres the predictors
_STORMY_KP = 3.5  # from which the last day and the hours ahead widen the interval
_WATCH_MARGIN = 1.5  # by which a forecast Kp must pass that of the last weeks to be news
_FLOOR = 0.01  # under a logarithm
_WIDTH_RANGE = (0.015, 1.5)  # of s; a guard


def horizons(model_input: ModelInput, model: Model) -> Array:
    """The hours from the newest TEC that the model used to each lead."""
    return np.maximum(model_input.age + np.arange(1, LEADS + 1), model.shortest_horizon)


def _newest_row(model_input: ModelInput) -> int:
    """The row of the newest TEC in the recent series, with at least a day of rows before it."""
    return max(len(model_input.screened) - 1 - model_input.age, 24)


def own_error(model_input: ModelInput, hours_ahead: Array) -> Array:
    """The mean absolute log error of a simple forecast over the last four weeks, `hours_ahead` x locations.

    That forecast carries the fluctuation forward, faded by its regression on itself at that lag.
    """
    return np.exp(between_knots(_ERROR_LAGS, hours_ahead) @ _log_own_errors(model_input))


def _log_own_errors(model_input: ModelInput) -> Array:
    """The logarithm of `own_error`, _ERROR_LAGS x locations."""
    end = _newest_row(model_input) + 1
    log_fluctuation = np.log1p(model_input.fluctuations.fluctuation[max(end - _MEMORY, 0) : end])
    errors = []
    for lag in _ERROR_LAGS:
        target = log_fluctuation[lag:]
        start = log_fluctuation[:-lag]
        slope = arrays.ratio(arrays.mean(target * start), arrays.mean(start**2))
        fading = np.clip(arrays.filled(slope), 0, 1)
        errors.append(arrays.filled(arrays.mean(np.abs(target - fading * start)), _TYPICAL_SIZE))
    return np.log(np.maximum(errors, _FLOOR / 2))


def _coming_activity(model_input: ModelInput) -> Array:
    """The root mean square Kp that is expected around each lead, less its typical value, leads x 1."""
    fast_km = geomagnetic.relaxed(model_input.kp.square[0], geomagnetic.FAST_HOURS)
    return np.sqrt(fast_km[-LEADS:, None]) - _TYPICAL_KP


def _watch_activity(model_input: ModelInput) -> Array:
    """The excess of the highest issued Kp over the Kp of the weeks in which the series' error was measured.

    Calibration flattens a forecast storm because its timing is unsure. That uncertainty belongs in the interval.
    """
    series = model_input.fluctuations
    rows = np.flatnonzero(~np.isnan(series.fluctuation).all(1))[-_MEMORY:]
    past_kp = geomagnetic.hourly_kp(model_input.history.indices, series.first + rows)
    past_rms = np.sqrt(arrays.mean(past_kp**2))
    past_excess = np.clip(arrays.filled(past_rms - _TYPICAL_KP), -1.2, 1.2)
    highest_issued = arrays.filled(model_input.kp.issued).max()
    return np.clip(highest_issued - (_TYPICAL_KP + past_excess) - _WATCH_MARGIN, 0, 3)


def _storm_activity(model_input: ModelInput) -> Array:
    """ln(1 + the excess over _STORMY_KP of the highest Kp in the day up to each lead), leads x 1."""
    highest_kp = sliding_window_view(model_input.kp.mean[0], 24)[-LEADS:].max(1, keepdims=True)
    return np.log1p(np.maximum(highest_kp - _STORMY_KP, 0))


def _log_ratio(values: Array, usual: Array) -> Array:
    """ln(values / usual), bounded, with 0 in gaps."""
    return np.clip(arrays.filled(np.log((values + _FLOOR) / (usual + _FLOOR))), -1.5, 1.5)


def predictors(model_input: ModelInput, tec: Array) -> Array:
    """The predictors of the interval's width, NAMES x leads x locations.

    tec: the forecast [TECU], leads x locations.
    """
    reference = model_input.fluctuations.reference[_same_hour_rows(model_input)]
    fluctuation = np.clip(arrays.filled(relative(tec + TEC_OFFSET, reference)), -0.5, 0.5)
    columns = _shared_predictors(model_input) | {"fluctuation": np.abs(fluctuation), "rise": fluctuation}
    return np.array([np.broadcast_to(columns[name], tec.shape) for name in NAMES], np.float32)


def _same_hour_rows(model_input: ModelInput) -> Array:
    """The latest row of the recent series at each lead's hour of the day."""
    return _newest_row(model_input) - (-model_input.age - np.arange(1, LEADS + 1)) % 24


def _shared_predictors(model_input: ModelInput) -> dict[str, Array]:
    """The predictors that are the same for every model, by name. They broadcast to leads x locations."""
    series = model_input.fluctuations
    leads = np.arange(1, LEADS + 1)
    newest_row = np.array([_newest_row(model_input)])
    same_hour = _same_hour_rows(model_input)

    def recent_mean(values: Array, hours: int) -> Array:
        return mean_until(values, newest_row, hours, np.nan)

    usual_size = recent_mean(series.size, _MEMORY)
    usual_noise = recent_mean(series.roughness, _MEMORY)
    size_at_hour = series.size_by_hour[same_hour]
    size_around_hour = arrays.mean(np.stack([np.roll(size_at_hour, shift, axis=0) for shift in (-1, 0, 1)]))
    daylight = model_input.geography.daylight(model_input.history.issue + leads[:, None])
    storm_activity = _storm_activity(model_input)
    return {
        "constant": np.ones(1),
        "day_size": _log_ratio(recent_mean(series.size, 24), usual_size),
        "latest_size": _log_ratio(recent_mean(series.size, 3) + usual_size / 2, 1.5 * usual_size),
        "size_at_this_hour": _log_ratio(size_around_hour, usual_size),
        "noise_at_this_hour": _log_ratio(same_hour_mean(series.roughness, 10.0)[same_hour], usual_noise),
        "latest_noise": _log_ratio(recent_mean(series.roughness, 24), usual_noise),
        "coming_activity": _coming_activity(model_input),
        "watch_activity": _watch_activity(model_input),
        "daylight": daylight,
        "storm_activity": storm_activity,
        "storm_at_night": storm_activity * (0.5 - daylight),
    }


def log_widths(model_input: ModelInput, model: Model, tec: Array) -> Array:
    """The widths s: the log distance from the forecast to each end of its interval, SIDES x leads x locations.

    tec: the forecast [TECU], leads x locations.
    """
    table = model_input.coefficients.table("spread")
    hours_ahead = horizons(model_input, model)
    at_knots = np.array([[table[f"{model.name}:{side}:{name}"] for name in NAMES] for side in SIDES])
    weights = at_knots @ between_knots(table["horizon"], hours_ahead).T  # sides x predictors x leads
    factor = np.exp(np.einsum("snh,nhl->shl", weights, predictors(model_input, tec)))
    return np.clip(own_error(model_input, hours_ahead) * factor, *_WIDTH_RANGE)


def interval_and_probabilities(
    tec: Array, widths: Array, w_reference: Array, model: Model, coefficients: Coefficients
) -> dict[str, Array]:
    """The interval [TECU] and the probabilities of W of +3 or more and of -3 or less, by their names in a `Forecast`.

    tec, w_reference: the forecast and the median of the last 27 days [TECU], leads x locations.
    widths: from `log_widths`.
    """
    error_shape = coefficients.table("error_shape")
    log_odds = logit(error_shape["probability"])
    z_quantiles = error_shape[model.name]
    width_below, width_above = widths
    lower, upper = (tec + TEC_OFFSET) * np.exp([-width_below, width_above]) - TEC_OFFSET

    def probability_below(threshold: Array) -> Array:
        distance = np.log((threshold + TEC_OFFSET) / (tec + TEC_OFFSET))
        z = distance / np.where(distance < 0, width_below, width_above)
        return expit(np.interp(z, z_quantiles, log_odds))

    return {
        "lower": np.maximum(lower, np.minimum(LOWEST_TEC, tec)),
        "upper": upper,
        "p_storm_positive": 1 - probability_below(w_reference * scales.STORM_RATIO),
        "p_storm_negative": probability_below(w_reference / scales.STORM_RATIO),
    }

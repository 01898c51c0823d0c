"""Compares each station's past with its neighbours', to find faulty stations and constant biases.

The paper has no such step. The limits here are this project's.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.mapping.weighting import FEWEST_STATIONS, NOISE, SIGMAS_IN_MEDIAN, Weights

# Faults.
_JUDGED_HOURS = 72  # so a mended receiver is back within three days
_FEWEST_HOURS = 12  # of values to judge a station by
_WILD_FACTOR = 4.0  # a wild station scatters so many times more than the others
_WILD_TECU = 4.0  # and by more than this
_OFF_SCALE_FACTOR = 1.4  # a station is off scale if both its mean and its swings are off by this factor
_STUCK_SHARE = 0.25  # of its neighbours' swings, below which a station is stuck
_CLEAR_SWINGS = 2.0  # [TECU] smaller ones, as in the polar night, cannot tell a wrong scale from a bias

# Biases.
BIAS_HOURS = 14 * 24
_ITERATIONS = 5  # of estimating how large biases are in this network
_OUTLIER_SIGMAS = 3.0  # a bias beyond this is not one of the usual ones, and is not shrunk to their size
_LEAST_VARIANCE = 0.1  # [TECU²] of the usual biases
_SOFTENING = 5.0  # [TECU] so that one very low hour does not outweigh the rest


class StationFault(IntEnum):
    """Why a station is left out of the maps. The values are stored."""

    NONE = 0
    WILD = 1  # it does not follow its neighbours, or is stuck
    TOO_LOW = 2  # by a factor, as an ionosonde is
    TOO_HIGH = 3  # by a factor, as slant TEC is


@dataclass(frozen=True)
class StationHistory:
    """What the stations measured and what the maps gave at their places, each hours x stations."""

    measured: Array  # [TECU] NaN in gaps
    mapped: Array  # [TECU]
    model: Array  # [TECU] NTCM-G, scaled to each hour
    is_outlier: Array  # whether that one value was left out

    def __getitem__(self, hours: slice | Array) -> "StationHistory":
        return StationHistory(self.measured[hours], self.mapped[hours], self.model[hours], self.is_outlier[hours])


@dataclass(frozen=True)
class _Comparison:
    """Each station against its neighbours. The scatters are robust standard deviations, and 0 if it is not in use."""

    expected: Array  # [TECU] that the neighbours give at the station, hours x stations
    scatter: Array  # [TECU] of the station about that
    hourly_scatter: Array  # [TECU] the same, judged by the changes from one map to the next


def find_faults(past: StationHistory, station_covariance: Array) -> Array:
    """Classify each station as sound, wild, too low or too high, by the last three days of maps.

    One bad station also makes its neighbours look bad. So while any station fails, the one with the largest scatter is
    dropped and the rest are refitted. A dropped station gets a fault only if it failed itself.

    past: the hours that had a map.
    station_covariance: of the residuals, stations x stations.
    Returns a `StationFault` for each station.
    """
    past = past[-_JUDGED_HOURS:]
    faults = np.zeros(len(station_covariance), int)
    is_judged = (~np.isnan(past.measured)).sum(0) >= _FEWEST_HOURS
    if is_judged.sum() <= FEWEST_STATIONS:
        return faults

    usual_difference = arrays.filled(arrays.median(past.measured - past.mapped))
    cleaned = np.where(np.isnan(past.measured) | past.is_outlier, past.mapped + usual_difference, past.measured)
    # Where TEC is high, so is its structure, and a station may scatter more.
    allowance = np.maximum(past.model.mean(0) / past.model[:, is_judged].mean(), 1)

    weights = Weights.of(station_covariance, NOISE, past.model.mean(0), is_judged)
    comparison = _compare_with_neighbours(past, cleaned, weights)
    while weights.used.sum() > FEWEST_STATIONS:
        worst = int(np.where(weights.used, comparison.scatter / weights.leave_one_out_std, -1).argmax())
        rest = weights.without(worst)
        rest_comparison = _compare_with_neighbours(past, cleaned, rest)

        # The scatter of a sound station is taken from the network without its worst.
        relative_scatter = np.median((rest_comparison.scatter / rest.leave_one_out_std)[rest.used])
        sound_scatter = weights.leave_one_out_std * allowance * relative_scatter
        sound_hourly_scatter = allowance * np.median(rest_comparison.hourly_scatter[rest.used])
        is_noisy = _is_far_above(comparison.scatter, sound_scatter)
        is_noisy |= _is_far_above(comparison.hourly_scatter, sound_hourly_scatter)

        suspected = np.where(weights.used, _classify(past.measured, comparison.expected, is_noisy), StationFault.NONE)
        if not suspected.any():
            break
        faults[worst] = suspected[worst]
        weights = rest
        comparison = rest_comparison
    return faults


def _compare_with_neighbours(past: StationHistory, cleaned: Array, weights: Weights) -> _Comparison:
    """Predict each station from the others' `cleaned` TEC, which has no gaps and no outliers."""
    expected = cleaned - weights.leave_one_out_residual(cleaned - past.model)
    residual = past.measured - expected
    about_median = residual - arrays.median(residual)
    hour_to_hour = np.diff(residual, axis=0) / np.sqrt(2)
    return _Comparison(expected, _robust_std(about_median, weights.used), _robust_std(hour_to_hour, weights.used))


def _robust_std(errors: Array, used: Array) -> Array:
    median_size = arrays.filled(arrays.median(np.abs(errors)))
    return np.where(used, SIGMAS_IN_MEDIAN * median_size, 0)


def _is_far_above(scatter: Array, sound_scatter: Array) -> Array:
    return scatter > np.maximum(_WILD_FACTOR * sound_scatter, _WILD_TECU)


def _classify(measured: Array, expected: Array, is_noisy: Array) -> Array:
    """Each station's `StationFault`, from a regression of its TEC on what its neighbours give there.

    measured, expected: [TECU], hours x stations.
    is_noisy: a mask of the stations that scatter far more than the others.
    """
    expected = np.where(np.isnan(measured), np.nan, expected)
    mean_ratio = arrays.ratio(arrays.mean(measured), arrays.mean(expected), 1)

    measured_swings = measured - arrays.mean(measured)
    expected_swings = expected - arrays.mean(expected)
    measured_variance = arrays.mean(measured_swings**2)
    expected_variance = arrays.mean(expected_swings**2)
    slope = arrays.ratio(arrays.mean(measured_swings * expected_swings), expected_variance, 1)
    slope = np.where(expected_variance > _CLEAR_SWINGS**2, slope, 1)

    is_low = np.maximum(mean_ratio, slope) < 1 / _OFF_SCALE_FACTOR
    is_high = np.minimum(mean_ratio, slope) > _OFF_SCALE_FACTOR
    follows_neighbours = slope**2 * expected_variance > measured_variance / 2  # on whatever scale
    is_only_off_scale = follows_neighbours & (is_low | is_high)
    is_stuck = (slope < _STUCK_SHARE) & (measured_variance < _STUCK_SHARE**2 * expected_variance)
    is_wild = is_stuck | (is_noisy & ~is_only_off_scale)
    return np.select([is_wild, is_low, is_high], [StationFault.WILD, StationFault.TOO_LOW, StationFault.TOO_HIGH])


def estimate_biases(past: StationHistory, station_covariance: Array, is_sound: Array) -> Array:
    """Estimate each station's constant bias [TECU] from the last 14 days of maps.

    Of a station's mean residual from the model, the part that its neighbours share is the ionosphere's. The rest is
    its bias.

    past: the hours that had a map.
    station_covariance: of the residuals, stations x stations.
    is_sound: a mask of the stations without a fault. The others get 0.
    """
    past = past[-BIAS_HOURS:]
    hours_measured = (~np.isnan(past.measured)).sum(0)
    used = is_sound & (hours_measured > 0)
    if used.sum() <= FEWEST_STATIONS:
        return np.zeros(len(station_covariance))

    # Night counts most: the ionosphere's own structure shrinks with TEC, and a bias does not.
    hour_weights = (past.model[:, used].mean(1) + _SOFTENING) ** -2
    hour_weights /= hour_weights.sum()

    above_map = past.measured - past.mapped
    median = arrays.filled(arrays.median(above_map))
    clip_width = 3 * arrays.filled(arrays.median(np.abs(above_map - median)))
    clipped = np.clip(above_map, median - clip_width, median + clip_width)
    mean_above_map = arrays.ratio(hour_weights @ arrays.filled(clipped), hour_weights @ ~np.isnan(above_map), 0)

    mean_residual = mean_above_map + hour_weights @ (past.mapped - past.model)
    mean_model = hour_weights @ past.model
    independent_hours = np.clip(hours_measured / 3, 1, None)  # about every third hour tells something new
    sampling_variance = (clip_width**2 / 4 + 1) / independent_hours
    return _separate_biases(mean_residual, sampling_variance, station_covariance, mean_model, used)


def _separate_biases(
    mean_residual: Array, sampling_variance: Array, station_covariance: Array, model: Array, used: Array
) -> Array:
    """The part [TECU] of each station's mean residual that is its own bias, by empirical Bayes.

    The residual is a field that neighbours share, plus an independent bias, plus an error of sampling. The variances
    of the field and of the biases are themselves estimated, by MacKay's fixed-point iteration.

    mean_residual, model: [TECU] by station.
    sampling_variance: [TECU²] of each mean residual, from its few hours.
    """
    field_variance = max(float(mean_residual[used].var()) / 2, _LEAST_VARIANCE)  # [TECU²]
    usual_variance = field_variance  # [TECU²] of the ordinary stations' biases
    outlier_variance = np.zeros(len(mean_residual))  # [TECU²] of a bias far beyond those; 0 at an ordinary station
    for _ in range(_ITERATIONS):
        bias_variance = np.where(outlier_variance > 0, outlier_variance, usual_variance)
        noise = (bias_variance + sampling_variance) / field_variance
        inverse = Weights.of(station_covariance, noise, model, used).inverse / field_variance
        weighted = inverse @ mean_residual
        precision = np.where(used, inverse.diagonal(), np.inf)

        squared_sigmas = np.where(outlier_variance > 0, 0, weighted**2 / precision)
        worst = squared_sigmas.argmax()
        if squared_sigmas[worst] > _OUTLIER_SIGMAS**2:
            leave_one_out_residual = weighted[worst] / precision[worst]
            outlier_variance[worst] = leave_one_out_residual**2

        # Each variance is scaled by the size that its part has in the fit, over the size that is expected of it.
        fitted_size = (field_variance * weighted) @ station_covariance @ weighted
        expected_size = field_variance * (inverse * station_covariance).sum()
        field_variance *= (fitted_size + 1) / (expected_size + 1)
        is_ordinary = used & (outlier_variance == 0)
        usual_variance = usual_variance * (weighted**2)[is_ordinary].sum() / precision[is_ordinary].sum()
        usual_variance = max(usual_variance, _LEAST_VARIANCE)
    return bias_variance * weighted

"""The weight of real-time maps: a forecast that uses them is blended with one that does not.

All variances are of ln(TEC + TEC_OFFSET). Let V be the error variance with perfect maps, and V + G that without
today's maps. Real-time maps keep a share k of the gain G, and add noise of variance N. The best weight on the forecast
that uses them is k G / (k² G + N).
"""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, UncertainTec
from tecforecast.core.times import Hour

ORDINARY_OFFSET = 3.0  # [TECU] between two centres' maps; global means of three products spanned 3.5
LEAST_GAIN = 0.03  # G as a share of V + G: newer data is never worth nothing
_LEAST_OFFSET_RESPONSE = 0.8  # an offset is in every hour of the last day, so most of it reaches every lead
_VARIANCE_MARGIN = 1.15  # a product errs most when TEC changes fast; set on the replay of real days
_CALIBRATED_NOISE_SHARE = 0.5  # of N, in the weight: with all of it the first hours were trusted too little


def _level_response(ages: Array) -> Array:
    """The share of an error in the last hours' TEC that reaches each lead, leads x locations.

    ages: [h] by location. The curve follows the shipped weights of the newest hours.
    """
    return 0.35 + 0.65 * np.exp(-(ages + np.arange(LEADS)[:, None]) / 6)


def _change_response(ages: Array) -> Array:
    """The share of an error in the last hour's change that reaches each lead, leads x locations."""
    return 0.4 * np.exp(-(ages + np.arange(LEADS)[:, None]) / 4)


def noise_variance(uncertain_tec: UncertainTec, issue: Hour, offset_tec: Array, ages: Array) -> Array:
    """N, the variance that the maps' noise and unknown offset add to the forecast, leads x locations.

    offset_tec: the forecast plus TEC_OFFSET [TECU], leads x locations.
    ages: of the newest TEC [h], by location.
    """
    noise = uncertain_tec.sizes(np.array(issue - int(np.median(ages))))
    level_response = _level_response(ages)
    change_variance = 2 * (1 - uncertain_tec.noise.memory)  # in units of the noise's variance
    variance = noise**2 * (level_response**2 + change_variance * _change_response(ages) ** 2)
    if uncertain_tec.is_uncalibrated:
        offset_error = ORDINARY_OFFSET * np.maximum(level_response, _LEAST_OFFSET_RESPONSE) / offset_tec
        variance = variance + offset_error**2
    return np.where(uncertain_tec.cells.any(0), variance, 0)


def weight_and_variance(gain: Array, noise: Array, uncertain_tec: UncertainTec) -> tuple[Array, Array]:
    """The weight k G / (k² G + N) on the forecast with real-time maps, and the blend's error variance beyond V.

    gain: G, leads x locations; NaN where there is no forecast without the real-time maps, which gives a weight of 1.
    noise: N, leads x locations.
    """
    k = 1 - uncertain_tec.noise.damping
    noise_share = 1 if uncertain_tec.is_uncalibrated else _CALIBRATED_NOISE_SHARE
    weight = np.minimum(k * gain / (k**2 * gain + noise * noise_share), 1)
    variance = (1 - weight * k) ** 2 * gain + weight**2 * noise
    is_only_forecast = np.isnan(gain)
    return np.where(is_only_forecast, 1, weight), _VARIANCE_MARGIN * np.where(is_only_forecast, noise, variance)

"""The distribution of a forecast's error, learnt from past errors: the 90 % interval and the storm probabilities.

log(observed + CUSHION) = log(forecast + CUSHION) + spread x z. The logarithm of the spread is linear in the
predictors below, with weights that change with the horizon. z has the measured quantiles of past errors.
"""

import numpy as np
from scipy.special import expit, logit

from tecforecast import arrays, scales
from tecforecast.arrays import Array
from tecforecast.history import LEADS
from tecforecast.models import geomagnetic
from tecforecast.models.coefficients import between_knots
from tecforecast.models.departures import CUSHION, mean_until, relative, same_hour_mean
from tecforecast.models.median import LOWEST_TEC
from tecforecast.models.situation import Situation

BOUNDS = (0.05, 0.95)
NAMES = (
    "constant", "usual_size", "week_size", "day_size", "latest_size", "size_at_this_hour", "roughness",
    "latest_roughness", "activity", "coming_activity", "departure", "daylight", "dusk",
)  # fmt: skip
_TYPICAL_SIZE = 0.1
_FLOOR = 0.01  # under a logarithm
_SPREAD_RANGE = (0.01, 0.9)


def predictors(situation: Situation, tec: Array) -> Array:
    """NAMES x leads x locations. Most are the sizes of this series' own recent departures."""
    series, where, kp = situation.departures, situation.geography, situation.kp
    origin = np.array([max(len(series.level) - 1 - situation.age, 24)])
    same_hour = origin - (-situation.age - np.arange(1, LEADS + 1)) % 24
    hours = situation.history.issue + np.arange(1, LEADS + 1)[:, None]
    usual = mean_until(series.size, origin, 28 * 24, _TYPICAL_SIZE)
    rough = arrays.filled(mean_until(series.roughness, origin, 14 * 24, np.nan), usual / 2)

    def against(values: Array, norm: Array | float) -> Array:
        return arrays.filled(np.log((values + _FLOOR) / (norm + _FLOOR)))

    at_hour = same_hour_mean(series.size, 7.0)[same_hour]
    at_hour = arrays.mean(np.stack([np.roll(at_hour, shift, axis=0) for shift in (-1, 0, 1)]))
    fast, slow = (np.sqrt(geomagnetic.relaxed(kp.square[0], t)[-LEADS:, None]) for t in (3.0, 18.0))
    columns = (
        np.ones(1),
        against(usual, _TYPICAL_SIZE),
        against(mean_until(series.size, origin, 7 * 24, np.nan), usual),
        against(mean_until(series.size, origin, 24, np.nan), usual),
        against(mean_until(series.size, origin, 3, np.nan) + usual / 2, 1.5 * usual),
        against(at_hour, usual),
        against(rough, usual / 2),
        against(mean_until(series.roughness, origin, 24, np.nan), rough),
        slow - 2,
        fast - 2,
        np.minimum(np.abs(arrays.filled(relative(tec + CUSHION, series.reference[same_hour]))), 0.5),
        where.daylight(hours),
        -np.sin(where.local_angle(hours)),
    )
    return np.stack([np.broadcast_to(column, tec.shape) for column in columns], dtype=np.float32)


def describe(situation: Situation, model: str, tec: Array) -> dict[str, Array]:
    """The interval and the probabilities of W of +3 or more and of -3 or less, each leads x locations."""
    table, shape = (situation.coefficients.table(name) for name in ("spread", "error_shape"))
    by_horizon = between_knots(table["horizon"], situation.age + np.arange(1, LEADS + 1))
    weights = np.array([table[f"{model}:{name}"] for name in NAMES]) @ by_horizon.T
    spread = np.clip(np.exp(np.einsum("nh,nhl->hl", weights, predictors(situation, tec))), *_SPREAD_RANGE)
    odds, quantiles = logit(shape["probability"]), shape[model]
    lower, upper = ((tec + CUSHION) * np.exp(spread * z) - CUSHION for z in np.interp(logit(BOUNDS), odds, quantiles))

    def below(threshold: Array) -> Array:
        return expit(np.interp(np.log((threshold + CUSHION) / (tec + CUSHION)) / spread, quantiles, odds))

    return {
        "lower": np.maximum(lower, np.minimum(LOWEST_TEC, tec)),
        "upper": upper,
        "p_storm_positive": 1 - below(situation.normal * scales.STORM_RATIO),
        "p_storm_negative": below(situation.normal / scales.STORM_RATIO),
    }

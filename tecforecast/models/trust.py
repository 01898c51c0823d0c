"""How far to trust real-time maps: a forecast with them is weighed against one without them.

In the logarithm, let V be the error variance with perfect maps and V + G that without today's maps. Real-time maps keep
a share k of that gain, and add noise of variance N. The best weight on the forecast that uses them is k G / (k² G + N).
"""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, UncertainTec
from tecforecast.core.times import Hour

ORDINARY_OFFSET = 3.0  # [TECU] between two centres' maps; global means of three products spanned 3.5
_OFFSET_CARRIED = 0.8  # at the least, since an offset is in every hour of the last day
_MARGIN = 1.15  # on what is left, as a product errs most when TEC changes fast; set on the replay of real days
_NOISE_FEARED = 0.5  # of N, in the weight: with all of it the first hours were trusted too little in that replay
LEAST_GAIN = 0.03  # of V + G: newer data is never worth nothing


def carried(ages: Array) -> Array:
    """leads x locations: the share of an error in the last hours' level that a forecast carries forward.

    ages: [h] by location. Like `_stepped`, it follows the shipped weights of the newest hours.
    """
    return 0.35 + 0.65 * np.exp(-(ages + np.arange(LEADS)[:, None]) / 6)


def _stepped(ages: Array) -> Array:
    """The same for an error in the last hour's change."""
    return 0.4 * np.exp(-(ages + np.arange(LEADS)[:, None]) / 4)


def added_variance(uncertain_tec: UncertainTec, issue: Hour, level: Array, ages: Array) -> Array:
    """N, leads x locations. `level` is the forecast with its cushion [TECU]."""
    size = uncertain_tec.sizes(np.array(issue - int(np.median(ages))))
    noise = size**2 * (carried(ages) ** 2 + 2 * (1 - uncertain_tec.noise.memory) * _stepped(ages) ** 2)
    offset = (ORDINARY_OFFSET * np.maximum(carried(ages), _OFFSET_CARRIED) / level) ** 2 * bool(
        uncertain_tec.uncalibrated
    )
    return np.where(uncertain_tec.cells.any(0), noise + offset, 0)


def weight(gain: Array, added: Array, damping: float, calibrated: bool) -> tuple[Array, Array]:
    """The weight on the forecast with real-time maps, and the variance that is left beyond V, from G, N and 1 - k."""
    kept = 1 - damping
    share = np.minimum(kept * gain / (kept**2 * gain + added * (_NOISE_FEARED if calibrated else 1)), 1)
    alone = np.isnan(gain)  # there is no forecast without them
    return np.where(alone, 1, share), _MARGIN * np.where(
        alone, added, (1 - share * kept) ** 2 * gain + share**2 * added
    )

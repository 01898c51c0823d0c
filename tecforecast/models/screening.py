"""Removes spikes from recent TEC before a short-term model sees it."""

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array

_ACCURACY = 3.0  # [TECU] the maps' own accuracy; without it every ratio at night would be a spike
_JUMP = 2.0  # an hour that differs this many times from both sides is no ionosphere
_NEWEST_JUMP = 1.8  # stricter, as the forecast leans on that hour most; a judgement, like the others
_WILD = 5.0  # times the same hour of the last two days


def screened(tec: Array) -> Array:
    """`tec` [TECU], hours x locations, with NaN for spikes. Storms take hours to build, and pass."""
    level = tec + np.float32(_ACCURACY)
    count = len(level)
    before, after = arrays.window(level, -1, count), arrays.window(level, 1, count)
    yesterday, earlier = arrays.window(level, -24, count), arrays.window(level, -48, count)
    # The newest hour has no later neighbour, so the step that it took yesterday stands in.
    lone = np.isnan(after)
    usual = before * yesterday / arrays.window(level, -25, count)
    after = np.where(lone, arrays.filled(usual, yesterday), after)
    limit = np.where(lone, np.float32(_NEWEST_JUMP), np.float32(_JUMP))
    spike = (level > limit * np.fmax(before, after)) | (limit * level < np.fmin(before, after))
    spike |= level > _WILD * np.fmax(yesterday, earlier)
    return np.where(spike, np.nan, tec)

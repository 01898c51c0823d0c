"""Removes spikes from recent TEC before a short-term model sees it."""

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array

_ACCURACY = 3.0  # [TECU] the maps' own accuracy; without it every ratio at night would be a spike
_JUMP = 2.0  # an hour that differs by this factor from both neighbours is a spike
_NEWEST_JUMP = 1.8  # stricter, as the forecast leans on that hour most; a judgement, like the others
_JUMP_OVER_DAYS = 5.0  # times the same hour of the last two days


def screened(tec: Array) -> Array:
    """Replace the spikes in `tec` [TECU], hours x locations, by NaN. Storms take hours to build, so they are kept."""
    padded = tec + np.float32(_ACCURACY)

    def shifted(hours: int) -> Array:
        return arrays.window(padded, hours, len(padded))

    before = shifted(-1)
    after = shifted(1)
    yesterday = shifted(-24)
    two_days_ago = shifted(-48)
    # The newest hour has no later neighbour, so the change that this hour brought yesterday stands in.
    is_last = np.isnan(after)
    usual = before * yesterday / shifted(-25)
    after = np.where(is_last, arrays.filled(usual, yesterday), after)

    limit = np.where(is_last, np.float32(_NEWEST_JUMP), np.float32(_JUMP))
    is_peak = padded > limit * np.fmax(before, after)
    is_dip = limit * padded < np.fmin(before, after)
    is_far_above_last_days = padded > _JUMP_OVER_DAYS * np.fmax(yesterday, two_days_ago)
    return np.where(is_peak | is_dip | is_far_above_last_days, np.nan, tec)

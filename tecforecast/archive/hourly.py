"""Samples at any cadence to values on the hour."""

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import LONGEST_STEP
from tecforecast.core.times import HOUR, Hour

_ALWAYS_BRIDGED = HOUR + 600  # [s]
_TWO_HOURLY = (2 * HOUR - 600, LONGEST_STEP)  # [s]
_NEAR = 900  # [s] a lone sample this close stands for the hour
BROUGHT_FORWARD = 45 * 60  # [s] before the issue hour, the newest map can still be moved on to it
_DENSE = 300  # [s] three or more station samples this close to the hour are noise around one value
SETTLED_AFTER_HOURS = 3  # [h] a later sample cannot change the value of an hour further back than this


def hourly(time: Array, value: Array, first: Hour, count: int) -> Array:
    """hours x locations, for `count` hours from hour `first`; NaN in gaps. `time` [s] is sorted.

    Hours between samples are interpolated linearly. Two hours are bridged only in two-hourly data:
    in hourly data that is a gap, and filling it would invent an observation.
    """
    is_series = value.ndim == 1
    value = value[:, None] if is_series else value
    if not len(time):
        return np.full((count, value.shape[1]), np.nan, dtype=np.float32)
    hours = (first + np.arange(count)) * HOUR
    after = np.minimum(time.searchsorted(hours), len(time) - 1)
    out = value[after]
    off = np.flatnonzero(time[after] != hours)
    hour, right = hours[off], after[off]
    left = np.maximum(right - 1, 0)
    span = time[right] - time[left]
    sparse = (span <= _TWO_HOURLY[1]) & _as_sparse_before(time, left)
    bridged = (time[left] < hour) & (hour < time[right]) & ((span <= _ALWAYS_BRIDGED) | sparse)
    nearest = np.where(np.abs(time[left] - hour) <= np.abs(time[right] - hour), left, right)
    near = ~bridged & (np.abs(time[nearest] - hour) <= _NEAR)
    out[off] = np.nan
    out[off[near]] = value[nearest[near]]
    left, right = left[bridged], right[bridged]
    share = ((hour[bridged] - time[left]) / span[bridged]).astype(np.float32)[:, None]
    out[off[bridged]] = value[left] + share * (value[right] - value[left])
    if is_series:
        _steady_dense_hours(out[:, 0], time, value[:, 0], hours)
    return out


def _as_sparse_before(time: Array, index: Array) -> Array:
    """Whether the two steps before each sample were two hours or more too."""
    steps = (time[np.maximum(index - back, 0)] - time[np.maximum(index - back - 1, 0)] for back in (0, 1))
    return np.all([(step >= _TWO_HOURLY[0]) | (step == 0) for step in steps], axis=0)


def _steady_dense_hours(out: Array, time: Array, value: Array, hours: Array) -> None:
    low, high = time.searchsorted(hours - _DENSE), time.searchsorted(hours + _DENSE, "right")
    dense = np.flatnonzero(high - low >= 3)
    if len(dense):
        out[dense] = arrays.medians_between(value, low[dense], high[dense])

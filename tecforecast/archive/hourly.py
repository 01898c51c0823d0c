"""Turns samples at any cadence into values on the hour."""

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import LONGEST_STEP
from tecforecast.core.times import HOUR, Hour

_ALWAYS_BRIDGED = HOUR + 600  # [s] a step this short is interpolated in any data
_SHORTEST_TWO_HOURLY_STEP = 2 * HOUR - 600  # [s]
_NEAR = 900  # [s] a lone sample this close stands for the hour
BROUGHT_FORWARD = 45 * 60  # [s] before the issue hour, the newest map can still be moved on to it
_DENSE = 300  # [s] three or more station samples this close to the hour are noise around one value
SETTLED_AFTER_HOURS = 3  # [h] a later sample cannot change the value of an hour further back than this


def hourly(time: Array, value: Array, first: Hour, count: int) -> Array:
    """The values on the hour, for `count` hours from hour `first`.

    Hours between samples are interpolated linearly. Two hours are bridged only in two-hourly data:
    in hourly data that is a gap, and filling it would invent an observation.

    time: of the samples [s], sorted.
    value: a series, or samples x locations.
    Returns hours x locations, with NaN in gaps.
    """
    is_series = value.ndim == 1
    if is_series:
        value = value[:, None]
    if not len(time):
        return np.full((count, value.shape[1]), np.nan, dtype=np.float32)
    hours = (first + np.arange(count)) * HOUR
    next_sample = np.minimum(time.searchsorted(hours), len(time) - 1)
    result = value[next_sample]
    unsampled = np.flatnonzero(time[next_sample] != hours)
    result[unsampled] = _estimate(time, value, hours[unsampled], next_sample[unsampled])
    if is_series:
        _take_median_of_dense_hours(result[:, 0], time, value[:, 0], hours)
    return result


def _estimate(time: Array, value: Array, hours: Array, right: Array) -> Array:
    """The values at `hours` [s] that have no sample of their own. `right` indexes the sample after each."""
    left = np.maximum(right - 1, 0)
    step = time[right] - time[left]
    is_between = (time[left] < hours) & (hours < time[right])
    is_two_hourly = (step <= LONGEST_STEP) & _follows_two_hourly_steps(time, left)
    bridged = is_between & ((step <= _ALWAYS_BRIDGED) | is_two_hourly)
    nearest = np.where(np.abs(time[left] - hours) <= np.abs(time[right] - hours), left, right)
    near = ~bridged & (np.abs(time[nearest] - hours) <= _NEAR)

    estimates = np.full((len(hours), value.shape[1]), np.nan, dtype=value.dtype)
    estimates[near] = value[nearest[near]]
    before = value[left[bridged]]
    after = value[right[bridged]]
    share = ((hours - time[left])[bridged] / step[bridged]).astype(np.float32)
    estimates[bridged] = before + share[:, None] * (after - before)
    return estimates


def _follows_two_hourly_steps(time: Array, index: Array) -> Array:
    """Whether the two steps before each of these samples, as far as there are any, were two hours or more."""
    two_hourly = np.ones(len(index), dtype=bool)
    for back in (0, 1):
        step = time[np.maximum(index - back, 0)] - time[np.maximum(index - back - 1, 0)]
        two_hourly &= (step >= _SHORTEST_TWO_HOURLY_STEP) | (step == 0)
    return two_hourly


def _take_median_of_dense_hours(result: Array, time: Array, value: Array, hours: Array) -> None:
    start = time.searchsorted(hours - _DENSE)
    end = time.searchsorted(hours + _DENSE, "right")
    dense = np.flatnonzero(end - start >= 3)
    if len(dense):
        result[dense] = arrays.medians_between(value, start[dense], end[dense])

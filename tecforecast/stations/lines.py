"""Finds frozen values, and gaps that someone filled with a straight line.

Both are straight to within the series' own rounding. A real night can be that straight for a while, so a line counts
only once it has lasted too long for a series as rough as this one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import LONGEST_STEP
from tecforecast.core.times import DAY, HOUR
from tecforecast.stations.blocks import Blocks, usual_and_scatter

SHORTEST = 3 * HOUR  # [s] longer than any step that is interpolated in good faith
_NEVER_NATURAL = 18 * HOUR  # [s] no ionosphere is straight for this long
_PROBES = 5  # points between a window's ends that are compared with its chord at first
_ROUNDINGS = (1.0, 0.1, 0.01)  # [TECU]
_FINEST = 0.002  # [TECU] the tolerance for values that are not rounded
_ROUNDING_MEMORY = 48  # samples
_EVIDENCE = 14.0  # minus the logarithm of the chance that so many points lie on a line
_MISSED_CHANGE = 3.0  # [TECU] that TEC usually moves in the hours of a frozen value, at the least


@dataclass(frozen=True)
class Line:
    """A frozen or filled stretch of a series, as indices of its blocks."""

    first: int  # the value before it is the last real one
    recognised: int  # at which the line had lasted long enough to count
    last: int
    is_frozen: bool


def find_lines(blocks: Blocks) -> list[Line]:
    """Find the stretches of a series that are frozen on one value or filled with a straight line, in order of time."""
    tolerance = _tolerance(blocks.value)
    window_start = blocks.time.searchsorted(blocks.time - SHORTEST, "right") - 1
    bend = _bend(blocks, window_start, np.arange(len(blocks)), _PROBES)
    is_straight = _is_straight(blocks, SHORTEST, bend <= tolerance, tolerance)
    is_long_straight = _is_straight(blocks, _NEVER_NATURAL, is_straight, tolerance)
    edges = np.flatnonzero(np.diff(is_straight, prepend=False, append=False))
    # A gap is filled between measurements. A series that has been mostly straight all along is a made-up one.
    sloping_so_far = np.cumsum(is_straight & (np.diff(blocks.value, prepend=np.nan) != 0))
    rough_so_far = np.cumsum(bend > tolerance)
    lines = []
    for first_straight, end in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        start = int(window_start[first_straight])
        week = slice(int(blocks.time.searchsorted(blocks.time[start] - 7 * DAY)), start + 1)
        roughness = arrays.median(np.where(is_straight[week], np.nan, bend[week])[None], 1)[0]
        is_evident = _is_evident(blocks, start, end, float(roughness), float(tolerance[first_straight]))
        is_evident |= is_long_straight[start:end] & (blocks.time[start:end] - blocks.time[start] >= _NEVER_NATURAL)
        is_evident[: first_straight - start] = False
        is_level = np.abs(blocks.value[start:end] - blocks.value[start]) <= tolerance[first_straight]
        is_made_up = 2 * rough_so_far[start] <= sloping_so_far[start]
        if is_made_up:  # then only a frozen value counts
            is_evident &= np.logical_and.accumulate(is_level)
        if is_evident.any():
            is_frozen = bool(is_level[:-1].all())
            lines.append(Line(start + 1, start + int(is_evident.argmax()), end - 1, is_frozen))
    return lines


def _tolerance(values: Array) -> Array:
    """The amount [TECU] by which a line may wobble at each value, from how the last values were rounded."""
    rounding = np.full(len(values), _FINEST)
    for step in reversed(_ROUNDINGS):
        rounding[np.abs(values - step * np.round(values / step)) < 5e-5] = step
    trailing = (_ROUNDING_MEMORY - 1) // 2
    return 1.05 * minimum_filter1d(rounding, _ROUNDING_MEMORY, origin=trailing, mode="nearest")


def _is_straight(blocks: Blocks, seconds: int, candidates: Array, tolerance: Array) -> Array:
    """A mask of the `candidates` that end a window of this length whose every point lies on its chord."""
    end = np.flatnonzero(candidates)
    start = blocks.time.searchsorted(blocks.time[end] - seconds, "right") - 1
    is_straight = np.zeros(len(blocks), bool)
    is_straight[end] = _bend(blocks, start, end, int((end - start).max(initial=0))) <= tolerance[end]
    return is_straight


def _bend(blocks: Blocks, start: Array, end: Array, probes: int) -> Array:
    """The largest distance [TECU] from its chord of `probes` points in each window, from block `start` to `end`.

    It is NaN across a gap and before the series.
    """
    is_inside = start >= 0
    start = np.maximum(start, 0)
    slope = arrays.ratio(blocks.value[end] - blocks.value[start], blocks.time[end] - blocks.time[start])
    bend = np.zeros(len(end))
    for probe in range(1, probes + 1):
        inner = start + np.round((end - start) * probe / (probes + 1)).astype(int)
        chord = blocks.value[start] + slope * (blocks.time[inner] - blocks.time[start])
        bend = np.maximum(bend, np.abs(blocks.value[inner] - chord))
    gaps = np.cumsum(np.diff(blocks.time, prepend=blocks.time[0]) > LONGEST_STEP)
    return np.where(is_inside & (end - start >= 2) & (gaps[end] == gaps[start]), bend, np.nan)


def _is_evident(blocks: Blocks, start: int, end: int, roughness: float, tolerance: float) -> Array:
    """Whether a line is too long to be the ionosphere's, at each of its blocks from `start` to before `end`.

    roughness: the usual bend [TECU] of this series in the week before.
    """
    duration = blocks.time[start:end] - blocks.time[start]
    inner_points = np.minimum(np.arange(end - start), 2 * duration / HOUR) - 1  # closer ones are not independent
    is_evident = (inner_points * np.log(roughness / tolerance) >= _EVIDENCE) & (roughness > 3 * tolerance)

    first_hours = duration < _NEVER_NATURAL
    is_unchanged = np.logical_and.accumulate(blocks.value[start:end][first_hours] == blocks.value[start])
    if is_unchanged[duration[first_hours] >= SHORTEST].any():
        usual, _ = usual_and_scatter(blocks.on_earlier_days(blocks.time[start:end][first_hours]))
        missed_change = np.abs(usual - usual[0])
        is_evident[first_hours] |= is_unchanged & (missed_change >= max(_MISSED_CHANGE, 5 * tolerance))
    return is_evident

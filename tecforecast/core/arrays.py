"""Array types, and statistics that pass over gaps (NaN) without warnings."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def ratio(top: Array, bottom: Array, otherwise: float = np.nan) -> Array:
    """The quotient top / bottom where bottom is positive, and `otherwise` elsewhere."""
    shape = np.broadcast_shapes(np.shape(top), np.shape(bottom))
    out = np.full(shape, otherwise, dtype=np.result_type(top, np.float32))
    return np.divide(top, bottom, out=out, where=np.greater(bottom, 0), casting="same_kind")


def filled(values: Array, otherwise: Array | float = 0.0) -> Array:
    """The values, with `otherwise` in the gaps. Without gaps the result may be `values` itself."""
    gaps = np.isnan(values)
    if np.ndim(otherwise) == 0 and not gaps.any():
        return np.asarray(values)
    return np.where(gaps, otherwise, values)


def presence(values: Array) -> Array:
    """Where `values`, rows x locations, are present. It is one column if all locations agree, as a map's mostly do."""
    gaps = np.isnan(values)
    first = gaps[:, :1]
    if np.count_nonzero(gaps) == np.count_nonzero(first) * gaps.shape[1] and gaps[first[:, 0]].all():
        return ~first
    return ~gaps


def mean(values: Array, axis: int | tuple[int, ...] = 0) -> Array:
    """Mean of the values present; NaN where there is none."""
    gaps = np.isnan(values)
    if gaps.any():
        return ratio(np.where(gaps, 0.0, values).sum(axis), (~gaps).sum(axis, dtype=np.int32))
    total = values.sum(axis)
    return ratio(total, np.array(values.size // max(total.size, 1)))


def median(values: Array, axis: int = 0, at_least: int = 1) -> Array:
    """Median of the values present; NaN where there are fewer than `at_least`.

    Sorting short contiguous rows is many times faster than numpy.nanmedian.
    """
    ordered = np.array(np.moveaxis(values, axis, -1), order="C")
    shape = ordered.shape[:-1]
    length = ordered.shape[-1]
    if length == 0:
        return np.full(shape, np.nan, dtype=values.dtype)
    rows = ordered.reshape(-1, length)
    rows.sort()  # which puts the gaps last
    middle = (rows[:, (length - 1) // 2] + rows[:, length // 2]) / 2
    if length < at_least:
        middle[:] = np.nan
    with_gaps = np.flatnonzero(np.isnan(rows[:, -1]))
    if len(with_gaps):
        count = length - np.isnan(rows[with_gaps]).sum(1)
        of_present = (rows[with_gaps, np.maximum(count - 1, 0) // 2] + rows[with_gaps, count // 2]) / 2
        middle[with_gaps] = np.where(count >= at_least, of_present, np.nan)
    return middle.reshape(shape)


def medians_between(values: Array, low: Array, high: Array) -> Array:
    """The median of `values[low:high]` for each pair of indices in `low` and `high`."""
    picks = low[:, None] + np.arange((high - low).max())
    slices = np.where(picks < high[:, None], values[np.minimum(picks, len(values) - 1)], np.nan)
    return median(slices, axis=1)


def window(values: Array, first: int, count: int) -> Array:
    """A copy of `count` rows from row `first`, with NaN for rows outside the array."""
    out = np.full((count, *values.shape[1:]), np.nan, dtype=values.dtype)
    low = max(first, 0)
    high = min(first + count, len(values))
    if low < high:
        out[low - first : high - first] = values[low:high]
    return out


def row_numbers(values: Array) -> Array:
    """The number of each row, in a shape that broadcasts against `values`."""
    return np.expand_dims(np.arange(len(values)), tuple(range(1, values.ndim)))


def last_present(values: Array) -> Array:
    """For each cell, the row of the latest value at or before it; -1 before the first."""
    return np.maximum.accumulate(np.where(np.isnan(values), -1, row_numbers(values)), axis=0)


def carried_forward(values: Array) -> Array:
    """The values, with each gap filled by the latest value before it along axis 0."""
    return np.take_along_axis(values, np.maximum(last_present(values), 0), axis=0)

"""TEC as a reference day times a relative departure from it, and recent means of those departures.

The reference is an exponentially weighted mean of the same hour. Every row uses only itself and earlier rows.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import toeplitz

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.scales import TEC_OFFSET

HALF_LIFE = 3.0  # [days] of the reference; chosen by hindcast
RANGE = (-0.8, 1.5)  # of a departure, so that one wild hour cannot rule a fit; a judgement
_LONGEST_MEMORY = 60  # half-lives; older weights would underflow


def same_hour_mean(values: Array, half_life: float) -> Array:
    """For each row, the exponentially weighted mean of that hour on that day and the days before.

    values: hours x locations, with gaps. The result has their shape and unit.
    half_life: [days].
    """
    days = -(-len(values) // 24)
    by_day = arrays.window(values, 0, days * 24).reshape(days, -1)
    weights = toeplitz(
        0.5 ** np.minimum(np.arange(days, dtype=np.float32) / half_life, _LONGEST_MEMORY), np.zeros(days, np.float32)
    )
    means = arrays.ratio(weights @ arrays.filled(by_day), weights @ (~np.isnan(by_day)).astype(np.float32))
    return means.reshape(-1, values.shape[1])[: len(values)]


def earlier(values: Array, hours: int) -> Array:
    """For each row of `values`, hours x locations, the one so many `hours` before it."""
    return arrays.window(values, -hours, len(values))


def mean_until(values: Array, rows: Array, hours: int, otherwise: float = 0.0) -> Array:
    """rows x locations: the mean of the values present in the `hours` that end at each row."""
    first = int(rows.min()) + 1 - hours
    part = arrays.window(values, first, int(rows.max()) + 1 - first)
    if len(rows) == 1:
        return arrays.filled(arrays.mean(part), otherwise)[None]
    # Summed in blocks between the windows' ends, which are far fewer than the hours.
    starts, ends = rows + 1 - first - hours, rows + 1 - first
    edges = np.union1d(starts, ends)
    blocks = sparse.csr_array((np.ones(len(part), np.float32), np.arange(len(part)), np.append(0, edges)))
    sums = np.cumsum([blocks @ arrays.filled(part), blocks @ ~np.isnan(part)], axis=1, dtype=float)
    total, count = sums[:, edges.searchsorted(ends)] - sums[:, edges.searchsorted(starts)]
    return arrays.ratio(total, count, otherwise)


def relative(values: Array, reference: Array) -> Array:
    """values / reference - 1, within RANGE. Both are cushioned TEC [TECU], and they broadcast."""
    return np.clip(values / reference - 1, *RANGE)


class Departures:
    """All arrays are hours x locations."""

    def __init__(self, tec: Array, first: int) -> None:
        """`tec` [TECU] is hours x locations from hour `first`, with gaps."""
        self.first = first  # [h] of row 0
        self.level = tec + np.float32(TEC_OFFSET)
        self.reference = same_hour_mean(self.level, HALF_LIFE)
        self.expected = earlier(self.reference, 24)  # the reference as it stood before that hour's value came
        self.departure = relative(self.level, self.expected)

    @cached_property
    def size(self) -> Array:
        return np.abs(self.departure)

    @cached_property
    def size_by_hour(self) -> Array:
        """The size at that hour of the day over the last week or two."""
        return same_hour_mean(self.size, 7.0)

    @cached_property
    def carried(self) -> Array:
        """The level, with the reference in its gaps."""
        return arrays.filled(self.level, self.reference)

    @cached_property
    def roughness(self) -> Array:
        """The size of the change from hour to hour, which is mostly noise."""
        return np.abs(self.departure - earlier(self.departure, 1))

"""TEC as a reference day times a relative fluctuation from it, and recent means of those fluctuations.

The reference is an exponentially weighted mean of the same hour. Every row uses only itself and earlier rows.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import toeplitz

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.scales import TEC_OFFSET

HALF_LIFE = 3.0  # [days] of the reference; chosen by hindcast
RANGE = (-0.8, 1.5)  # of a fluctuation, so that one wild hour cannot rule a fit; a judgement
_LONGEST_MEMORY = 60  # half-lives; older weights would underflow


def same_hour_mean(values: Array, half_life: float) -> Array:
    """For each row, the exponentially weighted mean of that hour on that day and the days before.

    values: hours x locations, with gaps. The result has their shape and unit.
    half_life: [days].
    """
    days = math.ceil(len(values) / 24)
    by_day = arrays.window(values, 0, days * 24).reshape(days, -1)
    gaps = np.isnan(by_day)
    by_day[gaps] = 0
    half_lives = np.minimum(np.arange(days, dtype=np.float32) / half_life, _LONGEST_MEMORY)
    weights = toeplitz(0.5**half_lives, np.zeros(days, np.float32))  # days x days, with 0 for later days
    means = arrays.ratio(weights @ by_day, weights @ (~gaps).astype(np.float32))
    return means.reshape(-1, values.shape[1])[: len(values)]


def earlier(values: Array, hours: int) -> Array:
    """For each row of `values`, hours x locations, the row so many `hours` before it; NaN before the start."""
    return arrays.window(values, -hours, len(values))


def mean_until(values: Array, rows: Array, hours: int, otherwise: float = 0.0) -> Array:
    """The mean of the values present in the `hours` that end at each of `rows`.

    values: hours x locations, with gaps.
    Returns rows x locations, with `otherwise` for a window that holds no value.
    """
    first = int(rows.min()) + 1 - hours
    part = arrays.window(values, first, int(rows.max()) + 1 - first)
    if len(rows) == 1:
        return arrays.filled(arrays.mean(part), otherwise)[None]
    # Summed in blocks between the windows' ends, which are far fewer than the hours.
    ends = rows + 1 - first
    starts = ends - hours
    is_edge = np.zeros(len(part) + 1, bool)
    is_edge[starts] = True
    is_edge[ends] = True
    edges = np.flatnonzero(is_edge)
    start_blocks = edges.searchsorted(starts)
    end_blocks = edges.searchsorted(ends)
    blocks = sparse.csr_array((np.ones(len(part), np.float32), np.arange(len(part)), np.append(0, edges)))

    def window_sums(terms: Array) -> Array:
        sums = np.cumsum(blocks @ terms, axis=0, dtype=float)
        return sums.take(end_blocks, axis=0) - sums.take(start_blocks, axis=0)

    return arrays.ratio(window_sums(arrays.filled(part)), window_sums(arrays.presence(part)), otherwise)


def relative(values: Array, reference: Array) -> Array:
    """The fluctuation values / reference - 1, limited to RANGE. Both are TEC + TEC_OFFSET [TECU]; they broadcast."""
    return np.clip(values / reference - 1, *RANGE)


class Fluctuations:
    """A series of TEC split into its reference and its fluctuation from it. All arrays are hours x locations.

    tec: [TECU], with gaps.
    first: the hour [h since 1970] of row 0.
    """

    def __init__(self, tec: Array, first: int) -> None:
        self.first = first
        self.level = tec + np.float32(TEC_OFFSET)  # [TECU]
        self.reference = same_hour_mean(self.level, HALF_LIFE)  # [TECU] including that hour's value
        self.expected = earlier(self.reference, 24)  # the reference as it stood before that hour's value came
        self.fluctuation = relative(self.level, self.expected)

    @cached_property
    def size(self) -> Array:
        """The absolute value of the fluctuation."""
        return np.abs(self.fluctuation)

    @cached_property
    def size_by_hour(self) -> Array:
        """The mean absolute fluctuation at that hour of the day, over the last week or two."""
        return same_hour_mean(self.size, 7.0)

    @cached_property
    def carried(self) -> Array:
        """TEC + TEC_OFFSET [TECU], with the reference in its gaps."""
        return arrays.filled(self.level, self.reference)

    @cached_property
    def roughness(self) -> Array:
        """The absolute change of the fluctuation from hour to hour, which is mostly noise."""
        return np.abs(self.fluctuation - earlier(self.fluctuation, 1))

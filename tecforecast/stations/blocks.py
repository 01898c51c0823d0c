"""A station's samples at a step of five minutes or more, and how each change compares with those of earlier days."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import LONGEST_STEP
from tecforecast.core.times import DAY, Second

_BLOCK = 300  # [s]
USUAL_DAYS = 10
_FEWEST_DAYS = 3
_SIGMAS_IN_MEDIAN = 1.48  # a normal error's standard deviation over its median size


@dataclass(frozen=True)
class Blocks:
    """Dense samples reduced to their median in each five minutes. Sparser ones stay as they are."""

    time: Array  # [s] of the last sample in each
    value: Array  # [TECU]
    first_sample: Array  # its index among the samples
    day: Array  # the UT day that its value is of

    @classmethod
    def of(cls, time: Array, value: Array) -> "Blocks":
        """Reduce samples to blocks.

        A block ends on a multiple of five minutes, so that a cut at the hour never splits one.

        time, value: of each sample, [s] and [TECU].
        """
        block_number = -(-time // _BLOCK)  # rounded up
        first = np.flatnonzero(np.diff(block_number, prepend=-(2**40)))
        end = np.append(first, len(time))[1:]
        reduced = value[end - 1].astype(float)
        dense = np.flatnonzero(end - first >= 3)
        odd_first = first + (end - first + 1) % 2  # the median of an odd count keeps the samples' rounding
        for part in np.array_split(dense, len(dense) // 10_000 + 1):  # to bound the memory at one sample a second
            if len(part):
                reduced[part] = arrays.medians_between(value, odd_first[part], end[part])
        middle = end - 1
        middle[dense] = (first + end)[dense] // 2
        return cls(time[end - 1], reduced, first, time[middle] // DAY)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Array | slice) -> "Blocks":
        return Blocks(self.time[which], self.value[which], self.first_sample[which], self.day[which])

    def less(self, offset: Array | float) -> "Blocks":
        """The same blocks, with an offset [TECU] taken off."""
        return replace(self, value=self.value - offset)

    def index_at(self, moment: Second) -> int:
        """The index of the first block at or after `moment`; the number of blocks if there is none."""
        return int(self.time.searchsorted(moment))

    def between(self, first: Second, last: Second) -> "Blocks":
        """The blocks from time `first` to `last`, both included."""
        return self[self.index_at(first) : self.index_at(last + 1)]

    def at(self, moments: Array) -> Array:
        """The series interpolated to `moments` [s]; NaN in gaps."""
        after = np.minimum(self.time.searchsorted(moments), len(self) - 1)
        before = np.maximum(after - 1, 0)
        is_between = (self.time[before] < moments) & (moments < self.time[after])
        is_short_step = self.time[after] - self.time[before] <= LONGEST_STEP
        is_covered = (self.time[after] == moments) | (is_between & is_short_step)
        return np.where(is_covered, np.interp(moments, self.time, self.value), np.nan)

    def on_earlier_days(self, moments: Array) -> Array:
        """The series at the same times of day on each of the days before: days x moments."""
        return np.array([self.at(moments - back * DAY) for back in range(1, USUAL_DAYS + 1)], np.float32)

    def normal(self, before: Second, moments: Array) -> tuple[Array, Array]:
        """The usual value [TECU] and its scatter at the time of day of `moments`, in the days before a time [s]."""
        past = self.between(before - (USUAL_DAYS + 1) * DAY, before - 1)
        if not len(past):
            return np.full(len(moments), np.nan), np.full(len(moments), np.nan)
        return usual_and_scatter(past.on_earlier_days(before + (moments - before) % DAY))


def usual_and_scatter(by_day: Array) -> tuple[Array, Array]:
    """The median over the days and a robust standard deviation about it; NaN with too few days.

    by_day: [TECU], days x moments. Both results are by moment.
    """
    usual = arrays.median(by_day, 0, _FEWEST_DAYS)
    return usual, _SIGMAS_IN_MEDIAN * arrays.median(np.abs(by_day - usual), 0, _FEWEST_DAYS)

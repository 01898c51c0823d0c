"""A station's series with what its checks found, and the time at which each of those things could first be known."""

from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.readings import Rows
from tecforecast.core.times import Second
from tecforecast.stations.jumps import NEVER

WITH_HINDSIGHT = NEVER - 1
_LOWEST_TEC = 0.3  # [TECU] a correction leaves at least this
_JUMP_MARGIN = 1.25  # on the size of a jump that stays in the series


class SeriesFault(StrEnum):
    """What can be wrong with a station's series."""

    FROZEN = "frozen"
    FILLED = "filled"
    JUMP = "jump"  # that is left in


class Evidence(IntEnum):
    """The reason for which an offset is taken off."""

    MIDNIGHTS = 0
    MAPS = 1
    NEIGHBOURS = 2
    OPERATOR = 3


@dataclass(frozen=True)
class Finding:
    """One fault in a series."""

    fault: SeriesFault
    start: Second
    end: Second  # of the faulty values; after a jump, when TEC or its normal had caught up with the other
    known: Second
    size: float = 0.0  # [TECU] of a jump
    doubted: Second = NEVER  # from when a jump leaves the storm level unknown
    cleared: Second = NEVER  # when a jump had faded, or was judged anew

    def stands_at(self, moment: Second) -> bool:
        """Whether it was known at that time, and not yet cleared."""
        return self.known <= moment < self.cleared


@dataclass(frozen=True)
class Checked:
    """A station's series with its corrections, from which it can be read as it was known at any time.

    The arrays are by sample. What is known at a time never depends on a later sample.
    """

    stored: Rows
    offset: Array  # [TECU] that is taken off
    first_offset: Array  # the same while a jump was still waiting to be judged
    confirmed: Array  # [s] from when `offset` holds in place of `first_offset`
    evidence: Array  # for the offset, where that is not 0
    rejected: Array  # [s] from when the sample is known to be frozen or filled; NEVER for a sound one
    findings: list[Finding]

    @property
    def sound_times(self) -> Array:
        """The times [s] of the samples that are neither frozen nor filled."""
        return self.stored.time[self.rejected == NEVER]

    def between(self, start: Second, end: Second) -> "Checked":
        """The samples from `start` to `end`, with the findings that reach into that time."""
        which = slice(int(self.stored.time.searchsorted(start)), int(self.stored.time.searchsorted(end, "right")))
        return Checked(
            self.stored[which],
            self.offset[which],
            self.first_offset[which],
            self.confirmed[which],
            self.evidence[which],
            self.rejected[which],
            [finding for finding in self.findings if finding.end >= start and finding.start <= end],
        )

    def offsets(self, known_at: Array | Second = WITH_HINDSIGHT) -> Array:
        """The offset [TECU] of each sample, as it was known at that time."""
        return np.where(self.confirmed <= known_at, self.offset, self.first_offset)

    def rows(self, known_at: Array | Second = WITH_HINDSIGHT) -> Rows:
        """The sound samples with their offsets taken off, as far as either was known at that time."""
        offset = self.offsets(known_at)
        value = np.where(offset == 0, self.stored.value, np.maximum(self.stored.value - offset, _LOWEST_TEC))
        return replace(self.stored, value=value.astype(np.float32))[self.rejected > known_at]

    def is_settled(self, moment: Second) -> bool:
        """Whether no sample up to `moment` is revised after it."""
        count = int(self.stored.time.searchsorted(moment, "right"))
        rejected = self.rejected[:count]
        is_corrected_later = self.confirmed[:count] > moment
        is_rejected_later = (rejected > moment) & (rejected < NEVER)
        return not (is_corrected_later | is_rejected_later).any()

    def awaits_verdict(self, moments: Array) -> Array:
        """Whether at each of these times [s] a jump had come that had not yet held or faded."""
        is_waiting = np.zeros(len(moments), bool)
        for jump in self.findings:
            if jump.fault is SeriesFault.JUMP and jump.known == jump.start:
                is_waiting |= (jump.start <= moments) & (moments < min(jump.end, jump.cleared))
        return is_waiting

    def possible_offset(self, moments: Array, known_at: Array | Second = WITH_HINDSIGHT) -> Array:
        """The amount [TECU] by which the level at `moments` [s] may be off; 0 where it is sound."""
        offset = np.zeros(len(moments), np.float32)
        for jump in self.findings:
            is_doubted = (jump.doubted <= known_at) & (known_at < jump.cleared)
            applies = (moments >= jump.start) & (moments < jump.end) & is_doubted
            offset[applies] = np.maximum(offset[applies], _JUMP_MARGIN * abs(jump.size))
        return offset

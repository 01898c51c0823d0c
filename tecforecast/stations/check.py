"""A station's series with its faults mended, and with the time at which each fault could first be known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.readings import Rows
from tecforecast.core.times import Second
from tecforecast.stations import jumps, lines, steps
from tecforecast.stations.blocks import Blocks
from tecforecast.stations.jumps import NEVER

WITH_HINDSIGHT = NEVER - 1
_LOWEST_TEC = 0.3  # [TECU] a correction leaves at least this
_STEP_MARGIN = 1.25  # on the size of a step that stays in the series


class SeriesFault(StrEnum):
    """What can be wrong with a station's series."""

    FROZEN = "frozen"
    FILLED = "filled"
    STEP = "step"
    UNMEASURED_STEP = "unmeasured step"


@dataclass(frozen=True)
class Finding:
    """One fault in a series, with its period and the time at which it could first be known."""

    fault: SeriesFault
    start: Second
    end: Second  # of the faulty values, or of the uncertain level; for a step, its start
    known: Second
    size: float = 0.0  # [TECU] of a step


@dataclass(frozen=True)
class UncertainPeriod:
    """A period, from `start` to before `end`, in which the level may be off by `size` [TECU]."""

    start: Second
    end: Second
    size: float
    cleared: Second = NEVER  # when it turned out to be sound, or was corrected


@dataclass(frozen=True)
class Checked:
    """A station's series with its corrections, from which it can be read as it was known at any time.

    The arrays are by sample. What is known at a time never depends on a later sample.
    """

    stored: Rows
    offset: Array  # [TECU] that is taken off
    first_offset: Array  # the same while a step was still waiting to be confirmed
    confirmed: Array  # [s] from when `offset` holds in place of `first_offset`
    rejected: Array  # [s] from when the sample is known to be frozen or filled; NEVER for a sound one
    uncertain: list[UncertainPeriod]
    findings: list[Finding]

    @property
    def sound_times(self) -> Array:
        """The times [s] of the samples that are neither frozen nor filled."""
        return self.stored.time[self.rejected == NEVER]

    def between(self, start: Second, end: Second) -> "Checked":
        """The samples from `start` to `end`, with the periods and findings that reach into that time."""
        which = slice(int(self.stored.time.searchsorted(start)), int(self.stored.time.searchsorted(end, "right")))
        return Checked(
            self.stored[which],
            self.offset[which],
            self.first_offset[which],
            self.confirmed[which],
            self.rejected[which],
            [period for period in self.uncertain if period.end > start and period.start <= end],
            [finding for finding in self.findings if finding.end >= start and finding.start <= end],
        )

    def rows(self, known_at: Array | Second = WITH_HINDSIGHT) -> Rows:
        """The sound samples with their steps taken off, as far as either was known at that time."""
        offset = np.where(self.confirmed <= known_at, self.offset, self.first_offset)
        value = np.where(offset == 0, self.stored.value, np.maximum(self.stored.value - offset, _LOWEST_TEC))
        return replace(self.stored, value=value.astype(np.float32))[self.rejected > known_at]

    def is_settled(self, moment: Second) -> bool:
        """Whether no sample up to `moment` is revised after it."""
        count = int(self.stored.time.searchsorted(moment, "right"))
        rejected = self.rejected[:count]
        is_corrected_later = self.confirmed[:count] > moment
        is_rejected_later = (rejected > moment) & (rejected < NEVER)
        return not (is_corrected_later | is_rejected_later).any()

    def possible_offset(self, moments: Array, known_at: Array | Second = WITH_HINDSIGHT) -> Array:
        """The amount [TECU] by which the level at `moments` [s] may be off; 0 where it is sound."""
        offset = np.zeros(len(moments), np.float32)
        for period in self.uncertain:
            applies = (moments >= period.start) & (moments < period.end) & (period.cleared > known_at)
            offset[applies] = np.maximum(offset[applies], _STEP_MARGIN * abs(period.size))
        return offset


def check_series(stored: Rows, correct_steps: bool, maps: Callable[[], Rows]) -> Checked:
    """Find the frozen values, filled gaps and steps in a station's whole series.

    correct_steps: if false, steps are reported but stay in the series.
    maps: gives the centres' TEC at the station, which may be no rows.
    """
    count = len(stored)
    offset = np.zeros(count, np.float32)
    checked = Checked(
        stored,
        offset=offset,
        first_offset=offset.copy(),
        confirmed=np.zeros(count, np.int64),
        rejected=np.full(count, NEVER),
        uncertain=[],
        findings=[],
    )
    if count < 3:
        return checked
    blocks = Blocks.of(stored.time, stored.value)
    is_trusted = _reject_lines(checked, blocks)

    def map_blocks() -> Blocks | None:
        rows = maps()
        return Blocks.of(rows.time, rows.value) if len(rows) else None

    trusted = blocks[is_trusted]
    is_sound = checked.rejected[trusted.first_sample] == NEVER
    last_sound = np.arange(len(trusted)) - 1
    follows_a_line = np.diff(np.flatnonzero(is_trusted)) > 1
    for block in np.flatnonzero(follows_a_line) + 1:
        last_sound[block] = np.flatnonzero(is_sound[:block])[-1]
    found = jumps.find_jumps(trusted, last_sound)
    levels = steps.follow_levels(trusted, found, map_blocks)
    _note_steps(checked, trusted, found, levels)
    checked.findings.sort(key=lambda finding: finding.start)
    if correct_steps:
        return checked
    return replace(checked, offset=np.zeros_like(offset), first_offset=np.zeros_like(offset), uncertain=[])


def _reject_lines(checked: Checked, blocks: Blocks) -> Array:
    """Mark the frozen and filled samples in `checked`. Return a mask of the blocks that were trusted when they came."""
    time = checked.stored.time
    starts = np.append(blocks.first_sample, len(time))
    is_trusted = np.ones(len(blocks), bool)
    for line in lines.find_lines(blocks):
        samples = slice(starts[line.first], starts[line.last + 1])
        known = int(blocks.time[line.recognised])
        checked.rejected[samples] = np.minimum(checked.rejected[samples], np.maximum(time[samples], known))
        is_trusted[line.recognised : line.last + 1] = False
        fault = SeriesFault.FROZEN if line.is_frozen else SeriesFault.FILLED
        checked.findings.append(Finding(fault, int(time[samples.start]), int(blocks.time[line.last]), known))
    return is_trusted


def _first_sample_after(checked: Checked, blocks: Blocks, block: int, size: float) -> int:
    """The index of the first sample after a step.

    In dense data the step lies somewhere inside two blocks, and is put at their largest change of its sign.
    """
    first = int(blocks.first_sample[block])
    if blocks.time[block] - blocks.time[block - 1] > 600:
        return first
    start = int(blocks.first_sample[block - 1])
    end = int(checked.stored.time.searchsorted(blocks.time[block], "right"))
    return start + 1 + int((np.diff(checked.stored.value[start:end]) * np.sign(size)).argmax())


def _note_steps(checked: Checked, blocks: Blocks, found: list[jumps.Jump], levels: steps.Levels) -> None:
    """Enter the offsets, the findings and the uncertain periods of the steps in `checked`."""
    time = checked.stored.time
    starts = [_first_sample_after(checked, blocks, step.block, step.size) for step in levels.steps]
    for step, start, end in zip(levels.steps, starts, [*starts[1:], len(time)], strict=False):
        is_previous_waiting = checked.confirmed[start - 1] > time[start]
        previous_offset = (checked.first_offset if is_previous_waiting else checked.offset)[start - 1]
        checked.offset[start:end] = step.offset
        waiting = slice(start, min(end, int(time.searchsorted(step.known))))
        checked.first_offset[waiting] = previous_offset
        checked.confirmed[waiting] = step.known
        if abs(step.size) >= jumps.SMALLEST_STEP:
            checked.findings.append(
                Finding(SeriesFault.STEP, int(time[start]), int(time[start]), step.known, step.size)
            )
    for jump in found:
        if jump.known > blocks.time[jump.block] and abs(jump.size) >= jumps.SMALLEST_STEP:
            checked.uncertain.append(
                UncertainPeriod(int(blocks.time[jump.block]), jump.known, jump.size, cleared=jump.known)
            )
    for unmeasured in levels.unmeasured:
        start = int(time[blocks.first_sample[unmeasured.block]])
        checked.uncertain.append(UncertainPeriod(unmeasured.known, unmeasured.end, unmeasured.size))
        checked.findings.append(
            Finding(SeriesFault.UNMEASURED_STEP, start, unmeasured.end, unmeasured.known, unmeasured.size)
        )

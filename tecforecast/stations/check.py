"""Runs the checks on a station's whole series."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import LONGEST_STEP, Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.stations import lines, midnights
from tecforecast.stations.blocks import Blocks
from tecforecast.stations.checked import Checked, Evidence, Finding, SeriesFault
from tecforecast.stations.jumps import NEVER, SMALLEST_JUMP, Jump, find_jumps
from tecforecast.stations.references import References, judge

_NEW_NORMAL_AFTER = 7 * DAY  # [s] by then the normal, a median of ten days, is on the new level
_BACK_AT_NORMAL = 0.2  # the share of a jump that may be left
_LONGEST_STORM = 2 * DAY  # [s] for which a storm keeps TEC on one side of its normal, by day and night


def check_series(stored: Rows, station: Place, references: References) -> Checked:
    """Find the frozen values, filled gaps and jumps in a station's series, and the offsets to take off it."""
    stated = _stated_offsets(station, stored.time)
    is_stated = ~np.isnan(stated)
    offset = arrays.filled(stated)
    checked = Checked(
        stored,
        offset=offset.copy(),
        first_offset=offset.copy(),
        confirmed=np.zeros(len(stored), np.int64),
        evidence=np.full(len(stored), Evidence.OPERATOR, np.int8),
        rejected=np.full(len(stored), NEVER),
        findings=[],
    )
    if len(stored) < 3:
        return checked

    is_trusted, is_restart = _reject_lines(checked, Blocks.of(stored.time, stored.value))
    blocks = Blocks.of(stored.time, stored.value - offset)[is_trusted]
    levels = _find_levels(blocks, np.flatnonzero(is_restart[is_trusted]), station.correct_steps, references)

    # Where the operator has stated the offset, nothing else is taken off or reported.
    block = blocks.first_sample.searchsorted(np.flatnonzero(~is_stated), "right") - 1
    checked.offset[~is_stated] = (levels.daily + levels.judged)[block]
    checked.first_offset[~is_stated] = (levels.daily + levels.first_judged)[block]
    checked.confirmed[~is_stated] = levels.confirmed[block]
    checked.evidence[~is_stated] = np.where(levels.daily, Evidence.MIDNIGHTS, levels.evidence)[block]
    for jump in levels.jumps:
        if not is_stated[stored.time.searchsorted(jump.start)]:
            checked.findings.append(jump if station.correct_steps else replace(jump, doubted=NEVER))
    checked.findings.sort(key=lambda finding: finding.start)
    return checked


def _stated_offsets(station: Place, time: Array) -> Array:
    """The offset [TECU] that the operator has stated for each time; NaN where none is."""
    offsets = np.full(len(time), np.nan, np.float32)
    for stated in station.stated_offsets:
        offsets[(time >= stated.start) & (time <= stated.end)] = stated.size
    return offsets


def _reject_lines(checked: Checked, blocks: Blocks) -> tuple[Array, Array]:
    """Mark the frozen and filled samples in `checked`.

    Returns two masks: the blocks that were trusted when they came, and those that end a line across midnight.
    """
    time = checked.stored.time
    starts = np.append(blocks.first_sample, len(time))
    is_trusted = np.ones(len(blocks), bool)
    is_restart = np.zeros(len(blocks), bool)
    for line in lines.find_lines(blocks):
        samples = slice(starts[line.first], starts[line.last + 1])
        known = int(blocks.time[line.recognised])
        checked.rejected[samples] = np.minimum(checked.rejected[samples], np.maximum(time[samples], known))
        is_trusted[line.recognised : line.last + 1] = False
        after = slice(line.last + 1, line.last + 2)
        is_restart[after] = blocks.day[after] > blocks.day[line.first - 1]
        fault = SeriesFault.FROZEN if line.is_frozen else SeriesFault.FILLED
        checked.findings.append(Finding(fault, int(time[samples.start]), int(blocks.time[line.last]), known))
    return is_trusted, is_restart


@dataclass
class _Levels:
    """The offsets [TECU] of a series, by block, and the jumps that are left in it."""

    daily: Array  # for the jumps at midnight
    judged: Array  # for the jumps that maps or neighbours contradict
    first_judged: Array  # in place of `judged` until the time [s] in `confirmed`
    confirmed: Array
    evidence: Array  # for `judged`
    jumps: list[Finding]


def _find_levels(blocks: Blocks, restarts: Array, may_correct: bool, references: References) -> _Levels:
    """Take off the jumps at midnight, judge the others by the references, and report those that are left."""
    jumps = find_jumps(blocks)
    daily = midnights.daily_offsets(blocks, jumps if may_correct else [], restarts, references)
    count = len(blocks)
    levels = _Levels(
        daily=arrays.filled(daily),
        judged=np.zeros(count),
        first_judged=np.zeros(count),
        confirmed=np.zeros(count, np.int64),
        evidence=np.zeros(count, np.int8),
        jumps=[],
    )
    if levels.daily.any():
        blocks = blocks.less(levels.daily)
        jumps = find_jumps(blocks)

    for jump in jumps:
        came = blocks.less(levels.first_judged)
        levels.jumps += _jump_finding(came, jump.block, jump.size, int(blocks.time[jump.block]), cleared=jump.known)
        if jump.has_held:
            _judge(levels, blocks, jump, references if may_correct else None)

    # Where a correction begins or ends, the days before it are on another level.
    has_evidence = ~np.isnan(daily)
    lapses = (levels.first_judged[:-1] != 0) & (levels.first_judged[1:] == 0)
    came = blocks.less(levels.first_judged)
    for block in (np.flatnonzero(np.diff(has_evidence) | lapses) + 1).tolist():
        start = int(blocks.time[block])
        normal, _ = came.normal(start, blocks.time[block : block + 1])
        for finding in _jump_finding(came, block, float(came.value[block] - normal[0]), start):
            levels.jumps.append(replace(finding, doubted=start))
    return levels


def _judge(levels: _Levels, blocks: Blocks, jump: Jump, references: References | None) -> None:
    """Enter in `levels` what holds after a jump. An earlier correction ends with it, unless it is borne out anew."""
    earlier = float(levels.judged[jump.block - 1])
    verdict = judge(blocks, blocks.less(levels.judged), jump, earlier, references) if references else None
    decided = blocks.index_at(jump.known)
    levels.judged[jump.block :] = 0
    if verdict and verdict.offset:
        levels.judged[jump.block : blocks.index_at(verdict.end)] = verdict.offset
        levels.evidence[jump.block :] = verdict.evidence
    levels.first_judged[decided:] = levels.judged[decided:]
    levels.confirmed[jump.block : decided] = jump.known
    if verdict is None:
        levels.jumps += _jump_finding(blocks.less(levels.judged), jump.block, earlier + jump.size, jump.known)


def _jump_finding(blocks: Blocks, block: int, size: float, known: Second, cleared: Second = NEVER) -> list[Finding]:
    """The finding of a jump [TECU] that is left in; none if it is small, or only brings TEC back to its normal.

    The storm level is unknown until TEC is back. But from one hour to the next great storms make such jumps too, as at
    a tenth of the nodes of the global maps in April 2023. There the doubt begins only once no storm would still last.
    """
    if not abs(size) >= SMALLEST_JUMP:
        return []
    start = int(blocks.time[block])
    after = blocks.between(start, start + _NEW_NORMAL_AFTER)
    normal, _ = blocks.normal(start, after.time)
    is_back = (after.value - normal) / size < _BACK_AT_NORMAL
    if is_back[0]:
        return []
    end = int(after.time[is_back.argmax()]) if is_back.any() else start + _NEW_NORMAL_AFTER
    doubted = known
    if HOUR * 3 // 4 < start - blocks.time[block - 1] <= LONGEST_STEP:
        too_late_for_a_storm = after.time[(after.time >= start + _LONGEST_STORM) & (after.time < end)]
        doubted = int(too_late_for_a_storm.min(initial=NEVER))
    return [Finding(SeriesFault.JUMP, start, end, known, size, doubted, cleared)]

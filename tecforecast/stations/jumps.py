"""Finds the moments at which a station's level may have changed, and measures the jump at each.

A step is one sudden change with ordinary changes on both sides. Sunrise is not one, as it comes every day; nor is a
storm, which takes hours; nor a flare, which fades; nor an ionosonde's noise, which is there all the time.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import LONGEST_STEP
from tecforecast.core.times import DAY, HOUR
from tecforecast.stations import lines
from tecforecast.stations.blocks import Blocks, usual_and_scatter

NEVER = 2**40  # [s]
SMALLEST_STEP = 3.0  # [TECU]
CONFIRMED_AFTER = lines.SHORTEST  # [s] by then a flare has faded, and a frozen value shows
_SMALLEST_BY_DAY = 4.0  # [TECU] away from midnight, where no program recalibrates
_SMALLEST_IN_AN_HOUR = 5.0  # [TECU] in hourly data, where the ionosphere itself can do more
_STEP_SIGMAS = 6.0  # of the usual changes at that time of day
_STEEPNESS_FACTOR = 2.0  # times the usual change there, as sunrise and sunset are steeper on some days than on others
_WEEK_FACTOR = 3.0  # times the changes that one in twenty of the last week's reaches
_SHORTEST_HISTORY = 22 * HOUR  # [s] of earlier data in that week; a shorter one may hold no sunrise
_QUIET_SHARE = 0.4  # of a step, that the changes next to it may reach
_LEAST_SCATTER = 0.2  # [TECU]
_FIRST_SCATTER = 0.8  # [TECU] until there are days to measure it by


class Cause(Enum):
    """Why a moment is examined for a change of level."""

    MIDNIGHT = auto()  # every UT midnight, whatever its jump
    JUMP = auto()  # a large one at any other time
    GAP = auto()


@dataclass(frozen=True)
class Jump:
    """A moment between two blocks at which the level may have changed."""

    block: int  # the first after it
    before: int  # the last sound block before it
    cause: Cause
    size: float  # [TECU] beyond the change that was to be expected; NaN across a gap
    scatter: float  # [TECU] of such changes in the ionosphere itself
    is_step: bool
    known: int  # [s] when it could be told whether it is one; NEVER if the series ends before that
    change_before: float = np.nan  # [TECU] beyond the usual, before midnight; NaN if the usual is unknown or steep


def find_jumps(blocks: Blocks, last_sound: Array) -> list[Jump]:
    """Each midnight, each gap, and each other jump that looked like a step when it came, in order of time.

    last_sound: for each block, the one before it; or after a line, which is a gap too, the one before that line.
    """
    time = blocks.time
    interval = np.diff(time, prepend=time[0])
    change = np.diff(blocks.value, prepend=blocks.value[0])
    is_gap = (interval > LONGEST_STEP) | (last_sound < np.arange(len(time)) - 1)
    is_midnight = (time // DAY > (time - interval) // DAY) & ~is_gap

    earlier = blocks.on_earlier_days(time)
    earlier_changes = np.diff(earlier, axis=1, prepend=np.nan)
    usual, scatter = usual_and_scatter(earlier_changes)
    excess = np.where(is_gap, np.nan, change - arrays.filled(usual))  # [TECU] over the usual change at that time of day
    scatter = np.fmax(scatter, arrays.window(scatter, -1, len(time)))

    # The earlier midnights may be steps themselves, so the changes on either side of them stand in.
    midnights = np.flatnonzero(is_midnight)
    before = earlier_changes[:, midnights - 1] * arrays.ratio(interval[midnights], interval[midnights - 1])
    after = blocks.on_earlier_days(time[midnights] + interval[midnights]) - earlier[:, midnights]
    usual_before, scatter_before = usual_and_scatter(before)
    usual_after, scatter_after = usual_and_scatter(after)
    size = excess.copy()
    size[midnights] = change[midnights] - arrays.filled((usual_before + usual_after) / 2)
    scatter[midnights] = (scatter_before + scatter_after) / 2
    scatter = np.maximum(arrays.filled(scatter, _FIRST_SCATTER), _LEAST_SCATTER)

    # The size [TECU] of the usual change. At midnight it is the largest of that change and the two beside it.
    steepness = arrays.filled(np.abs(usual))
    steepness[midnights] = np.fmax.reduce([steepness[midnights], np.abs(usual_before), np.abs(usual_after)])

    smallest = np.where(is_midnight, SMALLEST_STEP, _SMALLEST_BY_DAY)
    smallest[interval > HOUR * 3 // 4] = _SMALLEST_IN_AN_HOUR
    is_large = np.abs(size) >= np.maximum(smallest, _STEP_SIGMAS * scatter)
    is_large &= np.abs(size) >= _STEEPNESS_FACTOR * steepness
    is_large &= excess * np.sign(size) >= smallest / 2
    is_large &= is_midnight | ~np.isnan(usual)  # else it cannot be told from sunrise
    ordinary_changes = np.where(is_midnight, np.nan, excess)
    jumps = []
    for block in np.flatnonzero(is_gap | is_midnight | is_large).tolist():
        jump_size = float(size[block])
        jump_scatter = float(scatter[block])
        moment = int(time[block])
        is_sudden = bool(is_large[block]) and _is_sudden(blocks, ordinary_changes, block, jump_size)
        if is_gap[block]:
            jumps.append(
                Jump(block, int(last_sound[block]), Cause.GAP, np.nan, jump_scatter, is_step=False, known=moment)
            )
        elif is_midnight[block]:
            change_before = float(np.nan_to_num(ordinary_changes[block - 1]))
            if change_before * np.sign(jump_size) < -SMALLEST_STEP:  # it only undoes a spike
                jump_size += change_before
            # Such a midnight cannot show whether the station's program gives each day an offset of its own.
            if np.isnan(usual[block]) or steepness[block] > SMALLEST_STEP:
                change_before = np.nan
            jumps.append(
                Jump(block, block - 1, Cause.MIDNIGHT, jump_size, jump_scatter, is_sudden, moment, change_before)
            )
        elif is_sudden:
            jumps.append(_confirm_or_clear(blocks, size, block, jump_scatter))
    return _in_order_of_knowledge(jumps)


def _in_order_of_knowledge(jumps: list[Jump]) -> list[Jump]:
    """Delay each jump's `known` until the earlier ones are decided, since each offset builds on the one before."""
    known = np.maximum.accumulate([jump.known for jump in jumps] or [0]).tolist()
    return [replace(jump, known=moment) for jump, moment in zip(jumps, known, strict=False)]


def _is_sudden(blocks: Blocks, ordinary_changes: Array, block: int, size: float) -> bool:
    """Whether a jump stands out from the changes just before it, and from those of the last week."""
    two_hours_before = int(blocks.time.searchsorted(blocks.time[block] - 2 * HOUR))
    last_hours = ordinary_changes[min(two_hours_before, block - 1) : block]
    if np.abs(arrays.filled(last_hours)).max() > _QUIET_SHARE * abs(size):
        return False
    week_before = int(blocks.time.searchsorted(blocks.time[block] - 7 * DAY))
    if blocks.time[block] - blocks.time[week_before] < _SHORTEST_HISTORY:
        return False
    last_week = np.abs(ordinary_changes[week_before:block])
    last_week = last_week[~np.isnan(last_week)]
    return len(last_week) > 0 and abs(size) >= _WEEK_FACTOR * np.quantile(last_week, 0.95)


def _confirm_or_clear(blocks: Blocks, sizes: Array, block: int, scatter: float) -> Jump:
    """Judge a sudden jump by the hours after it.

    It is a step if TEC then goes on as usual. Otherwise it is cleared as soon as TEC does not.
    """
    size = float(sizes[block])
    deciding = int(blocks.time.searchsorted(blocks.time[block] + CONFIRMED_AFTER))
    later = slice(block + 1, deciding + 1)
    drift = np.cumsum(sizes[later])
    has_moved = ~(np.abs(drift) <= _QUIET_SHARE * abs(size))
    undecided = Jump(block, block - 1, Cause.JUMP, size, scatter, is_step=False, known=NEVER)
    if has_moved.any():
        return replace(undecided, known=int(blocks.time[later][has_moved.argmax()]))
    if deciding == len(blocks):
        return undecided
    is_frozen = bool((blocks.value[later] == blocks.value[block]).all())
    return replace(undecided, is_step=not is_frozen, known=int(blocks.time[deciding]))

"""Finds the jumps in a station's series: sudden changes, after which TEC goes on as usual on another level.

Sunrise is not one, as it comes every day; nor is a flare or a wild value, which fade; nor an ionosonde's noise, which
is there all the time. A great storm can make one, so a jump alone proves nothing.
"""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import LONGEST_STEP
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.stations.blocks import USUAL_DAYS, Blocks, usual_and_scatter

NEVER = 2**40  # [s]
SMALLEST_JUMP = 3.0  # [TECU] also of a correction: sound series of one place differ by as much
SIGMAS = 4.0  # by which a difference must stand out from the scatter of earlier days
_HOLD = 6 * HOUR  # [s] for which the new level must last
WOBBLE = 0.4  # the share of a jump by which the level may move just before it, and while it holds


@dataclass(frozen=True)
class Jump:
    """A sudden change between two blocks."""

    block: int  # the first after it
    size: float  # [TECU] beyond the usual change
    has_held: bool
    known: Second  # when it had held for long enough, or had faded; NEVER if the series ends before either


def find_jumps(blocks: Blocks) -> list[Jump]:
    """Each change that looked like a jump when it came, in order of time, and whether it has held."""
    usual, scatter = usual_and_scatter(np.diff(blocks.on_earlier_days(blocks.time), axis=1, prepend=np.nan))
    changes = np.diff(blocks.value, prepend=np.nan) - usual  # [TECU] beyond what is usual at that time of day
    sizes = np.abs(changes)
    follows_gap = np.diff(blocks.time, prepend=0) > LONGEST_STEP
    is_large = sizes >= np.maximum(SMALLEST_JUMP, np.where(follows_gap, SIGMAS * scatter, 0))
    follows_calm = arrays.filled(arrays.window(sizes, -1, len(sizes))) <= WOBBLE * sizes
    jumps = []
    for block in np.flatnonzero(is_large & follows_calm).tolist():
        earlier = sizes[blocks.index_at(blocks.time[block] - USUAL_DAYS * DAY) : block]
        if sizes[block] >= SIGMAS * np.quantile(arrays.filled(earlier), 0.8):  # else the whole series is that rough
            jumps.append(_follow(blocks, changes, block))
    return jumps


def _follow(blocks: Blocks, changes: Array, block: int) -> Jump:
    """Follow a sudden change through the hours after it, until it has held or faded."""
    size = float(changes[block])
    last = blocks.index_at(blocks.time[block] + _HOLD)
    later = slice(block + 1, last + 1)
    has_moved = np.abs(np.cumsum(arrays.filled(changes[later]))) > WOBBLE * abs(size)
    if has_moved.any():
        return Jump(block, size, has_held=False, known=int(blocks.time[later][has_moved.argmax()]))
    if last == len(blocks):
        return Jump(block, size, has_held=False, known=NEVER)
    return Jump(block, size, has_held=True, known=int(blocks.time[last]))

"""Corrects a station whose program calibrates each UT day alone, so that its level jumps at midnight.

The evidence is in the clock: the ionosphere does not know when it is midnight UTC. Most such stations switch between a
right level and a wrong one. Others get a new offset every day. Only half of each day's offset is carried on from the
day before, because jumps are measured with an error, and their sum would drift.
"""

from itertools import pairwise

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import LONGEST_STEP
from tecforecast.core.times import DAY, Second
from tecforecast.stations.blocks import Blocks, usual_and_scatter
from tecforecast.stations.jumps import SMALLEST_JUMP, Jump
from tecforecast.stations.references import References

_MEMORY = 180 * DAY  # [s] in which jumps are counted
_FEWEST_JUMPS = 6  # at midnight; sound series with wild values have had 4 at one time of day
_LONGEST_PAUSE = 30 * DAY  # [s] without a jump at midnight, after which the program is taken to be mended
_USUAL_MIDNIGHTS = 30  # that show the usual change; in fewer, the jumps of one sign may be half


def daily_offsets(blocks: Blocks, jumps: list[Jump], restarts: Array, references: References) -> Array:
    """The offset [TECU] to take off each block, as it was known when its day began. NaN without evidence.

    restarts: the blocks at which a day begins again, as its first values have turned out to be frozen or filled.
    """
    offsets = np.full(len(blocks), np.nan, np.float32)
    day_starts = np.flatnonzero(np.diff(blocks.day)) + 1
    midnights = day_starts[blocks.time[day_starts] - blocks.time[day_starts - 1] <= LONGEST_STEP]
    midnights = np.setdiff1d(midnights, restarts)
    held = [jump for jump in jumps if jump.has_held]
    at_midnight = [jump for jump in held if jump.block in midnights]
    if len(at_midnight) < _FEWEST_JUMPS:
        return offsets

    changes = np.full(len(blocks), np.nan)
    changes[midnights] = blocks.value[midnights] - blocks.value[midnights - 1]
    for first, end in pairwise([*np.union1d(day_starts, restarts).tolist(), len(blocks)]):
        now = int(blocks.time[first])
        evidence = _evidence(at_midnight, held, now)
        if not evidence:
            continue
        earlier = changes[midnights[(blocks.time[midnights] > now - _MEMORY) & (midnights < first)]]
        usual_change = np.median(earlier[-_USUAL_MIDNIGHTS:])
        seamless = offsets[first - 1] + changes[first] - usual_change  # the offset that leaves no jump; NaN after a gap
        spacing = float(np.median([abs(jump.size) for jump in evidence]))
        if _has_two_levels(np.abs(earlier - usual_change), spacing):
            wrong_level = spacing if _is_lower_level_right(blocks, evidence, references.maps) else -spacing
            offsets[first:end] = _offset_of_two_levels(blocks, first, evidence, seamless, wrong_level)
        else:
            offsets[first:end] = seamless / 2 if abs(seamless / 2) >= SMALLEST_JUMP else 0.0
    return offsets


def _evidence(at_midnight: list[Jump], at_any_time: list[Jump], now: Second) -> list[Jump]:
    """The last jumps at midnight, if they still recur, and far more often than at all other times together."""
    recent = [jump for jump in at_midnight if now - _MEMORY < jump.known <= now]
    elsewhere = sum(now - _MEMORY < jump.known <= now for jump in at_any_time) - len(recent)
    if len(recent) < _FEWEST_JUMPS + 2 * elsewhere or now - recent[-1].known > _LONGEST_PAUSE:
        return []
    return recent[-_FEWEST_JUMPS:]


def _has_two_levels(changes: Array, spacing: float) -> bool:
    """Whether the sizes [TECU] of the changes at midnight crowd at 0 and at the spacing of two levels.

    With a new offset every day they lie anywhere, on average a quarter of that spacing from the nearer of the two.
    """
    usual_spacing = arrays.median(changes[None, changes > spacing / 2], axis=1)[0]  # it changes with the season
    return bool(np.median(np.minimum(changes, np.abs(changes - usual_spacing))) < usual_spacing / 5)


def _is_lower_level_right(blocks: Blocks, jumps: list[Jump], maps: Blocks) -> bool:
    """Whether the lower of two levels is nearer to the maps. Without maps it is right, as in the Greek network."""
    middles = []  # [TECU] by which the middle between the two levels exceeds the maps
    for jump in jumps:
        after = maps.between(blocks.time[jump.block], jump.known)
        middles += (blocks.at(after.time) - after.value - jump.size / 2).tolist()
    return not arrays.median(np.array([middles]), axis=1)[0] < 0


def _offset_of_two_levels(blocks: Blocks, first: int, jumps: list[Jump], seamless: float, wrong_level: float) -> float:
    """The offset [TECU] of the day that begins with block `first`: 0 if it is on the right level.

    Two things tell its level: the jump with which it began, and how it compares with days on the right level.
    A storm misleads only the second, and an earlier mistake only the first.
    """
    day_after = np.array([blocks.day[jump.block] for jump in jumps])
    led_to_wrong_level = np.array([jump.size * wrong_level > 0 for jump in jumps])
    right_days = np.where(led_to_wrong_level, day_after - 1, day_after)
    known = blocks[: first + 1]
    normal, scatter = usual_and_scatter(known.at(right_days * DAY + blocks.time[first] % DAY)[:, None])
    residual = blocks.value[first] - normal[0]
    if not -0.5 < seamless / wrong_level < 1.5:  # after a gap or a wild value
        estimate = residual
    elif 3 * scatter[0] < abs(wrong_level):
        estimate = (seamless + residual) / 2
    else:  # the weather hides the two levels, as where midnight UTC is in the daytime
        estimate = seamless
    if not estimate / wrong_level > 0.5:
        return 0.0
    is_seamless_on_that_level = abs(seamless / wrong_level - 1) < 0.5
    return (seamless + wrong_level) / 2 if is_seamless_on_that_level else wrong_level

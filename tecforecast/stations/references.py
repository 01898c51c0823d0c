"""Compares a jump with the centres' maps, or else with neighbours. If they show none of it, it is the receiver's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Rows
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.stations.blocks import USUAL_DAYS, Blocks
from tecforecast.stations.checked import Evidence
from tecforecast.stations.jumps import NEVER, SIGMAS, SMALLEST_JUMP, WOBBLE, Jump, find_jumps

NEIGHBOURHOOD = 500  # [km] within which stations see much the same ionosphere
_FEWEST_NEIGHBOURS = 3  # so that their median is not moved by a fault of one
_FEWEST_VALUES = 3
_WITHOUT_REFERENCE = 7 * DAY  # [s] for which a correction outlasts the newest map, as final maps come days late


@dataclass(frozen=True)
class References:
    """What a station can be compared with. Nothing is read unless its series has a jump."""

    read_maps: Callable[[], Rows]  # the centres' TEC at the station, which may be no rows
    read_neighbours: Callable[[Second, Second], list[Rows]]  # their samples from one time to another

    @cached_property
    def maps(self) -> Blocks:
        """The centres' TEC at the station."""
        rows = self.read_maps()
        return Blocks.of(rows.time, rows.value)

    def neighbours(self, first: Second, last: Second) -> Blocks:
        """The median of the neighbours' TEC on each hour of a period, from their samples of its last minutes."""
        hours = np.arange(first // HOUR + 1, last // HOUR + 1) * HOUR
        on_the_hour = [np.full(len(hours), np.nan)]
        for rows in filter(len, self.read_neighbours(first, last)):
            newest = rows.time.searchsorted(hours, "right") - 1
            is_recent = (newest >= 0) & (hours - rows.time[newest] <= HOUR // 4)
            on_the_hour.append(np.where(is_recent, rows.value[newest], np.nan))
        tec = arrays.median(np.array(on_the_hour), at_least=_FEWEST_NEIGHBOURS)
        return Blocks.of(hours[~np.isnan(tec)], tec[~np.isnan(tec)])


@dataclass(frozen=True)
class Verdict:
    """What a reference says of a station's level after a jump."""

    evidence: Evidence
    offset: float  # [TECU] to take off; 0 if the level is right
    end: Second = NEVER  # when the reference ceased to bear that offset out


def judge(blocks: Blocks, corrected: Blocks, jump: Jump, earlier: float, references: References) -> Verdict | None:
    """Judge a jump that has held, by what was known by then. None if neither maps nor neighbours can tell.

    corrected: the blocks, less what was taken off before the jump.
    earlier: the offset [TECU] that was being taken off when it came.
    """
    start = int(blocks.time[jump.block])
    tolerance = WOBBLE * abs(jump.size)
    for evidence, read in ((Evidence.MAPS, references.maps.between), (Evidence.NEIGHBOURS, references.neighbours)):
        reference = read(start - (USUAL_DAYS + 1) * DAY, jump.known)
        before = _excess(corrected, reference.between(-NEVER, blocks.time[jump.block - 1]))
        after = _excess(blocks, reference.between(start, NEVER))
        usual, scatter = before.normal(start, after.time)
        # Measured against the reference, and not from the jump, so that no offset is added to an earlier one.
        offset = _median(after.value - usual)
        if np.isnan(offset):
            continue
        if abs(offset) <= tolerance:
            # Neighbours that jump too may only share a program, so they prove nothing.
            return Verdict(evidence, 0.0) if evidence is Evidence.MAPS else None
        is_clear = abs(offset) >= max(SMALLEST_JUMP, SIGMAS * _median(scatter))
        is_further_away = abs(_median(after.value)) > abs(_median(usual))  # else it was wrong before the jump
        is_all_or_none = min(abs(offset - earlier - jump.size), abs(offset - earlier)) <= tolerance  # of the jump
        is_steady = not any(own.has_held for own in find_jumps(reference.between(-NEVER, start - 1)))
        if not (is_steady and is_clear and is_further_away and is_all_or_none):
            return None
        later = _excess(blocks, read(jump.known, int(blocks.time[-1])))
        return Verdict(
            evidence, offset, _end_of_evidence(later.less(_median(before.value)), offset, jump.known, blocks)
        )
    return None


def _end_of_evidence(disagreement: Blocks, offset: float, start: Second, blocks: Blocks) -> Second:
    """Check an offset [TECU] against each day's disagreement from `start` on, and give the time when it fails."""
    borne_out = start
    for moment in range(start + DAY, int(blocks.time[-1]) + 1, DAY):
        share_left = _median(disagreement.between(moment - DAY, moment).value) / offset
        if share_left > 0.5:
            borne_out = moment
        elif share_left <= 0.5 or moment - borne_out >= _WITHOUT_REFERENCE:
            return moment
    return NEVER


def _excess(blocks: Blocks, reference: Blocks) -> Blocks:
    """The station's TEC less the reference's [TECU], at each time of the reference that it has a value for."""
    excess = replace(reference, value=blocks.at(reference.time) - reference.value)
    return excess[~np.isnan(excess.value)]


def _median(values: Array) -> float:
    """The median, or NaN of too few values."""
    return float(arrays.median(values[None], axis=1, at_least=_FEWEST_VALUES)[0])

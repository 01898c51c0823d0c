"""Works out, jump by jump, the offset to take off a station's series.

Adding up the jumps would drift, since each is measured with an error. So every offset is tied to an anchor:

- to the centres' maps, where the archive has them;
- at a station that switches between two levels, to the lower one, which agrees with the maps in real data;
- otherwise to the station's first level: an offset that comes back near zero is zero.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.stations.blocks import Blocks, usual_and_scatter
from tecforecast.stations.jumps import SMALLEST_STEP, Cause, Jump

_UNCERTAIN_FOR = 7 * DAY  # [s] by then the normal, a median of ten days, is on the new level
_NEAR_ZERO_SHARE = 0.4  # of an offset: what is left of it after a step back is the two steps' error
_STEPS_RECALLED = 5
_FREQUENT_STEPS_WITHIN = 60 * DAY  # [s] with that many steps in this time, a station's errors would add up
_STEPS_TO_SWITCH = 3  # up and down in turn, to show that a station has two levels
_MOST_DROPPED = 1.5  # [TECU] of the old offset at each of such frequent steps
_SWITCH_SHARE = 0.4  # of the spacing of the two levels, from which a jump is a switch
_KEPT_SHARE = 0.5  # of a day's own offset: a jump also holds the program's errors at the ends of both days
_SWITCH_MEMORY = 180 * DAY  # [s]
_DAILY_FADING = 0.95  # of a large step is kept each day, where every day has its own offset anyway
_STEP_SIGMAS = 4.5  # of the daily jumps, beyond which one is a step of its own
_MAP_MEMORY = 3 * DAY  # [s]
_FEWEST_MAPS = 4
_SHIFT_IN_A_GAP = 5.0  # [TECU] the least that is taken for a step
_SHIFT_SIGMAS = 4.0  # of the day-to-day scatter at that time of day
_NOISY_SHARE = 0.06  # of TEC: a series whose changes scatter more is too noisy to show a step across a gap

# A new offset every day.
_MIDNIGHTS_JUDGED = 120
_FEWEST_MIDNIGHTS = 12
_SMALLEST_DAILY_SCATTER = 1.5  # [TECU] of the jumps, from which they are worth taking off
_MIDNIGHT_FACTOR = 2.5  # by which they must exceed the changes just before midnight
_ONE_KIND_RATIO = 5.0  # the large jumps over the small ones: 3.3 for a normal distribution, and about 9 with two levels


@dataclass(frozen=True)
class Step:
    """A change of the offset that is taken off, from one block on."""

    block: int
    known: Second
    offset: float  # [TECU]
    size: float  # [TECU] of the jump, as it is reported


@dataclass(frozen=True)
class UnmeasuredStep:
    """A likely step that could not be measured. Until `end` the level may be off from that of the days before."""

    block: int
    known: Second
    end: Second
    size: float  # [TECU] signed


@dataclass
class Levels:
    """The steps in a station's level: those that are taken off, and those that could not be measured."""

    steps: list[Step] = field(default_factory=list)
    unmeasured: list[UnmeasuredStep] = field(default_factory=list)


def follow_levels(blocks: Blocks, jumps: list[Jump], maps: Callable[[], Blocks | None]) -> Levels:
    """The offsets of a series, each from the jumps and the maps up to its own time.

    maps: gives the centres' TEC at the station. It is called only if the station has a step.
    """
    tracker = _OffsetTracker(blocks, maps)
    for jump in jumps:
        if jump.cause is Cause.GAP:
            tracker.after_gap(jump)
        elif jump.cause is Cause.MIDNIGHT:
            tracker.at_midnight(jump)
        elif jump.is_step:
            tracker.take_off(jump, jump.size, is_step=True)
    return tracker.levels


def _robust_std(changes: list[float]) -> float:
    """A robust standard deviation [TECU]: two thirds of the changes lie within one on either side."""
    ordered = sorted(changes[-_MIDNIGHTS_JUDGED:])
    return (ordered[-1 - len(ordered) // 6] - ordered[len(ordered) // 6]) / 2


class _Midnights:
    """A station's jumps at midnight so far, which show how its program calibrates each day."""

    def __init__(self) -> None:
        self._jumps: list[float] = []
        self._changes_before: list[float] = []

    def add(self, jump: float, change_before: float) -> None:
        """Note a midnight's jump [TECU], and the change beyond the usual [TECU] in the sample before it."""
        if not np.isnan(change_before):  # else the usual course is not yet known, or is too steep
            self._jumps.append(jump)
            self._changes_before.append(change_before)

    @property
    def usual_jump(self) -> float:
        """The jump [TECU] that comes every night: the program's error at the ends of a day, and no change of level."""
        recent = sorted(self._jumps[-_MIDNIGHTS_JUDGED // 4 :])
        return recent[len(recent) // 2] if len(recent) >= _FEWEST_MIDNIGHTS else 0.0

    @property
    def daily_scatter(self) -> float:
        """The scatter [TECU] of the jumps if each day has its own offset; else 0, as with rare steps or two levels."""
        if len(self._jumps) < _FEWEST_MIDNIGHTS:
            return 0.0
        scatter = _robust_std(self._jumps)
        if scatter < max(_SMALLEST_DAILY_SCATTER, _MIDNIGHT_FACTOR * _robust_std(self._changes_before)):
            return 0.0
        sizes = np.sort(np.abs(self._jumps[-_MIDNIGHTS_JUDGED:]))
        large = sizes[len(sizes) * 85 // 100]
        small = sizes[len(sizes) // 3]
        is_of_one_kind = large < _ONE_KIND_RATIO * small
        return scatter if is_of_one_kind else 0.0


class _OffsetTracker:
    """Goes through a station's jumps in order of time, and keeps the offset that holds after each."""

    def __init__(self, blocks: Blocks, maps: Callable[[], Blocks | None]) -> None:
        self.levels = Levels()
        self._blocks = blocks
        self._load_maps = maps
        self._corrected = blocks.value.copy()  # up to block `_corrected_until`
        self._corrected_until = 0
        self._offset = 0.0
        self._centre = 0.0  # of the present level, about which the offset moves from day to day
        self._level_start = 0  # the block at which the level last changed
        self._measured_steps: list[tuple[Second, float]] = []  # the time and size of each
        self._has_two_levels = False
        self._midnights = _Midnights()
        self._daily_scatter = 0.0  # [TECU] as it was at the last midnight
        self._bias: float | None = None  # [TECU] of the right level against the maps

    @cached_property
    def _maps(self) -> Blocks | None:
        return self._load_maps()

    def at_midnight(self, jump: Jump) -> None:
        """Treat a midnight's jump as a step, as a switch between two levels, as a day's own offset, or as nothing."""
        size = jump.size
        self._daily_scatter = self._midnights.daily_scatter
        self._midnights.add(size, jump.change_before)
        least_step = _STEP_SIGMAS * self._daily_scatter
        if self._spacing(jump) < least_step:  # what looked like two levels was the daily scatter
            self._has_two_levels = False
        if abs(self._centre) < least_step:
            self._centre = 0.0
        elif self._daily_scatter:
            self._centre *= _DAILY_FADING
        spacing = self._spacing(jump)
        if spacing:
            is_step = abs(size) > max(_SWITCH_SHARE * spacing, SMALLEST_STEP)
        else:
            is_step = jump.is_step and abs(size) >= least_step
        if is_step:
            self.take_off(jump, size, is_step=True)
            return
        # A switch may have been missed. Without maps the normal shows that, and best by night.
        if spacing and not self._is_level_uncertain(jump) and self._offset_by_maps(jump) is None:
            departure, scatter = self._departure(jump.block)
            other_level = -spacing if self._centre else spacing
            is_on_other_level = abs(departure - other_level) < _SWITCH_SHARE * spacing
            if is_on_other_level and abs(departure) > _SHIFT_SIGMAS * scatter:
                self.take_off(jump, departure, is_step=True, is_measured=False)
                return
        if spacing or self._daily_scatter:
            self.take_off(jump, size - self._midnights.usual_jump, is_step=False)
        elif self._offset:
            by_maps = self._offset_by_maps(jump) if self._centre else None
            self._set_offset(jump, self._centre if by_maps is None else by_maps, size=0.0)

    def after_gap(self, jump: Jump) -> None:
        """Look for a step inside a gap. It has no jump to be measured by, so the level is compared with the normal."""
        spacing = self._spacing(jump)
        if not spacing and jump.scatter > _NOISY_SHARE * self._blocks.value[jump.before]:
            return
        shift, scatter = self._shift_from_normal(jump)
        if spacing:
            passed_midnight = self._blocks.time[jump.block] // DAY > self._blocks.time[jump.before] // DAY
            if passed_midnight and abs(shift) > spacing / 2:
                self.take_off(jump, shift, is_step=True, is_measured=False)
            elif passed_midnight and np.isnan(shift):
                self._note_unmeasured_step(jump, spacing)
        elif abs(shift) >= max(_SHIFT_IN_A_GAP, _SHIFT_SIGMAS * scatter):
            against_maps = self._shift_against_maps(jump)
            if np.isnan(against_maps):
                self._note_unmeasured_step(jump, shift)
            elif abs(against_maps) >= max(_SHIFT_IN_A_GAP, abs(shift) / 2):  # else the maps show the storm too
                self.take_off(jump, against_maps, is_step=True)

    def take_off(self, jump: Jump, size: float, is_step: bool, is_measured: bool = True) -> None:
        """Set the offset after a jump of `size` [TECU], tied to the maps or else to the centre of its level.

        is_step: false for the small change of a day's own offset.
        is_measured: false if the size comes from the normal, and not from a jump.
        """
        if is_step and self._undoes_unmeasured_step(jump, size):
            return
        if is_step and is_measured:
            self._note_measured_step(jump, size)
        continued = self._offset + size  # the offset that leaves no jump
        by_maps = self._offset_by_maps(jump)
        if by_maps is not None and is_measured:
            offset = by_maps + size
            self._centre = offset if abs(offset) >= SMALLEST_STEP else 0.0
        else:
            offset = self._anchored_offset(jump, continued, size if is_step else 0.0)
        self._set_offset(jump, offset, size)
        self._level_start = jump.block

        # The anchor may have moved the whole series, away from the normal that the days before have set.
        moved = continued - offset
        if abs(moved) > _SHIFT_IN_A_GAP:
            departure, _ = self._departure(jump.block)
            is_near_normal = departure / moved < 0.5  # false without a normal
            if not is_near_normal:
                self._note_unmeasured_step(jump, moved)

    def _anchored_offset(self, jump: Jump, continued: float, step: float) -> float:
        """The offset without maps: between the one that leaves no jump and the centre of its level."""
        spacing = self._spacing(jump)
        if spacing:
            is_raised = step > 0 or (step == 0 and self._centre > 0)
            self._centre = spacing if is_raised else 0.0
        elif step:
            is_back = abs(continued) < _NEAR_ZERO_SHARE * abs(self._centre)
            steps_are_frequent = len(self._sizes_within(jump, _FREQUENT_STEPS_WITHIN)) == _STEPS_RECALLED
            self._centre = 0.0 if is_back else continued
            if steps_are_frequent and not is_back:  # a part of the old offset is dropped at each step
                self._centre -= np.clip(_KEPT_SHARE * self._offset, -_MOST_DROPPED, _MOST_DROPPED)
        if spacing:
            is_far = abs(continued - self._centre) > max(_SHIFT_IN_A_GAP, spacing / 2)
            has_daily_offset = not is_far
        else:
            has_daily_offset = self._daily_scatter != 0
        if has_daily_offset:
            return self._centre + _KEPT_SHARE * (continued - self._centre)
        return self._centre

    def _set_offset(self, jump: Jump, offset: float, size: float) -> None:
        self._correct_until(jump.block)
        self._offset = offset
        self.levels.steps.append(Step(jump.block, jump.known, offset, size))

    def _correct_until(self, block: int) -> None:
        self._corrected[self._corrected_until : block] -= self._offset
        self._corrected_until = max(block, self._corrected_until)

    def _note_measured_step(self, jump: Jump, size: float) -> None:
        self._measured_steps.append((jump.known, size))
        last = self._sizes_within(jump, _SWITCH_MEMORY)[-_STEPS_TO_SWITCH:]
        is_in_turn = all(-2 <= earlier / later <= -0.5 for earlier, later in pairwise(last))
        self._has_two_levels = len(last) == _STEPS_TO_SWITCH and (is_in_turn or self._has_two_levels)

    def _sizes_within(self, jump: Jump, seconds: int) -> list[float]:
        """The sizes [TECU] of the last few steps, if they are that recent."""
        return [size for moment, size in self._measured_steps[-_STEPS_RECALLED:] if jump.known - moment <= seconds]

    def _spacing(self, jump: Jump) -> float:
        """The distance [TECU] between the two levels of a station that switches between two; else 0."""
        recent = self._sizes_within(jump, _SWITCH_MEMORY)
        return float(np.median(np.abs(recent))) if self._has_two_levels and recent else 0.0

    def _is_level_uncertain(self, jump: Jump) -> bool:
        return bool(self.levels.unmeasured) and jump.known < self.levels.unmeasured[-1].end

    def _departure(self, block: int) -> tuple[float, float]:
        """The departure [TECU] of one corrected value from its median on the days before, and the scatter of those."""
        self._correct_until(block)
        moment = self._blocks.time[block]
        recent = slice(int(self._blocks.time.searchsorted(moment - 11 * DAY)), block + 1)
        earlier = self._blocks[recent].on_earlier_days(np.array([moment]), self._corrected[recent])
        normal, scatter = usual_and_scatter(earlier)
        is_corrected = block < self._corrected_until
        value = self._corrected[block] if is_corrected else self._blocks.value[block] - self._offset
        return float(value - normal[0]), float(scatter[0])

    def _shift_from_normal(self, jump: Jump) -> tuple[float, float]:
        """The change [TECU] of the departure from normal across a gap, and the day-to-day scatter."""
        shift, scatter = self._departure(jump.block)
        if self._blocks.time[jump.block] - self._blocks.time[jump.before] <= 6 * HOUR:  # a departure lasts that long
            departure_before, _ = self._departure(jump.before)
            shift -= float(np.nan_to_num(departure_before))
        return shift, scatter

    def _note_unmeasured_step(self, jump: Jump, size: float) -> None:
        """Mark the level as uncertain for a week, or until TEC is back at its normal, which shows a storm after all."""
        time = self._blocks.time
        block = jump.block
        end = int(time[block]) + _UNCERTAIN_FOR
        self._correct_until(block)
        before = slice(int(time.searchsorted(time[block] - 11 * DAY)), block)
        after = slice(block, int(time.searchsorted(end)))
        if not self._measured_steps and before.stop > before.start:
            same_time_of_day = time[block] + (time[after] - time[block]) % DAY
            normal, _ = usual_and_scatter(
                self._blocks[before].on_earlier_days(same_time_of_day, self._corrected[before])
            )
            is_back = (self._blocks.value[after] - self._offset - normal) / size < 0.2
            if is_back.any():
                end = int(time[after][is_back.argmax()])
        self.levels.unmeasured.append(UnmeasuredStep(block, jump.known, end, size))

    def _undoes_unmeasured_step(self, jump: Jump, size: float) -> bool:
        """Whether this step takes back one that could not be measured, and so needs no offset."""
        if not self.levels.unmeasured or self._measured_steps:
            return False
        last = self.levels.unmeasured[-1]
        began = self._blocks.time[last.block]
        return bool(jump.known - began < _UNCERTAIN_FOR and abs(size + last.size) < _NEAR_ZERO_SHARE * abs(last.size))

    def _excess_over_maps(self, jump: Jump) -> Array:
        """The station's uncorrected TEC less the maps' [TECU], at each recent map on the level before a jump."""
        last = int(self._blocks.time[jump.before])
        first = max(int(self._blocks.time[self._level_start]), last - _MAP_MEMORY)
        if self._maps is None or last < first:
            return np.empty(0)
        maps = self._maps.between(first, last)
        difference = self._blocks.between(first, last).at(maps.time) - maps.value
        return difference[~np.isnan(difference)]

    def _offset_by_maps(self, jump: Jump) -> float | None:
        """The offset of the level before a jump, as the maps measure it; None without enough maps."""
        differences = self._excess_over_maps(jump)
        if len(differences) < _FEWEST_MAPS:
            return None
        difference = float(np.median(differences))
        if self._bias is None:
            self._bias = difference - self._offset
        if abs(difference) < abs(self._bias) - SMALLEST_STEP:  # this level is the right one, and the first was not
            self._bias = difference
        return difference - self._bias

    def _shift_against_maps(self, jump: Jump) -> float:
        """The amount [TECU] by which the station has moved against the maps across a gap; NaN without them."""
        moment = int(self._blocks.time[jump.block])
        before = self._excess_over_maps(jump)
        if self._maps is None or len(before) < _FEWEST_MAPS:
            return np.nan
        newest = int(self._maps.time.searchsorted(moment, "right")) - 1
        if moment - self._maps.time[newest] > HOUR:
            return np.nan
        return float(self._blocks.value[jump.block] - self._maps.value[newest] - np.median(before))

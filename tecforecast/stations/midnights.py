"""What a station's jumps at midnight say of the program that calibrates it."""

import numpy as np

_JUDGED = 120  # midnights
_FEWEST = 12
_SMALLEST_SCATTER = 1.5  # [TECU] of the jumps, from which they are worth taking off
_TIMES_THE_HOUR_BEFORE = 2.5  # by which they must exceed the changes just before midnight
_ONE_KIND = 5.0  # the large jumps over the small ones: 3.3 for a normal distribution, and about 9 with two levels


def _scatter(changes: list[float]) -> float:
    """[TECU] a robust standard deviation: two thirds of the changes lie within one on either side."""
    ordered = sorted(changes[-_JUDGED:])
    return (ordered[-1 - len(ordered) // 6] - ordered[len(ordered) // 6]) / 2


class Midnights:
    """The jumps at a station's midnights so far."""

    def __init__(self) -> None:
        self._jumps: list[float] = []
        self._changes_before: list[float] = []

    def add(self, jump: float, change_before: float) -> None:
        if not np.isnan(change_before):  # in the first days the usual course is not known
            self._jumps.append(jump)
            self._changes_before.append(change_before)

    @property
    def usual_jump(self) -> float:
        """[TECU] that comes every night. It is the program's error at the ends of a day, and no change of level."""
        recent = sorted(self._jumps[-_JUDGED // 4 :])
        return recent[len(recent) // 2] if len(recent) >= _FEWEST else 0.0

    @property
    def daily_scatter(self) -> float:
        """[TECU] of the jumps, if each day has an offset of its own; else 0, as with rare steps or two levels."""
        if len(self._jumps) < _FEWEST:
            return 0.0
        scatter = _scatter(self._jumps)
        if scatter < max(_SMALLEST_SCATTER, _TIMES_THE_HOUR_BEFORE * _scatter(self._changes_before)):
            return 0.0
        sizes = np.sort(np.abs(self._jumps[-_JUDGED:]))
        is_of_one_kind = sizes[len(sizes) * 85 // 100] < _ONE_KIND * sizes[len(sizes) // 3]
        return scatter if is_of_one_kind else 0.0

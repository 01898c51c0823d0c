"""The storm status of one hour at a place or in a region, and the one definition of where a storm begins and ends.

The headline, the lamps, the list of storms, the verification, the alerts and the health check all read these.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tecforecast.core import regions
from tecforecast.core.arrays import Array
from tecforecast.core.scales import STORM
from tecforecast.core.times import Hour

CALM_HOURS = 12  # a storm ends after so long measured below its level; a night often hides one
LOST_AFTER_HOURS = 48  # a storm that is not seen for so long has ended, even if no calm was measured
_LONGEST_GAP = 3  # [h] of unknown level inside a calm; a longer gap could hide a storm
_HOURS_TO_CALL_A_DAY = 18  # so many hours must be known to give a day a level below storm


class Reason(StrEnum):
    """Why a level is unknown, or rests on less than it should."""

    OLD_DATA = "old data"
    MISSING_DATA = "missing data"
    UNCALIBRATED = "uncalibrated"
    TOO_FEW_HOURS = "too few hours"
    EXPIRED = "expired"
    NO_FORECAST = "no forecast"


@dataclass(frozen=True)
class Extent:
    """Where a disturbance lies, and how large it is there."""

    nodes: Array  # a mask of the locations that make the region's value
    sign: int  # 1 above normal, -1 below, 0 both
    percent: float  # the typical departure from normal at those of the main sign, signed
    region: Array | None = None

    @property
    def where(self) -> str:
        return regions.where(self.nodes, self.region)


@dataclass(frozen=True)
class Status:
    """The storm level of one hour, measured or forecast.

    An unknown level always has a reason. A storm may have one too: it then shows in the sound part of the data alone.
    """

    hour: Hour
    level: int | None  # 0 to 3; None if it is not known
    reason: Reason | None = None
    size: float = np.nan  # [spreads] that the place, or a quarter of the region, reaches
    extent: Extent | None = None  # None unless it is at least unsettled

    @property
    def is_known(self) -> bool:
        return self.level is not None

    @property
    def sign(self) -> int | None:
        return self.extent.sign if self.extent else None

    def reaches(self, level: int) -> bool:
        """Whether the level is known and at least `level`."""
        return self.level is not None and self.level >= level


def levels_of(statuses: Sequence[Status]) -> Array:
    """The levels as numbers, with NaN for an unknown one."""
    return np.array([status.level for status in statuses], dtype=float)


def level_of_day(levels: Array) -> float:
    """The highest of a day's levels; NaN if too few hours are known, unless they hold a storm."""
    highest = float(np.fmax.reduce(levels, initial=np.nan))
    known_hours = (~np.isnan(levels)).sum()
    if highest >= STORM or known_hours >= _HOURS_TO_CALL_A_DAY:
        return highest
    return np.nan


@dataclass(frozen=True)
class Calm:
    """A run of measured hours below a level."""

    first: Hour
    last: Hour

    @property
    def ends_a_storm(self) -> bool:
        return self.last - self.first >= CALM_HOURS


def _extend_calm(calm: Calm | None, hour: Hour) -> Calm:
    """The calm with one more measured hour. After too long a gap, a new calm begins."""
    if calm is None or hour - calm.last - 1 > _LONGEST_GAP:
        return Calm(hour, hour)
    return Calm(calm.first, hour)


def latest_calm(statuses: Sequence[Status], level: int) -> Calm | None:
    """The run below `level` that ends at the newest known hour; None if that hour reaches the level."""
    calm = None
    for status in statuses:
        if status.reaches(level):
            calm = None
        elif status.is_known:
            calm = _extend_calm(calm, status.hour)
    return calm


def find_storms(statuses: Sequence[Status], level: int = STORM) -> list[list[Status]]:
    """The storms in hourly statuses, each as its hours that reach `level`.

    A storm ends with a measured calm of CALM_HOURS, or when it has not been seen for LOST_AFTER_HOURS.
    """
    storms: list[list[Status]] = []
    calm = None
    has_ended = True
    for status in statuses:
        if status.reaches(level):
            if has_ended or status.hour - storms[-1][-1].hour > LOST_AFTER_HOURS:
                storms.append([])
            storms[-1].append(status)
            calm = None
            has_ended = False
        elif status.is_known:
            calm = _extend_calm(calm, status.hour)
            has_ended = has_ended or calm.ends_a_storm
    return storms

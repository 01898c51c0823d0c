"""What GNSS files hold, reduced to what TEC needs: a receiver's observations, and the satellites' orbits.

Times here are GPS time, written as seconds since 1970. GPS time leads UTC by 18 s since 2017, so an observation
was made a little before the UTC time of the same number.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Day, Second

SYSTEMS = {"G": "GPS", "E": "Galileo"}
# A satellite is stored as its place in this list, so new ones go at its end.
SATELLITES = (*(f"G{number:02}" for number in range(1, 33)), *(f"E{number:02}" for number in range(1, 37)))
SAMPLE_STEP = 30  # [s] faster observations are thinned to this
TEC_STEP = 300  # [s] between values of vertical TEC
STEPS_A_DAY = DAY // TEC_STEP


def system_of(satellites: Array) -> Array:
    """The letter of each satellite's system: "G" or "E"."""
    return np.array([name[0] for name in SATELLITES])[satellites]


def signals_number(first: str, second: str) -> int:
    """The number under which a pair of signals is stored: the four letters of their RINEX codes, as in "1C", "2W"."""
    return int.from_bytes((first + second).encode("ascii"))


def signals_name(number: int) -> str:
    """The name of a stored pair of signals, such as "1C+2W"."""
    letters = int(number).to_bytes(4).decode("ascii")
    return f"{letters[:2]}+{letters[2:]}"


@dataclass(frozen=True)
class Samples:
    """A receiver's dual-frequency observations as parallel arrays, with one row for each time and satellite."""

    time: Array  # [s]
    satellite: Array  # index into SATELLITES
    signals: Array  # see `signals_number`
    equipment: Array  # a checksum of the receiver's and the antenna's description
    code_tec: Array  # slant TEC from the codes [TECU]: noisy, and with the instruments' biases
    phase_tec: Array  # slant TEC from the phases [TECU]: smooth, and with an unknown constant
    wide_lane: Array  # the Melbourne-Wübbena combination [cycles], which only a cycle slip changes

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Merge parts into one table, sorted by satellite and time, with one epoch in each SAMPLE_STEP.

        Where parts overlap, the choice of signals does not depend on their order. Of equal signals the later wins.
        """
        samples = cls(*map(np.concatenate, zip(*(vars(part).values() for part in reversed(parts)), strict=True)))
        epochs = np.unique(samples.time)
        _, first_in_step = np.unique(epochs // SAMPLE_STEP, return_index=True)
        if len(first_in_step) < len(epochs):
            samples = samples[np.isin(samples.time, epochs[first_in_step])]
        samples = samples[np.lexsort((samples.signals, samples.time, samples.satellite))]
        is_first = np.ones(len(samples), dtype=bool)
        is_first[1:] = (np.diff(samples.time) != 0) | (np.diff(samples.satellite) != 0)
        return samples[is_first]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Array) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    def by_day(self) -> dict[Day, Self]:
        """The samples of each day that has any."""
        days = self.time // DAY
        return {day: self[days == day] for day in np.unique(days).tolist()}


@dataclass(frozen=True)
class Observations:
    """What one observation file holds."""

    station: Place  # its code is the receiver's own, and its name may be the user's
    samples: Samples


@dataclass(frozen=True)
class Tracks:
    """Each satellite's vertical TEC at its pierce point, as parallel arrays."""

    time: Array  # [s]
    satellite: Array  # index into SATELLITES
    tec: Array  # [TECU]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The parts, one after another."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def between(self, start: Second, end: Second) -> Self:
        """The values from `start` to `end` inclusive."""
        inside = (self.time >= start) & (self.time <= end)
        return type(self)(self.time[inside], self.satellite[inside], self.tec[inside])


@dataclass(frozen=True)
class OrbitDay:
    """Where the satellites are at each TEC_STEP of a day."""

    position: Array  # steps x SATELLITES x 3 [km], Earth-fixed; NaN without an orbit, or while unhealthy
    age: Array  # steps x SATELLITES [s] from the nearest orbit data; 0 within a precise orbit, infinite without any

    @classmethod
    def empty(cls) -> Self:
        """A day without any orbit."""
        shape = (STEPS_A_DAY, len(SATELLITES))
        return cls(np.full((*shape, 3), np.nan, dtype=np.float32), np.full(shape, np.inf, dtype=np.float32))

    @property
    def is_covered(self) -> bool:
        """Whether there are orbits of this day itself, and not only of the days beside it."""
        return bool((self.age.min(1) <= 2 * HOUR).mean() > 0.5)

    def merged(self, other: Self) -> Self:
        """The better orbit of the two at each step. The result does not depend on which is which."""
        position = np.minimum(self.position, other.position)  # for equal ages; NaN wins, so a warning is heeded
        position[self.age < other.age] = self.position[self.age < other.age]
        position[other.age < self.age] = other.position[other.age < self.age]
        return type(self)(position, np.minimum(self.age, other.age))


@dataclass(frozen=True)
class Orbits:
    """What one file of orbits holds."""

    title: str  # such as "Broadcast orbits"
    days: dict[Day, OrbitDay]
    first: int  # [s] of the file's own data; the tables reach further
    last: int

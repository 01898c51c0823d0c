"""What GNSS files hold, reduced to what TEC needs: a receiver's observations, the orbits, and published biases.

Times here are GPS time, written as seconds since 1970. GPS time leads UTC by 18 s since 2017, so an observation
was made a little before the UTC time of the same number.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Day, Second

SYSTEMS = {"G": "GPS", "E": "Galileo"}
# A satellite is stored as its place in this list, so new ones go at its end.
SATELLITES = (*(f"G{number:02}" for number in range(1, 33)), *(f"E{number:02}" for number in range(1, 37)))
SAMPLE_STEP = 30  # [s] faster observations are thinned to this
TEC_STEP = 300  # [s] between values of vertical TEC
RANGE_STEP = 900  # [s] between the stored ranges. They only check the position, and compress badly
STEPS_A_DAY = DAY // TEC_STEP
# The codes that a satellite's broadcast delays are of: GPS's TGD, and Galileo's two BGD.
BROADCAST_PAIRS = {"G": [("1W", "2W")], "E": [("1X", "5X"), ("1X", "7X")]}
BIAS_REACH = 40  # [days] for which a published bias serves, so that a month's file lasts until the next has come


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


def _concatenated_columns(tables: Sequence[object]) -> dict[str, Array]:
    """The columns of several tables of one class, by name, with each table's rows after those of the one before."""
    return {name: np.concatenate([getattr(table, name) for table in tables]) for name in vars(tables[0])}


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
    code_range: Array  # [km] from the first code, in the first minutes of each RANGE_STEP; else 0

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Merge parts into one table, sorted by satellite and time, with one epoch in each SAMPLE_STEP.

        Where parts overlap, the choice of signals does not depend on their order. Of equal signals the later wins.
        """
        samples = cls(**_concatenated_columns(parts[::-1]))
        epochs = np.unique(samples.time)
        _, first_in_step = np.unique(epochs // SAMPLE_STEP, return_index=True)
        if len(first_in_step) < len(epochs):
            samples = samples[np.isin(samples.time, epochs[first_in_step])]
        keys = samples._keys
        order = np.lexsort((samples.signals, keys))
        is_first = np.ones(len(samples), dtype=bool)
        is_first[1:] = np.diff(keys[order]) != 0
        return samples[order[is_first]]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Array) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @property
    def first_equipment(self) -> int:
        """The equipment of the earliest sample."""
        return int(self.equipment[self.time.argmin()])

    def first_change(self, earlier: Self, start: Second) -> Second | None:
        """The time of the first sample from `start` on that an earlier table lacks or has otherwise, if any.

        Both tables must be sorted as `joined` leaves them.
        """
        later = self[self.time >= start]
        earlier = earlier[earlier.time >= start]
        if not len(earlier):
            return int(later.time.min()) if len(later) else None
        counterparts = earlier[np.minimum(earlier._keys.searchsorted(later._keys), len(earlier) - 1)]
        is_new = np.zeros(len(later), dtype=bool)
        for name, column in vars(later).items():
            is_new |= column != getattr(counterparts, name)
        return int(later.time[is_new].min()) if is_new.any() else None

    @property
    def _keys(self) -> Array:
        return times.sort_key(self.satellite.astype(np.int64), self.time)

    def by_day(self) -> dict[Day, Self]:
        """The samples of each day that has any."""
        days = self.time // DAY
        return {day: self[days == day] for day in np.unique(days).tolist()}


@dataclass(frozen=True)
class Observations:
    """What one observation file holds."""

    station: Place  # its code is the receiver's own, and its name may be the user's
    samples: Samples
    header: Place | None = None  # the station as the file places it, if the user has typed a position

    def as_in_header(self) -> Self:
        """The same, at the file's own position. A typed one cannot be meant for each of several receivers."""
        return replace(self, station=self.header or self.station, header=None)


@dataclass(frozen=True)
class Tracks:
    """Each satellite's vertical TEC at its pierce point, as parallel arrays."""

    time: Array  # [s]
    satellite: Array  # index into SATELLITES
    tec: Array  # [TECU]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The parts, one after another."""
        return cls(**_concatenated_columns(parts))

    def between(self, start: Second, end: Second) -> Self:
        """The values from `start` to `end` inclusive."""
        inside = (self.time >= start) & (self.time <= end)
        return type(self)(self.time[inside], self.satellite[inside], self.tec[inside])


@dataclass(frozen=True)
class OrbitDay:
    """Where the satellites are at each TEC_STEP of a day, and the delays that they had broadcast by then."""

    position: Array  # steps x SATELLITES x 3 [km], Earth-fixed; NaN without an orbit, or while unhealthy
    age: Array  # steps x SATELLITES [s] from the nearest orbit data; 0 within a precise orbit, infinite without any
    delay: Array  # steps x SATELLITES x BROADCAST_PAIRS [ns]; NaN if there is none
    delay_time: Array  # the same shape [s from midnight], of the ephemeris that it is from; -infinity without any

    @classmethod
    def empty(cls) -> Self:
        """A day without any orbit."""
        shape = (STEPS_A_DAY, len(SATELLITES))
        return cls(
            position=np.full((*shape, 3), np.nan, dtype=np.float32),
            age=np.full(shape, np.inf, dtype=np.float32),
            delay=np.full((*shape, 2), np.nan, dtype=np.float32),
            delay_time=np.full((*shape, 2), -np.inf, dtype=np.float32),
        )

    @property
    def is_covered(self) -> bool:
        """Whether there are orbits of this day itself, and not only of the days beside it."""
        return bool((self.age.min(1) <= 2 * HOUR).mean() > 0.5)

    def merged(self, other: Self) -> Self:
        """The better orbit and the newer delay at each step. The result does not depend on which is which."""
        position = np.minimum(self.position, other.position)  # for equal ages; NaN wins, so a warning is heeded
        position[self.age < other.age] = self.position[self.age < other.age]
        position[other.age < self.age] = other.position[other.age < self.age]
        delay = np.minimum(self.delay, other.delay)
        delay = np.where(self.delay_time > other.delay_time, self.delay, delay)
        delay = np.where(other.delay_time > self.delay_time, other.delay, delay)
        return type(self)(
            position, np.minimum(self.age, other.age), delay, np.maximum(self.delay_time, other.delay_time)
        )

    def first_difference(self, other: Self) -> int | None:
        """The first step at which the two would give another TEC, if there is one."""
        differs = (np.isfinite(self.age) != np.isfinite(other.age)).any(1)
        for own, others in ((self.position, other.position), (self.delay, other.delay)):
            differs |= ~np.isclose(own, others, rtol=0, atol=0, equal_nan=True).all((1, 2))
        return int(differs.argmax()) if differs.any() else None


@dataclass(frozen=True)
class Orbits:
    """What one file of orbits holds."""

    title: str  # such as "Broadcast orbits"
    days: dict[Day, OrbitDay]
    first: int  # [s] of the file's own data; the tables reach further
    last: int


@dataclass(frozen=True)
class PublishedBiases:
    """Differential code biases from an analysis centre, as parallel arrays."""

    owner: Array  # bytes: a satellite's name, or a system's letter and a receiver's code, such as GBRUX
    signals: Array  # see `signals_number`
    first_day: Array  # of the period that it was measured in
    last_day: Array
    value: Array  # [ns] the first code's bias less the second's
    error: Array  # [ns] as the centre states it

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Merge parts, in any order. Of two biases that end on the same day, that with the smaller error is kept."""
        if not parts:
            return cls(np.empty(0, "S5"), *np.empty((5, 0), np.int32))
        table = cls(**_concatenated_columns(parts))
        identity = (table.last_day, table.signals, table.owner)
        order = np.lexsort((table.value, table.first_day, table.error, *identity))
        is_first = np.ones(len(table), dtype=bool)
        is_first[1:] = np.any([column[order[1:]] != column[order[:-1]] for column in identity], axis=0)
        return table[order[is_first]]

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: Array) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @property
    def days(self) -> list[Day]:
        """The days on which the periods end."""
        return list(np.unique(self.last_day).tolist())

    def is_of_receiver(self, code: str) -> Array:
        """Mark the biases of the receiver with this code."""
        return np.isin(self.owner, [(system + code).encode() for system in SYSTEMS])

    def concerning(self, receiver_code: str) -> Self:
        """The biases of the satellites and of one receiver."""
        return self[np.isin(self.owner, np.array(SATELLITES, "S")) | self.is_of_receiver(receiver_code)]

    def known_on(self, day: Day) -> Self:
        """The newest of each bias among those whose period ended in the BIAS_REACH days before this one."""
        table = self[(self.last_day < day) & (day - self.last_day <= BIAS_REACH)]
        is_newest = np.ones(len(table), dtype=bool)
        is_newest[:-1] = (table.owner[1:] != table.owner[:-1]) | (table.signals[1:] != table.signals[:-1])
        return table[is_newest]


GnssContent = Observations | Orbits | PublishedBiases

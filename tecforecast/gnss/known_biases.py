"""What is known of the instruments' biases before a calibration: broadcast delays, and published biases.

Each is given with its variance, which grows with its age and where it is of other codes than the receiver's.
Nothing is used before its time: a published bias serves from the day after the period that it was measured in.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import (
    BROADCAST_PAIRS,
    SATELLITES,
    TEC_STEP,
    OrbitDay,
    PublishedBiases,
    signals_name,
)
from tecforecast.core.times import DAY, Day, Second
from tecforecast.gnss.arcs import Rays

# The slant TEC [TECU] that delays a band by 1 ns more than band 1.
_TECU_PER_NS = {"2": 2.853, "5": 2.327, "7": 2.626}
_TECU_PER_NS_OF_DELAY = 1.846  # the same for TGD and BGD, which are scaled to the delay of band 1 itself

# Standard deviations [ns].
_BROADCAST_ERROR = 0.4
_PUBLISHED_ERROR = {"satellite": 0.15, "receiver": 0.3}
_DAILY_DRIFT = {"satellite": 0.03, "receiver": 0.15}  # of a random walk
_BETWEEN_CODES = {"G1": 1.2, "G2": 0.6}  # of a satellite's codes in one band, such as C/A and P
_BETWEEN_LIKE_CODES = 0.2  # in the other bands, whose codes are two parts of one signal
_RECEIVER_BETWEEN_CODES = 1.5


class Bias(NamedTuple):
    """A bias with its variance. Unknown ones are NaN."""

    value: float
    variance: float


UNKNOWN = Bias(np.nan, np.nan)


@dataclass(frozen=True)
class BiasesOfDay:
    """The biases [TECU] of code TEC that were known on one day, for one receiver."""

    day: Day
    orbits: OrbitDay
    published: PublishedBiases  # the newest of each, of the satellites and of this receiver
    receiver_code: str
    equipment_since: Callable[[Day], int | None]  # the receiver's, at its first sample from that day on
    _rows: dict[str, dict[tuple[str, str], int]] = field(default_factory=dict)  # by owner and pair of codes

    def __post_init__(self) -> None:
        for row, (owner, signals) in enumerate(zip(self.published.owner, self.published.signals, strict=True)):
            first, second = signals_name(signals).split("+")
            self._rows.setdefault(owner.decode(), {})[first, second] = row

    def of_satellites(self, rays: Rays, time: Second) -> Array:
        """The bias of each ray's satellite as it was known at a time [s], and its variance, as rays x 2.

        Broadcast and published biases have different zeros, so those of one pair of signals are all of one kind.
        """
        biases = np.empty((len(rays), 2))
        for signals in np.unique(rays.signals):
            of_pair = rays.signals == signals
            first, second = signals_name(signals).split("+")
            satellites = rays.satellite[of_pair].tolist()
            found = [self._published(SATELLITES[satellite], first, second) for satellite in satellites]
            if all(bias is UNKNOWN for bias in found):
                found = [self._broadcast(satellite, time, first, second) for satellite in satellites]
            biases[of_pair] = found
        return biases

    def of_receiver(self, rays: Rays) -> Array:
        """The receiver's bias in each ray and its variance, as rays x 2. A change of equipment makes it unknown."""
        biases = np.full((len(rays), 2), np.nan)
        for row, satellite in enumerate(rays.satellite):
            name = SATELLITES[satellite]
            first, second = signals_name(rays.signals[row]).split("+")
            if self._published(name, first, second) is not UNKNOWN:  # it holds only together with the satellites'
                biases[row] = self._published(name[0] + self.receiver_code, first, second, int(rays.equipment[row]))
        return biases

    def _published(self, owner: str, first: str, second: str, equipment: int | None = None) -> Bias:
        """The best that the published pairs of these two bands give for these two codes."""
        best = UNKNOWN
        for (one, other), row in self._rows.get(owner, {}).items():
            if (one[0], other[0]) != (first[0], second[0]):
                continue
            if equipment is not None and equipment != self.equipment_since(int(self.published.first_day[row])):
                continue
            parts = [self._between(owner, first, one), self._aged(owner, row), self._between(owner, other, second)]
            bias = _in_tecu(parts, second)
            if best is UNKNOWN or bias.variance < best.variance:
                best = bias
        return best

    def _broadcast(self, satellite: int, time: Second, first: str, second: str) -> Bias:
        name = SATELLITES[satellite]
        for column, (one, other) in enumerate(BROADCAST_PAIRS[name[0]]):
            if other[0] == second[0]:
                delay = float(self.orbits.delay[time % DAY // TEC_STEP, satellite, column])
                between_bands = Bias(-delay * _TECU_PER_NS_OF_DELAY / _TECU_PER_NS[second[0]], _BROADCAST_ERROR**2)
                parts = [self._between(name, first, one), between_bands, self._between(name, other, second)]
                return _in_tecu(parts, second)
        return UNKNOWN

    def _between(self, owner: str, one: str, other: str) -> Bias:
        """The bias [ns] of one code less that of another in its band: as published, or else about zero."""
        rows = self._rows.get(owner, {})
        if one == other:
            return Bias(0, 0)
        if (one, other) in rows:
            return self._aged(owner, rows[one, other])
        if (other, one) in rows:
            value, variance = self._aged(owner, rows[other, one])
            return Bias(-value, variance)
        if owner not in SATELLITES:
            return Bias(0, _RECEIVER_BETWEEN_CODES**2)
        return Bias(0, _BETWEEN_CODES.get(owner[0] + one[0], _BETWEEN_LIKE_CODES) ** 2)

    def _aged(self, owner: str, row: int) -> Bias:
        """A published bias [ns], with the variance that it has by this day."""
        kind = "satellite" if owner in SATELLITES else "receiver"
        age = self.day - (self.published.first_day[row] + self.published.last_day[row]) / 2
        variance = self.published.error[row] ** 2 + _PUBLISHED_ERROR[kind] ** 2 + age * _DAILY_DRIFT[kind] ** 2
        return Bias(float(self.published.value[row]), float(variance))


def _in_tecu(parts: list[Bias], second: str) -> Bias:
    """Sum a chain of biases [ns] from the first code to the second. Code TEC is of the second less the first."""
    scale = _TECU_PER_NS[second[0]]
    return Bias(-scale * sum(part.value for part in parts), scale**2 * sum(part.variance for part in parts))

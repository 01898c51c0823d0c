"""Says in words what a receiver's files held, and what came of them."""

import shlex
from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from tecforecast.core import sites, times
from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import (
    SATELLITES,
    SYSTEMS,
    TEC_STEP,
    GnssContent,
    OrbitDay,
    Orbits,
    PublishedBiases,
    signals_name,
    system_of,
)
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Day, Second
from tecforecast.gnss import uncertainty
from tecforecast.gnss.vertical_tec import FEWEST_SATELLITES, FIRST_HOURS, DayTec, Omission

_OMISSIONS = {
    Omission.NO_ORBIT: "without orbits",
    Omission.BELOW_HORIZON: "with satellites below the horizon",
    Omission.FIRST_HOURS: f"at the start, as the calibration needs {FIRST_HOURS} h of rays",
    Omission.FEW_SATELLITES: f"with fewer than {FEWEST_SATELLITES} usable satellites",
    Omission.POOR_FIT: "with a poor fit",
    Omission.WRONG_POSITION: "with a wrong position",
}
_PERIODS_LISTED = 3


def describe_file(content: GnssContent) -> str:
    """One line on what a file holds."""
    if isinstance(content, PublishedBiases):
        return _describe_biases(content)
    if isinstance(content, Orbits) and not content.days:
        return content.title
    if isinstance(content, Orbits):
        has_orbit = np.any([np.isfinite(day.age).any(0) for day in content.days.values()], axis=0)
        satellites = _count_satellites(set(np.flatnonzero(has_orbit).tolist()))
        return f"{content.title} of {satellites}, from {times.minute(content.first)} to {times.minute(content.last)}"
    samples = content.samples
    epochs = np.unique(samples.time)
    system = system_of(samples.satellite)
    signals = []
    for letter, title in SYSTEMS.items():
        numbers, counts = np.unique(samples.signals[system == letter], return_counts=True)
        if len(numbers):
            signals.append(f"{title} {', '.join(map(signals_name, numbers[np.argsort(-counts)]))}")
    return (
        f"Observations, {content.station.label}: {len(epochs):,} epochs from {times.minute(epochs[0])} "
        f"to {times.minute(epochs[-1])} GPS time; signals {' and '.join(signals)}"
    )


def _describe_biases(biases: PublishedBiases) -> str:
    owners = {owner.decode() for owner in biases.owner}
    satellites = {SATELLITES.index(owner) for owner in owners if owner in SATELLITES}
    receiver_count = len({owner[1:] for owner in owners if owner not in SATELLITES})
    counts = [_count_satellites(satellites)] if satellites else []
    if receiver_count:
        counts.append(f"{receiver_count:,} receivers")
    return (
        f"Code biases of {' and '.join(counts)}, measured from {_date(biases.first_day.min().item())} "
        f"to {_date(biases.days[-1])}; they serve from {_date(biases.days[0] + 1)} on"
    )


@dataclass
class Summary:
    """A tally of the days that were computed for one receiver."""

    station: Place
    is_renewed: bool = False  # the days replace the whole series of an earlier release
    not_renewed: int = 0  # values of that series whose observations are lost
    value_count: int = 0
    ends: list[Second] = field(default_factory=list)  # the times of each day's first and last value
    satellites: set[int] = field(default_factory=set)
    systems_without_orbits: set[str] = field(default_factory=set)
    arc_count: int = 0
    residuals: list[float] = field(default_factory=list)
    uncertainties: list[Array] = field(default_factory=list)  # of each day's values
    omitted: Counter[Omission] = field(default_factory=Counter)
    true_position: tuple[float, float] | None = None

    def add(self, computed: DayTec) -> None:
        """Count one more day."""
        time = computed.time[np.isfinite(computed.tec)]
        self.value_count += len(time)
        self.ends += [*time[:1].tolist(), *time[-1:].tolist()]
        self.satellites.update(np.unique(computed.tracks.satellite).tolist())
        self.systems_without_orbits |= computed.systems_without_orbits
        self.arc_count += computed.arc_count
        self.residuals += computed.residuals
        self.uncertainties.append(computed.uncertainty[np.isfinite(computed.tec)])
        self.omitted += computed.omitted
        self.true_position = computed.true_position or self.true_position

    def lines(self) -> list[str]:
        """All that there is to say. Nothing if all of it waits for orbits."""
        return [*self.routine_lines(), *self.warnings()]

    def routine_lines(self) -> list[str]:
        """What was computed and what was left out."""
        name = self.station.name
        lines = []
        if self.value_count:
            lines.append(
                f"{name}: {self.value_count:,} values of vertical TEC from {times.minute(min(self.ends))} "
                f"to {times.minute(max(self.ends))} UTC, from {_count_satellites(self.satellites)} "
                f"in {self.arc_count:,} arcs. Their level is uncertain by {self._uncertainty:.1f} TECU; "
                f"the fit's residual is {np.median(self.residuals):.2f} TECU."
            )
            for system in sorted(self.systems_without_orbits):
                lines.append(f"{name}: {SYSTEMS[system]} is not used on the days for which its orbits are missing.")
        if set(self.omitted) - {Omission.NO_ORBIT}:
            reasons = [
                f"{_length(self.omitted[why])} {words}" for why, words in _OMISSIONS.items() if self.omitted[why]
            ]
            lines.append(f"{name}: no value for {'; '.join(reasons)}.")
        return lines

    def warnings(self) -> list[str]:
        """What the user must act on, or know."""
        name = self.station.name
        lines = []
        if self.is_renewed and self.value_count:
            lines.append(f"{name}: its whole series was computed again, as this release gives TEC another level.")
        if self.not_renewed:
            lines.append(
                f"{name}: {self.not_renewed:,} values of the earlier release were taken out, as their observations "
                "are no longer stored. Import their RINEX files again."
            )
        if self.value_count and (warning := uncertainty.warning(name, self._uncertainty)):
            lines.append(warning)
        if self.true_position:
            lat, lon = self.true_position
            lines.append(
                f"WRONG POSITION: by its codes {name} is at {sites.coordinates(lat, lon)}, and not at "
                f"{sites.exact_coordinates(self.station)} as its header or --lat and --lon have it. It gives no TEC "
                f"until that is mended: in an archive, with “tecforecast sites move {shlex.quote(name)} "
                f"--lat {lat:.2f} --lon {lon:.2f}” and another import."
            )
        elif self.omitted[Omission.BELOW_HORIZON]:
            lines.append(
                f"{name} tracked satellites that cannot be seen from {self.station.label}. Its position or its date "
                "is wrong, or it is moving, or the orbits are of another day than they say."
            )
        return lines

    @property
    def _uncertainty(self) -> float:
        return float(np.median(np.concatenate(self.uncertainties)))


def waiting_line(name: str, days: list[Day], orbits: dict[Day, OrbitDay]) -> str:
    """Say which file would let a receiver's waiting observations be used."""
    first = times.to_datetime(days[0] * DAY)
    line = (
        f"{name}: the observations of {_periods(days)} wait for orbits. Bring a navigation file or an SP3 file for "
        f"each day, such as BRDC00IGS_R_{first:%Y%j}0000_01D_MN.rnx.gz or brdc{first:%j}0.{first:%y}n.gz."
    )
    others = [day for day, table in sorted(orbits.items()) if table.is_covered and day not in days]
    if others:
        nearest = min(others, key=lambda day: abs(day - days[0]))
        line += f" The nearest orbits at hand are of {_date(nearest)}."
    return line


def _count_satellites(satellites: set[int]) -> str:
    counts = Counter(SATELLITES[satellite][0] for satellite in satellites)
    return (
        " and ".join(f"{counts[letter]} {title}" for letter, title in SYSTEMS.items() if counts[letter]) + " satellites"
    )


def _length(steps: int) -> str:
    seconds = steps * TEC_STEP
    return times.duration(seconds) if seconds < HOUR else f"{seconds / HOUR:,.1f} h".replace(".0 ", " ")


def _date(day: Day) -> str:
    return f"{times.to_datetime(day * DAY):%Y-%m-%d}"


def _periods(days: list[Day]) -> str:
    """Sorted days as text, with those in a row joined."""
    periods = []
    for _, run in groupby(enumerate(days), key=lambda numbered: numbered[1] - numbered[0]):
        first, *later = (day for _, day in run)
        periods.append(f"{_date(first)} to {_date(later[-1])}" if later else _date(first))
    if len(periods) > _PERIODS_LISTED:
        return f"{', '.join(periods[:_PERIODS_LISTED])} and later days"
    return ", ".join(periods)

"""The network behind the maps: which stations take part, their value at each hour, and why there may be no map."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.core import arrays, grid, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.readings import Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import HOUR, Hour
from tecforecast.mapping import ntcm, weighting
from tecforecast.mapping.weighting import FEWEST_STATIONS

_FURTHEST = 1.5  # times a station's reach from the nearest node: one a little beyond the grid still tells of its edge
_LOOK_BACK = 3 * HOUR  # [s] of samples before an hour decide its value
_RECENT = 900  # [s] a sample this old stands for the hour, whatever the cadence
_DENSE = 300  # [s] the samples this close to the last one are noise around one value
_MOST_NAMED = 10  # stations in one message
_ADVICE = (
    "Import a table with the columns time, station, lat, lon and tec, or files with --site, --lat and --lon. "
    "“tecforecast sites move” corrects a station's position."
)


class Exclusion(StrEnum):
    """Why a station can have no part in any map."""

    NO_COORDINATES = "no coordinates"
    TOO_FAR = "too far from the grid"


@dataclass(frozen=True)
class HourlyValues:
    """The stations' TEC on the hour, from which the maps are made."""

    stations: list[Place]
    hours: Array
    tec: Array  # [TECU] hours x stations, with NaN in gaps
    is_corrected: Array  # by hour: whether an offset was taken off any station

    def between(self, first: Hour, last: Hour) -> "HourlyValues":
        """The hours from `first` to `last`, without the empty ones at the end and the stations that have no value."""
        rows = slice(self.hours.searchsorted(first), self.hours.searchsorted(last, "right"))
        is_present = ~np.isnan(self.tec[rows])
        count = int(np.flatnonzero(is_present.any(1)).max(initial=-1)) + 1
        columns = np.flatnonzero(is_present.any(0))
        stations = [self.stations[column] for column in columns]
        rows = slice(rows.start, rows.start + count)
        return HourlyValues(stations, self.hours[rows], self.tec[rows, columns], self.is_corrected[rows])


def exclusion(station: Place) -> Exclusion | None:
    """Why a station cannot be used for the maps; None if it can."""
    if station.lat is None or station.lon is None:
        return Exclusion.NO_COORDINATES
    distance = weighting.distance_to_nodes(np.array([station.lat]), np.array([station.lon])).min()
    return None if distance <= _FURTHEST else Exclusion.TOO_FAR


def usable_stations(archive: Archive) -> list[Place]:
    """The archive's stations that have coordinates in or near the grid."""
    return [station for station in archive.stations() if exclusion(station) is None]


def hourly_tec(holdings: Holdings, station: Place, hours: Array) -> Array:
    """A station's checked TEC [TECU] at consecutive `hours`, as it was known in each. NaN while its level is unsure."""
    checked = holdings.checked(station).between(int(hours[0]) * HOUR - _LOOK_BACK, int(hours[-1]) * HOUR)
    next_hour = -(-checked.stored.time // HOUR) * HOUR  # rounded up: the moment at which each sample is used
    tec = tec_on_the_hour(checked.rows(known_at=next_hour), station, hours)
    is_unsure = checked.possible_offset(hours * HOUR, known_at=hours * HOUR) > 0
    return np.where(is_unsure, np.nan, tec)


def without_lone_jumps(holdings: Holdings, stations: list[Place], hours: Array, tec: Array) -> Array:
    """The stations' TEC, hours x stations, without the one of four that has just jumped alone.

    Four are too few for the analysis to find an outlier. With more it does, and spares a jump that is real.
    """
    has_jumped = np.transpose([holdings.checked(station).awaits_verdict(hours * HOUR) for station in stations])
    has_jumped &= [station.correct_steps for station in stations]
    is_present = ~np.isnan(tec)
    is_one_of_four = (is_present.sum(1) == FEWEST_STATIONS + 1) & ((is_present & has_jumped).sum(1) == 1)
    return np.where(has_jumped & is_one_of_four[:, None], np.nan, tec)


def corrected_hours(holdings: Holdings, station: Place) -> Array:
    """The hours whose value in `hourly_tec` has had an offset taken off."""
    checked = holdings.checked(station)
    next_hour = -(-checked.stored.time // HOUR)
    return np.unique(next_hour[checked.offsets(known_at=next_hour * HOUR) != 0])


def tec_on_the_hour(samples: Rows, station: Place, hours: Array) -> Array:
    """A station's TEC [TECU] at each of the `hours`, from no sample later than that hour.

    The last sample is carried to the hour by the ratio of NTCM-G at the two times. The result is NaN if there is no
    sample within an hour, or if the last one is not recent and the next is overdue.
    """
    time = samples.time
    tec = np.full(len(hours), np.nan)
    if not len(time):
        return tec
    last = time.searchsorted(hours * HOUR, "right") - 1
    age = hours * HOUR - time[last]
    cadence = time[last] - time[np.maximum(last - 1, 0)]
    is_next_not_yet_due = (age < cadence) & (age + cadence <= _LOOK_BACK)
    has_value = (last >= 0) & (age < HOUR) & ((age <= _RECENT) | is_next_not_yet_due)
    if not has_value.any():
        return tec

    last = last[has_value]
    first = time.searchsorted(time[last] - _DENSE)
    measured = arrays.medians_between(samples.value, first, last + 1)
    lat, lon = np.array(station.position)
    model_when_measured = ntcm.vtec_at((time[first] + time[last]) // 2, lat, lon)
    model_on_the_hour = ntcm.vtec_at(hours[has_value] * HOUR, lat, lon)
    tec[has_value] = measured * model_on_the_hour / model_when_measured
    return tec


def no_map_error(archive: Archive, in_period: bool) -> NotEnoughData:
    """The error for an archive whose stations give no map, at all or in the period that was asked for."""
    usable = usable_stations(archive)
    if len(usable) < FEWEST_STATIONS:
        sentences = _explain_too_few(archive, usable)
    else:
        sentences = _explain_no_common_hour(archive, usable, in_period)
    return NotEnoughData(" ".join([*sentences, *archive.damage()]))


def _explain_too_few(archive: Archive, usable: list[Place]) -> list[str]:
    sentences = [
        f"A map needs at least {FEWEST_STATIONS} stations with coordinates in or near the grid ({grid.EXTENT}), "
        f"and {archive.path} has {len(usable) or 'none'}."
    ]
    excluded = []
    for station in archive.stations():
        reason = exclusion(station)
        if reason is not None:
            excluded.append(f"{station.name} ({reason})")
    if len(excluded) > _MOST_NAMED:
        excluded = [*excluded[:_MOST_NAMED], "…"]
    if excluded:
        sentences.append(f"Not counted: {', '.join(excluded)}.")
    return [*sentences, _ADVICE]


def _explain_no_common_hour(archive: Archive, usable: list[Place], in_period: bool) -> list[str]:
    no_hour = "no hour of that period" if in_period else "no hour"
    sentences = [f"No map can be made: in {no_hour} do {FEWEST_STATIONS} stations have a value."]
    ends: list[int] = []
    for station in usable:
        ends += archive.span(Kind.STATION, station.name) or ()
    if ends:
        sentences.append(f"Their data runs from {times.minute(min(ends))} to {times.minute(max(ends))} UTC.")
    return sentences

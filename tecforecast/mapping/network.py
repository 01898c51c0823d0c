"""Which of the archive's stations can have a part in a map, and why no map can be made."""

import numpy as np

from tecforecast.archive.store import Archive
from tecforecast.core import grid, times
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.readings import Kind
from tecforecast.core.sites import Place
from tecforecast.mapping import weighting
from tecforecast.mapping.weighting import FEWEST

_NEAR = 1.5  # reaches: a station a little beyond the grid still tells of its edge
_NAMED = 10
_ADVICE = (
    "Import a table with the columns time, station, lat, lon and tec, or files with --site, --lat and --lon. "
    "“tecforecast sites move” corrects a station's position."
)


def unfit(station: Place) -> str:
    """Why it can have no part; empty if it can."""
    if station.lat is None or station.lon is None:
        return "no coordinates"
    return "" if weighting.to_nodes(*np.transpose([station.position])).min() <= _NEAR else "too far from the grid"


def usable_stations(archive: Archive) -> list[Place]:
    return [station for station in archive.stations() if not unfit(station)]


def why_no_map(archive: Archive, in_period: bool) -> NotEnoughData:
    """The error for an archive whose stations give no map, at all or in the period that was asked for."""
    stations = usable_stations(archive)
    if len(stations) < FEWEST:
        return _too_few(archive, stations)
    return _never_together(archive, stations, in_period)


def _too_few(archive: Archive, fit: list[Place]) -> NotEnoughData:
    held = archive.stations()
    words = [
        f"A map needs at least {FEWEST} stations with coordinates in or near the grid ({grid.EXTENT}), "
        f"and {archive.path} has {len(fit) or 'none'}."
    ]
    if others := [f"{station.name} ({unfit(station)})" for station in held if unfit(station)]:
        words.append(f"Not counted: {', '.join(others[:_NAMED])}{', …' * bool(others[_NAMED:])}.")
    return NotEnoughData(" ".join([*words, _ADVICE, *archive.damage()]))


def _never_together(archive: Archive, stations: list[Place], in_period: bool) -> NotEnoughData:
    words = [f"No map can be made: in no hour{' of that period' * in_period} do {FEWEST} stations have a value."]
    if ends := [end for station in stations for end in archive.span(Kind.STATION, station.name) or ()]:
        words.append(f"Their data runs from {times.minute(min(ends))} to {times.minute(max(ends))} UTC.")
    return NotEnoughData(" ".join([*words, *archive.damage()]))

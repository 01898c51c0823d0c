"""Chooses which of NOAA's GloTEC maps to fetch.

There is a 2.5 MB map every 10 minutes, and a list of the last month's maps.
The list is often empty, so a map that it does not reach is asked for by the name that the clock gives.
"""

from collections.abc import Iterable

from tecforecast.core import times
from tecforecast.core.times import DAY, HOUR, Hour, Second

_CADENCE = 600  # [s]
_PHASE = 300  # [s] the maps are of minutes 05, 15, ... 55
_LATENCY = 28 * 60  # [s] by when a map has normally appeared
_KEPT = 31 * DAY
_HOURLY_FOR = 6  # [h] before now; older maps are taken two hours apart, which halves the traffic
_NEAR = 900  # [s] before an hour, a map stands for it
_NEAR_NEWEST_HOUR = 45 * 60  # [s] the same for the newest hour, whose own map comes half an hour late


def hours_to_fetch(first: Hour, last: Hour) -> list[Hour]:
    """The hours that need a map, newest first."""
    return [hour for hour in range(last, first - 1, -1) if last - hour < _HOURLY_FOR or hour % 2 == 0]


def expected_maps(listing: dict[Second, str], now: Second) -> dict[Second, str]:
    """File names by time: the listed maps, and those that should exist before and after them.

    A gap inside the list is believed. An empty list gives the whole month from the clock.
    """
    newest = (now - _LATENCY - _PHASE) // _CADENCE * _CADENCE + _PHASE
    listed_span = range(min(listing), max(listing) + 1) if listing else range(0)
    unlisted = [time for time in range(newest, now - _KEPT, -_CADENCE) if time not in listed_span]
    return {time: f"glotec_icao_{times.to_datetime(time):%Y%m%dT%H%M%S}Z.geojson" for time in unlisted} | listing


def candidate_times(hour: Hour, offered: Iterable[Second], stored: list[Second], now: Second) -> list[Second]:
    """The times of the offered maps that would serve this hour better than any stored one, best first."""
    if _just_before(hour, stored, _NEAR):
        return []
    best_stored = max(_just_before(hour, stored, _NEAR_NEWEST_HOUR), default=0)
    within = _NEAR_NEWEST_HOUR if hour == now // HOUR else _NEAR
    return [time for time in _just_before(hour, offered, within) if time > best_stored]


def _just_before(hour: Hour, map_times: Iterable[Second], within: int) -> list[Second]:
    """The times up to `within` [s] before the hour, newest first. A forecast issued then may use no later map."""
    return sorted((time for time in map_times if 0 <= hour * HOUR - time <= within), reverse=True)

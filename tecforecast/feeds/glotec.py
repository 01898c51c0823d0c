"""NOAA's GloTEC: a list of the last month's maps, and a 2.5 MB file for each."""

from collections.abc import Iterable

from tecforecast.feeds.product import Product
from tecforecast.times import HOUR, Hour, Second

LISTING = Product("GloTEC list", "glotec_list", "glotec-realtime", every=600)
MAP = Product("GloTEC maps", "glotec_map", "glotec-realtime")
_HOURLY_FOR = 6  # [h] before now; older maps are taken two hours apart, which halves the traffic
_NEAR = 900  # [s] before an hour, a map stands for it
_BEST_THERE_IS = 45 * 60  # [s] for the newest hour, whose own map comes half an hour late


def hours_to_fetch(first: Hour, last: Hour) -> list[Hour]:
    """Newest first."""
    return [hour for hour in range(last, first - 1, -1) if last - hour < _HOURLY_FOR or hour % 2 == 0]


def _just_before(hour: Hour, stamps: Iterable[Second], within: int) -> Second:
    """A forecast issued on the hour may use this map, and no later one. 0 if there is none."""
    return max((time for time in stamps if 0 <= hour * HOUR - time <= within), default=0)


def names_for(hours: list[Hour], listing: dict[Second, str], held: list[Second]) -> list[str]:
    """One listed map for each of the hours, newest first, that none of the `held` times serves as well."""
    names = []
    for hour in hours:
        best = _just_before(hour, listing, _BEST_THERE_IS if hour == hours[0] else _NEAR)
        if not _just_before(hour, held, _NEAR) and best > _just_before(hour, held, _BEST_THERE_IS):
            names.append(listing[best])
    return names

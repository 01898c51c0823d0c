"""NOAA's GloTEC: a list of the last month's maps, and a 2.5 MB file for each."""

from collections.abc import Iterable

from tecforecast.feeds.product import Product
from tecforecast.times import DAY, HOUR

LISTING = Product("GloTEC list", "glotec_list", "glotec-realtime", every=600)
MAP = Product("GloTEC maps", "glotec_map", "glotec-realtime")
REACH = 2 * DAY  # far enough back to overlap the newest daily maps
_NEAR = 900  # [s]


def names_for(hours: Iterable[int], listing: dict[int, str]) -> list[str]:
    """For each hour, the map just before it: a forecast issued on the hour may use that one, and no later one."""
    before = (max((time for time in listing if 0 <= hour * HOUR - time <= _NEAR), default=None) for hour in hours)
    return [listing[time] for time in before if time is not None]

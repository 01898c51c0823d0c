"""NOAA's GloTEC: a list of the last month's maps, and a 2.5 MB file for each."""

from collections.abc import Iterable

from tecforecast.feeds.product import Product
from tecforecast.times import DAY, HOUR

LISTING = Product("GloTEC list", "glotec_list", "glotec-realtime", every=600)
MAP = Product("GloTEC maps", "glotec_map", "glotec-realtime")
OVERLAP_SECONDS = 2 * DAY  # far enough back to overlap the newest daily maps
_NEAR = 900  # [s]


def _just_before(hour: int, stamps: Iterable[int]) -> int | None:
    """A forecast issued on the hour may use this map, and no later one."""
    return max((time for time in stamps if 0 <= hour * HOUR - time <= _NEAR), default=None)


def names_for(hours: Iterable[int], listing: dict[int, str], held: list[int]) -> list[str]:
    """One listed map for each hour that none of the `held` times [s] serves yet."""
    wanted = (_just_before(hour, listing) for hour in hours if _just_before(hour, held) is None)
    return [listing[time] for time in wanted if time is not None]

"""The catalogue of products: each file that a public service offers, and when it can be had.

The addresses themselves are in data/feeds.toml.
"""

from dataclasses import dataclass

from tecforecast.core import times
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY, HOUR, Day, Second

LONG_NAMES_FROM = times.parse_hour("2022-11-27") // 24  # IGS products changed their names on this day


@dataclass(frozen=True)
class Product:
    """A file that a service offers, or a series of files with one for each day."""

    title: str
    address: str  # a key of feeds.toml
    source: str
    kind: Kind = Kind.MAPS  # what a good reply holds
    every: int = HOUR  # [s] the least time between two requests for the same file
    short_address: str | None = None  # for days before LONG_NAMES_FROM; without one, those days have no file
    latency: int = 0  # [s] from the end of a day until its file can be there
    kept_days: int | None = None  # after the end of a day, for which its file stays; None for ever
    strict: bool = False  # one request in `every` for the whole host, and a day's rest after any reply but 200

    def address_for(self, day: Day, now: Second) -> str | None:
        """The key of the address of a day's file, or None if that file cannot be there now."""
        since_end = now - (day + 1) * DAY
        if since_end < self.latency:
            return None
        if self.kept_days is not None and since_end >= self.kept_days * DAY:
            return None
        return self.address if day >= LONG_NAMES_FROM else self.short_address


# CODE, at the Astronomical Institute of the University of Bern.
CODE_FINAL = Product(
    "CODE final", "code_final", "code-final", every=6 * HOUR, short_address="code_final_short", latency=72 * HOUR
)
CODE_RAPID = Product("CODE rapid", "code_rapid", "code-rapid", every=HOUR // 2, latency=6 * HOUR, kept_days=4)
# Both predictions appear at about 06:20: one for that day, and one for the next.
CODE_SAME_DAY = Product(
    "CODE same-day prediction", "code_p0d", "code-p0d", Kind.MAP_FORECAST, latency=-18 * HOUR, kept_days=0
)
CODE_NEXT_DAY = Product(
    "CODE 1-day prediction", "code_p1d", "code-p1d", Kind.MAP_FORECAST, latency=-42 * HOUR, kept_days=0
)
CODE_PREDICTIONS = (CODE_SAME_DAY, CODE_NEXT_DAY)

# ESA's Navigation Support Office.
ESA_FINAL = Product(
    "ESA final", "esa_final", "esa-final", every=6 * HOUR, short_address="esa_final_short", latency=72 * HOUR
)
ESA_RAPID = Product("ESA rapid", "esa_rapid", "esa-rapid", latency=8 * HOUR)

# The Chinese Academy of Sciences' mirror of other centres' maps. It keeps the rapid maps that CODE deletes, but it
# has no final maps of CODE under their long names.
CAS_CODE_RAPID = Product("CODE rapid, CAS mirror", "mirror_code_rapid", "code-rapid", latency=7 * HOUR)
CAS_FINAL = Product(
    "Final maps, CAS mirror",
    "mirror_esa_final",
    "esa-final",
    every=6 * HOUR,
    short_address="mirror_code_final_short",
    latency=72 * HOUR,
)

# UPC's real-time maps: one file that grows through the day, with a map every 15 minutes. Only today's is there.
UPC_REALTIME = Product("UPC real-time", "upc_realtime", "upc-realtime", every=600, latency=-DAY, kept_days=0)
REALTIME_LATE_AFTER = 90 * 60  # [s] the age of the newest map at which another product takes over

# NOAA's GloTEC. The module `glotec` chooses among its maps.
GLOTEC_LISTING = Product("GloTEC list", "glotec_list", "glotec-realtime", every=600)
GLOTEC_MAP = Product("GloTEC maps", "glotec_map", "glotec-realtime")

# GFZ's Kp, Ap and F10.7.
GFZ_RECENT = Product("GFZ, last weeks", "gfz_recent", "gfz", Kind.KP, every=600)
GFZ_ALL = Product("GFZ, since 1932", "gfz_all", "gfz", Kind.KP, every=6 * HOUR)

# CelesTrak's copy of the indices. Its rule: one request in three hours, and stop at any reply but 200.
CELESTRAK_RECENT = Product(
    "CelesTrak, five years", "celestrak_recent", "celestrak", Kind.KP, every=3 * HOUR, strict=True
)
CELESTRAK_ALL = Product("CelesTrak, since 1957", "celestrak_all", "celestrak", Kind.KP, every=3 * HOUR, strict=True)

# NOAA SWPC's Kp forecasts. One text begins today and the other tomorrow, so the fallback for the JSON is both.
SWPC_JSON = Product("SWPC Kp forecast", "swpc_kp", "swpc", Kind.KP_FORECAST, every=1500)
SWPC_TEXTS = (
    Product("SWPC 3-day forecast", "swpc_three_day", "swpc", Kind.KP_FORECAST),
    Product("SWPC geomagnetic forecast", "swpc_geomag", "swpc", Kind.KP_FORECAST),
)
SWPC_PAST = Product(
    "SWPC past forecasts", "swpc_past", "swpc", Kind.KP_FORECAST, every=30 * DAY, short_address="swpc_past", latency=DAY
)


def celestrak_since(start: Second, now: Second) -> Product:
    """The smaller of CelesTrak's files if it reaches back to `start`, and else the whole one."""
    return CELESTRAK_RECENT if now - start < 5 * 365 * DAY else CELESTRAK_ALL

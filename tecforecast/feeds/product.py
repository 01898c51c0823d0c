"""A file that a service offers."""

from dataclasses import dataclass

from tecforecast.core import times
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY, HOUR, Day, Second

LONG_NAMES_FROM = times.parse_hour("2022-11-27") // 24  # IGS products changed their names on this day


@dataclass(frozen=True)
class Product:
    title: str
    address: str  # a key of feeds.toml
    source: str
    kind: Kind = Kind.MAPS  # what a good reply holds
    every: int = HOUR  # [s] the least time between two requests for the same file
    short_address: str | None = None  # for days before LONG_NAMES_FROM; a daily product without one has none
    latency: int = 0  # [s] from the end of a day until its file can be there
    kept: int | None = None  # [days] for which a day's file stays
    strict: bool = False  # one attempt, one request in `every` for the whole host, and a day's rest after a refusal

    def address_for(self, day: Day, now: Second) -> str | None:
        """None if the day's file cannot be there now."""
        since_end = now - (day + 1) * DAY
        if since_end < self.latency or (self.kept is not None and since_end >= self.kept * DAY):
            return None
        return self.address if day >= LONG_NAMES_FROM else self.short_address

"""CelesTrak's copy of the indices. Its rule: one request in three hours, and stop at any reply but 200."""

from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.feeds.product import Product

RECENT = Product("CelesTrak, five years", "celestrak_recent", "celestrak", Kind.KP, every=3 * HOUR, strict=True)
ALL = Product("CelesTrak, since 1957", "celestrak_all", "celestrak", Kind.KP, every=3 * HOUR, strict=True)


def reaching(start: Second, now: Second) -> Product:
    """The smaller file if it reaches back to `start` [s]."""
    return RECENT if now - start < 5 * 365 * DAY else ALL

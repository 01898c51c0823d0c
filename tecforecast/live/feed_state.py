"""Judges each feed by the age of what it delivered, and not by whether its last request was answered."""

from dataclasses import dataclass
from typing import Any

from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.freshness import FRESH_KP_FORECAST_HOURS, FRESH_KP_HOURS
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.feeds import cas, celestrak, code, esa, gfz, glotec, swpc, upc
from tecforecast.feeds.product import Product

# [s] the age at which a feed that is asked in every round is late. All others are asked only when they are needed.
_ALWAYS_ASKED = {
    code.FINAL: 12 * DAY,  # CODE promises them within 11 days
    code.RAPID: 36 * HOUR,
    **dict.fromkeys(code.PREDICTIONS, 36 * HOUR),
    upc.REALTIME: upc.LATE,
    gfz.RECENT: FRESH_KP_HOURS * HOUR,
    swpc.JSON: FRESH_KP_FORECAST_HOURS * HOUR,
}
_WHEN_NEEDED: dict[Product, int | None] = {
    **dict.fromkeys((glotec.LISTING, glotec.MAP), upc.LATE),
    **dict.fromkeys((celestrak.RECENT, celestrak.ALL), 2 * DAY),
    **dict.fromkeys(swpc.TEXTS, FRESH_KP_FORECAST_HOURS * HOUR),
    **dict.fromkeys((cas.CODE_RAPID, cas.FINAL, esa.FINAL, esa.RAPID, gfz.ALL, swpc.PAST)),  # these fill old gaps too
}
_PRODUCTS_BY_TITLE = {product.title: product for product in (*_ALWAYS_ASKED, *_WHEN_NEEDED)}
WORKING, UNUSED = "working", "not in use"


@dataclass(frozen=True)
class FeedState:
    title: str
    state: str  # WORKING, UNUSED, "LATE" or "FAILING"
    newest: Second | None  # of what it delivered
    success: Second | None
    error: str  # the last, with its time


def _state(title: str, feed: dict[str, Any], now: Second) -> str:
    product, success, failure = _PRODUCTS_BY_TITLE.get(title), feed.get("success", 0), feed.get("error_time", 0)
    if product in _WHEN_NEEDED and now - max(success, failure) > min(product.every, 6 * HOUR) + HOUR:
        return UNUSED
    limit = (_ALWAYS_ASKED | _WHEN_NEEDED).get(product) if product else None
    if limit is None:
        return "FAILING" if failure > success else WORKING
    if now - feed.get("newest", success) <= limit:
        return WORKING
    return "FAILING" if failure > success else "LATE"


def states(journal: Journal, now: Second) -> list[FeedState]:
    return [
        FeedState(
            title,
            _state(title, feed, now),
            feed.get("newest"),
            feed.get("success"),
            f"{times.minute(feed['error_time'])} {feed['error']}" if "error" in feed else "",
        )
        for title, feed in journal.feeds.items()
    ]

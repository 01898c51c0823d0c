"""Judges each feed by the age of what it delivered, and not by whether its last request was answered."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.freshness import FRESH_KP_FORECAST_HOURS, FRESH_KP_HOURS
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.feeds import catalogue
from tecforecast.feeds.catalogue import Product

# The feeds that are asked in every round, each with the age [s] at which it is late.
_ALWAYS_ASKED: dict[Product, int | None] = {
    catalogue.CODE_FINAL: 12 * DAY,  # CODE promises them within 11 days
    catalogue.CODE_RAPID: 36 * HOUR,
    catalogue.CODE_SAME_DAY: 36 * HOUR,
    catalogue.CODE_NEXT_DAY: 36 * HOUR,
    catalogue.UPC_REALTIME: catalogue.REALTIME_LATE_AFTER,
    catalogue.GFZ_RECENT: FRESH_KP_HOURS * HOUR,
    catalogue.SWPC_JSON: FRESH_KP_FORECAST_HOURS * HOUR,
}
# The fallbacks. Those with None are never late, because they also fill old gaps.
_ASKED_WHEN_NEEDED: dict[Product, int | None] = {
    catalogue.GLOTEC_LISTING: catalogue.REALTIME_LATE_AFTER,
    catalogue.GLOTEC_MAP: catalogue.REALTIME_LATE_AFTER,
    catalogue.CELESTRAK_RECENT: 2 * DAY,
    catalogue.CELESTRAK_ALL: 2 * DAY,
    **dict.fromkeys(catalogue.SWPC_TEXTS, FRESH_KP_FORECAST_HOURS * HOUR),
    catalogue.CAS_CODE_RAPID: None,
    catalogue.CAS_FINAL: None,
    catalogue.ESA_FINAL: None,
    catalogue.ESA_RAPID: None,
    catalogue.GFZ_ALL: None,
    catalogue.SWPC_PAST: None,
}
_LATE_AFTER = _ALWAYS_ASKED | _ASKED_WHEN_NEEDED
_PRODUCTS_BY_TITLE = {product.title: product for product in _LATE_AFTER}


class State(StrEnum):
    """How a feed is doing. The values are shown on the screens."""

    WORKING = "working"
    UNUSED = "not in use"
    LATE = "LATE"
    FAILING = "FAILING"


@dataclass(frozen=True)
class FeedState:
    """One feed's row in the table of feeds."""

    title: str
    state: State
    newest: Second | None  # the time of the newest data that it delivered
    success: Second | None  # when a request last succeeded
    error: str  # the last error, with its time


def states(journal: Journal, now: Second) -> list[FeedState]:
    """The state of every feed that the journal knows."""
    feeds = []
    for title, entry in journal.feeds.items():
        error = f"{times.minute(entry['error_time'])} {entry['error']}" if "error" in entry else ""
        feeds.append(FeedState(title, _judge(title, entry, now), entry.get("newest"), entry.get("success"), error))
    return feeds


def _judge(title: str, entry: dict[str, Any], now: Second) -> State:
    product = _PRODUCTS_BY_TITLE.get(title)  # the journal also lists the record and the station maps
    last_success = entry.get("success", 0)
    last_failure = entry.get("error_time", 0)
    since_last_request = now - max(last_success, last_failure)
    if product in _ASKED_WHEN_NEEDED and since_last_request > min(product.every, 6 * HOUR) + HOUR:
        return State.UNUSED

    last_request_failed = last_failure > last_success
    late_after = _LATE_AFTER[product] if product else None
    if late_after is None:
        return State.FAILING if last_request_failed else State.WORKING
    if now - entry.get("newest", last_success) <= late_after:
        return State.WORKING
    return State.FAILING if last_request_failed else State.LATE

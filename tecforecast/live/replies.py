"""Reads a service's reply, and checks that it is what was asked for."""

import json

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Batch, Kind
from tecforecast.core.times import DAY, Day, Second
from tecforecast.feeds.product import Product
from tecforecast.io import glotec, limits, reader


def batches(body: bytes, name: str, product: Product, day: Day | None) -> list[Batch]:
    found = []
    for _, outcome in reader.read(body, name, limits=limits.SERVER, seen=times.now()):
        if isinstance(outcome, InputError):
            raise outcome
        found += outcome.batches
    wanted = [batch for batch in found if batch.kind is product.kind]
    if not wanted or any(batch.station for batch in found):
        raise InputError("the reply does not hold what was asked for")
    if day is not None and product.kind is not Kind.KP_FORECAST and not (wanted[0].rows.time // DAY == day).any():
        raise InputError("the reply is for another day")
    return found


def newest(found: list[Batch], product: Product) -> Second:
    """When the last row of what was asked for could first be known."""
    return max(int(batch.rows.known(batch.kind).max()) for batch in found if batch.kind is product.kind)


def glotec_listing(body: bytes) -> dict[Second, str]:
    try:
        listing = glotec.read_listing(json.loads(body))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("the reply is not a list of maps") from None
    listing = {time: name for time, name in listing.items() if time <= times.now()}
    if not listing:
        raise InputError("the list of maps is empty")
    return listing

"""Asks each service once and says what came. Nothing enters the archive."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from urllib.parse import quote, urlsplit

from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.readings import Reading
from tecforecast.core.times import DAY, Day, Second
from tecforecast.feeds import cas, celestrak, code, esa, gfz, glotec, settings, swpc, upc
from tecforecast.feeds.client import Client, FetchError
from tecforecast.feeds.product import Product
from tecforecast.io import report
from tecforecast.live import manners, replies

# Days back to a file that should be there at any hour; None for a product without days.
_ASKED: dict[Product, int | None] = {
    code.FINAL: 14,
    code.RAPID: 2,
    code.PREDICTIONS[0]: 1,
    code.PREDICTIONS[1]: 0,
    cas.CODE_RAPID: 3,
    esa.FINAL: 14,
    cas.FINAL: 14,
    esa.RAPID: 2,
    upc.REALTIME: 0,
    glotec.LISTING: None,
    glotec.MAP: None,
    gfz.RECENT: None,
    celestrak.RECENT: None,
    swpc.JSON: None,
    **dict.fromkeys(swpc.TEXTS),
    swpc.PAST: 7,
}


@dataclass(frozen=True)
class Finding:
    title: str
    read: bool
    lines: list[str]


def check(archive: Archive, mirror: str | None) -> Iterator[Finding]:
    chosen, journal = settings.load(archive.path, mirror), Journal.load(archive)
    listing: dict[Second, str] = {}

    def understand(product: Product, body: bytes, name: str, day: Day | None) -> tuple[Second, list[str]]:
        if product is glotec.LISTING:
            listing.update(replies.glotec_listing(body))
            return max(listing), [f"{len(listing):,} maps are listed"]
        found = replies.batches(body, name, product, day)
        return replies.newest(found, product), report.describe(Reading(found))

    with closing(Client(chosen)) as client:
        for product, back in _ASKED.items():
            name = ""
            if product is glotec.MAP:
                names = glotec.expected_maps(listing, times.now())
                name = names[max(names)]
            day = None if back is None else times.now() // DAY - back
            url = chosen.url(product.address, day or 0, quote(name, safe=""))
            yield _ask(client, chosen, journal, product, url, partial(understand, product, day=day))


def _ask(
    client: Client,
    chosen: settings.Settings,
    journal: Journal,
    product: Product,
    url: str,
    understand: Callable[[bytes, str], tuple[Second, list[str]]],
) -> Finding:
    host, name, now = urlsplit(url).netloc, url.rpartition("/")[2], times.now()
    journal.lift_rests()
    manners.recall(journal, chosen, host)
    if wait := journal.wait(host, now):
        return Finding(product.title, product.strict, [f"NOT ASKED: {wait}"])
    came = ""
    try:
        if product.strict:
            manners.remember(chosen, host, now + product.every, manners.STRICT_RULE)
        body = client.get(url, {}, once=True).body or b""
        came = f"{len(body):,} bytes came, but "
        newest, described = understand(body, name)
    except TecForecastError as error:
        if isinstance(error, FetchError) and (rest := manners.asked_for(product, error)):
            journal.rest(host, now + rest, str(error), binding=True)
            manners.remember(chosen, host, now + rest, str(error))
        return Finding(product.title, False, [f"NOT READ: {came}{error}", url])
    age = f"{times.minute(newest)} UTC, {times.duration(max(now - newest, 0))} old"
    return Finding(product.title, True, [f"read {len(body):,} bytes; the newest is of {age}", url, *described])

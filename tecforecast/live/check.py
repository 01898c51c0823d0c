"""`update --check`: asks each service once and says what came. Nothing enters the archive."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from urllib.parse import quote, urlsplit

from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.readings import Reading
from tecforecast.core.times import DAY, Day, Second
from tecforecast.feeds import catalogue, glotec
from tecforecast.feeds.catalogue import Product
from tecforecast.feeds.client import Client, FetchError
from tecforecast.feeds.settings import Settings, load_settings
from tecforecast.io import file_summary
from tecforecast.live import fetcher, host_rests

# Days back to a file that should be there at any hour; None for a product without days.
_DAYS_BACK: dict[Product, int | None] = {
    catalogue.CODE_FINAL: 14,
    catalogue.CODE_RAPID: 2,
    catalogue.CODE_SAME_DAY: 1,
    catalogue.CODE_NEXT_DAY: 0,
    catalogue.CAS_CODE_RAPID: 3,
    catalogue.ESA_FINAL: 14,
    catalogue.CAS_FINAL: 14,
    catalogue.ESA_RAPID: 2,
    catalogue.UPC_REALTIME: 0,
    catalogue.GLOTEC_LISTING: None,
    catalogue.GLOTEC_MAP: None,
    catalogue.GFZ_RECENT: None,
    catalogue.CELESTRAK_RECENT: None,
    catalogue.SWPC_JSON: None,
    **dict.fromkeys(catalogue.SWPC_TEXTS),
    catalogue.SWPC_PAST: 7,
}


@dataclass(frozen=True)
class Finding:
    """What came of asking for one product."""

    title: str
    failed: bool
    lines: list[str]


def check_services(archive: Archive, mirror: str | None) -> Iterator[Finding]:
    """Ask for one file of each product, and yield each finding as it comes."""
    settings = load_settings(archive.path, mirror)
    journal = Journal.load(archive)
    with closing(Client(settings)) as client:
        checker = _Checker(client, settings, journal)
        for product, days_back in _DAYS_BACK.items():
            day = None if days_back is None else times.now() // DAY - days_back
            yield checker.ask(product, day)


@dataclass
class _Checker:
    client: Client
    settings: Settings
    journal: Journal
    glotec_listing: dict[Second, str] = field(default_factory=dict)

    def ask(self, product: Product, day: Day | None) -> Finding:
        """Request and read one file, unless its host is resting."""
        url = self._url(product, day)
        host = urlsplit(url).netloc
        now = times.now()
        self.journal.lift_rests()
        host_rests.load_from_cache(self.journal, self.settings, host)
        if why_waiting := self.journal.wait(host, now):
            # For a strict host, a rest between two requests is the normal state.
            return Finding(product.title, failed=not product.strict, lines=[f"NOT ASKED: {why_waiting}"])

        body = None
        try:
            if product.strict:
                host_rests.save_to_cache(self.settings, host, now + product.every, host_rests.STRICT_RULE)
            body = self.client.get(url, {}, once=True, follow_redirects=not product.strict).body or b""
            newest, description = self._read(product, body, url.rpartition("/")[2], day)
        except TecForecastError as error:
            if isinstance(error, FetchError) and (rest := host_rests.requested_rest(product, error)):
                self.journal.rest(host, now + rest, str(error), binding=True)
                host_rests.save_to_cache(self.settings, host, now + rest, str(error))
            received = "" if body is None else f"{len(body):,} bytes came, but "
            return Finding(product.title, failed=True, lines=[f"NOT READ: {received}{error}", url])

        age = f"{times.minute(newest)} UTC, {times.duration(max(now - newest, 0))} old"
        summary = f"read {len(body):,} bytes; the newest is of {age}"
        return Finding(product.title, failed=False, lines=[summary, url, *description])

    def _url(self, product: Product, day: Day | None) -> str:
        name = ""
        if product is catalogue.GLOTEC_MAP:
            names = glotec.expected_maps(self.glotec_listing, times.now())
            name = names[max(names)]
        return self.settings.url(product.address, day or 0, quote(name, safe=""))

    def _read(self, product: Product, body: bytes, file_name: str, day: Day | None) -> tuple[Second, list[str]]:
        """The time of the newest data in a reply, and lines that describe it."""
        if product is catalogue.GLOTEC_LISTING:
            self.glotec_listing.update(fetcher.read_glotec_listing(body))
            return max(self.glotec_listing), [f"{len(self.glotec_listing):,} maps are listed"]
        batches = fetcher.read_reply(body, file_name, product, day)
        return fetcher.newest_time(batches, product), file_summary.describe(Reading(batches))

"""Fetches one file into the archive if it is due, and keeps the journal. A fault costs only that file."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from urllib.parse import quote, urlsplit

import numpy as np

from tecforecast import sources, times
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.errors import InputError, TecForecastError
from tecforecast.feeds.client import Client, FetchError
from tecforecast.feeds.product import Product
from tecforecast.feeds.settings import Settings
from tecforecast.io import limits, reader
from tecforecast.readings import Batch, Kind
from tecforecast.times import DAY, HOUR, Day, Second

_FAILURES_BEFORE_REST = 3  # files in a row from one host, leaving aside those that are just absent
_DOWN_REST, _REFUSED_REST = 900, DAY  # [s]
_LONGEST_WAIT = 7 * DAY  # before a file that keeps failing is asked for again
_SLACK = 120  # [s] so that a cycle that comes a little early still counts
_GRACE = 2 * HOUR  # after a file could first be there, during which its absence is no error
_FINAL_GRACE = 9 * DAY
_ABSENT = (404, 410)


class Result(Enum):
    GOT = auto()  # now, or when it was last due
    NOT_YET = auto()
    FAILED = auto()


def _may_be_late(product: Product, day: Day | None, now: Second) -> bool:
    grace = _FINAL_GRACE if sources.tier(product.source) == "final" else _GRACE
    return day is not None and now < (day + 1) * DAY + product.latency + grace


class Fetcher:
    def __init__(
        self, archive: Archive, settings: Settings, client: Client, tell: Callable[[str], None], insist: bool
    ) -> None:
        """With `insist`, files that failed are asked for again without waiting; a host's rest still holds."""
        self.archive, self.settings, self.client, self.tell, self.insist = archive, settings, client, tell, insist
        self.journal = Journal.load(archive)
        self.files = 0
        self.lost: set[str] = set()  # the sources of which a damaged file has just been set aside
        self._asked: set[str] = set()
        self._failures = Counter[str]()

    def new_round(self) -> None:
        """Within a round no address is asked for twice."""
        self._asked.clear()

    def fetch(
        self, product: Product, day: Day | None = None, name: str = "", *, lacking: bool = False, optional: bool = False
    ) -> Result:
        """A file that the archive is `lacking` is asked for outright. An `optional` one may be absent."""

        def store(body: bytes, file_name: str) -> None:
            self.archive.add(self._batches(body, file_name, product, day))

        return self.download(product, store, day, name, lacking=lacking, optional=optional)

    def download(
        self,
        product: Product,
        use: Callable[[bytes, str], None],
        day: Day | None = None,
        name: str = "",
        *,
        lacking: bool = False,
        optional: bool = False,
    ) -> Result:
        now = times.now()
        address = product.address if day is None else product.address_for(day, now)
        if address is None:
            return Result.NOT_YET
        url = self.settings.url(address, day or 0, quote(name, safe=""))
        host, file_name = urlsplit(url).netloc, url.rpartition("/")[2]
        entry = {} if product.source in self.lost and url not in self._asked else self.journal.files.get(url, {})
        if url in self._asked or not self._due(product, entry, day, now):
            return Result[entry.get("result", "FAILED")]
        if now < self.journal.resting.get(host, 0):
            return Result.FAILED
        self._asked.add(url)
        if product.strict:  # noted before the request, so that even a crash keeps the rule
            self.journal.resting[host] = now + product.every
            self.journal.save(self.archive, now)
        validators = {} if lacking or product.strict else entry.get("validators", {})
        try:
            reply = self.client.get(url, validators, once=product.strict)
            if reply.body is not None:
                use(reply.body, file_name)
                self.files += 1
        except TecForecastError as error:
            absent = isinstance(error, FetchError) and error.status in _ABSENT
            excused = absent and (optional or _may_be_late(product, day, now))
            result = Result.NOT_YET if excused else self._fault(product, host, file_name, error)
            self.journal.files[url] = {"asked": now, "result": result.name, "failures": entry.get("failures", 0) + 1}
            return result
        self._failures[host] = 0
        self.journal.files[url] = {"asked": now, "result": Result.GOT.name, "validators": reply.validators}
        self.journal.succeeded(product.title, now)
        return Result.GOT

    def _due(self, product: Product, entry: dict, day: Day | None, now: Second) -> bool:
        failures = entry.get("failures", 0)
        if failures and self.insist:
            return True
        settled = day is not None and now - day * DAY > 14 * DAY  # an old file that is missing tends to stay so
        wait = (
            min(product.every * 2 ** min(failures, 10), max(_LONGEST_WAIT, product.every)) if settled else product.every
        )
        return not 0 <= now - entry.get("asked", 0) < wait - _SLACK

    def _fault(self, product: Product, host: str, file_name: str, error: TecForecastError) -> Result:
        now, message = times.now(), f"{file_name}: {error}"
        if isinstance(error, FetchError):
            self._failures[host] += error.status not in _ABSENT
            rest = _REFUSED_REST if product.strict and error.status else error.rest
            if rest := rest or _DOWN_REST * (self._failures[host] >= _FAILURES_BEFORE_REST):
                self.journal.resting[host] = max(now + rest, self.journal.resting.get(host, 0))
                message += f"; {host} is left alone for {times.duration(rest)}"
        self.journal.failed(product.title, now, message)
        self.tell(f"{product.title}: {message}")
        return Result.FAILED

    def _batches(self, body: bytes, name: str, product: Product, day: Day | None) -> list[Batch]:
        batches = []
        for _, outcome in reader.read(body, name, limits=limits.SERVER, seen=times.now()):
            if isinstance(outcome, InputError):
                raise outcome
            batches += outcome.batches
        wanted = [batch for batch in batches if batch.kind is product.kind]
        if not wanted or any(batch.station for batch in batches):
            raise InputError("the reply does not hold what was asked for")
        if day is not None and product.kind is not Kind.KP_FORECAST and not (wanted[0].rows.time // DAY == day).any():
            raise InputError("the reply is for another day")
        return [self._first_seen(batch) for batch in batches]

    def _first_seen(self, batch: Batch) -> Batch:
        """A Kp forecast that repeats the last one is that one, and keeps its time."""
        if batch.kind is not Kind.KP_FORECAST:
            return batch
        issued = int(batch.rows.issued[0])
        recent = self.archive.rows(batch.kind, batch.source, issued - DAY, issued)
        last = recent[recent.issued == recent.issued.max(initial=0)]
        last = last[np.isin(last.time, batch.rows.time)]
        return replace(batch, rows=last) if np.array_equal(last.value, batch.rows.value) else batch

"""Fetches one file into the archive if it is due, and keeps the journal. A fault costs only that file."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from urllib.parse import quote, urlsplit

import numpy as np

from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.core import sources, times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.readings import Batch, Kind
from tecforecast.core.times import DAY, HOUR, Day, Second
from tecforecast.feeds.client import Client, FetchError
from tecforecast.feeds.product import Product
from tecforecast.feeds.settings import Settings
from tecforecast.live import manners, replies

_FAILURES_BEFORE_REST = 3  # files in a row from one host, leaving aside those that are just absent
_DOWN_REST = 780  # [s] a little less than the time between two rounds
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
        self, archive: Archive, settings: Settings, client: Client, log: Callable[[str], None], insist: bool
    ) -> None:
        """With `insist`, a person has asked: what failed is tried again at once, unless its host wants a rest."""
        self.archive, self.settings, self.client, self.log, self.insist = archive, settings, client, log, insist
        self.journal = Journal.load(archive)
        if insist:
            self.journal.lift_rests()
        self.files = 0
        self.lost: set[str] = set()  # the sources of which a damaged file has just been set aside
        self.wanted: range = range(0)  # days whose files are asked for even if they were absent a moment ago
        self.next_due: tuple[Second, str] | None = None  # of the files that were not asked for
        self._asked: set[str] = set()
        self._explained: set[str] = set()
        self._failures = Counter[str]()

    def new_round(self) -> None:
        """Within a round no address is asked for twice."""
        self._asked.clear()

    def fetch(
        self, product: Product, day: Day | None = None, name: str = "", *, lacking: bool = False, optional: bool = False
    ) -> Result:
        """A file that the archive is `lacking` is asked for outright. An `optional` one may be absent."""

        def store(body: bytes, file_name: str) -> Second:
            batches = [self._first_seen(batch) for batch in replies.batches(body, file_name, product, day)]
            self.archive.add(batches)
            return replies.newest(batches, product)

        return self.download(product, store, day, name, lacking=lacking, optional=optional)

    def download(
        self,
        product: Product,
        use: Callable[[bytes, str], Second],
        day: Day | None = None,
        name: str = "",
        *,
        lacking: bool = False,
        optional: bool = False,
    ) -> Result:
        """`use` takes the body and the file's name, and returns the time of its newest data."""
        now = times.now()
        address = product.address if day is None else product.address_for(day, now)
        if address is None:
            return Result.NOT_YET
        url = self.settings.url(address, day or 0, quote(name, safe=""))
        host, file_name = urlsplit(url).netloc, url.rpartition("/")[2]
        entry = {} if product.source in self.lost and url not in self._asked else self.journal.files.get(url, {})
        if url in self._asked or not self._is_due(product, entry, day, now):
            return Result.__members__.get(entry.get("result", ""), Result.FAILED)
        if self._is_resting(product, host, now):
            return Result.FAILED
        self._asked.add(url)
        if product.strict:  # noted before the request, so that even a crash keeps the rule
            self.journal.rest(host, now + product.every, manners.STRICT_RULE, binding=True)
            self.journal.save(self.archive, now)
        validators, newest = {} if lacking or product.strict else entry.get("validators", {}), None
        try:
            reply = self.client.get(url, validators, once=product.strict)
            if reply.body is not None:
                newest = use(reply.body, file_name)
                self.files += 1
        except TecForecastError as error:
            absent = isinstance(error, FetchError) and error.status in _ABSENT
            excused = absent and (optional or _may_be_late(product, day, now))
            result = Result.NOT_YET if excused else self._fault(product, host, file_name, error)
            failures = entry.get("failures", 0) + 1
            self.journal.files[url] = {"asked": now, "result": result.name, "failures": failures, "absent": absent}
            return result
        self._failures[host] = 0
        self.journal.files[url] = {"asked": now, "result": Result.GOT.name, "validators": reply.validators}
        self.journal.succeeded(product.title, now, newest)
        return Result.GOT

    def _is_resting(self, product: Product, host: str, now: Second) -> bool:
        if product.strict:  # another update may have asked since this one began
            self.journal.save(self.archive, now)
        if product.strict or host not in self._failures:
            manners.recall(self.journal, self.settings, host)
        wait = self.journal.wait(host, now)
        if wait and host not in self._explained:
            self._explained.add(host)
            self.log(f"{wait}.")
        return bool(wait)

    def _is_due(self, product: Product, entry: dict, day: Day | None, now: Second) -> bool:
        failures = entry.get("failures", 0)
        settled = day is not None and now - day * DAY > 14 * DAY  # an old file that is missing tends to stay so
        if failures and self.insist and (day in self.wanted or not (entry.get("absent") and day is not None)):
            return True
        wait = (
            min(product.every * 2 ** min(failures, 10), max(_LONGEST_WAIT, product.every)) if settled else product.every
        )
        if not 0 <= now - entry.get("asked", 0) < wait - _SLACK:
            return True
        due = entry["asked"] + wait - _SLACK, product.title
        self.next_due = min(due, self.next_due or due)
        return False

    def _fault(self, product: Product, host: str, file_name: str, error: TecForecastError) -> Result:
        now, message = times.now(), f"{file_name}: {error}"
        if isinstance(error, FetchError):
            self._failures[host] += error.status not in _ABSENT
            if product.strict and error.unsent:  # its rule counts requests, and none left this machine
                self.journal.reasons[host] = {"why": str(error), "binding": False}
            if rest := manners.asked_for(product, error):
                self.journal.rest(host, now + rest, str(error), binding=True)
            elif self._failures[host] >= _FAILURES_BEFORE_REST:
                self.journal.rest(host, now + _DOWN_REST, f"it keeps failing ({error})", binding=False)
            if now < self.journal.resting.get(host, 0):
                self._explained.add(host)
                message += f"; {host} is left alone until {times.minute(self.journal.resting[host])} UTC"
        self.journal.failed(product.title, now, message)
        self.log(f"{product.title}: {message}")
        return Result.FAILED

    def _first_seen(self, batch: Batch) -> Batch:
        """A Kp forecast that repeats the last one is that one, and keeps its time."""
        if batch.kind is not Kind.KP_FORECAST:
            return batch
        issued = int(batch.rows.issued[0])
        recent = self.archive.rows(batch.kind, batch.source, issued - DAY, issued)
        last = recent[recent.issued == recent.issued.max(initial=0)]
        last = last[np.isin(last.time, batch.rows.time)]
        return replace(batch, rows=last) if np.array_equal(last.value, batch.rows.value) else batch

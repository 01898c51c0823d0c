"""Fetches one file if it is due, checks it, stores it, and keeps the journal. A fault costs only that file."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import Any
from urllib.parse import quote, urlsplit

import numpy as np

from tecforecast.archive.journal import Journal
from tecforecast.archive.writer import Writer
from tecforecast.core import sources, times
from tecforecast.core.errors import InputError, TecForecastError
from tecforecast.core.readings import Batch, Kind
from tecforecast.core.times import DAY, HOUR, Day, Second
from tecforecast.feeds.catalogue import Product
from tecforecast.feeds.client import Client, FetchError
from tecforecast.feeds.settings import Settings
from tecforecast.io import glotec, limits, reader
from tecforecast.live import host_rests

_FAILURES_BEFORE_REST = 3  # files in a row from one host, leaving aside those that are just absent
_FAILING_HOST_REST = 780  # [s] a little less than the time between two rounds
_OLD_FILE_AGE = 14 * DAY  # an older file that is missing tends to stay so
_LONGEST_WAIT = 7 * DAY  # before a file that keeps failing is asked for again
_SLACK = 120  # [s] so that a round that comes a little early still counts
_GRACE = 2 * HOUR  # after a file could first be there, during which its absence is no error
_FINAL_GRACE = 9 * DAY
_ABSENT_STATUSES = (404, 410)


class Result(Enum):
    """What came of a file. The names are stored in the journal."""

    GOT = auto()  # now, or when it was last due
    NOT_YET = auto()
    FAILED = auto()


class Fetcher:
    """Downloads files during one update, as often as the products and their hosts allow.

    With `by_hand`, a person has asked: what failed is tried again at once, unless its host wants a rest.
    """

    def __init__(
        self, writer: Writer, settings: Settings, client: Client, log: Callable[[str], None], by_hand: bool
    ) -> None:
        self.archive = writer.archive
        self.writer = writer
        self.settings = settings
        self.client = client
        self.log = log
        self.by_hand = by_hand
        self.journal = Journal.load(writer.archive)
        if by_hand:
            self.journal.lift_rests()
        self.files_downloaded = 0
        self.damaged_sources: set[str] = set()  # those of which a damaged file has just been set aside
        self.requested_days = range(0)  # their files are asked for even if they were absent a moment ago
        self.next_due: tuple[Second, str] | None = None  # the time and title of the first file that was not due
        self._asked_urls: set[str] = set()
        self._hosts_with_logged_rest: set[str] = set()
        self._failures_by_host = Counter[str]()

    def new_round(self) -> None:
        """Begin another round. Within one, no address is asked for twice."""
        self._asked_urls.clear()

    def fetch(
        self, product: Product, day: Day | None = None, name: str = "", *, lacking: bool = False, optional: bool = False
    ) -> Result:
        """Download a file into the archive, if it is due.

        day, name: which file, for a product that has several.
        lacking: the archive lacks the file, so it is asked for even if it has not changed since the last request.
        optional: its absence is no error.
        """

        def store(body: bytes, file_name: str) -> Second:
            batches = [self._with_first_issue_time(batch) for batch in read_reply(body, file_name, product, day)]
            self.writer.add(batches)
            return newest_time(batches, product)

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
        """Download a file if it is due, and hand it to `use`.

        `use` takes the body and the file's name, and returns the time of its newest data. The rest is as for `fetch`.
        """
        now = times.now()
        address = product.address if day is None else product.address_for(day, now)
        if address is None:
            return Result.NOT_YET
        url = self.settings.url(address, day or 0, quote(name, safe=""))
        host = urlsplit(url).netloc
        file_name = url.rpartition("/")[2]

        last_request = self._last_request(product, url)
        if url in self._asked_urls or not self._is_due(product, last_request, day, now):
            return Result.__members__.get(last_request.get("result", ""), Result.FAILED)
        if self._is_resting(product, host, now):
            return Result.FAILED
        self._asked_urls.add(url)
        if product.strict:  # noted before the request, so that even a crash keeps the rule
            self.journal.rest(host, now + product.every, host_rests.STRICT_RULE, binding=True)
            self.journal.save(self.archive, now)

        validators = {} if lacking or product.strict else last_request.get("validators", {})
        newest = None
        try:
            reply = self.client.get(url, validators, once=product.strict, follow_redirects=not product.strict)
            if reply.body is not None:
                newest = use(reply.body, file_name)
                self.files_downloaded += 1
        except TecForecastError as error:
            absent = isinstance(error, FetchError) and error.status in _ABSENT_STATUSES
            if absent and (optional or _may_be_late(product, day, now)):
                result = Result.NOT_YET
            else:
                result = Result.FAILED
                self._note_failure(product, host, file_name, error)
            failures = last_request.get("failures", 0) + 1
            self.journal.files[url] = {"asked": now, "result": result.name, "failures": failures, "absent": absent}
            return result
        self._failures_by_host[host] = 0
        self.journal.files[url] = {"asked": now, "result": Result.GOT.name, "validators": reply.validators}
        self.journal.succeeded(product.title, now, newest)
        return Result.GOT

    def _last_request(self, product: Product, url: str) -> dict[str, Any]:
        """The journal's entry for a file. It is ignored once for a damaged source, so that the file is due."""
        if product.source in self.damaged_sources and url not in self._asked_urls:
            return {}
        return self.journal.files.get(url, {})

    def _is_due(self, product: Product, last_request: dict[str, Any], day: Day | None, now: Second) -> bool:
        """Whether a file may be asked for again. If not, `next_due` takes note of it."""
        failures = last_request.get("failures", 0)
        daily_file_was_absent = day is not None and last_request.get("absent")
        if failures and self.by_hand and (day in self.requested_days or not daily_file_was_absent):
            return True

        wait = product.every
        if day is not None and now - day * DAY > _OLD_FILE_AGE:
            wait = min(product.every * 2 ** min(failures, 10), max(_LONGEST_WAIT, product.every))
        if not 0 <= now - last_request.get("asked", 0) < wait - _SLACK:
            return True

        due = (last_request["asked"] + wait - _SLACK, product.title)
        if self.next_due is None or due < self.next_due:
            self.next_due = due
        return False

    def _is_resting(self, product: Product, host: str, now: Second) -> bool:
        if product.strict:  # saving merges the journals, and another update may have asked since this one began
            self.journal.save(self.archive, now)
        if product.strict or host not in self._failures_by_host:
            host_rests.load_from_cache(self.journal, self.settings, host)
        why_waiting = self.journal.wait(host, now)
        if not why_waiting:
            return False
        if host not in self._hosts_with_logged_rest:
            self._hosts_with_logged_rest.add(host)
            self.log(f"{why_waiting}.")
        return True

    def _note_failure(self, product: Product, host: str, file_name: str, error: TecForecastError) -> None:
        """Log a failure, and give the host a rest if it asks for one or keeps failing."""
        now = times.now()
        message = f"{file_name}: {error}"
        if isinstance(error, FetchError):
            self._failures_by_host[host] += 0 if error.status in _ABSENT_STATUSES else 1
            if product.strict and error.unsent:  # its rule counts requests, and none left this machine
                self.journal.reasons[host] = {"why": str(error), "binding": False}
            if rest := host_rests.requested_rest(product, error):
                self.journal.rest(host, now + rest, str(error), binding=True)
            elif self._failures_by_host[host] >= _FAILURES_BEFORE_REST:
                self.journal.rest(host, now + _FAILING_HOST_REST, f"it keeps failing ({error})", binding=False)
            if now < self.journal.resting.get(host, 0):
                self._hosts_with_logged_rest.add(host)
                message += f"; {host} is left alone until {times.minute(self.journal.resting[host])} UTC"
        self.journal.failed(product.title, now, message)
        self.log(f"{product.title}: {message}")

    def _with_first_issue_time(self, batch: Batch) -> Batch:
        """The batch, but a Kp forecast that only repeats the previous one keeps that one's issue time."""
        if batch.kind is not Kind.KP_FORECAST:
            return batch
        issued = int(batch.rows.issued[0])
        recent = self.archive.rows(batch.kind, batch.source, issued - DAY, issued)
        previous = recent[recent.issued == recent.issued.max(initial=0)]
        previous = previous[np.isin(previous.time, batch.rows.time)]
        if np.array_equal(previous.value, batch.rows.value):
            return replace(batch, rows=previous)
        return batch


def _may_be_late(product: Product, day: Day | None, now: Second) -> bool:
    """Whether a day's file is still within the time in which its absence is normal."""
    grace = _FINAL_GRACE if sources.tier(product.source) == "final" else _GRACE
    return day is not None and now < (day + 1) * DAY + product.latency + grace


def read_reply(body: bytes, file_name: str, product: Product, day: Day | None) -> list[Batch]:
    """Read a service's reply. Raises `InputError` unless it holds the product, for the day that was asked for."""
    batches = []
    for _, outcome in reader.read(body, file_name, limits=limits.SERVER, seen=times.now()):
        if isinstance(outcome, InputError):
            raise outcome
        batches += outcome.batches
    wanted = [batch for batch in batches if batch.kind is product.kind]
    if not wanted or any(batch.station for batch in batches):
        raise InputError("the reply does not hold what was asked for")
    if day is not None and product.kind is not Kind.KP_FORECAST and not (wanted[0].rows.time // DAY == day).any():
        raise InputError("the reply is for another day")
    return batches


def newest_time(batches: list[Batch], product: Product) -> Second:
    """When the last row of the product's kind could first be known."""
    return max(int(batch.rows.known(batch.kind).max()) for batch in batches if batch.kind is product.kind)


def read_glotec_listing(body: bytes) -> dict[Second, str]:
    """The file names in GloTEC's list of maps, by time. Maps that are dated in the future are left out."""
    try:
        listing = glotec.read_listing(json.loads(body))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("the reply is not a list of maps") from None
    listing = {time: name for time, name in listing.items() if time <= times.now()}
    if not listing:
        raise InputError("the list of maps is empty")
    return listing

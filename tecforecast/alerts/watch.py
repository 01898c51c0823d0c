"""Looks at the latest forecast as it reads now, and posts what has changed. A server does so every minute."""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from pathlib import Path

from tecforecast import times
from tecforecast.alerts import delivery, messages, rules, settings, transport
from tecforecast.alerts.ledger import Ledger, State
from tecforecast.alerts.message import Kind, Message
from tecforecast.alerts.messages import Subject, Subjects
from tecforecast.alerts.rules import Change, Told
from tecforecast.alerts.settings import REGION, Settings
from tecforecast.archive import record
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.errors import TecForecastError, cause
from tecforecast.freshness import AGE_STEP
from tecforecast.live.refresher import LOOK_EVERY, log
from tecforecast.products import holdings_report
from tecforecast.sites import Place
from tecforecast.times import DAY, HOUR

_starting = threading.Lock()
_thread: threading.Thread | None = None
last_failure: str | None = None


def places(archive: Archive, chosen: Settings) -> tuple[dict[str, Place | None], list[str]]:
    """By name, with None for the region; and what is wrong with the rest. One wrong name silences no other."""
    found: dict[str, Place | None] = {}
    faults = []
    for name in chosen.places:
        try:
            place = None if name.casefold() == REGION.casefold() else archive.place(name)
        except TecForecastError as error:
            faults.append(f"{settings.FILE}: {error}.")
            continue
        found[place.name if place else REGION] = place
        if archive.has_tec and not (archive.has_maps or (place and place.station)):
            faults.append(f"{settings.FILE}: alerts for {name} need maps, and the archive has none.")
    return found, faults


def _named(archive: Archive, chosen: Settings, subjects: Subjects) -> list[Subject]:
    return [subject for entry in places(archive, chosen)[0].items() if (subject := subjects.at(*entry))]


def _foremost(archive: Archive, subjects: Subjects, named: list[Subject]) -> Subject | None:
    """Whose headline goes with a message about no place."""
    return (subjects.at(REGION, None) if archive.has_maps else None) or next(iter(named), None)


def _changes(archive: Archive, chosen: Settings, state: State) -> Iterator[tuple[Change, Subject | None]]:
    now, subjects = times.now(), Subjects(archive)
    named = _named(archive, chosen, subjects)
    for change in rules.of_data(state.stale, holdings_report.account(archive, now), {"TEC": "TEC", "Kp": "Kp"}):
        yield change, _foremost(archive, subjects, named)
    for subject in named:
        if subject.place and subject.place.station and not state.stale.get("TEC"):  # one can fail alone
            own = rules.of_data(state.stale, subject.verdict.account, {"TEC": f"TEC at {subject.name}"})
            yield from ((change, subject) for change in own)
        if news := rules.of_levels(state.places.setdefault(subject.name, Told()), subject.verdict, chosen.level):
            yield news, subject
    due = chosen.bulletin_hour is not None and now % DAY >= chosen.bulletin_hour * HOUR
    if due and now // DAY > state.bulletin_day and "TEC" in state.stale:  # not of an archive that was never current
        state.bulletin_day, first = now // DAY, _foremost(archive, subjects, named)
        others = [f"{s.title}: {s.verdict.headline}" for s in named if first and s.name != first.name]
        yield Change(Kind.BULLETIN, "Daily bulletin", "\n".join(others)), first


class Watcher:
    """Queues a message for each change in an archive, and delivers the queue."""

    def __init__(self, folder: Path, log: Callable[[str], None]) -> None:
        self._folder = folder
        self._write_log = log
        self._ledger = Ledger(Archive(folder), self._log)
        self._seen: Hashable = None

    def _log(self, line: str) -> None:
        with suppress(OSError):  # the log may be on the full disk
            self._write_log(line)

    def look(self) -> None:
        """Stores a message for each change. It sends nothing."""
        archive = Archive(self._folder)
        chosen = settings.load(self._folder)
        if chosen is None or not archive.has_tec:  # without TEC the screens show the simulation
            return
        if Journal.load(archive).running(times.now()) and record.newest(archive) is None:
            return  # the first download has not yet made a whole month
        seen = archive.stamp(), times.now() // AGE_STEP, chosen
        if seen == self._seen:
            return
        with self._ledger.changing() as state:
            for change, subject in _changes(archive, chosen, state):
                self._ledger.post(state, messages.compose(change, subject, chosen.link), list(chosen.receivers))
        self._seen = seen

    def deliver(self, wait: bool = False) -> None:
        """Sends what is due in the background, or with `wait` returns when that is done."""
        chosen = settings.load(self._folder)
        if chosen is None:
            return
        threads = delivery.start(self._ledger, chosen.receivers, self._log, seconds=2 * transport.DEADLINE)
        if wait:
            for thread in threads:
                thread.join()  # to the end: a message cut off by the exit would be sent again


def trial(archive: Archive, chosen: Settings) -> Message:
    subjects = Subjects(archive)
    named = _named(archive, chosen, subjects)
    change = Change(Kind.TRIAL, "TRIAL message", "This is a trial of the alerts, and not an alert.")
    return messages.compose(change, _foremost(archive, subjects, named), chosen.link)


def start() -> None:
    """Safe to call at every page view. The thread does nothing until there is an alerts.toml."""
    global _thread
    with _starting, suppress(TecForecastError):  # the page says what is wrong with the archive
        if _thread is None:
            _thread = threading.Thread(target=_run, args=(Watcher(Archive().path, log),), name="alerts", daemon=True)
            _thread.start()


def _run(watcher: Watcher) -> None:
    global last_failure
    while True:
        failure = None
        for step in (watcher.look, watcher.deliver):
            try:
                step()
            except Exception as error:  # whatever happened, the next look may work
                failure = cause(error)
        if failure and failure != last_failure:
            log(f"The alerts failed: {failure}")
        last_failure = failure
        time.sleep(4 * LOOK_EVERY)

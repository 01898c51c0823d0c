"""Looks at the latest forecast as it reads now, and posts what has changed. A server does so every minute."""

import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path

from tecforecast.alerts import delivery, rules, settings, transport
from tecforecast.alerts.ledger import Ledger
from tecforecast.alerts.messages import Composer
from tecforecast.archive import record
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError, cause
from tecforecast.core.freshness import AGE_STEP
from tecforecast.live.refresher import LOOK_EVERY, log
from tecforecast.monitoring import health

_starting = threading.Lock()
_thread: threading.Thread | None = None
last_failure: str | None = None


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
            composer = Composer(archive, chosen)
            assessments = {watched.name: watched.assessment for watched in composer.watched}
            _, data = health.data_freshness(archive, times.now())
            state.sent, changes = rules.changes(state.sent, data, assessments, chosen)
            for change in changes:
                self._ledger.post(state, composer.compose(change), list(chosen.receivers))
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

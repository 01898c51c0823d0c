"""Looks at the latest forecast as it reads now, and posts what has changed. A server does so every minute."""

import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path

from tecforecast.alerts import delivery, rules, settings, transport
from tecforecast.alerts.composer import Composer
from tecforecast.alerts.ledger_file import LedgerFile
from tecforecast.archive import record
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError, cause
from tecforecast.core.freshness import AGE_STEP
from tecforecast.live.refresher import LOOK_EVERY, BackgroundThread, log
from tecforecast.monitoring import health

_background = BackgroundThread("alerts")
last_failure: str | None = None


class Watcher:
    """Queues a message for each change in an archive, and delivers the queue."""

    def __init__(self, folder: Path, log: Callable[[str], None]) -> None:
        self._folder = folder
        self._write_log = log
        self._ledger_file = LedgerFile(folder)
        self._last_inputs: Hashable = None

    def _log(self, line: str) -> None:
        with suppress(OSError):  # the log may be on the full disk
            self._write_log(line)

    def look(self) -> None:
        """Queue a message for each change since the last look. It sends nothing."""
        archive = Archive(self._folder)
        alert_settings = settings.load(self._folder)
        if alert_settings is None or not archive.has_tec:  # without TEC the screens show the simulation
            return
        if Journal.load(archive).running(times.now()) and record.newest(archive) is None:
            return  # the first download has not yet made a whole month
        inputs = (archive.stamp(), times.now() // AGE_STEP, alert_settings)
        if inputs == self._last_inputs:
            return
        self._ledger_file.prepare(self._log)
        with self._ledger_file.changing() as ledger:
            composer = Composer(archive, alert_settings)
            assessments = {watched.name: watched.assessment for watched in composer.watched}
            _, freshness = health.data_freshness(archive, times.now())
            sent, changes = rules.changes(ledger.sent(), freshness, assessments, alert_settings)
            ledger.set_sent(sent)
            for change in changes:
                ledger.post(composer.compose(change), list(alert_settings.receivers))
        self._ledger_file.forget_write_failure()
        self._last_inputs = inputs

    def deliver(self, wait: bool = False) -> None:
        """Send what is due in the background, or with `wait` return when that is done."""
        alert_settings = settings.load(self._folder)
        if alert_settings is None:
            return
        threads = delivery.start(self._ledger_file, alert_settings.receivers, self._log, seconds=2 * transport.DEADLINE)
        if wait:
            for thread in threads:
                thread.join()  # to the end: a message cut off by the exit would be sent again


def start() -> None:
    """Start the thread that watches the archive. It does nothing until there is an alerts.toml.

    It is safe to call at every page view.
    """
    if _background.is_started:
        return
    with suppress(TecForecastError):  # the page says what is wrong with the archive
        _background.start_once(_run, Watcher(Archive().path, log))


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

"""The background thread that keeps a server's archive current, with or without viewers."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import cause
from tecforecast.live.updater import Busy, Updater, seconds_to_next_round

LIVE_VARIABLE = "TECFORECAST_LIVE"
MIRROR_VARIABLE = "TECFORECAST_MIRROR"
LOOK_EVERY = float(os.environ.get("TECFORECAST_LOOK_SECONDS", "15"))  # [s] between a screen's looks at the archive


class BackgroundThread:
    """A daemon thread that starts at most once, however many page views try to start it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._lock = threading.Lock()
        self.thread: threading.Thread | None = None

    @property
    def is_started(self) -> bool:
        return self.thread is not None

    def start_once(self, target: Callable[..., None], *arguments: object) -> None:
        """Run `target(*arguments)` in the thread, unless it has been started before."""
        with self._lock:
            if self.thread is None:
                self.thread = threading.Thread(target=target, args=arguments, name=self._name, daemon=True)
                self.thread.start()


_background = BackgroundThread("refresher")
last_failure: str | None = None  # of a whole round, such as a broken feeds.toml


def is_live() -> bool:
    """Whether the operator has switched live operation on."""
    return os.environ.get(LIVE_VARIABLE, "").lower() in ("1", "true", "yes")


def start_if_live() -> None:
    """Start the refresher if live operation is on. It is safe to call at every page view."""
    if is_live() and not _background.is_started:
        _background.start_once(run, Archive(), threading.Event())


def log(message: str) -> None:
    """Write a line with the time to the server's log."""
    ascii_message = message.encode("ascii", "replace").decode()
    with suppress(OSError):  # a full disk under the log must not end the thread
        print(f"{times.minute(times.now())} {ascii_message}", file=sys.stderr, flush=True)


def _log_progress(task: str, done: int, total: int) -> None:
    if done % 10 == 0 or done == total:
        log(f"{task}: {done} of {total}")


def run(archive: Archive, stop: threading.Event) -> None:
    """Update the archive round after round, until `stop` is set."""
    global last_failure
    updater = Updater(archive, log, _log_progress, os.environ.get(MIRROR_VARIABLE))
    while True:
        try:
            with suppress(Busy):  # an update from cron is doing the same work
                updater.update_to_now()
            last_failure = None
        except Exception as error:  # whatever happened, the next round may work
            last_failure = cause(error)
            log(f"The update failed: {last_failure}")
        if stop.wait(seconds_to_next_round(times.now())):
            return

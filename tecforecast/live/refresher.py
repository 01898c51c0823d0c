"""The one background thread that keeps a server's archive current, with or without viewers."""

import os
import sys
import threading
from contextlib import suppress

from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import cause
from tecforecast.live.updater import Busy, Updater, seconds_to_next_round

LIVE_VARIABLE, MIRROR_VARIABLE = "TECFORECAST_LIVE", "TECFORECAST_MIRROR"
LOOK_EVERY = float(os.environ.get("TECFORECAST_LOOK_SECONDS", "15"))  # [s] between a screen's looks at the archive
_starting = threading.Lock()
_thread: threading.Thread | None = None
last_failure: str | None = None  # of a whole round, such as a broken feeds.toml


def is_live() -> bool:
    return os.environ.get(LIVE_VARIABLE, "").lower() in ("1", "true", "yes")


def start_if_live() -> None:
    """Safe to call at every page view: only the operator's variable starts it, and only once."""
    global _thread
    with _starting:
        if is_live() and _thread is None:
            _thread = threading.Thread(target=run, args=(Archive(), threading.Event()), name="refresher", daemon=True)
            _thread.start()


def log(message: str) -> None:
    with suppress(OSError):  # a full disk under the log must not end the thread
        print(f"{times.minute(times.now())} {message.encode('ascii', 'replace').decode()}", file=sys.stderr, flush=True)


def _log_progress(task: str, done: int, total: int) -> None:
    if done % 10 == 0 or done == total:
        log(f"{task}: {done} of {total}")


def run(archive: Archive, stop: threading.Event) -> None:
    global last_failure
    updater = Updater(archive, log, _log_progress, os.environ.get(MIRROR_VARIABLE))
    while True:
        try:
            with suppress(Busy):  # an update from cron is doing the same work
                updater.current()
            last_failure = None
        except Exception as error:  # whatever happened, the next round may work
            last_failure = cause(error)
            log(f"The update failed: {last_failure}")
        if stop.wait(seconds_to_next_round(times.now())):
            return

"""Rounds of alerts in processes of their own, which can be limited and killed."""

import multiprocessing
import os
import resource
import signal
import sqlite3
import sys
from pathlib import Path
from types import ModuleType
from unittest import mock

from tecforecast.alerts import transport
from tecforecast.alerts.composer import Composer
from tecforecast.alerts.watch import Watcher
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError

transport.service_at("json://localhost")  # loads Apprise once for all the processes


def start(folder, moment, **conditions):
    """Start a process that looks and delivers once, as `update` does, with its clock at `moment`."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    process = context.Process(target=_round, args=(folder, moment), kwargs=conditions)
    # Streamlit's test runner leaves a page as __main__, which the new process would run.
    with mock.patch.dict(sys.modules, __main__=ModuleType("__main__")):
        process.start()
    return process


def run(folder, moment, **conditions):
    """Run such a process, and return its exit status."""
    process = start(folder, moment, **conditions)
    process.join()
    return process.exitcode


def _round(folder, moment, largest_file=None, killed_at=None):
    times.now = lambda: moment
    Composer._picture = lambda *_: bytes(30_000)  # drawing takes most of the time
    if largest_file is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    if killed_at is not None:
        _die_at(killed_at)
    watcher = Watcher(folder, lambda line: None)
    try:
        watcher.look()
        watcher.deliver(wait=True)
    except TecForecastError:
        os._exit(1)


def _die_at(step):
    """Kill this process before the first SQL statement, or removal of a file, whose text or name has `step` in it."""

    def die_if_reached(text):
        if step in text:
            os.kill(os.getpid(), signal.SIGKILL)

    def connect(*arguments, original=sqlite3.connect, **options):
        connection = original(*arguments, **options)
        connection.execute("PRAGMA cache_size = 1")  # so that half a transaction is on the disk
        connection.set_trace_callback(die_if_reached)
        return connection

    def unlink(path, original=Path.unlink, **options):
        die_if_reached(path.name)
        original(path, **options)

    sqlite3.connect = connect
    Path.unlink = unlink

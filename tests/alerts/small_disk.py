"""Alerts on a disk that is really full, and then read-only. It needs a mount namespace, so test_ledger.py starts it."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tecforecast.alerts import overview
from tecforecast.alerts.ledger_file import LedgerFile
from tecforecast.alerts.watch import Watcher
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import NotEnoughData, TecForecastError
from tests.alerts.queued import IN_THE_STORM, OVER, STORM, plain, post
from tests.support.receivers import Webhook, set_up


def fill(disk):
    with suppress(OSError), (disk / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def deliver(folder, minutes):
    times.now = lambda: IN_THE_STORM + 60 * minutes
    with suppress(TecForecastError):
        Watcher(folder, print).deliver(wait=True)


def report(archive):
    def no_forecast(place):
        raise NotEnoughData("there is no TEC")

    return overview.check(archive, no_forecast)


def main(disk):
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", disk], check=True)
    archive = Archive(disk / "archive")
    hook = Webhook()
    set_up(archive, duty=hook.address)
    deliver(archive.path, 0)
    post(archive.path, ["duty"], OVER)
    faults_with_room = len(report(archive).faults)

    hook.on_request = lambda: fill(disk)  # between the sending and the note of it
    for minutes in (1, 20, 40):
        deliver(archive.path, minutes)
    assert hook.titles == ["Over"]
    assert len(report(archive).faults) == faults_with_room + 1
    with pytest.raises(TecForecastError, match="full"):
        post(archive.path, ["duty"], STORM)

    hook.on_request = lambda: None
    (disk / "filler").unlink()
    LedgerFile(archive.path).forget_write_failure()  # as a look does, given TEC
    post(archive.path, ["duty"], STORM)
    deliver(archive.path, 60)
    assert plain(hook.titles) == ["Over", "Storm"]
    assert len(report(archive).faults) == faults_with_room

    post(archive.path, ["duty"], OVER)
    writable = report(archive)
    subprocess.run(["mount", "-o", "remount,bind,ro", disk], check=True)
    assert report(archive) == writable
    deliver(archive.path, 80)
    assert len(hook.received) == 2


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""The `verify` and `hindcast` commands on the grid, four issues a day, from their start to their CSV."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.support import ISSUE, ROOT, Result, archive
from tecforecast.core import times

_VERIFIED_DAYS = 60
_MEMORY_EVERY = 3  # [s] asking takes time from a program that uses both cores, and not from one that uses one


@dataclass(frozen=True)
class _Run:
    seconds: float
    memory: float  # [GB] at the peak, of all its processes together


def _memory(process: psutil.Process) -> int:
    """The bytes of a process and its workers. Where the system can tell, pages that they share count once."""
    usages = [member.memory_full_info() for member in [process, *process.children(recursive=True)]]
    return sum(getattr(usage, "pss", usage.rss) for usage in usages)


def _measure(name: str, stored: Path, days: int) -> _Run:
    """Run a command on a period of so many days."""
    period = ["--start", times.iso(ISSUE - days * 24), "--end", times.iso(ISSUE - 1)]
    command = [sys.executable, "-m", "tecforecast", name, "--archive", str(stored), *period]
    start = time.perf_counter()
    peak = 0
    process = psutil.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, _memory(process))
            process.wait(_MEMORY_EVERY)
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed")
    return _Run(time.perf_counter() - start, peak / 1e9)


def run(folder: Path) -> Iterator[Result]:
    """Time `verify` and `hindcast`, and a year of hindcasts against a tenth of one."""
    stored = archive(folder, 4000).path
    _measure("verify", stored, 2)  # so that Python's compiling is not timed
    verified = _measure("verify", stored, _VERIFIED_DAYS)
    yield Result(f"`verify`, {_VERIFIED_DAYS} days of maps", f"{verified.seconds:.0f} s")
    year = _measure("hindcast", stored, 365)
    yield Result("A year's `adaptive` hindcast", f"{year.seconds:.0f} s")
    yield Result("Its memory, in all processes", f"{year.memory:.2f} GB", "1.5 GB", year.memory < 1.5)
    growth = year.seconds / _measure("hindcast", stored, 36).seconds
    yield Result("The same against a tenth of the period", f"{growth:.1f} times as long", "linear: 11", growth <= 11)

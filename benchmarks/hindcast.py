"""The `hindcast` command on the grid, four issues a day, from its start to its CSV."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.support import ISSUE, Result, archive
from tecforecast.core import times


def _measure(stored: Path, days: int) -> tuple[float, float]:
    """The time [s] and the peak memory [GB] of a hindcast of so many days."""
    period = ["--start", times.iso(ISSUE - days * 24), "--end", times.iso(ISSUE - 1)]
    command = [sys.executable, "-m", "tecforecast", "hindcast", "--archive", str(stored), *period]
    start = time.perf_counter()
    peak = 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed")
    return time.perf_counter() - start, peak / 1e9


def run(folder: Path) -> Iterator[Result]:
    """Time a year of hindcasts, and a tenth of one."""
    stored = archive(folder, 4000).path
    tenth, _ = _measure(stored, 36)
    year, memory = _measure(stored, 365)
    yield Result(
        "A year's `adaptive` hindcast", f"{year:.0f} s, {memory:.2f} GB", "120 s, 1.5 GB", year < 120 and memory < 1.5
    )
    growth = year / tenth
    yield Result("The same against a tenth of the period", f"{growth:.1f} times as long", "linear: 11", growth <= 11)

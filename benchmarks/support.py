"""Timing, and archives of any length. They hold SIMULATED values, since no real map record is long enough."""

import statistics
import subprocess
import time
import venv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tecforecast import simulation
from tecforecast.archive.store import Archive
from tecforecast.archive.writer import Writer
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.times import DAY

ROOT = Path(__file__).parents[1]
ISSUE = simulation.simulation().opening_issue or 0
_SOURCES = {Kind.MAPS: "code-final", Kind.KP: "gfz", Kind.F107: "gfz", Kind.KP_FORECAST: "swpc"}


@dataclass(frozen=True)
class Result:
    """One row of the speed table."""

    what: str
    found: str
    limit: str = "none"
    met: bool = True


def seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The median time [s] that `work` takes."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return statistics.median(timings)


def peer_python(name: str, requirement: str) -> str:
    """Install a peer into an environment of its own, and return that environment's Python."""
    environment = Path(__file__).parent / f".venv-{name}"
    builder = venv.EnvBuilder(with_pip=True)
    if not environment.exists():
        builder.create(environment)
    python: str = builder.ensure_directories(environment).env_exe
    subprocess.run([python, "-m", "pip", "install", "--quiet", requirement], check=True, capture_output=True)
    return python


def archive(folder: Path, days: int) -> Archive:
    """An archive of the `days` up to the simulation's end. The simulation is repeated to reach further back."""
    stored = Archive(folder / f"{days}-days")
    if not stored.has_maps:
        first, last = simulation.simulation().tec_span(None)
        length = (last - first) // DAY * DAY + DAY
        for shift in range(0, days * DAY, length):
            for kind, source in _SOURCES.items():
                rows = simulation.simulation().rows(kind, simulation.SOURCE)
                moved = Rows.of(rows.time - shift, rows.value, issued=np.maximum(rows.issued - shift, 0))
                Writer(stored).add([Batch(kind, source, moved[moved.time > last - days * DAY])])
    return stored

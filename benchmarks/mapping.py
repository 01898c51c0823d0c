"""Maps from a year of 100 stations, which sample the SIMULATED maps."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import ROOT, Result, archive, seconds
from scripts import sampled_stations
from tecforecast.archive.store import Archive
from tecforecast.archive.writer import Writer
from tecforecast.core.readings import Kind

_HOURS = 365 * 24


def _map_stations(stored: Path) -> float:
    """The time [s] that the command takes."""
    command = [sys.executable, "-m", "tecforecast", "map-stations", "--archive", str(stored)]
    return seconds(lambda: subprocess.run(command, cwd=ROOT, check=True, capture_output=True), 1)


def run(folder: Path) -> Iterator[Result]:
    """Time `map-stations` on a year, and after one more hour."""
    maps = archive(folder, 400).rows(Kind.MAPS, "code-final")[-_HOURS - 1 :]
    stations = sampled_stations.scattered(100, 0)
    tec = sampled_stations.untidy(sampled_stations.tidy(maps.value, stations), wild=0)
    network = Archive(folder / "network")

    def add(hours: slice) -> None:
        batches = sampled_stations.batches(maps.time[hours], tec[hours], stations)
        Writer(network).add(batch for batch in batches if len(batch.rows))

    add(slice(_HOURS))
    year = _map_stations(network.path)
    yield Result("`map-stations`, a year of 100 untidy hourly stations", f"{year:.0f} s")
    add(slice(_HOURS, None))
    share = _map_stations(network.path) / year
    yield Result("The same after one more hour of data", f"{share:.2f} times as long", "0.25", share <= 0.25)

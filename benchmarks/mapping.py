"""Maps from a year of 100 stations, which sample the SIMULATED maps."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import Result, archive, seconds
from scripts import sampled_stations
from tecforecast.archive.store import Archive
from tecforecast.core.readings import Kind

_HOURS = 365 * 24


def run(folder: Path) -> Iterator[Result]:
    """Time `map-stations` on a year, and again after one more hour."""
    maps = archive(folder, 400).rows(Kind.MAPS, "code-final")[-_HOURS - 1 :]
    stations = sampled_stations.scattered(100, 0)
    tec = sampled_stations.untidy(sampled_stations.tidy(maps.value, stations), wild=0)
    network = Archive(folder / "network")
    command = [sys.executable, "-m", "tecforecast", "map-stations", "--archive", str(network.path)]
    taken = []
    for hours in (slice(_HOURS), slice(_HOURS, None)):
        network.add(
            batch for batch in sampled_stations.batches(maps.time[hours], tec[hours], stations) if len(batch.rows)
        )
        taken.append(seconds(lambda: subprocess.run(command, check=True, capture_output=True), 1))
    found = f"{taken[0]:.0f} s; after one more hour of data, {taken[1]:.1f} s"
    yield Result("`map-stations`, a year of 100 untidy hourly stations", found, "60 s", taken[0] <= 60)

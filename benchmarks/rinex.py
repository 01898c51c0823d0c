"""A receiver's day, from its files to the stored series: against PyTECGg, again from cron, by the hour, and at 1 Hz."""

import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.support import Result, peer_python, seconds
from scripts import simulated_rinex
from scripts.reference_data import FOLDER
from scripts.scoring.rinex import EUROPE, SIMULATED_DAYS, SIMULATED_RECEIVERS
from tecforecast.archive.importing import import_paths
from tecforecast.archive.store import Archive
from tecforecast.core.times import DAY, HOUR
from tecforecast.io.options import ReadOptions

# The observations, the navigation file, and the systems that both programs use.
_DAYS = {
    "Esbjerg, compact RINEX 3": ("esbjerg*/*MO.crx.gz", "esbjerg*/*MN.rnx.gz", "GE"),
    "Svalbard, compact RINEX 3": ("svalbard*/*MO.crx.gz", "svalbard*/*GN.rnx.gz", "G"),
    "Brussels 2003, plain RINEX 2": ("brussels*/brus*", "brussels*/brdc*", "G"),
}
_NETWORK_SIZE = 50
_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def _import(archive: Archive, paths: list[Path]) -> None:
    import_paths(archive, paths, ReadOptions(), lambda *_: None)


def _import_anew(folder: Path, paths: list[Path]) -> None:
    _import(Archive(tempfile.mkdtemp(dir=folder)), paths)


def _write_day_at_1_hz(path: Path) -> None:
    receiver = SIMULATED_RECEIVERS[0]
    with path.open("w") as file:
        for start in range(SIMULATED_DAYS[0] * DAY, SIMULATED_DAYS[1] * DAY, HOUR):
            observed = simulated_rinex.observe(receiver, start + np.arange(HOUR), lambda time, *_: 20 + 0 * time, "GE")
            text = simulated_rinex.observation_file(receiver, observed)
            file.write(text.partition("END OF HEADER\n")[2] if file.tell() else text)


def _import_command(archive: Path, path: Path) -> float:
    """Run `import`, and return its processor time [s] on all cores."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "tecforecast", "import", str(path), "--archive", str(archive)]
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def one_more_hour(folder: Path) -> dict[int, float]:
    """The processor time [s] of one more hour's files from a network, at 02 and at 23 UT: the least of three."""
    receiver = SIMULATED_RECEIVERS[0]
    midnight = SIMULATED_DAYS[1] * DAY
    time = np.arange(midnight - DAY, midnight + DAY, 30)
    observed = simulated_rinex.observe(receiver, time, lambda time, *_: 20 + 0 * time, "GE")
    hour = (observed["time"] - midnight) // HOUR
    incoming = folder / "incoming"

    def write_files(first: int, last: int) -> None:
        shutil.rmtree(incoming, ignore_errors=True)
        incoming.mkdir(parents=True)
        text = simulated_rinex.observation_file(receiver, observed[hour.between(first, last)])
        for number in range(_NETWORK_SIZE):
            (incoming / f"{number}_{first}.rnx").write_text(text.replace(receiver.code, f"S{number:03}"))

    write_files(-24, 1)
    for day in SIMULATED_DAYS[:2]:
        (incoming / f"{day}.sp3").write_text(simulated_rinex.sp3_file(day))
    _import_command(folder / "network-2", incoming)
    shutil.copytree(folder / "network-2", folder / "network-23")
    write_files(2, 22)
    _import_command(folder / "network-23", incoming)
    costs: dict[int, list[float]] = {2: [], 23: []}
    for run, timed in product(range(3), costs):  # in turns, as the machine's speed drifts
        write_files(timed, timed)
        copy = shutil.copytree(folder / f"network-{timed}", folder / f"network-{timed}-{run}")
        costs[timed].append(_import_command(copy, incoming))
    return {timed: min(runs) for timed, runs in costs.items()}


def run(folder: Path) -> Iterator[Result]:
    """Time both programs inside Python, on the same files."""
    python = peer_python("pytecgg", "pytecgg>=1.5,<2")  # it is under the GPL, and so no dependency
    for title, (*patterns, systems) in _DAYS.items():
        paths = [next((FOLDER / "rinex").glob(pattern)) for pattern in patterns]
        theirs = float(
            subprocess.check_output([python, "-P", Path(__file__).parent / "pytecgg_day.py", *paths, systems])
        )
        ours = seconds(partial(_import_anew, folder, paths), 5)
        found = f"{ours:.2f} s, {ours / theirs:.2f} times PyTECGg's {theirs:.2f} s"
        yield Result(f"A day of RINEX: {title}", found, "1", ours <= theirs)

    archive = Archive(folder / "europe")
    paths = [path for path in (FOLDER / "rinex" / EUROPE).iterdir() if not path.name.startswith("codg")]
    first = seconds(partial(_import, archive, paths), 1)
    again = seconds(partial(_import, archive, paths))
    found = f"{first:.1f} s; once more, {1000 * again:.0f} ms"
    yield Result(f"A folder of {len(paths)} RINEX and orbit files", found, "a hundredth", again <= first / 100)

    early, late = one_more_hour(folder).values()
    found = f"{late:.1f} s of processor time at 23 UT, {late / early:.2f} times the {early:.1f} s at 02 UT"
    yield Result(f"One more hour of {_NETWORK_SIZE} simulated receivers", found, "1.2 times", late <= 1.2 * early)

    path = folder / "SIMULATED_1_Hz.rnx"
    _write_day_at_1_hz(path)
    command = [sys.executable, "-m", "tecforecast", "import", str(path), "--archive", str(folder / "1-Hz")]
    megabytes = float(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY, *command]))
    found = f"{megabytes:.0f} MB of memory for a file of {path.stat().st_size / 2**20:.0f} MB"
    yield Result("A simulated day at 1 Hz", found, "200 MB", megabytes <= 200)

"""`python -m benchmarks [GROUP...]` prints a table. All groups together take twenty minutes."""

import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import psutil

_DISTURBED = 0.1
_GROUPS = ("forecast", "importing", "rinex", "mapping", "hindcast", "screens", "service")


def _cpu_seconds() -> np.ndarray:
    """The time [s] for which a virtual machine's host has withheld the cores, and that for which they were wanted."""
    spent = psutil.cpu_times()
    withheld = getattr(spent, "steal", 0.0)
    return np.array([withheld, withheld + spent.user + spent.system])


def main() -> None:
    """Run the groups named on the command line, or all. The exit status is 1 if a limit is missed."""
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Result | Limit |\n| --- | --- | --- |")
    all_met = True
    before = _cpu_seconds()
    with tempfile.TemporaryDirectory() as folder:
        for group in sys.argv[1:] or _GROUPS:
            for result in import_module(f"benchmarks.{group}").run(Path(folder)):
                withheld, wanted = _cpu_seconds() - before
                before = _cpu_seconds()
                found = result.found
                if withheld > _DISTURBED * max(wanted, 1):
                    found += f" (the host withheld {100 * withheld / wanted:.0f} % of the time)"
                limit = result.limit if result.met else f"{result.limit}: NOT MET"
                print(f"| {result.what} | {found} | {limit} |", flush=True)
                all_met = all_met and result.met
    sys.exit(0 if all_met else 1)


main()

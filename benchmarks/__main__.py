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
_GROUPS = ("forecast", "importing", "mapping", "hindcast", "screens", "service")


def _ticks() -> tuple[float, float]:
    """[s] for which a virtual machine's host has withheld the cores, and for which they were wanted."""
    spent = psutil.cpu_times()
    stolen = getattr(spent, "steal", 0.0)
    return stolen, stolen + spent.user + spent.system


def main() -> None:
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Result | Limit | Met |\n| --- | --- | --- | --- |")
    missed, before = False, _ticks()
    with tempfile.TemporaryDirectory() as folder:
        for group in sys.argv[1:] or _GROUPS:
            for result in import_module(f"benchmarks.{group}").run(Path(folder)):
                (stolen, wanted), before = np.subtract(_ticks(), before), _ticks()
                found = result.found + f" (the host withheld {100 * stolen / (wanted or 1):.0f} % of the time)" * bool(
                    stolen > _DISTURBED * max(wanted, 1)
                )
                print(f"| {result.what} | {found} | {result.limit} | {'yes' if result.met else 'NO'} |", flush=True)
                missed |= not result.met
    sys.exit(missed)


main()

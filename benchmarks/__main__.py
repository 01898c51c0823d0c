"""`python -m benchmarks [GROUP...]` prints a table. All groups together take twenty minutes."""

import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

_GROUPS = ("forecast", "importing", "mapping", "hindcast", "screens", "service")


def main() -> None:
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Result | Limit | Met |\n| --- | --- | --- | --- |")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for group in sys.argv[1:] or _GROUPS:
            for result in import_module(f"benchmarks.{group}").run(Path(folder)):
                print(
                    f"| {result.what} | {result.found} | {result.limit} | {'yes' if result.met else 'NO'} |", flush=True
                )
                missed |= not result.met
    sys.exit(missed)


main()

"""Writes made-up files to practise the tutorial on: `python -m scripts.sample_files FOLDER`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from scripts import simulated_rinex
from tecforecast import simulation
from tecforecast.core import grid, times
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY

_FIRST_DAY = times.parse_hour("2025-09-01") // 24
_RECEIVER = simulated_rinex.Receiver("DEMO", 48.2, 16.4)


def main(folder: Path) -> None:
    """Write a month of the simulation at one place as a table, and one day of it as a receiver's files."""
    maps = simulation.simulation().rows(Kind.MAPS, simulation.SOURCE, _FIRST_DAY * DAY, (_FIRST_DAY + 30) * DAY)
    one_day = range(_FIRST_DAY, _FIRST_DAY + 1)
    simulated_rinex.write_days(folder / "rinex", [_RECEIVER], one_day, simulated_rinex.ionosphere_of(maps))
    tec = grid.at_place(maps.value, _RECEIVER.lat, _RECEIVER.lon)[:, 0]
    table = pd.DataFrame({"time": pd.to_datetime(maps.time, unit="s"), "tec": np.round(tec, 2)})
    table.to_csv(folder / "SIMULATED_station.csv", index=False)
    print(f"Wrote SIMULATED files to {folder}. Keep them out of an archive of measurements.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))

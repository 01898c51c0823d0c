"""Fitted coefficients, kept as small CSV files in tecforecast/data. scripts/fit.py makes them."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tecforecast.core.arrays import Array

SHIPPED = Path(__file__).parents[1] / "data"


@dataclass(frozen=True)
class Coefficients:
    """A folder of tables. Scores on a data set use a folder that was fitted without that set."""

    folder: Path = SHIPPED

    def table(self, name: str) -> dict[str, Array]:
        """Each row's numbers by the row's name."""
        return _read(self.folder / f"{name}.csv")

    def write(self, name: str, remark: str, rows: dict[str, Array], digits: int = 4) -> None:
        lines = [f"# {remark}", *(",".join([key, *(f"{x:.{digits}g}" for x in row)]) for key, row in rows.items())]
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        _read.cache_clear()


@cache
def _read(path: Path) -> dict[str, Array]:
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    return {row[0]: np.array(row[1:], dtype=float) for row in csv.reader(lines)}


def between_knots(knots: Array, positions: Array) -> Array:
    """positions x knots: the weights of linear interpolation, constant beyond the ends."""
    return np.stack([np.interp(positions, knots, unit) for unit in np.eye(len(knots))], axis=-1)

"""Reads and writes the fitted coefficients, which are small files in tecforecast/data. scripts/fit.py makes them."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tecforecast.core.arrays import Array

SHIPPED = Path(__file__).parents[1] / "data"


@dataclass(frozen=True)
class Coefficients:
    """A folder of fitted coefficients, by default the shipped ones.

    A reference data set is scored with other coefficients, which were fitted without it.
    """

    folder: Path = SHIPPED

    def read_bytes(self, file_name: str) -> bytes:
        """Read one file of the folder."""
        return (self.folder / file_name).read_bytes()

    def table(self, name: str) -> dict[str, Array]:
        """Read the table `name`.csv, as each row's numbers by the row's name. The result is cached: do not alter it."""
        return _read_table(self, name)

    def write(self, name: str, remark: str, rows: dict[str, Array], digits: int = 4) -> None:
        """Write the table `name`.csv, with `remark` as its first line and so many significant `digits`."""
        lines = [f"# {remark}"]
        for row_name, row in rows.items():
            numbers = [f"{number:.{digits}g}" for number in row]
            lines.append(",".join([row_name, *numbers]))
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        _read_table.cache_clear()


@cache
def _read_table(coefficients: Coefficients, name: str) -> dict[str, Array]:
    text = coefficients.read_bytes(f"{name}.csv").decode("utf-8")
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    return {row[0]: np.array(row[1:], dtype=float) for row in csv.reader(lines)}


def between_knots(knots: Array, positions: Array) -> Array:
    """Compute the weights that interpolate linearly between knots, and hold the end values beyond them.

    knots: increasing, in the unit of `positions`.
    Returns positions x knots, so that `weights @ values_at_knots` gives the values at the positions.
    """
    return np.stack([np.interp(positions, knots, unit) for unit in np.eye(len(knots))], axis=-1)

"""Keeps count of the rows of a table that are left out, and why."""

import numpy as np

from tecforecast import times
from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.tables.table import Cells


class Dropped:
    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.kept = np.ones(len(cells), dtype=bool)
        self.reasons = [f"{cells.overlong:,} with more cells than there are columns"] if cells.overlong else []

    def drop(self, rows: Array, reason: str, column: int) -> None:
        rows = rows & self.kept
        if rows.any():
            example = self.cells.text(column).iloc[int(rows.argmax())][:40]
            self.reasons.append(f"{rows.sum():,} {reason} (first: {example!r})")
            self.kept &= ~rows

    def drop_untimed(self, seconds: Array, column: int) -> None:
        self.drop(~times.is_plausible(seconds), "without a readable time", column)

    def summary(self) -> str:
        if not self.kept.any():
            raise InputError(f"no row is usable: {'; '.join(self.reasons) or 'the table is empty'}")
        return f"rows dropped: {'; '.join(self.reasons) or 'none'}"

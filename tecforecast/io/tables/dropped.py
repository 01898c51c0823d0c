"""Keeps count of the rows of a table that are left out, and why."""

import numpy as np

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.tables.table import Cells


class Dropped:
    def __init__(self, cells: Cells) -> None:
        if cells.overlong > len(cells):
            raise InputError(
                "most of its rows have more cells than its first ones; are there decimal commas or two tables?"
            )
        self.cells = cells
        self.kept = np.ones(len(cells), dtype=bool)
        self.reasons = [f"{cells.overlong:,} with more cells than there are columns"] if cells.overlong else []

    def drop(self, rows: Array, reason: str, column: int) -> None:
        rows = rows & self.kept
        if rows.any():
            example = self.cells.text(column).iloc[int(rows.argmax())][:40]
            self.reasons.append(f"{rows.sum():,} {reason} (first: {example!r})")
            self.kept &= ~rows

    def refuse_if_most(self, rows: Array, finding: str, column: int) -> None:
        """Then the fault is in how the table was understood, not in a few of its rows."""
        rows = rows & self.kept
        if 2 * rows.sum() > self.kept.sum():
            example = self.cells.text(column).iloc[int(rows.argmax())][:40]
            raise InputError(f"{rows.sum():,} of its {self.kept.sum():,} values {finding} (first: {example!r})")

    def drop_untimed(self, seconds: Array, column: int) -> None:
        written = (self.cells.text(column) != "").to_numpy()
        self.refuse_if_most(written & ~times.is_plausible(seconds), "have a time that cannot be read", column)
        self.drop(~times.is_plausible(seconds), "without a readable time", column)

    def keeps_most(self) -> bool:
        return bool(2 * self.kept.sum() > len(self.cells) + self.cells.overlong)

    def require_most_kept(self, has_value: Array) -> None:
        """Stop the file if most of the rows that hold a value were dropped, for whatever reasons."""
        total = has_value.sum() + self.cells.overlong
        lost = total - (has_value & self.kept).sum()
        if 2 * lost > total:
            raise InputError(f"{lost:,} of its {total:,} rows with a value would be dropped: {'; '.join(self.reasons)}")

    def summary(self) -> str:
        if not self.kept.any():
            raise InputError(f"no row is usable: {'; '.join(self.reasons) or 'the table is empty'}")
        return f"rows dropped: {'; '.join(self.reasons) or 'none'}"

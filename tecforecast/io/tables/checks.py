"""Checks that a table was understood: a wrong guess shows in repeated times, or in the rows that are dropped."""

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError, UnclearTime
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables.table import Cells

_ROWS_A_TIME = 1.5  # with more, most rows are being merged
_FINE_STEP = 60  # [s] stamps this close may well have lost their seconds, and then merging is right
_CHANGE_IN_A_STEP = 1.0  # [TECU] values of one series that share such a stamp are typically closer than this
_SHARE_IN_A_STEP = 0.1  # or closer than this share of their size


def require_given_dates(seconds: Array, options: ReadOptions) -> None:
    """Refuse --date or --year if it lies outside the table's own times [s]."""
    local = seconds + (options.utc_offset or 0) * times.HOUR
    first = times.to_datetime(int(local.min())).date()
    last = times.to_datetime(int(local.max())).date()
    span = f"it has dates of its own, from {first} to {last}"
    if options.date and not first <= options.date <= last:
        raise InputError(f"{span}, so it cannot begin on {options.date}")
    if options.year and not first.year <= options.year <= last.year:
        raise InputError(f"{span}, so it cannot be of {options.year}")


def require_own_times(seconds: Array, values: Array, others: str, advice: str = "") -> None:
    """Refuse a table in which most times have several different values.

    others: lists the unused columns, among which the missing part of the time or place may be.
    advice: is added to the message.
    """
    if (np.diff(seconds) > 0).all():
        return
    rows = len(pd.DataFrame({"time": seconds, "value": values}).drop_duplicates())
    distinct = np.unique(seconds)
    has_fine_step = len(distinct) > 1 and np.median(np.diff(distinct)) <= _FINE_STEP
    if rows > 2 and rows >= _ROWS_A_TIME * len(distinct) and not (has_fine_step and _are_one_series(seconds, values)):
        among = f" among {others}" if others else ""
        raise UnclearTime(
            f"its {rows:,} different rows fall on only {len(distinct):,} times, so a part of the time, or what tells "
            f"stations or satellites apart, was not recognised{among}. Give that column a "
            f"title such as date, hour, minute, station or satellite{advice}"
        )


def _are_one_series(seconds: Array, values: Array) -> bool:
    """Whether the values of each time are as close as one series' within a minute."""
    by_time = pd.Series(values).groupby(seconds)
    spread = (by_time.max() - by_time.min())[by_time.size() > 1]
    return bool(spread.median() <= max(_CHANGE_IN_A_STEP, _SHARE_IN_A_STEP * np.median(values)))


def require_own_rays(samples: Array, values: Array, others: str) -> None:
    """Stop a file in which a satellite has several values at most times. `samples` numbers each time and satellite."""
    rays = len(np.unique(samples))
    if len(samples) > 2 and len(samples) >= _ROWS_A_TIME * rays and not _are_one_series(samples, values):
        among = f" among {others}" if others else ""
        raise UnclearTime(
            f"its {len(samples):,} rows fall on only {rays:,} pairs of time and satellite, so what tells stations "
            f"apart, or a part of the time, was not recognised{among}. Title that column station, date or hour"
        )


def require_names(names: pd.Series, column: str) -> None:
    """Stop a file whose column of stations is blank in many rows, and not in the way of merged cells."""
    blank = int((names == "").sum())
    if len(names) / 4 < blank < len(names):
        raise InputError(f"{blank:,} of its {len(names):,} rows name no station under {column}; fill them in")


class Dropped:
    """Keeps count of the rows of a table that are left out, and why."""

    def __init__(self, cells: Cells) -> None:
        if cells.overlong > len(cells):
            raise InputError(
                "most of its rows have more cells than its first ones; are there decimal commas or two tables?"
            )
        self.cells = cells
        self.kept = np.ones(len(cells), dtype=bool)
        self.reasons = [f"{cells.overlong:,} with more cells than there are columns"] if cells.overlong else []

    def drop(self, rows: Array, reason: str, column: int) -> None:
        """Leave out the rows of this mask, and record the reason with an example from the column."""
        rows = rows & self.kept
        if rows.any():
            example = self.cells.text(column).iloc[int(rows.argmax())][:40]
            self.reasons.append(f"{rows.sum():,} {reason} (first: {example!r})")
            self.kept &= ~rows

    def refuse_if_most(self, rows: Array, finding: str, column: int, error: type[InputError] = InputError) -> None:
        """Refuse the table if the mask covers most kept rows: then it was misunderstood, not merely flawed."""
        rows = rows & self.kept
        if 2 * rows.sum() > self.kept.sum():
            example = self.cells.text(column).iloc[int(rows.argmax())][:40]
            raise error(f"{rows.sum():,} of its {self.kept.sum():,} values {finding} (first: {example!r})")

    def drop_untimed(self, seconds: Array, column: int) -> None:
        """Leave out the rows without a plausible time, or refuse the table if most are such."""
        written = (self.cells.text(column) != "").to_numpy()
        untimed = ~times.is_plausible(seconds)
        self.refuse_if_most(written & untimed, "have a time that cannot be read", column, UnclearTime)
        self.drop(untimed, "without a readable time", column)

    def require_most_kept(self, has_value: Array) -> None:
        """Stop the file if most of the rows that hold a value were dropped, for whatever reasons."""
        total = has_value.sum() + self.cells.overlong
        lost = total - (has_value & self.kept).sum()
        if 2 * lost > total:
            raise InputError(f"{lost:,} of its {total:,} rows with a value would be dropped: {'; '.join(self.reasons)}")

    def require_any_kept(self) -> None:
        """Refuse the table if no row is left."""
        if not self.kept.any():
            raise InputError(f"no row is usable: {'; '.join(self.reasons) or 'the table is empty'}")

    def summary(self) -> str:
        """Say which rows were dropped, or refuse the table if all were."""
        self.require_any_kept()
        return f"rows dropped: {'; '.join(self.reasons) or 'none'}"

"""Reads a column of plain numbers as times of day: decimal hours, 6.45 or 645."""

import re

import numpy as np

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.tables import clocks
from tecforecast.io.tables.table import Cells, Table

_SAYS_CLOCK = r"(?i)\bhh?[.,:]?mm\b"
_SAYS_DECIMAL = r"(?i)\bdec|fraction"
_SAYS_HOURS = r"(?i)hour|\b(hrs?|h|ut)\b|stunde"


def seconds(table: Table, cells: Cells, column: int, notes: list[str]) -> Array:
    """Seconds after midnight. `notes` is told of any reading other than decimal hours."""
    values = cells.numbers(column)
    title = table.titles[column].replace("_", " ")
    if re.search(_SAYS_DECIMAL, title):
        return values * times.HOUR
    says_clock = bool(re.search(_SAYS_CLOCK, title))
    if clocks.is_hhmm(values) or (says_clock and not (values % 1 > 0).any() and (values > 24).any()):
        notes.append(f"{table.name(column)} read as hours and minutes (645 is 06:45)")
        return clocks.from_hours_and_minutes(values / 100)

    def settle(value: float) -> bool:
        written = cells.text(column).iloc[int((values == value).argmax())]
        if "." in written and table.has_decimal_commas():
            return True
        if re.search(_SAYS_HOURS, title):
            notes.append(f"{table.name(column)} read as decimal hours; if {written} is a clock time, title it hh.mm")
            return False
        raise InputError(
            f"{table.quote(written)} can be a clock time or decimal hours; "
            f"give {table.name(column)} the title hh.mm or decimal hours"
        )

    if says_clock or clocks.fraction_is_minutes(values, settle):
        notes.append(f"{table.name(column)} read as hours and minutes (6.45 is 06:45)")
        return clocks.from_hours_and_minutes(values)
    if not re.search(_SAYS_HOURS, title):
        _refuse_fractions_of_a_day(table, cells, column, values)
    return values * times.HOUR


def _refuse_fractions_of_a_day(table: Table, cells: Cells, column: int, values: Array) -> None:
    """A spreadsheet's time without its format is a fraction of the day, which would pass for the first hour."""
    present = np.unique(values[np.isfinite(values)])
    if len(present) > 2 and present.max() <= 1 and np.ptp(present) > 0.1:
        written = cells.text(column).iloc[int(np.nanargmax(values))]
        raise InputError(
            f"{table.quote(written)} can be a fraction of a day or of an hour; "
            f"save {table.name(column)} as clock times, or give it the title decimal hours"
        )

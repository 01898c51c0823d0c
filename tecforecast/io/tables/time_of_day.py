"""Finds the columns that give the time of day, and settles what a plain number in them means."""

import re

import numpy as np

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import UnclearTime
from tecforecast.io.tables import clocks
from tecforecast.io.tables.table import Cells, Table, numbers
from tecforecast.io.tables.time_columns import CLOCK_TITLE, PART_TITLES, TimeAxis, TimeSearch

_SECONDS_IN_PART = {"hour": times.HOUR, "minute": 60, "second": 1}
_SAYS_CLOCK = r"(?i)\bhh?[.,:]?mm\b"
_SAYS_DECIMAL = r"(?i)\bdec|fraction"
_SAYS_HOURS = r"(?i)hour|\b(hrs?|h|ut)\b|stunde"


def find(search: TimeSearch, but: list[int]) -> TimeAxis | None:
    """The axis of seconds after midnight; None if the table has none.

    Clock times go first, then columns titled hour, minute and second, and last a column of plain numbers.
    """
    table = search.table
    parts = dict(search.parts)
    hour_columns = table.titled(PART_TITLES["hour"])
    pool = [column for column in search.columns if column not in but]
    is_chosen = search.chosen in pool and search.chosen not in (parts.get("minute"), parts.get("second"))
    if is_chosen:
        pool = [column for column in pool if column == search.chosen]
        if search.chosen not in hour_columns:  # it stands alone, without minutes or seconds
            parts = {}

    if clock_columns := [column for column in pool if holds_clocks(table, column)]:
        columns = search.with_meridiem(search.choose_one(clock_columns))
        return TimeAxis(columns, lambda cells: clocks.parse(cells.text(*columns)))

    if hours := [column for column in pool if column in hour_columns]:
        parts["hour"] = search.choose_one(hours)
    if units := {parts[part]: unit for part, unit in _SECONDS_IN_PART.items() if part in parts}:
        return _sum_of_parts(search, units)

    if is_chosen or (not any(table.titles) and len(pool) > 1):
        column = pool[0]
    elif titled := [column for column in pool if column in table.titled(CLOCK_TITLE)]:
        column = search.choose_one(titled)
    else:
        return None
    return _sum_of_parts(search, {column: _unit_of_numbers(table, column)})


def holds_clocks(table: Table, column: int) -> bool:
    """Whether the column holds clock times. 06.45.00 has the form of a date, but no such month or day."""
    if table.mostly_matches(column, clocks.CLOCK):
        return True
    sample = table.sample(column)
    if not sample.str.fullmatch(r"([01]?\d|2[0-4])\.[0-5]\d\.[0-5]\d").all():
        return False
    return bool(sample.str.contains(r"^0?0\.|\.00\.|\.(?:3[2-9]|[45]\d)\.").any())


def _is_padded(table: Table, column: int) -> bool:
    """Whether the column holds times like 0645 or 064500."""
    return table.mostly_matches(column, r"\d{4}|\d{6}") and bool(table.sample(column).str.startswith("0").any())


def _unit_of_numbers(table: Table, column: int) -> int:
    """The unit [s] of a time of day written as plain numbers: seconds if the title says so, or else hours."""
    if re.search(r"(?i)[(\[]s(ec\w*)?[)\]]", table.titles[column]):
        return 1
    values = numbers(table.sample(column))
    is_clock = _is_padded(table, column) or (any(table.titles) and clocks.is_hhmm(values))
    if is_clock or not (values > 24.01).any():
        return times.HOUR
    raise UnclearTime(
        f"{table.name(column)} holds numbers from {np.nanmin(values):g} to {np.nanmax(values):g}, which are neither "
        "dates nor hours of a day; give the columns titles such as year, doy, hour or sod (seconds of the day)"
    )


def _sum_of_parts(search: TimeSearch, units: dict[int, int]) -> TimeAxis:
    """The axis of seconds after midnight from columns of numbers, given with the unit [s] of each."""
    first = next(iter(units))
    has_only_hours = units == {first: times.HOUR}
    if has_only_hours and _is_padded(search.table, first):
        return TimeAxis([first], lambda cells: clocks.parse(cells.text(first)))

    def seconds(cells: Cells) -> Array:
        if has_only_hours:
            total = _hours_as_seconds(search.table, cells, first, search.notes)
        else:
            total = np.sum([cells.numbers(column) * unit for column, unit in units.items()], axis=0)
        return np.where((total >= 0) & (total <= times.DAY + 60), total, np.nan)

    return TimeAxis(list(units), seconds)


def _hours_as_seconds(table: Table, cells: Cells, column: int, notes: list[str]) -> Array:
    """Convert a column of decimal hours, or of clock times like 6.45 or 645, to seconds after midnight.

    notes: receives a line if the numbers are read as clock times, or might be.
    """
    values = cells.numbers(column)
    title = table.titles[column].replace("_", " ")
    if re.search(_SAYS_DECIMAL, title):
        return values * times.HOUR
    says_clock = bool(re.search(_SAYS_CLOCK, title))
    if clocks.is_hhmm(values) or (says_clock and not (values % 1 > 0).any() and (values > 24).any()):
        notes.append(f"{table.name(column)} read as hours and minutes (645 is 06:45)")
        return clocks.from_hours_and_minutes(values / 100)

    def is_clock_time(value: float) -> bool:
        written = cells.text(column).iloc[int((values == value).argmax())]
        if "." in written and table.holding(r"-?\d+,\d+"):  # its decimal mark is the comma
            return True
        if re.search(_SAYS_HOURS, title):
            notes.append(f"{table.name(column)} read as decimal hours; if {written} is a clock time, title it hh.mm")
            return False
        raise UnclearTime(
            f"{table.quote(written)} can be a clock time or decimal hours; "
            f"give {table.name(column)} the title hh.mm or decimal hours"
        )

    if says_clock or clocks.fraction_is_minutes(values, is_clock_time):
        notes.append(f"{table.name(column)} read as hours and minutes (6.45 is 06:45)")
        return clocks.from_hours_and_minutes(values)
    if not re.search(_SAYS_HOURS, title):
        _refuse_fractions_of_a_day(table, cells, column, values)
    return values * times.HOUR


def _refuse_fractions_of_a_day(table: Table, cells: Cells, column: int, values: Array) -> None:
    """Refuse a spreadsheet's times without their format: fractions of a day, which would pass for the first hour."""
    present = np.unique(values[np.isfinite(values)])
    if len(present) > 2 and present.max() <= 1 and np.ptp(present) > 0.1:
        written = cells.text(column).iloc[int(np.nanargmax(values))]
        raise UnclearTime(
            f"{table.quote(written)} can be a fraction of a day or of an hour; "
            f"save {table.name(column)} as clock times, or give it the title decimal hours"
        )

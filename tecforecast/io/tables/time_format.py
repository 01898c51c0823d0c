"""Reads times by --time-format, whose codes are those of strptime.

A time may be spread over several columns. So blanks and the separators of columns are all one in a format.
"""

import calendar
import re
import time
from datetime import date
from typing import NoReturn

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.tables import days, layout
from tecforecast.io.tables.table import Cells, Table
from tecforecast.io.tables.time_columns import TimeAxis, TimeSearch, likely_columns

_CODES = "YymbBdjHIpMSfzaA"
_LEAP_YEAR = 2000
_ROWS_TRIED = 50  # to find the columns


def has_day(written: str) -> bool:
    """Whether the format gives the day."""
    return bool(re.search("%[dj]", written))


def has_hour(written: str) -> bool:
    """Whether the format gives the time of day."""
    return bool(re.search("%[HI]", written))


def find(search: TimeSearch, written: str) -> TimeAxis:
    """The axis from the columns that the format fits. If it gives no day, the seconds count from midnight."""
    table = search.table
    columns = _fitting_columns(search, written)
    search.notes.append(f"{table.names(columns)} read as {written}")
    is_whole_days = not has_hour(written)
    lacks_year = has_day(written) and not re.search("%[Yy]", written)
    if not lacks_year:
        return TimeAxis(columns, lambda cells: read(table, cells, columns, written), is_whole_days=is_whole_days)
    year = search.options.year
    if year is None:
        _refuse(table, written, "has no year; add %Y or %y, or give --year")
    labels = days.label_columns(table, columns)

    def seconds(cells: Cells) -> Array:
        in_leap_year = parse(cells.text(*columns), written, _LEAP_YEAR)
        hours = (in_leap_year - times.to_seconds(date(_LEAP_YEAR, 1, 1))) // times.HOUR
        row_years = year + days.is_after_new_year(search, cells, 1 + hours / 24, labels)
        return read(table, cells, columns, written, row_years)

    return TimeAxis(columns, seconds, labels, is_whole_days)


def read(table: Table, cells: Cells, columns: list[int], written: str, year: Array | int = 1970) -> Array:
    """Convert the columns as `parse` does, and refuse the table if a time does not fit. Words and blanks are gaps.

    year: of each row, if the format has none. In 1970, a time of day is seconds after midnight.
    """
    text = cells.text(*columns)
    seconds = parse(text, written, year)
    unfit = text[np.isnan(seconds) & text.str.contains(r"\d")]
    if len(unfit):
        raise InputError(
            f"--time-format {written!r} does not fit {len(unfit):,} of its {len(text):,} rows, "
            f"such as {table.quote(unfit.iloc[0])} under {table.names(columns)}"
        )
    return seconds


def parse(text: pd.Series, written: str, year: Array | int = _LEAP_YEAR) -> Array:
    """Convert times to seconds since 1970; NaN for one that does not fit. `year` counts if the format has none."""
    if not re.search("%[Yy]", written):
        written = f"%Y {written}"
        text = pd.Series(year, text.index).astype(str) + " " + text
    codes, distinct = pd.factorize(text)
    pattern = " ".join(layout.time_words(written))
    return np.array([_parse_one(" ".join(layout.time_words(cell)), pattern) for cell in distinct], float)[codes]


def _parse_one(text: str, pattern: str) -> float:
    try:
        parts = time.strptime(text, pattern)
    except (ValueError, re.error):  # the latter for a code that comes twice
        return np.nan
    if parts.tm_yday == 366 and parts.tm_mon == 1:  # strptime moves a common year's day 366 into the next year
        return np.nan
    return calendar.timegm(parts) - (parts.tm_gmtoff or 0)


def _fitting_columns(search: TimeSearch, written: str) -> list[int]:
    """Find the neighbouring columns whose first cells fit the format: among the likely ones, or else among all."""
    table = search.table
    if fault := _fault(written, search.options.date_order):
        _refuse(table, written, fault)
    first_rows = Cells(table.first_rows.frame.head(_ROWS_TRIED), overlong=0)
    likely = [column for column in likely_columns(table) if column in search.columns]
    is_whole_time = has_day(written) and has_hour(written)
    for pool in (likely, search.columns):
        widths = range(1, len(layout.time_words(written)) + 1)
        runs = [pool[start : start + width] for width in widths for start in range(len(pool) - width + 1)]
        runs = [run for run in runs if _fits_any_row(first_rows, run, written)]
        with_chosen = [run for run in runs if search.chosen in run]
        if with_chosen or (is_whole_time and search.chosen is not None):
            runs = with_chosen
        if runs:
            run_by_start = {run[0]: run for run in runs}
            return run_by_start[search.choose_one(list(run_by_start))]
    unfit = "its times" if search.chosen is None else table.name(search.chosen)
    _refuse(table, written, f"does not fit {unfit}; correct it, or leave it out")


def _fits_any_row(cells: Cells, columns: list[int], written: str) -> bool:
    is_filled = (cells.frame[columns] != "").all(axis=1)
    return bool(np.isfinite(parse(cells.text(*columns)[is_filled], written)).any())


def _fault(written: str, date_order: str | None) -> str | None:
    """What is wrong with a format, including what strptime would pass over in silence; None if it is sound."""
    codes = re.findall("%(.?)", written)
    if not codes or not set(codes) <= set(_CODES):
        return f"must be made of the codes %{' %'.join(_CODES)}"
    fields = "".join(codes).translate(str.maketrans("YbBI", "ymmH"))  # one letter for each part of a time
    order = re.sub("[^dmy]", "", fields)
    if len(set(fields)) < len(fields):
        return "gives a part of the time twice; %m is the month and %M the minute"
    if set(fields) & set("ymdj") not in (set(), {*"ymd"}, {*"md"}, {*"yj"}, {"j"}):
        return "must give the day as %m and %d, or as %j"
    if not has_hour(written) and (not has_day(written) or set(fields) & set("MSz")):
        return "has no hour; add %H"
    if ("I" in codes) != ("p" in codes):
        return "needs %I and %p together; %H is the hour from 0 to 23"
    if re.search(r"%[HMSf] ?[-+]\d", written):
        return "has a time zone in figures; write %z in its place"
    if date_order and len(order) == 3 and order != date_order:
        return f"contradicts --date-order {date_order}"
    return None


def _refuse(table: Table, written: str, fault: str) -> NoReturn:
    first_row = " ".join(table.first_rows.frame.iloc[0])
    raise InputError(f"--time-format {written!r} {fault}. The first row is {first_row[:100]!r}")

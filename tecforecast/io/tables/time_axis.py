"""Finds a table's time in UTC. It is a day and a time of day, which may stand in one column or in several.

No further form of time is to be guessed: the user states it with --time-format.
"""

import re
from dataclasses import replace

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError, UnclearTime
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import clocks, days, layout, time_counts, time_format, time_of_day, timestamps
from tecforecast.io.tables.table import Table
from tecforecast.io.tables.time_columns import TIME_TITLE, TimeAxis, TimeSearch

_LOCAL = r"\b(lt|lst|local|[cew]es?t|[ecmp][sd]t|ist|jst|msk|bst|mes?z)\b"


def find(table: Table, name: str, options: ReadOptions, notes: list[str], skip: list[int]) -> TimeAxis:
    """Find the table's time axis, in seconds since 1970 UTC. Raises InputError if it is missing or unclear.

    name: of the file, which may give the date.
    notes: receives whatever had to be inferred.
    skip: columns that hold something else, such as the time of a forecast's issue.
    """
    search = TimeSearch(table, name, options, notes, skip)
    axis = _guessed_axis(search) if options.time_format is None else _stated_axis(search, options.time_format)
    if search.chosen is not None and search.chosen not in axis.columns:
        raise UnclearTime(f"{table.name(search.chosen)} holds no time in any known form")
    for column in table.holding(clocks.MERIDIEM):
        if column in search.columns and column not in axis.columns:
            raise UnclearTime(f"{table.name(column)} says a.m. or p.m., but does not follow a time like 6:45")
    offset = _utc_offset(table, axis.columns, options)
    if offset:
        notes.append(f"times moved from UTC{offset:+g} to UTC")
    return replace(axis, seconds=lambda cells: np.round(axis.seconds(cells) - offset * times.HOUR))


def _stated_axis(search: TimeSearch, written: str) -> TimeAxis:
    """The axis by --time-format. If that gives only the day or only the time of day, the other is guessed."""
    stated = time_format.find(search, written)
    if not time_format.has_day(written):
        return _joined(search, _find_dates(search, but=stated.columns), stated)
    if stated.is_whole_days:
        return _joined(search, stated, time_of_day.find(search, but=stated.columns))
    return stated


def _guessed_axis(search: TimeSearch) -> TimeAxis:
    """Guess the axis. A column that the user chose holds the dates, or else the time of day."""
    if gps_weeks := time_counts.find_gps_weeks(search):
        return gps_weeks
    chosen = [] if search.chosen is None else [search.chosen]
    dates = _dates_among(search, chosen, may_be_numbers=chosen) or _find_dates(search, but=chosen)
    if dates is None:
        return _joined(search, None, time_of_day.find(search, but=[]))
    if dates.is_whole_days or search.chosen not in (None, *dates.columns):
        return _joined(search, dates, time_of_day.find(search, but=dates.columns))
    return dates


def _find_dates(search: TimeSearch, but: list[int]) -> TimeAxis | None:
    """The axis from a column of dates, or else from columns of year, month and day; None if there are neither."""
    pool = [column for column in search.columns if column not in but]
    titled = search.table.titled(TIME_TITLE) if any(search.table.titles) else [0]
    may_be_numbers = [column for column in pool if column in titled]
    return _dates_among(search, pool, may_be_numbers) or days.from_calendar(search)


def _dates_among(search: TimeSearch, pool: list[int], may_be_numbers: list[int]) -> TimeAxis | None:
    """The axis from the column of the `pool` that holds time stamps, dates or a running count."""
    table = search.table
    stamps = [column for column in pool if table.mostly_matches(column, layout.STAMP)]
    dates = [column for column in pool if table.mostly_matches(column, layout.DATE)]
    dates = [column for column in dates if not time_of_day.holds_clocks(table, column)]
    dates += [column for column in may_be_numbers if table.mostly_matches(column, r"(19|20)\d\d[01]\d[0-3]\d")]
    if not stamps and not dates:
        return time_counts.find_count(search, may_be_numbers)
    columns = search.with_meridiem(search.choose_one(stamps or dates))
    order = search.options.date_order
    return TimeAxis(
        columns,
        lambda cells: timestamps.parse(cells.text(*columns), order, search.notes, search.day_in_name),
        is_whole_days=not stamps,
    )


def _joined(search: TimeSearch, dates: TimeAxis | None, clock: TimeAxis | None) -> TimeAxis:
    """The axis from dates and a time of day, either of which the table may lack."""
    if dates and clock:
        return TimeAxis(
            dates.columns + clock.columns,
            lambda cells: np.floor(dates.seconds(cells) / times.DAY) * times.DAY + clock.seconds(cells),
            dates.groups,
        )
    if dates:
        return dates
    if clock:
        return days.from_first_day(search, clock)
    advice = "; if one of them is the time, give --time-column" if search.chosen is None else ""
    raise UnclearTime(f"it has no time column among {search.table.names_of_others([])}{advice}")


def _utc_offset(table: Table, columns: list[int], options: ReadOptions) -> float:
    """The hours by which the columns' times lead UTC: from --utc-offset, or from a title like "time (UTC+5:30)"."""
    written = options.time_format or ""
    guessed = [] if time_format.has_hour(written) else columns
    if "%z" in written or any(timestamps.has_zone(table.sample(column)) for column in guessed):
        if options.utc_offset:
            raise InputError(f"its times ({table.names(columns)}) state their own zone, so they cannot be moved")
        return 0
    if options.utc_offset is not None:
        return options.utc_offset
    words = " ".join([*(table.titles[column] for column in columns), written]).lower().replace("_", " ")
    if stated := re.search(r"(?:utc?|gmt) ?([-+])(\d\d?)(?::?(\d\d))?", words):
        hours = int(stated[2]) + int(stated[3] or 0) / 60
        return -hours if stated[1] == "-" else hours
    if re.search(_LOCAL, words):
        raise InputError(f"its times ({table.names(columns)}) are not UTC; give --utc-offset in hours")
    return 0

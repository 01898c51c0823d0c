"""Finds each row's day in a table without dates: from columns of year, month and day, or by counting midnights."""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError, UnclearTime
from tecforecast.io.tables import coordinates, network, satellites
from tecforecast.io.tables.table import Cells, Table
from tecforecast.io.tables.time_columns import TimeAxis, TimeSearch

_LONGEST_YEAR = 12 * 31  # [days] as counted from months and days


def from_calendar(search: TimeSearch) -> TimeAxis | None:
    """The axis from columns of year, month and day, or of year and day of the year; None if no column gives days."""
    parts = search.parts
    if "month" in parts and "day" in parts:
        columns = [parts["month"], parts["day"]]
    elif "doy" in parts or "day" in parts:
        columns = [parts["doy"] if "doy" in parts else parts["day"]]
    else:
        return None
    if "year" not in parts and search.options.year is None:
        raise UnclearTime("it has days but no year; give --year")
    has_months = len(columns) == 2
    labels = () if "year" in parts else label_columns(search.table, columns[-1:])

    def seconds(cells: Cells) -> Array:
        day = cells.numbers(columns[-1])
        month = cells.numbers(columns[0]) if has_months else np.ones(len(day))
        if "year" in parts:
            year = cells.numbers(parts["year"])
            year = year + np.select([year < 70, year < 100], [2000, 1900], 0)
        else:
            year = search.options.year + is_after_new_year(search, cells, 31 * (month - 1) + day, labels)
        return _day_starts(year, month, day, months_counted=1 if has_months else 12)

    year_columns = [parts["year"]] if "year" in parts else []
    return TimeAxis(year_columns + columns, seconds, labels, is_whole_days=True)


def _day_starts(year: Array, month: Array, day: Array, months_counted: int) -> Array:
    """Seconds since 1970; NaN where there is no such day. `day` counts through one month, or through all twelve."""
    exists = (year >= times.FIRST_YEAR) & (year <= times.LAST_YEAR) & np.isin(month, range(1, 13))
    first_month = np.where(exists, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    first_day = first_month.astype("datetime64[D]").astype(float)
    end_day = (first_month + months_counted).astype("datetime64[D]").astype(float)
    days = first_day + day - 1
    return np.where(exists & (day >= 1) & (days < end_day), days * times.DAY, np.nan)


def is_after_new_year(search: TimeSearch, cells: Cells, day: Array, labels: tuple[int, ...]) -> Array:
    """Mark the rows that belong to the second year, in a table without years.

    A table crosses New Year if its days fall back, as from 365 to 1, and stay below all those that came before.

    day: each row's place in its year.
    labels: the columns that may tell one series from another.
    """
    day = np.where((day >= 1) & (day <= _LONGEST_YEAR), day, np.nan)
    old_year: set[float] = set()
    new_year: set[float] = set()
    for rows in _rows_of_each_series(search.table, cells, labels, day):
        days = day[rows][np.isfinite(day[rows])]
        if _is_newest_first(days):
            days = days[::-1]
        has_fallen_back = periods_passed(days, _LONGEST_YEAR) > 0
        if has_fallen_back.any():
            old_year.update(np.unique(days[~has_fallen_back]))
            new_year.update(np.unique(days[has_fallen_back]))
    if old_year & new_year and min(new_year) < min(old_year):
        raise InputError("its days cross New Year and then come again; add a column of years")
    if not new_year or max(new_year) >= min(old_year):  # one year, at most with its months out of order
        return np.zeros(len(day), dtype=bool)
    search.notes.append(f"the days cross New Year: {search.options.year} is taken for the first year")
    return day < (max(new_year) + min(old_year)) / 2


def _is_newest_first(days: Array) -> bool:
    steps = np.diff(days)
    is_over_new_year = np.abs(steps) > _LONGEST_YEAR - 31  # from day 365 to day 1 is a step forwards
    return bool(np.sign(np.where(is_over_new_year, -steps, steps)).sum() < 0)


def from_first_day(search: TimeSearch, clock: TimeAxis) -> TimeAxis:
    """The axis of a table that has only times of day. A new day begins wherever they restart."""
    table = search.table
    first_day = _first_day(search)
    by_satellite = bool(satellites.name_columns(table) or satellites.direction_columns(table))
    labels = label_columns(table, clock.columns)

    def seconds(cells: Cells) -> Array:
        of_day = clock.seconds(cells)
        days = np.zeros(len(cells))
        if not by_satellite:  # their hours restart with each satellite, and not with each day
            for rows in _rows_of_each_series(table, cells, labels, of_day):
                days[rows] = periods_passed(of_day[rows], times.DAY)
        if days.any():
            search.notes.append(f"the hours restart {days.max():g} times: read as consecutive days")
        return first_day + times.DAY * days + of_day

    return TimeAxis(clock.columns, seconds, labels)


def _first_day(search: TimeSearch) -> int:
    """The start of the first day [s], from --date or from the file's name."""
    year = search.options.year
    if search.options.date:
        return times.to_seconds(search.options.date)
    if written := re.search(r"(?<!\d)((?:19|20)\d\d)[-_]?(0[1-9]|1[0-2])[-_]?([0-3]\d)(?!\d)", search.file_name):
        first = times.to_seconds(date(year or int(written[1]), int(written[2]), int(written[3])))
    elif search.day_in_name and year:
        first = times.to_seconds(date(year, 1, 1)) + (search.day_in_name - 1) * times.DAY
    elif search.day_in_name:
        raise UnclearTime(f"it has no date: its name gives day {search.day_in_name} but no year; give --year")
    else:
        raise UnclearTime("it has hours but no date, and its name gives no day; give the first day as --date")
    search.notes.append(f"date {times.to_datetime(first):%Y-%m-%d} taken from the file's name")
    return first


def label_columns(table: Table, taken: list[int]) -> tuple[int, ...]:
    """The columns that may tell one station or satellite from another."""
    places = [coordinates.find(table, axis) for axis in coordinates.AXES]
    degrees = [columns.degrees for columns in places if columns]
    return (*network.label_columns(table, taken), *degrees, *satellites.name_columns(table))


def _rows_of_each_series(table: Table, cells: Cells, labels: tuple[int, ...], values: Array) -> Iterable[Array]:
    """The row numbers of each station or satellite, whose `values`, hours or days, may begin anew."""
    named = [network.titled_column(table), *satellites.name_columns(table)]
    keys = [column for column in labels if column in named or _changes_with_restarts(cells.text(column), values)]
    return cells.frame.groupby(keys).indices.values() if keys else [np.arange(len(cells))]


def _changes_with_restarts(labels: pd.Series, values: Array) -> bool:
    """Whether the labels change only where the values start again, as from one station's block to the next."""
    changes = np.diff(pd.factorize(labels)[0]) != 0
    return bool(changes.any() and not (np.diff(values)[changes] > 0).any())


def periods_passed(values: Array, period: int) -> Array:
    """Count for each row the days, weeks or years that have passed, from values that restart with each.

    A restart is a new period only if the values otherwise run forwards.
    """
    present = np.flatnonzero(~np.isnan(values))
    steps = np.diff(values[present])
    restarts = present[1:][steps < -period / 2]
    if (steps < 0).sum() - len(restarts) > len(steps) / 100:
        return np.zeros(len(values))
    return np.searchsorted(restarts, np.arange(len(values)), side="right")

"""Finds the columns that give a table's time, and turns them into UTC."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import clocks, coordinates, gps_time, layout, network, satellites, timestamps
from tecforecast.io.tables.table import Cells, Table, numbers

_ZONE = r"( ?utc?| gmt| gps| lt| local)?"
_CLOCK_TITLE = (
    rf"(time|zeit|utc?|t|lt|clock|hh? ?mm|time of day|uhrzeit|hora|heure|ora|aika|klo|tid|tijd|czas|saat|время){_ZONE}"
)
_PARTS = {
    "year": r"year|yr|yyyy|yy|jahr",
    "month": r"month|mon|mo|monat",
    "day": r"day|dd|dy|tag|day of month",
    "doy": r"doy|ddd|day of (the )?year|dayofyear|day number|yday",
    "hour": rf"(decimal |dec |ut |utc )?(hours?|hrs?|hh?|stunde)( of day)?{_ZONE}",
    "minute": r"minutes?|min|mn|mi",
    "second": r"seconds?|sec|ss|sod|seconds? of day",
}
_TIME_TITLE = r".*(time|date|epoch|mjd|unix|posix|zeit|datum).*|utc?|t|ts|jd|lt|julian.*"
_LOCAL = r"\b(lt|lst|local|[cew]es?t|[ecmp][sd]t|ist|jst|msk|bst|mes?z)\b"
_SECONDS_IN_PART = {"hour": 3600, "minute": 60, "second": 1}
_LONGEST_YEAR = 12 * 31  # [days] as counted from months and days


class _Count(NamedTuple):
    """A running count of time, and the range of values by which it is recognised."""

    name: str
    lowest: float
    highest: float
    unit: float  # [s]
    at_1970: float


# Their ranges do not meet.
_COUNTS = (
    _Count("spreadsheet day numbers", 29_000, 47_891, times.DAY, 25_569),
    _Count("MJD", 47_892, 80_000, times.DAY, 40_587),
    _Count("Julian dates", 2.42e6, 2.49e6, times.DAY, 2_440_587.5),
    _Count("Unix seconds", 3e8, 4e9, 1, 0),
    _Count("Unix milliseconds", 3e11, 4e12, 1e-3, 0),
)
_TITLED_MJD = _Count("MJD", 26_000, 80_000, times.DAY, 40_587)  # a title settles what the range cannot


@dataclass(frozen=True)
class TimeAxis:
    """The columns that hold a table's time, and the function that converts their cells to seconds."""

    columns: list[int]
    seconds: Callable[[Cells], Array]  # NaN where a row has no time
    groups: tuple[int, ...] = ()  # columns that it reads to tell one series from another


def stamp_columns(table: Table) -> list[int]:
    """The columns whose cells hold a date together with a time."""
    return [column for column in range(len(table.titles)) if table.mostly_matches(column, layout.STAMP)]


def likely_columns(table: Table) -> list[int]:
    """The columns that may be part of the time, by their titles or their first cells."""
    titles = "|".join([_TIME_TITLE, _CLOCK_TITLE, *_PARTS.values(), "mm", gps_time.WEEK_TITLE, gps_time.SECONDS_TITLE])
    cells = f"{layout.STAMP}|{layout.DATE}|{clocks.CLOCK}"
    return table.titled(titles) + [column for column in range(len(table.titles)) if table.mostly_matches(column, cells)]


def find(table: Table, name: str, options: ReadOptions, notes: list[str], skip: tuple[int, ...] = ()) -> TimeAxis:
    """Find the table's time axis, in seconds since 1970 UTC. Raises InputError if it is missing or unclear.

    name: of the file, which may give the date.
    notes: receives whatever had to be inferred.
    skip: columns that hold another time, such as that of a forecast's issue.
    """
    axis = _AxisFinder(table, name, options, notes, skip).axis()
    titles = " ".join(table.titles[column] for column in axis.columns).lower().replace("_", " ")
    offset = options.utc_offset
    if any(timestamps.has_zone(table.sample(column)) for column in axis.columns):
        if offset:
            raise InputError(f"its times ({table.names(axis.columns)}) state their own zone, so they cannot be moved")
    elif offset is None:
        offset = _offset_in_titles(titles)
        if offset is None and re.search(_LOCAL, titles):
            raise InputError(f"its times ({table.names(axis.columns)}) are not UTC; give --utc-offset in hours")
    if offset:
        notes.append(f"times moved from UTC{offset:+g} to UTC")
    shift = (offset or 0) * times.HOUR
    return TimeAxis(axis.columns, lambda cells: np.round(axis.seconds(cells) - shift), axis.groups)


def _offset_in_titles(titles: str) -> float | None:
    """The offset from UTC [h] that lower-case titles state, as in "time (utc+5:30)"."""
    match = re.search(r"(?:utc?|gmt) ?([-+])(\d\d?)(?::?(\d\d))?", titles)
    if not match:
        return None
    hours = int(match[2]) + int(match[3] or 0) / 60
    return -hours if match[1] == "-" else hours


class _AxisFinder:
    """Tries the forms of time in turn: GPS weeks, stamps, dates or counts, calendar columns, and hours alone."""

    def __init__(self, table: Table, name: str, options: ReadOptions, notes: list[str], skip: tuple[int, ...]):
        self.table = table
        self.name = name
        self.options = options
        self.notes = notes
        self.columns = [column for column in range(len(table.titles)) if column not in skip]
        self.parts: dict[str, int] = {}  # the column of the year, the month and so on
        for part, pattern in _PARTS.items():
            if titled := table.titled(pattern):
                self.parts[part] = titled[0]
        self.chosen_column = table.find_column(options.time_column) if options.time_column else None
        for column in table.titled("mm"):  # month before the hour, minute after it
            self.parts.setdefault("minute" if column > self.parts.get("hour", 99) else "month", column)
        day = re.match(r"[a-z][a-z0-9_]{3}(\d{3})(0?\b|0?_)", name.lower())  # as in RINEX names
        self.day_in_name = int(day[1]) if day and 1 <= int(day[1]) <= 366 else None

    def axis(self) -> TimeAxis:
        """Find the axis. A column that the user chose is the whole time, its day or its time of day."""
        axis = self._from_gps_week()
        if axis is None and self.chosen_column is not None:
            axis = self._from_dates([self.chosen_column], [self.chosen_column])
        if axis is None:
            pool = [column for column in self.columns if column != self.chosen_column]
            axis = self._from_dates(pool, [column for column in pool if column in self._time_titled()])
        if axis is None:
            axis = (
                self._with_time_of_day(self._from_calendar())
                if {"doy", "day"} & set(self.parts)
                else self._from_hours_alone()
            )
        if self.chosen_column is not None and self.chosen_column not in axis.columns:
            raise InputError(f"{self.table.name(self.chosen_column)} holds no time in any known form")
        for column in self.columns:
            if column not in axis.columns and self.table.mostly_matches(column, clocks.MERIDIEM):
                raise InputError(
                    f"{self.table.name(column)} says a.m. or p.m., but does not follow a time like 6:45; "
                    "write the hours from 0 to 23"
                )
        return axis

    def _from_gps_week(self) -> TimeAxis | None:
        """The axis from GPS week and seconds of the week, if the table has them."""
        table = self.table
        weeks = table.titled(gps_time.WEEK_TITLE)
        seconds = table.titled(gps_time.SECONDS_TITLE)
        if not any(table.titles) and len(table.titles) > 2 and (numbers(table.sample(1)) > 366).any():
            # As in a scintillation receiver's ISMR file.
            weeks = [0]
            seconds = [1]
        seconds_of_week = table.titled(gps_time.SECONDS_OF_WEEK_TITLE)
        if not weeks and seconds_of_week and self.chosen_column in (None, seconds_of_week[0]):
            return self._week_in_heading(seconds_of_week[0])
        if not weeks or not seconds or self.chosen_column not in (None, weeks[0], seconds[0]):
            return None
        week = weeks[0]
        second = seconds[0]
        sample = numbers(table.sample(week))
        if not ((sample >= gps_time.WEEKS[0]) & (sample <= gps_time.WEEKS[1]) & (sample % 1 == 0)).all():
            return None
        self.notes.append(f"{table.names([week, second])} read as GPS week and seconds, and moved to UTC")
        return TimeAxis([week, second], lambda cells: gps_time.to_utc(cells.numbers(week), cells.numbers(second)))

    def _week_in_heading(self, column: int) -> TimeAxis | None:
        """The axis from seconds of a GPS week that only a remark names."""
        table = self.table
        if (
            any(table.mostly_matches(other, f"{layout.STAMP}|{layout.DATE}") for other in self.columns)
            or "year" in self.parts
        ):
            return None
        weeks = sorted(map(int, table.find_all(gps_time.WEEK_IN_REMARK)))
        if len(weeks) != 1:
            problem = f"it names several weeks ({weeks[0]} to {weeks[-1]})" if weeks else "the week is missing"
            raise InputError(
                f"{table.name(column)} gives seconds of a GPS week, but {problem}; add a column titled week"
            )
        self.notes.append(f"{table.name(column)} read as seconds of GPS week {weeks[0]}, and moved to UTC")

        def seconds(cells: Cells) -> Array:
            of_week = cells.numbers(column)
            return gps_time.to_utc(weeks[0] + _periods_passed(of_week, gps_time.WEEK), of_week)

        return TimeAxis([column], seconds)

    def _from_dates(self, pool: list[int], timelike: list[int]) -> TimeAxis | None:
        """The axis from the column of the `pool` that holds dates. Plain numbers count only in `timelike` columns."""
        table = self.table
        chose_time_of_day = self.chosen_column is not None and self.chosen_column not in pool
        if stamps := [column for column in pool if column in stamp_columns(table)]:
            axis = self._from_text(self._choose_one(stamps))
            return self._with_time_of_day(axis) if chose_time_of_day else axis
        dates = [
            column for column in pool if table.mostly_matches(column, layout.DATE) and not self._holds_clocks(column)
        ]
        dates += [column for column in timelike if table.mostly_matches(column, r"(19|20)\d\d[01]\d[0-3]\d")]
        if dates:
            return self._with_time_of_day(self._from_text(self._choose_one(dates)))
        for column in timelike:
            if column == self.parts.get("second"):
                continue
            if counted := self._from_count(column):
                sample = numbers(table.sample(column))
                in_whole_days = sample.max() < 3e6 and not (sample % 1 > 0).any()
                return self._with_time_of_day(counted) if in_whole_days or chose_time_of_day else counted
        return None

    def _time_titled(self) -> list[int]:
        return self.table.titled(_TIME_TITLE) if any(self.table.titles) else [0]

    def _choose_one(self, columns: list[int]) -> int:
        """Choose one of several columns of time: the one in UTC, or the first if they are alike."""
        in_utc = [
            column for column in columns if re.search(r"(?i)(^|[\W_])(utc?|gmt)($|[\W_])", self.table.titles[column])
        ]
        columns = in_utc or columns
        if any(not self.table.sample(column).equals(self.table.sample(columns[0])) for column in columns):
            remedy = "choose with --time-column" if self.chosen_column is None else "remove all but one"
            raise InputError(f"it has several times ({self.table.names(columns)}); {remedy}")
        return columns[0]

    def _holds_clocks(self, column: int) -> bool:
        """Whether the column holds clock times. 06.45.00 has the form of a date, but no such month or day."""
        if self.table.mostly_matches(column, clocks.CLOCK):
            return True
        sample = self.table.sample(column)
        if not len(sample) or not sample.str.fullmatch(r"([01]?\d|2[0-4])\.[0-5]\d\.[0-5]\d").all():
            return False
        return bool(sample.str.contains(r"^0?0\.|\.00\.|\.(?:3[2-9]|[45]\d)\.").any())

    def _with_meridiem(self, column: int) -> list[int]:
        """The column, and the next one if that says a.m. or p.m."""
        if column + 1 in self.columns and self.table.mostly_matches(column + 1, clocks.MERIDIEM):
            return [column, column + 1]
        return [column]

    def _from_text(self, column: int) -> TimeAxis:
        order = self.options.date_order
        columns = self._with_meridiem(column)
        return TimeAxis(
            columns, lambda cells: timestamps.parse(_joined_text(cells, columns), order, self.notes, self.day_in_name)
        )

    def _from_count(self, column: int) -> TimeAxis | None:
        """The axis from a running count such as MJD or Unix seconds, if the column holds one."""
        values = numbers(self.table.sample(column))
        counts = (_TITLED_MJD,) if "mjd" in self.table.words[column] else _COUNTS
        for count in counts:
            in_range = (values >= count.lowest) & (values <= count.highest)
            if in_range.sum() > len(values) / 2:
                self.notes.append(f"{self.table.name(column)} read as {count.name}")
                return _count_axis(column, count)
        return None

    def _from_calendar(self) -> TimeAxis:
        """The axis of days from columns of year, month and day, or of year and day of the year."""
        parts = self.parts
        if "year" not in parts and self.options.year is None:
            raise InputError("it has days but no year; give --year")
        by_month = "month" in parts and "day" in parts
        day_column = parts["day"] if by_month or "doy" not in parts else parts["doy"]
        months_in_period = 1 if by_month else 12  # the period in which the days are counted
        labels = () if "year" in parts else (*self._label_columns([day_column]), *satellites.name_columns(self.table))

        def seconds(cells: Cells) -> Array:
            day = cells.numbers(day_column)
            month = cells.numbers(parts["month"]) if by_month else np.ones(len(day))
            year = cells.numbers(parts["year"]) if "year" in parts else np.full(len(day), self.options.year)
            year = year + np.select([year < 70, year < 100], [2000, 1900], 0)
            if "year" not in parts:
                year += self._is_next_year(cells, 31 * (month - 1) + day, labels)
            valid = (year >= times.FIRST_YEAR) & (year <= times.LAST_YEAR) & np.isin(month, range(1, 13))
            period = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
            first_day = period.astype("datetime64[D]").astype(float)
            end_day = (period + months_in_period).astype("datetime64[D]").astype(float)
            valid &= (day >= 1) & (day < end_day - first_day + 1)
            return np.where(valid, _scaled(first_day + day - 1, times.DAY), np.nan)

        columns = []
        if "year" in parts:
            columns.append(parts["year"])
        if by_month:
            columns.append(parts["month"])
        return TimeAxis([*columns, day_column], seconds, labels)

    def _is_next_year(self, cells: Cells, day: Array, labels: tuple[int, ...]) -> Array:
        """Mark the rows after New Year, in a table without years. `day` is each row's place in its year."""
        day = np.where((day >= 1) & (day <= _LONGEST_YEAR), day, np.nan)
        before: set[float] = set()
        after: set[float] = set()
        for rows in self._series(cells, labels, day):
            days = day[rows][np.isfinite(day[rows])]
            if np.sign(np.diff(days)).sum() < 0:  # newest first
                days = days[::-1]
            years_passed = _periods_passed(days, _LONGEST_YEAR)
            if years_passed.any():
                before.update(np.unique(days[years_passed == 0]))
                after.update(np.unique(days[years_passed > 0]))
        if not before or min(before) <= min(after):
            return np.zeros(len(day), dtype=bool)
        if before & after:
            raise InputError("its days cross New Year and then come again; add a column of years")
        if max(after) > min(before):  # the months are merely out of order
            return np.zeros(len(day), dtype=bool)
        self.notes.append(f"the days cross New Year: {self.options.year} is taken for the first year")
        return day < (max(after) + min(before)) / 2

    def _label_columns(self, taken: list[int]) -> tuple[int, ...]:
        """The columns that may tell one station from another."""
        places = [coordinates.find(self.table, axis) for axis in coordinates.AXES]
        return (*network.label_columns(self.table, taken), *(columns.degrees for columns in places if columns))

    def _series(self, cells: Cells, labels: tuple[int, ...], restarting: Array) -> Iterable[Array]:
        """The row numbers of each station or satellite, whose hours or days, `restarting`, may begin anew."""
        named = [network.titled_column(self.table), *satellites.name_columns(self.table)]
        keys = [
            column for column in labels if column in named or _changes_with_restarts(cells.text(column), restarting)
        ]
        return cells.frame.groupby(keys).indices.values() if keys else [np.arange(len(cells))]

    def _time_of_day(self, taken: list[int]) -> TimeAxis | None:
        """The axis of seconds after midnight, from the columns that are not `taken`; None if there is none."""
        table = self.table
        parts = dict(self.parts)
        hour_columns = table.titled(_PARTS["hour"])
        free = [column for column in self.columns if column not in taken]
        is_chosen = self.chosen_column in free and self.chosen_column not in (parts.get("minute"), parts.get("second"))
        candidates = [column for column in free if column == self.chosen_column] if is_chosen else free
        if is_chosen and self.chosen_column not in hour_columns:  # it stands alone, without minutes or seconds
            free = candidates
            parts = {}

        if clock_columns := [column for column in candidates if self._holds_clocks(column)]:
            columns = self._with_meridiem(self._choose_one(clock_columns))
            return TimeAxis(columns, lambda cells: clocks.parse(_joined_text(cells, columns)))

        if hours := [column for column in candidates if column in hour_columns]:
            parts["hour"] = self._choose_one(hours)
        units = {parts[part]: unit for part, unit in _SECONDS_IN_PART.items() if part in parts}
        if units:
            return self._sum_of_parts(units)

        if is_chosen or (not any(table.titles) and len(free) > 1):
            number_columns = free[:1]
        else:
            number_columns = [column for column in free if column in table.titled(_CLOCK_TITLE)]
        if not number_columns:
            return None
        column = self._choose_one(number_columns)
        return self._sum_of_parts({column: self._unit_of_numbers(column)})

    def _unit_of_numbers(self, column: int) -> int:
        """The unit [s] of a time of day written as plain numbers: seconds if the title says so, or else hours."""
        if re.search(r"(?i)[(\[]s(ec\w*)?[)\]]", self.table.titles[column]):
            return 1
        values = numbers(self.table.sample(column))
        is_clock = self._is_padded(column) or (any(self.table.titles) and clocks.is_hhmm(values))
        if not is_clock and (values > 24.01).any():
            raise self._not_a_time_error(column)
        return 3600

    def _sum_of_parts(self, units: dict[int, int]) -> TimeAxis:
        """The axis of seconds after midnight from columns of numbers, given with the unit [s] of each."""
        first = next(iter(units))
        has_only_hours = units == {first: 3600}
        if has_only_hours and self._is_padded(first):
            return TimeAxis([first], lambda cells: clocks.parse(cells.text(first)))

        def seconds(cells: Cells) -> Array:
            if has_only_hours:
                total = timestamps.time_of_day_from_numbers(self.table, cells, first, self.notes)
            else:
                total = np.sum([_scaled(cells.numbers(column), unit) for column, unit in units.items()], axis=0)
            return np.where((total >= 0) & (total <= times.DAY + 60), total, np.nan)

        return TimeAxis(list(units), seconds)

    def _is_padded(self, column: int) -> bool:
        """Whether the column holds times like 0645 or 064500."""
        return self.table.mostly_matches(column, r"\d{4}|\d{6}") and bool(
            self.table.sample(column).str.startswith("0").any()
        )

    def _not_a_time_error(self, column: int) -> InputError:
        values = numbers(self.table.sample(column))
        finding = f"{self.table.name(column)} holds numbers from {np.nanmin(values):g} to {np.nanmax(values):g}"
        if not any(self.table.titles):
            return InputError(
                f"its columns have no titles, and {finding}, which are no time by themselves; "
                "add a first row with titles "
                "such as year, month, day, doy, hour, minute, sod (seconds of the day) and tec"
            )
        return InputError(
            f"{finding}, which are neither dates nor hours of a day; if they are seconds of the day, title it sod"
        )

    def _with_time_of_day(self, days: TimeAxis) -> TimeAxis:
        """Add the time of day to an axis of days, if another column gives it."""
        time_of_day = self._time_of_day(days.columns)
        if time_of_day is None:
            return days
        return TimeAxis(
            days.columns + time_of_day.columns,
            lambda cells: np.floor(days.seconds(cells) / times.DAY) * times.DAY + time_of_day.seconds(cells),
            days.groups,
        )

    def _from_hours_alone(self) -> TimeAxis:
        """The axis of a table that has only times of day. Its first day comes from --date or the file's name."""
        time_of_day = self._time_of_day([])
        if time_of_day is None:
            message = f"it has no time column among {self.table.names_of_others([])}"
            if self.chosen_column is None:
                message += "; if one of them is the time, give --time-column"
            raise InputError(message)
        table = self.table
        first_day = self._first_day()
        by_satellite = bool(satellites.name_columns(table) or satellites.direction_columns(table))
        stations = self._label_columns(time_of_day.columns)

        def seconds(cells: Cells) -> Array:
            values = time_of_day.seconds(cells)
            days = np.zeros(len(cells))
            if not by_satellite:  # their hours restart with each satellite, and not with each day
                for rows in self._series(cells, stations, values):
                    days[rows] = _periods_passed(values[rows], times.DAY)
            if days.any():
                self.notes.append(f"the hours restart {days.max():g} times: read as consecutive days")
            return first_day + values + times.DAY * days

        return TimeAxis(time_of_day.columns, seconds, stations)

    def _first_day(self) -> int:
        """The start of the first day [s]."""
        if self.options.date:
            return times.to_seconds(self.options.date)
        date_in_name = re.search(r"(?<!\d)((?:19|20)\d\d)[-_]?(0[1-9]|1[0-2])[-_]?([0-3]\d)(?!\d)", self.name)
        if date_in_name:
            first = times.to_seconds(
                date(self.options.year or int(date_in_name[1]), int(date_in_name[2]), int(date_in_name[3]))
            )
        elif self.day_in_name and self.options.year:
            first = times.to_seconds(date(self.options.year, 1, 1)) + (self.day_in_name - 1) * times.DAY
        elif self.day_in_name:
            raise InputError(f"it has no date: its name gives day {self.day_in_name} but no year; give --year")
        else:
            raise InputError("it has hours but no date, and its name gives no day; give the first day as --date")
        self.notes.append(f"date {times.to_datetime(first):%Y-%m-%d} taken from the file's name")
        return first


def _joined_text(cells: Cells, columns: list[int]) -> pd.Series:
    text = cells.text(columns[0])
    for column in columns[1:]:
        text = text + " " + cells.text(column)
    return text


def _changes_with_restarts(labels: pd.Series, seconds_of_day: Array) -> bool:
    """Whether the labels change only where the hours start again, as from one station's block to the next."""
    changes = np.diff(pd.factorize(labels)[0]) != 0
    return bool(changes.any() and not (np.diff(seconds_of_day)[changes] > 0).any())


def _periods_passed(seconds: Array, period: int) -> Array:
    """Count for each row the days or weeks that have passed, from seconds that restart with each.

    A restart is a new period only if the times otherwise run forwards.
    """
    present = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[present])
    restarts = present[1:][steps < -period / 2]
    if (steps < 0).sum() - len(restarts) > len(steps) / 100:
        return np.zeros(len(seconds))
    return np.searchsorted(restarts, np.arange(len(seconds)), side="right")


def _count_axis(column: int, count: _Count) -> TimeAxis:
    return TimeAxis([column], lambda cells: _scaled(cells.numbers(column) - count.at_1970, count.unit))


def _scaled(values: Array, unit: float) -> Array:
    """Multiply by the unit, with NaN for values so large that they would overflow as times."""
    return np.where(np.abs(values) < 1e14, values, np.nan) * unit

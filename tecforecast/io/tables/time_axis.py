"""Finds the columns that give a table's time, and turns them into UTC."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import clocks, coordinates, layout, network, satellites, time_of_day, timestamps
from tecforecast.io.tables.table import Cells, Table, numbers
from tecforecast.io.tools import gps_time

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
# Running counts of time: (name, lowest, highest, seconds per unit, value at 1970). Their ranges do not meet.
_COUNTS = (
    ("spreadsheet day numbers", 29_000, 47_891, times.DAY, 25_569),
    ("MJD", 47_892, 80_000, times.DAY, 40_587),
    ("Julian dates", 2.42e6, 2.49e6, times.DAY, 2_440_587.5),
    ("Unix seconds", 3e8, 4e9, 1, 0),
    ("Unix milliseconds", 3e11, 4e12, 1e-3, 0),
)
_NAMED_MJD = ("MJD", 26_000, 80_000, times.DAY, 40_587)  # a title settles what the range cannot


@dataclass(frozen=True)
class TimeAxis:
    columns: list[int]
    seconds: Callable[[Cells], Array]  # NaN where a row has no time
    groups: tuple[int, ...] = ()  # columns that it reads to tell one series from another


def stamp_columns(table: Table) -> list[int]:
    return [column for column in range(len(table.titles)) if table.holds(column, layout.STAMP)]


def likely_columns(table: Table) -> list[int]:
    """The columns that may be part of the time, by their titles or their first cells."""
    titles = "|".join([_TIME_TITLE, _CLOCK_TITLE, *_PARTS.values(), "mm", gps_time.WEEK_TITLE, gps_time.SECONDS_TITLE])
    cells = f"{layout.STAMP}|{layout.DATE}|{clocks.CLOCK}"
    return table.titled(titles) + [column for column in range(len(table.titles)) if table.holds(column, cells)]


def find(table: Table, name: str, options: ReadOptions, notes: list[str], skip: tuple[int, ...] = ()) -> TimeAxis:
    """`notes` receives whatever had to be inferred."""
    axis = _Finder(table, name, options, notes, skip).axis()
    titles = " ".join(table.titles[column] for column in axis.columns).lower().replace("_", " ")
    offset = options.utc_offset
    if any(timestamps.has_zone(table.sample(column)) for column in axis.columns):
        if offset:
            raise InputError(f"its times ({table.names(axis.columns)}) state their own zone, so they cannot be moved")
    elif offset is None and (stated := re.search(r"(?:utc?|gmt) ?([-+])(\d\d?)(?::?(\d\d))?", titles)):
        offset = float(stated[1] + "1") * (int(stated[2]) + int(stated[3] or 0) / 60)
    elif offset is None and re.search(_LOCAL, titles):
        raise InputError(f"its times ({table.names(axis.columns)}) are not UTC; give --utc-offset in hours")
    if offset:
        notes.append(f"times moved from UTC{offset:+g} to UTC")
    return TimeAxis(axis.columns, lambda cells: np.round(axis.seconds(cells) - (offset or 0) * times.HOUR), axis.groups)


class _Finder:
    def __init__(self, table: Table, name: str, options: ReadOptions, notes: list[str], skip: tuple[int, ...]):
        self.table, self.name, self.options, self.notes = table, name, options, notes
        self.columns = [column for column in range(len(table.titles)) if column not in skip]
        self.parts = {part: found[0] for part, pattern in _PARTS.items() if (found := table.titled(pattern))}
        self.chosen = table.chosen(options.time_column) if options.time_column else None
        for column in table.titled("mm"):  # month before the hour, minute after it
            self.parts.setdefault("minute" if column > self.parts.get("hour", 99) else "month", column)
        day = re.match(r"[a-z][a-z0-9_]{3}(\d{3})(0?\b|0?_)", name.lower())  # as in RINEX names
        self.named_day = int(day[1]) if day and 1 <= int(day[1]) <= 366 else None

    def axis(self) -> TimeAxis:
        """A column that the user chose is the whole time, its day or its time of day, whatever the titles suggest."""
        axis = self._gps() or (None if self.chosen is None else self._dated([self.chosen], [self.chosen]))
        if axis is None:
            pool = [column for column in self.columns if column != self.chosen]
            axis = self._dated(pool, [column for column in pool if column in self._time_titled()])
        if axis is None:
            axis = self._with_time_of_day(self._calendar()) if {"doy", "day"} & set(self.parts) else self._undated()
        if self.chosen is not None and self.chosen not in axis.columns:
            raise InputError(f"{self.table.name(self.chosen)} holds no time in any known form")
        for column in self.columns:
            if column not in axis.columns and self.table.holds(column, clocks.MERIDIEM):
                raise InputError(
                    f"{self.table.name(column)} says a.m. or p.m., but does not follow a time like 6:45; "
                    "write the hours from 0 to 23"
                )
        return axis

    def _gps(self) -> TimeAxis | None:
        table = self.table
        weeks, seconds = (table.titled(title) for title in (gps_time.WEEK_TITLE, gps_time.SECONDS_TITLE))
        if not any(table.titles) and len(table.titles) > 2 and (numbers(table.sample(1)) > 366).any():
            weeks, seconds = [0], [1]  # as in a scintillation receiver's ISMR file
        if not weeks and (titled := table.titled(gps_time.SECONDS_OF_WEEK_TITLE)) and self.chosen in (None, titled[0]):
            return self._week_in_heading(titled[0])
        if not weeks or not seconds or self.chosen not in (None, weeks[0], seconds[0]):
            return None
        week, second = weeks[0], seconds[0]
        sample = numbers(table.sample(week))
        if not ((sample >= gps_time.WEEKS[0]) & (sample <= gps_time.WEEKS[1]) & (sample % 1 == 0)).all():
            return None
        self.notes.append(f"{table.names([week, second])} read as GPS week and seconds, and moved to UTC")
        return TimeAxis([week, second], lambda cells: gps_time.to_utc(cells.numbers(week), cells.numbers(second)))

    def _week_in_heading(self, column: int) -> TimeAxis | None:
        table = self.table
        if any(table.holds(at, f"{layout.STAMP}|{layout.DATE}") for at in self.columns) or "year" in self.parts:
            return None
        weeks = sorted(map(int, table.find_all(gps_time.WEEK_IN_REMARK)))
        if len(weeks) != 1:
            found = f"it names several weeks ({weeks[0]} to {weeks[-1]})" if weeks else "the week is missing"
            raise InputError(f"{table.name(column)} gives seconds of a GPS week, but {found}; add a column titled week")
        self.notes.append(f"{table.name(column)} read as seconds of GPS week {weeks[0]}, and moved to UTC")

        def seconds(cells: Cells) -> Array:
            of_week = cells.numbers(column)
            return gps_time.to_utc(weeks[0] + _periods_passed(of_week, gps_time.WEEK), of_week)

        return TimeAxis([column], seconds)

    def _dated(self, pool: list[int], timelike: list[int]) -> TimeAxis | None:
        """From the column of the `pool` that holds dates; plain numbers count only in the `timelike` ones."""
        table, within_day = self.table, self.chosen is not None and self.chosen not in pool
        if stamps := [column for column in pool if column in stamp_columns(table)]:
            axis = self._text(self._only(stamps))
            return self._with_time_of_day(axis) if within_day else axis
        dates = [column for column in pool if table.holds(column, layout.DATE) and not self._holds_clocks(column)]
        dates += [column for column in timelike if table.holds(column, r"(19|20)\d\d[01]\d[0-3]\d")]
        if dates:
            return self._with_time_of_day(self._text(self._only(dates)))
        for column in timelike:
            if column != self.parts.get("second") and (counted := self._count(column)):
                in_days = (
                    numbers(table.sample(column)).max() < 3e6 and not (numbers(table.sample(column)) % 1 > 0).any()
                )
                return self._with_time_of_day(counted) if in_days or within_day else counted
        return None

    def _time_titled(self) -> list[int]:
        return self.table.titled(_TIME_TITLE) if any(self.table.titles) else [0]

    def _only(self, columns: list[int]) -> int:
        in_utc = [c for c in columns if re.search(r"(?i)(^|[\W_])(utc?|gmt)($|[\W_])", self.table.titles[c])]
        columns = in_utc or columns
        if any(not self.table.sample(column).equals(self.table.sample(columns[0])) for column in columns):
            remedy = "choose with --time-column" if self.chosen is None else "remove all but one"
            raise InputError(f"it has several times ({self.table.names(columns)}); {remedy}")
        return columns[0]

    def _holds_clocks(self, column: int) -> bool:
        """Whether the column holds clock times. 06.45.00 has the form of a date, but no such month or day."""
        if self.table.holds(column, clocks.CLOCK):
            return True
        sample = self.table.sample(column)
        if not len(sample) or not sample.str.fullmatch(r"([01]?\d|2[0-4])\.[0-5]\d\.[0-5]\d").all():
            return False
        return bool(sample.str.contains(r"^0?0\.|\.00\.|\.(?:3[2-9]|[45]\d)\.").any())

    def _with_meridiem(self, column: int) -> list[int]:
        """The column, and the next one if that says a.m. or p.m."""
        if column + 1 in self.columns and self.table.holds(column + 1, clocks.MERIDIEM):
            return [column, column + 1]
        return [column]

    def _text(self, column: int) -> TimeAxis:
        order = self.options.date_order
        columns = self._with_meridiem(column)
        return TimeAxis(
            columns, lambda cells: timestamps.parse(_joined(cells, columns), order, self.notes, self.named_day)
        )

    def _count(self, column: int) -> TimeAxis | None:
        values = numbers(self.table.sample(column))
        for meaning, low, high, unit, zero in (_NAMED_MJD,) if "mjd" in self.table.words[column] else _COUNTS:
            if ((values >= low) & (values <= high)).sum() > len(values) / 2:
                self.notes.append(f"{self.table.name(column)} read as {meaning}")
                return _counting(column, unit, zero)
        return None

    def _calendar(self) -> TimeAxis:
        parts, given = self.parts, self.options.year
        if "year" not in parts and given is None:
            raise InputError("it has days but no year; give --year")
        by_month = "month" in parts and "day" in parts
        day_column = parts["day"] if by_month else parts.get("doy", parts.get("day", 0))

        def seconds(cells: Cells) -> Array:
            day = cells.numbers(day_column)
            year = cells.numbers(parts["year"]) if "year" in parts else np.full(len(day), given)
            year = year + np.where(year < 70, 2000, np.where(year < 100, 1900, 0))
            month = cells.numbers(parts["month"]) if by_month else np.ones(len(day))
            valid = (year >= times.FIRST_YEAR) & (year <= times.LAST_YEAR) & np.isin(month, range(1, 13))
            start = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
            first, end = ((start + n).astype("datetime64[D]").astype(float) for n in (0, 1 if by_month else 12))
            return np.where(valid & (day >= 1) & (day < end - first + 1), _scaled(first + day - 1, times.DAY), np.nan)

        columns = [parts[part] for part in ("year", *["month"] * by_month) if part in parts]
        return TimeAxis([*columns, day_column], seconds)

    def _time_of_day(self, taken: list[int]) -> TimeAxis | None:
        table, parts = self.table, self.parts
        free = [column for column in self.columns if column not in taken]
        picked = self.chosen in free and self.chosen not in (parts.get("minute"), parts.get("second"))
        if picked and self.chosen not in table.titled(_PARTS["hour"]):  # it stands alone
            free, parts = [column for column in free if column == self.chosen], {}
        if written := [
            column for column in free if (column == self.chosen or not picked) and self._holds_clocks(column)
        ]:
            columns = self._with_meridiem(self._only(written))
            return TimeAxis(columns, lambda cells: clocks.parse(_joined(cells, columns)))
        hours = [
            column
            for column in free
            if column in table.titled(_PARTS["hour"]) and (column == self.chosen or not picked)
        ]
        parts = parts | {"hour": self._only(hours)} if hours else parts
        units = {parts[part]: unit for part, unit in (("hour", 3600), ("minute", 60), ("second", 1)) if part in parts}
        titled = [column for column in free if column in table.titled(_CLOCK_TITLE)]
        if picked or (not any(table.titles) and len(free) > 1):
            titled = free[:1]
        if not units and titled:
            column = self._only(titled)
            in_seconds = re.search(r"(?i)[(\[]s(ec\w*)?[)\]]", table.titles[column])
            values = numbers(table.sample(column))
            is_clock = self._is_padded(column) or (any(table.titles) and clocks.is_hhmm(values))
            if not in_seconds and not is_clock and (values > 24.01).any():
                raise self._no_time_in(column)
            units = {column: 1 if in_seconds else 3600}
        if not units:
            return None
        first = next(iter(units))
        stands_alone = units == {first: 3600}
        if stands_alone and self._is_padded(first):
            return TimeAxis([first], lambda cells: clocks.parse(cells.text(first)))

        def seconds(cells: Cells) -> Array:
            if stands_alone:
                total = time_of_day.seconds(table, cells, first, self.notes)
            else:
                total = np.sum([_scaled(cells.numbers(column), unit) for column, unit in units.items()], axis=0)
            return np.where((total >= 0) & (total <= times.DAY + 60), total, np.nan)

        return TimeAxis(list(units), seconds)

    def _is_padded(self, column: int) -> bool:
        """Whether the column holds times like 0645 or 064500."""
        return self.table.holds(column, r"\d{4}|\d{6}") and bool(self.table.sample(column).str.startswith("0").any())

    def _no_time_in(self, column: int) -> InputError:
        values = numbers(self.table.sample(column))
        holds = f"{self.table.name(column)} holds numbers from {np.nanmin(values):g} to {np.nanmax(values):g}"
        if not any(self.table.titles):
            return InputError(
                f"its columns have no titles, and {holds}, which are no time by themselves; "
                "add a first row with titles "
                "such as year, month, day, doy, hour, minute, sod (seconds of the day) and tec"
            )
        return InputError(
            f"{holds}, which are neither dates nor hours of a day; if they are seconds of the day, title it sod"
        )

    def _with_time_of_day(self, days: TimeAxis) -> TimeAxis:
        within = self._time_of_day(days.columns)
        if within is None:
            return days
        return TimeAxis(
            days.columns + within.columns,
            lambda cells: np.floor(days.seconds(cells) / times.DAY) * times.DAY + within.seconds(cells),
        )

    def _undated(self) -> TimeAxis:
        within = self._time_of_day([])
        if within is None:
            raise InputError(
                f"it has no time column among {self.table.names_of_others([])}"
                + "; if one of them is the time, give --time-column" * (self.chosen is None)
            )
        table = self.table
        first = self._first_day()
        by_satellite = bool(satellites.name_columns(table) or satellites.direction_columns(table))
        titled = network.titled_column(table)
        places = [found.degrees for axis in coordinates.AXES if (found := coordinates.find(table, axis))]
        stations = (*network.label_columns(table, within.columns), *places)

        def seconds(cells: Cells) -> Array:
            values = within.seconds(cells)
            days = np.zeros(len(cells))
            if not by_satellite:  # their hours restart with each satellite, and not with each day
                keys = [at for at in stations if at == titled or _changes_with_restarts(cells.text(at), values)]
                groups = cells.frame.groupby(keys).indices.values() if keys else [np.arange(len(cells))]
                for rows in groups:
                    days[rows] = _periods_passed(values[rows], times.DAY)
            if days.any():
                self.notes.append(f"the hours restart {days.max():g} times: read as consecutive days")
            return first + values + times.DAY * days

        return TimeAxis(within.columns, seconds, stations)

    def _first_day(self) -> int:
        if self.options.date:
            return times.to_seconds(self.options.date)
        named = re.search(r"(?<!\d)((?:19|20)\d\d)[-_]?(0[1-9]|1[0-2])[-_]?([0-3]\d)(?!\d)", self.name)
        if named:
            first = times.to_seconds(date(self.options.year or int(named[1]), int(named[2]), int(named[3])))
        elif self.named_day and self.options.year:
            first = times.to_seconds(date(self.options.year, 1, 1)) + (self.named_day - 1) * times.DAY
        elif self.named_day:
            raise InputError(f"it has no date: its name gives day {self.named_day} but no year; give --year")
        else:
            raise InputError("it has hours but no date, and its name gives no day; give the first day as --date")
        self.notes.append(f"date {times.to_datetime(first):%Y-%m-%d} taken from the file's name")
        return first


def _joined(cells: Cells, columns: list[int]) -> pd.Series:
    text = cells.text(columns[0])
    for column in columns[1:]:
        text = text + " " + cells.text(column)
    return text


def _changes_with_restarts(labels: pd.Series, seconds_of_day: Array) -> bool:
    """Whether the labels change only where the hours start again, as from one station's block to the next."""
    changes = np.diff(pd.factorize(labels)[0]) != 0
    return bool(changes.any() and not (np.diff(seconds_of_day)[changes] > 0).any())


def _periods_passed(seconds: Array, period: int) -> Array:
    """Days or weeks, for each row. Times that restart are a new period only if they otherwise run forwards."""
    present = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[present])
    restarts = present[1:][steps < -period / 2]
    if (steps < 0).sum() - len(restarts) > len(steps) / 100:
        return np.zeros(len(seconds))
    return np.searchsorted(restarts, np.arange(len(seconds)), side="right")


def _counting(column: int, unit: float, zero: float) -> TimeAxis:
    return TimeAxis([column], lambda cells: _scaled(cells.numbers(column) - zero, unit))


def _scaled(values: Array, unit: float) -> Array:
    return np.where(np.abs(values) < 1e14, values, np.nan) * unit

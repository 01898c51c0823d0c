"""Finds the columns that give a table's time, and turns them into UTC."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from tecforecast import times
from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import layout, timestamps
from tecforecast.io.tables.table import Cells, Table, numbers
from tecforecast.io.tools import gps_time

STATION = r"(station|site|receiver|stn|sta|ursi)( (name|id|code))?"
SATELLITE = r"(prn|sv|sat|satellite) ?(id|no|number)?"
_ZONE = r"( ?utc?| gmt| gps| lt| local)?"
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
        return axis

    def _gps(self) -> TimeAxis | None:
        table = self.table
        weeks, seconds = (table.titled(title) for title in (gps_time.WEEK_TITLE, gps_time.SECONDS_TITLE))
        if not any(table.titles) and len(table.titles) > 2 and (numbers(table.sample(1)) > 366).any():
            weeks, seconds = [0], [1]  # as in a scintillation receiver's ISMR file
        if not weeks or not seconds or self.chosen not in (None, weeks[0], seconds[0]):
            return None
        week, second = weeks[0], seconds[0]
        sample = numbers(table.sample(week))
        if not ((sample >= gps_time.WEEKS[0]) & (sample <= gps_time.WEEKS[1]) & (sample % 1 == 0)).all():
            return None
        self.notes.append(f"{table.names([week, second])} read as GPS week and seconds, and moved to UTC")
        return TimeAxis([week, second], lambda cells: gps_time.to_utc(cells.numbers(week), cells.numbers(second)))

    def _dated(self, pool: list[int], timelike: list[int]) -> TimeAxis | None:
        """From the column of the `pool` that holds dates; plain numbers count only in the `timelike` ones."""
        table, within_day = self.table, self.chosen is not None and self.chosen not in pool
        if stamps := [column for column in pool if column in stamp_columns(table)]:
            axis = self._text(self._only(stamps))
            return self._with_time_of_day(axis) if within_day else axis
        dates = [column for column in pool if table.holds(column, layout.DATE)]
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

    def _text(self, column: int) -> TimeAxis:
        order = self.options.date_order
        return TimeAxis([column], lambda cells: timestamps.parse(cells.text(column), order, self.notes, self.named_day))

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
        if clocks := [
            column for column in free if (column == self.chosen or not picked) and table.holds(column, layout.CLOCK)
        ]:
            chosen = self._only(clocks)
            return TimeAxis([chosen], lambda cells: timestamps.clock(cells.text(chosen)))
        hours = [
            column
            for column in free
            if column in table.titled(_PARTS["hour"]) and (column == self.chosen or not picked)
        ]
        parts = parts | {"hour": self._only(hours)} if hours else parts
        units = {parts[part]: unit for part, unit in (("hour", 3600), ("minute", 60), ("second", 1)) if part in parts}
        titled = [column for column in free if column in table.titled(rf"(time|zeit|utc?|t|lt){_ZONE}")]
        if picked or (not any(table.titles) and len(free) > 1):
            titled = free[:1]
        if not units and titled:
            column = self._only(titled)
            if table.holds(column, r"\d{4}|\d{6}") and table.sample(column).str.startswith("0").any():
                return TimeAxis([column], lambda cells: timestamps.clock(cells.text(column)))
            in_seconds = re.search(r"(?i)[(\[]s(ec\w*)?[)\]]", table.titles[column])
            if not in_seconds and (numbers(table.sample(column)) > 24.01).any():
                raise self._no_time_in(column)
            units = {column: 1 if in_seconds else 3600}
        if not units:
            return None

        def seconds(cells: Cells) -> Array:
            total = np.sum([_scaled(cells.numbers(column), unit) for column, unit in units.items()], axis=0)
            return np.where((total >= 0) & (total <= times.DAY + 60), total, np.nan)

        return TimeAxis(list(units), seconds)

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
        first, by_satellite = self._first_day(), bool(self.table.titled(f"{SATELLITE}|el|elev|elevation"))
        stations = tuple(self.table.titled(STATION)[:1])

        def seconds(cells: Cells) -> Array:
            values, days = within.seconds(cells), np.zeros(len(cells))
            if not by_satellite:  # their hours restart with each satellite, and not with each day
                groups = cells.frame.groupby(stations[0]).indices.values() if stations else [np.arange(len(cells))]
                for rows in groups:
                    days[rows] = _days_passed(values[rows])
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


def _days_passed(seconds_of_day: Array) -> Array:
    """For each row. Hours that restart are a new day only if they otherwise run forwards."""
    present = np.flatnonzero(~np.isnan(seconds_of_day))
    steps = np.diff(seconds_of_day[present])
    restarts = present[1:][steps < -times.DAY / 2]
    if (steps < 0).sum() - len(restarts) > len(steps) / 100:
        return np.zeros(len(seconds_of_day))
    return np.searchsorted(restarts, np.arange(len(seconds_of_day)), side="right")


def _counting(column: int, unit: float, zero: float) -> TimeAxis:
    return TimeAxis([column], lambda cells: _scaled(cells.numbers(column) - zero, unit))


def _scaled(values: Array, unit: float) -> Array:
    return np.where(np.abs(values) < 1e14, values, np.nan) * unit

"""The columns of a table that may hold its time, and the axis that some of them make up."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import clocks, layout
from tecforecast.io.tables.table import Cells, Table

_ZONE = r"( ?utc?| gmt| gps| lt| local)?"
TIME_TITLE = r".*(time|date|epoch|mjd|unix|posix|zeit|datum).*|utc?|t|ts|jd|lt|julian.*"
CLOCK_TITLE = (
    rf"(time|zeit|utc?|t|lt|clock|hh? ?mm|time of day|uhrzeit|hora|heure|ora|aika|klo|tid|tijd|czas|saat|время){_ZONE}"
)
PART_TITLES = {
    "year": r"year|yr|yyyy|yy|jahr",
    "month": r"month|mon|mo|monat",
    "day": r"day|dd|dy|tag|day of month",
    "doy": r"doy|ddd|day of (the )?year|dayofyear|day number|yday",
    "hour": rf"(decimal |dec |ut |utc )?(hours?|hrs?|hh?|stunde)( of day)?{_ZONE}",
    "minute": r"minutes?|min|mn|mi",
    "second": r"seconds?|sec|ss|sod|seconds? of day",
}
WEEK_TITLE = r"(gps ?)?(week|wn|wk)( ?(number|no))?"
SECONDS_OF_WEEK_TITLE = r"(gps ?)?(tow|sow|(time|seconds?|secs?) of (the )?week|week ?sec(ond)?s?)"
SECONDS_TITLE = rf"{SECONDS_OF_WEEK_TITLE}|(gps ?)?sec(ond)?s?"


@dataclass(frozen=True)
class TimeAxis:
    """The columns that hold a table's time, or a part of it, and the function that converts their cells to seconds."""

    columns: list[int]
    seconds: Callable[[Cells], Array]  # NaN where a row has no time
    groups: tuple[int, ...] = ()  # columns that it reads to tell one series from another
    is_whole_days: bool = False  # another column may add the time of day


def likely_columns(table: Table) -> list[int]:
    """The columns that may be part of the time, by their titles or their first cells."""
    titles = "|".join([TIME_TITLE, CLOCK_TITLE, *PART_TITLES.values(), "mm", WEEK_TITLE, SECONDS_TITLE])
    return sorted({*table.titled(titles), *table.holding(f"{layout.STAMP}|{layout.DATE}|{clocks.CLOCK}")})


class TimeSearch:
    """A table whose time is being looked for, with all else that may tell it."""

    def __init__(self, table: Table, name: str, options: ReadOptions, notes: list[str], skip: list[int]) -> None:
        self.table = table
        self.file_name = name
        self.options = options
        self.notes = notes
        self.columns = [column for column in range(len(table.titles)) if column not in skip]
        self.chosen = table.find_column(options.time_column) if options.time_column else None
        self.parts: dict[str, int] = {}  # the column of the year, the month and so on
        for part, pattern in PART_TITLES.items():
            if titled := table.titled(pattern):
                self.parts[part] = titled[0]
        for column in table.titled("mm"):  # month before the hour, minute after it
            self.parts.setdefault("minute" if column > self.parts.get("hour", 99) else "month", column)
        day = re.match(r"[a-z][a-z0-9_]{3}(\d{3})(0?\b|0?_)", name.lower())  # as in RINEX names
        self.day_in_name = int(day[1]) if day and 1 <= int(day[1]) <= 366 else None

    def choose_one(self, columns: list[int]) -> int:
        """Choose one of several columns of time: the one in UTC, or the first if they are alike."""
        table = self.table
        in_utc = [column for column in columns if re.search(r"(?i)(^|[\W_])(utc?|gmt)($|[\W_])", table.titles[column])]
        columns = in_utc or columns
        if not table.are_copies(columns):
            remedy = "choose with --time-column" if self.chosen is None else "remove all but one"
            raise InputError(f"it has several times ({table.names(columns)}); {remedy}")
        return columns[0]

    def with_meridiem(self, column: int) -> list[int]:
        """The column, and the next one if that says a.m. or p.m."""
        if column + 1 in self.columns and self.table.mostly_matches(column + 1, clocks.MERIDIEM):
            return [column, column + 1]
        return [column]

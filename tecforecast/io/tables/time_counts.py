"""Times that are a running count: MJD, Unix seconds and the like, and GPS weeks with their seconds."""

from typing import NamedTuple

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io import gps_time
from tecforecast.io.tables import days, layout, time_columns
from tecforecast.io.tables.table import Cells, numbers
from tecforecast.io.tables.time_columns import TimeAxis, TimeSearch

_WEEK_IN_REMARK = rb"(?i)\b(?:gps_?)?(?:week|wn)(?: number| no\.?)?[ \t:=,;]+([1-3]\d{3})\b"


class _Count(NamedTuple):
    """A running count of time, and the range of values by which it is recognised."""

    name: str
    lowest: float
    highest: float
    unit: float  # [s]
    at_1970: float

    def fits(self, values: Array) -> bool:
        return bool(((values >= self.lowest) & (values <= self.highest)).sum() > len(values) / 2)

    def seconds(self, values: Array) -> Array:
        return (values - self.at_1970) * self.unit


# Their ranges do not meet.
_COUNTS = (
    _Count("spreadsheet day numbers", 29_000, 47_891, times.DAY, 25_569),
    _Count("MJD", 47_892, 80_000, times.DAY, 40_587),
    _Count("Julian dates", 2.42e6, 2.49e6, times.DAY, 2_440_587.5),
    _Count("Unix seconds", 3e8, 4e9, 1, 0),
    _Count("Unix milliseconds", 3e11, 4e12, 1e-3, 0),
)
_TITLED_MJD = _Count("MJD", 26_000, 80_000, times.DAY, 40_587)  # a title settles what the range cannot


def find_count(search: TimeSearch, columns: list[int]) -> TimeAxis | None:
    """The axis from the first of the columns that holds a running count; None if none does."""
    for column in columns:
        if column != search.parts.get("second") and (axis := _count_axis(search, column)):
            return axis
    return None


def _count_axis(search: TimeSearch, column: int) -> TimeAxis | None:
    values = numbers(search.table.sample(column))
    counts = (_TITLED_MJD,) if "mjd" in search.table.words[column] else _COUNTS
    fitting = [count for count in counts if count.fits(values)]
    if not fitting:
        return None
    count = fitting[0]
    search.notes.append(f"{search.table.name(column)} read as {count.name}")
    is_whole_days = values.max() < 3e6 and not (values % 1 > 0).any()
    return TimeAxis([column], lambda cells: count.seconds(cells.numbers(column)), is_whole_days=is_whole_days)


def find_gps_weeks(search: TimeSearch) -> TimeAxis | None:
    """The axis from GPS week and seconds of the week, if the table has them."""
    table = search.table
    weeks = table.titled(time_columns.WEEK_TITLE)
    seconds = table.titled(time_columns.SECONDS_TITLE)
    if not any(table.titles) and len(table.titles) > 2 and (numbers(table.sample(1)) > 366).any():
        # As in a scintillation receiver's ISMR file.
        weeks = [0]
        seconds = [1]
    seconds_of_week = table.titled(time_columns.SECONDS_OF_WEEK_TITLE)
    if not weeks and seconds_of_week and search.chosen in (None, seconds_of_week[0]):
        return _week_in_heading(search, seconds_of_week[0])
    if not weeks or not seconds or search.chosen not in (None, weeks[0], seconds[0]):
        return None
    columns = [weeks[0], seconds[0]]
    sample = numbers(table.sample(weeks[0]))
    if not ((sample >= gps_time.WEEKS[0]) & (sample <= gps_time.WEEKS[1]) & (sample % 1 == 0)).all():
        return None
    search.notes.append(f"{table.names(columns)} read as GPS week and seconds, and moved to UTC")
    return TimeAxis(columns, lambda cells: gps_time.to_utc(cells.numbers(weeks[0]), cells.numbers(seconds[0])))


def _week_in_heading(search: TimeSearch, column: int) -> TimeAxis | None:
    """The axis from seconds of a GPS week that only a remark names; None if the table has dates instead."""
    table = search.table
    if "year" in search.parts or set(table.holding(f"{layout.STAMP}|{layout.DATE}")) & set(search.columns):
        return None
    weeks = sorted(map(int, table.find_all(_WEEK_IN_REMARK)))
    if len(weeks) != 1:
        problem = f"it names several weeks ({weeks[0]} to {weeks[-1]})" if weeks else "the week is missing"
        raise InputError(f"{table.name(column)} gives seconds of a GPS week, but {problem}; add a column titled week")
    search.notes.append(f"{table.name(column)} read as seconds of GPS week {weeks[0]}, and moved to UTC")

    def seconds(cells: Cells) -> Array:
        of_week = cells.numbers(column)
        return gps_time.to_utc(weeks[0] + days.periods_passed(of_week, gps_time.WEEK), of_week)

    return TimeAxis([column], seconds)

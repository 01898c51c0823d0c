"""Time inside the package: whole hours, seconds or days since 1970-01-01 00:00 UTC, as integers."""

import time
from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.errors import TecForecastError

# Points in time. A length of time says its unit in its name or in brackets.
Hour: TypeAlias = int
Second: TypeAlias = int
Day: TypeAlias = int

HOUR = 3600  # [s]
DAY = 86400  # [s]
YEAR_DAYS = 365.25
FIRST_YEAR = 1932  # Kp begins in this year
LAST_YEAR = 2099
FIRST_DAY = date(FIRST_YEAR, 1, 1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def now() -> Second:
    """The present time. Tests replace this function to inject a clock."""
    return int(time.time())


def to_seconds(moment: datetime | date) -> Second:
    """A date or datetime as seconds since 1970. One without a zone is taken as UTC."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return int(moment.timestamp())


def to_datetime(seconds: Second) -> datetime:
    """Seconds since 1970 as a datetime in UTC."""
    return _EPOCH + timedelta(seconds=int(seconds))


def to_datetime64(hours: Array | Hour) -> Array:
    """Hours since 1970 as NumPy times in nanoseconds."""
    return (np.asarray(hours, dtype=np.int64) * HOUR).astype("datetime64[s]").astype("datetime64[ns]")


def is_plausible(seconds: Array) -> Array:
    """Whether each time [s] lies within the years that the package handles; False for NaN."""
    return (seconds >= to_seconds(FIRST_DAY)) & (seconds < to_seconds(date(LAST_YEAR + 1, 1, 1)))


def sort_key(first: Array, second: Array) -> Array:
    """One integer that orders pairs of times [s]. The shift keeps it within 64 bits up to LAST_YEAR."""
    return (first - 2_000_000_000) * 2**32 + second


def _as_text(when: Any) -> str:
    """A time as ISO 8601 text. It may be text, a date, a datetime, or a time from NumPy or xarray."""
    if isinstance(when, date):
        return when.isoformat()
    value = np.asarray(when)
    if value.dtype.kind == "M" and value.size == 1:
        is_date = np.datetime_data(value.dtype)[0] == "D"
        return str(value.ravel()[0].astype("datetime64[D]" if is_date else "datetime64[s]"))
    if not isinstance(when, str):
        raise TecForecastError(f"a time is one text, date or datetime, not {type(when).__name__}")
    return when.strip().upper()


def parse_hour(when: Any, *, end: bool = False) -> Hour:
    """The hour that a time or ISO 8601 text falls in. With `end`, a bare date means its last hour."""
    return parse_second(when, end=end) // HOUR


def parse_second(when: Any, *, end: bool = False) -> Second:
    """A time or ISO 8601 text as seconds since 1970. With `end`, a bare date means its last second."""
    text = _as_text(when)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise TecForecastError(f"{when!r} is not a time; write it like 2025-04-01T12:00") from None
    if not (FIRST_YEAR <= moment.year <= LAST_YEAR and is_plausible(np.array(to_seconds(moment)))):
        raise TecForecastError(f"{when!r} is not between the years {FIRST_YEAR} and {LAST_YEAR}")
    is_bare_date = len(text) <= len("2025-04-01")
    if end and is_bare_date:
        return to_seconds(moment) + DAY - 1
    return to_seconds(moment)


def iso(hour: Hour) -> str:
    """An hour as text like "2025-04-01T12:00Z"."""
    return f"{to_datetime(hour * HOUR):%Y-%m-%dT%H:%MZ}"


def spoken(hour: Hour) -> str:
    """An hour as text like "2025-04-01 12 UTC"."""
    return f"{to_datetime(hour * HOUR):%Y-%m-%d %H} UTC"


def weekday(hour: Hour) -> str:
    """An hour as text like "Tue 12 UTC"."""
    return f"{to_datetime(hour * HOUR):%a %H} UTC"


def minute(seconds: Second) -> str:
    """A time as text like "2025-04-01 12:30"."""
    return f"{to_datetime(seconds):%Y-%m-%d %H:%M}"


def duration(seconds: float) -> str:
    """A length of time as text, in the unit that a person would choose."""
    if seconds < 60:
        return f"{seconds:.0f} s"
    if seconds < HOUR:
        return f"{seconds / 60:.0f} min"
    if seconds < 4 * DAY:
        return f"{seconds / HOUR:.0f} h"
    if seconds < 730 * DAY:
        return f"{seconds / DAY:.0f} days"
    return f"{seconds / DAY / YEAR_DAYS:.1f} years"


def require_order(start: Hour | None, end: Hour | None) -> None:
    """Raise an error if a period ends before it starts. None stands for an open end."""
    if start is not None and end is not None and end < start:
        raise TecForecastError(f"the end ({spoken(end)}) is before the start ({spoken(start)})")


def on_days(issues: Sequence[Hour], days: Array, longest_step: int = 1) -> list[Sequence[Hour]]:
    """The issues in each run of the sorted `days`; a run ends at a step of more than `longest_step` days."""
    if len(days) == 0:
        return []
    groups = []
    for run in np.split(days, np.flatnonzero(np.diff(days) > longest_step) + 1):
        start = bisect_left(issues, run[0] * 24)
        end = bisect_left(issues, (run[-1] + 1) * 24)
        if start < end:
            groups.append(issues[start:end])
    return groups

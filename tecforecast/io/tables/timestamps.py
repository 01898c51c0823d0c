"""Dates and clock times written as text, to seconds."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa

from tecforecast import times
from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.options import DATE_ORDERS

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(\d\d?)(?::?(\d\d))?(?::?(\d\d))? ?(?:([ap])\.?m\.?)? ?(?:z|utc?|gmt)? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?"
)
_CLOCK_PART = r"[t_, ]+(\d\d?:\d\d.*|\d{6}(z|[-+]\d+)?)$|t\d\d(\d\d)?z?$"
_MAX_DISTINCT = 400_000  # more dates or clock times than this are not a time series


def has_zone(text: pd.Series) -> bool:
    return bool(text.head(100).str.contains(r"(?i)(?::\d\d|t\d{6})(?:[.,]\d+)? ?(?:z|utc?|gmt|[-+]\d)").any())


def parse(text: pd.Series, order: str | None, notes: list[str], day_hint: int | None = None) -> Array:
    """Seconds, or NaN, for dates with or without a time. `day_hint` is a day of the year from the file's name."""
    zone = "UTC" if has_zone(text) else None
    try:  # clean ISO 8601 needs none of the work below
        stamps = pa.array(text).cast(pa.timestamp("ms", zone)).cast(pa.int64())
        return np.asarray(stamps.to_numpy(zero_copy_only=False)) // 1000.0
    except pa.ArrowInvalid:
        text = text.str.lower()
    clock_text = text.str.replace(rf"^.*?({_CLOCK_PART})", r"\1", regex=True)
    clock_text = clock_text.where(text.str.contains(re.sub(r"\(", "(?:", _CLOCK_PART)), "0")
    which, dates = _distinct(text.str.replace(_CLOCK_PART, "", regex=True))
    return _days(dates, order, notes, day_hint)[which] + clock(clock_text.str.lstrip("t_, "))


def clock(text: pd.Series) -> Array:
    """Seconds after midnight UTC, or NaN."""
    which, clocks = _distinct(text.str.lower().str.replace(r"(:\d\d:\d\d)[.,]\d+", r"\1", regex=True))
    return np.array([_clock(cell) for cell in clocks], dtype=float)[which]


def _distinct(text: pd.Series) -> tuple[Array, list[str]]:
    which, distinct = pd.factorize(text)
    if len(distinct) > _MAX_DISTINCT:
        raise InputError(f"its times, such as {distinct[0]!r}, are in no known form")
    return which, list(distinct)


def _clock(text: str) -> float:
    match = _CLOCK.fullmatch(text)
    if not match:
        return np.nan
    hour, minute, second, zone_hours, zone_minutes = (int(match[group] or 0) for group in (1, 2, 3, 6, 7))
    if hour > 24 or minute > 59 or second > 60 or zone_hours > 14:
        return np.nan
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    zone = (zone_hours * 60 + zone_minutes) * (-60 if match[5] == "-" else 60)
    return hour * 3600 + minute * 60 + second - zone


def _day(text: str, order: str) -> float:
    """A date whose form shows its order reads the same whatever `order` is."""
    parts = re.findall(r"\d+|[a-z]+", text[:40])
    try:
        if len(parts) == 1 and len(parts[0]) == 8:
            parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
        if len(parts) == 2 and (len(parts[0]), len(parts[1])) == (4, 3) and 1 <= int(parts[1]) <= 366:
            return times.to_seconds(date(int(parts[0]), 1, 1) + timedelta(int(parts[1]) - 1))
        first, middle, last = parts
        if len(first) == 4 and first.isdigit():
            order = "ymd"
        elif first.isalpha():
            order = "mdy"
        elif middle.isalpha() and (len(last) == 4 or order == "mdy"):
            order = "dmy"
        field = dict(zip(order, parts, strict=True))
        if len(field["y"]) not in (2, 4) or len(field["d"]) > 2:
            return np.nan
        year = int(field["y"]) + (0 if len(field["y"]) == 4 else 1900 if int(field["y"]) >= 70 else 2000)
        month = _MONTHS.index(field["m"][:3]) + 1 if field["m"].isalpha() else int(field["m"])
        return times.to_seconds(date(year, month, int(field["d"])))
    except (ValueError, OverflowError):
        return np.nan


def _days(dates: list[str], order: str | None, notes: list[str], day_hint: int | None) -> Array:
    readings = {name: np.array([_day(text, name) for text in dates]) for name in ((order,) if order else DATE_ORDERS)}
    possible = {name: int((days <= times.now() + 60 * times.DAY).sum()) for name, days in readings.items()}
    best = [name for name in readings if possible[name] == max(possible.values())]
    if all(np.array_equal(days, readings[best[0]], equal_nan=True) for days in readings.values()):
        return readings[best[0]]
    reason = "the only order in which all of them are dates"
    if len(best) > 1 and "dmy" in best and re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", dates[0]):
        best, reason = ["dmy"], "as dates with points are always written"
    if len(best) > 1 and day_hint:
        first = {name: times.to_datetime(np.nanmin(readings[name])) for name in best if possible[name]}
        if agreeing := [name for name in first if first[name].timetuple().tm_yday == day_hint]:
            best, reason = agreeing, f"which fits day {day_hint} in the file's name"
    for other in best[1:]:
        differing = np.flatnonzero(np.abs(readings[other] - readings[best[0]]) > 0)
        if len(differing):
            at = differing[0]
            meanings = (
                f"{times.to_datetime(readings[name][at]):%d %B %Y} (--date-order {name})"
                for name in best
                if not np.isnan(readings[name][at])
            )
            raise InputError(f"day or month first? The date {dates[at]!r} can be {' or '.join(meanings)}")
    notes.append(f"dates read as {best[0]}, {reason}")
    return readings[best[0]]

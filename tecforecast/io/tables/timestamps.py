"""Converts a column of dates or time stamps to seconds, and settles the order of day and month."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import UnclearTime
from tecforecast.io.options import DATE_ORDERS
from tecforecast.io.tables import clocks, layout
from tecforecast.io.tables.table import numbers

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_AND_CLOCK = rf"^({layout.DATE}|\d{{8}}|\d{{4}} \d\d? \d\d?)[t_, ]+(.+)$"


def has_zone(text: pd.Series) -> bool:
    """Whether the first cells state a time zone, such as Z or +05:30."""
    return bool(text.head(100).str.contains(r"(?i)(?::\d\d|t\d{6})(?:[.,]\d+)? ?(?:z|utc?|gmt|[-+]\d)").any())


def parse(text: pd.Series, order: str | None, notes: list[str], day_hint: int | None = None) -> Array:
    """Convert dates, with or without a time, to seconds since 1970; NaN for a cell that is none.

    order: one of `DATE_ORDERS`, or None to infer it.
    notes: receives whatever had to be inferred.
    day_hint: a day of the year from the file's name, which may settle the order.
    """
    zone = "UTC" if has_zone(text) else None
    try:  # clean ISO 8601 needs none of the work below
        stamps = pa.array(text).cast(pa.timestamp("ms", zone)).cast(pa.int64())
        return np.asarray(stamps.to_numpy(zero_copy_only=False)) // 1000.0
    except pa.ArrowInvalid:
        text = text.str.lower()
    has_clock = text.str.fullmatch(_DATE_AND_CLOCK)
    clock_text = text.str.replace(_DATE_AND_CLOCK, r"\2", regex=True).where(has_clock, "0")
    codes, dates = clocks.distinct(text.str.replace(_DATE_AND_CLOCK, r"\1", regex=True))
    return _parse_dates(dates, order, notes, day_hint)[codes] + _time_beside_date(clock_text, notes)


def _time_beside_date(text: pd.Series, notes: list[str]) -> Array:
    """Seconds after midnight. Beside a date, 6.45 is a clock time unless the numbers show decimal hours."""
    if text.head(100).str.fullmatch(r"\d\d?\.\d+").any():
        hours = numbers(text)
        if (hours % 1 > 0).any() and not clocks.fraction_is_minutes(hours, if_in_doubt=lambda _: True):
            notes.append("the times beside the dates read as decimal hours (6.50 is 06:30)")
            return np.where(hours <= 24, hours * times.HOUR, np.nan)
    return clocks.parse(text)


def _parse_date(text: str, order: str) -> float:
    """Convert one date to seconds since 1970, or NaN. `order` counts only if the date's form does not show it."""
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
        year = int(field["y"])
        if len(field["y"]) == 2:
            year += 1900 if year >= 70 else 2000
        month = _MONTHS.index(field["m"][:3]) + 1 if field["m"].isalpha() else int(field["m"])
        return times.to_seconds(date(year, month, int(field["d"])))
    except (ValueError, OverflowError):
        return np.nan


def _parse_dates(dates: list[str], order: str | None, notes: list[str], day_hint: int | None) -> Array:
    """Convert dates to seconds, in the given order or else in the one that makes most of them possible."""
    orders = [order] if order else DATE_ORDERS
    days_by_order = {name: np.array([_parse_date(text, name) for text in dates]) for name in orders}
    possible = {name: int((days <= times.now() + 60 * times.DAY).sum()) for name, days in days_by_order.items()}
    best = [name for name in days_by_order if possible[name] == max(possible.values())]
    if all(np.array_equal(days, days_by_order[best[0]], equal_nan=True) for days in days_by_order.values()):
        return days_by_order[best[0]]
    reason = "the only order in which all of them are dates"
    if len(best) > 1 and "dmy" in best and re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", dates[0]):
        best = ["dmy"]
        reason = "as dates with points are always written"
    if len(best) > 1 and day_hint:
        first_days = {name: times.to_datetime(np.nanmin(days_by_order[name])) for name in best if possible[name]}
        agreeing = [name for name, day in first_days.items() if day.timetuple().tm_yday == day_hint]
        if agreeing:
            best = agreeing
            reason = f"which fits day {day_hint} in the file's name"
    for other in best[1:]:
        differing = np.flatnonzero(np.abs(days_by_order[other] - days_by_order[best[0]]) > 0)
        if len(differing):
            example = differing[0]
            meanings = (
                f"{times.to_datetime(days_by_order[name][example]):%d %B %Y} (--date-order {name})"
                for name in best
                if not np.isnan(days_by_order[name][example])
            )
            raise UnclearTime(f"day or month first? The date {dates[example]!r} can be {' or '.join(meanings)}")
    notes.append(f"dates read as {best[0]}, {reason}")
    return days_by_order[best[0]]

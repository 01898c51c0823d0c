"""Checks a reading against its result: a wrong guess shows in what it makes of the rows."""

import numpy as np
import pandas as pd

from tecforecast import times
from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.options import ReadOptions

_ROWS_A_TIME = 1.5  # with more, most rows are being merged
_FINE_STEP = 60  # [s] stamps this close may well have lost their seconds, and then merging is right


def require_given_dates(seconds: Array, options: ReadOptions) -> None:
    """A file with dates of its own cannot be moved to others."""
    local = seconds + (options.utc_offset or 0) * times.HOUR
    first, last = (times.to_datetime(int(end)).date() for end in (local.min(), local.max()))
    span = f"it has dates of its own, from {first} to {last}"
    if options.date and not first <= options.date <= last:
        raise InputError(f"{span}, so it cannot begin on {options.date}")
    if options.year and not first.year <= options.year <= last.year:
        raise InputError(f"{span}, so it cannot be of {options.year}")


def require_own_times(seconds: Array, values: Array, others: str, advice: str = "") -> None:
    """`others` names the columns that were not used, among which the missing part of the time or place may be."""
    if (np.diff(seconds) > 0).all():
        return
    rows, distinct = len(pd.DataFrame({"time": seconds, "value": values}).drop_duplicates()), np.unique(seconds)
    fine = len(distinct) > 1 and np.median(np.diff(distinct)) <= _FINE_STEP
    if rows > 2 and rows >= _ROWS_A_TIME * len(distinct) and not fine:
        raise InputError(
            f"its {rows:,} different rows fall on only {len(distinct):,} times, so a part of the time, or what tells "
            f"stations or satellites apart, was not recognised{f' among {others}' * bool(others)}. Give that column a "
            f"title such as date, hour, minute, station or satellite{advice}"
        )

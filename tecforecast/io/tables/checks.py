"""Checks a reading against its result: a wrong guess shows in what it makes of the rows."""

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.options import ReadOptions

_ROWS_A_TIME = 1.5  # with more, most rows are being merged
_FINE_STEP = 60  # [s] stamps this close may well have lost their seconds, and then merging is right
_CHANGE_IN_A_STEP = 1.0  # [TECU] values of one series that share such a stamp are typically closer than this
_SHARE_IN_A_STEP = 0.1  # or closer than this share of their size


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
    if rows > 2 and rows >= _ROWS_A_TIME * len(distinct) and not (fine and _are_one_series(seconds, values)):
        raise InputError(
            f"its {rows:,} different rows fall on only {len(distinct):,} times, so a part of the time, or what tells "
            f"stations or satellites apart, was not recognised{f' among {others}' * bool(others)}. Give that column a "
            f"title such as date, hour, minute, station or satellite{advice}"
        )


def _are_one_series(seconds: Array, values: Array) -> bool:
    """Whether the values of each time are as close as one series' within a minute."""
    by_time = pd.Series(values).groupby(seconds)
    spread = (by_time.max() - by_time.min())[by_time.size() > 1]
    return bool(spread.median() <= max(_CHANGE_IN_A_STEP, _SHARE_IN_A_STEP * np.median(values)))


def require_own_rays(samples: Array, values: Array, others: str) -> None:
    """Stop a file in which a satellite has several values at most times. `samples` numbers each time and satellite."""
    rays = len(np.unique(samples))
    if len(samples) > 2 and len(samples) >= _ROWS_A_TIME * rays and not _are_one_series(samples, values):
        among = f" among {others}" if others else ""
        raise InputError(
            f"its {len(samples):,} rows fall on only {rays:,} pairs of time and satellite, so what tells stations "
            f"apart, or a part of the time, was not recognised{among}. Title that column station, date or hour"
        )


def require_names(names: pd.Series, column: str) -> None:
    """Stop a file whose column of stations is blank in many rows, and not in the way of merged cells."""
    blank = int((names == "").sum())
    if len(names) / 4 < blank < len(names):
        raise InputError(f"{blank:,} of its {len(names):,} rows name no station under {column}; fill them in")

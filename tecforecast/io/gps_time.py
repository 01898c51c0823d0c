"""GPS week and seconds of the week, as orbits and scintillation receivers give their time."""

from bisect import bisect_right
from datetime import date

import numpy as np

from tecforecast.core import times
from tecforecast.core.arrays import Array

WEEKS = (1024, 4000)  # from 1999; a lower number may have rolled over
WEEK = 7 * times.DAY
_START = times.to_seconds(date(1980, 1, 6))
# GPS time has no leap seconds. It led UTC by 13 s in 1999, and by one more from each of these days (IERS Bulletin C).
_LEAPS = [times.to_seconds(date(*month, 1)) for month in ((2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))]


def lead_over_utc(utc: int) -> int:
    """The seconds by which GPS time leads a UTC time [s] since 1999."""
    return 13 + bisect_right(_LEAPS, utc)


def second_of_week(gps: int) -> int:
    """The place of a GPS time [s since 1970] within its week."""
    return (gps - _START) % WEEK


def to_utc(week: Array, seconds: Array) -> Array:
    """Convert GPS weeks and seconds of the week to seconds since 1970 UTC; NaN where they are no GPS time."""
    valid = (week >= WEEKS[0]) & (week <= WEEKS[1]) & (seconds >= 0) & (seconds <= WEEK)
    gps = _START + np.where(valid, week * WEEK + seconds, np.nan)
    leaps_in_gps_time = np.add(_LEAPS, 14 + np.arange(len(_LEAPS)))
    return gps - 13 - np.searchsorted(leaps_in_gps_time, gps, "right")

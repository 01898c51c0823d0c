"""A station's value for each hour, from nothing later than that hour."""

import numpy as np

from tecforecast.archive.holdings import Holdings
from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import HOUR
from tecforecast.mapping import ntcm

REACH_BACK = 3 * HOUR  # [s] of samples before an hour decide its value
_RECENT = 900  # [s] a sample this old stands for the hour, whatever the cadence
_DENSE = 300  # [s] the samples this close to the last one are noise around one value


def station_hours(holdings: Holdings, station: Place, hours: Array) -> Array:
    """A station's checked TEC [TECU] at consecutive `hours`, as it was known in each. NaN while its level is unsure."""
    checked = holdings.checked(station).between(int(hours[0]) * HOUR - REACH_BACK, int(hours[-1]) * HOUR)
    next_hour = -(-checked.stored.time // HOUR) * HOUR  # at which each sample is used
    values = on_the_hour(checked.rows(known_at=next_hour), station, hours)
    is_unsure = checked.possible_offset(hours * HOUR, known_at=hours * HOUR) > 0
    return np.where(is_unsure, np.nan, values)


def on_the_hour(rows: Rows, station: Place, hours: Array) -> Array:
    """TEC [TECU] at `hours`: the last sample, moved on as NTCM-G moves. NaN where a later one was due, or none is."""
    time, values = rows.time, np.full(len(hours), np.nan)
    if not len(time):
        return values
    last = time.searchsorted(hours * HOUR, "right") - 1
    age, step = hours * HOUR - time[last], time[last] - time[np.maximum(last - 1, 0)]
    held = (last >= 0) & (age < HOUR) & ((age <= _RECENT) | ((age < step) & (age + step <= REACH_BACK)))
    if held.any():
        last = last[held]
        first = time.searchsorted(time[last] - _DENSE)
        value = arrays.medians_between(rows.value, first, last + 1)
        then, now = (
            ntcm.at(moment, *np.array(station.position))
            for moment in ((time[first] + time[last]) // 2, hours[held] * HOUR)
        )
        values[held] = value * now / then
    return values

"""A history and its forecast, measured on the storm scale."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast import arrays, freshness, grid, scales
from tecforecast.arrays import Array
from tecforecast.history import LEADS, History
from tecforecast.models import geomagnetic, kp_outlook, screening
from tecforecast.models.alarm import scale
from tecforecast.result import Forecast

HOURS_BEHIND = freshness.FRESH_HOURS + 24  # the last day of the oldest TEC that still counts


@dataclass(frozen=True)
class Evidence:
    """Sizes are signed and in spreads, hours x locations."""

    past: Array  # the sizes of the HOURS_BEHIND up to the issue
    ahead: Array  # those of the forecast, by lead
    error: Array  # the forecast's standard error, by lead
    yardstick: scale.Yardstick  # of the past hours, then the leads
    ages: Array  # [h] by location
    kp_past: Array  # by hour, over the days of the spread; NaN without Kp
    kp_expected: Array  # by lead
    kp_issued: Array

    @property
    def latest(self) -> Array:
        """By location: the size in its newest hour."""
        rows = np.clip(len(self.past) - 1 - arrays.filled(self.ages, HOURS_BEHIND), 0, None).astype(int)
        return np.where(self.ages < HOURS_BEHIND, self.past[rows, np.arange(len(rows))], np.nan)

    def only(self, locations: Array) -> "Evidence":
        """With gaps at all other locations."""
        past, ahead, error = (np.where(locations, sizes, np.nan) for sizes in (self.past, self.ahead, self.error))
        return replace(self, past=past, ahead=ahead, error=error, ages=np.where(locations, self.ages, np.nan))


def gather(history: History, forecast: Forecast) -> Evidence:
    """`history` is of the map or the station that `forecast` was made for; that may be read off at a place."""
    tec = history.tec[-(scale.DAYS_BEHIND + 5) * 24 :]
    if forecast.place and not forecast.place.station:
        tec = grid.at_place(tec, *forecast.place.position)
    tec = screening.screened(tec)
    behind = HOURS_BEHIND + scale.DURATION
    yardstick = scale.yardstick(arrays.window(tec, 0, len(tec) + LEADS), behind + LEADS)
    measured, coming = arrays.window(tec, len(tec) - behind, behind), yardstick[behind:]
    ahead = coming.sizes(forecast.tec)
    return Evidence(
        past=scale.lasting(yardstick[:behind].sizes(measured))[-HOURS_BEHIND:],
        ahead=ahead,
        error=(coming.sizes(forecast.upper) - coming.sizes(forecast.lower)) / scales.SIGMAS_IN_INTERVAL,
        yardstick=yardstick[scale.DURATION :],
        ages=forecast.ages,
        kp_past=geomagnetic.hourly_kp(history.indices, history.issue + np.arange(1 - scale.SPREAD_DAYS * 24, 1)),
        kp_expected=arrays.filled(forecast.kp, kp_outlook.USUAL_KP),
        kp_issued=forecast.kp_issued,
    )

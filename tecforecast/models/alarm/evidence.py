"""A history and its forecast, measured on the storm scale."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast import arrays, freshness, grid, regions, scales, sun
from tecforecast.arrays import Array
from tecforecast.history import LEADS, History
from tecforecast.models import geomagnetic, kp_outlook, screening, trust
from tecforecast.models.alarm import scale
from tecforecast.result import Forecast

HOURS_BEHIND = freshness.FRESH_HOURS + 24  # the last day of the oldest TEC that still counts
_LARGE_OFFSET = 1.5 * trust.ORDINARY_OFFSET  # [TECU]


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
    summer: float  # 1 at midsummer and -1 at midwinter: storms deplete the summer hemisphere most
    region: Array | None = None

    @property
    def latest(self) -> Array:
        """By location: the size in its newest hour."""
        rows = np.clip(len(self.past) - 1 - arrays.filled(self.ages, HOURS_BEHIND), 0, None).astype(int)
        return np.where(self.ages < HOURS_BEHIND, self.past[rows, np.arange(len(rows))], np.nan)

    def only(self, locations: Array) -> "Evidence":
        """With gaps at all other locations."""
        past, ahead, error = (np.where(locations, sizes, np.nan) for sizes in (self.past, self.ahead, self.error))
        return replace(self, past=past, ahead=ahead, error=error, ages=np.where(locations, self.ages, np.nan))

    def of_region(self) -> "Evidence":
        """Without the locations outside it."""
        by_location = self.past, self.ahead, self.error, self.ages, *vars(self.yardstick).values()
        past, ahead, error, ages, *yardstick = (regions.inside(values, self.region) for values in by_location)
        return replace(
            self, past=past, ahead=ahead, error=error, ages=ages, yardstick=scale.Yardstick(*yardstick), region=None
        )


def _towards(normal: Array, tec: Array, step: Array) -> Array:
    return tec - np.clip(tec - normal, -step, step)


def gather(history: History, forecast: Forecast) -> Evidence:
    """`history` is of the map or the station that `forecast` was made for; that may be read off at a place."""
    place = forecast.place if forecast.place and not forecast.place.station else None
    tec, behind = history.tec[-(scale.DAYS_BEHIND + 5) * 24 :], HOURS_BEHIND + scale.DURATION
    doubtful = noise = np.zeros((behind, tec.shape[1]), np.float32)
    if history.doubt:
        doubtful[-len(history.doubt.cells) :] = history.doubt.cells[-behind:]
        noise = doubtful * history.doubt.sizes(history.issue + np.arange(1 - behind, 1))
    if place:
        tec, doubtful, noise = (grid.at_place(values, *place.position) for values in (tec, doubtful, noise))
    tec = screening.screened(tec)
    yardstick = scale.yardstick(arrays.window(tec, 0, len(tec) + LEADS), behind + LEADS)
    measured, before, coming = arrays.window(tec, len(tec) - behind, behind), yardstick[:behind], yardstick[behind:]
    ahead = forecast.tec
    if history.doubt:
        before = before.with_noise(noise)
    if history.uncalibrated:  # only what an offset cannot explain counts
        measured = _towards(before.normal, measured, doubtful * _LARGE_OFFSET)
        ahead = _towards(coming.normal, ahead, doubtful.max(0) * trust.carried(forecast.ages) * _LARGE_OFFSET)
    return Evidence(
        past=scale.lasting(before.sizes(measured))[-HOURS_BEHIND:],
        ahead=coming.sizes(ahead),
        error=(coming.sizes(forecast.upper) - coming.sizes(forecast.lower)) / scales.SIGMAS_IN_INTERVAL,
        yardstick=scale.Yardstick(yardstick.normal, np.vstack([before.spread, coming.spread]))[scale.DURATION :],
        ages=forecast.ages,
        kp_past=geomagnetic.hourly_kp(history.indices, history.issue + np.arange(1 - scale.SPREAD_DAYS * 24, 1)),
        kp_expected=arrays.filled(forecast.kp, kp_outlook.USUAL_KP),
        kp_issued=forecast.kp_issued,
        summer=float(np.cos(sun.season_angle(np.array(history.issue))) * np.sign(arrays.filled(history.lat).mean())),
        region=forecast.region,
    )

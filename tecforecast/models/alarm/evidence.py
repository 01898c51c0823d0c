"""A history and its forecast, measured on the storm scale."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tecforecast.core import arrays, regions, scales, sun
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import FRESH_HOURS
from tecforecast.core.history import LEADS, History
from tecforecast.core.result import Forecast
from tecforecast.models import geomagnetic, kp_outlook
from tecforecast.models.alarm import levels, scale

HOURS_BEHIND = FRESH_HOURS + 24  # the last day of the oldest TEC that still counts


@dataclass(frozen=True)
class Evidence:
    """Sizes are signed and in spreads, hours x locations."""

    departures: levels.Departures  # of the HOURS_BEHIND up to the issue, with a yardstick for the leads too
    ahead: Array  # the sizes of the forecast, by lead
    error: Array  # the forecast's standard error, by lead
    ages: Array  # [h] by location
    kp_past: Array  # by hour, over the days of the spread; NaN without Kp
    kp_expected: Array  # by lead
    kp_issued: Array
    summer: float  # 1 at midsummer and -1 at midwinter: storms deplete the summer hemisphere most
    region: Array | None = None

    @property
    def past(self) -> Array:
        return self.departures.sizes

    @property
    def climatology(self) -> scale.Climatology:
        return self.departures.climatology

    def climatology_at_lead(self, lead: int) -> scale.Climatology:
        row = len(self.past) + lead - 1
        return self.climatology[row : row + 1]

    @property
    def latest(self) -> Array:
        """By location: the size in its newest hour."""
        rows = np.clip(len(self.past) - 1 - arrays.filled(self.ages, HOURS_BEHIND), 0, None).astype(int)
        return np.where(self.ages < HOURS_BEHIND, self.past[rows, np.arange(len(rows))], np.nan)

    def only(self, locations: Array) -> "Evidence":
        """With gaps at all other locations."""
        return replace(
            self,
            departures=replace(self.departures, sizes=np.where(locations, self.past, np.nan)),
            ahead=np.where(locations, self.ahead, np.nan),
            error=np.where(locations, self.error, np.nan),
            ages=np.where(locations, self.ages, np.nan),
        )

    def of_region(self) -> "Evidence":
        """Without the locations outside it."""
        inside = partial(regions.inside, region=self.region)
        departures = levels.Departures(
            inside(self.past),
            scale.Climatology(inside(self.climatology.normal), inside(self.climatology.spread)),
            inside(self.departures.has_tec),
            inside(self.departures.possible_offset),
        )
        return replace(
            self,
            departures=departures,
            ahead=inside(self.ahead),
            error=inside(self.error),
            ages=inside(self.ages),
            region=None,
        )


def compute_evidence(history: History, forecast: Forecast) -> Evidence:
    """`history` is of the map or the station that `forecast` was made for; that may be read off at a place."""
    tec = history.tec[-(scale.DAYS_BEHIND + 5) * 24 :]
    departures = levels.measure(tec, history.quality, forecast.place, HOURS_BEHIND, LEADS)
    coming = departures.climatology[HOURS_BEHIND:]
    ahead = forecast.tec
    if history.uncalibrated:  # the forecast carries the offset on
        ahead = levels.less_an_offset(ahead, coming.normal, departures.possible_offset.max(0))
    return Evidence(
        departures=departures,
        ahead=coming.sizes(ahead),
        error=(coming.sizes(forecast.upper) - coming.sizes(forecast.lower)) / scales.SIGMAS_IN_INTERVAL,
        ages=forecast.ages,
        kp_past=geomagnetic.hourly_kp(history.indices, history.issue + np.arange(1 - scale.SPREAD_DAYS * 24, 1)),
        kp_expected=arrays.filled(forecast.kp, kp_outlook.USUAL_KP),
        kp_issued=forecast.kp_issued,
        summer=float(np.cos(sun.season_angle(np.array(history.issue))) * np.sign(arrays.filled(history.lat).mean())),
        region=forecast.region,
    )

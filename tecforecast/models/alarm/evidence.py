"""Measures a history and its forecast on the storm scale, to give what the alarm is judged from."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tecforecast.core import arrays, grid, regions, scales, sun
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import CURRENT_HOURS, FRESH_HOURS
from tecforecast.core.history import LEADS, History
from tecforecast.core.readings import Kind
from tecforecast.core.result import Forecast
from tecforecast.core.times import DAY
from tecforecast.models import geomagnetic, kp_outlook
from tecforecast.models.alarm import levels, scale

HOURS_BEHIND = FRESH_HOURS + 24  # the last day of the oldest TEC that still counts


@dataclass(frozen=True)
class Evidence:
    """What the alarm of one issue is judged from: the measured and the forecast sizes, and Kp.

    Sizes are signed and in spreads, hours x locations.
    """

    departures: levels.MeasuredSizes  # of the HOURS_BEHIND up to the issue, with the leads' climatology too
    ahead: Array  # the sizes of the forecast, by lead
    error: Array  # the forecast's standard error, by lead
    ages: Array  # [h] of the newest TEC, by location
    kp_past: Array  # by hour, over the days of the spread; NaN without Kp
    kp_expected: Array  # by lead
    kp_issued: Array  # by lead; NaN without an issued forecast
    summer: float  # 1 at midsummer and -1 at midwinter: storms deplete the summer hemisphere most
    region: Array | None = None  # a mask of the locations that count; None for all
    # These two only go into the words about a disturbance.
    recent_tec: Array = field(default_factory=lambda: np.empty((0, 0)))  # [TECU] of the hours that count as now
    f107: Array = field(default_factory=lambda: np.empty(0))  # [sfu] by day, through the days of the normal

    @property
    def past(self) -> Array:
        """The measured sizes, up to the issue."""
        return self.departures.sizes

    @property
    def climatology(self) -> scale.Climatology:
        """The normal and the spread of the past hours, and then of the leads."""
        return self.departures.climatology

    def climatology_at_lead(self, lead: int) -> scale.Climatology:
        """Pick the normal and the spread at one lead, 1 x locations."""
        row = len(self.past) + lead - 1
        return self.climatology[row : row + 1]

    @property
    def latest(self) -> Array:
        """The size at each location's newest TEC; NaN if that is too old."""
        rows = np.clip(len(self.past) - 1 - arrays.filled(self.ages, HOURS_BEHIND), 0, None).astype(int)
        return np.where(self.ages < HOURS_BEHIND, self.past[rows, np.arange(len(rows))], np.nan)

    def masked_to(self, locations: Array) -> "Evidence":
        """Make a copy with gaps everywhere but at `locations`, a mask."""
        return replace(
            self,
            departures=replace(self.departures, sizes=np.where(locations, self.past, np.nan)),
            ahead=np.where(locations, self.ahead, np.nan),
            error=np.where(locations, self.error, np.nan),
            ages=np.where(locations, self.ages, np.nan),
        )

    def cropped_to_region(self) -> "Evidence":
        """Make a copy without the columns of the locations outside the region."""
        inside = partial(regions.inside, region=self.region)
        departures = levels.MeasuredSizes(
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
    """Measure the last days of a history, and the forecast that was made from it, on the storm scale.

    history: of the whole map or of the station, even if `forecast` has been read off the map at a place.
    """
    tec = history.tec[-(scale.DAYS_BEHIND + 5) * 24 :]
    departures = levels.measure(tec, history.quality, forecast.place, HOURS_BEHIND, LEADS)
    climatology_ahead = departures.climatology[HOURS_BEHIND:]
    tec_ahead = forecast.tec
    if history.uncalibrated:  # the forecast carries the offset on
        tec_ahead = levels.discount_offset(tec_ahead, climatology_ahead.normal, departures.possible_offset.max(0))
    interval_width = climatology_ahead.sizes(forecast.upper) - climatology_ahead.sizes(forecast.lower)
    past_hours = history.issue + np.arange(1 - scale.SPREAD_DAYS * 24, 1)
    northern_summer = np.cos(sun.season_angle(np.array(history.issue)))
    hemisphere = np.sign(arrays.filled(history.lat).mean())
    recent_tec = tec[-CURRENT_HOURS - 1 :]
    if forecast.place and not forecast.place.station:
        recent_tec = grid.at_place(recent_tec, *forecast.place.position)
    flux_days = history.issue // 24 + np.arange(-scale.NORMAL_DAYS - 3, 1)
    return Evidence(
        departures=departures,
        ahead=climatology_ahead.sizes(tec_ahead),
        error=interval_width / scales.SIGMAS_IN_INTERVAL,
        ages=forecast.ages,
        kp_past=geomagnetic.hourly_kp(history.indices, past_hours),
        kp_expected=arrays.filled(forecast.kp, kp_outlook.USUAL_KP),
        kp_issued=forecast.kp_issued,
        summer=float(northern_summer * hemisphere),
        region=forecast.region,
        recent_tec=recent_tec,
        f107=geomagnetic.value_at(history.indices[Kind.F107], flux_days * DAY),
    )

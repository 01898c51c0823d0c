"""The data of one panel of a time series: a place's forecast, and the observations before and after its issue."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast import forecasting
from tecforecast.archive import hourly
from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import Tracks
from tecforecast.core.history import LEADS
from tecforecast.core.readings import LONGEST_STEP, Rows
from tecforecast.core.result import Forecast
from tecforecast.core.times import DAY, HOUR, Hour
from tecforecast.models import geomagnetic
from tecforecast.models.median import RECENT_DAYS
from tecforecast.models.runner import DAYS_NEEDED, days_with_tec
from tecforecast.stations.checked import Checked, Finding, SeriesFault

HOURS_BEFORE = 72
_SMALLEST_CORRECTION = 0.05  # [TECU] a value that the checks changed by less counts as unchanged


@dataclass(frozen=True)
class ObservationsAround:
    """Hourly TEC [TECU] and Kp around an issue. Hours "before" end at the issue; those "after" are leads 1 to 24."""

    before: Array  # TEC as it was known at the issue
    median_before: Array  # the forecast's median day, repeated
    after: Array  # TEC as it was observed later
    kp_before: Array
    kp_after: Array
    as_imported: Array | None = None  # a station's TEC before, where the checks changed or rejected it; else NaN
    jumps: tuple[Finding, ...] = ()  # that are left in the hours before
    tracks: Tracks | None = None  # of a receiver's satellites in the hours before


@dataclass(frozen=True)
class FirstDays:
    """What a station has measured while that is too little for a forecast."""

    samples: Rows
    tracks: Tracks | None
    days_missing: int


@dataclass(frozen=True)
class Panel:
    """What one panel of TEC against time shows."""

    forecast: Forecast  # at one place
    around: ObservationsAround
    title: str = ""
    median_name: str = "Median"  # in the legend


def surroundings(forecaster: forecasting.Forecaster, forecast: Forecast) -> ObservationsAround:
    """Collect the observations of the three days before a place's forecast, and of the day that it covers."""
    timeline = forecaster.timeline
    history = forecaster.history
    tec_before = arrays.window(history.tec, len(history.tec) - HOURS_BEFORE, HOURS_BEFORE)
    tec_after = timeline.observed(forecast.issue + 1, forecast.issue + LEADS)
    hours_before = forecast.issue + np.arange(1 - HOURS_BEFORE, 1)
    around = ObservationsAround(
        before=forecasting.at_place(tec_before, forecast.place)[:, 0],
        median_before=np.tile(forecast.median[:, 0], HOURS_BEFORE // 24),
        after=forecasting.at_place(tec_after, forecast.place)[:, 0],
        kp_before=geomagnetic.hourly_kp(history.indices, hours_before),
        kp_after=geomagnetic.hourly_kp(timeline.indices, forecast.hours),
    )
    if forecaster.station:
        issued = forecast.issue * HOUR
        tracks = forecaster.holdings.tracks(forecaster.station, issued - HOURS_BEFORE * HOUR, issued)
        around = replace(around, tracks=tracks)
    if timeline.checked:
        return _add_station_faults(around, timeline.checked, forecast.issue)
    return around


def first_days(forecaster: forecasting.Forecaster) -> FirstDays | None:
    """Collect a station's samples of the month up to the issue. Returns None if more days would not help."""
    station = forecaster.station
    if station is None or forecaster.history.step > LONGEST_STEP:
        return None
    end = forecaster.issue * HOUR
    samples = forecaster.holdings.checked(station).between(end - RECENT_DAYS * DAY, end).rows().present()
    if not len(samples):
        return None
    tracks = forecaster.holdings.tracks(station, int(samples.time[0]), end)
    return FirstDays(samples, tracks, DAYS_NEEDED - int(days_with_tec(forecaster.history)[0]))


def _add_station_faults(around: ObservationsAround, checked: Checked, issue: Hour) -> ObservationsAround:
    """Add the values that a station's checks changed or rejected, and the jumps that were known at the issue."""
    first_hour = issue + 1 - HOURS_BEFORE
    recent = checked.between((first_hour - 3) * HOUR, issue * HOUR)
    findings = [finding for finding in recent.findings if finding.stands_at(issue * HOUR)]
    if not findings and not recent.offset.any():
        return around
    imported = hourly.hourly(recent.stored.time, recent.stored.value, first_hour, HOURS_BEFORE)[:, 0]
    unchanged = np.abs(imported - around.before) < _SMALLEST_CORRECTION
    jumps = tuple(
        finding for finding in findings if finding.fault is SeriesFault.JUMP and finding.start >= first_hour * HOUR
    )
    return replace(around, as_imported=np.where(unchanged, np.nan, imported), jumps=jumps)

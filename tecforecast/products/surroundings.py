"""What is drawn around a forecast at one place: the days before it, and what happened after."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast import forecasting
from tecforecast.archive import hourly
from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast
from tecforecast.core.times import HOUR, Hour
from tecforecast.models import geomagnetic
from tecforecast.stations.check import Checked, Fault, Finding

HOURS_BEFORE = 72


@dataclass(frozen=True)
class Surroundings:
    """Hourly. Those before end at the issue hour; those after are leads 1 to 24."""

    before: Array
    median_before: Array  # the forecast's median day, repeated
    after: Array
    kp_before: Array
    kp_after: Array
    as_imported: Array | None = None  # a station's hours before, where the checks changed or rejected them
    steps: tuple[Finding, ...] = ()  # in those hours


@dataclass(frozen=True)
class Panel:
    forecast: Forecast  # at one place
    around: Surroundings
    title: str = ""
    median_name: str = "Median"


def surroundings(forecaster: forecasting.Forecaster, forecast: Forecast) -> Surroundings:
    timeline, history = forecaster.timeline, forecaster.history
    before = arrays.window(history.tec, len(history.tec) - HOURS_BEFORE, HOURS_BEFORE)
    after = timeline.observed(forecast.issue + 1, forecast.issue + LEADS)
    around = Surroundings(
        before=forecasting.at_place(before, forecast.place)[:, 0],
        median_before=np.tile(forecast.median[:, 0], HOURS_BEFORE // 24),
        after=forecasting.at_place(after, forecast.place)[:, 0],
        kp_before=geomagnetic.hourly_kp(history.indices, forecast.issue + np.arange(1 - HOURS_BEFORE, 1)),
        kp_after=geomagnetic.hourly_kp(timeline.indices, forecast.hours),
    )
    return _with_faults(around, timeline.checked, forecast.issue) if timeline.checked else around


def _with_faults(around: Surroundings, checked: Checked, issue: Hour) -> Surroundings:
    first = issue + 1 - HOURS_BEFORE
    recent = checked.between((first - 3) * HOUR, issue * HOUR)
    findings = [finding for finding in recent.findings if finding.known <= issue * HOUR]
    if not findings and not recent.offset.any():
        return around
    imported = hourly.hourly(recent.stored.time, recent.stored.value, first, HOURS_BEFORE)[:, 0]
    is_step = (Fault.STEP, Fault.UNMEASURED_STEP)
    return replace(
        around,
        as_imported=np.where(np.abs(imported - around.before) < 0.05, np.nan, imported),
        steps=tuple(own for own in findings if own.fault in is_step and own.start >= first * HOUR),
    )

"""What is drawn around a forecast at one place: the days before it, and what happened after."""

from dataclasses import dataclass

import numpy as np

from tecforecast import arrays, forecasting
from tecforecast.arrays import Array
from tecforecast.history import LEADS
from tecforecast.models import geomagnetic
from tecforecast.result import Forecast

HOURS_BEFORE = 72


@dataclass(frozen=True)
class Surroundings:
    """Hourly. Those before end at the issue hour; those after are leads 1 to 24."""

    before: Array
    median_before: Array  # the forecast's median day, repeated
    after: Array
    kp_before: Array
    kp_after: Array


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
    return Surroundings(
        before=forecasting.at_place(before, forecast.place)[:, 0],
        median_before=np.tile(forecast.median[:, 0], HOURS_BEFORE // 24),
        after=forecasting.at_place(after, forecast.place)[:, 0],
        kp_before=geomagnetic.hourly_kp(history.indices, forecast.issue + np.arange(1 - HOURS_BEFORE, 1)),
        kp_after=geomagnetic.hourly_kp(timeline.indices, forecast.hours),
    )

"""Splits a period into the stretches that have data, so that work and memory follow the data and not the calendar."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.arrays import Array
from tecforecast.models.median import RECENT_DAYS
from tecforecast.sites import Place
from tecforecast.times import DAY, HOUR, Hour


def on_days(issues: Sequence[Hour], days: Array, longest_step: int = 1) -> list[Sequence[Hour]]:
    """The issues in each run of the sorted `days`; a run ends at a step of more than `longest_step` days."""
    runs = np.split(days, np.flatnonzero(np.diff(days) > longest_step) + 1) if len(days) else []
    parts = (issues[bisect_left(issues, run[0] * 24) : bisect_left(issues, (run[-1] + 1) * 24)] for run in runs)
    return [part for part in parts if len(part)]


def with_data(holdings: Holdings, place: Place | None, issues: Sequence[Hour]) -> list[Sequence[Hour]]:
    """The runs of issues that may have enough TEC behind them."""
    start = (issues[0] // 24 - RECENT_DAYS) * DAY
    observed = holdings.tec_times(forecasting.computed_on(place), start, issues[-1] * HOUR) // DAY
    days = np.unique(observed[:, None] + np.arange(RECENT_DAYS + 1))
    return on_days(issues, days[forecasting.may_forecast(observed, days)])

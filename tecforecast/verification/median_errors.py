"""Errors of the 15-day median against the full centred median, which is known only 15 days later."""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np
import pandas as pd

from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.timeline import Timeline
from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.sites import Place
from tecforecast.core.times import Day, Hour
from tecforecast.forecasting import Progress
from tecforecast.models import median
from tecforecast.verification.hindcast import stretches_with_data

_METHODS = ("extrapolated", "trailing 27 days")
_SUMS_SHAPE = (len(_METHODS), 3, median.DAYS_AHEAD, 24)  # method x (cases, |error|, error) x day ahead x hour
_DAYS_IN_TRUTH = 24  # of the window's 31
HOURS_TO_VERIFY = (median.DAYS_AHEAD + median.HALF_WINDOW + 1) * 24  # [h] after an issue that its verification needs


def centred_median(timeline: Timeline, first_day: Day, days: int) -> Array:
    """The median of each hour over the 31 days centred on each day. It uses the future, so it serves only as truth.

    Returns days x 24 x locations [TECU]; NaN where the window reaches beyond the data.
    """
    half = median.HALF_WINDOW
    tec = timeline.observed((first_day - half) * 24, (first_day + days + half) * 24 - 1)
    by_day = tec.reshape(-1, 24, tec.shape[-1])
    window_starts = np.arange(days)
    truth = median.running_median(by_day, half + window_starts, at_least=_DAYS_IN_TRUTH)

    hours_with_data = (~np.isnan(by_day)).any(2).sum(1)
    days_with_data = np.flatnonzero(hours_with_data > 1)
    starts_in_data = window_starts >= days_with_data.min(initial=10**6)
    ends_in_data = window_starts + 2 * half <= days_with_data.max(initial=0)
    return np.where((starts_in_data & ends_in_data)[:, None, None], truth, np.nan)


def median_table(
    holdings: Holdings, place: Place | None, issues: Sequence[Hour], delay: int = 0, progress: Progress | None = None
) -> pd.DataFrame:
    """Mean absolute and signed error [%] by day ahead, and by UTC hour on the first day.

    There is one issue a day, at 00 UT, without the last `delay` hours of TEC.
    """
    stretches = [sorted({issue // 24 for issue in stretch}) for stretch in stretches_with_data(holdings, place, issues)]
    total = sum(len(days) for days in stretches)
    done = count(1)

    def advance() -> None:
        if progress:
            progress(next(done), total)

    sums = np.zeros(_SUMS_SHAPE)
    for days in stretches:
        timeline = holdings.timeline(place, days[0] * 24, days[-1] * 24 + HOURS_TO_VERIFY)
        sums += _sum_errors(timeline, days, delay, advance)
    if not sums.any():
        raise NotEnoughData(
            "The median is scored against 31 days of data centred on each day, and these issues have no such day."
        )
    sums[..., 0, 0] = sums[..., 1, 0]  # the midnight that ends the first day

    tables = []
    for method, method_sums in zip(_METHODS, sums, strict=True):
        tables.append(_mean_errors(method, "day", method_sums.sum(2), first_group=1))
        tables.append(_mean_errors(method, "hour", method_sums[:, 0], first_group=0))
    return pd.concat(tables, ignore_index=True).query("cases > 0").reset_index(drop=True)


def _sum_errors(timeline: Timeline, days: list[Day], delay: int, advance: Callable[[], None]) -> Array:
    """The sums of `_SUMS_SHAPE`, with errors in %, over issues at 00 UT of the `days`."""
    truth = centred_median(timeline, days[0], days[-1] - days[0] + median.DAYS_AHEAD)
    sums = np.zeros(_SUMS_SHAPE)
    for day in days:
        advance()
        target = truth[day - days[0] :][: median.DAYS_AHEAD]
        if np.isnan(target).all():
            continue
        history = timeline.known_at(day * 24, delay)
        try:
            ahead = forecasting.median_from_history(history, None, timeline.simulated).median
        except NotEnoughData:
            continue
        # The forecast begins at 01 UT; 00 UT of the first day is past, and is not scored.
        extrapolated = arrays.window(ahead, -1, median.DAYS_AHEAD * 24).reshape(target.shape)
        trailing = np.roll(median.trailing_median(history), 1, axis=0)
        is_scored = ~np.isnan(extrapolated + target)
        for method, values in enumerate((extrapolated, trailing)):
            error = np.where(is_scored, 100 * (values / target - 1), 0)
            sums[method] += (is_scored.sum(2), np.abs(error).sum(2), error.sum(2))
    return sums


def _mean_errors(method: str, by: str, sums: Array, first_group: int) -> pd.DataFrame:
    cases, absolute, signed = sums
    return pd.DataFrame(
        {
            "method": method,
            "by": by,
            "group": first_group + np.arange(len(cases)),
            "cases": cases.astype(int),
            "error_pct": arrays.ratio(absolute, cases),
            "bias_pct": arrays.ratio(signed, cases),
        }
    )

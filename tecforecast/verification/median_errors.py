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
from tecforecast.verification import hindcast

_DAYS_IN_TRUTH = 24  # of the window's 31
HOURS_TO_VERIFY = (median.DAYS_AHEAD + median.HALF_WINDOW + 1) * 24  # [h] after an issue that its verification needs


def centred_median(timeline: Timeline, first_day: Day, days: int) -> Array:
    """days x 24 x locations; NaN where the window is not complete. It uses the future: it is only ever the truth."""
    half = median.HALF_WINDOW
    tec = timeline.observed((first_day - half) * 24, (first_day + days + half) * 24 - 1)
    by_day = tec.reshape(-1, 24, tec.shape[-1])
    truth = median.running(by_day, half + np.arange(days), at_least=_DAYS_IN_TRUTH)
    with_data = np.flatnonzero((~np.isnan(by_day)).any(2).sum(1) > 1)
    complete = (np.arange(days) >= with_data.min(initial=10**6)) & (
        np.arange(days) + 2 * half <= with_data.max(initial=0)
    )
    return np.where(complete[:, None, None], truth, np.nan)


def _sums(timeline: Timeline, days: list[Day], delay: int, advance: Callable[[], None]) -> Array:
    """method x (cases, |error|, error) x day ahead x hour, over issues at 00 UT of the `days`."""
    truth = centred_median(timeline, days[0], days[-1] - days[0] + median.DAYS_AHEAD)
    sums = np.zeros((2, 3, median.DAYS_AHEAD, 24))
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
        trailing = np.roll(median.trailing(history), 1, axis=0)
        scored = ~np.isnan(extrapolated + target)
        for method, values in enumerate((extrapolated, trailing)):
            error = np.where(scored, 100 * (values / target - 1), 0)
            sums[method] += scored.sum(2), np.abs(error).sum(2), error.sum(2)
    return sums


def median_table(
    holdings: Holdings, place: Place | None, issues: Sequence[Hour], delay: int = 0, progress: Progress | None = None
) -> pd.DataFrame:
    """Mean absolute and signed error [%] by day ahead, and by UTC hour on the first day.

    There is one issue a day, at 00 UT, without the last `delay` hours of TEC.
    """
    parts = [sorted({issue // 24 for issue in part}) for part in hindcast.with_data(holdings, place, issues)]
    done, sums = count(1), np.zeros((2, 3, median.DAYS_AHEAD, 24))

    def advance() -> None:
        if progress:
            progress(next(done), sum(map(len, parts)))

    for days in parts:
        sums += _sums(holdings.timeline(place, days[0] * 24, days[-1] * 24 + HOURS_TO_VERIFY), days, delay, advance)
    if not sums.any():
        raise NotEnoughData(
            "The median is scored against 31 days of data centred on each day, and these issues have no such day."
        )
    sums[..., 0, 0] = sums[..., 1, 0]  # the midnight that ends the first day
    frames = []
    for name, own in zip(("extrapolated", "trailing 27 days"), sums, strict=True):
        for by, first, (cases, absolute, signed) in (("day", 1, own.sum(2)), ("hour", 0, own[:, 0])):
            labels = {"method": name, "by": by, "group": first + np.arange(len(cases)), "cases": cases.astype(int)}
            errors = {"error_pct": arrays.ratio(absolute, cases), "bias_pct": arrays.ratio(signed, cases)}
            frames.append(pd.DataFrame(labels | errors))
    return pd.concat(frames, ignore_index=True).query("cases > 0").reset_index(drop=True)

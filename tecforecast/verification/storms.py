"""The storm scale with hindsight: each hour's level, and the list of storms."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tecforecast import forecasting, scales, sources, times
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.timeline import Timeline
from tecforecast.arrays import Array
from tecforecast.models import geomagnetic
from tecforecast.models.alarm import levels, probability, scale
from tecforecast.models.coefficients import Coefficients
from tecforecast.sites import Place
from tecforecast.times import DAY, HOUR, Hour
from tecforecast.verification import stretches
from tecforecast.verification.hindcast import Progress

EVENT_COLUMNS = ["start", "end", "level", "sign", "peak_pct", "where", "kp_max"]
_LULL = 12  # [h] of less than storm that do not end a storm: a night often hides one
_PART = 120 * 24  # [h] worked on at a time


@dataclass(frozen=True)
class Course:
    """By hour."""

    hours: Array
    size: Array  # [spreads] that the region or the place reached
    level: Array  # 0 to 3; NaN where unknown
    kp: Array
    peaks: dict[Hour, levels.Extent]  # of the hours with a storm
    sources: tuple[str, ...] = ()


def course(timeline: Timeline, place: Place | None, first: Hour, last: Hour, coefficients: Coefficients) -> Course:
    """`timeline` is that of the map, or of the station."""
    start = first - (scale.DAYS_BEHIND + 2) * 24
    tec, hours = forecasting.at_place(timeline.observed(start, last), place), np.arange(first, last + 1)
    sizes, yardstick = levels.measured(tec, len(hours))
    (level, size), peaks = np.full((2, len(hours)), np.nan), {}
    threshold = probability.thresholds(coefficients)[scales.STORM - 1]
    changing = place is None and sources.NETWORK in timeline.sources  # a network's region, from day to day
    for rows in np.split(np.arange(len(hours)), np.flatnonzero((hours[1:] % 24 == 0) & changing) + 1):
        end = int(hours[rows[-1]])
        region = timeline.region(tec[: end + 1 - start][-scale.DAYS_BEHIND * 24 :], end) if changing else None
        level[rows], size[rows] = (
            levels.of_sizes(sizes[rows], coefficients, region),
            scale.widespread(sizes[rows], region),
        )
        for row in rows[level[rows] >= scales.STORM].tolist():
            peaks[first + row] = levels.extent(sizes[row], yardstick[row : row + 1], threshold, region)
    size[np.isnan(level)] = np.nan
    return Course(hours, size, level, geomagnetic.hourly_kp(timeline.indices, hours), peaks, timeline.sources)


def _parts(holdings: Holdings, place: Place | None, first: Hour, last: Hour) -> Iterator[range]:
    days = holdings.tec_times(forecasting.computed_on(place), first // 24 * DAY, (last + 1) * HOUR) // DAY
    for hours in stretches.on_days(range(first, last + 1), days, longest_step=scale.NORMAL_DAYS):
        yield from (range(start, min(start + _PART, hours[-1] + 1)) for start in hours[::_PART])


def whole_course(
    holdings: Holdings,
    place: Place | None,
    first: Hour,
    last: Hour,
    coefficients: Coefficients,
    progress: Progress | None = None,
) -> Course:
    """Over the stretches between `first` and `last` that have data."""
    parts, found = list(_parts(holdings, place, first, last)), []
    for done, hours in enumerate(parts, 1):
        timeline = holdings.timeline(forecasting.computed_on(place), hours[0], hours[-1] + 24, scale.DAYS_BEHIND + 2)
        found.append(course(timeline, place, hours[0], hours[-1], coefficients))
        if progress:
            progress(done, len(parts))
    hour, size, level, kp = (
        np.concatenate([np.empty(0, int), *(getattr(part, name) for part in found)])
        for name in ("hours", "size", "level", "kp")
    )
    peaks = {hour: peak for part in found for hour, peak in part.peaks.items()}
    return Course(hour, size, level, kp, peaks, tuple(dict.fromkeys(name for part in found for name in part.sources)))


def events(whole: Course, place: Place | None) -> pd.DataFrame:
    """One row for each storm, described at its peak. `kp_max` counts from a day before its start."""
    stormy, rows = np.flatnonzero(whole.level >= scales.STORM), []
    for run in np.split(stormy, np.flatnonzero(np.diff(whole.hours[stormy]) > _LULL + 1) + 1) if len(stormy) else []:
        start, end = whole.hours[run[[0, -1]]].tolist()
        peak = whole.peaks[int(whole.hours[run[whole.size[run].argmax()]])]
        signs = {whole.peaks[hour].sign for hour in whole.hours[run].tolist()}
        kp = np.fmax.reduce(whole.kp[(whole.hours > start - 24) & (whole.hours <= end)])
        sign = scales.SIGN_WORDS[signs.pop() if len(signs) == 1 else 0]
        where = place.name if place else peak.where
        rows.append((start, end, int(whole.level[run].max()), sign, round(peak.percent), where, round(float(kp), 2)))
    table = pd.DataFrame(rows, columns=EVENT_COLUMNS)
    return table.assign(**{name: times.to_datetime64(table[name].to_numpy()) for name in ("start", "end")})

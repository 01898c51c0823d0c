"""The storm status with hindsight: each past hour's, and the list of storms."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.timeline import Timeline
from tecforecast.core import scales, sources, status, times
from tecforecast.core.arrays import Array
from tecforecast.core.result import STAND_IN, STAND_IN_WARNING, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.status import Status
from tecforecast.core.times import DAY, HOUR, Hour
from tecforecast.forecasting import Progress
from tecforecast.models import geomagnetic
from tecforecast.models.alarm import levels, probability, scale
from tecforecast.models.coefficients import Coefficients

EVENT_COLUMNS = ["start", "end", "level", "sign", "peak_pct", "where", "kp_max"]
_LONGEST_STORM = 10 * 24  # [h] by then the normal has caught up
_PART = 120 * 24  # [h] worked on at a time


@dataclass(frozen=True)
class Course:
    """The status and Kp of past hours."""

    statuses: list[Status]
    kp: Array
    sources: tuple[str, ...] = ()

    @cached_property
    def hours(self) -> Array:
        return np.array([hourly.hour for hourly in self.statuses], dtype=int)

    @cached_property
    def level(self) -> Array:
        return status.levels_of(self.statuses)


def course(timeline: Timeline, place: Place | None, first: Hour, last: Hour, coefficients: Coefficients) -> Course:
    """`timeline` is that of the map, or of the station."""
    start = first - (scale.DAYS_BEHIND + 2) * 24
    count = last + 1 - first
    tec, quality = timeline.observed_with_quality(start, last)
    departures = levels.measure(tec, quality, place, count)
    thresholds = probability.thresholds(coefficients)
    if place is None and sources.NETWORK in timeline.sources:  # a network's region changes from day to day
        statuses = []
        for midnight in range(first // 24 * 24, last + 1, 24):
            end = min(midnight + 23, last)
            region = timeline.region(tec[: end + 1 - start][-scale.DAYS_BEHIND * 24 :], end)
            rows = slice(max(midnight - first, 0), end + 1 - first)
            statuses += levels.hourly_status(departures, first, thresholds, region, rows)
    else:
        statuses = levels.hourly_status(departures, first, thresholds, None)
    return Course(statuses, geomagnetic.hourly_kp(timeline.indices, np.arange(first, last + 1)), timeline.sources)


def _parts(holdings: Holdings, place: Place | None, first: Hour, last: Hour) -> Iterator[range]:
    days = holdings.tec_times(forecasting.computed_on(place), first // 24 * DAY, (last + 1) * HOUR) // DAY
    for hours in times.on_days(range(first, last + 1), days, longest_step=scale.NORMAL_DAYS):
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
    parts = list(_parts(holdings, place, first, last))
    found = []
    for done, hours in enumerate(parts, 1):
        timeline = holdings.timeline(forecasting.computed_on(place), hours[0], hours[-1] + 24, scale.DAYS_BEHIND + 2)
        found.append(course(timeline, place, hours[0], hours[-1], coefficients))
        if progress:
            progress(done, len(parts))
    return Course(
        [hourly for part in found for hourly in part.statuses],
        np.concatenate([np.empty(0), *(part.kp for part in found)]),
        tuple(dict.fromkeys(name for part in found for name in part.sources)),
    )


def events(whole: Course, place: Place | None) -> pd.DataFrame:
    """One row for each storm, described at its peak. `kp_max` counts from a day before its start."""
    rows = []
    for storm in status.find_storms(whole.statuses):
        start = storm[0].hour
        end = storm[-1].hour
        peak = max(storm, key=lambda hourly: hourly.size)
        assert peak.extent
        has_one_sign = all(hourly.sign == peak.sign for hourly in storm)
        sign = scales.SIGN_WORDS[peak.extent.sign if has_one_sign else 0]
        where = place.name if place else peak.extent.where
        kp = np.fmax.reduce(whole.kp[(whole.hours > start - 24) & (whole.hours <= end)])
        rows.append((start, end, peak.level, sign, round(peak.extent.percent), where, round(float(kp), 2)))
    table = pd.DataFrame(rows, columns=EVENT_COLUMNS)
    return table.assign(**{name: times.to_datetime64(table[name].to_numpy()) for name in ("start", "end")})


def event_list(holdings: Holdings, place: Place | None, start: Hour | None, end: Hour | None) -> pd.DataFrame:
    first, last = holdings.hours_with_tec(place, start, end)
    course = whole_course(holdings, place, first - _LONGEST_STORM, last + _LONGEST_STORM, Coefficients())
    return listed_events(course, holdings, place, first, last)


def listed_events(course: Course, holdings: Holdings, place: Place | None, first: Hour, last: Hour) -> pd.DataFrame:
    """The storms that reach into the hours from `first` to `last`."""
    frame = events(course, place)
    frame = frame[(frame["end"] >= times.to_datetime64(first)) & (frame["start"] <= times.to_datetime64(last))]
    data = Provenance(course.sources, holdings.simulated).data
    frame = frame.reset_index(drop=True).assign(data=data)
    judged = int((~np.isnan(course.level[(course.hours >= first) & (course.hours <= last)])).sum())
    labels = {"SIMULATED": ["The data is SIMULATED."], STAND_IN: [STAND_IN_WARNING]}.get(data, [])
    found = f"Storms: {len(frame)}, in {judged:,} hours with enough TEC to judge by."
    frame.attrs |= {"notes": "\n".join([*labels, found, *holdings.damage()]), "data": data}
    return frame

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
_CHUNK = 120 * 24  # [h] worked on at a time
_LEAD_IN_DAYS = scale.DAYS_BEHIND + 2  # of TEC that the first status needs


@dataclass(frozen=True)
class Course:
    """The status and Kp of past hours."""

    statuses: list[Status]
    kp: Array
    sources: tuple[str, ...] = ()

    @cached_property
    def hours(self) -> Array:
        """The hour of each status."""
        return np.array([hourly.hour for hourly in self.statuses], dtype=int)

    @cached_property
    def level(self) -> Array:
        """The level of each hour, 0 to 3; NaN where it is not known."""
        return status.levels_of(self.statuses)


def status_in_timeline(
    timeline: Timeline, place: Place | None, first: Hour, last: Hour, coefficients: Coefficients
) -> Course:
    """The status and Kp of each hour from `first` to `last`, at a place or for the region.

    timeline: that of the map or of the station. It must begin `_LEAD_IN_DAYS` before `first`.
    """
    start = first - _LEAD_IN_DAYS * 24
    count = last + 1 - first
    tec, quality = timeline.observed_with_quality(start, last)
    departures = levels.measure(tec, quality, place, count)
    thresholds = probability.thresholds(coefficients)
    if place is None and sources.NETWORK in timeline.sources:  # a network's region changes from day to day
        statuses = []
        for midnight in range(first // 24 * 24, last + 1, 24):
            end = min(midnight + 23, last)
            recent_tec = tec[: end + 1 - start][-scale.DAYS_BEHIND * 24 :]
            region = timeline.region(recent_tec, end)
            rows = slice(max(midnight - first, 0), end + 1 - first)
            statuses += levels.hourly_status(departures, first, thresholds, region, rows)
    else:
        statuses = levels.hourly_status(departures, first, thresholds, None)
    kp = geomagnetic.hourly_kp(timeline.indices, np.arange(first, last + 1))
    return Course(statuses, kp, timeline.sources)


def whole_course(
    holdings: Holdings,
    place: Place | None,
    first: Hour,
    last: Hour,
    coefficients: Coefficients,
    progress: Progress | None = None,
) -> Course:
    """The status and Kp from `first` to `last`, of any length. Long stretches without data are left out."""
    station = forecasting.station_behind(place)
    chunks = list(_chunks_with_data(holdings, station, first, last))
    parts = []
    for done, hours in enumerate(chunks, 1):
        timeline = holdings.timeline(station, hours[0], hours[-1] + 24, _LEAD_IN_DAYS)
        parts.append(status_in_timeline(timeline, place, hours[0], hours[-1], coefficients))
        if progress:
            progress(done, len(chunks))
    return _joined(parts)


def _joined(parts: list[Course]) -> Course:
    statuses: list[Status] = []
    kp = [np.empty(0)]
    source_names: list[str] = []
    for part in parts:
        statuses += part.statuses
        kp.append(part.kp)
        source_names += part.sources
    return Course(statuses, np.concatenate(kp), tuple(dict.fromkeys(source_names)))


def _chunks_with_data(holdings: Holdings, station: Place | None, first: Hour, last: Hour) -> Iterator[range]:
    days = holdings.tec_times(station, first // 24 * DAY, (last + 1) * HOUR) // DAY
    for hours in times.on_days(range(first, last + 1), days, longest_step=scale.NORMAL_DAYS):
        for start in hours[::_CHUNK]:
            yield range(start, min(start + _CHUNK, hours[-1] + 1))


def events(past: Course, place: Place | None) -> pd.DataFrame:
    """One row for each storm, described at its peak. `kp_max` counts from a day before its start."""
    rows = []
    for storm in status.find_storms(past.statuses):
        start = storm[0].hour
        end = storm[-1].hour
        peak = max(storm, key=lambda hourly: hourly.size)
        assert peak.extent
        has_one_sign = all(hourly.sign == peak.sign for hourly in storm)
        sign = scales.SIGN_WORDS[peak.extent.sign if has_one_sign else 0]
        where = place.name if place else peak.extent.where
        from_the_day_before = (past.hours > start - 24) & (past.hours <= end)
        kp_max = np.fmax.reduce(past.kp[from_the_day_before])
        rows.append((start, end, peak.level, sign, round(peak.extent.percent), where, round(float(kp_max), 2)))
    table = pd.DataFrame(rows, columns=EVENT_COLUMNS)
    return table.assign(
        start=times.to_datetime64(table["start"].to_numpy()), end=times.to_datetime64(table["end"].to_numpy())
    )


def listed_events(past: Course, holdings: Holdings, place: Place | None, first: Hour, last: Hour) -> pd.DataFrame:
    """The storms that reach into the hours from `first` to `last`, with the data's label and attrs["notes"]."""
    table = events(past, place)
    reaches_in = (table["end"] >= times.to_datetime64(first)) & (table["start"] <= times.to_datetime64(last))
    label = Provenance(past.sources, holdings.simulated).data
    table = table[reaches_in].reset_index(drop=True).assign(data=label)

    in_period = (past.hours >= first) & (past.hours <= last)
    hours_judged = int((~np.isnan(past.level[in_period])).sum())
    notes = []
    if label == "SIMULATED":
        notes.append("The data is SIMULATED.")
    elif label == STAND_IN:
        notes.append(STAND_IN_WARNING)
    notes.append(f"Storms: {len(table)}, in {hours_judged:,} hours with enough TEC to judge by.")
    notes += holdings.damage()
    table.attrs |= {"notes": "\n".join(notes), "data": label}
    return table


def list_storms(holdings: Holdings, place: Place | None, start: Hour | None, end: Hour | None) -> pd.DataFrame:
    """The storms of a period, or of all the data. One that reaches into the period is listed whole."""
    first, last = holdings.hours_with_tec(place, start, end)
    past = whole_course(holdings, place, first - _LONGEST_STORM, last + _LONGEST_STORM, Coefficients())
    return listed_events(past, holdings, place, first, last)

"""The alarm through a past period, as it would have been or as it was issued, beside the level that came."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tecforecast import forecasting, storms
from tecforecast.archive import record
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.archive.timeline import Timeline
from tecforecast.core import scales, times
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.history import LEADS
from tecforecast.core.result import Alarm, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.forecasting import AS_ISSUED, Conditions, Progress
from tecforecast.models.alarm import levels
from tecforecast.models.runner import DEFAULT_MODEL
from tecforecast.verification import record_scores
from tecforecast.verification.hindcast import Stretch, at_each_issue, is_in_sample, replay, stretches_to_try


@dataclass(frozen=True)
class PastAlarms:
    """Past alarms beside what happened. `table` has a row for each issue, with these columns after `issue`:

    level_now, level_ahead, p_storm: what the alarm said.
    level_came: the highest level in the next 24 hours.
    hours_to_storm: until the first storm hour among them.
    kp_around: the highest Kp from a day before the issue to a day after it.
    """

    table: pd.DataFrame
    provenance: Provenance


def hindcast_alarms(
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    conditions: Conditions = AS_ISSUED,
    progress: Progress | None = None,
) -> PastAlarms:
    """Compute the alarm at each of the sorted `issues` that has enough data. Raises `NotEnoughData` if none has."""
    last_error = NotEnoughData()

    def compute_alarms(timeline: Timeline, stretch: Stretch) -> Iterator[Alarm | None]:
        nonlocal last_error
        for outcome in at_each_issue(partial(_alarm_at, timeline, place, conditions), stretch):
            if isinstance(outcome, NotEnoughData):
                last_error = outcome
                yield None
            else:
                yield outcome

    stretches = stretches_to_try(holdings, place, issues)
    past = _pair_with_levels(holdings, place, stretches, compute_alarms, conditions, progress)
    if past is None:
        raise last_error
    hours = past.table["issue"].to_numpy().astype("datetime64[h]").astype(int)
    in_sample = is_in_sample(holdings, place, hours, conditions.coefficients)
    return replace(past, provenance=replace(past.provenance, in_sample=in_sample))


def _alarm_at(timeline: Timeline, place: Place | None, conditions: Conditions, issue: Hour) -> Alarm:
    history = timeline.known_at(issue, conditions.delay, conditions.kp)
    forecast = forecasting.from_history(timeline, history, [DEFAULT_MODEL], conditions)[DEFAULT_MODEL].at(place)
    return forecasting.alarm(history, forecast, conditions)


def recorded_alarms(
    holdings: Holdings, place: Place | None, hours: Sequence[Hour], progress: Progress | None = None
) -> PastAlarms:
    """The alarms that live operation issued at any of `hours`."""
    if place:
        raise NotEnoughData("The record holds the alarm for the whole region, not for a place.")

    def read_alarms(_timeline: Timeline, stretch: Stretch) -> Iterator[Alarm | None]:
        for issue in stretch:
            forecasts = record.read(holdings, issue) if isinstance(holdings, Archive) else {}
            yield next((forecast.alarm for forecast in forecasts.values()), None)

    stretches = record_scores.recorded_stretches(holdings, hours)
    past = _pair_with_levels(holdings, None, stretches, read_alarms, AS_ISSUED, progress)
    if past is None:
        raise NotEnoughData("No alarm was recorded in this period. Live operation keeps it in the record.")
    return past


def _pair_with_levels(
    holdings: Holdings,
    place: Place | None,
    stretches: Sequence[Stretch],
    alarms_in: Callable[[Timeline, Stretch], Iterable[Alarm | None]],
    conditions: Conditions,
    progress: Progress | None,
) -> PastAlarms | None:
    """Collect the alarm of each issue, and add the levels that came. None if there is no alarm at all."""
    alarms: dict[Hour, Alarm] = {}

    def keep(issue: Hour, alarm: Alarm | None) -> bool:
        if alarm is None:
            return False
        alarms[issue] = alarm
        return True

    tables = []
    sources: dict[str, None] = {}  # an ordered set
    for timeline, stretch, issued in replay(holdings, place, stretches, alarms_in, keep, progress):
        first = stretch[0] - LEADS + 1
        last = stretch[-1] + LEADS
        observed = storms.status_in_timeline(timeline, place, first, last, conditions.coefficients)
        tables.append(_tabulate({issue: alarms[issue] for issue in issued}, observed))
        sources |= dict.fromkeys(observed.sources)
    if not tables:
        return None
    provenance = Provenance(tuple(sources), holdings.simulated, conditions.future_kp, delay=conditions.delay)
    return PastAlarms(pd.concat(tables, ignore_index=True), provenance)


def _tabulate(alarms: dict[Hour, Alarm], observed: storms.Course) -> pd.DataFrame:
    issues = np.array(list(alarms))
    first_lead_rows = issues + 1 - observed.hours[0]
    levels_after = sliding_window_view(observed.level, LEADS)[first_lead_rows]
    is_storm = levels_after >= scales.STORM
    rows = [(alarm.level_now, alarm.level_ahead, alarm.p_storm) for alarm in alarms.values()]
    table = pd.DataFrame(rows, columns=["level_now", "level_ahead", "p_storm"])
    table.insert(0, "issue", times.to_datetime64(issues))
    return table.assign(
        level_came=levels.highest(levels_after),
        hours_to_storm=np.where(is_storm.any(1), is_storm.argmax(1) + 1, np.nan),
        kp_around=sliding_window_view(observed.kp, 2 * LEADS)[first_lead_rows - LEADS].max(1),
    )

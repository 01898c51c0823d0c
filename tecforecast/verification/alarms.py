"""The alarm through a past period, as it would have been or as it was issued, beside the level that came."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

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
from tecforecast.models.interface import DEFAULT_MODEL
from tecforecast.verification import fitted_data, hindcast, record_scores


@dataclass(frozen=True)
class PastAlarms:
    """`table` has a row for each issue: level_now, level_ahead, p_storm, level_came; hours_to_storm, the hours until
    its first storm hour; and kp_around, the highest Kp from a day before to a day after."""

    table: pd.DataFrame
    provenance: Provenance


def hindcast_alarms(
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    conditions: Conditions = AS_ISSUED,
    progress: Progress | None = None,
) -> PastAlarms:
    failures: list[NotEnoughData] = []

    def issued(timeline: Timeline, issue: Hour) -> Alarm | None:
        history = timeline.known_at(issue, conditions.delay, conditions.kp)
        try:
            forecast = forecasting.from_history(timeline, history, [DEFAULT_MODEL], conditions)[DEFAULT_MODEL].at(place)
        except NotEnoughData as error:
            failures[:] = [error]
            return None
        return forecasting.alarm(history, forecast, conditions)

    parts = hindcast.with_data(holdings, place, issues) or [issues[-1:]]  # that one fails, and says why
    past = _paired(holdings, place, parts, issued, conditions, progress)
    if past is None:
        raise failures[0]
    hours = past.table["issue"].to_numpy().astype("datetime64[h]").astype(int)
    in_sample = not holdings.simulated and fitted_data.overlaps(conditions.coefficients, place, hours)
    return replace(past, provenance=replace(past.provenance, in_sample=in_sample))


def recorded(
    holdings: Holdings, place: Place | None, hours: Sequence[Hour], progress: Progress | None = None
) -> PastAlarms:
    if place:
        raise NotEnoughData("The record holds the alarm for the whole region, not for a place.")

    def issued(_: Timeline, issue: Hour) -> Alarm | None:
        forecasts = record.read(holdings, issue) if isinstance(holdings, Archive) else {}
        return next((forecast.alarm for forecast in forecasts.values()), None)

    past = _paired(holdings, None, record_scores.parts(holdings, hours), issued, AS_ISSUED, progress)
    if past is None:
        raise NotEnoughData("No alarm was recorded in this period. Live operation keeps it in the record.")
    return past


def _paired(
    holdings: Holdings,
    place: Place | None,
    parts: Sequence[Sequence[Hour]],
    issued: Callable[[Timeline, Hour], Alarm | None],
    conditions: Conditions,
    progress: Progress | None,
) -> PastAlarms | None:
    frames, done = [], 0
    sources: dict[str, None] = {}
    for part in parts:
        timeline, said = holdings.timeline(forecasting.computed_on(place), part[0], part[-1] + LEADS), {}
        for issue in part:
            if alarm := issued(timeline, issue):
                said[issue] = alarm.level_now, alarm.level_ahead, alarm.p_storm
            done += 1
            if progress:
                progress(done, sum(map(len, parts)))
        if said:
            came = storms.course(timeline, place, part[0] - LEADS + 1, part[-1] + LEADS, conditions.coefficients)
            frames.append(_beside(said, came))
            sources |= dict.fromkeys(came.sources)
    provenance = Provenance(tuple(sources), holdings.simulated, conditions.future_kp, delay=conditions.delay)
    return PastAlarms(pd.concat(frames, ignore_index=True), provenance) if frames else None


def _beside(said: dict[Hour, tuple[float, float, float]], came: storms.Course) -> pd.DataFrame:
    issues = np.array(list(said))
    after = issues + 1 - came.hours[0]
    windows = sliding_window_view(came.level, LEADS)[after]
    stormy = windows >= scales.STORM
    table = pd.DataFrame(list(said.values()), columns=["level_now", "level_ahead", "p_storm"])
    table.insert(0, "issue", times.to_datetime64(issues))
    return table.assign(
        level_came=levels.highest(windows),
        hours_to_storm=np.where(stormy.any(1), stormy.argmax(1) + 1, np.nan),
        kp_around=sliding_window_view(came.kp, 2 * LEADS)[after - LEADS].max(1),
    )

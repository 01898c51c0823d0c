"""A SIMULATION of live operation: real CODE days as they would have arrived, with made-up errors in today's maps."""

from concurrent.futures import Executor
from dataclasses import replace
from enum import Enum, auto
from functools import partial

import numpy as np

from scripts.reference_data import SETS, held_out, holdings_of
from scripts.scoring.forecast import Table
from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.archive.store import Archive
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.times import HOUR
from tecforecast.models.runner import DEFAULT_MODEL

_SET = "code2025"
_OFFSET = 2.5  # [TECU] of the real-time maps from the daily ones
_RAPID_DELAY = 7  # [h] from a day's end to the arrival of its map


class MapError(Enum):
    """The kind of error that the real-time maps are given."""

    STRUCTURED = auto()  # the stand-in's difference from CODE
    WHITE = auto()  # 10 % white noise


# The error, and the hours of real-time maps that the archive holds before the newest daily map.
CASES = {
    "Structured error, a week of overlap": (MapError.STRUCTURED, 7 * 24),
    "Structured error, one day of overlap": (MapError.STRUCTURED, 24),
    "Structured error, no overlap": (MapError.STRUCTURED, 0),
    "10 % white noise, a week of overlap": (MapError.WHITE, 7 * 24),
}
TREATMENTS = ("weighed", "ignored", "trusted")  # of the real-time maps


def _make_error(archive: Archive, kind: MapError, hours: range, tec: Array) -> Array:
    """The error [TECU] to add to `tec`, hours x nodes."""
    if kind is MapError.WHITE:
        return tec * np.random.default_rng(0).normal(0, 0.1, tec.shape)
    stand_in = holdings_of(archive, "standin2025").timeline(None, hours[0], hours[-1], 0).observed(hours[0], hours[-1])
    error = stand_in - tec
    for shift in (72, -72, 144, -144):  # the stand-in's missing days borrow from three or six days off
        error = np.where(np.isnan(error), np.roll(error, shift, axis=0), error)
    return error


def replay(archive: Archive, case: str, every: int = 5) -> tuple[dict[str, Array], dict[str, Array]]:
    """Forecast `every` so many hours through one of the CASES, with each treatment of the real-time maps.

    Returns the mean squared error [TECU²] and the interval's coverage [%], each by treatment and then by lead.
    """
    error_kind, overlap = CASES[case]
    data_set = SETS[_SET]
    hours = data_set.issues(data_set.fitted, every=1)
    conditions = forecasting.Conditions(coefficients=held_out(_SET))
    tec = archive.timeline(None, hours[0], hours[-1], 0).observed(hours[0], hours[-1])
    seconds = np.array(hours) * HOUR
    daily = Rows.of(seconds, tec)
    realtime = Rows.of(seconds, tec + _OFFSET + _make_error(archive, error_kind, hours, tec))
    realtime = replace(realtime, value=np.where(realtime.value > 0, realtime.value, np.nan))

    outcomes: dict[str, list[tuple[Array, Array]]] = {treatment: [] for treatment in TREATMENTS}
    for issue in data_set.issues(every=1)[:-LEADS:every]:
        realtime_end = issue - hours[0] + 1
        daily_end = (issue - _RAPID_DELAY) // 24 * 24 - hours[0] + 1
        arrived = [
            Batch(Kind.MAPS, "code-rapid", daily[:daily_end]),
            Batch(Kind.MAPS, "upc-realtime", realtime[daily_end - overlap : realtime_end]),
        ]
        timeline = Memory(arrived, behind=archive).timeline(None, issue, issue, 40)
        history = timeline.known_at(issue)
        observed = tec[realtime_end : realtime_end + LEADS]
        histories = {
            "weighed": history,
            "ignored": history.without_uncertain_tec(),
            "trusted": replace(history, uncertain_tec=None),
        }
        for treatment, treated in histories.items():
            forecast = forecasting.from_history(timeline, treated, [DEFAULT_MODEL], conditions)[DEFAULT_MODEL]
            squared_error = (forecast.tec - observed) ** 2
            is_inside = (forecast.lower <= observed) & (observed <= forecast.upper)
            outcomes[treatment].append((squared_error, is_inside))

    mse = {}
    coverage = {}
    for treatment, by_issue in outcomes.items():
        mse[treatment], share_inside = np.mean(by_issue, axis=(0, 3))  # over the issues and the nodes
        coverage[treatment] = 100 * share_inside
    return mse, coverage


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    """Replay every case, and return the manual's table: RMSE at lead 1 and overall, and the range of coverage."""
    table = {}
    for case, (mse, coverage) in zip(CASES, pool.map(partial(replay, archive), CASES), strict=True):
        row = {}
        for treatment in TREATMENTS:
            row[f"RMSE, {treatment}"] = f"{mse[treatment][0] ** 0.5:.2f} / {mse[treatment].mean() ** 0.5:.2f}"
        for treatment in ("weighed", "trusted"):
            row[f"Coverage, {treatment}"] = f"{coverage[treatment].min():.0f} to {coverage[treatment].max():.0f} %"
        table[f"SIMULATED: {case[0].lower()}{case[1:]}"] = row
    return {"live": table}

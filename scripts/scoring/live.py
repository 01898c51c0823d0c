"""A SIMULATION of live operation: real CODE days as they would have arrived, with made errors in today's maps."""

from concurrent.futures import Executor
from dataclasses import replace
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
from tecforecast.models.interface import DEFAULT_MODEL

_SET = "code2025"
_OFFSET = 2.5  # [TECU]
_RAPID_ARRIVES = 7  # [h] after the day's end
# The error, and the hours of real-time maps that the archive holds before the newest daily map.
CASES = {
    "Structured error, a week of overlap": ("structured", 7 * 24),
    "Structured error, one day of overlap": ("structured", 24),
    "Structured error, no overlap": ("structured", 0),
    "10 % white noise, a week of overlap": ("white", 7 * 24),
}
WAYS = ("weighed", "ignored", "trusted")


def _error(archive: Archive, kind: str, hours: range, tec: Array) -> Array:
    """[TECU] The structured one is the stand-in's difference from CODE; its missing days borrow from three days off."""
    if kind == "white":
        return tec * np.random.default_rng(0).normal(0, 0.1, tec.shape)
    stand_in = holdings_of(archive, "standin2025").timeline(None, hours[0], hours[-1], 0).observed(hours[0], hours[-1])
    error = stand_in - tec
    for shift in (72, -72, 144, -144):
        error = np.where(np.isnan(error), np.roll(error, shift, axis=0), error)
    return error


def replay(archive: Archive, case: str, every: int = 5) -> tuple[dict[str, Array], dict[str, Array]]:
    """By way of using today's maps and then by lead: the mean squared error [TECU²], and the interval's coverage."""
    kind, overlap = CASES[case]
    hours, conditions = (
        SETS[_SET].issues(SETS[_SET].fitted, every=1),
        forecasting.Conditions(coefficients=held_out(_SET)),
    )
    tec = archive.timeline(None, hours[0], hours[-1], 0).observed(hours[0], hours[-1])
    seconds = np.array(hours) * HOUR
    final, realtime = (Rows.of(seconds, values) for values in (tec, tec + _OFFSET + _error(archive, kind, hours, tec)))
    realtime = replace(realtime, value=np.where(realtime.value > 0, realtime.value, np.nan))
    found: dict[str, list[tuple[Array, Array]]] = {way: [] for way in WAYS}
    for issue in SETS[_SET].issues(every=1)[:-LEADS:every]:
        now, daily = issue - hours[0] + 1, (issue - _RAPID_ARRIVES) // 24 * 24 - hours[0] + 1
        arrived = [
            Batch(Kind.MAPS, "code-rapid", final[:daily]),
            Batch(Kind.MAPS, "upc-realtime", realtime[daily - overlap : now]),
        ]
        timeline = Memory(arrived, behind=archive).timeline(None, issue, issue, 40)
        history, came = timeline.known_at(issue), tec[now : now + LEADS]
        for way, given in zip(
            WAYS, (history, history.without_uncertain_tec(), replace(history, uncertain_tec=None)), strict=True
        ):
            forecast = forecasting.from_history(timeline, given, [DEFAULT_MODEL], conditions)[DEFAULT_MODEL]
            found[way].append(((forecast.tec - came) ** 2, (forecast.lower <= came) & (came <= forecast.upper)))
    means = {way: np.mean(pairs, axis=(0, 3)) for way, pairs in found.items()}
    return {way: mean[0] for way, mean in means.items()}, {way: 100 * mean[1] for way, mean in means.items()}


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    rows = {}
    for case, (squares, coverage) in zip(CASES, pool.map(partial(replay, archive), CASES), strict=True):
        rows[f"SIMULATED: {case[0].lower()}{case[1:]}"] = {
            **{f"RMSE, {way}": f"{squares[way][0] ** 0.5:.2f} / {squares[way].mean() ** 0.5:.2f}" for way in WAYS},
            **{f"Coverage, {way}": f"{coverage[way].min():.0f} to {coverage[way].max():.0f} %" for way in WAYS[::2]},
        }
    return {"live": rows}

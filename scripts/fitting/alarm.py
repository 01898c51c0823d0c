"""Fits the storm scale's thresholds, and the probability of each level."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize
from scipy.special import expit

from scripts.fitting.columns import Columns
from scripts.reference_data import DataSet
from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.core import grid
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.freshness import FRESH_HOURS
from tecforecast.core.history import LEADS
from tecforecast.core.sites import Place
from tecforecast.models.alarm import evidence, levels, probability, scale
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.interface import DEFAULT_MODEL

SHARES = np.array([0.5, 0.16, 0.025])  # of the stand-in's 24-hour windows that reach levels 1, 2 and 3
_MAP_STRIDE, _SITE_STRIDE = 7, 19  # [h] between issues, so that every time of day is met
_DELAYS = (0, 0, 0, 0, 0, 0, 12, 24)  # [h] in turn
_PLACES_AN_ISSUE = 3  # nodes of a map that serve as places
_OWN_RIDGE, _RIDGE = 5e-3, 4e-4  # on each level's departure from the common weights, and on those
_RISING = (
    "now",
    "forecast",
    "reach",
    "far_reach",
    "share",
    "kp_expected",
    "kp_issued",
)  # these may only raise a probability


@dataclass(frozen=True)
class Cases(Columns):
    hours: Array
    summaries: Array  # cases x SUMMARIES
    came: Array  # [spreads] the largest size in the 24 hours after


def collect(holdings: Holdings, data_set: DataSet, coefficients: Coefficients) -> dict[str, Cases]:
    """By scope. `coefficients` were fitted without this set, so that the forecasts are no better than a user's."""
    span, conditions = data_set.issues(data_set.fitted, every=1), forecasting.Conditions(coefficients=coefficients)
    timeline = holdings.timeline(data_set.place, span[0], span[-1])
    sizes = levels.measure(timeline.observed(span[0] - 24 * scale.DAYS_BEHIND, span[-1]), None, None, len(span)).sizes
    whole = np.where(np.isnan(sizes).any(1), np.nan, scale.widespread(sizes))
    windows = sliding_window_view(np.column_stack([np.abs(sizes), whole]), LEADS, axis=0)
    random = np.random.default_rng(0)
    found: dict[str, list[tuple[int, Array, float]]] = {"region": [], "place": []}
    for turn, issue in enumerate(span[: -LEADS - 1 : _SITE_STRIDE if data_set.place else _MAP_STRIDE]):
        came = levels.highest(windows[issue + 1 - span[0]])
        history = timeline.known_at(issue, _DELAYS[turn % len(_DELAYS)])
        if np.isnan(came[-1]) or not np.nanmax(history.ages, initial=0) <= FRESH_HOURS:
            continue
        try:
            forecast = forecasting.from_history(timeline, history, [DEFAULT_MODEL], conditions)[DEFAULT_MODEL]
        except NotEnoughData:
            continue
        views = [("place" if data_set.place else "region", forecast, came[-1])]
        for node in [] if data_set.place else random.choice(grid.NODES, _PLACES_AN_ISSUE):
            views.append(("place", forecast.at(Place("", grid.NODE_LAT[node], grid.NODE_LON[node])), came[node]))
        for scope, view, size in views:
            found[scope].append((issue, probability.summaries(evidence.compute_evidence(history, view)), size))
    return {scope: Cases(*map(np.array, zip(*rows, strict=True))) for scope, rows in found.items() if rows}


def _weights(cases: Cases, thresholds: Array) -> Array:
    """PREDICTORS x levels. The levels share their weights, but for a restrained part of their own."""
    x, came = probability.predictors(cases.summaries, thresholds), cases.came[:, None] >= thresholds
    count = x.shape[-1]
    ridge = np.array([[_RIDGE] * count, *[[0, *[_OWN_RIDGE] * (count - 1)]] * len(thresholds)])

    def cost(flat: Array) -> tuple[float, Array]:
        parts = flat.reshape(ridge.shape)
        odds = (x * (parts[0] + parts[1:])).sum(-1)
        slope = np.einsum("cl,clp->lp", expit(odds) - came, x) / len(x)
        loss = (np.logaddexp(0, odds) - came * odds).sum() / len(x) + (ridge * parts**2).sum()
        return float(loss), (np.vstack([slope.sum(0), slope]) + 2 * ridge * parts).ravel()

    limits = [(0 if name in _RISING else None, None) for _ in ridge for name in probability.PREDICTORS]
    parts = optimize.minimize(cost, np.zeros(ridge.size), jac=True, bounds=limits, tol=1e-10).x.reshape(ridge.shape)
    return (parts[0] + parts[1:]).T


def fit(
    collected: dict[str, dict[str, Cases]], stand_ins: list[str], left_out: DataSet | None, to: Coefficients
) -> None:
    """Nothing near the days of the set that is `left_out` is used, from any set."""

    def joined(scope: str, names: list[str]) -> Cases:
        cases = Cases.joined(collected[name][scope] for name in names if scope in collected[name])
        return cases[~left_out.is_near(cases.hours)] if left_out else cases

    thresholds = np.quantile(joined("region", stand_ins).came, 1 - SHARES).round(1)
    table = {"threshold": thresholds}
    for scope in ("region", "place"):
        weights = _weights(joined(scope, list(collected)), thresholds)
        table |= {f"{scope}:{name}": row for name, row in zip(probability.PREDICTORS, weights, strict=True)}
    without = f" Fitted without {left_out.fitted[0]} to {left_out.fitted[1]}" if left_out else ""
    to.write("alarm", f"For levels 1, 2 and 3: the size in spreads, then the weights of the log odds.{without}", table)

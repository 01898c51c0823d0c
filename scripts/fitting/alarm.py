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
from tecforecast.models.runner import DEFAULT_MODEL

LEVEL_SHARES = np.array([0.5, 0.16, 0.025])  # of the stand-in's 24-hour windows that reach levels 1, 2 and 3
# [h] between issues; neither divides 24, so every time of day is met
_MAP_STRIDE = 7
_STATION_STRIDE = 19
_DELAYS = (0, 0, 0, 0, 0, 0, 12, 24)  # [h] of the TEC, taken in turn
_PLACES_PER_ISSUE = 3  # nodes of a map that serve as places
_COMMON_RIDGE = 4e-4  # on the weights that the levels share
_LEVEL_RIDGE = 5e-3  # on each level's difference from them
# These predictors may only raise a probability.
_NON_NEGATIVE = ("now", "forecast", "reach", "far_reach", "share", "kp_expected", "kp_issued")


@dataclass(frozen=True)
class Cases(Columns):
    """Past issues, with what the alarm knew at each and what was then observed."""

    hours: Array  # of the issues
    summaries: Array  # cases x SUMMARIES
    observed_size: Array  # [spreads] the largest in the 24 hours after


def collect_cases(holdings: Holdings, data_set: DataSet, coefficients: Coefficients) -> dict[str, Cases]:
    """Hindcast a data set, and return its cases by scope: "region" for a map, "place" for its nodes or a station.

    coefficients: fitted without this set, so that the forecasts are no better than a user's.
    """
    hours = data_set.issues(data_set.fitted, every=1)
    conditions = forecasting.Conditions(coefficients=coefficients)
    timeline = holdings.timeline(data_set.place, hours[0], hours[-1])
    tec = timeline.observed(hours[0] - 24 * scale.DAYS_BEHIND, hours[-1])
    sizes = levels.measure(tec, None, None, len(hours)).sizes
    regional_size = np.where(np.isnan(sizes).any(1), np.nan, scale.regional_size(sizes))
    # A column for each location, and a last one for the region.
    windows = sliding_window_view(np.column_stack([np.abs(sizes), regional_size]), LEADS, axis=0)

    random = np.random.default_rng(0)
    stride = _STATION_STRIDE if data_set.place else _MAP_STRIDE
    rows_by_scope: dict[str, list[Cases]] = {"region": [], "place": []}
    for turn, issue in enumerate(hours[: -LEADS - 1 : stride]):
        observed = levels.highest(windows[issue + 1 - hours[0]])
        history = timeline.known_at(issue, _DELAYS[turn % len(_DELAYS)])
        is_fresh = np.nanmax(history.ages, initial=0) <= FRESH_HOURS
        if np.isnan(observed[-1]) or not is_fresh:
            continue
        try:
            forecast = forecasting.from_history(timeline, history, [DEFAULT_MODEL], conditions)[DEFAULT_MODEL]
        except NotEnoughData:
            continue
        if data_set.place:
            views = [("place", forecast, observed[-1])]
        else:
            views = [("region", forecast, observed[-1])]
            for node in random.choice(grid.NODES, _PLACES_PER_ISSUE):
                place = Place("", grid.NODE_LAT[node], grid.NODE_LON[node])
                views.append(("place", forecast.at(place), observed[node]))
        for scope, view, size in views:
            summary = probability.summarise(evidence.compute_evidence(history, view))
            rows_by_scope[scope].append(Cases(np.array([issue]), np.array([summary]), np.array([size])))
    return {scope: Cases.concatenate(rows) for scope, rows in rows_by_scope.items() if rows}


def fit(
    cases_by_set: dict[str, dict[str, Cases]],
    stand_ins: list[str],
    left_out: DataSet | None,
    coefficients: Coefficients,
) -> None:
    """Fit the thresholds on the stand-in and the weights on every set, and write both.

    left_out: no case near this set's days is used, from any set.
    """

    def usable_cases(scope: str, names: list[str]) -> Cases:
        cases = Cases.concatenate(cases_by_set[name][scope] for name in names if scope in cases_by_set[name])
        return cases[~left_out.is_near(cases.hours)] if left_out else cases

    thresholds = np.quantile(usable_cases("region", stand_ins).observed_size, 1 - LEVEL_SHARES).round(1)
    table = {"threshold": thresholds}
    for scope in ("region", "place"):
        weights = _fit_logistic(usable_cases(scope, list(cases_by_set)), thresholds)
        for name, row in zip(probability.PREDICTORS, weights, strict=True):
            table[f"{scope}:{name}"] = row
    remark = "For levels 1, 2 and 3: the size in spreads, then the weights of the log odds."
    if left_out:
        remark += f" Fitted without {left_out.fitted[0]} to {left_out.fitted[1]}"
    coefficients.write("alarm", remark, table)


def _fit_logistic(cases: Cases, thresholds: Array) -> Array:
    """Fit the weights of the log odds, PREDICTORS x levels.

    The parameters are a row of weights that the levels share, and then a row of differences for each level.
    """
    design = probability.predictors(cases.summaries, thresholds)  # cases x levels x PREDICTORS
    reached = cases.observed_size[:, None] >= thresholds
    ridge = np.full((1 + len(thresholds), len(probability.PREDICTORS)), _LEVEL_RIDGE)
    ridge[0] = _COMMON_RIDGE
    ridge[1:, 0] = 0  # each level's constant is free

    def loss_and_gradient(flat: Array) -> tuple[float, Array]:
        parameters = flat.reshape(ridge.shape)
        log_odds = (design * (parameters[0] + parameters[1:])).sum(-1)
        log_loss = (np.logaddexp(0, log_odds) - reached * log_odds).sum() / len(design)
        loss = log_loss + (ridge * parameters**2).sum()
        by_level = np.einsum("cl,clp->lp", expit(log_odds) - reached, design) / len(design)
        gradient = np.vstack([by_level.sum(0), by_level]) + 2 * ridge * parameters
        return float(loss), gradient.ravel()

    row_bounds = [(0 if name in _NON_NEGATIVE else None, None) for name in probability.PREDICTORS]
    bounds = row_bounds * len(ridge)
    result = optimize.minimize(loss_and_gradient, np.zeros(ridge.size), jac=True, bounds=bounds, tol=1e-10)
    parameters = result.x.reshape(ridge.shape)
    return (parameters[0] + parameters[1:]).T

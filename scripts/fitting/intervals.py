"""Fits the spread and the shape of each model's errors, from hindcasts."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from scripts.reference_data import DataSet
from tecforecast import freshness
from tecforecast.archive.holdings import Holdings
from tecforecast.arrays import Array
from tecforecast.errors import NotEnoughData
from tecforecast.history import LEADS
from tecforecast.models import interface, intervals
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.departures import CUSHION
from tecforecast.models.median import LOWEST_TEC
from tecforecast.models.situation import Situation

_MODELS = [name for name, model in interface.MODELS.items() if model.has_interval]
_KNOTS = np.array([1, 2, 4, 8, 24, 48, 96])  # [h] from the newest TEC
_PROBABILITIES = np.array([0.0002, 0.002, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35])
_PROBABILITIES = np.concatenate([_PROBABILITIES, [0.5], 1 - _PROBABILITIES[::-1]])
_EVERY = {0: 1, 24: 8, 72: 8}  # by delay: a multiple of the hours between issues
_SITE_STRIDE, _MAP_STRIDE, _NODE_STRIDE = 17, 5, 9
_SMOOTHING = 0.001


@dataclass(frozen=True)
class Errors:
    predictors: Array  # cases x NAMES
    horizon: Array
    error: Array  # of the logarithm, over the series' own error


def collect(holdings: Holdings, data_set: DataSet, coefficients: Coefficients) -> dict[str, Errors]:
    """`coefficients` were fitted without this set, so that the errors are as large as a user's will be."""
    span = data_set.issues(data_set.fitted, every=1)
    timeline = holdings.timeline(data_set.place, span[0], span[-1])
    parts: dict[str, list[tuple[Array, Array, Array]]] = {model: [] for model in _MODELS}
    for delay, multiple in _EVERY.items():
        stride = (_SITE_STRIDE if data_set.place else _MAP_STRIDE) * multiple + (multiple > 1)
        for issue in span[:-LEADS:stride]:
            history = timeline.known_at(issue, delay)
            try:
                interface.usable_locations(history)
            except NotEnoughData:
                continue
            situation, observed = Situation(history, coefficients), timeline.observed(issue + 1, issue + LEADS)
            kept = ~np.isnan(observed) & (np.arange(observed.shape[1]) % _NODE_STRIDE == 0)
            for model in (interface.MODELS[name] for name in _MODELS):
                if model.follows_departures and situation.age > freshness.USABLE_HOURS:
                    continue
                tec = np.maximum(model.predict(situation).tec, LOWEST_TEC)
                error = np.log((observed + CUSHION) / (tec + CUSHION)) / intervals.own_error(
                    situation, intervals.horizons(situation, model)
                )
                horizon = np.broadcast_to(intervals.horizons(situation, model)[:, None], kept.shape)[kept]
                parts[model.name].append((intervals.predictors(situation, tec)[:, kept].T, horizon, error[kept]))
    return {model: Errors(*map(np.concatenate, zip(*parts[model], strict=True))) for model in _MODELS}


def _spread_weights(errors: Errors, share: Array) -> Array:
    """NAMES x knots, by the likelihood of a Laplace distribution, which outliers do not rule."""
    basis, size = between_knots(_KNOTS, errors.horizon), np.abs(errors.error)
    x, shape = errors.predictors.astype(float), (len(intervals.NAMES), len(_KNOTS))

    def cost(steps: Array) -> tuple[float, Array]:
        weights = steps.reshape(shape)
        log_spread = ((x @ weights) * basis).sum(1)
        scaled, bend = size * np.exp(-log_spread), np.diff(weights[1:], axis=1)
        slope = x.T @ (basis * (share * (1 - scaled))[:, None])
        slope[1:] -= 2 * _SMOOTHING * np.diff(np.pad(bend, ((0, 0), (1, 1))), axis=1)
        return float(share @ (log_spread + scaled) + _SMOOTHING * (bend**2).sum()), slope.ravel()

    start = np.zeros(shape)
    start[0] = np.log(size.mean())
    # Expected activity may only widen the interval.
    limits = [(0 if "activity" in name else None, None) for name in intervals.NAMES for _ in _KNOTS]
    return optimize.minimize(cost, start.ravel(), jac=True, method="L-BFGS-B", bounds=limits, tol=1e-7).x.reshape(shape)


def fit(collected: dict[str, dict[str, Errors]], set_weights: dict[str, float], coefficients: Coefficients) -> None:
    spread, shapes = {"horizon": _KNOTS.astype(float)}, {"probability": _PROBABILITIES}
    for model in _MODELS:
        own = {name: errors[model] for name, errors in collected.items()}
        share = np.concatenate([np.full(len(e.error), set_weights[name] / len(e.error)) for name, e in own.items()])
        errors = Errors(*map(np.concatenate, zip(*(vars(e).values() for e in own.values()), strict=True)))
        weights = _spread_weights(errors, share / share.sum())
        scaled = errors.error / np.exp(((errors.predictors @ weights) * between_knots(_KNOTS, errors.horizon)).sum(1))
        spread |= {f"{model}:{name}": row for name, row in zip(intervals.NAMES, weights, strict=True)}
        shapes[model] = np.quantile(scaled, _PROBABILITIES, weights=share, method="inverted_cdf")
    fitted_on = f"Fitted on {' '.join(collected)}"
    coefficients.write("spread", f"Weights of the log spread by hours from the newest TEC. {fitted_on}", spread)
    coefficients.write("error_shape", f"Quantiles of the log error over its spread. {fitted_on}", shapes)

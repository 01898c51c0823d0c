"""Fits the spreads and the shape of each model's errors, from hindcasts."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize
from scipy.special import expit

from scripts.fitting.columns import Columns
from scripts.reference_data import DataSet
from tecforecast.archive.holdings import Holdings
from tecforecast.core import scales
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.freshness import USABLE_HOURS
from tecforecast.core.history import LEADS
from tecforecast.core.scales import TEC_OFFSET
from tecforecast.models import geomagnetic, interface, intervals
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.median import LOWEST_TEC
from tecforecast.models.model_input import ModelInput

_MODELS = [model for model in interface.MODELS.values() if model.has_interval]
_KNOTS = np.array([1, 2, 4, 8, 24, 96, 400])  # [h] from the newest TEC
_PROBABILITIES = np.array([0.0002, 0.002, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35])
_PROBABILITIES = np.concatenate([_PROBABILITIES, [0.5], 1 - _PROBABILITIES[::-1]])
_EVERY = {0: 1, 24: 8, 72: 8, 300: 8}  # by delay: a multiple of the hours between issues
_SITE_STRIDE, _MAP_STRIDE, _NODE_STRIDE = 25, 5, 9
_ROWS_A_SET = 16_000
_SMOOTHING, _RIDGE = 0.002, 0.005
_STORM_WEIGHT = 4.0  # of an hour in a storm, when the interval matters most
_SOFTNESS = 0.05  # of the interval's end, in own errors, which makes the score smooth


@dataclass(frozen=True)
class Errors(Columns):
    predictors: Array  # cases x NAMES
    horizon: Array
    error: Array  # of the logarithm, over the series' own error
    stormy: Array


def collect(holdings: Holdings, data_set: DataSet, coefficients: Coefficients) -> dict[str, Errors]:
    """`coefficients` were fitted without this set, so that the errors are as large as a user's will be."""
    span = data_set.issues(data_set.fitted, every=1)
    timeline = holdings.timeline(data_set.place, span[0], span[-1])
    parts: dict[str, list[Errors]] = {model.name: [] for model in _MODELS}
    for delay, multiple in _EVERY.items():
        stride = (_SITE_STRIDE if data_set.place else _MAP_STRIDE) * multiple + (multiple > 1)
        for issue in span[:-LEADS:stride]:
            history = timeline.known_at(issue, delay)
            try:
                interface.usable_locations(history)
            except NotEnoughData:
                continue
            model_input, observed = ModelInput(history, coefficients), timeline.observed(issue + 1, issue + LEADS)
            kept = ~np.isnan(observed) & (
                (np.arange(observed.shape[1]) + issue * (not data_set.place)) % _NODE_STRIDE == 0
            )
            kp = sliding_window_view(geomagnetic.hourly_kp(timeline.indices, issue + np.arange(-22, LEADS + 1)), 24)
            stormy = np.fmax.reduce(kp, axis=1) >= scales.STORM_KP
            for model in _MODELS:
                if model.follows_departures and model_input.age > USABLE_HOURS:
                    continue
                prediction, horizon = model.predict(model_input), intervals.horizons(model_input, model)
                tec, own = np.maximum(prediction.tec, LOWEST_TEC), intervals.own_error(model_input, horizon)
                values = intervals.predictors(model_input, tec)[:, kept].T
                error, lead = np.log((observed + TEC_OFFSET) / (tec + TEC_OFFSET)) / own, kept.nonzero()[0]
                parts[model.name].append(Errors(values, horizon[lead], error[kept], stormy[lead]))
    return {name: Errors.joined(rows) for name, rows in parts.items()}


def _spread_weights(x: Array, horizon: Array, outward: Array, share: Array) -> Array:
    """NAMES x knots for one side, by its part of the interval score. `outward` is the error towards that side."""
    basis, shape = between_knots(_KNOTS, horizon).astype(np.float32), (len(intervals.NAMES), len(_KNOTS))
    x, miss = np.ascontiguousarray(x), 1 / intervals.BOUNDS[0]

    def cost(steps: Array) -> tuple[float, Array]:
        weights = steps.reshape(shape)
        spread = np.exp(np.minimum(((x @ weights.astype(np.float32)) * basis).sum(1), 5))
        beyond, bend = (outward - spread) / _SOFTNESS, np.diff(weights[1:], axis=1)
        slope = (x.T @ (basis * (share * spread * (1 - miss * expit(beyond))).astype(np.float32)[:, None])).astype(
            float
        )
        slope[1:] += 2 * _RIDGE * weights[1:] - 2 * _SMOOTHING * np.diff(np.pad(bend, ((0, 0), (1, 1))), axis=1)
        score = share @ (spread + miss * _SOFTNESS * np.logaddexp(0, beyond))
        return float(score + _SMOOTHING * (bend**2).sum() + _RIDGE * (weights[1:] ** 2).sum()), slope.ravel()

    start = np.zeros(shape)
    start[0] = np.log(np.quantile(outward, intervals.BOUNDS[1]))
    # Expected activity may only widen the interval.
    limits = [(0 if "activity" in name else None, None) for name in intervals.NAMES for _ in _KNOTS]
    found = optimize.minimize(cost, start.ravel(), jac=True, method="L-BFGS-B", bounds=limits, options={"maxiter": 120})
    return found.x.reshape(shape)


def spreads(errors: Errors, weights: Array) -> Array:
    """sides x cases, in own errors."""
    return np.exp(np.einsum("cn,snk,ck->sc", errors.predictors, weights, between_knots(_KNOTS, errors.horizon)))


def fit_model(set_weights: dict[str, float], by_set: dict[str, Errors]) -> tuple[Array, Array]:
    """The weights, sides x NAMES x knots, and the quantiles of the error over its spread."""
    random = np.random.default_rng(0)
    drawn = {name: own[random.permutation(len(own.error))[:_ROWS_A_SET]] for name, own in by_set.items()}
    share = np.concatenate([np.full(len(own.error), set_weights[name] / len(own.error)) for name, own in drawn.items()])
    errors = Errors.joined(drawn.values())
    stressed = share * np.where(errors.stormy, _STORM_WEIGHT, 1)
    weights = np.array(
        [
            _spread_weights(errors.predictors, errors.horizon, sign * errors.error, stressed / stressed.sum())
            for sign in (-1, 1)
        ]
    )
    scaled = errors.error / np.where(errors.error < 0, *spreads(errors, weights))
    quantiles = np.quantile(scaled, _PROBABILITIES, weights=share, method="inverted_cdf")
    # So that the probabilities and the interval are one distribution.
    ends = np.abs(np.interp(intervals.BOUNDS, _PROBABILITIES, quantiles))
    return weights, quantiles / np.where(quantiles < 0, *ends)


def fit(set_weights: dict[str, float], collected: dict[str, dict[str, Errors]], coefficients: Coefficients) -> None:
    spread, shapes = {"horizon": _KNOTS.astype(float)}, {"probability": _PROBABILITIES}
    for model in (model.name for model in _MODELS):
        weights, shapes[model] = fit_model(set_weights, {name: errors[model] for name, errors in collected.items()})
        for side, rows in zip(intervals.SIDES, weights, strict=True):
            spread |= {f"{model}:{side}:{name}": row for name, row in zip(intervals.NAMES, rows, strict=True)}
    fitted_on = f"Fitted on {' '.join(collected)}"
    coefficients.write("spread", f"Weights of the log spread by hours from the newest TEC. {fitted_on}", spread)
    coefficients.write("error_shape", f"Quantiles of the log error over its spread. {fitted_on}", shapes)

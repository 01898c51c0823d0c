"""Fits the width of each model's interval, and the shape of its errors, from hindcasts.

An error here is that of ln(TEC + TEC_OFFSET), divided by the series' own recent error. A width is the distance from
the forecast to one end of the interval, in the same unit.
"""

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
from tecforecast.models import geomagnetic, intervals, runner
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.median import LOWEST_TEC
from tecforecast.models.model_input import ModelInput

_MODELS = [model for model in runner.MODELS.values() if model.has_interval]
_KNOTS = np.array([1, 2, 4, 8, 24, 96, 400])  # [h] from the newest TEC
_LOWER_TAIL = np.array([0.0002, 0.002, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35])
_PROBABILITIES = np.concatenate([_LOWER_TAIL, [0.5], 1 - _LOWER_TAIL[::-1]])
_DELAYS = (0, 24, 72, 300)  # [h] of the TEC
_STATION_STRIDE = 25  # [h] between issues
_MAP_STRIDE = 5  # [h] between issues
_DELAYED_STRIDES = 8  # issues with late TEC are so many times rarer
_NODE_STRIDE = 9  # one node in so many is used at each issue
_ROWS_PER_SET = 16_000
_SMOOTHING = 0.002  # on the change of a weight from knot to knot
_RIDGE = 0.005
_STORM_WEIGHT = 4.0  # of an hour in a storm, when the interval matters most
_SOFTNESS = 0.05  # of the interval's end, which makes the score smooth


@dataclass(frozen=True)
class Errors(Columns):
    """One model's past errors, with a row for each issue, lead and location."""

    predictors: Array  # rows x the interval's predictors
    horizon: Array  # [h] from the newest TEC that the model used
    error: Array  # observed less forecast
    stormy: Array  # whether Kp reached a storm's in the 24 hours up to the target


def collect_errors(holdings: Holdings, data_set: DataSet, coefficients: Coefficients) -> dict[str, Errors]:
    """Hindcast a data set, on time and with late TEC, and return the errors by model.

    coefficients: fitted without this set, so that the errors are as large as a user's will be.
    """
    hours = data_set.issues(data_set.fitted, every=1)
    timeline = holdings.timeline(data_set.place, hours[0], hours[-1])
    parts: dict[str, list[Errors]] = {model.name: [] for model in _MODELS}
    for delay in _DELAYS:
        stride = _STATION_STRIDE if data_set.place else _MAP_STRIDE
        if delay:
            stride = stride * _DELAYED_STRIDES + 1  # odd, so that every time of day is met
        for issue in hours[:-LEADS:stride]:
            history = timeline.known_at(issue, delay)
            try:
                runner.usable_locations(history)
            except NotEnoughData:
                continue
            model_input = ModelInput.of(history, coefficients)
            observed = timeline.observed(issue + 1, issue + LEADS)
            used = ~np.isnan(observed)
            if not data_set.place:
                used &= (np.arange(observed.shape[1]) + issue) % _NODE_STRIDE == 0
            lead = used.nonzero()[0]
            kp = geomagnetic.hourly_kp(timeline.indices, issue + np.arange(-22, LEADS + 1))
            stormy = np.fmax.reduce(sliding_window_view(kp, 24), axis=1) >= scales.STORM_KP
            for model in _MODELS:
                if model.follows_fluctuations and model_input.age > USABLE_HOURS:
                    continue
                tec = np.maximum(model.predict(model_input).tec, LOWEST_TEC)
                horizon = intervals.horizons(model_input, model)
                log_error = np.log((observed + TEC_OFFSET) / (tec + TEC_OFFSET))
                error = log_error / intervals.own_error(model_input, horizon)
                design = intervals.predictors(model_input, tec)[:, used].T
                parts[model.name].append(Errors(design, horizon[lead], error[used], stormy[lead]))
    return {name: Errors.concatenate(rows) for name, rows in parts.items()}


def fit(set_weights: dict[str, float], errors_by_set: dict[str, dict[str, Errors]], coefficients: Coefficients) -> None:
    """Fit every model's interval and the quantiles of its errors, and write both tables."""
    width_table = {"horizon": _KNOTS.astype(float)}
    shape_table = {"probability": _PROBABILITIES}
    for model in _MODELS:
        model_errors = {name: errors[model.name] for name, errors in errors_by_set.items()}
        weights, quantiles = _fit_model(set_weights, model_errors)
        shape_table[model.name] = quantiles
        for side, rows in zip(intervals.SIDES, weights, strict=True):
            for name, row in zip(intervals.NAMES, rows, strict=True):
                width_table[f"{model.name}:{side}:{name}"] = row
    fitted_on = f"Fitted on {' '.join(errors_by_set)}"
    coefficients.write("spread", f"Weights of the log spread by hours from the newest TEC. {fitted_on}", width_table)
    coefficients.write("error_shape", f"Quantiles of the log error over its spread. {fitted_on}", shape_table)


def _fit_model(set_weights: dict[str, float], errors_by_set: dict[str, Errors]) -> tuple[Array, Array]:
    """Return the weights, sides x predictors x knots, and the quantiles of the error over the width on its side."""
    random = np.random.default_rng(0)
    drawn_by_set = []
    weights_by_set = []
    for name, set_errors in errors_by_set.items():
        drawn = set_errors[random.permutation(len(set_errors.error))[:_ROWS_PER_SET]]
        drawn_by_set.append(drawn)
        weights_by_set.append(np.full(len(drawn.error), set_weights[name] / len(drawn.error)))
    errors = Errors.concatenate(drawn_by_set)
    row_weights = np.concatenate(weights_by_set)

    storm_weighted = row_weights * np.where(errors.stormy, _STORM_WEIGHT, 1)
    storm_weighted = storm_weighted / storm_weighted.sum()
    weights = np.array([_fit_side(errors, sign, storm_weighted) for sign in (-1, 1)])

    log_widths = np.einsum("cn,snk,ck->sc", errors.predictors, weights, between_knots(_KNOTS, errors.horizon))
    width_below, width_above = np.exp(log_widths)
    scaled = errors.error / np.where(errors.error < 0, width_below, width_above)
    quantiles = np.quantile(scaled, _PROBABILITIES, weights=row_weights, method="inverted_cdf")
    # Scaled to -1 and 1 at the interval's ends, so that the probabilities and the interval are one distribution.
    lower_end, upper_end = np.abs(np.interp(intervals.BOUNDS, _PROBABILITIES, quantiles))
    return weights, quantiles / np.where(quantiles < 0, lower_end, upper_end)


def _fit_side(errors: Errors, sign: int, row_weights: Array) -> Array:
    """Fit the weights of one side's log width, predictors x knots, by minimising its part of the interval score.

    sign: -1 for the side below the forecast, 1 for that above.
    """
    outward_error = sign * errors.error
    design = np.ascontiguousarray(errors.predictors)
    knot_shares = between_knots(_KNOTS, errors.horizon).astype(np.float32)
    shape = (len(intervals.NAMES), len(_KNOTS))
    miss_penalty = 1 / intervals.BOUNDS[0]

    def loss_and_gradient(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(shape)
        log_width = ((design @ weights.astype(np.float32)) * knot_shares).sum(1)
        width = np.exp(np.minimum(log_width, 5))
        overshoot = (outward_error - width) / _SOFTNESS
        score = row_weights @ (width + miss_penalty * _SOFTNESS * np.logaddexp(0, overshoot))
        by_row = (row_weights * width * (1 - miss_penalty * expit(overshoot))).astype(np.float32)
        gradient = (design.T @ (knot_shares * by_row[:, None])).astype(float)

        # The constant, row 0, is neither smoothed nor shrunk.
        steps = np.diff(weights[1:], axis=1)
        loss = score + _SMOOTHING * (steps**2).sum() + _RIDGE * (weights[1:] ** 2).sum()
        curvature = np.diff(np.pad(steps, ((0, 0), (1, 1))), axis=1)
        gradient[1:] += 2 * _RIDGE * weights[1:] - 2 * _SMOOTHING * curvature
        return float(loss), gradient.ravel()

    start = np.zeros(shape)
    start[0] = np.log(np.quantile(outward_error, intervals.BOUNDS[1]))
    # Expected activity may only widen the interval.
    bounds = [(0 if "activity" in name else None, None) for name in intervals.NAMES for _ in _KNOTS]
    result = optimize.minimize(
        loss_and_gradient, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 120}
    )
    return result.x.reshape(shape)

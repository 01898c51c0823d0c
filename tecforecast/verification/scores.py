"""Scores of forecast against observed TEC, built from sums so that any grouping and resampling is cheap.

With e = forecast - observed over the pairs:
    rmse = sqrt(mean e²), mae = mean |e|, bias = mean e, relative error = mean(|e| / observed),
    skill = 1 - rmse / rmse of the baseline,
    interval score = width + 20 x the distance by which the observation falls outside (Gneiting and Raftery 2007).
"""

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array

_MISS_PENALTY = 2 / 0.1  # of the interval score, for an interval that should miss one time in ten
_BLOCK_DAYS = 3  # a storm and its recovery, over which errors are correlated
_RESAMPLES = 1000


def sums(forecast: dict[str, Array], observed: Array, pairs: Array, axis: int) -> dict[str, Array]:
    """The totals from which every score follows, taken over one axis.

    forecast: the fields tec, lower and upper [TECU], each in the shape of `observed` [TECU].
    pairs: which cells are scored. The others add nothing.
    """
    tec = np.where(pairs, forecast["tec"], 0)
    truth = np.where(pairs, observed, 0)
    error = tec - truth
    has_interval = pairs & ~np.isnan(forecast["lower"])
    lower = np.where(has_interval, forecast["lower"], truth)
    upper = np.where(has_interval, forecast["upper"], truth)
    outside = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)

    def total(values: Array) -> Array:
        return values.sum(axis, dtype=np.float64)

    return {
        "cases": total(pairs),
        "error": total(error),
        "absolute": total(np.abs(error)),
        "square": total(error**2),
        "relative": total(arrays.ratio(np.abs(error), truth, 0.0)),
        "truth": total(truth),
        "truth_square": total(truth**2),
        "product": total(error * truth),
        "interval_cases": total(has_interval),
        "inside": total(has_interval & (outside == 0)),
        "interval": total(upper - lower + _MISS_PENALTY * outside),
    }


def from_sums(total: dict[str, Array]) -> dict[str, Array]:
    """The scores of the module's formulas, from the totals of `sums`; NaN where there is no case.

    rmse, mae, bias and interval_score are in TECU.
    """
    mean = {name: arrays.ratio(values, total["cases"]) for name, values in total.items()}
    truth_variance = mean["truth_square"] - mean["truth"] ** 2
    error_truth_covariance = mean["product"] - mean["error"] * mean["truth"]
    covariance = truth_variance + error_truth_covariance  # of forecast and truth
    forecast_variance = truth_variance + 2 * error_truth_covariance + mean["square"] - mean["error"] ** 2
    return {
        "cases": total["cases"].astype(int),
        "rmse": np.sqrt(mean["square"]),
        "mae": mean["absolute"],
        "bias": mean["error"],
        "relative_error_pct": 100 * mean["relative"],
        "correlation": arrays.ratio(covariance, np.sqrt(np.abs(truth_variance * forecast_variance))),
        "coverage_pct": 100 * arrays.ratio(total["inside"], total["interval_cases"]),
        "interval_score": arrays.ratio(total["interval"], total["interval_cases"]),
    }


def skill(squares: Array, baseline_squares: Array) -> Array:
    """The share of a baseline's RMSE that a model removes.

    squares, baseline_squares: the total of squared errors [TECU²] of each, on the same pairs.
    """
    return 1 - np.sqrt(arrays.ratio(squares, baseline_squares))


def skill_interval(squares: Array, baseline_squares: Array) -> tuple[float, float]:
    """The 95 % confidence limits of the skill, from a circular block bootstrap over days.

    squares, baseline_squares: each day's total of squared errors [TECU²].
    The limits are NaN with fewer than three blocks, where resampling says nothing.
    """
    scored = baseline_squares > 0
    days = int(scored.sum())
    if days < 3 * _BLOCK_DAYS:
        return np.nan, np.nan
    blocks = (np.arange(days)[:, None] + np.arange(_BLOCK_DAYS)) % days
    picks = np.random.default_rng(0).integers(days, size=(_RESAMPLES, days // _BLOCK_DAYS))
    resampled = squares[scored][blocks].sum(1)[picks].sum(1)
    baseline_resampled = baseline_squares[scored][blocks].sum(1)[picks].sum(1)
    low, high = np.percentile(skill(resampled, baseline_resampled), [2.5, 97.5])
    return float(low), float(high)

"""Scores of forecast against observed TEC, built from sums so that any grouping and resampling is cheap.

With e = forecast - observed over the pairs:
    rmse = sqrt(mean e²), mae = mean |e|, bias = mean e, relative error = mean(|e| / observed),
    skill = 1 - rmse / rmse of the reference,
    interval score = width + 20 x the distance by which the observation falls outside (Gneiting and Raftery 2007).
"""

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array

_MISS_PENALTY = 2 / 0.1
_BLOCK_DAYS = 3  # a storm and its recovery, over which errors are correlated
_RESAMPLES = 1000


def sums(forecast: dict[str, Array], observed: Array, pairs: Array, axis: int) -> dict[str, Array]:
    """Sums over one axis. Cells outside `pairs` add nothing."""
    tec, truth = np.where(pairs, forecast["tec"], 0), np.where(pairs, observed, 0)
    error = tec - truth
    ranged = pairs & ~np.isnan(forecast["lower"])
    lower, upper = (np.where(ranged, forecast[bound], truth) for bound in ("lower", "upper"))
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
        "ranged": total(ranged),
        "inside": total(ranged & (outside == 0)),
        "interval": total(upper - lower + _MISS_PENALTY * outside),
    }


def from_sums(total: dict[str, Array]) -> dict[str, Array]:
    mean = {name: arrays.ratio(values, total["cases"]) for name, values in total.items()}
    truth_variance = mean["truth_square"] - mean["truth"] ** 2
    shared = mean["product"] - mean["error"] * mean["truth"]
    forecast_variance = truth_variance + 2 * shared + mean["square"] - mean["error"] ** 2
    return {
        "cases": total["cases"].astype(int),
        "rmse": np.sqrt(mean["square"]),
        "mae": mean["absolute"],
        "bias": mean["error"],
        "relative_error_pct": 100 * mean["relative"],
        "correlation": arrays.ratio(truth_variance + shared, np.sqrt(np.abs(truth_variance * forecast_variance))),
        "coverage_pct": 100 * arrays.ratio(total["inside"], total["ranged"]),
        "interval_score": arrays.ratio(total["interval"], total["ranged"]),
    }


def skill(squares: Array, reference_squares: Array) -> Array:
    return 1 - np.sqrt(arrays.ratio(squares, reference_squares))


def skill_interval(squares: Array, reference_squares: Array) -> tuple[float, float]:
    """95 % limits from a circular block bootstrap over days. The arguments are each day's sum of squared errors.

    NaN with fewer than three blocks, where resampling says nothing.
    """
    scored = reference_squares > 0
    days = int(scored.sum())
    if days < 3 * _BLOCK_DAYS:
        return np.nan, np.nan
    blocks = (np.arange(days)[:, None] + np.arange(_BLOCK_DAYS)) % days
    picks = np.random.default_rng(0).integers(days, size=(_RESAMPLES, days // _BLOCK_DAYS))
    own, reference = (values[scored][blocks].sum(1)[picks].sum(1) for values in (squares, reference_squares))
    low, high = np.percentile(skill(own, reference), [2.5, 97.5])
    return float(low), float(high)

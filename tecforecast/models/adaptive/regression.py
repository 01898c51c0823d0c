"""Ridge regression for each lead, with neighbouring leads held to similar weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, Indices
from tecforecast.models import kp_outlook
from tecforecast.models.adaptive import predictors
from tecforecast.models.departures import Departures
from tecforecast.models.geography import Geography

SPIN_UP = 6 * 24  # [h] of data before the first case
_LEAST_ERROR = 0.1  # [TECU] the maps' resolution; a series that repeats itself exactly would leave no yardstick

Explained = Callable[[dict[str, Array], Array], Array]  # a departure, leads x cases, from factors and predictors


@dataclass(frozen=True)
class Examples:
    """Past cases, scaled by the reference so that least squares minimises the error in TECU."""

    design: Array  # leads x predictors x cases; zero where nothing was observed
    outcome: Array  # leads x cases
    persistence_mse: Array  # by case: the mean squared error of persistence

    def normal_equations(self, which: slice = slice(None)) -> Array:
        """leads x predictors x (predictors, then the outcome).

        In units of persistence's squared error, so that all series weigh alike.
        """
        design = self.design[..., which]
        products = np.concatenate(
            [design @ design.swapaxes(1, 2), design @ self.outcome[:, which, None]], -1, dtype=float
        )
        persistence_mse = self.persistence_mse[which]
        return products / max(float(persistence_mse.sum()), _LEAST_ERROR**2 * max(len(persistence_mse), 1))


def usable_origins(series: Departures, age: int, stride: int) -> Array:
    """Rows with days of data behind them, counted back from the last whose 24 targets are all in the series."""
    rows = np.arange(len(series.level) - 1 - age - LEADS, SPIN_UP, -stride)[::-1]
    present = np.cumsum(~np.isnan(series.departure).all(1))
    rows = rows[(present[rows] > present[rows - 1]) & (present[rows] - present[rows - SPIN_UP] >= 48)]
    # In two-hourly data every other hour is interpolated, and knows the sample after it.
    bend = np.abs(series.level[rows - 1] + series.level[rows + 1] - 2 * series.level[rows])
    between = arrays.filled(arrays.mean(bend, 1), 1) < 1e-4
    return np.unique(rows - between) if between.sum() > 0.3 * len(rows) else rows


def examples(
    series: Departures, cases: predictors.Cases, where: Geography, indices: Indices, explained: Explained
) -> Examples:
    """The predictors of past `cases`, each with the Kp that was known at its issue, and what is not yet `explained`."""
    kp = kp_outlook.paths(indices, series.first + cases.origins + cases.age)
    factors, reference = predictors.factors(series, cases, where, indices, kp)
    values = predictors.design(factors)
    outcome = predictors.outcome(series, cases, reference) - explained(factors, values).T
    scale = np.ascontiguousarray(np.where(np.isnan(outcome), 0, reference).T)
    values *= scale
    missed = cases.pick(series.level, cases.targets) - cases.pick(series.level, cases.same_hour)
    return Examples(values.swapaxes(0, 1), arrays.filled(outcome).T * scale, arrays.filled(missed**2).mean(1))


def solve(normal: Array, target: Array, stiffness: Array, age: int) -> Array:
    """The weights w that minimise the sum over leads of w'Nw - 2 w't + stiffness x (w - w of the next lead)².

    normal: N, leads x predictors x predictors, positive definite.
    target: t, leads x predictors.
    stiffness: by predictor, in the units of N.
    age: [h] from the newest TEC to the issue.
    Returns leads x predictors.
    """
    horizon, count = age + np.arange(1, LEADS), target.shape[1]
    # Weights change fast in the first hours, and jump where "yesterday" moves back a day.
    ties = (np.minimum(horizon / 8, 1) ** 2 * np.where(horizon % 24, 1, 0.02))[:, None] * stiffness
    ties = np.pad(ties, ((1, 1), (0, 0)))
    # A weight meets only those of its own lead and itself at the next, so the whole system is banded.
    bands, (row, column) = np.zeros((LEADS, count, count + 1)), np.tril_indices(count)
    bands[:, column, row - column] = normal[:, row, column]
    bands[..., 0] += ties[:-1] + ties[1:]
    bands[..., count] = -ties[1:]
    return solveh_banded(bands.reshape(-1, count + 1).T, target.ravel(), lower=True).reshape(target.shape)

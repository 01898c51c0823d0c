"""Ridge regression for each lead, with neighbouring leads held to similar weights."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solveh_banded

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, Indices
from tecforecast.models import kp_outlook
from tecforecast.models.adaptive import predictors
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.fluctuations import Fluctuations
from tecforecast.models.geography import Geography

SPIN_UP = 6 * 24  # [h] of data before the first case
_MIN_HOURS_IN_SPIN_UP = 48  # that must have a fluctuation
_MIN_PERSISTENCE_ERROR = 0.1  # [TECU] the maps' resolution; a series that repeats itself exactly would have no error
_STRAIGHT_LINE = 1e-4  # [TECU] an hour with a smaller second difference lies on the line between its neighbours
_INTERPOLATED_SHARE = 0.3  # with more hours on such lines, the data is taken to be interpolated

FluctuationForecast = Callable[[dict[str, Array], Array], Array]  # from factors and a design matrix to leads x cases


@lru_cache(maxsize=128)
def shipped_weights(coefficients: Coefficients, age: int) -> tuple[Array, Array]:
    """Interpolate the regression's fitted weights to the leads of a forecast.

    age: [h] from the newest TEC to the issue.
    Returns the weights, leads x predictors, and each predictor's mean square in the fit.
    """
    table = coefficients.table("adaptive")
    rows = np.array([table[name] for name in predictors.NAMES])
    mean_squares = rows[:, 0]
    horizons = age + np.arange(1, LEADS + 1)
    weights = between_knots(table["horizon"][1:], horizons) @ rows[:, 1:].T
    return weights, mean_squares


@dataclass(frozen=True)
class TrainingSet:
    """Past cases, multiplied by their reference so that least squares minimises the error in TECU."""

    design: Array  # [TECU] leads x predictors x cases; zero where nothing was observed
    residual: Array  # [TECU] leads x cases: what is to be explained
    persistence_mse: Array  # [TECU²] by case

    def normal_equations(self, cases: slice = slice(None)) -> Array:
        """Form the normal equations of these cases, leads x predictors x (predictors, then the right side).

        They are divided by the squared error of persistence, so that all series weigh alike.
        """
        design = self.design[..., cases]
        matrix = design @ design.swapaxes(1, 2)
        right_side = design @ self.residual[:, cases, None]
        persistence_mse = self.persistence_mse[cases]
        floor = _MIN_PERSISTENCE_ERROR**2 * max(len(persistence_mse), 1)
        return np.concatenate([matrix, right_side], -1, dtype=float) / max(float(persistence_mse.sum()), floor)


def usable_origins(fluctuations: Fluctuations, age: int, stride: int) -> Array:
    """Find the rows that can be the origin of a training case: they have data, days of it before, and 24 targets.

    age: [h] from the origin to the issue.
    stride: [h] between the rows, which are counted back from the last possible one.
    """
    level = fluctuations.level
    rows = np.arange(len(level) - 1 - age - LEADS, SPIN_UP, -stride)[::-1]
    hours_with_data = np.cumsum(~np.isnan(fluctuations.fluctuation).all(1))
    has_data = hours_with_data[rows] > hours_with_data[rows - 1]
    has_spin_up = hours_with_data[rows] - hours_with_data[rows - SPIN_UP] >= _MIN_HOURS_IN_SPIN_UP
    rows = rows[has_data & has_spin_up]

    # In two-hourly data every other hour is interpolated, and so knows the sample after it. Take the hour before.
    curvature = np.abs(level[rows - 1] + level[rows + 1] - 2 * level[rows])
    is_interpolated = arrays.filled(arrays.mean(curvature, 1), 1) < _STRAIGHT_LINE
    if is_interpolated.sum() > _INTERPOLATED_SHARE * len(rows):
        return np.unique(np.where(is_interpolated, rows - 1, rows))
    return rows


def build_training_set(
    fluctuations: Fluctuations,
    cases: predictors.Cases,
    geography: Geography,
    indices: Indices,
    forecast: FluctuationForecast,
) -> TrainingSet:
    """Compute the predictors of past cases, and what `forecast` leaves unexplained in them.

    Each case sees only the Kp that was known at its own issue.
    """
    kp = kp_outlook.paths(indices, fluctuations.first + cases.origins + cases.age)
    factors, reference = predictors.compute_factors(fluctuations, cases, geography, indices, kp)
    design = predictors.design_matrix(factors)
    residual = predictors.observed_fluctuation(fluctuations, cases, reference) - forecast(factors, design).T
    to_tecu = np.ascontiguousarray(np.where(np.isnan(residual), 0, reference).T)
    design *= to_tecu
    persistence_mse = arrays.filled(predictors.persistence_error(fluctuations, cases) ** 2).mean(1)
    return TrainingSet(design.swapaxes(0, 1), arrays.filled(residual).T * to_tecu, persistence_mse)


def solve(matrix: Array, right_side: Array, stiffness: Array, age: int) -> Array:
    """Solve the normal equations of all leads together, with each lead's weights tied to those of the next.

    The weights w minimise the sum over leads of w'Nw - 2 w'r + stiffness x (w - w of the next lead)².

    matrix: N, leads x predictors x predictors, positive definite.
    right_side: r, leads x predictors.
    stiffness: by predictor, in the units of N.
    age: [h] from the newest TEC to the issue.
    Returns w, leads x predictors.
    """
    count = right_side.shape[1]
    horizons = age + np.arange(1, LEADS)
    # Weights change fast in the first hours, and jump where "yesterday" moves back a day.
    tie_strength = np.minimum(horizons / 8, 1) ** 2 * np.where(horizons % 24 == 0, 0.02, 1)
    ties = np.pad(tie_strength[:, None] * stiffness, ((1, 1), (0, 0)))

    # A weight meets only those of its own lead and itself at the next, so the whole system is banded.
    bands = np.zeros((LEADS, count, count + 1))
    for column in range(count):
        bands[:, column, : count - column] = matrix[:, column:, column]
    bands[..., 0] += ties[:-1] + ties[1:]
    bands[..., count] = -ties[1:]
    weights = solveh_banded(bands.reshape(-1, count + 1).T, right_side.ravel(), overwrite_ab=True, lower=True)
    return weights.reshape(right_side.shape)

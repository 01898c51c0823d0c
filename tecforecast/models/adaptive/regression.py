"""Ridge regression for each lead, with neighbouring leads held to similar weights."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tecforecast import arrays
from tecforecast.arrays import Array
from tecforecast.history import LEADS, Indices
from tecforecast.models import kp_outlook
from tecforecast.models.adaptive import predictors
from tecforecast.models.departures import Departures
from tecforecast.models.geography import Geography

SPIN_UP = 6 * 24  # [h] of data before the first case


@dataclass(frozen=True)
class Examples:
    """Past cases, scaled by the reference so that least squares minimises the error in TECU."""

    design: Array  # leads x predictors x cases; zero where nothing was observed
    outcome: Array  # leads x cases
    yardstick: Array  # by case: the mean squared error of persistence

    def normal_equations(self, which: slice = slice(None)) -> Array:
        """leads x predictors x (predictors, then the outcome).

        In units of persistence's squared error, so that all series weigh alike.
        """
        design = self.design[..., which]
        products = np.concatenate(
            [design @ design.swapaxes(1, 2), design @ self.outcome[:, which, None]], -1, dtype=float
        )
        return products / max(float(self.yardstick[which].sum()), 1e-6)


def usable_origins(series: Departures, age: int, stride: int) -> Array:
    """Rows with days of data behind them, counted back from the last whose 24 targets are all in the series."""
    rows = np.arange(len(series.level) - 1 - age - LEADS, SPIN_UP, -stride)[::-1]
    present = np.cumsum(~np.isnan(series.departure).all(1))
    return rows[(present[rows] > present[rows - 1]) & (present[rows] - present[rows - SPIN_UP] >= 48)]


def examples(series: Departures, cases: predictors.Cases, where: Geography, indices: Indices) -> Examples:
    kp = kp_outlook.paths(indices, series.first + cases.origins + cases.age)
    values, reference = predictors.build(series, cases, where, indices, kp)
    outcome = predictors.outcome(series, cases, reference)
    scale = np.ascontiguousarray(np.where(np.isnan(outcome), 0, reference).T)
    values *= scale
    missed = cases.pick(series.level, cases.targets) - cases.pick(series.level, cases.same_hour)
    return Examples(values.swapaxes(0, 1), arrays.filled(outcome).T * scale, arrays.filled(missed**2).mean(1))


def _inverse(matrix: Array) -> Array:
    """Of a positive definite matrix, in half the time of a general one."""
    factor, failed = lapack.dpotrf(matrix)
    if failed:  # rounding has spoilt it
        return np.linalg.inv(matrix)
    upper = lapack.dpotri(factor)[0]
    return upper + upper.T - np.diag(upper.diagonal())


def solve(normal: Array, target: Array, stiffness: Array, age: int) -> Array:
    """leads x predictors. Minimises the sum over leads of w'Nw - 2 w't, plus stiffness x (w - w of the next lead)².

    The system is block tridiagonal, and is solved by elimination from the first lead to the last.
    """
    horizon = age + np.arange(1, LEADS)
    # Weights change fast in the first hours, and jump where "yesterday" moves back a day.
    ties = (np.minimum(horizon / 8, 1) ** 2 * np.where(horizon % 24, 1, 0.02))[:, None] * stiffness
    ties = np.pad(ties, ((1, 1), (0, 0)))
    inverses, reduced = [np.zeros_like(normal[0])], [np.zeros_like(target[0])]
    for lead in range(LEADS):
        tie = ties[lead]
        reduced.append(target[lead] + tie * (inverses[-1] @ reduced[-1]))
        inverses.append(_inverse(normal[lead] + np.diag(tie + ties[lead + 1]) - tie[:, None] * inverses[-1] * tie))
    weights = np.zeros((LEADS + 1, target.shape[1]))
    for lead in reversed(range(LEADS)):
        weights[lead] = inverses[lead + 1] @ (reduced[lead + 1] + ties[lead + 1] * weights[lead + 1])
    return weights[:-1]

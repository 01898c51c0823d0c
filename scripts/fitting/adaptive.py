"""Fits the regression that the adaptive model ships with."""

import numpy as np

from scripts.fitting.samples import Samples
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.models.adaptive import predictors, regression
from tecforecast.models.coefficients import Coefficients, between_knots

_LEADS_KEPT = {0: (1, 2, 3, 4, 6, 9, 12, 15, 18, 21, 24), 24: (1, 8, 16, 24), 48: (1, 12, 24), 72: (1, 24)}  # by age
_RIDGE, _CORE_RIDGE, _STIFFNESS = 0.7, 0.02, 10.0
_RARE = 0.0005  # Km is well known up to the level that this share of the rows pass


def fit(samples: Samples, unit: Array, fitted_on: str, coefficients: Coefficients) -> Array:
    """Writes the weights, and returns the forecast of each row. `unit` turns a departure's error into its loss."""
    design = predictors.design(samples.named).T
    ridge = np.array([_CORE_RIDGE if name in predictors.CORE else _RIDGE for name in predictors.NAMES])
    scaled = np.column_stack([design, samples.outcome]) * unit[:, None].astype(np.float32)
    columns, horizons = [], [0]
    for age, leads in _LEADS_KEPT.items():
        by_lead = (scaled[samples.horizon == age + lead].astype(float) for lead in range(1, LEADS + 1))
        products = np.array([rows[:, :-1].T @ rows / len(rows) for rows in by_lead])
        normal = products[..., :-1]
        scale = np.diagonal(normal.mean(0)) + 1e-4
        weights = regression.solve(normal + np.diag(ridge * scale), products[..., -1], _STIFFNESS * scale, age)
        columns += [scale] * (age == 0) + [weights[lead - 1] for lead in leads]
        horizons += [age + lead for lead in leads]
    coefficients.write(
        "adaptive",
        f"Each predictor's mean square, then its weight by hours from the newest TEC. Fitted on {fitted_on}",
        {"horizon": np.array(horizons), "well_known_km": np.quantile(samples.km, [1 - _RARE])}
        | dict(zip(predictors.NAMES, np.transpose(columns), strict=True)),
    )
    by_horizon = between_knots(np.array(horizons[1:]), np.arange(samples.horizon.max() + 1)) @ np.array(columns[1:])
    return np.einsum("rp,rp->r", design, by_horizon.astype(np.float32)[samples.horizon])

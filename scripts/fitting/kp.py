"""Fits the calibration of Kp forecasts: a regression for each basis, the kind of issued forecast that is at hand."""

import numpy as np

from tecforecast.archive.holdings import FOREVER, Holdings
from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.history import Indices
from tecforecast.core.readings import Kind
from tecforecast.models import geomagnetic, kp_outlook
from tecforecast.models.coefficients import Coefficients, between_knots

_KNOTS = np.array([1, 3, 6, 9, 15, 27, 48, 96])  # [h] after the last known Kp
# None of these days lies in a period on which TEC forecasts are scored.
_PERIODS = {
    "none": [("2002-01-01", "2011-12-31")],
    "ap": [("2018-01-05", "2020-09-15"), ("2024-05-01", "2025-03-01"), ("2025-05-01", "2026-02-10")],
    "kp": [("2022-11-20", "2023-04-01"), ("2023-05-01", "2025-03-01"), ("2025-05-01", "2026-06-01")],
}
# The issued forecasts that are withheld in the fit of each basis.
_WITHHELD = {"none": (Kind.KP_FORECAST, Kind.AP_FORECAST), "ap": (Kind.KP_FORECAST,), "kp": (Kind.AP_FORECAST,)}
_ISSUE_STRIDE = 5  # [h]
_DELAYS = (0, 24, 72)  # [h] for which Kp has stopped arriving, while its forecasts go on
_DELAYED_PREDICTORS = 3  # the first so many rest on the newest Kp


def fit(holdings: Holdings, coefficients: Coefficients) -> None:
    """Fit the weights of the expected Kp and its residual variance, at each knot and for each basis, and write them."""
    all_indices = holdings.indices(0, FOREVER)
    table = {"hours_ahead": _KNOTS.astype(float)}
    for basis in kp_outlook.BASES:
        indices = Indices({kind: rows for kind, rows in all_indices.tables.items() if kind not in _WITHHELD[basis]})
        predictors, observed, knot_shares = _collect_cases(indices, basis)
        design = (predictors[:, :, None] * knot_shares[:, None, :]).reshape(len(predictors), -1)
        weights = np.linalg.solve(design.T @ design + np.eye(design.shape[1]), design.T @ observed)
        for name, row in zip(kp_outlook.PREDICTORS, weights.reshape(-1, len(_KNOTS)), strict=True):
            table[f"{basis}:{name}"] = row
        squared_errors = (observed - design @ weights) ** 2
        table[f"{basis}:variance"] = np.linalg.lstsq(knot_shares, squared_errors)[0]
    remark = "Expected Kp, by the issued forecast at hand and the hours since the last Kp"
    coefficients.write("kp_outlook", remark, table)


def _collect_cases(indices: Indices, basis: str) -> tuple[Array, Array, Array]:
    """Return the predictors (cases x PREDICTORS), the Kp then observed, and the knots' shares (cases x knots)."""
    periods = [
        np.arange(times.parse_hour(first), times.parse_hour(last), _ISSUE_STRIDE) for first, last in _PERIODS[basis]
    ]
    issues = np.concatenate(periods)
    on_time = kp_outlook.inputs(indices, issues)
    targets = issues[:, None] + np.arange(1 - kp_outlook.EXPECTED, 1) + 24
    kp = geomagnetic.hourly_kp(indices, targets)
    used = (on_time.ahead > 0) & (on_time.basis == kp_outlook.BASES.index(basis)) & ~np.isnan(kp)

    predictors = []
    observed = []
    knot_shares = []
    for delay in _DELAYS:
        delayed = kp_outlook.inputs(indices, issues - delay).predictors[..., :_DELAYED_PREDICTORS]
        others = on_time.predictors[..., _DELAYED_PREDICTORS:]
        predictors.append(np.concatenate([delayed, others], axis=-1)[used])
        observed.append(kp[used])
        knot_shares.append(between_knots(_KNOTS, on_time.ahead[used] + delay))
    return np.concatenate(predictors), np.concatenate(observed), np.concatenate(knot_shares)

"""Fits the calibration of Kp forecasts."""

import numpy as np

from tecforecast.archive.holdings import FOREVER, Holdings
from tecforecast.core import times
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
_HIDDEN = {"none": (Kind.KP_FORECAST, Kind.AP_FORECAST), "ap": (Kind.KP_FORECAST,), "kp": (Kind.AP_FORECAST,)}


def fit(holdings: Holdings, coefficients: Coefficients) -> None:
    everything = holdings.indices(0, FOREVER)
    table = {"hours_ahead": _KNOTS.astype(float)}
    for number, basis in enumerate(kp_outlook.BASES):
        indices = Indices({kind: rows for kind, rows in everything.tables.items() if kind not in _HIDDEN[basis]})
        issues = np.concatenate(
            [np.arange(times.parse_hour(first), times.parse_hour(last), 5) for first, last in _PERIODS[basis]]
        )
        rows, targets, knots = [], [], []
        for late in (0, 24, 72):  # Kp that has stopped arriving, while the forecasts go on
            known, old = kp_outlook.inputs(indices, issues), kp_outlook.inputs(indices, issues - late)
            predictors = np.concatenate([old.predictors[..., :3], known.predictors[..., 3:]], axis=-1)
            hours = issues[:, None] + np.arange(1 - kp_outlook.EXPECTED, 1) + 24
            truth = geomagnetic.hourly_kp(indices, hours)
            use = (known.ahead > 0) & (known.basis == number) & ~np.isnan(truth)
            rows.append(predictors[use])
            targets.append(truth[use])
            knots.append(between_knots(_KNOTS, known.ahead[use] + late))
        x, y, share = np.concatenate(rows), np.concatenate(targets), np.concatenate(knots)
        design = (x[:, :, None] * share[:, None, :]).reshape(len(x), -1)
        weights = np.linalg.solve(design.T @ design + np.eye(design.shape[1]), design.T @ y)
        for name, row in zip(kp_outlook.PREDICTORS, weights.reshape(-1, len(_KNOTS)), strict=True):
            table[f"{basis}:{name}"] = row
        table[f"{basis}:variance"] = np.linalg.lstsq(share, (y - design @ weights) ** 2)[0]
    coefficients.write(
        "kp_outlook", "Expected Kp, by the issued forecast at hand and the hours since the last Kp", table
    )

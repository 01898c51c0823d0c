"""Draws the samples that the adaptive model learns from, and fits the regression that it ships with."""

from dataclasses import dataclass

import numpy as np

from scripts.fitting.columns import Columns
from scripts.reference_data import DataSet
from tecforecast.archive.holdings import Holdings
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.models import geomagnetic, kp_outlook, screening
from tecforecast.models.adaptive import predictors, regression
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.fluctuations import Fluctuations
from tecforecast.models.geography import Geography

_DAYS_BEFORE = 30  # of TEC that is read before a set's first day
_SHARE_BY_AGE = {0: 0.58, 1: 0.08, 7: 0.08, 24: 0.1, 48: 0.08, 72: 0.08}  # of the rows, by age [h] of the newest TEC
_LEADS_PER_CASE = 4  # a case's leads are much alike, so only a few are drawn
_STATION_SHARE = 0.2  # of a map's cases are shown without their neighbours, as a station is

# By age [h], the leads whose weights are stored. Those between are interpolated.
_STORED_LEADS = {0: (1, 2, 3, 4, 6, 9, 12, 15, 18, 21, 24), 24: (1, 8, 16, 24), 48: (1, 12, 24), 72: (1, 24)}
# These three are multiples of each predictor's mean square.
_RIDGE = 0.7
_CORE_RIDGE = 0.02
_STIFFNESS = 10.0
_RARE_KM_SHARE = 0.0005  # Km is well known up to the value that this share of the rows pass


@dataclass(frozen=True)
class Samples(Columns):
    """Past forecasts to learn from, with a row for each case and lead."""

    factors: Array  # rows x FACTORS
    fluctuation: Array  # that was then observed
    reference: Array  # [TECU] with TEC_OFFSET added
    persistence_error: Array  # [TECU]
    horizon: Array  # [h] from the newest TEC to the target
    hour: Array  # of the target
    km: Array  # at the target

    @property
    def factors_by_name(self) -> dict[str, Array]:
        return dict(zip(predictors.FACTORS, self.factors.T, strict=True))


def draw_samples(holdings: Holdings, data_set: DataSet, count: int) -> Samples:
    """Draw about `count` rows from a data set's fitted period, the same ones each time."""
    random = np.random.default_rng(0)
    hours = data_set.issues(data_set.fitted, every=1)
    timeline = holdings.timeline(data_set.place, hours[0], hours[-1], days_before=_DAYS_BEFORE)
    first = hours[0] - _DAYS_BEFORE * 24
    tec = timeline.observed(first, hours[-1])
    fluctuations = Fluctuations(screening.screened(tec), first)
    geography = Geography.of(timeline.lat, timeline.lon, tec, first)
    km = geomagnetic.km(np.nan_to_num(geomagnetic.hourly_kp(timeline.indices, first + np.arange(len(tec)))))

    parts = []
    for age, share in _SHARE_BY_AGE.items():
        candidates = regression.usable_origins(fluctuations, age, stride=1)
        candidates = candidates[candidates >= hours[0] - first]
        if not len(candidates):
            continue
        case_count = int(share * count / _LEADS_PER_CASE)
        origins, origin_index = np.unique(random.choice(candidates, case_count), return_inverse=True)
        cases = predictors.Cases(origins, origin_index, random.integers(tec.shape[1], size=case_count), age)
        kp = kp_outlook.paths(timeline.indices, first + origins + age)
        factors, reference = predictors.compute_factors(fluctuations, cases, geography, timeline.indices, kp)
        as_station = random.random(case_count) < _STATION_SHARE
        for name in predictors.NEIGHBOURS:
            factors[name] = np.where(as_station, 0, factors[name])

        lead = random.integers(LEADS, size=case_count * _LEADS_PER_CASE)  # from 0
        case = np.repeat(np.arange(case_count), _LEADS_PER_CASE)
        columns = [np.broadcast_to(factors[name], (LEADS, case_count))[lead, case] for name in predictors.FACTORS]
        target = cases.target_rows[case, lead]
        samples = Samples(
            factors=np.column_stack(columns).astype(np.float32),
            fluctuation=predictors.observed_fluctuation(fluctuations, cases, reference)[case, lead],
            reference=reference[case, lead],
            persistence_error=predictors.persistence_error(fluctuations, cases)[case, lead],
            horizon=age + 1 + lead,
            hour=first + target,
            km=km[target],
        )
        parts.append(samples[~np.isnan(samples.fluctuation)])
    return Samples.concatenate(parts)


def fit_regression(samples: Samples, error_scale: Array, fitted_on: str, coefficients: Coefficients) -> Array:
    """Fit the regression, write its weights, and return its forecast of each row's fluctuation.

    error_scale: by row, what the error in the fluctuation is multiplied by before it is squared.
    fitted_on: the names of the sets, for the file's first line.
    """
    design = predictors.design_matrix(samples.factors_by_name).T
    ridge = np.array([_CORE_RIDGE if name in predictors.CORE else _RIDGE for name in predictors.NAMES])
    scaled = np.column_stack([design, samples.fluctuation]) * error_scale[:, None].astype(np.float32)

    mean_squares_by_age = {}
    weights_by_horizon = {}
    for age, leads in _STORED_LEADS.items():
        equations = np.array([_normal_equations(scaled[samples.horizon == age + lead]) for lead in range(1, LEADS + 1)])
        matrix = equations[..., :-1]
        right_side = equations[..., -1]
        mean_squares = np.diagonal(matrix.mean(0)) + 1e-4
        weights = regression.solve(matrix + np.diag(ridge * mean_squares), right_side, _STIFFNESS * mean_squares, age)
        mean_squares_by_age[age] = mean_squares
        for lead in leads:
            weights_by_horizon[age + lead] = weights[lead - 1]
    horizons = np.array(list(weights_by_horizon))
    stored_weights = np.array(list(weights_by_horizon.values()))

    table = {
        "horizon": np.array([0, *horizons]),  # the 0 heads the column of mean squares
        "well_known_km": np.quantile(samples.km, [1 - _RARE_KM_SHARE]),
    }
    table |= zip(predictors.NAMES, np.column_stack([mean_squares_by_age[0], stored_weights.T]), strict=True)
    remark = f"Each predictor's mean square, then its weight by hours from the newest TEC. Fitted on {fitted_on}"
    coefficients.write("adaptive", remark, table)

    hourly_weights = between_knots(horizons, np.arange(samples.horizon.max() + 1)) @ stored_weights
    return np.einsum("rp,rp->r", design, hourly_weights.astype(np.float32)[samples.horizon])


def _normal_equations(rows: Array) -> Array:
    """From rows x (predictors, then the fluctuation) to predictors x (predictors, then the right side)."""
    rows = rows.astype(float)
    return rows[:, :-1].T @ rows / len(rows)

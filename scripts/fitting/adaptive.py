"""Fits the weights that the adaptive model ships with."""

from dataclasses import dataclass

import numpy as np

from scripts.reference_data import DataSet
from tecforecast.archive.holdings import Holdings
from tecforecast.arrays import Array
from tecforecast.models import geomagnetic, screening
from tecforecast.models.adaptive import predictors, regression
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.departures import Departures
from tecforecast.models.geography import Geography

# Roughly by how many independent days and how clean a signal each set has.
SET_WEIGHTS = {
    "code40": 1.5,
    "code70": 1.0,
    "athens": 0.7,
    "glotec": 0.5,
    "code2025": 0.6,
    "jpl2000": 0.6,
    "code2023": 0.15,
}
_LEADS_KEPT = {0: (1, 2, 3, 4, 6, 9, 12, 15, 18, 21, 24), 24: (1, 8, 16, 24), 48: (1, 12, 24), 72: (1, 24)}  # by age
_RIDGE, _CORE_RIDGE, _STIFFNESS = 0.7, 0.02, 10.0
_STRIDE = 5  # [h]
_RARE_HOURS = 24  # Km is well known up to the level that the data passed in this many hours


@dataclass(frozen=True)
class Summary:
    """All that the fit needs of one data set."""

    products: dict[int, Array]  # by age
    km: Array


def summarise(holdings: Holdings, data_set: DataSet) -> Summary:
    hours = data_set.issues(data_set.fitted, every=1)
    timeline = holdings.timeline(data_set.place, hours[0], hours[-1])
    tec = timeline.observed(hours[0], hours[-1])
    series = Departures(screening.screened(tec), hours[0])
    where = Geography.of(timeline.lat, timeline.lon, tec, hours[0])
    products = {}
    for age in _LEADS_KEPT:
        origins = regression.usable_origins(series, age, _STRIDE)
        if len(origins):
            origin, location = np.indices((len(origins), tec.shape[1])).reshape(2, -1)[:, :: 1 if data_set.place else 3]
            cases = predictors.Cases(origins, origin, location, age)
            products[age] = regression.examples(series, cases, where, timeline.indices).normal_equations()
    return Summary(products, geomagnetic.km(np.nan_to_num(geomagnetic.hourly_kp(timeline.indices, np.array(hours)))))


def fit(summaries: dict[str, Summary], coefficients: Coefficients) -> None:
    ridge = np.array([_CORE_RIDGE if name in predictors.CORE else _RIDGE for name in predictors.NAMES])
    columns, horizons = [], [0]
    for age, leads in _LEADS_KEPT.items():
        names = [name for name in summaries if age in summaries[name].products]
        products = np.average(
            [summaries[name].products[age] for name in names], 0, [SET_WEIGHTS[name] for name in names]
        )
        normal = products[..., :-1]
        scale = np.diagonal(normal.mean(0)) + 1e-4
        weights = regression.solve(normal + np.diag(ridge * scale), products[..., -1], _STIFFNESS * scale, age)
        columns += [scale] * (age == 0) + [weights[lead - 1] for lead in leads]
        horizons += [age + lead for lead in leads]
    km = np.sort(np.concatenate([summary.km for summary in summaries.values()]))
    coefficients.write(
        "adaptive",
        f"Each predictor's mean square, then its weight by hours from the newest TEC. Fitted on {' '.join(summaries)}",
        {"horizon": np.array(horizons), "well_known_km": km[[-_RARE_HOURS]]}
        | dict(zip(predictors.NAMES, np.transpose(columns), strict=True)),
    )

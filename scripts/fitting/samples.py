"""Draws past cases from a data set, as flat rows for the regression and the networks to learn from."""

from dataclasses import dataclass

import numpy as np

from scripts.fitting.columns import Columns
from scripts.reference_data import DataSet
from tecforecast.archive.holdings import Holdings
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.models import geomagnetic, kp_outlook, screening
from tecforecast.models.adaptive import predictors, regression
from tecforecast.models.departures import Departures
from tecforecast.models.geography import Geography

# The share of the rows for each age [h] of the newest TEC.
_AGES = {0: 0.58, 1: 0.08, 7: 0.08, 24: 0.1, 48: 0.08, 72: 0.08}
_LEADS_A_CASE = 4  # its leads are much alike
_AS_STATION = 0.2  # of a map's cases are shown without their neighbours


@dataclass(frozen=True)
class Samples(Columns):
    factors: Array  # rows x FACTORS
    outcome: Array  # the departure that came
    reference: Array  # [TECU] with its cushion
    persistence: Array  # [TECU] the error of that baseline
    horizon: Array  # [h] from the newest TEC
    hour: Array  # of the target
    km: Array

    @property
    def named(self) -> dict[str, Array]:
        return dict(zip(predictors.FACTORS, self.factors.T, strict=True))


def draw(holdings: Holdings, data_set: DataSet, count: int) -> Samples:
    """About `count` rows, the same each time."""
    hours, random = data_set.issues(data_set.fitted, every=1), np.random.default_rng(0)
    timeline = holdings.timeline(data_set.place, hours[0], hours[-1], days_before=30)
    first = hours[0] - 30 * 24
    tec = timeline.observed(first, hours[-1])
    series, where = Departures(screening.screened(tec), first), Geography.of(timeline.lat, timeline.lon, tec, first)
    km = geomagnetic.km(np.nan_to_num(geomagnetic.hourly_kp(timeline.indices, first + np.arange(len(tec)))))
    parts = []
    for age, share in _AGES.items():
        origins = regression.usable_origins(series, age, stride=1)
        origins = origins[origins >= hours[0] - first]
        if not len(origins):
            continue
        wanted = int(share * count / _LEADS_A_CASE)
        origins, origin = np.unique(random.choice(origins, wanted), return_inverse=True)
        cases = predictors.Cases(origins, origin, random.integers(tec.shape[1], size=wanted), age)
        kp = kp_outlook.paths(timeline.indices, first + origins + age)
        factors, reference = predictors.factors(series, cases, where, timeline.indices, kp)
        alone = random.random(wanted) < _AS_STATION
        factors |= {name: np.where(alone, 0, factors[name]) for name in predictors.NEIGHBOURS}
        lead, case = random.integers(LEADS, size=wanted * _LEADS_A_CASE), np.repeat(np.arange(wanted), _LEADS_A_CASE)
        flat = np.column_stack(
            [np.broadcast_to(factors[name], (LEADS, wanted))[lead, case] for name in predictors.FACTORS]
        )
        missed = cases.pick(series.level, cases.targets) - cases.pick(series.level, cases.same_hour)
        outcome, target = predictors.outcome(series, cases, reference), cases.targets[case, lead]
        columns = (
            outcome[case, lead],
            reference[case, lead],
            missed[case, lead],
            age + 1 + lead,
            first + target,
            km[target],
        )
        parts.append(Samples(flat.astype(np.float32), *columns)[~np.isnan(outcome[case, lead])])
    return Samples.joined(parts)

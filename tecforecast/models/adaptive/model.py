"""The adaptive forecast."""

import numpy as np

from tecforecast import arrays
from tecforecast.history import LEADS
from tecforecast.models import geomagnetic
from tecforecast.models.adaptive import predictors, weights
from tecforecast.models.departures import CUSHION
from tecforecast.models.situation import Model, Prediction, Situation, beyond_experience

_PREDICTED_RANGE = (-0.7, 1.2)  # of the predicted departure
_LOWEST_SHARE = 0.2  # of the reference, which the cushion must not eat up


def predict(situation: Situation) -> Prediction:
    """TEC = reference x (1 + regression + networks + the archive's own correction) [TECU], leads x locations."""
    history, series, age = situation.history, situation.departures, situation.age
    locations = np.arange(len(history.lat))
    cases = predictors.Cases(np.array([len(series.level) - 1 - age]), np.zeros_like(locations), locations, age)
    factors, reference = predictors.factors(series, cases, situation.geography, history.indices, situation.kp)

    design = predictors.design(factors)
    shipped = weights.shipped_forecast(situation.coefficients, factors, design, age)
    learnt, shares = weights.corrections(history, age, situation.coefficients)
    own = (learnt.transpose(1, 0, 2) @ design.swapaxes(0, 1) * shares.T).sum(1)
    departure = np.clip(shipped + own, *_PREDICTED_RANGE)
    tec = np.maximum(reference.T * (1 + departure) - CUSHION, _LOWEST_SHARE * (reference.T - CUSHION))
    # An hour of the day that was not observed in the last weeks has no reference.
    return Prediction(arrays.filled(tec, situation.median), _notes(situation), used_kp=True)


def _notes(situation: Situation) -> list[str]:
    if not situation.kp.has_kp[0] and not len(situation.history.indices.assumed_kp):
        return ["No Kp is known for the last days, so the forecast cannot foresee a storm."]
    km = geomagnetic.relaxed(situation.kp.square[0], geomagnetic.RELAXATION_HOURS)[-LEADS:].max()
    return beyond_experience(km, situation.coefficients.table("adaptive")["well_known_km"][0])


MODEL = Model(
    "adaptive", "learns its weights from past data", predict, takes_kp=True, follows_departures=True, is_fitted=True
)

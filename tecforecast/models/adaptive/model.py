"""The adaptive forecast."""

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.history import LEADS
from tecforecast.core.scales import TEC_OFFSET
from tecforecast.models import geomagnetic
from tecforecast.models.adaptive import predictors, weights
from tecforecast.models.model_input import Model, ModelInput, Prediction, beyond_experience

_PREDICTED_RANGE = (-0.7, 1.2)  # of the predicted departure
_LOWEST_SHARE = 0.2  # of the reference, which the cushion must not eat up


def predict(model_input: ModelInput) -> Prediction:
    """TEC = reference x (1 + regression + networks + the archive's own correction) [TECU], leads x locations."""
    history, series, age = model_input.history, model_input.departures, model_input.age
    locations = np.arange(len(history.lat))
    cases = predictors.Cases(np.array([len(series.level) - 1 - age]), np.zeros_like(locations), locations, age)
    factors, reference = predictors.factors(series, cases, model_input.geography, history.indices, model_input.kp)

    design = predictors.design(factors)
    shipped = weights.shipped_forecast(model_input.coefficients, factors, design, age)
    learnt, shares = weights.corrections(history, age, model_input.coefficients)
    own = (learnt.transpose(1, 0, 2) @ design.swapaxes(0, 1) * shares.T).sum(1)
    departure = np.clip(shipped + own, *_PREDICTED_RANGE)
    tec = np.maximum(reference.T * (1 + departure) - TEC_OFFSET, _LOWEST_SHARE * (reference.T - TEC_OFFSET))
    # An hour of the day that was not observed in the last weeks has no reference.
    return Prediction(arrays.filled(tec, model_input.median), _notes(model_input), used_kp=True)


def _notes(model_input: ModelInput) -> list[str]:
    if not model_input.kp.has_kp[0] and not len(model_input.history.indices.assumed_kp):
        return ["No Kp is known for the last days, so the forecast cannot foresee a storm."]
    km = geomagnetic.relaxed(model_input.kp.square[0], geomagnetic.RELAXATION_HOURS)[-LEADS:].max()
    return beyond_experience(km, model_input.coefficients.table("adaptive")["well_known_km"][0])


MODEL = Model(
    "adaptive", "learns its weights from past data", predict, takes_kp=True, follows_departures=True, is_fitted=True
)

"""The two forecasts that any other must beat."""

from tecforecast import arrays
from tecforecast.models.situation import Prediction, Situation

_LOOK_BACK = 7  # [days]


def persistence(situation: Situation) -> Prediction:
    """The value 24 hours before the target; where that is missing or late, the latest one at that hour."""
    tec = situation.history.tec
    days = arrays.window(tec, len(tec) - _LOOK_BACK * 24, _LOOK_BACK * 24).reshape(_LOOK_BACK, 24, -1)
    return Prediction(arrays.filled(arrays.carried_forward(days)[-1], situation.normal))


def median(situation: Situation) -> Prediction:
    """The paper's extrapolated monthly median."""
    return Prediction(situation.median)

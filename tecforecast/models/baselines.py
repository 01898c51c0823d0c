"""The baselines that any other model must beat: persistence and the median."""

from tecforecast.core import arrays
from tecforecast.models.model_input import Model, ModelInput, Prediction

_LOOK_BACK_DAYS = 7  # as many as a forecast needs


def _persistence(model_input: ModelInput) -> Prediction:
    """The value 24 hours before the target; where that is missing or late, the latest one at that hour."""
    tec = model_input.history.tec
    hours = _LOOK_BACK_DAYS * 24
    days = arrays.window(tec, len(tec) - hours, hours).reshape(_LOOK_BACK_DAYS, 24, -1)
    latest_day = arrays.carried_forward(days)[-1]
    return Prediction(arrays.filled(latest_day, model_input.w_reference))


def _median(model_input: ModelInput) -> Prediction:
    """The paper's extrapolated monthly median."""
    return Prediction(model_input.median)


MEDIAN = Model(
    "median", "is the undisturbed day", _median, shows_disturbances=False, is_baseline=True, shortest_horizon=24
)
PERSISTENCE = Model("persistence", "repeats yesterday", _persistence, has_interval=False, is_baseline=True)

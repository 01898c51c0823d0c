"""Skill against persistence in the week before an issue, from what was known by then."""

from contextlib import suppress

import numpy as np

from tecforecast.archive.holdings import Holdings
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.history import LEADS
from tecforecast.core.times import Hour
from tecforecast.models.runner import MODELS, REFERENCE
from tecforecast.verification import record_scores, scores
from tecforecast.verification.hindcast import Hindcast, run_hindcast

_DAYS_SCORED = 7
_FEWEST_ISSUES = 2
_EVERY = 30  # [h] steps through the times of day with few issues, as this is on the first screen's path


def recent_skill(holdings: Holdings, issue: Hour, model: str) -> tuple[float | None, str]:
    """A model's skill on the map, from the record if there is one, and else from a hindcast.

    Returns the skill, or None, and a phrase that says what it rests on or why there is none.
    """
    if holdings.simulated:
        return None, "simulated data is no evidence"
    first = issue - _DAYS_SCORED * 24
    last = issue - LEADS

    with suppress(NotEnoughData):
        result = record_scores.recorded(holdings, None, range(first, last + 1, 3))
        skill = _skill_known_at(issue, result, model)
        if skill is not None:
            return skill, f"as issued, last {_DAYS_SCORED} days"

    with suppress(NotEnoughData):
        issues = range(last, first - 1, -_EVERY)[::-1]
        models = [model] if model == REFERENCE else [model, REFERENCE]
        result = run_hindcast(holdings, None, issues, models)
        skill = _skill_known_at(issue, result, model)
        if skill is not None:
            if result.provenance.in_sample and MODELS[model].is_fitted:
                return skill, "on fitted data"
            return skill, f"hindcast of {_DAYS_SCORED} days"

    return None, "too few past days to score"


def _skill_known_at(issue: Hour, result: Hindcast, model: str) -> float | None:
    """The skill over the target hours up to `issue`; None if too few issues can be scored."""
    pairs = result.pairs() & (result.hours <= issue)[..., None]
    if model not in result.forecasts or pairs.any((1, 2)).sum() < _FEWEST_ISSUES:
        return None

    def squared_error(name: str) -> Array:
        return ((result.forecasts[name]["tec"] - result.observed)[pairs] ** 2).sum()

    skill = float(scores.skill(squared_error(model), squared_error(REFERENCE)))
    return None if np.isnan(skill) else skill

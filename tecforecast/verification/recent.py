"""Skill against persistence in the week before an issue, from what was known by then."""

from contextlib import suppress

import numpy as np

from tecforecast.archive.holdings import Holdings
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.history import LEADS
from tecforecast.core.times import Hour
from tecforecast.models.interface import MODELS, REFERENCE
from tecforecast.verification import record_scores, scores
from tecforecast.verification.hindcast import Hindcast, hindcast

_DAYS_SCORED = 7
_FEWEST_ISSUES = 2
_EVERY = 30  # [h] steps through the times of day with few issues, as this is on the first screen's path


def _skill(result: Hindcast, model: str, issue: Hour) -> float | None:
    pairs = result.pairs() & (result.hours <= issue)[..., None]
    if model not in result.forecasts or pairs.any((1, 2)).sum() < _FEWEST_ISSUES:
        return None
    own, reference = (
        ((result.forecasts[name]["tec"] - result.observed)[pairs] ** 2).sum() for name in (model, REFERENCE)
    )
    skill = float(scores.skill(own, reference))
    return None if np.isnan(skill) else skill


def recent_skill(holdings: Holdings, issue: Hour, model: str) -> tuple[float | None, str]:
    """The skill, and what it rests on: the record if there is one, else a hindcast."""
    if holdings.simulated:
        return None, "simulated data is no evidence"
    first, last = issue - _DAYS_SCORED * 24, issue - LEADS
    with suppress(NotEnoughData):
        if (
            skill := _skill(record_scores.recorded(holdings, None, range(first, last + 1, 3)), model, issue)
        ) is not None:
            return skill, f"as issued, last {_DAYS_SCORED} days"
    with suppress(NotEnoughData):
        result = hindcast(
            holdings, None, range(last, first - 1, -_EVERY)[::-1], list(dict.fromkeys((model, REFERENCE)))
        )
        if (skill := _skill(result, model, issue)) is not None:
            in_sample = result.provenance.in_sample and MODELS[model].is_fitted
            return skill, "on fitted data" if in_sample else f"hindcast of {_DAYS_SCORED} days"
    return None, "too few past days to score"

"""The probability that each level is reached within 24 hours: a logistic regression on a few summaries."""

import numpy as np
from scipy.special import expit, ndtr

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.models import kp_outlook
from tecforecast.models.alarm import scale
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.coefficients import Coefficients

# These name the rows of data/alarm.csv. `summarise` and `predictors` define them.
SIZES = ("now", "last_day", "forecast", "forecast_soon", "reach", "far_reach", "error")  # each in spreads
SUMMARIES = (*SIZES, "recency", "share", "spread", "kp_expected", "kp_in_summer", "kp_issued", "kp_lately", "kp_usual")
PREDICTORS = ("constant", *SUMMARIES, "now_if_recent", "beyond_if_recent")
_RECENCY_HOURS = 3.0  # over which the newest value stops saying much about the next
_STORMY_SIZE = 4.0  # [spreads] about a storm's
_NOTABLE_KP = 3.5  # an issued Kp up to here is an ordinary day's


def summarise(evidence: Evidence) -> Array:
    """Reduce the evidence to the numbers that the probabilities rest on, in the order of SUMMARIES."""
    age = int(np.nanmedian(evidence.ages))
    past = scale.regional_size(evidence.past)
    size = np.abs(evidence.ahead)
    error = evidence.error
    storm_chance = ndtr((size - _STORMY_SIZE) / error) + ndtr((-size - _STORMY_SIZE) / error)  # of either sign
    storm_share = arrays.filled(storm_chance).mean(1).max()  # of the region, at the worst lead
    highest_kp = evidence.kp_expected.max()
    summary = {
        "now": scale.regional_size(evidence.latest),
        "last_day": past[: len(past) - age][-24:].max(),
        "forecast": scale.regional_size(size).max(),
        "forecast_soon": scale.regional_size(size[:3]).mean(),
        "reach": scale.regional_size(size + error).max(),
        "far_reach": scale.regional_size(size + 2 * error).max(),
        "error": scale.regional_size(error).mean(),
        "recency": np.exp(-age / _RECENCY_HOURS),
        "share": 5 * np.sqrt(storm_share),
        "spread": np.log(evidence.climatology.spread.mean() / scale.TYPICAL_SPREAD),
        "kp_expected": highest_kp,
        "kp_in_summer": evidence.summer * (highest_kp - kp_outlook.USUAL_KP),
        "kp_issued": max(arrays.filled(evidence.kp_issued).max() - _NOTABLE_KP, 0),
        "kp_lately": _recent_rms_kp(evidence.kp_past),
        "kp_usual": arrays.filled(arrays.mean(evidence.kp_past), kp_outlook.USUAL_KP),
    }
    return np.array([summary[name] for name in SUMMARIES])


def _recent_rms_kp(kp_past: Array) -> float:
    """The root mean square of the last 12 known hours of Kp within two days, or else the usual Kp."""
    last_two_days = kp_past[-48:]
    newest = last_two_days[~np.isnan(last_two_days)][-12:]
    if not len(newest):
        return kp_outlook.USUAL_KP
    return np.sqrt(np.mean(newest**2))


def predictors(summary: Array, thresholds: Array) -> Array:
    """Compute the logistic regression's predictors, in which each size is measured against each level's threshold.

    summary: ... x SUMMARIES.
    thresholds: [spreads] at which levels 1, 2 and 3 begin.
    Returns ... x levels x PREDICTORS.
    """
    columns = {name: summary[..., index, None] for index, name in enumerate(SUMMARIES)}
    for name in SIZES:
        columns[name] = np.log((columns[name] + 1) / (thresholds + 1))
    for name in ("kp_expected", "kp_lately", "kp_usual"):
        columns[name] = columns[name] - kp_outlook.USUAL_KP
    columns["constant"] = np.ones(1)
    columns["now_if_recent"] = columns["recency"] * columns["now"]
    # A level that is nearly reached now is all but sure to be there in an hour.
    columns["beyond_if_recent"] = 5 * columns["recency"] * np.clip(columns["now"] + 0.1, 0, 0.3)
    return np.stack(np.broadcast_arrays(*(columns[name] for name in PREDICTORS)), axis=-1)


def thresholds(coefficients: Coefficients) -> Array:
    """Read the sizes [spreads] at which levels 1, 2 and 3 begin."""
    return coefficients.table("alarm")["threshold"]


def chances(summary: Array, scope: str, coefficients: Coefficients) -> Array:
    """Compute the probability that each level, or a higher one, is reached within 24 hours.

    summary: ... x SUMMARIES.
    scope: "region" or "place"; each has its own weights.
    Returns ... x levels 1 to 3. No level is more likely than the one below it.
    """
    table = coefficients.table("alarm")
    weights = np.transpose([table[f"{scope}:{name}"] for name in PREDICTORS])
    log_odds = (predictors(summary, thresholds(coefficients)) * weights).sum(-1)
    return np.minimum.accumulate(expit(log_odds), axis=-1)

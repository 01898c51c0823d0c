"""The probability that each level is reached within 24 hours: a logistic regression on a few summaries."""

import numpy as np
from scipy.special import expit, ndtr

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.models import kp_outlook
from tecforecast.models.alarm import scale
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.coefficients import Coefficients

SIZES = ("now", "last_day", "forecast", "forecast_soon", "reach", "far_reach", "error")  # each in spreads
SUMMARIES = (*SIZES, "recency", "share", "spread", "kp_expected", "kp_in_summer", "kp_issued", "kp_lately", "kp_usual")
PREDICTORS = ("constant", *SUMMARIES, "now_if_recent", "beyond_if_recent")
_RECENCY_HOURS = 3.0  # over which the newest value stops saying much about the next
_STORMY_SIZE = 4.0  # [spreads] about a storm's
_NOTABLE_KP = 3.5  # an issued Kp up to here is an ordinary day's


def summaries(evidence: Evidence) -> Array:
    """SUMMARIES. "Reach" is the forecast's size with one standard error added, and "far reach" with two.

    "Share" is from the part of the region that the forecast and its error put beyond a storm's size.
    """
    past, size = scale.widespread(evidence.past), np.abs(evidence.ahead)
    age = int(np.nanmedian(evidence.ages))
    last_kp = evidence.kp_past[-48:][~np.isnan(evidence.kp_past[-48:])][-12:]
    beyond = ndtr((size - _STORMY_SIZE) / evidence.error) + ndtr((-size - _STORMY_SIZE) / evidence.error)
    return np.array(
        [
            scale.widespread(evidence.latest),
            past[: len(past) - age][-24:].max(),
            scale.widespread(size).max(),
            scale.widespread(size[:3]).mean(),
            scale.widespread(size + evidence.error).max(),
            scale.widespread(size + 2 * evidence.error).max(),
            scale.widespread(evidence.error).mean(),
            np.exp(-age / _RECENCY_HOURS),
            5 * np.sqrt(arrays.filled(beyond).mean(1).max()),
            np.log(evidence.climatology.spread.mean() / scale.TYPICAL_SPREAD),
            evidence.kp_expected.max(),
            evidence.summer * (evidence.kp_expected.max() - kp_outlook.USUAL_KP),
            max(arrays.filled(evidence.kp_issued).max() - _NOTABLE_KP, 0),
            np.sqrt(np.mean(last_kp**2)) if len(last_kp) else kp_outlook.USUAL_KP,
            arrays.filled(arrays.mean(evidence.kp_past), kp_outlook.USUAL_KP),
        ]
    )


def predictors(summary: Array, thresholds: Array) -> Array:
    """... x levels x PREDICTORS, from ... x SUMMARIES and the size [spreads] at which each level begins."""
    named = dict(zip(SUMMARIES, np.moveaxis(summary[..., None], -2, 0), strict=True))
    named |= {name: np.log((named[name] + 1) / (thresholds + 1)) for name in SIZES}
    named |= {name: named[name] - kp_outlook.USUAL_KP for name in ("kp_expected", "kp_lately", "kp_usual")}
    named |= {
        "constant": np.ones(1),
        "now_if_recent": named["recency"] * named["now"],
        # A level that is nearly reached now is all but sure to be there in an hour.
        "beyond_if_recent": 5 * named["recency"] * np.clip(named["now"] + 0.1, 0, 0.3),
    }
    return np.stack(np.broadcast_arrays(*(named[name] for name in PREDICTORS)), axis=-1)


def thresholds(coefficients: Coefficients) -> Array:
    """The sizes [spreads] at which levels 1, 2 and 3 begin."""
    return coefficients.table("alarm")["threshold"]


def chances(summary: Array, scope: str, coefficients: Coefficients) -> Array:
    """... x levels 1 to 3, each or more. `scope` is "region" or "place"."""
    table = coefficients.table("alarm")
    weights = np.transpose([table[f"{scope}:{name}"] for name in PREDICTORS])
    each = expit((predictors(summary, thresholds(coefficients)) * weights).sum(-1))
    return np.minimum.accumulate(each, axis=-1)

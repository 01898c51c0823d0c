"""Kp around an issue time: observed up to it, and after it a calibrated expectation.

Issued forecasts overstate their own swings, so each is blended by regression with the latest Kp,
its recent means, and Kp one solar rotation earlier.
"""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, Indices
from tecforecast.core.readings import Kind, Rows
from tecforecast.core.times import DAY, HOUR, sort_key
from tecforecast.models import geomagnetic
from tecforecast.models.coefficients import Coefficients, between_knots

PAST_HOURS = 240  # [h] of each path, enough to spin up Km before data that is three days late
EXPECTED = LEADS + 12  # [h] at the end of a path, where Kp may not be known yet; older gaps get USUAL_KP
USUAL_KP = 2.0  # about the long-term mean
PREDICTORS = ("constant", "latest", "day_mean", "rotation_mean", "rotation_ago", "issued")
BASES = ("none", "ap", "kp")  # the issued forecast at hand, worst first
_ROTATION = 27 * 24  # [h] of the Sun, seen from the Earth
_FORECAST_LIFE = 4 * DAY  # [s] SWPC's forecasts reach three days
_OLDEST_USEFUL = 72  # [h] four times the T of Km


@dataclass(frozen=True)
class Inputs:
    observed: Array  # issues x path: Kph where it was known at the issue
    predictors: Array  # issues x path x PREDICTORS
    ahead: Array  # issues x path [h] since the last known Kp
    basis: Array  # issues x path: index into BASES


@dataclass(frozen=True)
class KpPaths:
    """issues x path. Column PAST_HOURS - 1 is the issue hour, and the last LEADS columns follow it."""

    mean: Array
    square: Array  # the expectation of Kp², which drives Km
    has_kp: Array  # by issue: whether any Kp of the last three days was known
    issued: Array  # issues x leads: the forecast as issued, from Kp or else from daily Ap; NaN without one
    three_hourly: Array  # issues x leads: whether it is from Kp


def _latest_issued(rows: Rows, seconds: Array, issue_hours: Array) -> Array:
    """For each target time, the value of the last forecast issued by the issue hour."""
    rows = rows[int(rows.issued.searchsorted(issue_hours.min() * HOUR - _FORECAST_LIFE)) :]
    if not len(rows):
        return np.full(seconds.shape, np.nan)
    rows = rows[np.lexsort((rows.issued, rows.time))]
    at = sort_key(rows.time, rows.issued).searchsorted(sort_key(seconds, issue_hours * HOUR), "right") - 1
    valid = (at >= 0) & (rows.time[at] == seconds) & (rows.issued[at] >= issue_hours * HOUR - _FORECAST_LIFE)
    return np.where(valid, rows.value[at], np.nan)


def inputs(indices: Indices, issues: Array) -> Inputs:
    """The predictors for the last EXPECTED hours of the path around each of `issues` [h]."""
    issue = issues[:, None]
    first = int(issues.min()) - _ROTATION - PAST_HOURS - 24
    kp = geomagnetic.hourly_kp(indices, np.arange(first, issues.max() + LEADS + 1))
    path = issue + np.arange(1 - PAST_HOURS, LEADS + 1)
    observed = np.where(path <= issue // 3 * 3, kp[path - first], np.nan)
    last = arrays.last_present(kp)[issue // 3 * 3 - first]
    sums, counts = np.cumsum(arrays.filled(kp)), np.cumsum(~np.isnan(kp))

    def mean(end: Array, length: int) -> Array:
        end, start = np.maximum(end, 0), np.maximum(end - length, 0)
        return arrays.ratio(sums[end] - sums[start], counts[end] - counts[start], USUAL_KP)

    hours = path[:, -EXPECTED:]
    from_kp = _latest_issued(indices[Kind.KP_FORECAST], geomagnetic.slot_of(hours), issue)
    issued = from_kp
    if np.isnan(from_kp).any():
        ap = (_latest_issued(indices[Kind.AP_FORECAST], day, issue) for day in geomagnetic.days_around(hours))
        issued = arrays.filled(from_kp, geomagnetic.kp_from_ap(geomagnetic.between_noons(hours, *ap)))
    columns = (
        1.0,
        mean(last, 1),
        mean(last, 24),
        mean(issue // 3 * 3 - first, _ROTATION),
        mean(hours - first - _ROTATION + 12, 24),
        arrays.filled(issued),
    )
    basis = (~np.isnan(issued)).astype(int) + ~np.isnan(from_kp)
    return Inputs(observed, np.stack(np.broadcast_arrays(*columns), axis=-1), hours - first - last, basis)


def paths(indices: Indices, issues: Array) -> KpPaths:
    """Kp [0 to 9] from PAST_HOURS before each of `issues` [h] to its last lead."""
    known = inputs(indices, issues)
    table = Coefficients().table("kp_outlook")  # fitted outside every scored period, so never held out
    weights = np.array([[table[f"{basis}:{name}"] for name in (*PREDICTORS, "variance")] for basis in BASES])
    by_hour = np.einsum("hk,bpk->bhp", between_knots(table["hours_ahead"], np.arange(PAST_HOURS)), weights)
    chosen = by_hour[known.basis, np.clip(known.ahead, 0, PAST_HOURS - 1)]
    expected, variance = np.full(known.observed.shape, USUAL_KP), np.ones(known.observed.shape)
    expected[:, -EXPECTED:] = np.clip((chosen[..., :-1] * known.predictors).sum(-1), 0, 9)
    variance[:, -EXPECTED:] = chosen[..., -1]

    slots = geomagnetic.slot_of(issues[:, None] + np.arange(1 - PAST_HOURS, LEADS + 1))
    certain = arrays.filled(known.observed, geomagnetic.value_at(indices.assumed_kp, slots))
    return KpPaths(
        mean=arrays.filled(certain, expected),
        square=arrays.filled(certain**2, expected**2 + variance),
        has_kp=(~np.isnan(known.observed[:, PAST_HOURS - _OLDEST_USEFUL :])).sum(1) > 0,
        issued=np.where(known.basis > 0, known.predictors[..., -1], np.nan)[:, -LEADS:],
        three_hourly=known.basis[:, -LEADS:] == BASES.index("kp"),
    )

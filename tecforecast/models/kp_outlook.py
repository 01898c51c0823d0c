"""Kp around an issue time: observed up to it, and after it a calibrated expectation.

Issued forecasts overstate their own swings, so each is blended by regression with the latest Kp, its recent means,
and Kp one solar rotation earlier. A path is the run of hours from PAST_HOURS before an issue to its last lead.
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
    """The inputs of the regression for Kp. All but `observed` cover only a path's last EXPECTED hours."""

    observed: Array  # issues x hours: Kph where it was known at the issue
    predictors: Array  # issues x hours x PREDICTORS
    ahead: Array  # issues x hours [h] since the last known Kp
    basis: Array  # issues x hours: index into BASES


@dataclass(frozen=True)
class KpPaths:
    """Observed and expected Kp along each issue's path, issues x hours.

    Column PAST_HOURS - 1 is the issue hour, and the last LEADS columns follow it.
    """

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
    is_for_target = (at >= 0) & (rows.time[at] == seconds)
    is_recent = rows.issued[at] >= issue_hours * HOUR - _FORECAST_LIFE
    return np.where(is_for_target & is_recent, rows.value[at], np.nan)


def _issued_kp(indices: Indices, hours: Array, issue: Array) -> tuple[Array, Array]:
    """The issued forecast of Kp at `hours`, issues x hours, and for each value its index into BASES."""
    from_kp = _latest_issued(indices[Kind.KP_FORECAST], geomagnetic.slot_of(hours), issue)
    issued = from_kp
    if np.isnan(from_kp).any():
        day, other_day = geomagnetic.days_around(hours)
        ap = _latest_issued(indices[Kind.AP_FORECAST], day, issue)
        other_ap = _latest_issued(indices[Kind.AP_FORECAST], other_day, issue)
        issued = arrays.filled(from_kp, geomagnetic.kp_from_ap(geomagnetic.hourly_ap(hours, ap, other_ap)))
    basis = np.full(hours.shape, BASES.index("none"))
    basis[~np.isnan(issued)] = BASES.index("ap")
    basis[~np.isnan(from_kp)] = BASES.index("kp")
    return issued, basis


def inputs(indices: Indices, issues: Array) -> Inputs:
    """Collect the observed Kp and the regression's predictors for each of `issues` [h since 1970]."""
    issue = issues[:, None]
    slot_end = issue // 3 * 3  # of the last Kp slot that is complete at the issue
    first = int(issues.min()) - _ROTATION - PAST_HOURS - 24  # the hour of kp[0]
    kp = geomagnetic.hourly_kp(indices, np.arange(first, issues.max() + LEADS + 1))
    path = _path_hours(issues)
    observed = np.where(path <= slot_end, kp[path - first], np.nan)
    newest_row = arrays.last_present(kp)[slot_end - first]
    sums = np.cumsum(arrays.filled(kp))
    counts = np.cumsum(~np.isnan(kp))

    def mean_kp(last_row: Array, length: int) -> Array:
        start = np.maximum(last_row - length, 0)
        end = np.maximum(last_row, 0)
        return arrays.ratio(sums[end] - sums[start], counts[end] - counts[start], USUAL_KP)

    hours = path[:, -EXPECTED:]
    issued, basis = _issued_kp(indices, hours, issue)
    columns = {
        "constant": np.ones(1),
        "latest": mean_kp(newest_row, 1),
        "day_mean": mean_kp(newest_row, 24),
        "rotation_mean": mean_kp(slot_end - first, _ROTATION),
        "rotation_ago": mean_kp(hours - first - _ROTATION + 12, 24),
        "issued": arrays.filled(issued),
    }
    predictors = np.stack([np.broadcast_to(columns[name], hours.shape) for name in PREDICTORS], axis=-1)
    return Inputs(observed, predictors, ahead=hours - first - newest_row, basis=basis)


def paths(indices: Indices, issues: Array) -> KpPaths:
    """Kp [0 to 9] along the path of each of `issues` [h since 1970]: observed or assumed, and else expected."""
    known = inputs(indices, issues)
    expected, variance = _regress(known)
    assumed = geomagnetic.value_at(indices.assumed_kp, geomagnetic.slot_of(_path_hours(issues)))
    certain = arrays.filled(known.observed, assumed)
    issued = np.where(known.basis == BASES.index("none"), np.nan, known.predictors[..., PREDICTORS.index("issued")])
    return KpPaths(
        mean=arrays.filled(certain, expected),
        square=arrays.filled(certain**2, expected**2 + variance),
        has_kp=(~np.isnan(known.observed[:, PAST_HOURS - _OLDEST_USEFUL :])).sum(1) > 0,
        issued=issued[:, -LEADS:],
        three_hourly=known.basis[:, -LEADS:] == BASES.index("kp"),
    )


def _path_hours(issues: Array) -> Array:
    return issues[:, None] + np.arange(1 - PAST_HOURS, LEADS + 1)


def _regress(known: Inputs) -> tuple[Array, Array]:
    """The expected Kp and the variance about it, each issues x hours of the path."""
    table = Coefficients().table("kp_outlook")  # fitted outside every scored period, so never held out
    at_knots = np.array([[table[f"{basis}:{name}"] for name in (*PREDICTORS, "variance")] for basis in BASES])
    interpolation = between_knots(table["hours_ahead"], np.arange(PAST_HOURS))
    by_hour = np.einsum("hk,bpk->bhp", interpolation, at_knots)  # bases x hours ahead x (weights, variance)
    chosen = by_hour[known.basis, np.clip(known.ahead, 0, PAST_HOURS - 1)]

    expected = np.full(known.observed.shape, USUAL_KP)
    expected[:, -EXPECTED:] = np.clip((chosen[..., :-1] * known.predictors).sum(-1), 0, 9)
    variance = np.ones(known.observed.shape)
    variance[:, -EXPECTED:] = chosen[..., -1]
    return expected, variance

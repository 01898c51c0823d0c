"""What its past says of each station, against its neighbours: a constant bias, or that it cannot be used."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.mapping.weighting import FEWEST, NOISE, SIGMAS_IN_MEDIAN, Weights

BIAS_HOURS = 14 * 24
_JUDGED_HOURS = 72  # so a mended receiver is back within three days
_FEWEST_HOURS = 12  # of values to judge a station by
_WILD_TIMES, _WILD_TECU = 4.0, 4.0  # its scatter must pass the others' so many times, and this
_OFF_SCALE = 1.4  # a station is off scale if both its level and its swings are off by this factor
_STUCK = 0.25  # of its neighbours' swings
_CLEAR_SWINGS = 2.0  # [TECU] smaller ones, as in the polar night, cannot tell a wrong scale from a bias
_ROUNDS = 5  # of estimating how large biases are in this network
_ODD_SIGMAS = 3.0  # a bias beyond this is not one of the usual ones, and is not shrunk to their size
_LEAST_VARIANCE = 0.1  # [TECU²] of the usual biases
_SOFTENING = 5.0  # [TECU] so that one very low hour does not outweigh the rest


class Fault(IntEnum):
    NONE = 0
    WILD = 1
    TOO_LOW = 2
    TOO_HIGH = 3


@dataclass(frozen=True)
class Past:
    """Hours x stations [TECU], of the hours that had a map."""

    measured: Array  # NaN in gaps
    mapped: Array  # the map at the stations
    model: Array  # NTCM-G, scaled to the hour
    stray: Array  # whether that one value was left out

    def __getitem__(self, hours: slice | Array) -> "Past":
        return Past(*(values[hours] for values in vars(self).values()))


def faults(past: Past, between: Array) -> Array:
    """By station. While any is suspect the worst is taken out, guilty or not: it makes its neighbours look wrong."""
    past, found = past[-_JUDGED_HOURS:], np.zeros(len(between), int)
    judged = (~np.isnan(past.measured)).sum(0) >= _FEWEST_HOURS
    if judged.sum() <= FEWEST:
        return found
    usual = past.mapped + arrays.filled(arrays.median(past.measured - past.mapped))
    cleaned = np.where(np.isnan(past.measured) | past.stray, usual, past.measured)
    level = np.maximum(past.model.mean(0) / past.model[:, judged].mean(), 1)  # where TEC is high, so is its structure
    weights = Weights.of(between, NOISE, past.model.mean(0), judged)
    theirs, scatter = _against_neighbours(past, cleaned, weights)
    while weights.used.sum() > FEWEST:
        worst = int(np.where(weights.used, scatter[0] / weights.leave_one_out_std, -1).argmax())
        rest = weights.without(worst)
        theirs_after, scatter_after = _against_neighbours(past, cleaned, rest)
        overall = weights.leave_one_out_std * level * np.median((scatter_after[0] / rest.leave_one_out_std)[rest.used])
        hourly = level * np.median(scatter_after[1, rest.used])
        wild = (scatter > np.maximum(_WILD_TIMES * np.array([overall, hourly]), _WILD_TECU)).any(0)
        suspected = _kinds(past.measured, theirs, wild) * weights.used
        if not suspected.any():
            break
        found[worst], weights, theirs, scatter = suspected[worst], rest, theirs_after, scatter_after
    return found


def _against_neighbours(past: Past, cleaned: Array, weights: Weights) -> tuple[Array, Array]:
    """What they give at each station; and its scatter about that [TECU], overall and from one map to the next."""
    theirs = cleaned - weights.misfit(cleaned - past.model)
    misfit = past.measured - theirs
    sizes = np.abs(misfit - arrays.median(misfit)), np.abs(np.diff(misfit, axis=0)) / np.sqrt(2)
    return theirs, SIGMAS_IN_MEDIAN * weights.used * arrays.filled(np.array([arrays.median(size) for size in sizes]))


def _kinds(own: Array, theirs: Array, wild: Array) -> Array:
    """Each station's Fault, from its TEC and its neighbours' there, hours x stations."""
    theirs = np.where(np.isnan(own), np.nan, theirs)
    level = arrays.ratio(arrays.mean(own), arrays.mean(theirs), 1)
    own, theirs = own - arrays.mean(own), theirs - arrays.mean(theirs)
    variance = arrays.mean(theirs**2)
    swings = arrays.ratio(arrays.mean(own * theirs), variance * (variance > _CLEAR_SWINGS**2), 1)
    follows = swings**2 * variance > arrays.mean(own**2) / 2  # on whatever scale
    low, high = np.maximum(level, swings) < 1 / _OFF_SCALE, np.minimum(level, swings) > _OFF_SCALE
    stuck = (swings < _STUCK) & (arrays.mean(own**2) < _STUCK**2 * variance)
    erratic = stuck | (wild & ~(follows & (low | high)))
    return np.select([erratic, low, high], [Fault.WILD, Fault.TOO_LOW, Fault.TOO_HIGH])


def biases(past: Past, between: Array, sound: Array) -> Array:
    """[TECU] by station. Of what the model usually leaves, the part that the neighbours share is the ionosphere's."""
    past = past[-BIAS_HOURS:]
    hours = (~np.isnan(past.measured)).sum(0)
    used = sound & (hours > 0)
    if used.sum() <= FEWEST:
        return np.zeros(len(between))
    # Night counts most: the ionosphere's own structure shrinks with TEC, and a bias does not.
    by_hour = (past.model[:, used].mean(1) + _SOFTENING) ** -2
    by_hour /= by_hour.sum()
    apart = past.measured - past.mapped
    middle = arrays.filled(arrays.median(apart))
    width = 3 * arrays.filled(arrays.median(np.abs(apart - middle)))
    clipped = np.clip(apart, middle - width, middle + width)
    own = arrays.ratio(by_hour @ arrays.filled(clipped), by_hour @ ~np.isnan(apart), 0)
    usual, model = own + by_hour @ (past.mapped - past.model), by_hour @ past.model
    unsure = (width**2 / 4 + 1) / np.clip(hours / 3, 1, None)  # about every third hour tells something new
    return _own_part(usual, unsure, between, model, used)


def _own_part(usual: Array, unsure: Array, between: Array, model: Array, used: Array) -> Array:
    """Empirical Bayes: how large the biases and the shared part are is itself estimated, by MacKay's iteration.

    `unsure` [TECU²] is the variance of each `usual` from its few hours.
    """
    shared = typical = max(float(usual[used].var()) / 2, _LEAST_VARIANCE)  # [TECU²]
    own = np.zeros(len(usual))  # the variance of a receiver that is much further off than the rest
    for _ in range(_ROUNDS):
        each = np.where(own > 0, own, typical)
        inverse = Weights.of(between, (each + unsure) / shared, model, used).inverse / shared
        pull, certainty = inverse @ usual, np.where(used, inverse.diagonal(), np.inf)
        surprise = np.where(own > 0, 0, pull**2 / certainty)
        if surprise.max() > _ODD_SIGMAS**2:
            own[surprise.argmax()] = (pull / certainty)[surprise.argmax()] ** 2
        ordinary = used & (own == 0)
        shared *= (shared * pull @ between @ pull + 1) / (shared * (inverse * between).sum() + 1)
        typical = max(typical * (pull**2)[ordinary].sum() / certainty[ordinary].sum(), _LEAST_VARIANCE)
    return each * pull

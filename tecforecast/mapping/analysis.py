"""Hour after hour: NTCM-G scaled to the stations, plus what it leaves, weighted by distance."""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays, grid
from tecforecast.core.arrays import Array
from tecforecast.core.readings import MAX_TEC
from tecforecast.core.times import HOUR
from tecforecast.mapping import ntcm, review, weighting
from tecforecast.mapping.review import Past
from tecforecast.mapping.weighting import FEWEST, NOISE, SIGMAS_IN_MEDIAN, Weights

_REVIEW_EVERY = 6  # [h]
_EASING = 0.3  # of the way to a new estimate of its bias that a station moves in an hour
_MEMORY = 0.85  # of an hour's residuals that stand in the next, so that a station fades when it leaves
_FADE_IN, _PROBATION = 4, 12  # [h] of values until a station that is back, and a new one, has its full weight
_BRIDGED = 2  # [h] for which a silent station still covers its nodes
_STRAY_SIGMAS, _STRAY_TECU = 5.0, 4.0  # a value must be off by both to be left out
_LOWEST = 0.3  # [TECU]


@dataclass(frozen=True)
class Analysis:
    """By hour, then by node or by station."""

    maps: Array  # [TECU] NaN at nodes too far from a station
    bias: Array  # [TECU] that was taken off
    misfit: Array  # [TECU] of each value against the map of the other stations
    fault: Array  # a review.Fault
    stray: Array  # whether this one value was left out


class _Map:
    """The map itself, which remembers the last hours. Its places are the stations, then the nodes."""

    def __init__(self, lat: Array, lon: Array) -> None:
        self.lat, self.lon = np.append(lat, grid.NODE_LAT), np.append(lon, grid.NODE_LON)
        self._spread = weighting.covariance(self.lat, self.lon, lat, lon)
        self.between, self._near = self._spread[: len(lat)], weighting.to_nodes(lat, lon) <= 1
        self._residual = np.zeros(len(self.lat))
        self._standing, self._hours, self._silent = np.zeros((3, len(lat)))

    def pass_hour(self, used: Array) -> None:
        self._residual *= _MEMORY
        self._hours += used
        self._silent = np.where(used, 0, self._silent + 1)
        self._standing = np.where(used, np.minimum(self._standing + 1 / _FADE_IN, 1), self._standing * _MEMORY)

    def of(self, tec: Array, model: Array, used: Array) -> Array:
        """By node. Where most stations are new, all count in full: there is no map yet that could jump."""
        standing = np.minimum(self._standing, self._hours / _PROBATION)
        standing = np.clip(standing / np.median(standing[used]), 1e-3, 1)
        own, news = model[: len(tec)], tec - self._residual[: len(tec)]
        weights = Weights.of(self.between, NOISE / standing**3, own, used)
        weighted = weights.inverse @ news
        self._residual += self._spread @ weighted
        mapped = self._residual + model * (weighted @ weights.shape * weights.shape[0] / own[0])
        covering = (self._silent <= _BRIDGED) & (standing >= 0.5)
        return np.where(self._near @ covering, np.clip(mapped[len(tec) :], _LOWEST, MAX_TEC), np.nan)


def _without_strays(weights: Weights, tec: Array) -> Weights:
    """The worst value is judged by the scatter that is left without it."""
    while weights.used.sum() > FEWEST + 1:
        misfit = weights.misfit(tec)
        sizes = np.abs(misfit) / weights.leave_one_out_std
        worst = int(sizes.argmax())
        if abs(misfit[worst]) < _STRAY_TECU:
            break
        rest = weights.without(worst)
        sigma = SIGMAS_IN_MEDIAN * np.median((np.abs(rest.misfit(tec)) / rest.leave_one_out_std)[rest.used])
        if sizes[worst] < _STRAY_SIGMAS * sigma:
            break
        weights = rest
    return weights


def analyse(hours: Array, measured: Array, lat: Array, lon: Array) -> Analysis:
    """`measured` is TEC [TECU] at consecutive `hours`, hours x stations, with NaN in gaps."""
    state, count = _Map(lat, lon), len(lat)
    model = ntcm.at(hours[:, None] * HOUR, state.lat, state.lon)
    maps, has_map = np.full((len(hours), grid.NODES), np.nan), np.zeros(len(hours), bool)
    past = Past(measured, np.zeros_like(measured), np.zeros_like(measured), np.zeros(measured.shape, bool))
    made = Analysis(maps, np.zeros_like(measured), np.nan * measured, np.zeros(measured.shape, int), past.stray)
    fault, bias, aim = np.zeros(count, int), np.zeros(count), np.zeros(count)
    for row, hour in enumerate(hours.tolist()):
        first = max(row - review.BIAS_HOURS, 0)
        if hour % _REVIEW_EVERY == 0 and has_map[first:row].any():
            known = past[first + np.flatnonzero(has_map[first:row])]
            fault = review.faults(known, state.between)
            aim = review.biases(known, state.between, fault == 0)
        bias = bias + _EASING * (aim - bias)
        made.bias[row], made.fault[row] = bias, fault
        present = ~np.isnan(measured[row])
        sound, tec, own = present & (fault == 0), arrays.filled(measured[row]) - bias, model[row, :count]
        if sound.sum() < FEWEST:
            state.pass_hour(np.zeros(count, bool))
            continue
        weights = _without_strays(Weights.of(state.between, NOISE, own, sound), tec)
        used = weights.used
        past.mapped[row], has_map[row] = weights.field(state.between, tec), True
        past.model[row] = own * (own[used] @ tec[used]) / (own[used] @ own[used])
        made.misfit[row, present] = np.where(used, weights.misfit(tec), tec - past.mapped[row])[present]
        made.stray[row] = sound & ~used
        state.pass_hour(used)
        maps[row] = state.of(tec, model[row], used)
    return made

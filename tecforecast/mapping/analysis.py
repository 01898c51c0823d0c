"""Makes the maps hour by hour: NTCM-G scaled to the stations, plus their interpolated residuals.

This is section 2.1 of the paper, with NTCM-G in place of its NTCM2. Each hour uses nothing later.
"""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays, grid
from tecforecast.core.arrays import Array
from tecforecast.core.readings import MAX_TEC
from tecforecast.core.times import HOUR
from tecforecast.mapping import ntcm, review, weighting
from tecforecast.mapping.review import StationFault, StationHistory
from tecforecast.mapping.weighting import FEWEST_STATIONS, NOISE, SIGMAS_IN_MEDIAN, Weights

_REVIEW_EVERY = 6  # [h]
_BIAS_EASING = 0.3  # of the way to a new estimate of its bias that a station moves in an hour
_MEMORY = 0.85  # of an hour's residuals that stand in the next, so that a station fades when it leaves
_FADE_IN = 4  # [h] of values until a station that is back has its full weight
_PROBATION = 12  # [h] the same for a new station
_BRIDGED = 2  # [h] for which a silent station still covers its nodes
_LOWEST_TEC = 0.3  # [TECU]

# A value must be off by both to be left out.
_OUTLIER_SIGMAS = 5.0
_OUTLIER_TECU = 4.0


@dataclass(frozen=True)
class Analysis:
    """The maps, hours x nodes, and how each station was treated, hours x stations."""

    maps: Array  # [TECU] NaN at nodes too far from a station
    bias: Array  # [TECU] that was taken off
    leave_one_out_residual: Array  # [TECU] of each value against the map of the other stations; NaN without either
    fault: Array  # a `StationFault`
    is_outlier: Array  # whether this one value was left out


def analyse(hours: Array, measured: Array, lat: Array, lon: Array) -> Analysis:
    """Map the stations' TEC on the grid, leaving out faulty stations and outliers, and taking off biases.

    hours: consecutive hours since 1970.
    measured: TEC [TECU], hours x stations, with NaN in gaps.
    lat, lon: of the stations [deg].
    """
    station_count = len(lat)
    running_map = _RunningMap(lat, lon)
    station_covariance = running_map.station_covariance
    model = ntcm.vtec_at(hours[:, None] * HOUR, running_map.lat, running_map.lon)
    result = Analysis(
        maps=np.full((len(hours), grid.NODES), np.nan),
        bias=np.zeros_like(measured),
        leave_one_out_residual=np.full_like(measured, np.nan),
        fault=np.zeros(measured.shape, int),
        is_outlier=np.zeros(measured.shape, bool),
    )
    history = StationHistory(
        measured, mapped=np.zeros_like(measured), model=np.zeros_like(measured), is_outlier=result.is_outlier
    )
    has_map = np.zeros(len(hours), bool)
    fault = np.zeros(station_count, int)
    bias = np.zeros(station_count)
    estimated_bias = np.zeros(station_count)

    for row, hour in enumerate(hours.tolist()):
        # Review the stations by the hours before this one.
        first = max(row - review.BIAS_HOURS, 0)
        if hour % _REVIEW_EVERY == 0 and has_map[first:row].any():
            past = history[first + np.flatnonzero(has_map[first:row])]
            fault = review.find_faults(past, station_covariance)
            estimated_bias = review.estimate_biases(past, station_covariance, fault == StationFault.NONE)
        bias = bias + _BIAS_EASING * (estimated_bias - bias)
        result.bias[row] = bias
        result.fault[row] = fault

        # Choose this hour's values.
        is_present = ~np.isnan(measured[row])
        is_sound = is_present & (fault == StationFault.NONE)
        if is_sound.sum() < FEWEST_STATIONS:
            running_map.advance(used=np.zeros(station_count, bool))
            continue
        tec = arrays.filled(measured[row]) - bias
        station_model = model[row, :station_count]
        weights = _drop_outliers(Weights.of(station_covariance, NOISE, station_model, is_sound), tec)
        used = weights.used
        result.is_outlier[row] = is_sound & ~used

        # Note how they compare with each other, for the reviews and the report.
        has_map[row] = True
        history.mapped[row] = weights.interpolate(station_covariance, tec)
        history.model[row] = _scaled_by_least_squares(station_model, tec, used)
        residual = np.where(used, weights.leave_one_out_residual(tec), tec - history.mapped[row])
        result.leave_one_out_residual[row, is_present] = residual[is_present]

        running_map.advance(used)
        result.maps[row] = running_map.assimilate(tec, model[row], used)
    return result


def _scaled_by_least_squares(model: Array, tec: Array, used: Array) -> Array:
    return model * (model[used] @ tec[used]) / (model[used] @ model[used])


def _drop_outliers(weights: Weights, tec: Array) -> Weights:
    """The weights without the stations whose `tec` [TECU] of one hour is far from what the others give.

    They are dropped one by one. The worst value is judged by the scatter that is left without it.
    """
    while weights.used.sum() > FEWEST_STATIONS + 1:
        residual = weights.leave_one_out_residual(tec)
        sizes = np.abs(residual) / weights.leave_one_out_std
        worst = int(sizes.argmax())
        if abs(residual[worst]) < _OUTLIER_TECU:
            break
        rest = weights.without(worst)
        rest_sizes = np.abs(rest.leave_one_out_residual(tec)) / rest.leave_one_out_std
        sigma = SIGMAS_IN_MEDIAN * np.median(rest_sizes[rest.used])
        if sizes[worst] < _OUTLIER_SIGMAS * sigma:
            break
        weights = rest
    return weights


class _RunningMap:
    """A map that carries its residuals from hour to hour, so that it does not jump when a station comes or goes.

    Its places are the stations, followed by the nodes.
    """

    def __init__(self, station_lat: Array, station_lon: Array) -> None:
        station_count = len(station_lat)
        self.lat = np.append(station_lat, grid.NODE_LAT)
        self.lon = np.append(station_lon, grid.NODE_LON)
        self._covariance = weighting.covariance(self.lat, self.lon, station_lat, station_lon)  # places x stations
        self.station_covariance = self._covariance[:station_count]
        self._is_in_reach = weighting.distance_to_nodes(station_lat, station_lon) <= 1  # nodes x stations
        self._residual = np.zeros(len(self.lat))  # [TECU] by place
        self._trust = np.zeros(station_count)  # 0 to 1: it grows while a station is used, and fades while it is not
        self._hours_used = np.zeros(station_count)
        self._hours_silent = np.zeros(station_count)

    def advance(self, used: Array) -> None:
        """Move on to the next hour, in which the stations of the mask `used` have a value."""
        self._residual *= _MEMORY
        self._hours_used += used
        self._hours_silent = np.where(used, 0, self._hours_silent + 1)
        self._trust = np.where(used, np.minimum(self._trust + 1 / _FADE_IN, 1), self._trust * _MEMORY)

    def assimilate(self, tec: Array, model: Array, used: Array) -> Array:
        """Update the map with one hour's values, and return its TEC [TECU] by node; NaN out of the stations' reach.

        tec: [TECU] by station, without biases.
        model: NTCM-G [TECU] by place.
        """
        station_count = len(tec)
        trust = np.minimum(self._trust, self._hours_used / _PROBATION)
        # Where most stations are new, all count in full: there is no map yet that could jump.
        trust = np.clip(trust / np.median(trust[used]), 1e-3, 1)

        station_model = model[:station_count]
        weights = Weights.of(self.station_covariance, NOISE / trust**3, station_model, used)
        innovation = tec - self._residual[:station_count]
        weighted = weights.inverse @ innovation
        self._residual += self._covariance @ weighted
        # The pattern is a multiple of the model, and any station gives the factor between them.
        model_scale = (weighted @ weights.model_pattern) * weights.model_pattern[0] / station_model[0]
        mapped = self._residual + model * model_scale

        is_covering = (self._hours_silent <= _BRIDGED) & (trust >= 0.5)
        is_covered = self._is_in_reach @ is_covering
        return np.where(is_covered, np.clip(mapped[station_count:], _LOWEST_TEC, MAX_TEC), np.nan)

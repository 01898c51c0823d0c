"""The vertical TEC above a receiver every 5 minutes, each value from the rays up to its own time.

The biases are fitted each hour, to the window before it. They turn the rays of the next hour into vertical TEC
at their pierce points, and a surface through those gives the value above the receiver.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from threadpoolctl import ThreadpoolController

from tecforecast.core import arrays, sites
from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import STEPS_A_DAY, TEC_STEP, OrbitDay, PublishedBiases, Samples, Tracks, system_of
from tecforecast.core.readings import MAX_TEC
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Day, Second
from tecforecast.gnss import calibration
from tecforecast.gnss.arcs import Rays, find_rays
from tecforecast.gnss.calibration import SHORTEST_ARC, WINDOW_HOURS, Calibration
from tecforecast.gnss.geometry import Geometry, plasmasphere_overhead, ray_geometry
from tecforecast.gnss.known_biases import BiasesOfDay
from tecforecast.gnss.position import find_position

LOWEST_ELEVATION = 10.0  # [deg]
FIRST_HOURS = 3  # of rays, before any value is given
FEWEST_SATELLITES = 4
_STEPS_AN_HOUR = HOUR // TEC_STEP
_FEWEST_CODE_SAMPLES = 10  # that level an arc which began after the last calibration
_LARGEST_MISPLACEMENT = 80.0  # [km] so that a position in whole degrees will do
_BELOW_HORIZON = -5.0  # [deg]
# Each is a constant [TECU] and a share of the TEC.
_LARGEST_FIT_ERROR = (1.5, 0.15)
_LARGEST_RESIDUAL = (2.0, 0.25)
_SHAPE_WEIGHT = 0.1  # of the calibration's gradients and curvature, where a ray from the zenith has about 1


class Omission(IntEnum):
    """Why a time with observations has no value."""

    NONE = 0
    NO_ORBIT = 1
    BELOW_HORIZON = 2  # the position or the orbits are wrong
    FIRST_HOURS = 3
    FEW_SATELLITES = 4
    POOR_FIT = 5
    WRONG_POSITION = 6


@dataclass(frozen=True)
class ReceiverData:
    """All that a receiver's TEC is computed from."""

    station: Place
    code: str  # under which its bias is published
    samples_of: Callable[[Day], Samples | None]
    orbits_of: Callable[[Day], OrbitDay | None]
    published: PublishedBiases
    equipment_since: Callable[[Day], int | None]  # that of its first sample from that day on


@dataclass(frozen=True)
class DayTec:
    """One day of a receiver, or its last hours."""

    start: Second
    tec: Array  # [TECU] at each TEC_STEP from the start to the end of the day; NaN where there is no value
    uncertainty: Array  # [TECU] the standard error of each value's level
    tracks: Tracks
    arc_count: int
    residuals: list[float]  # [TECU] of the hourly fits
    omitted: Counter[Omission]  # steps
    systems_without_orbits: set[str]
    true_position: tuple[float, float] | None  # [deg] by the codes, if that is far from the station's

    @property
    def day(self) -> Day:
        """The day that it is of."""
        return self.start // DAY

    @property
    def waits_for_orbits(self) -> bool:
        """Whether orbits would give it more values."""
        return self.omitted[Omission.NO_ORBIT] > 0

    @property
    def time(self) -> Array:
        """The time [s] of each value."""
        return self.start + TEC_STEP * np.arange(len(self.tec))


# The matrices are small: more BLAS threads only get in each other's way.
@ThreadpoolController().wrap(limits=1)
def compute_day(data: ReceiverData, day: Day, first_hour: int = 0) -> DayTec:
    """Compute a day's TEC from one of its hours on. The day must have samples.

    A value rests only on the 24 hours before it, so it is the same whichever hour is the first.
    """
    days = (day - 1, day)
    start = day * DAY + first_hour * HOUR
    parts = [samples[samples.time >= start - DAY] for samples in map(data.samples_of, days) if samples]
    samples = Samples.joined(parts)
    rays = find_rays(samples)
    rays = rays[rays.time < (day + 1) * DAY]
    step = (rays.time - days[0] * DAY) // TEC_STEP
    orbits = [data.orbits_of(each) or OrbitDay.empty() for each in days]
    all_positions = np.concatenate([table.position for table in orbits])
    positions = all_positions[step, rays.satellite]
    has_orbit = np.isfinite(np.concatenate([table.age for table in orbits])[step, rays.satellite])
    geometry = ray_geometry(*data.station.position, positions)

    unusable = _unusable_steps(step, has_orbit, geometry.elevation)
    true_position = find_position(samples, all_positions, days[0] * DAY)
    if true_position and sites.distance(data.station, Place("", *true_position)) > _LARGEST_MISPLACEMENT:
        unusable[unusable != Omission.NO_ORBIT] = Omission.WRONG_POSITION
    else:
        true_position = None
    usable = (geometry.elevation >= LOWEST_ELEVATION) & (unusable[step] == Omission.NONE)
    published = data.published.concerning(data.code)
    known = {
        each: BiasesOfDay(each, table, published.known_on(each), data.code, data.equipment_since)
        for each, table in zip(days, orbits, strict=True)
    }
    overhead = plasmasphere_overhead(*data.station.position)
    receiver = _Receiver(rays[usable], _select(geometry, usable), known, overhead)
    result, residuals = receiver.hours_of_tec(start, (day + 1) * DAY)

    first_step = STEPS_A_DAY + first_hour * _STEPS_AN_HOUR
    unusable = unusable[first_step:]
    omission = np.where(unusable == Omission.NONE, result.omission, unusable)
    is_observed = np.isin(np.arange(first_step, 2 * STEPS_A_DAY), step)
    is_today = step >= first_step
    systems = system_of(rays.satellite)
    today = receiver.rays[receiver.between(start, (day + 1) * DAY)]
    is_used = np.isfinite(result.ray_tec) & np.isfinite(result.tec[(today.time - start) // TEC_STEP])
    used = today[is_used]
    return DayTec(
        start=start,
        tec=np.round(result.tec, 2),
        uncertainty=np.round(result.uncertainty, 2),
        tracks=Tracks(used.time, used.satellite, np.round(result.ray_tec[is_used], 1).astype(np.float32)),
        arc_count=len(np.unique(used.arc)),
        residuals=residuals,
        omitted=Counter(map(Omission, omission[is_observed & np.isnan(result.tec)])),
        systems_without_orbits=set(systems[is_today].tolist()) - set(systems[is_today & has_orbit].tolist()),
        true_position=true_position,
    )


def _unusable_steps(step: Array, has_orbit: Array, elevation: Array) -> Array:
    """For each step of two days, the reason why none of its rays can be used."""

    def count(which: Array) -> Array:
        return np.bincount(step[which], minlength=2 * STEPS_A_DAY)

    omission = np.full(2 * STEPS_A_DAY, Omission.NONE)
    without_orbit = count(~has_orbit)
    omission[(count(has_orbit) < FEWEST_SATELLITES) & (without_orbit > count(has_orbit))] = Omission.NO_ORBIT
    # One satellite may have a wrong orbit. Several that are tracked below the horizon mean more than that.
    omission[count(elevation < _BELOW_HORIZON) >= 2] = Omission.BELOW_HORIZON
    return omission


def _blend(by_previous: Array, by_current: Array) -> Array:
    """Pass from the last hour's calibration to this hour's, so that the series has no step at the hour."""
    share = (1 + np.arange(_STEPS_AN_HOUR)) / _STEPS_AN_HOUR
    return share * by_current + (1 - share) * arrays.filled(by_previous, by_current)


def _select(geometry: Geometry, which: Array | slice) -> Geometry:
    return Geometry(*(column[which] for column in geometry))


def _limit(constant_and_share: tuple[float, float], tec: Array) -> Array:
    constant, share = constant_and_share
    return constant + share * np.abs(tec)


class _Stretch(NamedTuple):
    """The result for some steps."""

    tec: Array  # [TECU] at each step
    uncertainty: Array  # [TECU] of its level
    omission: Array  # the reason for each NaN in it
    ray_tec: Array  # the vertical TEC [TECU] of each ray in that time

    @classmethod
    def omitted(cls, reason: Omission, ray_count: int) -> Self:
        """An hour without any value."""
        tec, uncertainty = np.full((2, _STEPS_AN_HOUR), np.nan)
        return cls(tec, uncertainty, np.full(_STEPS_AN_HOUR, reason), np.full(ray_count, np.nan))


@dataclass(frozen=True)
class _Receiver:
    """A receiver's usable rays, in the order of their times."""

    rays: Rays
    geometry: Geometry
    known_biases: dict[Day, BiasesOfDay]
    plasmasphere_overhead: float  # [TECU] of the model

    def between(self, start: Second, end: Second) -> slice:
        """The rays from `start`, up to but without `end`."""
        return slice(*self.rays.time.searchsorted([start, end]))

    def hours_of_tec(self, first: Second, end: Second) -> tuple[_Stretch, list[float]]:
        """Compute the hours from `first` up to `end`. Also returns the residual [TECU] of each calibration."""
        hours = []
        residuals = []
        calibration_at = lru_cache(2)(self.calibration_at)
        for start in range(first, end, HOUR):
            if not len(self.rays.time[self.between(start, start + HOUR)]):
                hours.append(_Stretch.omitted(Omission.FEW_SATELLITES, ray_count=0))
                continue
            by_previous = self.hour_of_tec(start, calibration_at(start - HOUR))
            current = calibration_at(start)
            hour = self.hour_of_tec(start, current)
            hour.uncertainty[:] = _blend(by_previous.uncertainty, hour.uncertainty)
            hour.tec[:] = _blend(by_previous.tec, hour.tec)
            if isinstance(current, Calibration):
                residuals.append(current.residual)
                self._fill_after_resets(start, hour)
            hours.append(hour)
        return _Stretch(*map(np.concatenate, zip(*hours, strict=True))), residuals

    def _fill_after_resets(self, start: Second, hour: _Stretch) -> None:
        """Calibrate again as soon as that can be done after a reset, as the receiver's bias may have changed."""
        recent = self.rays[self.between(start - SHORTEST_ARC * TEC_STEP, start + HOUR)]
        session_starts = recent.time[1:][np.diff(np.maximum.accumulate(recent.session)) > 0]
        ray_time = recent.time[recent.time >= start]
        for moment in np.unique(session_starts + (SHORTEST_ARC - 1) * TEC_STEP).tolist():
            step = (moment - start) // TEC_STEP
            if not 0 < step < _STEPS_AN_HOUR or np.isfinite(hour.tec[step]):
                continue
            anew = self.hour_of_tec(start, self.calibration_at(moment))
            hour.tec[step:] = anew.tec[step:]
            hour.uncertainty[step:] = anew.uncertainty[step:]
            hour.omission[step:] = anew.omission[step:]
            hour.ray_tec[ray_time >= moment] = anew.ray_tec[ray_time >= moment]

    def calibration_at(self, end: Second) -> Calibration | Omission:
        """Fit the biases to the window that ends at `end`, or give the reason why that cannot be done."""
        window = self.between(end - WINDOW_HOURS * HOUR + 1, end + 1)
        arc = self.rays.arc[window]
        in_long_arcs = window.start + np.flatnonzero(np.bincount(arc)[arc] >= SHORTEST_ARC)
        if len(np.unique(self.rays.time[in_long_arcs])) < FIRST_HOURS * _STEPS_AN_HOUR:
            has_enough_rays = len(np.unique(self.rays.time[window])) > (FIRST_HOURS + 1) * _STEPS_AN_HOUR
            return Omission.POOR_FIT if has_enough_rays else Omission.FIRST_HOURS
        geometry = _select(self.geometry, in_long_arcs)
        known = self.known_biases[end // DAY]
        return calibration.calibrate(self.rays[in_long_arcs], geometry, self.plasmasphere_overhead, known, end)

    def hour_of_tec(self, start: Second, calibrated: Calibration | Omission) -> _Stretch:
        """Compute the hour from `start` with one calibration. Only its steps from that calibration on may be used."""
        hour = self.between(start, start + HOUR)
        if isinstance(calibrated, Omission):
            return _Stretch.omitted(calibrated, hour.stop - hour.start)
        geometry = _select(self.geometry, hour)
        constant, variance = self._arc_constants(start, calibrated)
        in_layer = self.rays.phase_tec[hour] + constant - calibrated.plasmasphere(geometry.plasmasphere)
        ray_tec = in_layer / geometry.slant_factor
        # A satellite's weight grows from nothing as it rises, so that the series does not jump when it comes.
        height = np.sin(np.radians(geometry.elevation - LOWEST_ELEVATION + 1))
        weight = height**2 / (1 + variance / (geometry.slant_factor * calibrated.residual) ** 2)

        known = np.isfinite(ray_tec)
        step = (self.rays.time[hour][known] - start) // TEC_STEP
        terms = calibration.surface_terms(geometry)[known]
        tec, misfit = _fit_surfaces(step, terms, ray_tec[known], weight[known], calibrated)
        above_layer = calibrated.plasmasphere(self.plasmasphere_overhead)
        tec += above_layer

        reasons = np.full(_STEPS_AN_HOUR, Omission.NONE)
        usual_tec = np.maximum(tec, calibrated.mean_tec)  # else the nights would be lost where TEC is high
        is_poor = np.maximum(misfit, calibrated.residual) > _limit(_LARGEST_RESIDUAL, usual_tec)
        is_poor |= calibrated.fit_error > _limit(_LARGEST_FIT_ERROR, usual_tec)
        reasons[is_poor | (tec < 0.01) | (tec > MAX_TEC)] = Omission.POOR_FIT
        reasons[np.bincount(step, minlength=_STEPS_AN_HOUR) < FEWEST_SATELLITES] = Omission.FEW_SATELLITES
        tec[reasons != Omission.NONE] = np.nan
        uncertainty = np.where(np.isnan(tec), np.nan, calibrated.uncertainty)
        return _Stretch(tec, uncertainty, reasons, ray_tec + above_layer)

    def _arc_constants(self, start: Second, calibrated: Calibration) -> tuple[Array, Array]:
        """The constant [TECU] of each ray's arc in the hour from `start`, and its variance. NaN if it is unknown.

        An arc that the calibration does not know is levelled to its codes so far, less the known biases.
        """
        recent = self.between(start - 2 * HOUR, start + HOUR)
        rays = self.rays[recent]
        in_hour = rays.time >= start
        constant = _look_up(calibrated.arc_constants, rays.arc)
        variance = np.zeros(len(rays))
        bias = _look_up(calibrated.satellite_biases, calibration.satellite_key(rays))
        bias += _look_up(calibrated.receiver_biases, calibration.receiver_key(rays))
        weights = calibration.code_weights(rays, _select(self.geometry, recent))
        for arc in np.unique(rays.arc[in_hour & np.isnan(constant) & np.isfinite(bias)]):
            own = np.flatnonzero(rays.arc == arc)
            total_weight = np.cumsum(weights[own])
            level = np.cumsum(weights[own] * rays.code_minus_phase[own]) / total_weight
            is_levelled = np.cumsum(rays.sample_count[own]) >= _FEWEST_CODE_SAMPLES
            constant[own] = np.where(is_levelled, level - bias[own], np.nan)
            variance[own] = 1 / total_weight
        return constant[in_hour], variance[in_hour]


def _look_up(values: dict[int, float], keys: Array) -> Array:
    return np.array([values.get(key, np.nan) for key in keys.tolist()])


def _fit_surfaces(
    step: Array, terms: Array, ray_tec: Array, weight: Array, calibrated: Calibration
) -> tuple[Array, Array]:
    """Fit a surface to the rays of each step of an hour. Its shape is held near the calibration's.

    Returns its value above the receiver, and the weighted RMS of the rays from it, both in TECU.
    """
    in_step = step == np.arange(_STEPS_AN_HOUR)[:, None]
    off_surface = ray_tec - terms @ calibrated.surface
    prior = np.diag([1e-9, *np.full(terms.shape[1] - 1, _SHAPE_WEIGHT)])
    # The start is the median, from which a faulty satellite stands out.
    misfit = off_surface - np.nan_to_num(arrays.median(np.where(in_step, off_surface, np.nan), axis=1))[step]
    for _ in range(2):
        weights = np.where(in_step, weight / (1 + (misfit / (3 * calibrated.residual + 0.5)) ** 2) ** 2, 0)
        normal = np.einsum("sr,ri,rj->sij", weights, terms, terms) + prior
        change = np.linalg.solve(normal, np.einsum("sr,ri,r->si", weights, terms, off_surface)[..., None])[..., 0]
        misfit = off_surface - np.sum(terms * change[step], axis=1)
    typical_misfit = 1.48 * arrays.median(np.where(in_step, np.abs(misfit), np.nan), axis=1)
    return calibrated.surface[0] + change[:, 0], typical_misfit

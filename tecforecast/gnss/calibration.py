"""Separates the ionosphere from the instruments' biases, by least squares over a window of rays.

For each ray:    phase TEC + the arc's constant = slant factor x V(east, north, time) + the plasmasphere
For each arc:    mean of (code TEC - phase TEC) = the arc's constant + the satellite's bias + the receiver's bias

V is a smooth surface around the receiver. The slant factor changes along an arc while the biases do not, and that
tells them apart, so no file of biases is needed (Ciraolo and others 2007, doi:10.1007/s00190-006-0093-1).
The second equation is given some slack, as multipath spoils the mean of the codes.
A bias that is known beforehand is one more equation.

The plasmasphere is the model's, times a fitted size, plus a part that all rays meet alike. The rays cannot tell that
part from the receiver's bias. It is zero unless that bias is known, and it is what makes the level uncertain.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from tecforecast.core.arrays import Array
from tecforecast.core.times import HOUR, Second
from tecforecast.gnss.arcs import Rays
from tecforecast.gnss.equations import Equations
from tecforecast.gnss.geometry import Geometry
from tecforecast.gnss.known_biases import BiasesOfDay

WINDOW_HOURS = 22  # with the arcs' look back and the blending of two hours, a value rests on one day at most
SHORTEST_ARC = 3  # rays

# The standard deviations that are expected, all in TECU. The surface's terms are those of `surface_terms`.
_TERM_SIZES = np.array([1000.0, 10.0, 20.0, 10.0, 10.0, 10.0])
_HOURLY_TERM_CHANGES = np.array([10.0, 3.0, 3.0, 2.0, 2.0, 2.0])
_MULTIPATH = 4.0  # of one sample of code TEC at the zenith, allowing for its slow change
_BIAS_DRIFT = 0.5  # of an arc's level, however long the arc
_BIAS_SIZE = 1000.0
_SMALL_RECEIVER_JUMP = 0.3
_LARGE_RECEIVER_JUMP = 100.0
_SMALLEST_RESIDUAL = 0.1
_QUIET_RESIDUAL = 0.4

_PLASMASPHERE_SIZE = 1.6  # times the model's, as free fits gave between 2010 and 2020
_PLASMASPHERE_SIZE_SPREAD = 0.3
_HIDDEN_MISFIT = 4.0  # times the rays' misfit: the surface's error that looks like a bias, and so leaves no trace
_SLANT_FACTOR_ERROR = 0.05  # of the mean TEC, by which the level moves if the layer is some 50 km higher
_RAYS_PER_INDEPENDENT_ERROR = 24  # the surface's misfit lasts for about two hours
_CONTRADICTION = 3.0  # standard deviations, beyond which the rays overrule the receiver's published bias
_SURFACE_SIZE = (WINDOW_HOURS + 1) * len(_TERM_SIZES)
_ROUNDS = 3  # of reweighting


@dataclass(frozen=True)
class Calibration:
    """The result for one window."""

    arc_constants: dict[int, float]  # [TECU] by arc
    satellite_biases: dict[int, float]  # [TECU] by `satellite_key`
    receiver_biases: dict[int, float]  # [TECU] by `receiver_key`
    surface: Array  # [TECU] the factors of `surface_terms` at the window's end
    plasmasphere_size: float  # times the model's
    common_tec: float  # [TECU] that all rays meet alike
    mean_tec: float  # [TECU] vertical, at all rays
    residual: float  # [TECU] the typical vertical misfit of a ray
    uncertainty: float  # [TECU] the standard error of the level of vertical TEC
    fit_error: float  # [TECU] the part of it that more rays would take away

    def plasmasphere(self, of_model: Array | float) -> Array | float:
        """The TEC above the layer [TECU] along rays, from the model's."""
        return self.plasmasphere_size * of_model + self.common_tec


def surface_terms(geometry: Geometry) -> Array:
    """The terms of V at the pierce points, rays x 6. TEC changes most from north to south, so that has most."""
    east = geometry.east / 10
    north = geometry.north / 10
    return np.stack([np.ones_like(east), east, north, east * north, north**2, north**3], axis=1)


def satellite_key(rays: Rays) -> Array:
    """One number for each ray's satellite and pair of signals, which have a bias together."""
    return (rays.satellite.astype(np.int64) << 32) + rays.signals


def receiver_key(rays: Rays) -> Array:
    """One number for each ray's pair of signals and session, which have a bias together."""
    return (rays.signals.astype(np.int64) << 24) + rays.session


def code_weights(rays: Rays, geometry: Geometry) -> Array:
    """The weight [1 / TECU²] of each ray's `code_minus_phase`. Multipath grows towards the horizon."""
    return rays.sample_count * (np.sin(np.radians(geometry.elevation)) / _MULTIPATH) ** 2


def calibrate(rays: Rays, geometry: Geometry, overhead: float, known: BiasesOfDay, end: Second) -> Calibration:
    """Fit the surface, the arcs' constants and the biases to the rays of the window that ends at `end` [s].

    overhead: the model plasmasphere's TEC above the receiver [TECU].
    """
    arcs, first_ray, arc = np.unique(rays.arc, return_index=True, return_inverse=True)
    of_arcs = rays[first_ray]
    satellites, satellite_arc, satellite = np.unique(satellite_key(of_arcs), return_index=True, return_inverse=True)
    receivers, receiver_arc, receiver = np.unique(receiver_key(of_arcs), return_index=True, return_inverse=True)

    # The phases are levelled to the codes first. What is fitted is then a small correction for each arc.
    weights = code_weights(rays, geometry)
    arc_weight = np.bincount(arc, weights)
    level = np.bincount(arc, weights * rays.code_minus_phase) / arc_weight
    levelled_tec = (rays.phase_tec + level[arc] - _PLASMASPHERE_SIZE * geometry.plasmasphere) / geometry.slant_factor

    # The unknowns, in this order: the surface at each hour, each arc's whole bias, the two kinds of bias,
    # the plasmasphere's departure from its usual size, and the TEC that all rays meet alike.
    first_satellite = _SURFACE_SIZE + len(arcs)
    first_receiver = first_satellite + len(satellites)
    size = first_receiver + len(receivers) + 2
    arc_columns = [_SURFACE_SIZE + np.arange(len(arcs)), first_satellite + satellite, first_receiver + receiver]
    follows_reset = np.diff(receivers >> 24, prepend=-1) == 0
    later = first_receiver + np.flatnonzero(follows_reset)
    of_receivers = known.of_receiver(of_arcs[receiver_arc])
    of_receivers[follows_reset] = np.nan  # it holds for them through the jumps
    problem = _Problem(
        rays=_ray_equations(rays, geometry, end, _SURFACE_SIZE + arc, size),
        levelled_tec=levelled_tec,
        elevation_weight=np.sin(np.radians(geometry.elevation)),
        arcs=Equations(np.stack(arc_columns, 1), np.array([1.0, -1.0, -1.0]), size),
        code_variance=1 / arc_weight + _BIAS_DRIFT**2,
        jumps=Equations(np.stack([later, later - 1], 1), np.array([1.0, -1.0]), size),
        satellites=_known(first_satellite, known.of_satellites(of_arcs[satellite_arc], end)),
        receivers=_known(first_receiver, of_receivers),
        overhead=overhead,
    )
    solution, factor, residual, common_variance = problem.solve()

    # How each unknown moves the vertical TEC from the rays of the last hour, which are the ones that go on.
    is_recent = rays.time > rays.time[-1] - HOUR
    on_level = -problem.rays.column_sums(is_recent / is_recent.sum())
    on_level[:_SURFACE_SIZE] = 0
    on_level[-2:] += [overhead, 1]
    level_variance = on_level @ linalg.cho_solve(factor, on_level, check_finite=False)
    return Calibration(
        arc_constants=_by_key(arcs, level - solution[_SURFACE_SIZE:first_satellite]),
        satellite_biases=_by_key(satellites, solution[first_satellite:first_receiver]),
        receiver_biases=_by_key(receivers, solution[first_receiver:-2]),
        surface=solution[_SURFACE_SIZE - len(_TERM_SIZES) : _SURFACE_SIZE],
        plasmasphere_size=_PLASMASPHERE_SIZE + float(solution[-2]),
        common_tec=float(solution[-1]),
        mean_tec=problem.mean_tec(solution),
        residual=residual,
        uncertainty=float(np.sqrt(level_variance)),
        fit_error=float(np.sqrt(max(level_variance - common_variance, 0))),
    )


class _Known(NamedTuple):
    """Unknowns whose values are known beforehand."""

    column: Array
    value: Array  # [TECU]
    variance: Array


def _known(first_column: int, values_and_variances: Array) -> _Known:
    rows = np.flatnonzero(np.isfinite(values_and_variances[:, 0]))
    return _Known(first_column + rows, *values_and_variances[rows].T)


class _Fit(NamedTuple):
    """The solution of a `_Problem`."""

    unknowns: Array
    factor: tuple[Array, bool]  # Cholesky's, of the normal matrix
    residual: float  # [TECU]
    common_variance: float  # [TECU²] that was expected of the TEC that all rays meet alike


@dataclass(frozen=True)
class _Problem:
    """The equations of one window. Those of the arcs and of the receiver's jumps equal zero."""

    rays: Equations
    levelled_tec: Array
    elevation_weight: Array
    arcs: Equations
    code_variance: Array
    jumps: Equations
    satellites: _Known
    receivers: _Known
    overhead: float

    def mean_tec(self, unknowns: Array) -> float:
        """The mean vertical TEC [TECU] at all rays."""
        in_layer = self.rays.evaluate(np.where(np.arange(len(unknowns)) < _SURFACE_SIZE, unknowns, 0))
        return float(in_layer.mean() + (_PLASMASPHERE_SIZE + unknowns[-2]) * self.overhead + unknowns[-1])

    def solve(self) -> _Fit:
        """Fit the unknowns.

        What fits badly is weighted down, so a missed slip, a faulty satellite or an outdated bias does little harm.
        """
        residual = 1.0
        common_variance = 1.0
        ray_misfit = np.zeros(len(self.levelled_tec))
        arc_misfit = np.zeros(len(self.code_variance))
        jumps = np.full(len(self.jumps.columns), _LARGE_RECEIVER_JUMP)
        satellite_misfit = np.zeros(len(self.satellites.column))
        receiver_variance = np.full(len(self.receivers.column), np.inf)
        for rounds_left in reversed(range(_ROUNDS)):
            ray_variance = _RAYS_PER_INDEPENDENT_ERROR * (residual**2 + (ray_misfit / 3) ** 2) / self.elevation_weight
            normal = self.rays.normal_matrix(ray_variance)
            normal += self.arcs.normal_matrix(self.code_variance + (arc_misfit / 2) ** 2)
            normal += self.jumps.normal_matrix(_SMALL_RECEIVER_JUMP**2 + jumps**2)
            right_side = self.rays.column_sums(self.levelled_tec / ray_variance)
            slack = (_HIDDEN_MISFIT * residual) ** 2 + (satellite_misfit / 2) ** 2
            for known, variance in (
                (self.satellites, self.satellites.variance + slack),
                (self.receivers, receiver_variance),
            ):
                normal[known.column, known.column] += 1 / variance
                right_side[known.column] += known.value / variance
            factor = linalg.cho_factor(_with_prior(normal, residual, common_variance), check_finite=False)
            solution = linalg.cho_solve(factor, right_side, check_finite=False)
            if not rounds_left:
                break
            ray_misfit = self.levelled_tec - self.rays.evaluate(solution)
            arc_misfit = self.arcs.evaluate(solution)
            jumps = self.jumps.evaluate(solution)
            satellite_misfit = self.satellites.value - solution[self.satellites.column]
            residual = max(1.48 * float(np.median(np.abs(ray_misfit))), _SMALLEST_RESIDUAL)
            common_variance = self._common_variance(residual, self.mean_tec(solution))
            if rounds_left == 1:  # so far the rays have had their say alone
                receiver_variance = self._checked_receiver_variance(solution, factor)
        return _Fit(solution, factor, residual, common_variance)

    def _common_variance(self, residual: float, mean_tec: float) -> float:
        """The variance [TECU²] of the TEC that all rays meet alike. It is largest in the tropics, and in storms."""
        parts = [_PLASMASPHERE_SIZE * self.overhead, _HIDDEN_MISFIT * residual, _SLANT_FACTOR_ERROR * mean_tec]
        return float(np.sum(np.square(parts)))

    def _checked_receiver_variance(self, solution: Array, factor: tuple[Array, bool]) -> Array:
        """The variance of the receiver's published biases, raised by as much as the rays contradict them."""
        column, value, variance = self.receivers
        units = np.equal.outer(np.arange(len(solution)), column).astype(float)
        fitted_variance = np.sum(units * linalg.cho_solve(factor, units, check_finite=False), axis=0)
        excess = (value - solution[column]) ** 2 - _CONTRADICTION**2 * (variance + fitted_variance)
        return variance + np.maximum(excess, 0)


def _with_prior(normal: Array, residual: float, common_variance: float) -> Array:
    """Add to a normal matrix what is expected without data: a smooth surface, finite biases, a usual plasmasphere.

    residual: the rays' misfit [TECU]. Where it is large, the surface is steeper and changes faster too.
    """
    normal[:_SURFACE_SIZE, :_SURFACE_SIZE] += _surface_prior() / max(residual / _QUIET_RESIDUAL, 1) ** 2
    biases = np.arange(_SURFACE_SIZE, len(normal) - 2)
    normal[biases, biases] += _BIAS_SIZE**-2
    normal[-2, -2] += _PLASMASPHERE_SIZE_SPREAD**-2
    normal[-1, -1] += 1 / common_variance
    return normal


def _ray_equations(rays: Rays, geometry: Geometry, end: Second, bias_column: Array, size: int) -> Equations:
    """Each ray's levelled TEC, mapped to the vertical: V, linear between two hours, a bias, and the plasmasphere."""
    terms = surface_terms(geometry)
    hours = WINDOW_HOURS - (end - rays.time) / HOUR
    hour_before = np.minimum(hours.astype(int), WINDOW_HOURS - 1)
    fraction = (hours - hour_before)[:, None]
    surface_columns = hour_before[:, None] * terms.shape[1] + np.arange(2 * terms.shape[1])
    plasmasphere_columns = np.broadcast_to([size - 2, size - 1], (len(rays), 2))
    to_vertical = 1 / geometry.slant_factor
    factors = [terms * (1 - fraction), terms * fraction, to_vertical, geometry.plasmasphere * to_vertical, to_vertical]
    columns = [surface_columns, bias_column, plasmasphere_columns]
    return Equations(np.column_stack(columns), np.column_stack(factors), size, group=hour_before * size + bias_column)


@cache
def _surface_prior() -> Array:
    hourly_change = np.diff(np.eye(WINDOW_HOURS + 1), axis=0)
    smoothness = np.kron(hourly_change.T @ hourly_change, np.diag(_HOURLY_TERM_CHANGES**-2))
    return smoothness + np.diag(np.tile(_TERM_SIZES**-2, WINDOW_HOURS + 1))


def _by_key(keys: Array, values: Array) -> dict[int, float]:
    return dict(zip(keys.tolist(), values.tolist(), strict=True))

"""Separates the ionosphere from the instruments' biases, by least squares over a window of rays.

For each ray:    phase TEC + the arc's constant = slant factor x V(east, north, time)
For each arc:    mean of (code TEC - phase TEC) = the arc's constant + the satellite's bias + the receiver's bias

V is a smooth surface around the receiver. The slant factor changes along an arc while the biases do not, and that
tells them apart, so no file of biases is needed (Ciraolo and others 2007, doi:10.1007/s00190-006-0093-1).
The second equation is given some slack, as multipath spoils the mean of the codes.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg, sparse

from tecforecast.core.arrays import Array
from tecforecast.core.times import HOUR, Second
from tecforecast.gnss.arcs import Rays
from tecforecast.gnss.geometry import Geometry

WINDOW_HOURS = 22  # with the arcs' look back and the blending of two hours, a value rests on one day at most
SHORTEST_ARC = 3  # rays

# The standard deviations that are expected, all in TECU. The surface's terms are those of `surface_terms`.
_TERM_SIZES = np.array([1000.0, 10.0, 20.0, 10.0, 10.0, 10.0])
_HOURLY_TERM_CHANGES = np.array([10.0, 1.5, 1.5, 1.0, 1.0, 1.0])
_MULTIPATH = 4.0  # of one sample of code TEC at the zenith, allowing for its slow change
_BIAS_DRIFT = 0.5  # of an arc's level, however long the arc
_BIAS_SIZE = 1000.0
_SMALL_RECEIVER_JUMP = 0.3
_LARGE_RECEIVER_JUMP = 100.0
_SMALLEST_RESIDUAL = 0.1
_QUIET_RESIDUAL = 0.4
_RAYS_PER_INDEPENDENT_ERROR = 24  # the surface's misfit lasts for about two hours
_ROUNDS = 3  # of reweighting


@dataclass(frozen=True)
class Calibration:
    """The result for one window."""

    arc_constants: dict[int, float]  # [TECU] by arc
    satellite_biases: dict[int, float]  # [TECU] by `satellite_key`
    receiver_biases: dict[int, float]  # [TECU] by `receiver_key`
    surface: Array  # [TECU] the factors of `surface_terms` at the window's end
    mean_tec: float  # [TECU] of V at all rays
    residual: float  # [TECU] the typical vertical misfit of a ray
    uncertainty: float  # [TECU] the standard error of the level of V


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


def calibrate(rays: Rays, geometry: Geometry, end: Second) -> Calibration:
    """Fit the surface, the arcs' constants and the biases to the rays of the window that ends at `end` [s].

    Rays and arcs that fit badly are weighted down, so a missed slip or a faulty satellite does little harm.
    """
    arcs, first_ray, arc = np.unique(rays.arc, return_index=True, return_inverse=True)
    satellites, satellite = np.unique(satellite_key(rays)[first_ray], return_inverse=True)
    receivers, receiver = np.unique(receiver_key(rays)[first_ray], return_inverse=True)

    # The phases are levelled to the codes first. What is fitted is then a small correction for each arc.
    weights = code_weights(rays, geometry)
    arc_weight = np.bincount(arc, weights)
    level = np.bincount(arc, weights * rays.code_minus_phase) / arc_weight
    code_variance = 1 / arc_weight + _BIAS_DRIFT**2
    levelled_tec = (rays.phase_tec + level[arc]) / geometry.slant_factor

    # The unknowns, in this order: the surface at each hour, each arc's whole bias, and the two kinds of bias.
    surface_size = (WINDOW_HOURS + 1) * len(_TERM_SIZES)
    first_satellite = surface_size + len(arcs)
    first_receiver = first_satellite + len(satellites)
    size = first_receiver + len(receivers)
    ray_equations = _ray_equations(rays, geometry, end, surface_size + arc, size)
    arc_columns = np.stack(
        [surface_size + np.arange(len(arcs)), first_satellite + satellite, first_receiver + receiver], 1
    )
    arc_equations = _equations(arc_columns, np.array([1.0, -1.0, -1.0]), size)
    later = first_receiver + 1 + np.flatnonzero(np.diff(receivers >> 24) == 0)  # sessions that follow another
    jump_equations = _equations(np.stack([later, later - 1], 1), np.array([1.0, -1.0]), size)
    equations = sparse.vstack([ray_equations, arc_equations, jump_equations], format="csr")
    transposed = equations.T.tocsr()
    observed = np.concatenate([levelled_tec, np.zeros(len(arcs) + len(later))])

    elevation_weight = np.sin(np.radians(geometry.elevation))
    residual = 1.0
    ray_misfit = np.zeros(len(rays))
    arc_misfit = np.zeros(len(arcs))
    jumps = np.full(len(later), _LARGE_RECEIVER_JUMP)
    for _ in range(_ROUNDS):
        ray_variance = _RAYS_PER_INDEPENDENT_ERROR * (residual**2 + (ray_misfit / 3) ** 2) / elevation_weight
        arc_variance = code_variance + (arc_misfit / 2) ** 2
        jump_variance = _SMALL_RECEIVER_JUMP**2 + jumps**2
        weighted = transposed.copy()
        weighted.data /= np.concatenate([ray_variance, arc_variance, jump_variance])[weighted.indices]
        factor = linalg.cho_factor(_add_prior((weighted @ equations).toarray(), residual), check_finite=False)
        solution = linalg.cho_solve(factor, weighted @ observed, check_finite=False)
        ray_misfit, arc_misfit, jumps = np.split(observed - equations @ solution, [len(rays), len(rays) + len(arcs)])
        residual = max(1.48 * float(np.median(np.abs(ray_misfit))), _SMALLEST_RESIDUAL)

    # The rays of the last hour are the ones that go on. An error in their mean bias is one in the level of V.
    is_recent = rays.time > rays.time[-1] - HOUR
    mean_bias = np.bincount(surface_size + arc[is_recent], 1 / geometry.slant_factor[is_recent], size) / is_recent.sum()
    level_variance = mean_bias @ linalg.cho_solve(factor, mean_bias, check_finite=False)
    return Calibration(
        arc_constants=_by_key(arcs, level - solution[surface_size:first_satellite]),
        satellite_biases=_by_key(satellites, solution[first_satellite:first_receiver]),
        receiver_biases=_by_key(receivers, solution[first_receiver:]),
        surface=solution[surface_size - len(_TERM_SIZES) : surface_size],
        mean_tec=float(np.mean(levelled_tec - solution[surface_size + arc] / geometry.slant_factor)),
        residual=residual,
        uncertainty=float(np.sqrt(level_variance)),
    )


def _ray_equations(rays: Rays, geometry: Geometry, end: Second, bias_column: Array, size: int) -> sparse.csr_array:
    """Each ray's levelled TEC, mapped to the vertical: V, linear between two hours, and its arc's bias."""
    terms = surface_terms(geometry)
    hours = WINDOW_HOURS - (end - rays.time) / HOUR
    hour_before = np.minimum(hours.astype(int), WINDOW_HOURS - 1)
    fraction = (hours - hour_before)[:, None]
    surface_columns = hour_before[:, None] * terms.shape[1] + np.arange(2 * terms.shape[1])
    factors = np.column_stack([terms * (1 - fraction), terms * fraction, 1 / geometry.slant_factor])
    return _equations(np.column_stack([surface_columns, bias_column]), factors, size)


def _equations(columns: Array, factors: Array, size: int) -> sparse.csr_array:
    """A sparse matrix with the `factors` in the `columns` of each row."""
    count, width = columns.shape
    values = np.broadcast_to(factors, columns.shape).ravel()
    return sparse.csr_array((values, columns.ravel(), width * np.arange(count + 1)), shape=(count, size))


def _add_prior(normal: Array, residual: float) -> Array:
    """Add to a normal matrix what is expected without data: a smooth surface, and finite biases.

    residual: the rays' misfit [TECU]. Where it is large, the surface is steeper and changes faster too.
    """
    surface = _surface_prior()
    normal[: len(surface), : len(surface)] += surface / max(residual / _QUIET_RESIDUAL, 1) ** 2
    biases = np.arange(len(surface), len(normal))
    normal[biases, biases] += _BIAS_SIZE**-2
    return normal


@cache
def _surface_prior() -> Array:
    hourly_change = np.diff(np.eye(WINDOW_HOURS + 1), axis=0)
    smoothness = np.kron(hourly_change.T @ hourly_change, np.diag(_HOURLY_TERM_CHANGES**-2))
    return smoothness + np.diag(np.tile(_TERM_SIZES**-2, WINDOW_HOURS + 1))


def _by_key(keys: Array, values: Array) -> dict[int, float]:
    return dict(zip(keys.tolist(), values.tolist(), strict=True))

"""Tabulates the satellites' positions from broadcast ephemerides, or from a precise orbit.

Only directions are needed, and 20 km of error is 0.06°. So positions are kept to a kilometre, and an ephemeris
serves for much longer than it would for navigation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import STEPS_A_DAY, TEC_STEP, OrbitDay
from tecforecast.core.times import DAY, HOUR, Day

EPHEMERIS_REACH = 24 * HOUR  # [s] a manoeuvre moves a satellite by less than a degree in this time
_GM = 3.986005e14  # [m³/s²] IS-GPS-200; Galileo's value moves a satellite by metres a day
_EARTH_ROTATION = 7.2921151467e-5  # [rad/s]
_ORBIT_RADII = (22_000, 34_000)  # [km] they include the two eccentric Galileo satellites
_LAGRANGE_POINTS = 8
_LONGEST_PRECISE_STEP = HOUR // 2  # [s]

# Gives a satellite's positions [km], times x 3, and their ages [s] at some times [s].
Trajectory = Callable[[Array], tuple[Array, Array]]


class Ephemerides(NamedTuple):
    """One satellite's broadcast ephemerides, sorted by time. The names are those of IS-GPS-200; angles are in rad."""

    time: Array  # [s] of the ephemeris
    is_healthy: Array
    crs: Array
    delta_n: Array
    m0: Array
    cuc: Array
    e: Array
    cus: Array
    sqrt_a: Array
    toe: Array  # [s] the same time, within its week
    cic: Array
    omega0: Array
    cis: Array
    i0: Array
    crc: Array
    omega: Array
    omega_dot: Array
    i_dot: Array


def broadcast_positions(ephemerides: Ephemerides, time: Array) -> tuple[Array, Array]:
    """Compute a satellite's position from its nearest ephemeris (IS-GPS-200, table 20-IV).

    time: GPS time [s].
    Returns Earth-fixed positions [km], times x 3, with NaN while it is unhealthy; and the ephemeris's age [s].
    """
    nearest = _nearest(ephemerides.time, time)
    orbit = Ephemerides(*(column[nearest] for column in ephemerides))
    elapsed = time - orbit.time

    semi_major_axis = orbit.sqrt_a**2
    mean_anomaly = orbit.m0 + (np.sqrt(_GM / semi_major_axis**3) + orbit.delta_n) * elapsed
    eccentric_anomaly = mean_anomaly
    for _ in range(8):  # Kepler's equation; each round gains a factor of 1 / e
        eccentric_anomaly = mean_anomaly + orbit.e * np.sin(eccentric_anomaly)
    true_anomaly = np.arctan2(np.sqrt(1 - orbit.e**2) * np.sin(eccentric_anomaly), np.cos(eccentric_anomaly) - orbit.e)

    argument = true_anomaly + orbit.omega
    sine = np.sin(2 * argument)
    cosine = np.cos(2 * argument)
    argument += orbit.cus * sine + orbit.cuc * cosine
    radius = semi_major_axis * (1 - orbit.e * np.cos(eccentric_anomaly)) + orbit.crs * sine + orbit.crc * cosine
    inclination = orbit.i0 + orbit.i_dot * elapsed + orbit.cis * sine + orbit.cic * cosine
    node = orbit.omega0 + (orbit.omega_dot - _EARTH_ROTATION) * elapsed - _EARTH_ROTATION * orbit.toe

    in_plane_x = radius * np.cos(argument)
    in_plane_y = radius * np.sin(argument)
    x = in_plane_x * np.cos(node) - in_plane_y * np.cos(inclination) * np.sin(node)
    y = in_plane_x * np.sin(node) + in_plane_y * np.cos(inclination) * np.cos(node)
    z = in_plane_y * np.sin(inclination)
    position = np.stack([x, y, z], axis=1) / 1000
    position[~orbit.is_healthy] = np.nan

    age = np.where(np.abs(elapsed) <= EPHEMERIS_REACH, np.abs(elapsed) + 1, np.inf)  # 0 is kept for precise orbits
    return position, age


def precise_positions(epochs: Array, positions: Array, time: Array) -> tuple[Array, Array]:
    """Interpolate a satellite's precise orbit with Lagrange's polynomial.

    It is carried one step beyond its ends, because a day's file ends at 23:45.

    epochs: sorted times [s] of the `positions` [km], epochs x 3.
    Returns positions [km] at `time`, and the time [s] by which each lies beyond the ends.
    """
    if len(epochs) < _LAGRANGE_POINTS:
        return np.full((len(time), 3), np.nan), np.full(len(time), np.inf)
    step = min(np.median(np.diff(epochs)), _LONGEST_PRECISE_STEP)
    first = np.clip(epochs.searchsorted(time) - _LAGRANGE_POINTS // 2, 0, len(epochs) - _LAGRANGE_POINTS)
    points = first[:, None] + np.arange(_LAGRANGE_POINTS)
    offsets = (epochs[points] - time[:, None]) / step
    weights = np.ones(points.shape)
    for point in range(_LAGRANGE_POINTS):
        for other in range(_LAGRANGE_POINTS):
            if other != point:
                weights[:, point] *= offsets[:, other] / (offsets[:, other] - offsets[:, point])
    beyond_ends = np.maximum(np.maximum(epochs[0] - time, time - epochs[-1]), 0)
    is_near = np.abs(offsets).min(1) <= 1
    has_no_long_gap = np.ptp(offsets, axis=1) <= _LAGRANGE_POINTS + 2
    return np.einsum("tp,tpx->tx", weights, positions[points]), np.where(is_near & has_no_long_gap, beyond_ends, np.inf)


def tabulate(trajectories: dict[int, Trajectory], delays: dict[int, Array], days: list[Day]) -> dict[Day, OrbitDay]:
    """Tabulate each satellite's trajectory and delays on these days. A day that no trajectory reaches is left out.

    delays: by satellite, sorted rows of an ephemeris's time [s] and its two delays [ns].
    """
    tables = {}
    for day in days:
        table = OrbitDay.empty()
        time = day * DAY + TEC_STEP * np.arange(STEPS_A_DAY)
        for satellite, trajectory in trajectories.items():
            position, age = trajectory(time)
            radius = np.linalg.norm(position, axis=1)
            is_impossible = (radius < _ORBIT_RADII[0]) | (radius > _ORBIT_RADII[1])
            usable = np.isfinite(age) & ~is_impossible
            table.position[usable, satellite] = np.round(position[usable])
            table.age[usable, satellite] = age[usable]
        for satellite, rows in delays.items():
            _tabulate_delays(table, satellite, rows, time)
        if np.isfinite(table.age).any():
            tables[day] = table
    return tables


def _tabulate_delays(table: OrbitDay, satellite: int, rows: Array, time: Array) -> None:
    """Enter at each step the last delay before it, and never a later one. Zero stands for none."""
    for column in range(table.delay.shape[-1]):
        stated = rows[rows[:, 1 + column] != 0]
        if not len(stated):
            continue
        stamps, first_of_each = np.unique(stated[:, 0], return_index=True)
        last = stamps.searchsorted(time, "right") - 1
        is_known = (last >= 0) & (time - stamps[last] <= EPHEMERIS_REACH)
        table.delay[is_known, satellite, column] = stated[first_of_each[last[is_known]], 1 + column]
        table.delay_time[is_known, satellite, column] = stamps[last[is_known]] - time[0]


def _nearest(sorted_times: Array, time: Array) -> Array:
    midpoints = (sorted_times[:-1] + sorted_times[1:]) / 2
    return midpoints.searchsorted(time)

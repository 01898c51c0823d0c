"""Finds where a receiver stands from its codes, since a header's position may be wrong.

The change of a satellite's range in a quarter of an hour depends on where it is seen from. The satellite's clock drops
out of that change, and the receiver's is the same for all satellites. So the orbits are all that is needed.
"""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import RANGE_STEP, TEC_STEP, Samples
from tecforecast.core.times import Second
from tecforecast.gnss.geometry import geodetic_position
from tecforecast.gnss.plasmasphere import EARTH_RADIUS

_FEWEST_CHANGES = 40  # an hour or two of one system
_ITERATIONS = 5
_LARGEST_MISFIT = 1.0  # [km] of a range's change; orbits are stored to the kilometre, which gives about 0.3
_HIGHEST_GROUND = 30.0  # [km] above or below the mean radius


def find_position(samples: Samples, orbits: Array, first: Second) -> tuple[float, float] | None:
    """The receiver's latitude and longitude [deg], to about a kilometre. None if its samples do not settle them.

    orbits: the satellites' positions [km] at each TEC_STEP from time `first` on, steps x satellites x 3.
    """
    ranged = samples[samples.code_range > 0]
    epochs = np.unique(ranged.time)
    ranged = ranged[np.isin(ranged.time, epochs[np.unique(epochs // RANGE_STEP, return_index=True)[1]])]
    satellites = _interpolated(orbits, (ranged.time - first) / TEC_STEP, ranged.satellite)
    has_orbit = np.isfinite(satellites[:, 0])
    is_pair = (np.diff(ranged.satellite) == 0) & (np.diff(ranged.time // RANGE_STEP) == 1)
    earlier = np.flatnonzero(is_pair & has_orbit[:-1] & has_orbit[1:])
    if len(earlier) < _FEWEST_CHANGES:
        return None
    later = earlier + 1
    _, epoch = np.unique(ranged.time[later], return_inverse=True)

    middle = satellites[later].mean(0)  # it lies roughly overhead
    position = EARTH_RADIUS * middle / np.linalg.norm(middle)
    weights = np.ones(len(later))
    for _ in range(_ITERATIONS):
        distance = np.linalg.norm(satellites - position, axis=1)
        by_sample = np.column_stack([(position - satellites) / distance[:, None], ranged.code_range - distance])
        changes = by_sample[later] - by_sample[earlier]  # the slopes with the position, and the range that is left
        epoch_means = [np.bincount(epoch, weights * column) / np.bincount(epoch, weights) for column in changes.T]
        changes -= np.transpose(epoch_means)[epoch]
        weighted = changes * np.sqrt(weights)[:, None]
        move = np.linalg.lstsq(weighted[:, :3], weighted[:, 3])[0]
        position += move
        misfit = np.abs(changes[:, 3] - changes[:, :3] @ move)
        weights = 1 / (1 + (misfit / (3 * np.median(misfit) + 0.1)) ** 2) ** 2  # a satellite's orbit may be wrong
    is_on_the_ground = abs(np.linalg.norm(position) - EARTH_RADIUS) < _HIGHEST_GROUND
    return geodetic_position(*position) if is_on_the_ground and np.median(misfit) < _LARGEST_MISFIT else None


def _interpolated(orbits: Array, steps: Array, satellite: Array) -> Array:
    """The positions [km] at fractional steps, from a parabola through the three nearest."""
    nearest = np.clip(np.round(steps).astype(int), 1, len(orbits) - 2)
    before, at, after = (orbits[nearest + shift, satellite].astype(float) for shift in (-1, 0, 1))
    fraction = (steps - nearest)[:, None]
    return at + fraction * (after - before) / 2 + fraction**2 * (after - 2 * at + before) / 2

"""The electrons far above the layer, which a ray crosses on its way from the satellite.

They lie over the magnetic equator, so rays towards it meet more of them than any slant factor allows for.
Only their shape is given here. The calibration fits their amount.
"""

import numpy as np

from tecforecast.core.arrays import Array

EARTH_RADIUS = 6371.0  # [km]
_HEIGHTS = np.geomspace(1000.0, 20_200.0, 17)  # [km] of the shells between which a ray is summed
_DIPOLE_AXIS = np.array([0.0508, -0.1601, 0.9858])  # Earth-fixed, towards 80.3N 72.4W, as in 2015
_PLASMAPAUSE = 4.5  # L
_PLASMAPAUSE_WIDTH = 0.3
_TECU_PER_KM = 1e-7  # of one electron in each cm³


def electron_content(receiver: Array, directions: Array) -> Array:
    """Sum the model's electrons [TECU] along rays.

    The density is 10^(3.9043 - 0.3145 L) cm⁻³ (Carpenter and Anderson 1992), in a centred dipole.

    receiver: its Earth-fixed position [km].
    directions: unit vectors, rays x 3.
    """
    radii = EARTH_RADIUS + _HEIGHTS
    along = np.sum(directions * receiver, axis=1)[:, None]
    closest_squared = receiver @ receiver - along**2  # of the ray's line from the Earth's centre
    to_shells = np.sqrt(radii**2 - closest_squared) - along
    middle = (to_shells[:, 1:] + to_shells[:, :-1]) / 2
    radius_squared = closest_squared + (middle + along) ** 2
    above_equator = receiver @ _DIPOLE_AXIS + middle * np.sum(directions * _DIPOLE_AXIS, axis=1)[:, None]
    cos_latitude_squared = np.maximum(1 - above_equator**2 / radius_squared, 0.01)
    shell = np.sqrt(radius_squared) / EARTH_RADIUS / cos_latitude_squared
    inside = (1 - np.tanh((shell - _PLASMAPAUSE) / _PLASMAPAUSE_WIDTH)) / 2
    density = np.exp(np.log(10) * (3.9043 - 0.3145 * shell)) * inside
    return _TECU_PER_KM * np.sum(density * np.diff(to_shells, axis=1), axis=1)

"""The geometry of a ray through the ionospheric layer (section 2.1 of the paper), and through the plasmasphere."""

from typing import NamedTuple

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.gnss import plasmasphere
from tecforecast.gnss.plasmasphere import EARTH_RADIUS

LAYER_HEIGHT = 400.0  # [km] of the pierce points
# CODE's modified single-layer model, whose slant factor is that of a thick layer.
_SLANT_HEIGHT = 506.7  # [km]
_ZENITH_SCALE = 0.9782
_EQUATOR_RADIUS = 6378.137  # [km] WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Geometry(NamedTuple):
    """The directions of rays, and their pierce points in the layer."""

    elevation: Array  # [deg]
    slant_factor: Array  # slant TEC / vertical TEC
    east: Array  # [deg of arc] from the receiver to the pierce point
    north: Array
    plasmasphere: Array  # [TECU] of the model along the ray


def geodetic_position(x: float, y: float, z: float) -> tuple[float, float]:
    """The latitude and longitude [deg] of an Earth-fixed point near the ground."""
    lat = np.arctan2(z, np.hypot(x, y) * (1 - _ECCENTRICITY_SQUARED))
    return float(np.degrees(lat)), float(np.degrees(np.arctan2(y, x)))


def earth_fixed_position(lat: float, lon: float) -> Array:
    """The Earth-fixed position [km] of a point on the ellipsoid, at a latitude and longitude [deg]."""
    up = _local_axes(lat, lon)[2]
    normal_radius = _EQUATOR_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
    return normal_radius * up * [1, 1, 1 - _ECCENTRICITY_SQUARED]


def ray_geometry(lat: float, lon: float, satellites: Array) -> Geometry:
    """Compute the geometry of the rays to a receiver at a latitude and longitude [deg].

    satellites: Earth-fixed positions [km], rays x 3.
    """
    receiver = earth_fixed_position(lat, lon)
    line_of_sight = satellites - receiver
    to_east, to_north, upward = (np.sum(line_of_sight * axis, axis=1) for axis in _local_axes(lat, lon))
    elevation = np.arctan2(upward, np.hypot(to_east, to_north))
    azimuth = np.arctan2(to_east, to_north)
    zenith_in_layer = np.arcsin(EARTH_RADIUS * np.cos(elevation) / (EARTH_RADIUS + LAYER_HEIGHT))
    distance = np.degrees(np.pi / 2 - elevation - zenith_in_layer)
    sine = EARTH_RADIUS * np.sin(_ZENITH_SCALE * (np.pi / 2 - elevation)) / (EARTH_RADIUS + _SLANT_HEIGHT)
    directions = line_of_sight / np.linalg.norm(line_of_sight, axis=1, keepdims=True)
    return Geometry(
        elevation=np.degrees(elevation),
        slant_factor=1 / np.sqrt(1 - sine**2),
        east=distance * np.sin(azimuth),
        north=distance * np.cos(azimuth),
        plasmasphere=plasmasphere.electron_content(receiver, directions),
    )


def plasmasphere_overhead(lat: float, lon: float) -> float:
    """The model plasmasphere's TEC [TECU] straight above a latitude and longitude [deg]."""
    return float(plasmasphere.electron_content(earth_fixed_position(lat, lon), _local_axes(lat, lon)[2:])[0])


def _local_axes(lat: float, lon: float) -> Array:
    """The unit vectors to the east, to the north and up, as rows."""
    sin_lat, sin_lon = np.sin(np.radians([lat, lon]))
    cos_lat, cos_lon = np.cos(np.radians([lat, lon]))
    return np.array(
        [
            [-sin_lon, cos_lon, 0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )

"""The position and distance of the Sun, to about half a degree."""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.times import YEAR_DAYS

_SIN_TILT = 0.39779  # of the Earth's axis, 23.44 degrees
_JUNE_SOLSTICE = 171.9  # [days] into the year
_PERIHELION = 2.5  # [days] into the year


def season_angle(hours: Array) -> Array:
    """The phase of the year [rad] at `hours` [h since 1970], which is 0 at the June solstice."""
    return 2 * np.pi * (hours / 24 - _JUNE_SOLSTICE) / YEAR_DAYS


def cos_zenith(hours: Array, lat: Array, lon: Array) -> Array:
    """The cosine of the solar zenith angle, which is positive by day.

    hours: [h] since 1970.
    lat, lon: [deg]. All three broadcast.
    """
    season = np.float32(2 * np.pi) * _part_of_turn((hours / 24 - _JUNE_SOLSTICE) / YEAR_DAYS)
    anomaly = np.float32(2 * np.pi) * _part_of_turn((hours / 24 - _PERIHELION) / YEAR_DAYS)
    equation_of_centre = 0.0334 * np.sin(anomaly)  # [rad] the true Sun's lead over the mean Sun
    from_solstice = season + equation_of_centre - 0.0076
    sin_declination = _SIN_TILT * np.cos(from_solstice)
    hour_angle = (
        2 * np.pi * _part_of_turn((hours - 12) / 24 + lon / 360)
        - equation_of_centre
        - 0.043 * np.sin(2 * from_solstice)
    )
    lat_rad = np.radians(lat, dtype=np.float32)
    return np.sin(lat_rad) * sin_declination + np.cos(lat_rad) * np.sqrt(1 - sin_declination**2) * np.cos(hour_angle)


def distance(hours: Array) -> Array:
    """The distance from the Earth to the Sun [AU] at `hours` [h since 1970]."""
    return 1 - 0.0167 * np.cos(2 * np.pi * (hours / 24 - _PERIHELION) / YEAR_DAYS)


def _part_of_turn(count: Array) -> Array:
    """The fractional part of a number of turns. For that, single precision is enough and many times faster."""
    return np.asarray(count - np.floor(count), dtype=np.float32)

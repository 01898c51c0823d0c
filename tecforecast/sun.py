"""Where the Sun stands, to about half a degree."""

import numpy as np

from tecforecast.arrays import Array
from tecforecast.times import YEAR_DAYS

_TILT = np.radians(23.44)
_JUNE_SOLSTICE = 171.9  # [days] into the year
_PERIHELION = 2.5


def season_angle(hours: Array) -> Array:
    """[rad] 0 at the June solstice; `hours` since 1970."""
    return 2 * np.pi * (hours / 24 - _JUNE_SOLSTICE) / YEAR_DAYS


def cos_zenith(hours: Array, lat: Array, lon: Array) -> Array:
    """Positive by day. The arguments broadcast; lat and lon [deg]."""
    anomaly = 2 * np.pi * (hours / 24 - _PERIHELION) / YEAR_DAYS
    lead = 0.0334 * np.sin(anomaly)  # [rad] of the true Sun over the mean one, from the orbit's eccentricity
    angle = season_angle(hours) + lead - 0.0076
    sin_declination = np.sin(_TILT) * np.cos(angle)
    hour_angle = np.radians(15 * (hours % 24 - 12) + lon) - lead - 0.043 * np.sin(2 * angle)
    lat = np.radians(lat)
    return np.sin(lat) * sin_declination + np.cos(lat) * np.sqrt(1 - sin_declination**2) * np.cos(hour_angle)

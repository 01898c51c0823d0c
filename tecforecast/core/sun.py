"""Where the Sun stands, to about half a degree."""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.times import YEAR_DAYS

_SIN_TILT = 0.39779  # of the Earth's axis, 23.44 degrees
_JUNE_SOLSTICE = 171.9  # [days] into the year
_PERIHELION = 2.5


def season_angle(hours: Array) -> Array:
    """[rad] 0 at the June solstice; `hours` since 1970."""
    return 2 * np.pi * (hours / 24 - _JUNE_SOLSTICE) / YEAR_DAYS


def cos_zenith(hours: Array, lat: Array, lon: Array) -> Array:
    """Positive by day. The arguments broadcast; lat and lon [deg]."""
    # Reduced to one turn, single precision is enough, and many times faster.
    season, anomaly = (
        np.float32(2 * np.pi) * _turns((hours / 24 - day) / YEAR_DAYS) for day in (_JUNE_SOLSTICE, _PERIHELION)
    )
    lead = 0.0334 * np.sin(anomaly)  # [rad] of the true Sun over the mean one, from the orbit's eccentricity
    angle = season + lead - 0.0076
    sin_declination = _SIN_TILT * np.cos(angle)
    hour_angle = 2 * np.pi * _turns((hours - 12) / 24 + lon / 360) - lead - 0.043 * np.sin(2 * angle)
    north = np.radians(lat, dtype=np.float32)
    return np.sin(north) * sin_declination + np.cos(north) * np.sqrt(1 - sin_declination**2) * np.cos(hour_angle)


def distance(hours: Array) -> Array:
    """[AU] from the Earth; `hours` since 1970."""
    return 1 - 0.0167 * np.cos(2 * np.pi * (hours / 24 - _PERIHELION) / YEAR_DAYS)


def _turns(count: Array) -> Array:
    return np.asarray(count - np.floor(count), dtype=np.float32)

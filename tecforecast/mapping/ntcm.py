"""NTCM-G, DLR's empirical model of vertical TEC.

Hoque, Jakowski and Orús-Pérez 2019, doi:10.1007/s10291-019-0833-3; the coefficients are those of European GNSS
(Galileo) Open Service, NTCM-G Ionospheric Model Description, issue 1.0.
"""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.times import DAY, HOUR

_POLE_LAT, _POLE_LON = np.radians([79.74, -71.78])  # of the geomagnetic dipole
_USUAL_FLUX = 100.0  # [sfu] it is one factor for all places, so scaling to measurements cancels it


def vtec(day: Array, ut: Array, lat: Array, lon: Array, flux: float = _USUAL_FLUX) -> Array:
    """[TECU] on a day of the year, at `ut` [h] and `lat`, `lon` [deg]. `flux` is Az [sfu]. The arguments broadcast."""
    north, turn = np.radians(lat), 2 * np.pi * (ut + lon / 15) / 24
    declination = np.radians(23.44) * np.sin(np.radians(0.9856 * (day - 80.7)))
    noon_height = np.cos(north - declination)
    waves = (
        0.92519 * np.cos(turn - 2 * np.pi * 14 / 24)
        + 0.16951 * np.cos(2 * turn)
        + 0.00443 * np.sin(2 * turn)
        + 0.06626 * np.cos(3 * turn)
        + 0.00899 * np.sin(3 * turn)
    )
    local_time = noon_height + 0.4 + (noon_height - 2 * north / np.pi * np.sin(declination)) * waves  # F1
    season = 1 + 0.21289 * np.cos(2 * np.pi * (day - 18) / 365.25) - 0.15414 * np.cos(4 * np.pi * (day - 6) / 365.25)
    magnetic = np.arcsin(
        np.sin(north) * np.sin(_POLE_LAT) + np.cos(north) * np.cos(_POLE_LAT) * np.cos(np.radians(lon) - _POLE_LON)
    )
    crests = 1 + 1.14023 * _bell(np.degrees(magnetic), 16, 12) + 1.20556 * _bell(np.degrees(magnetic), -10, 13)  # F4
    return local_time * season * (1 - 0.38439 * np.cos(magnetic)) * crests * (1.41808 + 0.13985 * flux)


def _bell(lat: Array, middle: float, width: float) -> Array:
    return np.exp(-0.5 * ((lat - middle) / width) ** 2)


def at(seconds: Array, lat: Array, lon: Array) -> Array:
    """`vtec` at times [s] since 1970."""
    dates = (seconds // DAY).astype("datetime64[D]")
    return vtec((dates - dates.astype("datetime64[Y]")).astype(int) + 1, seconds % DAY / HOUR, lat, lon)

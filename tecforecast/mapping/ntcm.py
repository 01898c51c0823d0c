"""NTCM-G, DLR's empirical model of vertical TEC: VTEC = F1 F2 F3 F4 F5.

Hoque, Jakowski and Orús-Pérez 2019, doi:10.1007/s10291-019-0833-3; the coefficients are those of European GNSS
(Galileo) Open Service, NTCM-G Ionospheric Model Description, issue 1.0.
"""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.times import DAY, HOUR

_POLE_LAT = np.radians(79.74)  # of the geomagnetic dipole
_POLE_LON = np.radians(-71.78)
_USUAL_FLUX = 100.0  # [sfu] it is one factor for all places, so scaling to measurements cancels it


def vtec(day: Array, ut: Array, lat: Array, lon: Array, flux: float = _USUAL_FLUX) -> Array:
    """The model's vertical TEC [TECU]. The arguments broadcast against each other.

    day: of the year, from 1.
    ut: universal time [h].
    lat, lon: geographic latitude and east longitude [deg].
    flux: the effective solar flux Az [sfu].
    """
    magnetic_lat = _geomagnetic_latitude(lat, lon)
    f1 = _local_time_factor(day, ut + lon / 15, lat)
    f2 = _seasonal_factor(day)
    f3 = 1 - 0.38439 * np.cos(magnetic_lat)
    f4 = _equatorial_anomaly_factor(np.degrees(magnetic_lat))
    f5 = 1.41808 + 0.13985 * flux
    return f1 * f2 * f3 * f4 * f5


def vtec_at(seconds: Array, lat: Array, lon: Array) -> Array:
    """The model's vertical TEC [TECU] at times [s since 1970] and places [deg], for the usual solar flux."""
    dates = (seconds // DAY).astype("datetime64[D]")
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int) + 1
    ut = seconds % DAY / HOUR
    return vtec(day_of_year, ut, lat, lon)


def _geomagnetic_latitude(lat: Array, lon: Array) -> Array:
    """The dipole latitude [rad] of a geographic position [deg]."""
    phi = np.radians(lat)
    lon_from_pole = np.radians(lon) - _POLE_LON
    return np.arcsin(np.sin(phi) * np.sin(_POLE_LAT) + np.cos(phi) * np.cos(_POLE_LAT) * np.cos(lon_from_pole))


def _local_time_factor(day: Array, local_time: Array, lat: Array) -> Array:
    """F1: the diurnal, semidiurnal and terdiurnal waves in `local_time` [h], scaled by the height of the noon Sun."""
    phi = np.radians(lat)
    phase = 2 * np.pi * local_time / 24
    declination = np.radians(23.44) * np.sin(np.radians(0.9856 * (day - 80.7)))
    cos_noon_zenith = np.cos(phi - declination)
    amplitude = cos_noon_zenith - 2 * phi / np.pi * np.sin(declination)
    waves = (
        0.92519 * np.cos(phase - 2 * np.pi * 14 / 24)
        + 0.16951 * np.cos(2 * phase)
        + 0.00443 * np.sin(2 * phase)
        + 0.06626 * np.cos(3 * phase)
        + 0.00899 * np.sin(3 * phase)
    )
    return cos_noon_zenith + 0.4 + amplitude * waves


def _seasonal_factor(day: Array) -> Array:
    """F2: the annual and semiannual waves."""
    annual = np.cos(2 * np.pi * (day - 18) / 365.25)
    semiannual = np.cos(4 * np.pi * (day - 6) / 365.25)
    return 1 + 0.21289 * annual - 0.15414 * semiannual


def _equatorial_anomaly_factor(magnetic_lat: Array) -> Array:
    """F4: the crests on both sides of the geomagnetic equator, at `magnetic_lat` [deg]."""
    northern_crest = np.exp(-0.5 * ((magnetic_lat - 16) / 12) ** 2)
    southern_crest = np.exp(-0.5 * ((magnetic_lat + 10) / 13) ** 2)
    return 1 + 1.14023 * northern_crest + 1.20556 * southern_crest

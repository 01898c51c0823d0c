"""Place, season and daylight as the fitted models see them. The south mirrors the north."""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays, sun
from tecforecast.core.arrays import Array

_POLE_LAT = 83.0  # [deg] of the corrected geomagnetic north pole
_POLE_LON = -84.0  # [deg]
_FULL_SEASON_LAT = 25.0  # [deg] towards the equator the seasons fade
_PEAK_HOUR = 13.5  # local time at which TEC is typically highest


@dataclass(frozen=True)
class Geography:
    """The position of each location, as the fitted models use it."""

    lat: Array  # [deg] 0 where unknown, which leaves the season out
    lon: Array  # [deg] where unknown, from the time of the daily peak
    poleward: Array  # geomagnetic latitude, 0 at 50 degrees and 1 at 65; within the range that was fitted

    @classmethod
    def of(cls, lat: Array, lon: Array, tec: Array, first: int) -> "Geography":
        """Derive the geography of some locations from their coordinates, or else from their TEC.

        lat, lon: [deg] by location; NaN if unknown.
        tec: [TECU], hours x locations, from hour `first` [h since 1970].
        """
        if np.isnan(lon).any():
            lon = arrays.filled(lon, _longitude_from_daily_peak(tec, first))
        magnetic_lat = np.clip(np.abs(_geomagnetic_latitude(lat, lon)), 28, 72)
        return cls(arrays.filled(lat), lon, poleward=arrays.filled((magnetic_lat - 50) / 15))

    def at(self, locations: Array) -> "Geography":
        """The geography of these locations as columns, which broadcast against cases x leads."""
        return Geography(self.lat[locations, None], self.lon[locations, None], self.poleward[locations, None])

    def daylight(self, hours: Array) -> Array:
        """A measure of sunlight: 0 at night and about 1 under a high Sun, smooth through twilight.

        hours: [h] since 1970. They broadcast with the locations.
        """
        cos_zenith = sun.cos_zenith(hours, self.lat, self.lon)
        return np.sqrt(np.log1p(np.exp(15 * (cos_zenith + 0.1))) / 15)

    def local_angle(self, hours: Array) -> Array:
        """Local time as an angle [rad] from midnight, at `hours` [h since 1970]."""
        return (2 * np.pi * (hours % 24 + self.lon / 15) / 24).astype(np.float32)

    def seasons(self, hours: Array) -> tuple[Array, Array, Array]:
        """Three seasonal terms in -1..1 at `hours` [h since 1970].

        They contrast summer with winter, autumn with spring, and solstice with equinox.
        """
        angle = sun.season_angle(hours)
        strength = np.clip(self.lat / _FULL_SEASON_LAT, -1, 1)
        return strength * np.cos(angle), strength * np.sin(angle), np.cos(2 * angle)


def _longitude_from_daily_peak(tec: Array, first: int) -> Array:
    """The longitude [deg], to a time zone, that puts each location's daily peak of TEC at the usual local time."""
    hours = first + np.arange(len(tec))
    daily_harmonic = np.exp(2j * np.pi * hours / 24) @ arrays.filled(tec - arrays.mean(tec))
    peak_utc = np.angle(daily_harmonic) * 12 / np.pi  # [h]
    return np.round(_PEAK_HOUR - peak_utc) * 15


def _geomagnetic_latitude(lat: Array, lon: Array) -> Array:
    """The latitude [deg] about the corrected geomagnetic pole, from geographic coordinates [deg]."""
    lat_rad = np.radians(lat)
    pole_rad = np.radians(_POLE_LAT)
    cos_lon = np.cos(np.radians(lon - _POLE_LON))
    sine = np.sin(lat_rad) * np.sin(pole_rad) + np.cos(lat_rad) * np.cos(pole_rad) * cos_lon
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)))

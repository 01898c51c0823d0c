"""Place, season and daylight as the fitted models see them. The south mirrors the north."""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays, sun
from tecforecast.core.arrays import Array

_POLE_LAT, _POLE_LON = 83.0, -84.0  # [deg] of the corrected geomagnetic north pole
_FULL_SEASON_LAT = 25.0  # [deg] towards the equator the seasons fade
_PEAK_HOUR = 13.5  # local time at which TEC is typically highest


@dataclass(frozen=True)
class Geography:
    """One entry for each location."""

    lat: Array  # [deg] 0 where unknown, which leaves the season out
    lon: Array  # [deg] where unknown, from the time of the daily peak
    poleward: Array  # geomagnetic latitude, 0 at 50 degrees and 1 at 65; within the range that was fitted

    @classmethod
    def of(cls, lat: Array, lon: Array, tec: Array, first: int) -> "Geography":
        """`lat` and `lon` [deg] by location, NaN if unknown; `tec` [TECU], hours x locations from hour `first`."""
        if np.isnan(lon).any():
            phase = np.exp(2j * np.pi * (first + np.arange(len(tec))) / 24) @ arrays.filled(tec - arrays.mean(tec))
            lon = arrays.filled(lon, np.round(_PEAK_HOUR - np.angle(phase) * 12 / np.pi) * 15)
        north, pole = np.radians(lat), np.radians(_POLE_LAT)
        sine = np.sin(north) * np.sin(pole) + np.cos(north) * np.cos(pole) * np.cos(np.radians(lon - _POLE_LON))
        magnetic = np.clip(np.abs(np.degrees(np.arcsin(np.clip(sine, -1, 1)))), 28, 72)
        return cls(arrays.filled(lat), lon, arrays.filled((magnetic - 50) / 15))

    def at(self, locations: Array) -> "Geography":
        """As columns, to broadcast against cases x leads."""
        return Geography(*(values[locations, None] for values in vars(self).values()))

    def daylight(self, hours: Array) -> Array:
        """0 at night to about 1 under a high Sun, smooth through twilight. `hours` [h] broadcast with places."""
        height = sun.cos_zenith(hours, self.lat, self.lon)
        return np.sqrt(np.log1p(np.exp(15 * (height + 0.1))) / 15)

    def local_angle(self, hours: Array) -> Array:
        """[rad] 0 at local midnight."""
        return (2 * np.pi * (hours % 24 + self.lon / 15) / 24).astype(np.float32)

    def seasons(self, hours: Array) -> tuple[Array, Array, Array]:
        """Summer against winter, autumn against spring, and solstice against equinox."""
        angle, strength = sun.season_angle(hours), np.clip(self.lat / _FULL_SEASON_LAT, -1, 1)
        return strength * np.cos(angle), strength * np.sin(angle), np.cos(2 * angle)

"""Optimal interpolation: how alike two places are, and what a station's neighbours say of it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tecforecast.core import grid
from tecforecast.core.arrays import Array

FEWEST = 3  # stations make a map
REACH_KM = (600, 1000)  # north-south and east-west: a node further than this from every station is left empty
NOISE = 0.04  # of a measurement, as a share of the variance of what the scaled model leaves
SIGMAS_IN_MEDIAN = 1.5  # a normal error's standard deviation, in medians of its size
_LENGTHS = (10.0, 35.0)  # [deg] of the correlation, in latitude and longitude
_FREE = 1e3  # a prior variance so large that the model's scale is that of least squares
_KM_A_DEGREE = 111.2


def covariance(lat: Array, lon: Array, other_lat: Array, other_lon: Array) -> Array:
    """places x others, of what the scaled model leaves: Matérn 3/2, plus a constant."""
    apart = np.sqrt(3) * np.hypot((lat[:, None] - other_lat) / _LENGTHS[0], (lon[:, None] - other_lon) / _LENGTHS[1])
    return (1 + apart) * np.exp(-apart) + 1


def to_nodes(lat: Array, lon: Array) -> Array:
    """nodes x places: the distance as a share of the reach."""
    north, east = grid.NODE_LAT[:, None] - lat, grid.NODE_LON[:, None] - lon
    east = east * np.cos(np.radians((grid.NODE_LAT[:, None] + lat) / 2))
    return _KM_A_DEGREE * np.hypot(north / REACH_KM[0], east / REACH_KM[1])


@dataclass(frozen=True)
class Weights:
    """The inverse covariance of the stations in use, with a free scale of the model. The others have zeros."""

    inverse: Array
    used: Array  # a mask of the stations
    shape: Array  # the model at each station, times the prior spread of its scale

    @classmethod
    def of(cls, between: Array, noise: Array | float, model: Array, used: Array) -> "Weights":
        """`between` is the stations' covariance, and `model` is NTCM-G at them."""
        shape = np.sqrt(_FREE) * model / model[used].mean()
        whole = (between + np.outer(shape, shape)) * np.outer(used, used)
        whole[np.diag_indices(len(used))] += np.where(used, noise, 1)
        lower = lapack.dpotri(lapack.dpotrf(whole, lower=True)[0], lower=True)[0]
        inverse = lower + lower.T
        inverse[np.diag_indices(len(used))] *= used / 2
        return cls(inverse, used, shape)

    def without(self, station: int) -> "Weights":
        column, used = self.inverse[station], self.used.copy()
        inverse = self.inverse - np.outer(column, column / column[station])
        inverse[station] = inverse[:, station] = used[station] = False
        return Weights(inverse, used, self.shape)

    @property
    def leave_one_out_std(self) -> Array:
        """By station in use: how far its neighbours may be off there, relative to other stations."""
        return 1 / np.sqrt(np.where(self.used, self.inverse.diagonal(), 1))

    def field(self, between: Array, values: Array) -> Array:
        """The interpolation of `values`, ... x stations, at the stations."""
        weighted = values @ self.inverse
        return weighted @ between + (weighted @ self.shape)[..., None] * self.shape

    def misfit(self, values: Array) -> Array:
        """Of each station in use: its value less that which the others give there. Zero for the rest."""
        return values @ self.inverse * self.leave_one_out_std**2

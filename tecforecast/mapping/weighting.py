"""Optimal interpolation of the residuals: the stations' TEC less the scaled NTCM-G.

Section 2.1 of the paper weights the measurements with a model at each node. The covariance used for that here is this
project's choice. Variances are in units of that of the residuals' Matérn part.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tecforecast.core import grid
from tecforecast.core.arrays import Array

FEWEST_STATIONS = 3  # that make a map
NOISE = 0.04  # the variance of a measurement's error
SIGMAS_IN_MEDIAN = 1.5  # a normal error's standard deviation over its median size

# A node further than this from every station is left empty.
_REACH_NORTH_KM = 600
_REACH_EAST_KM = 1000
_KM_PER_DEGREE = 111.2

_CORRELATION_LENGTH_LAT = 10.0  # [deg]
_CORRELATION_LENGTH_LON = 35.0  # [deg]
_SCALE_VARIANCE = 1e3  # a prior so wide that the model's scale is that of least squares


def covariance(lat: Array, lon: Array, other_lat: Array, other_lon: Array) -> Array:
    """The covariance of the residuals between two sets of places [deg], places x other places.

    It is the Matérn 3/2 function (1 + r) exp(-r), plus a constant for the part that all places share.
    """
    north = (lat[:, None] - other_lat) / _CORRELATION_LENGTH_LAT
    east = (lon[:, None] - other_lon) / _CORRELATION_LENGTH_LON
    r = np.sqrt(3) * np.hypot(north, east)
    return (1 + r) * np.exp(-r) + 1


def distance_to_nodes(lat: Array, lon: Array) -> Array:
    """The distance from places [deg] to the grid's nodes, nodes x places. It is 1 at the edge of a station's reach."""
    north = grid.NODE_LAT[:, None] - lat
    mean_lat = (grid.NODE_LAT[:, None] + lat) / 2
    east = (grid.NODE_LON[:, None] - lon) * np.cos(np.radians(mean_lat))
    return _KM_PER_DEGREE * np.hypot(north / _REACH_NORTH_KM, east / _REACH_EAST_KM)


@dataclass(frozen=True)
class Weights:
    """The weights of an interpolation from some of the stations, in which the model's scale is fitted too."""

    inverse: Array  # of the covariance, stations x stations; zero in the rows and columns of those not in use
    used: Array  # a mask of the stations
    model_pattern: Array  # the model at each station, times the prior standard deviation of its scale

    @classmethod
    def of(cls, station_covariance: Array, noise: Array | float, model: Array, used: Array) -> "Weights":
        """Invert the covariance of the measurements: that of the residuals, of the model's scale and of the noise.

        station_covariance: of the residuals, stations x stations.
        noise: the variance of a measurement's error, for all stations or for each.
        model: NTCM-G [TECU] at each station, on any scale.
        used: a mask of the stations that take part.
        """
        diagonal = np.diag_indices(len(used))
        model_pattern = np.sqrt(_SCALE_VARIANCE) * model / model[used].mean()
        total = np.where(np.outer(used, used), station_covariance + np.outer(model_pattern, model_pattern), 0)
        total[diagonal] += np.where(used, noise, 1)  # the 1 only keeps the matrix invertible

        cholesky_factor, _ = lapack.dpotrf(total, lower=True)
        lower_triangle, _ = lapack.dpotri(cholesky_factor, lower=True)
        inverse = lower_triangle + lower_triangle.T
        inverse[diagonal] = np.where(used, lower_triangle.diagonal(), 0)
        return cls(inverse, used, model_pattern)

    def without(self, station: int) -> "Weights":
        """The weights with one station fewer, by a rank-one update of the inverse."""
        column = self.inverse[station]
        inverse = self.inverse - np.outer(column, column / column[station])
        inverse[station] = 0
        inverse[:, station] = 0
        used = self.used.copy()
        used[station] = False
        return Weights(inverse, used, self.model_pattern)

    def interpolate(self, station_covariance: Array, values: Array) -> Array:
        """Interpolate `values` [TECU], ... x stations, from the stations in use to the places of all stations."""
        weighted = values @ self.inverse
        residual = weighted @ station_covariance
        scaled_model = (weighted @ self.model_pattern)[..., None] * self.model_pattern
        return residual + scaled_model

    @property
    def leave_one_out_std(self) -> Array:
        """The expected size of each station's leave-one-out residual, in relative units; 1 if it is not in use."""
        return 1 / np.sqrt(np.where(self.used, self.inverse.diagonal(), 1))

    def leave_one_out_residual(self, values: Array) -> Array:
        """Each station's value less what the others give at its place; 0 if it is not in use.

        values: [TECU], ... x stations. The result has the same shape.
        """
        return (values @ self.inverse) * self.leave_one_out_std**2

"""The paper's grid (section 2.1), and bilinear interpolation onto it and out of it."""

import numpy as np

from tecforecast.core.arrays import Array, filled

LATS = np.linspace(32.5, 70.0, 16)  # [deg N]
LONS = np.linspace(-20.0, 40.0, 13)  # [deg E]
SHAPE = (len(LATS), len(LONS))
NODE_LAT = np.repeat(LATS, len(LONS))  # nodes run west to east, then south to north
NODE_LON = np.tile(LONS, len(LATS))
NODES = len(NODE_LAT)
EXTENT = "32.5N to 70N, 20W to 40E"
_SAME_PLACE = 1e-4  # [deg]


def wrap(lon: Array | float) -> Array:
    """Longitudes [deg E] from 0..360 brought into -180..180."""
    return np.where(np.asarray(lon) > 180, np.asarray(lon) - 360, lon)


def contains(lat: float, lon: float) -> bool:
    """Whether a point [deg] lies on the grid or within its edges."""
    return bool(LATS[0] <= lat <= LATS[-1] and LONS[0] <= lon <= LONS[-1])


def axis_weights(source: Array, target: Array) -> Array:
    """Linear interpolation weights, target x source. A target off the source axis has a row of zeros."""
    points, columns = np.unique(source, return_index=True)
    weights = np.zeros((len(target), len(source)))
    step = np.median(np.diff(points)) if len(points) > 1 else 0.0
    for row, position in enumerate(target):
        nearest = np.abs(points - position).argmin()
        right = np.searchsorted(points, position)
        if abs(points[nearest] - position) < _SAME_PLACE:
            weights[row, columns[nearest]] = 1
        elif 0 < right < len(points) and points[right] - points[right - 1] <= 2 * step:
            share = (position - points[right - 1]) / (points[right] - points[right - 1])
            weights[row, columns[right - 1]] = 1 - share
            weights[row, columns[right]] = share
    return weights


class Regridder:
    """Interpolates maps from any regular grid to ours.

    lats, lons: the axes of the source [deg]. Only its `rows` and `columns` need to be read.
    """

    def __init__(self, lats: Array, lons: Array) -> None:
        by_lat = axis_weights(lats, LATS)
        by_lon = axis_weights(wrap(lons), LONS)
        self.rows = np.flatnonzero(by_lat.any(0))
        self.columns = np.flatnonzero(by_lon.any(0))
        self._by_lat = by_lat[:, self.rows]
        self._by_lon = by_lon[:, self.columns].T

    @property
    def overlaps(self) -> bool:
        """Whether the source covers any of our nodes."""
        return bool(len(self.rows) and len(self.columns))

    def __call__(self, maps: Array) -> Array:
        """Regrid time x rows x columns to time x nodes. A node is NaN if a corner is missing or not covered."""
        values = self._by_lat @ filled(maps) @ self._by_lon
        cover = self._by_lat @ ~np.isnan(maps) @ self._by_lon
        return np.where(cover > 1 - 1e-9, values, np.nan).reshape(len(maps), NODES).astype(np.float32)


def _corners(lat: float, lon: float) -> tuple[Array, Array]:
    """The nodes that a point is interpolated from, and their weights."""
    weights = np.outer(axis_weights(LATS, np.array([lat])), axis_weights(LONS, np.array([lon]))).ravel()
    return np.flatnonzero(weights), weights[weights != 0]


def at_place(values: Array, lat: float, lon: float) -> Array:
    """Values at a point [deg], by bilinear interpolation: ... x nodes becomes ... x 1."""
    corners, weights = _corners(lat, lon)
    return (values[..., corners] * weights).sum(-1, keepdims=True).astype(values.dtype)


def worst_at_place(values: Array, lat: float, lon: float) -> Array:
    """The largest value among the nodes that a point is interpolated from, with length 1; NaN if any is NaN."""
    corners, _ = _corners(lat, lon)
    return values[corners].max(keepdims=True)

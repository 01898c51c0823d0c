"""The map's geometry on plain x/y axes. Plotly's own geo maps and Cartopy's features would both download."""

import json
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import cartopy.crs as ccrs
import contourpy
import numpy as np

from tecforecast.core import arrays, grid, sites, sun
from tecforecast.core.arrays import Array

OUTLINES = Path(__file__).parents[1] / "data" / "outlines.json"
# Twice the grid's resolution, so that contours are round. Values in between are bilinear.
FINE_LATS = np.linspace(grid.LATS[0], grid.LATS[-1], 2 * len(grid.LATS) - 1)
FINE_LONS = np.linspace(grid.LONS[0], grid.LONS[-1], 2 * len(grid.LONS) - 1)
TOUCHED = 0.01  # a refined mask above this is next to one of its nodes
_ISOLINES, _SHORTEST_LINE = 4, 8  # at most so many, of at least so many points
_BREAK = np.full((1, 2), np.nan)
_WORTH_A_ZOOM = 0.8
Window = tuple[tuple[float, float], tuple[float, float]]  # [m] the ranges of x and y


@cache
def crs() -> ccrs.Projection:
    return ccrs.LambertConformal(central_longitude=10, central_latitude=51, standard_parallels=(40, 62))


def project(lon: Array, lat: Array) -> tuple[Array, Array]:
    """x and y [m]."""
    points = crs().transform_points(crs().as_geodetic(), *np.broadcast_arrays(np.asarray(lon), np.asarray(lat)))
    return points[..., 0].astype(np.float32), points[..., 1].astype(np.float32)


def _polyline(lines: list[Array]) -> tuple[Array, Array]:
    points = np.concatenate([_BREAK, *(part for line in lines for part in (line, _BREAK))])
    return project(points[:, 0], points[:, 1])


@cache
def fine_mesh() -> tuple[Array, Array]:
    return project(*np.meshgrid(FINE_LONS, FINE_LATS))


@cache
def _refiners() -> tuple[Array, Array]:
    return grid.axis_weights(grid.LATS, FINE_LATS), grid.axis_weights(grid.LONS, FINE_LONS).T


def refined(values: Array) -> Array:
    """From nodes to the fine mesh. A value reaches half-way to a node without one; beyond that is NaN."""
    by_lat, by_lon = _refiners()
    cells = values.reshape(grid.SHAPE)
    share = by_lat @ ~np.isnan(cells) @ by_lon
    return arrays.ratio(by_lat @ np.nan_to_num(cells) @ by_lon, share * (share > 0.49))


def window(lon: Array, lat: Array, margin: float) -> Window | None:
    """The square around these points [deg], with a margin [m]. None if the whole map is hardly larger."""
    x, y = project(lon, lat)
    half = max(np.ptp(x), np.ptp(y)) / 2 + margin
    middles = ((float(axis.min()) + float(axis.max())) / 2 for axis in (x, y))
    across, along = ((middle - float(half), middle + float(half)) for middle in middles)
    return (across, along) if 2 * half < _WORTH_A_ZOOM * np.ptp(fine_mesh()[1]) else None


def around(region: Array | None) -> Window | None:
    return None if region is None else window(grid.NODE_LON[region], grid.NODE_LAT[region], 300e3)


def area(nodes: Array, level: float = TOUCHED) -> tuple[Array, Array]:
    """The closed outlines of a mask of nodes, as one line with NaN for the breaks."""
    field = contourpy.contour_generator(FINE_LONS, FINE_LATS, refined(nodes.astype(float)), fill_type="OuterOffset")
    shapes: Any = field.filled(level, 2)
    return _polyline([ring for points, ends in zip(*shapes, strict=True) for ring in np.split(points, ends[1:-1])])


def isolines(values: Array, bounds: Array) -> tuple[tuple[Array, Array], tuple[Array, Array], list[str]]:
    """A few of the `bounds` as lines through the nodes' `values`, and where to write what."""
    inside = bounds[(bounds > np.nanmin(values, initial=np.inf)) & (bounds < np.nanmax(values, initial=-np.inf))]
    field = contourpy.contour_generator(FINE_LONS, FINE_LATS, refined(values))
    lines, spots, words = list[Array](), list[Array](), list[str]()
    for bound in inside[:: -(-len(inside) // _ISOLINES) or 1]:
        own = [np.asarray(line) for line in field.lines(bound) if len(line) >= _SHORTEST_LINE]
        if own:
            points = max(own, key=len)[2:-2]
            rows, columns = FINE_LATS.searchsorted(points[:, 1] - 0.6), FINE_LONS.searchsorted(points[:, 0] - 1.2)
            spots.append(points[(1e3 * _near_sites()[rows, columns] + np.abs(points[:, 0] + 8)).argmin()])
            lines, words = lines + own, [*words, f"{bound:g}"]
    return _polyline(lines), _polyline([np.reshape(spots, (-1, 2))]), ["", *words, ""]


@cache
def outline(name: str) -> tuple[Array, Array]:
    """ "coast" or "borders", as one line with NaN for the breaks."""
    return _polyline([np.array(line) for line in json.loads(OUTLINES.read_bytes())[name]])


PARALLELS, MERIDIANS = (40, 50, 60), (-10, 0, 10, 20, 30)


@cache
def graticule(edges_only: bool) -> tuple[Array, Array]:
    lats, lons = ((), ()) if edges_only else (PARALLELS, MERIDIANS)
    parallels = [np.column_stack(np.broadcast_arrays(FINE_LONS, lat)) for lat in (*lats, *grid.LATS[[0, -1]])]
    meridians = [np.column_stack(np.broadcast_arrays(lon, grid.LATS[[0, -1]])) for lon in (*lons, *grid.LONS[[0, -1]])]
    return _polyline(parallels + meridians)


@cache
def _near_sites() -> Array:
    """On the fine mesh: a penalty where a word would cover a site's name."""
    lat, lon = np.transpose([site.position for site in sites.SITES])
    close = (np.abs(FINE_LATS[:, None, None] - lat) < 2.6) & (
        np.abs(FINE_LONS[:, None] - lon) * np.cos(np.radians(lat)) < 5
    )
    return 0.2 * close.any(2)


@lru_cache(maxsize=96)
def terminator(hour: int) -> tuple[tuple[Array, Array], tuple[Array, Array], list[str]]:
    """The day/night line on the ground, and where to write which side is which."""
    height = sun.cos_zenith(np.array(hour), FINE_LATS[:, None], FINE_LONS)
    lines = [np.asarray(line) for line in contourpy.contour_generator(FINE_LONS, FINE_LATS, height).lines(0)]
    inner = height[3:-3, 2:-2]
    words, spots = [], []
    for word, side in (("day", 0.07), ("night", -0.07)) if lines else ():
        # Beside the line, and towards the south where the map has room.
        misfit = np.abs(inner - side) + 0.0008 * np.abs(FINE_LATS[3:-3, None] - 45) + _near_sites()[3:-3, 2:-2]
        row, column = np.unravel_index(misfit.argmin(), inner.shape)
        if inner[row, column] / side > 0.5 and misfit[row, column] < 0.2:
            words.append(word)
            spots.append((FINE_LONS[column + 2], FINE_LATS[row + 3]))
    return _polyline(lines), _polyline([np.reshape(spots, (-1, 2))]), ["", *words, ""]


def daylight_words(hour: int) -> str:
    lit = sun.cos_zenith(np.array(hour), grid.NODE_LAT, grid.NODE_LON) > 0
    return "day everywhere" if lit.all() else "night everywhere" if not lit.any() else ""

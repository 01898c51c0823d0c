"""The map's geometry on plain x/y axes. Plotly's own geo maps and Cartopy's features would both download."""

import json
import math
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cartopy.crs as ccrs
import contourpy
import numpy as np

from tecforecast.core import arrays, grid, sites, sun
from tecforecast.core.arrays import Array

OUTLINES = Path(__file__).parents[1] / "data" / "outlines.json"
PARALLELS = (40, 50, 60)  # [deg] that are drawn and labelled
MERIDIANS = (-10, 0, 10, 20, 30)
# The fine mesh has twice the grid's resolution, so that contours are round.
FINE_LATS = np.linspace(grid.LATS[0], grid.LATS[-1], 2 * len(grid.LATS) - 1)
FINE_LONS = np.linspace(grid.LONS[0], grid.LONS[-1], 2 * len(grid.LONS) - 1)
# The contours of a mask on the fine mesh that reach up to the nodes around it, and half-way to them.
TO_NEXT_NODE = 0.01
HALF_WAY = 0.5

_MOST_ISOLINES = 4
_FEWEST_ISOLINE_POINTS = 8
_LARGEST_ZOOMED_SHARE = 0.8  # of the map's height; a larger window is not worth zooming in on
_REGION_MARGIN = 300e3  # [m]
_NEAR_SITE_PENALTY = 0.2
_LINE_BREAK = np.full((1, 2), np.nan)

Points = tuple[Array, Array]  # x and y [m]; in a line, NaN marks a break
Window = tuple[tuple[float, float], tuple[float, float]]  # the ranges of x and y [m]


class LabelledLines(NamedTuple):
    """Lines on the map, and labels to write beside them."""

    lines: Points
    label_points: Points  # the first and the last are NaN
    labels: list[str]  # one for each point, so the first and the last are empty


@cache
def crs() -> ccrs.Projection:
    """Return the projection of all maps: a Lambert conformal cone centred on Europe."""
    return ccrs.LambertConformal(central_longitude=10, central_latitude=51, standard_parallels=(40, 62))


def project(lon: Array, lat: Array) -> Points:
    """Convert longitudes and latitudes [deg] to x and y [m]."""
    lon, lat = np.broadcast_arrays(np.asarray(lon), np.asarray(lat))
    points = crs().transform_points(crs().as_geodetic(), lon, lat)
    return points[..., 0].astype(np.float32), points[..., 1].astype(np.float32)


@cache
def fine_mesh() -> Points:
    """Return x and y [m] of the fine mesh, latitudes x longitudes."""
    return project(*np.meshgrid(FINE_LONS, FINE_LATS))


def to_fine_mesh(values: Array) -> Array:
    """Interpolate the nodes' values bilinearly to the fine mesh.

    A value reaches half-way to a node without one; beyond that the mesh is NaN.
    """
    lat_weights, lon_weights = _interpolation_weights()
    cells = values.reshape(grid.SHAPE)
    weighted_sum = lat_weights @ np.nan_to_num(cells) @ lon_weights
    known_weight = lat_weights @ ~np.isnan(cells) @ lon_weights
    return arrays.ratio(weighted_sum, np.where(known_weight > 0.49, known_weight, 0))


def whole_window() -> Window:
    """Return the ranges of x and y [m] that the whole grid takes."""
    x, y = fine_mesh()
    return (float(x.min()), float(x.max())), (float(y.min()), float(y.max()))


def window_around(lon: Array, lat: Array, margin: float) -> Window | None:
    """Return the square around these points [deg] with a margin [m], or None if the whole map is hardly larger."""
    x, y = project(lon, lat)
    half_side = max(np.ptp(x), np.ptp(y)) / 2 + margin
    _, mesh_y = fine_mesh()
    if 2 * half_side < _LARGEST_ZOOMED_SHARE * np.ptp(mesh_y):
        return _centred_range(x, float(half_side)), _centred_range(y, float(half_side))
    return None


def region_window(region: Array | None) -> Window | None:
    """Return the window that shows a mask of nodes, or None for the whole map."""
    if region is None:
        return None
    return window_around(grid.NODE_LON[region], grid.NODE_LAT[region], _REGION_MARGIN)


def mask_outline(nodes: Array, reach: float) -> Points:
    """Trace the closed outlines of a mask of nodes. `reach` is TO_NEXT_NODE or HALF_WAY."""
    mask = to_fine_mesh(nodes.astype(float))
    generator = contourpy.contour_generator(FINE_LONS, FINE_LATS, mask, fill_type="OuterOffset")
    polygons: Any = generator.filled(reach, 2)
    rings = []
    for points, ring_offsets in zip(*polygons, strict=True):
        rings += np.split(points, ring_offsets[1:-1])
    return _join_lines(rings)


def isolines(values: Array, bounds: Array) -> LabelledLines:
    """Trace the nodes' values at a few of a colour scale's bounds, and label the longest line of each."""
    lowest = np.nanmin(values, initial=np.inf)
    highest = np.nanmax(values, initial=-np.inf)
    crossed_bounds = bounds[(bounds > lowest) & (bounds < highest)]
    step = max(math.ceil(len(crossed_bounds) / _MOST_ISOLINES), 1)
    generator = contourpy.contour_generator(FINE_LONS, FINE_LATS, to_fine_mesh(values))
    lines = []
    label_points = []
    labels = []
    for bound in crossed_bounds[::step]:
        long_lines = [np.asarray(line) for line in generator.lines(bound) if len(line) >= _FEWEST_ISOLINE_POINTS]
        if long_lines:
            lines += long_lines
            label_points.append(_isoline_label_point(max(long_lines, key=len)))
            labels.append(f"{bound:g}")
    return _labelled_lines(lines, label_points, labels)


@cache
def geography(name: str) -> Points:
    """Return the lines of the "coast" or of the "borders"."""
    lines = json.loads(OUTLINES.read_bytes())[name]
    return _join_lines([np.array(line) for line in lines])


@cache
def graticule(edges_only: bool) -> Points:
    """Return the edges of the grid, and unless `edges_only` the parallels and meridians within it."""
    edge_lats = grid.LATS[[0, -1]]
    edge_lons = grid.LONS[[0, -1]]
    lats = list(edge_lats) if edges_only else [*PARALLELS, *edge_lats]
    lons = list(edge_lons) if edges_only else [*MERIDIANS, *edge_lons]
    parallels = [np.column_stack(np.broadcast_arrays(FINE_LONS, lat)) for lat in lats]
    meridians = [np.column_stack(np.broadcast_arrays(lon, edge_lats)) for lon in lons]
    return _join_lines(parallels + meridians)


@lru_cache(maxsize=96)
def terminator(hour: int) -> LabelledLines:
    """Trace the line between day and night on the ground, and label its sides where there is room."""
    cos_zenith = sun.cos_zenith(np.array(hour), FINE_LATS[:, None], FINE_LONS)
    generator = contourpy.contour_generator(FINE_LONS, FINE_LATS, cos_zenith)
    lines = [np.asarray(line) for line in generator.lines(0)]
    label_points = []
    labels = []
    if lines:
        for label, target in (("day", 0.07), ("night", -0.07)):
            point = _terminator_label_point(cos_zenith, target)
            if point is not None:
                label_points.append(point)
                labels.append(label)
    return _labelled_lines(lines, label_points, labels)


def describe_daylight(hour: int) -> str:
    """Say that it is day or night everywhere. Returns an empty string if the terminator is on the map."""
    is_day = sun.cos_zenith(np.array(hour), grid.NODE_LAT, grid.NODE_LON) > 0
    if is_day.all():
        return "day everywhere"
    if not is_day.any():
        return "night everywhere"
    return ""


@cache
def _interpolation_weights() -> tuple[Array, Array]:
    return grid.axis_weights(grid.LATS, FINE_LATS), grid.axis_weights(grid.LONS, FINE_LONS).T


def _centred_range(coordinates: Array, half_width: float) -> tuple[float, float]:
    middle = (float(coordinates.min()) + float(coordinates.max())) / 2
    return middle - half_width, middle + half_width


def _join_lines(lines: list[Array]) -> Points:
    """Project lines, each points x (lon, lat), as one line with a break before and after each."""
    parts = [_LINE_BREAK]
    for line in lines:
        parts += [line, _LINE_BREAK]
    points = np.concatenate(parts)
    return project(points[:, 0], points[:, 1])


def _labelled_lines(lines: list[Array], label_points: list[Array], labels: list[str]) -> LabelledLines:
    return LabelledLines(_join_lines(lines), _join_lines([np.reshape(label_points, (-1, 2))]), ["", *labels, ""])


def _isoline_label_point(line: Array) -> Array:
    """Choose the point (lon, lat) of a line that is nearest to 8°W, and clear of its ends and of the sites."""
    points = line[2:-2]
    lon = points[:, 0]
    lat = points[:, 1]
    # Less half a step of the mesh, so that the search finds the nearest point.
    rows = FINE_LATS.searchsorted(lat - 0.6)
    columns = FINE_LONS.searchsorted(lon - 1.2)
    penalty = 1e3 * _site_penalty()[rows, columns] + np.abs(lon + 8)
    return points[penalty.argmin()]


def _terminator_label_point(cos_zenith: Array, target: float) -> Array | None:
    """Choose a point (lon, lat) where the cosine of the sun's zenith angle is near the target, if one has room.

    Points near 45°N are preferred, where the map is wide. Those at its edges or near a site are avoided.
    """
    rows = slice(3, -3)
    columns = slice(2, -2)
    inner = cos_zenith[rows, columns]
    penalty = np.abs(inner - target) + 0.0008 * np.abs(FINE_LATS[rows, None] - 45) + _site_penalty()[rows, columns]
    row, column = np.unravel_index(penalty.argmin(), inner.shape)
    is_clear_of_line = inner[row, column] / target > 0.5
    if is_clear_of_line and penalty[row, column] < _NEAR_SITE_PENALTY:
        return np.array([FINE_LONS[columns][column], FINE_LATS[rows][row]])
    return None


@cache
def _site_penalty() -> Array:
    """Return a penalty on the fine mesh wherever a label would cover a site's name."""
    lat, lon = np.transpose([site.position for site in sites.SITES])
    near_in_lat = np.abs(FINE_LATS[:, None, None] - lat) < 2.6
    near_in_lon = np.abs(FINE_LONS[:, None] - lon) * np.cos(np.radians(lat)) < 5
    return np.where((near_in_lat & near_in_lon).any(2), _NEAR_SITE_PENALTY, 0.0)

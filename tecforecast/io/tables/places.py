"""Settles where a station is, from the options, the remarks above its table and its rows."""

import numpy as np

from tecforecast.core import arrays, sites
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.sites import Place
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import coordinates
from tecforecast.io.tables.table import Cells, Table

_MAX_NAME = 80
_ONE_PLACE = 0.25  # [deg] within which rows are at the same place
_NEAREST_PLACE = 0.75  # [deg] from the coordinates given: the corner of a one-degree cell


def heading_position(remarks: str, file_name: str, options: ReadOptions) -> coordinates.Position:
    """The position that remarks or a file's name give. An unclear one stops the file, unless options replace it."""
    try:
        return coordinates.position_in_text(remarks, file_name)
    except ValueError as error:
        lacking = [f"--{axis}" for axis in ("lat", "lon") if getattr(options, axis) is None]
        if lacking:
            raise InputError(f"its coordinate {error}; give {' and '.join(lacking)}") from None
        return None, None


def row_positions(table: Table, cells: Cells, columns: list[coordinates.Columns | None], options: ReadOptions) -> Array:
    """Latitudes and longitudes [deg], 2 x rows; NaN where the table has none."""
    points = np.full((2, len(cells)), np.nan)
    for row, axis_columns in enumerate(columns):
        if axis_columns:
            is_given = getattr(options, axis_columns.axis.option) is not None
            points[row] = coordinates.read(table, cells, axis_columns, is_given)
    return points


def rows_at_one_place(points: Array, options: ReadOptions, notes: list[str]) -> Array:
    """A mask of the rows at one place: all of them, or those nearest to --lat and --lon if they are at several.

    points: latitudes and longitudes [deg], 2 x rows.
    """
    spans = np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1)
    if not (spans > _ONE_PLACE).any():
        return np.ones(points.shape[1], bool)
    lacking = [
        f"--{axis}"
        for axis, span in zip(("lat", "lon"), spans, strict=True)
        if span > _ONE_PLACE and getattr(options, axis) is None
    ]
    several = f"its rows are at several places ({_list_places(points)})"
    if lacking:
        raise InputError(f"{several}; choose one with {' and '.join(lacking)}")
    given = np.array([options.lat, options.lon], dtype=float)[:, None]
    distance = np.hypot(*arrays.filled((points - given + 180) % 360 - 180))
    distance[np.isnan(points).all(0)] = np.inf
    if distance.min() > _NEAREST_PLACE:
        raise InputError(f"{several}, and none is at {sites.coordinates(options.lat, options.lon)}")
    nearest = min(map(tuple, points[:, distance == distance.min()].T))
    here = (arrays.filled(np.abs(points - np.array(nearest)[:, None])) <= _ONE_PLACE).all(0) & np.isfinite(distance)
    notes.append(f"not taken: {(~here).sum():,} rows at other places")
    return here


def _list_places(points: Array) -> str:
    """List the first four different places for a message."""
    places = np.unique(points.round(2), axis=1).T
    words = [sites.coordinates(*(None if np.isnan(value) else value for value in place)) for place in places[:4]]
    if len(places) > 4:
        words.append("…")
    return ", ".join(words)


def _coordinate(from_option: float | None, from_heading: float | None, column: Array) -> float | None:
    if from_option is not None:
        return from_option
    if from_heading is not None:
        return from_heading
    if np.isnan(column).all():
        return None
    return round(float(arrays.median(column)), 4)


def station_place(name: str, options: ReadOptions, heading: coordinates.Position, points: Array) -> Place:
    """The station's place: from the options, or else the heading, the rows' `points`, or a site with its code."""
    lat = _coordinate(options.lat, heading[0], points[0])
    lon = _coordinate(options.lon, heading[1], points[1])
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    name = printable.strip()[:_MAX_NAME] or "station"
    if lat is None and lon is None:
        lat, lon = next(((site.lat, site.lon) for site in sites.SITES if site.code == name.upper()), (None, None))
    return Place(name, *sites.checked_position(lat, lon), station=True)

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


def stated(remarks: str, file_name: str, options: ReadOptions) -> coordinates.Position:
    """The position that remarks or a file's name give. An unclear one stops the file, unless options replace it."""
    try:
        return coordinates.stated(remarks, file_name)
    except ValueError as error:
        lacking = [f"--{axis}" for axis in ("lat", "lon") if vars(options)[axis] is None]
        if lacking:
            raise InputError(f"its coordinate {error}; give {' and '.join(lacking)}") from None
        return None, None


def of_rows(table: Table, cells: Cells, columns: list[coordinates.Columns | None], options: ReadOptions) -> Array:
    """Latitudes and longitudes [deg], 2 x rows; NaN where the table has none."""
    points = np.full((2, len(cells)), np.nan)
    for at, found in enumerate(columns):
        if found:
            points[at] = coordinates.read(table, cells, found, is_given=vars(options)[found.axis.option] is not None)
    return points


def at_one_place(points: Array, options: ReadOptions, notes: list[str]) -> Array:
    """A mask of the rows to keep, from their latitudes and longitudes [deg], 2 x rows."""
    spans = np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1)
    if not (spans > _ONE_PLACE).any():
        return np.ones(points.shape[1], bool)
    lacking = [
        f"--{axis}"
        for axis, span in zip(("lat", "lon"), spans, strict=True)
        if span > _ONE_PLACE and vars(options)[axis] is None
    ]
    places = np.unique(points.round(2), axis=1)
    words = [sites.coordinates(*(None if np.isnan(value) else value for value in place)) for place in places.T[:4]]
    several = f"its rows are at several places ({', '.join(words)}{', …' * (places.shape[1] > 4)})"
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


def _coordinate(given: float | None, stated: float | None, column: Array) -> float | None:
    if given is not None or stated is not None or np.isnan(column).all():
        return stated if given is None else given
    return round(float(arrays.median(column)), 4)


def of_station(name: str, options: ReadOptions, heading: coordinates.Position, points: Array) -> Place:
    """The options go before the heading, and that before the rows' `points`."""
    lat, lon = map(_coordinate, (options.lat, options.lon), heading, points)
    name = "".join(letter if letter.isprintable() else " " for letter in name).strip()[:_MAX_NAME] or "station"
    if lat is None and lon is None:
        lat, lon = next(((site.lat, site.lon) for site in sites.SITES if site.code == name.upper()), (None, None))
    return Place(name, *sites.checked_position(lat, lon), station=True)

"""Reads a table of one or more stations' TEC."""

import numpy as np
import pandas as pd

from tecforecast import arrays, sites, times
from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.limits import Limits
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import checks, station_position, tec_column, time_axis
from tecforecast.io.tables.dropped import Dropped
from tecforecast.io.tables.table import Cells, Table
from tecforecast.io.tools.prepared import Prepared
from tecforecast.readings import MAX_TEC, Batch, Kind, Reading, Rows, one_a_time
from tecforecast.sites import Place

_MAX_STATIONS = 500
_MAX_NAME = 80
_ONE_PLACE = 0.25  # [deg] within which rows are at the same place
_NEAREST_PLACE = 0.75  # [deg] from the coordinates given: the corner of a one-degree cell


def read(table: Table, name: str, options: ReadOptions, limits: Limits, tool: Prepared) -> Reading:
    if table.titled("lead h") or table.titled("diurnal"):
        raise InputError("it holds a forecast, which is never stored as an observation")
    notes = list(tool.notes)
    if any(table.titles):  # a table without TEC has that problem, whatever its times are
        tec_column.require_any(table, options)
    axis = time_axis.find(table, name, options, notes)
    column = tec_column.choose(table, axis.columns, options)
    elevation = tec_column.elevation_for_slant(table, column, options)
    station_columns, labels = table.titled(time_axis.STATION)[:1], table.titled("data")
    lat_lon = [table.titled(pattern)[:1] for pattern in (r"lat|latitude|glat", r"lon|long|longitude|glon")]
    used = [
        *axis.columns,
        column,
        *station_columns,
        *lat_lon[0],
        *lat_lon[1],
        *([] if elevation is None else [elevation]),
    ]
    satellites = table.titled(time_axis.SATELLITE)
    cells = table.load([*used, *labels, *axis.groups, *satellites])
    for label in ("SIMULATED", "STAND-IN"):
        if any((cells.text(at) == label).any() for at in labels):
            raise InputError(f"it holds {label} data, which is never stored as an observation")

    dropped, seconds = Dropped(cells), axis.seconds(cells)
    dropped.drop_untimed(seconds, axis.columns[0])
    tec = _vertical_tec(table, cells, column, elevation, options, dropped, notes)
    notes[:0] = [f"time from {table.names(axis.columns)}; TEC from {table.name(column)}", dropped.summary()]
    if np.ptp(seconds[dropped.kept]) > limits.years * times.YEAR_DAYS * times.DAY:
        raise InputError(f"its times span more than the limit of {limits.years} years")
    checks.require_given_dates(seconds[times.is_plausible(seconds)], options)
    others = table.names_of_others([*used, *labels, *axis.groups])
    notes += [f"not taken: {others}"] * bool(others)

    stated = tool.position if tool.position[0] is not None else station_position.position(table.preamble, name)
    by_satellite = bool(options.tec_kind or tec_column.satellite_columns(table))
    default_name, batches = tool.station or station_position.name(table.preamble, name), []
    for station, rows in _stations(cells, station_columns, dropped.kept, default_name, options, notes).items():
        points = np.array([cells.numbers(at[0])[rows] if at else np.full(len(rows), np.nan) for at in lat_lon])
        if not by_satellite:  # pierce points do move
            here = _at_one_place(points, options, notes)
            rows, points = rows[here], points[:, here]
            advice = "; if they are single satellites' vertical TEC, give --tec-kind vertical"
            checks.require_own_times(seconds[rows], tec[rows], others, advice)
        lat, lon = map(_coordinate, (options.lat, options.lon), stated, points)
        place, merged = _place(station, lat, lon), Rows.of(*one_a_time(seconds[rows], tec[rows]), origin=name)
        if len(merged) < len(rows):
            notes.append(f"{len(rows) - len(merged):,} rows repeat a time: the median of the values is kept")
        one_satellite = by_satellite and any(cells.text(at).nunique() == 1 for at in satellites)
        batches.append(Batch(Kind.STATION, place.name, merged, place, one_satellite))
    return Reading(batches, notes)


def _vertical_tec(
    table: Table,
    cells: Cells,
    column: int,
    elevation: int | None,
    options: ReadOptions,
    dropped: Dropped,
    notes: list[str],
) -> Array:
    values = cells.numbers(column)
    dropped.drop(np.isnan(values), "without a TEC value", column)
    dropped.drop(tec_column.is_fill(values), "with a fill value", column)
    dropped.refuse_if_most(
        values < 0, "are negative, so it is a change of TEC or still holds a receiver's bias", column
    )
    dropped.drop(values <= 0, "with TEC of zero or less", column)
    unit, factor = tec_column.unit(table.titles[column], values[dropped.kept], options)
    if factor != 1:
        notes.append(f"TEC converted from {unit} to TECU")
    values = values * factor
    if elevation is not None:
        angle = cells.numbers(elevation)
        if np.nanmax(angle, initial=0) <= np.pi / 2:
            raise InputError(f"its elevations ({table.name(elevation)}) are not in degrees")
        usable = (angle >= tec_column.LOWEST_ELEVATION) & (angle <= 90)
        dropped.drop(~usable, f"below {tec_column.LOWEST_ELEVATION:g}° of elevation", elevation)
        values = tec_column.to_vertical(values, angle)
        notes.append("slant TEC mapped to the vertical on a thin shell at 450 km")
    outside = (values > MAX_TEC) | (values < 1e-3)
    dropped.refuse_if_most(outside, f"would be outside 0 to {MAX_TEC:g} TECU if their unit were {unit}", column)
    dropped.drop(outside, f"outside 0 to {MAX_TEC:g} TECU", column)
    return values


def _stations(
    cells: Cells, columns: list[int], kept: Array, default_name: str, options: ReadOptions, notes: list[str]
) -> dict[str, Array]:
    """Each station's row numbers."""
    rows = np.flatnonzero(kept)
    if not columns:
        return {options.site or default_name: rows}
    written = cells.text(columns[0])[kept].reset_index(drop=True)
    which, keys = pd.factorize(written.str.lower())
    if len(keys) > _MAX_STATIONS:
        raise InputError(f"it holds more than the limit of {_MAX_STATIONS} stations")
    found = {written[int((which == at).argmax())] or "unnamed": rows[which == at] for at in range(len(keys))}
    if options.site:
        wanted = [station for station in found if len(found) == 1 or station.lower() == options.site.lower()]
        if not wanted:
            raise InputError(f"it holds several stations ({', '.join(found)}), and none is named {options.site!r}")
        if len(found) > 1:
            notes.append(f"not taken: the stations {', '.join(station for station in found if station != wanted[0])}")
        return {options.site: found[wanted[0]]}
    if len(found) > 1 and (options.lat is not None or options.lon is not None):
        raise InputError(f"it holds several stations ({', '.join(found)}); choose one with --site")
    return found


def _at_one_place(points: Array, options: ReadOptions, notes: list[str]) -> Array:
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


def _place(name: str, lat: float | None, lon: float | None) -> Place:
    name = "".join(letter if letter.isprintable() else " " for letter in name).strip()[:_MAX_NAME] or "station"
    if lat is None and lon is None:
        lat, lon = next(((site.lat, site.lon) for site in sites.SITES if site.code == name.upper()), (None, None))
    return Place(name, *sites.checked_position(lat, lon), station=True)

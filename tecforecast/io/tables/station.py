"""Reads a table of one or more stations' TEC: IONOLAB, GPS-TEC .Std, GIRO, or anyone's own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tecforecast import arrays, sites, times
from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.limits import Limits
from tecforecast.io.options import TEC_UNITS, ReadOptions
from tecforecast.io.tables import station_position, tec_column, time_axis
from tecforecast.io.tables.dropped import Dropped
from tecforecast.io.tables.table import Cells, Table, numbers
from tecforecast.readings import MAX_TEC, Batch, Kind, Reading, Rows, one_a_time
from tecforecast.sites import Place

_STATION = r"(station|site|receiver|stn|sta|ursi)( (name|id|code))?"
_MAX_STATIONS = 500
_MAX_NAME = 80


def read(table: Table, name: str, options: ReadOptions, limits: Limits) -> Reading:
    if table.titled("lead h") or table.titled("diurnal"):
        raise InputError("it holds a forecast, which is never stored as an observation")
    notes: list[str] = []
    lat_columns, lon_columns = table.titled(r"lat|latitude|glat"), table.titled(r"lon|long|longitude|glon")
    if _is_gps_tec_std(table):
        options, lat_columns = replace(options, column=options.column or "2"), [3]
    axis = time_axis.find(table, name, options, notes)
    column = tec_column.choose(table, axis.columns, options)
    elevation = tec_column.elevation_for_slant(table, column, options)
    station_columns, labels = table.titled(_STATION)[:1], table.titled("data")
    extra = [*station_columns, *lat_columns, *lon_columns, *labels, *([] if elevation is None else [elevation])]
    cells = table.load([*axis.columns, column, *extra])
    if any((cells.text(label) == "SIMULATED").any() for label in labels):
        raise InputError("it holds SIMULATED data, which never enters an archive")

    dropped, seconds = Dropped(cells), axis.seconds(cells)
    dropped.drop_untimed(seconds, axis.columns[0])
    tec = _vertical_tec(table, cells, column, elevation, options, dropped, notes)
    notes[:0] = [f"time from {table.names(axis.columns)}; TEC from {table.name(column)}", dropped.summary()]
    if np.ptp(seconds[dropped.kept]) > limits.years * times.YEAR_DAYS * times.DAY:
        raise InputError(f"its times span more than the limit of {limits.years} years")

    stated = station_position.position(table.preamble, name)
    by_satellite = bool(table.titled("prn|sv|sat|satellite"))
    batches = []
    for station, rows in _stations(table, cells, station_columns, dropped.kept, name, options).items():
        lat = _coordinate(options.lat, stated[0], [cells.numbers(at)[rows] for at in lat_columns], by_satellite)
        lon = _coordinate(options.lon, stated[1], [cells.numbers(at)[rows] for at in lon_columns], by_satellite)
        place = _place(station, lat, lon)
        batches.append(Batch(Kind.STATION, place.name, _one_a_time(seconds[rows], tec[rows], name, notes), place))
    return Reading(batches, notes)


def _is_gps_tec_std(table: Table) -> bool:
    """Four columns without titles: hours, mean TEC, its spread, and the receiver's latitude."""
    if table.titles != [""] * 4 or table.sample(3).nunique() != 1:
        return False
    return bool((numbers(table.sample(0)) <= 24).all() and (np.abs(numbers(table.sample(3))) <= 90).all())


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
    dropped.drop(values <= 0, "with TEC of zero or less", column)
    unit = tec_column.unit(table.titles[column], values[dropped.kept], options)
    if unit != "tecu":
        notes.append(f"TEC converted from {unit} to TECU")
    values = values * TEC_UNITS[unit]
    if elevation is not None:
        angle = cells.numbers(elevation)
        usable = (angle >= tec_column.LOWEST_ELEVATION) & (angle <= 90)
        dropped.drop(~usable, f"below {tec_column.LOWEST_ELEVATION:g}° of elevation", elevation)
        values = tec_column.to_vertical(values, angle)
        notes.append("slant TEC mapped to the vertical on a thin shell at 450 km")
    dropped.drop((values > MAX_TEC) | (values < 1e-3), f"outside 0 to {MAX_TEC:g} TECU", column)
    return values


def _stations(
    table: Table, cells: Cells, columns: list[int], kept: Array, name: str, options: ReadOptions
) -> dict[str, Array]:
    """Each station's row numbers."""
    rows = np.flatnonzero(kept)
    if not columns:
        return {options.site or station_position.name(table.preamble, name): rows}
    written = cells.text(columns[0])[kept].reset_index(drop=True)
    which, keys = pd.factorize(written.str.lower())
    if len(keys) > _MAX_STATIONS:
        raise InputError(f"it holds more than the limit of {_MAX_STATIONS} stations")
    found = {written[int((which == at).argmax())] or "unnamed": rows[which == at] for at in range(len(keys))}
    if options.site:
        wanted = [station for station in found if len(found) == 1 or station.lower() == options.site.lower()]
        if wanted:
            return {options.site: found[wanted[0]]}
    if len(found) > 1 and (options.site or options.lat is not None or options.lon is not None):
        raise InputError(f"it holds several stations ({', '.join(found)}); choose one with --site")
    return found


def _coordinate(given: float | None, stated: float | None, columns: list[Array], by_satellite: bool) -> float | None:
    if given is not None or stated is not None or not columns or np.isnan(columns[0]).all():
        return stated if given is None else given
    if np.nanmax(columns[0]) - np.nanmin(columns[0]) > 1 and not by_satellite:  # pierce points do move
        raise InputError("its rows are at several places; add a station column, or give --lat and --lon to pool them")
    return round(float(arrays.median(columns[0])), 4)


def _place(name: str, lat: float | None, lon: float | None) -> Place:
    name = "".join(letter if letter.isprintable() else " " for letter in name).strip()[:_MAX_NAME] or "station"
    if lat is None and lon is None:
        lat, lon = next(((site.lat, site.lon) for site in sites.SITES if site.code == name.upper()), (None, None))
    return Place(name, *sites.checked_position(lat, lon), station=True)


def _one_a_time(seconds: Array, tec: Array, name: str, notes: list[str]) -> Rows:
    rows = Rows.of(*one_a_time(seconds, tec), origin=name)
    if len(rows) < len(seconds):
        notes.append(f"{len(seconds) - len(rows):,} rows repeat a time: the median of the values is kept")
    return rows

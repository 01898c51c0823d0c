"""Reads gridded TEC from NetCDF, such as NOAA's GloTEC files and Madrigal's cells of one degree."""

from __future__ import annotations

import io
import re
import threading
import warnings
from typing import TYPE_CHECKING

import numpy as np

from tecforecast.core import arrays, grid
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Batch, Kind, Reading, Rows, measured_tec
from tecforecast.io.limits import Limits
from tecforecast.io.options import InputFile

if TYPE_CHECKING:
    import xarray as xr

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"\x89HDF\r\n")
_HDF5_LOCK = threading.Lock()  # HDF5 is not thread-safe
_AXES = {
    "time": ("time", "epoch", "timestamps"),
    "latitude": ("lat", "latitude", "gdlat"),
    "longitude": ("lon", "longitude", "glon"),
}


def recognises(file: InputFile) -> bool:
    """Whether the file is classic NetCDF or HDF5."""
    return file.data.startswith(_SIGNATURES)


def read_file(file: InputFile) -> Reading:
    """Read a NetCDF file as a reader of `formats.READERS`."""
    return read(file.data, file.name, file.limits)


def read(data: bytes, name: str, limits: Limits) -> Reading:
    """Read TEC on a grid of time, latitude and longitude, and interpolate it to the nodes."""
    import xarray as xr  # slow to import, and the other formats do without it

    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    try:
        with (
            _HDF5_LOCK,
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(io.BytesIO(data), engine=engine, decode_timedelta=False) as dataset,
        ):
            return _read_maps(dataset, name, limits)
    except InputError:
        raise
    except Exception:  # the two libraries raise nearly every type on damaged files
        raise InputError("the NetCDF or HDF5 file is damaged or cut short") from None


def _find_variable(dataset: xr.Dataset, meaning: str, names: tuple[str, ...]) -> xr.DataArray:
    for name in dataset.variables:
        if str(name).lower() in names:
            return dataset[name]
    present = ", ".join(map(str, list(dataset.variables)[:12])) or "none at its top level (Madrigal offers NetCDF too)"
    raise InputError(f"it has no {meaning} variable; it has {present}")


def _read_maps(dataset: xr.Dataset, name: str, limits: Limits) -> Reading:
    description = " ".join(map(str, dataset.attrs.values()))
    if "SIMULATED" in description:
        raise InputError("it holds SIMULATED data, which never enters an archive")
    if any(item.attrs.get("standard_name") == "forecast_reference_time" for item in dataset.variables.values()):
        raise InputError("it holds a forecast, which is never stored as an observation")
    tec = _find_variable(dataset, "TEC", ("tec", "vtec"))
    limits.check_unpacked(tec.size * 4)
    time, lat, lon = (_find_variable(dataset, meaning, names) for meaning, names in _AXES.items())
    if time.ndim == 0:
        time = time.expand_dims("map")
        tec = tec.expand_dims("map")
    axes = (*time.dims, *lat.dims, *lon.dims)
    if len(axes) != 3 or set(tec.dims) != set(axes):
        raise InputError("its TEC is not on a grid of time, latitude and longitude")
    regrid = grid.Regridder(lat.values.astype(float), lon.values.astype(float))
    if not regrid.overlaps:
        raise InputError(f"its maps cover no node of the grid ({grid.EXTENT})")
    maps = tec.isel({axes[1]: regrid.rows}).transpose(*axes).values[..., regrid.columns]
    seconds = _unix_seconds(time)
    rows = Rows.of(seconds, regrid(measured_tec(maps * _factor_to_tecu(tec))), origin=name)
    if "gdlat" in str(lat.name).lower():  # Madrigal's cells have gaps, which the cells around a node fill
        near = np.flatnonzero((lat.values > grid.LATS[0] - 2) & (lat.values < grid.LATS[-1] + 2))
        cells = measured_tec(tec.isel({axes[1]: near}).transpose(*axes).values * _factor_to_tecu(tec))
        values = arrays.filled(rows.value, _mean_around_nodes(cells, lat.values[near], lon.values))
        return Reading([Batch(Kind.MAPS, "madrigal-final", Rows.of(seconds, values, origin=name))])
    if "model output" in description.lower():
        source = "ionocast-standin" if "ionocast" in description.lower() else "netcdf-standin"
        return Reading([Batch(Kind.MAPS, source, rows)], ["model output: labelled so, and used only where no map is"])
    source = "glotec-realtime" if "glotec" in (description + name).lower() else "netcdf-final"
    return Reading([Batch(Kind.MAPS, source, rows)])


def _mean_around_nodes(maps: Array, lats: Array, lons: Array) -> Array:
    """Average the cells that are nearer to each node than to any other.

    maps: TEC [TECU], time x `lats` x `lons`, with NaN in the gaps.
    Returns time x nodes.
    """
    by_lat = _nearest_cells(lats, grid.LATS)
    by_lon = _nearest_cells(grid.wrap(lons), grid.LONS)
    sums = by_lat @ arrays.filled(maps) @ by_lon.T
    counts = by_lat @ ~np.isnan(maps) @ by_lon.T
    return arrays.ratio(sums, counts).reshape(len(maps), grid.NODES)


def _nearest_cells(cells: Array, nodes: Array) -> Array:
    """Weights along one axis, nodes x cells: 1 where the cell is within half a step of the node."""
    return (np.abs(cells - nodes[:, None]) <= (nodes[1] - nodes[0]) / 2).astype(np.float32)


def _unix_seconds(time: xr.DataArray) -> np.ndarray:
    if time.isnull().any():
        raise InputError("its time axis has gaps")
    if time.dtype.kind == "M":
        return (time.values + np.timedelta64(500, "ms")).astype("datetime64[s]").astype(np.int64)
    if time.size and float(time.min()) > 5e8 and float(time.max()) < 4e9:
        return np.rint(time.values).astype(np.int64)  # GloTEC's bare Unix seconds
    raise InputError('its time axis needs units such as "seconds since 1970-01-01"')


def _factor_to_tecu(tec: xr.DataArray) -> float:
    units = re.sub(r"[\s^*]", "", str(tec.attrs.get("units", "TECU")).lower())
    if units.startswith("0.1tec"):
        return 0.1
    if units.startswith(("tec", "1e16", "1e+16", "1016")):
        return 1.0
    if re.fullmatch(r"(el\w*|1)?(/m2|m-2)", units):
        return 1e-16
    raise InputError(f"its TEC is in {tec.attrs['units']!r}; TECU or electrons per square metre can be read")

"""Reads GloTEC's GeoJSON maps and the list of them."""

from datetime import datetime

import numpy as np

from tecforecast.core import grid, times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Batch, Kind, Reading, Rows, measured_tec
from tecforecast.io.options import InputFile

_MAX_CELLS = 1_000_000


def is_map(file: InputFile) -> bool:
    """Whether the file is GeoJSON."""
    return isinstance(file.json, dict) and "features" in file.json


def read_map(file: InputFile) -> Reading:
    """Read one GeoJSON map of TEC, and interpolate it to the nodes."""
    document = file.json
    time = times.to_seconds(datetime.fromisoformat(document["time_tag"]))
    points = [(*point["geometry"]["coordinates"], point["properties"]["tec"]) for point in document["features"]]
    lon, lat, tec = np.array(points, dtype=float).T
    lats, row = np.unique(lat, return_inverse=True)
    lons, column = np.unique(lon, return_inverse=True)
    if len(lats) * len(lons) > _MAX_CELLS or not np.isfinite([lat, lon]).all():
        raise InputError("its points lie on no regular grid")
    cells = np.full((1, len(lats), len(lons)), np.nan)
    cells[0, row, column] = measured_tec(tec)
    regrid = grid.Regridder(lats, lons)
    values = regrid(cells[:, regrid.rows][..., regrid.columns])
    if np.isnan(values).all():
        raise InputError(f"its points cover no node of the grid ({grid.EXTENT})")
    return Reading([Batch(Kind.MAPS, "glotec-realtime", Rows.of([time], values, origin=file.name))])


def read_listing(document: list[dict[str, str]]) -> dict[int, str]:
    """The file name of each listed map, by its time [s].

    Only the name is taken, so that a reply cannot send us to another host.
    """
    return {
        times.to_seconds(datetime.fromisoformat(entry["time_tag"])): entry["url"].rpartition("/")[2]
        for entry in document
    }

"""Reads GloTEC's GeoJSON maps and the list of them."""

from datetime import datetime
from typing import Any

import numpy as np

from tecforecast.core import grid, times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Batch, Kind, Reading, Rows, measured_tec

_MAX_CELLS = 1_000_000


def read_map(document: dict[str, Any], name: str) -> Reading:
    time = times.to_seconds(datetime.fromisoformat(document["time_tag"]))
    points = [(*point["geometry"]["coordinates"], point["properties"]["tec"]) for point in document["features"]]
    lon, lat, tec = np.array(points, dtype=float).T
    (lats, row), (lons, column) = np.unique(lat, return_inverse=True), np.unique(lon, return_inverse=True)
    if len(lats) * len(lons) > _MAX_CELLS or not np.isfinite([lat, lon]).all():
        raise InputError("its points lie on no regular grid")
    cells = np.full((1, len(lats), len(lons)), np.nan)
    cells[0, row, column] = measured_tec(tec)
    regrid = grid.Regridder(lats, lons)
    values = regrid(cells[:, regrid.rows][..., regrid.columns])
    if np.isnan(values).all():
        raise InputError(f"its points cover no node of the grid ({grid.EXTENT})")
    return Reading([Batch(Kind.MAPS, "glotec-realtime", Rows.of([time], values, origin=name))])


def read_listing(document: list[dict[str, str]]) -> dict[int, str]:
    """File name by time [s]. Only the name is taken, so that a reply cannot send us to another host."""
    return {
        times.to_seconds(datetime.fromisoformat(entry["time_tag"])): entry["url"].rpartition("/")[2]
        for entry in document
    }

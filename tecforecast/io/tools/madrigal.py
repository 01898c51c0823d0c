"""Madrigal's GNSS TEC: lines of sight as text, and cells of one degree as text or NetCDF."""

import re
from dataclasses import replace

import numpy as np

from tecforecast.core import arrays, grid
from tecforecast.core.arrays import Array
from tecforecast.io.options import ReadOptions
from tecforecast.io.tools.prepared import Prepared

SOURCE = "madrigal-final"
_TITLES = re.compile(rb"(?im)^.*\bGDLAT\b.*\bGLON\b.*$")


def prepare(text: bytes, name: str, given: ReadOptions) -> Prepared | None:
    titles = _TITLES.search(text[:20_000])
    if not titles:
        return None
    header = re.sub(rb"(?i)\bGDLAT\b", b"LAT", titles[0])
    # Its own calendar columns give the middle of each interval; the Unix times are its two ends.
    by_calendar = re.search(rb"(?i)\bYEAR\b", header) or not re.search(rb"(?i)\bUT1_UNIX\b", header)
    if by_calendar:
        header = re.sub(rb"(?i)\bUT([12])_UNIX\b", rb"EDGE\1", header)
    rows = text[titles.end() :].replace(titles[0], b"")  # the titles may be repeated for each time
    defaults = ReadOptions(time_column=None if by_calendar else "UT1_UNIX")
    has_lines_of_sight = bool(re.search(rb"(?i)\bLOS_TEC\b", header))
    if has_lines_of_sight and re.search(rb"(?i)\bTEC\b", header):  # TEC is then LOS_TEC mapped to the vertical
        if given.tec_kind == "slant":
            defaults = replace(defaults, column="LOS_TEC")
        elif (given.column or "TEC").upper() == "TEC":
            defaults = replace(defaults, column="TEC", tec_kind="vertical")
    return Prepared(header + rows, defaults, notes=("read as Madrigal text",), is_grid=not has_lines_of_sight)


def around_nodes(maps: Array, lats: Array, lons: Array) -> Array:
    """time x node: the mean of the cells, time x `lats` x `lons`, that are nearer to each node than to any other."""
    by_lat, by_lon = (
        (np.abs(cells - nodes[:, None]) <= (nodes[1] - nodes[0]) / 2).astype(np.float32)
        for cells, nodes in ((lats, grid.LATS), (grid.wrap(lons), grid.LONS))
    )
    means = arrays.ratio(by_lat @ arrays.filled(maps) @ by_lon.T, by_lat @ ~np.isnan(maps) @ by_lon.T)
    return means.reshape(len(maps), grid.NODES)

"""The part of the grid that a network of stations covers, and where things lie, in words.

A region is a mask of nodes. None stands for the whole grid, or for one place.
"""

import numpy as np

from tecforecast.core import grid, sites
from tecforecast.core.arrays import Array

NAME = "the network's region"
HOURS = 7 * 24  # before the newest map, that decide it
_MOST = 0.7
_OFF_CENTRE = 0.45  # of the region's own spread in latitude or longitude
_ONE_BAND, _BOTH_ENDS = np.array([8, 13]) / grid.NODE_LAT.std()  # of its spread in latitude: 8 and 13 deg in Europe


def covered(tec: Array) -> Array | None:
    """Of maps, hours x nodes, that end with the newest: the nodes in half of the last week's, or most of the day's."""
    present = ~np.isnan(tec[-HOURS:])
    week, day = (part[part.any(1)].mean(0) for part in (present, present[-24:]))
    nodes = (week >= 0.5) | (day >= 0.75)
    return nodes if nodes.any() and not nodes.all() else None


def inside(values: Array, region: Array | None) -> Array:
    """Over the last axis."""
    return values if region is None else values[..., region]


def name(region: Array | None) -> str:
    return "Europe" if region is None else NAME


def bounds(nodes: Array) -> str:
    lat, lon = grid.NODE_LAT[nodes], grid.NODE_LON[nodes]
    south, north = (sites.coordinates(edge, None) for edge in (lat.min(), lat.max()))
    west, east = (sites.coordinates(None, edge) for edge in (lon.min(), lon.max()))
    return f"{nodes.sum()} of {grid.NODES} nodes, within {south} to {north} and {west} to {east}"


def where(nodes: Array, region: Array | None = None) -> str:
    """Where a mask of nodes lies."""
    if inside(nodes, region).mean() > _MOST:
        return f"over most of {name(region)}"
    lat, lon = grid.NODE_LAT[nodes], grid.NODE_LON[nodes]
    within = f" of {NAME}" * (region is not None)
    south, north, west, east = (46.0, 56.0, 2.0, 18.0) if region is None else _middle(region)
    sides = {
        "north": lat.mean() > north,
        "south": lat.mean() < south,
        "west": lon.mean() < west,
        "east": lon.mean() > east,
    }
    if named := [side for side, applies in sides.items() if applies]:
        return f"in the {'-'.join(named)}" + within
    spread = lat.std() / max(inside(grid.NODE_LAT, region).std(), 1)
    if spread > _BOTH_ENDS or spread < _ONE_BAND:
        return ("in the north and south" if spread > 1 else "at middle latitudes") + within
    return f"in parts of {name(region)}"


def _middle(region: Array) -> list[float]:
    axes = grid.NODE_LAT[region], grid.NODE_LON[region]
    return [float(axis.mean() + side * _OFF_CENTRE * axis.std()) for axis in axes for side in (-1, 1)]

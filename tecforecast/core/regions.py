"""The part of the grid that a network of stations covers, and words for positions within it.

A region is a mask of nodes. None stands for the whole grid, or for one place.
"""

import numpy as np

from tecforecast.core import grid, sites
from tecforecast.core.arrays import Array

NAME = "the network's region"
HOURS = 7 * 24  # the maps of so many hours, up to the newest, decide the region
_MOST = 0.7  # the share of a region's nodes above which they are "most" of it
_MIDDLE_OF_EUROPE = (46.0, 56.0, 2.0, 18.0)  # [deg] south, north, west and east edges
_MIDDLE_HALF_WIDTH = 0.45  # of a network's region, in standard deviations of its latitudes or longitudes
# Limits on the standard deviation of the nodes' latitudes, as a share of the region's: 8 and 13 deg in Europe.
_ONE_BAND = 8 / grid.NODE_LAT.std()
_BOTH_ENDS = 13 / grid.NODE_LAT.std()
_NINTHS = (
    ("the south-west", "the south", "the south-east"),
    ("the west", "the centre", "the east"),
    ("the north-west", "the north", "the north-east"),
)
_MOST_PARTS = 3
_UNNAMED_SHARE = 0.25  # of scattered nodes may lie outside the parts that are named


def covered(tec: Array) -> Array | None:
    """The region that a network's maps cover: the nodes in half of the last week's maps, or most of the last day's.

    tec: hours x nodes, ending with the newest map.
    Returns None if that is every node or none.
    """
    present = ~np.isnan(tec[-HOURS:])
    nodes = (_share_of_maps(present) >= 0.5) | (_share_of_maps(present[-24:]) >= 0.75)
    if nodes.all() or not nodes.any():
        return None
    return nodes


def _share_of_maps(present: Array) -> Array:
    """For each node, the share of the maps in which it has a value. Hours without a map do not count."""
    return present[present.any(1)].mean(0)


def inside(values: Array, region: Array | None) -> Array:
    """The values at the region's nodes, which are on the last axis."""
    return values if region is None else values[..., region]


def name(region: Array | None) -> str:
    """The region's name in a sentence."""
    return "Europe" if region is None else NAME


def bounds(nodes: Array) -> str:
    """The number and the extent of the nodes in a mask, in words."""
    lat = grid.NODE_LAT[nodes]
    lon = grid.NODE_LON[nodes]
    south = sites.coordinates(lat.min(), None)
    north = sites.coordinates(lat.max(), None)
    west = sites.coordinates(None, lon.min())
    east = sites.coordinates(None, lon.max())
    return f"{nodes.sum()} of {grid.NODES} nodes, within {south} to {north} and {west} to {east}"


def where(nodes: Array, region: Array | None = None) -> str:
    """The position of a mask of nodes within the region, in words such as "in the north-west"."""
    if inside(nodes, region).mean() > _MOST:
        return f"over most of {name(region)}"
    of_region = "" if region is None else f" of {NAME}"
    sides = _compass_sides(nodes, region)
    if sides:
        return f"in the {'-'.join(sides)}{of_region}"
    relative_width = grid.NODE_LAT[nodes].std() / max(inside(grid.NODE_LAT, region).std(), 1)
    if relative_width > _BOTH_ENDS:
        return f"in the north and south{of_region}"
    if relative_width < _ONE_BAND:
        return f"at middle latitudes{of_region}"
    return f"in {_list_parts(nodes, region)}{of_region}"


def _list_parts(nodes: Array, region: Array | None) -> str:
    """Name the parts of a region that hold the most of some scattered nodes, as in "the west and the south-east"."""
    band = _thirds(grid.NODE_LAT, region)
    column = _thirds(grid.NODE_LON, region)
    parts = {"the south": band == 0, "the north": band == 2, "the west": column == 0, "the east": column == 2}
    for row, names in enumerate(_NINTHS):
        for index, ninth in enumerate(names):
            if ninth not in parts:  # else it is the middle of a side, and that side's name serves
                parts[ninth] = (band == row) & (column == index)
    left = nodes.copy()
    outside = ~nodes if region is None else region & ~nodes
    named: list[str] = []
    while len(named) < _MOST_PARTS and left.sum() > _UNNAMED_SHARE * nodes.sum():
        # The best part holds many of the nodes that are left, and few that are not meant.
        worth = {
            part: (mask & left).sum() * (1 - (mask & outside).sum() / max(mask.sum(), 1))
            for part, mask in parts.items()
        }
        named.append(max(worth, key=worth.__getitem__))
        left &= ~parts[named[-1]]
    # A corner needs no name of its own beside the side that it lies on.
    named = [part for part in named if not any(other != part and parts[other][parts[part]].all() for other in named)]
    if len(named) == 1:
        return named[0]
    return f"{', '.join(named[:-1])} and {named[-1]}"


def _thirds(degrees: Array, region: Array | None) -> Array:
    """For each node, the third of the region's latitudes or longitudes that it lies in: 0, 1 or 2."""
    own = inside(degrees, region)
    return np.searchsorted(np.linspace(own.min(), own.max(), 4)[1:3], degrees)


def _compass_sides(nodes: Array, region: Array | None) -> list[str]:
    """The sides on which the centre of the nodes lies beyond the middle of the region."""
    lat = grid.NODE_LAT[nodes].mean()
    lon = grid.NODE_LON[nodes].mean()
    if region is None:
        south, north, west, east = _MIDDLE_OF_EUROPE
    else:
        south, north = _middle_range(grid.NODE_LAT[region])
        west, east = _middle_range(grid.NODE_LON[region])
    is_beyond = {"north": lat > north, "south": lat < south, "west": lon < west, "east": lon > east}
    return [side for side in is_beyond if is_beyond[side]]


def _middle_range(degrees: Array) -> tuple[float, float]:
    half_width = _MIDDLE_HALF_WIDTH * degrees.std()
    return float(degrees.mean() - half_width), float(degrees.mean() + half_width)

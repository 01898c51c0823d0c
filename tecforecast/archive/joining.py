"""Joins the products of several centres into one series, with their differences removed."""

from dataclasses import dataclass

import numpy as np

from tecforecast import arrays, sources
from tecforecast.arrays import Array

_MIN_OVERLAP = 6  # [h]
_OVERLAP_USED = 7 * 24  # [h] the common hours nearest to those being filled
_OVERLAP_REACH = 60 * 24  # [h]
_BLOCK = 30 * 24  # [h] one estimate serves this long
_DAILY_WIDTH = 1.5  # [h] of the smoothing over the time of day
_SHRINKAGE = 0.5  # hours' worth of belief that the difference is the same all day
_LOWEST_SHARE = 0.3  # a correction never takes a value below this share of itself


@dataclass(frozen=True)
class Joined:
    tec: Array  # hours x locations [TECU]
    fills: dict[str, tuple[Array, Array]]  # for each source but the first: rows, and which cells of them it gave
    sources: list[str]  # those that gave a value, best first
    uncorrected: dict[str, int]  # for each source with no overlap to correct it by, the last hour that it gave


def join(layers: dict[str, Array], first: int) -> Joined:
    """`layers` are hours x locations from hour `first`, best first. The best is filled in place."""
    layers = {
        name: values for name, values in layers.items() if len(layers) == 1 or not np.isnan(values).all()
    } or layers
    (reference, tec), *others = layers.items()
    fills, uncorrected = {}, {}
    for name, values in others:
        held = np.flatnonzero(~np.isnan(values).all(1))
        missing, present = np.isnan(tec[held]), ~np.isnan(values[held])
        gives = (missing & present).any(1)
        rows, cells, common = held[gives], (missing & present)[gives], held[(~missing & present).any(1)]
        if not len(rows):
            continue
        patch = values[rows]
        if sources.centre(name) != sources.centre(reference):
            for block in np.unique((first + rows) // _BLOCK):
                part = (first + rows) // _BLOCK == block
                offset = _offset(tec, values, common, rows[part], first)
                if offset is None:
                    uncorrected[name] = first + int(rows[part][-1])
                else:
                    patch[part] = np.maximum(patch[part] - offset, _LOWEST_SHARE * patch[part])
        tec[rows] = np.where(cells, patch, tec[rows])
        fills[name] = rows, cells
    return Joined(tec, fills, [reference, *fills], uncorrected)


def _offset(reference: Array, other: Array, common: Array, rows: Array, first: int) -> Array | None:
    """other - reference [TECU] for each of the rows, by location and time of day; None without an overlap."""
    distance = np.abs(common - rows[-1])
    nearest = np.argsort(distance, kind="stable")[:_OVERLAP_USED]
    used = common[nearest[distance[nearest] <= _OVERLAP_REACH]]
    if len(used) < _MIN_OVERLAP:
        return None
    difference = other[used] - reference[used]
    level = arrays.filled(arrays.mean(difference))
    apart = (np.arange(24)[:, None] - (first + used) + 12) % 24 - 12
    weights = np.exp(-0.5 * (apart / _DAILY_WIDTH) ** 2)
    daily = weights @ arrays.filled(difference - level) / (weights @ ~np.isnan(difference) + _SHRINKAGE)
    return (level + daily)[(first + rows) % 24]

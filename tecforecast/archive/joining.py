"""Joins the products of several centres into one series, with their differences removed and their noise measured."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays, sources
from tecforecast.core.arrays import Array
from tecforecast.core.history import Noise
from tecforecast.core.scales import TEC_OFFSET
from tecforecast.core.times import Hour

MIN_OVERLAP = 6  # [h]
_OVERLAP_USED = 7 * 24  # [h] the common hours nearest to those being filled
_OVERLAP_REACH = 60 * 24  # [h]
_BLOCK = 30 * 24  # [h] one estimate serves this long
_DAILY_WIDTH = 1.5  # [h] of the smoothing over the time of day
_SHRINKAGE = 0.5  # hours' worth of belief that the difference is the same all day
_LOWEST_SHARE = 0.3  # a correction never takes a value below this share of itself
_REFERENCE_SHARE = 0.25  # of the fullest centre's hours, that a preferred centre needs to set the level
# Two real-time products differed by 1.9 TECU RMS over Europe, on a summer day with about 20.
FIRST_NOISE = Noise(size=np.full((24, 1), 0.08), memory=0.7, damping=0)
_FIRST_NOISE_HOURS = 12  # of overlap that this figure is worth


@dataclass(frozen=True)
class Fill:
    """What one source gave where the reference had nothing."""

    rows: Array
    cells: Array  # rows x locations
    corrected: Array  # by row: whether there was an overlap to correct it by
    anchor: Array  # by row: the centre whose level it is now on, as a number; 0 is the reference's
    noise: Noise  # against the series that it was joined to, near its last rows


@dataclass(frozen=True)
class Joined:
    tec: Array  # hours x locations [TECU]
    fills: dict[str, Fill]  # for each source but the first
    sources: list[str]  # those that gave a value, the reference first

    def until(self, row: int) -> "Joined":
        """The rows before this one."""
        fills = {}
        for name, fill in self.fills.items():
            kept = fill.rows < row
            fills[name] = Fill(fill.rows[kept], fill.cells[kept], fill.corrected[kept], fill.anchor[kept], fill.noise)
        return Joined(self.tec[:row], fills, self.sources)


def _in_order(layers: dict[str, Array]) -> list[str]:
    """The reference centre's daily products, then the rest as they were. A stray day never sets the level."""
    hours = Counter[str]()
    for name in filter(sources.is_daily, layers):
        hours[sources.centre(name)] += int((~np.isnan(layers[name]).all(1)).sum())
    full = [centre for centre in hours if hours[centre] >= _REFERENCE_SHARE * max(hours.values())]
    reference = min(full, key=sources.preference, default=None)
    return sorted(layers, key=lambda name: not (sources.is_daily(name) and sources.centre(name) == reference))


def join(layers: dict[str, Array], first: Hour) -> Joined:
    """`layers` are TEC [TECU], hours x locations from hour `first`, best first. The reference is filled in place."""
    if len(layers) == 1:
        return Joined(next(iter(layers.values())), {}, list(layers))
    layers = {name: values for name, values in layers.items() if not np.isnan(values).all()} or layers
    reference, *waiting = _in_order(layers)
    tec = layers[reference]
    fills = {}
    centres = list(dict.fromkeys(map(sources.centre, [reference, *waiting])))
    anchors = np.zeros(len(tec), np.int8)
    while waiting:
        # A source with no overlap waits for the others: one of them may bridge it to the reference.
        for name in waiting:
            fill, patch = _fill(tec, anchors, layers[name], first, centres.index(sources.centre(name)))
            if fill.corrected[-1:].all():
                break
        else:
            name = waiting[0]
            fill, patch = _fill(tec, anchors, layers[name], first, centres.index(sources.centre(name)))
        waiting.remove(name)
        if len(fill.rows):
            was_empty = np.isnan(tec[fill.rows]).all(1)
            anchors[fill.rows[was_empty]] = fill.anchor[was_empty]
            tec[fill.rows] = np.where(fill.cells, patch, tec[fill.rows])
            fills[name] = fill
    return Joined(tec, fills, [reference, *fills])


def _fill(tec: Array, anchors: Array, values: Array, first: Hour, centre: int) -> tuple[Fill, Array]:
    """What `values` add to `tec`, and those rows corrected. `anchors` and `centre` are numbers as in Fill.anchor."""
    same_centre = centre == 0
    held = np.flatnonzero(~np.isnan(values).all(1))
    missing, present = np.isnan(tec[held]), ~np.isnan(values[held])
    gives = (missing & present).any(1)
    rows, common = held[gives], held[(~missing & present).any(1)]
    patch, corrected, noise = values[rows], np.full(len(rows), same_centre), FIRST_NOISE
    anchor = np.full(len(rows), centre, np.int8)
    for block in np.unique((first + rows) // _BLOCK):
        part = (first + rows) // _BLOCK == block
        distance = np.abs(common - rows[part][-1])
        nearest = np.argsort(distance, kind="stable")[:_OVERLAP_USED]
        used = np.sort(common[nearest[distance[nearest] <= _OVERLAP_REACH]])
        if len(used) >= MIN_OVERLAP:
            difference = values[used] - tec[used]
            offset = np.zeros((24, 1)) if same_centre else _offset(difference, first + used)
            patch[part] = np.maximum(patch[part] - offset[(first + rows[part]) % 24], _LOWEST_SHARE * patch[part])
            corrected[part] = True
            if not same_centre:
                anchor[part] = np.bincount(anchors[used]).argmax()
            noise = _noise(difference - offset[(first + used) % 24], tec, used, first + used)
    return Fill(rows, (missing & present)[gives], corrected, anchor, noise), patch


def _by_time_of_day(values: Array, hours: Array, width: float, belief: float) -> Array:
    """24 x locations: smooth means of `values`, hours x locations, drawn to zero as if by `belief` more hours."""
    apart = (np.arange(24)[:, None] - hours + 12) % 24 - 12
    weights = np.exp(-0.5 * (apart / width) ** 2)
    return weights @ arrays.filled(values) / (weights @ ~np.isnan(values) + belief)


def _offset(difference: Array, hours: Array) -> Array:
    """The usual `difference` [TECU], hours x locations, by time of day: 24 x locations."""
    level = arrays.filled(arrays.mean(difference))
    return level + _by_time_of_day(difference - level, hours, _DAILY_WIDTH, _SHRINKAGE)


def _noise(residual: Array, reference: Array, rows: Array, hours: Array) -> Noise:
    """From what the offset leaves of the difference [TECU] in the sorted `rows` of `reference`, which are `hours`."""
    level = reference[rows] + TEC_OFFSET
    error, count = np.log(np.maximum(1 + residual / level, 0.2)), len(rows)

    def mean(values: Array) -> float:
        return float(arrays.filled(arrays.mean(values, (0, 1))))

    def believed(measured: float, first: float) -> float:
        return (count * measured + _FIRST_NOISE_HOURS * first) / (count + _FIRST_NOISE_HOURS)

    days_before = arrays.mean(np.stack([reference[np.maximum(rows - 24 * back, 0)] for back in range(1, 6)]))
    departure = np.log(level / (days_before + TEC_OFFSET))
    departure -= arrays.filled(arrays.mean(departure))  # as the offset has been taken off the error
    damping = float(np.clip(believed(-mean(error * departure) / (mean(departure**2) + 1e-6), 0), 0, 0.5))
    error += damping * arrays.filled(departure)
    square, next_hour = mean(error**2), np.flatnonzero(np.diff(rows) == 1)
    echo = mean(error[next_hour] * error[next_hour + 1]) / (square + 1e-9) if len(next_hour) else FIRST_NOISE.memory
    # The offset was fitted to these same hours, so on a new day it leaves more: much more after one day of overlap.
    overall = believed(square * (1 + 24 / count) ** 2, float(FIRST_NOISE.size[0, 0]) ** 2)
    pattern = 1 + _by_time_of_day(error**2 / (square + 1e-9) - 1, hours, 2 * _DAILY_WIDTH, _FIRST_NOISE_HOURS)
    return Noise(np.sqrt(overall * pattern), float(np.clip(believed(echo, FIRST_NOISE.memory), 0, 1)), damping)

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
_MOST_DAMPING = 0.5
_REFERENCE_SHARE = 0.25  # of the fullest centre's hours, that a preferred centre needs to set the level
# Two real-time products differed by 1.9 TECU RMS over Europe, on a summer day with about 20.
FIRST_NOISE = Noise(size=np.full((24, 1), 0.08), memory=0.7, damping=0)
_FIRST_NOISE_HOURS = 12  # of overlap that this figure is worth


@dataclass(frozen=True)
class Fill:
    """What one source gave where the reference had nothing."""

    rows: Array  # indices of the hours that it gave
    cells: Array  # rows x locations: whether it gave that value
    corrected: Array  # by row: whether there was an overlap to correct it by
    anchor: Array  # by row: the centre whose level it is now on, as a number; 0 is the reference's
    noise: Noise  # against the series that it was joined to, near its last rows


@dataclass(frozen=True)
class Joined:
    """One series of TEC made from several sources, with what each gave."""

    tec: Array  # hours x locations [TECU]
    fills: dict[str, Fill]  # for each source but the first
    sources: list[str]  # those that gave a value, the reference first

    def until(self, row: int) -> "Joined":
        """The part of the series before this row."""
        fills = {}
        for name, fill in self.fills.items():
            kept = fill.rows < row
            fills[name] = Fill(fill.rows[kept], fill.cells[kept], fill.corrected[kept], fill.anchor[kept], fill.noise)
        return Joined(self.tec[:row], fills, self.sources)


def _reference_first(layers: dict[str, Array]) -> list[str]:
    """The sources' names, with the daily products of the reference centre moved to the front.

    That centre is the preferred one among those with enough hours, so that a stray day never sets the level.
    """
    hours = Counter[str]()
    for name, values in layers.items():
        if sources.is_daily(name):
            has_value = ~np.isnan(values).all(1)
            hours[sources.centre(name)] += int(has_value.sum())
    enough = _REFERENCE_SHARE * max(hours.values(), default=0)
    candidates = [centre for centre in hours if hours[centre] >= enough]
    reference = min(candidates, key=sources.preference, default=None)
    front = [name for name in layers if sources.is_daily(name) and sources.centre(name) == reference]
    return front + [name for name in layers if name not in front]


def join(layers: dict[str, Array], first: Hour) -> Joined:
    """Fill the gaps of the reference source from the others, each corrected to the reference's level.

    layers: TEC [TECU] by source, best first; hours x locations from hour `first`. The reference's array is changed.
    """
    if len(layers) == 1:
        return Joined(next(iter(layers.values())), {}, list(layers))
    with_values = {name: values for name, values in layers.items() if not np.isnan(values).all()}
    if with_values:
        layers = with_values
    reference, *waiting = _reference_first(layers)
    tec = layers[reference]
    fills = {}
    centres = list(dict.fromkeys(map(sources.centre, [reference, *waiting])))
    anchors = np.zeros(len(tec), np.int8)
    while waiting:
        # A source with no overlap waits for the others: one of them may bridge it to the reference.
        for name in waiting:
            fill, patch = _fill(tec, anchors, layers[name], first, centres.index(sources.centre(name)))
            if not len(fill.rows) or fill.corrected[-1]:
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
    """Find what one source adds to the series, and correct it by the hours that the two have in common.

    tec, values: the series so far and the source [TECU], hours x locations from hour `first`.
    anchors, centre: the centre of each row of the series, and that of the source, numbered as in `Fill.anchor`.
    Returns the fill, and the corrected values [TECU] of its rows.
    """
    same_centre = centre == 0
    source_rows = np.flatnonzero(~np.isnan(values).all(1))
    missing = np.isnan(tec[source_rows])
    present = ~np.isnan(values[source_rows])
    fills_gap = missing & present
    gives = fills_gap.any(1)
    rows = source_rows[gives]
    common_rows = source_rows[(~missing & present).any(1)]

    patch = values[rows]
    corrected = np.full(len(rows), same_centre)
    anchor = np.full(len(rows), centre, np.int8)
    noise = FIRST_NOISE
    blocks = (first + rows) // _BLOCK
    for block in np.unique(blocks):
        in_block = blocks == block
        overlap = _nearest_overlap(common_rows, rows[in_block][-1])
        if len(overlap) < MIN_OVERLAP:
            continue
        difference = values[overlap] - tec[overlap]
        if same_centre:
            offset = np.zeros((24, 1))
        else:
            offset = _offset(difference, first + overlap)
            anchor[in_block] = np.bincount(anchors[overlap]).argmax()
        shifted = patch[in_block] - offset[(first + rows[in_block]) % 24]
        patch[in_block] = np.maximum(shifted, _LOWEST_SHARE * patch[in_block])
        corrected[in_block] = True
        residual = difference - offset[(first + overlap) % 24]
        noise = _noise(residual, tec, overlap, first + overlap)
    return Fill(rows, fills_gap[gives], corrected, anchor, noise), patch


def _nearest_overlap(common_rows: Array, row: int) -> Array:
    """The common rows by which the hours up to `row` are corrected, in order."""
    distance = np.abs(common_rows - row)
    nearest = np.argsort(distance, kind="stable")[:_OVERLAP_USED]
    within_reach = nearest[distance[nearest] <= _OVERLAP_REACH]
    return np.sort(common_rows[within_reach])


def _mean_by_time_of_day(values: Array, hours: Array, width: float, prior_hours: float) -> Array:
    """A smooth mean for each UTC hour, 24 x locations, of `values` that are `hours` x locations.

    The weights are Gaussian with `width` [h]. The mean is drawn to zero as if by `prior_hours` more values.
    """
    apart = (np.arange(24)[:, None] - hours + 12) % 24 - 12
    weights = np.exp(-0.5 * (apart / width) ** 2)
    return weights @ arrays.filled(values) / (weights @ ~np.isnan(values) + prior_hours)


def _offset(difference: Array, hours: Array) -> Array:
    """The usual `difference` [TECU], hours x locations, by time of day: 24 x locations."""
    level = arrays.filled(arrays.mean(difference))
    return level + _mean_by_time_of_day(difference - level, hours, _DAILY_WIDTH, _SHRINKAGE)


def _noise(residual: Array, reference: Array, rows: Array, hours: Array) -> Noise:
    """Measure a source's noise against the series that it is joined to. A short overlap stays near FIRST_NOISE.

    residual: the difference between the two once the offset is removed [TECU], rows x locations.
    reference: the whole series [TECU], hours x locations.
    rows, hours: the overlap, as sorted indices into `reference` and as hours since 1970.
    """
    count = len(rows)
    level = reference[rows] + TEC_OFFSET
    error = np.log(np.maximum(1 + residual / level, 0.2))

    # The damping is the part of the error that goes against the departure from the last five days.
    earlier_days = [reference[np.maximum(rows - 24 * back, 0)] for back in range(1, 6)]
    departure = np.log(level / (arrays.mean(np.stack(earlier_days)) + TEC_OFFSET))
    departure -= arrays.filled(arrays.mean(departure))  # as the offset has been taken off the error
    slope = -_overall_mean(error * departure) / (_overall_mean(departure**2) + 1e-6)
    damping = float(np.clip(_blend_with_prior(slope, 0, count), 0, _MOST_DAMPING))
    error += damping * arrays.filled(departure)

    mean_square = _overall_mean(error**2)
    has_next_hour = np.flatnonzero(np.diff(rows) == 1)
    correlation = FIRST_NOISE.memory
    if len(has_next_hour):
        correlation = _overall_mean(error[has_next_hour] * error[has_next_hour + 1]) / (mean_square + 1e-9)
    memory = float(np.clip(_blend_with_prior(correlation, FIRST_NOISE.memory, count), 0, 1))

    # The offset was fitted to these same hours, so on a new day it leaves more: much more after one day of overlap.
    on_a_new_day = mean_square * (1 + 24 / count) ** 2
    variance = _blend_with_prior(on_a_new_day, float(FIRST_NOISE.size[0, 0]) ** 2, count)
    excess = error**2 / (mean_square + 1e-9) - 1
    daily_pattern = 1 + _mean_by_time_of_day(excess, hours, 2 * _DAILY_WIDTH, _FIRST_NOISE_HOURS)
    return Noise(np.sqrt(variance * daily_pattern), memory, damping)


def _overall_mean(values: Array) -> float:
    """The mean over hours and locations; 0 if there is no value."""
    return float(arrays.filled(arrays.mean(values, (0, 1))))


def _blend_with_prior(measured: float, prior: float, hours: int) -> float:
    """The weighted mean of a figure measured over so many hours and the figure assumed without an overlap."""
    return (hours * measured + _FIRST_NOISE_HOURS * prior) / (hours + _FIRST_NOISE_HOURS)

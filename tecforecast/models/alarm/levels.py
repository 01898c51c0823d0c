"""Turns measured TEC into each hour's storm status, for the live screens and the list of past storms alike."""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays, grid, regions
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import WHOLE
from tecforecast.core.history import Quality
from tecforecast.core.scales import STORM
from tecforecast.core.sites import Place
from tecforecast.core.status import Extent, Reason, Status
from tecforecast.core.times import Hour
from tecforecast.models import screening
from tecforecast.models.alarm import scale

_MIXED_SIGN_SHARE = 0.25  # of the disturbed nodes must have the other sign for a disturbance to have both
_MIN_KNOWN_HOURS = 20  # of 24, to say what their highest value was


@dataclass(frozen=True)
class MeasuredSizes:
    """Measured TEC on the storm scale, hours x locations."""

    sizes: Array  # [spreads] signed, and averaged over scale.AVERAGING_HOURS
    climatology: scale.Climatology  # of the same hours, and of any hours ahead that were asked for
    has_tec: Array  # a size may be missing even so, for want of a normal
    possible_offset: Array  # [TECU] 0 where the TEC is calibrated; elsewhere only what exceeds it has been counted


def measure(
    tec: Array, quality: Quality | None, place: Place | None, hours: int, hours_ahead: int = 0
) -> MeasuredSizes:
    """Measure the last `hours` rows of TEC against their normal and spread.

    tec: [TECU] hours x locations, of the map or of a station.
    quality: the noise and possible offset of the last rows of `tec`; None if all are sound.
    place: where a map is read off; None for the whole map.
    hours_ahead: how far beyond the last row the climatology is to reach.
    """
    rows = hours + scale.AVERAGING_HOURS
    noise = np.zeros((rows, tec.shape[1]), np.float32)
    offset = np.zeros_like(noise)
    if quality:
        noise[-len(quality.noise) :] = quality.noise[-rows:]
        offset[-len(quality.noise) :] = quality.possible_offset[-rows:]
    if place and not place.station:
        tec = grid.at_place(tec, *place.position)
        noise = grid.at_place(noise, *place.position)
        offset = grid.at_place(offset, *place.position)

    tec = screening.screened(tec)
    climatology = scale.climatology(arrays.window(tec, 0, len(tec) + hours_ahead), rows + hours_ahead)
    measured = arrays.window(tec, len(tec) - rows, rows)
    if quality:
        climatology = climatology.with_noise(arrays.filled(arrays.window(noise, 0, rows + hours_ahead)))
        measured = discount_offset(measured, climatology.normal[:rows], offset)
    sizes = scale.running_mean(climatology[:rows].sizes(measured))
    return MeasuredSizes(
        sizes=sizes[-hours:],
        climatology=climatology[scale.AVERAGING_HOURS :],
        has_tec=~np.isnan(measured[-hours:]),
        possible_offset=offset[-hours:],
    )


def discount_offset(tec: Array, normal: Array, offset: Array) -> Array:
    """Move TEC towards its normal by up to `offset`, to leave only what an offset cannot explain. All are in TECU."""
    moved = tec - np.clip(tec - normal, -offset, offset)
    return np.where(np.isnan(normal), tec, moved)


def hourly_status(
    departures: MeasuredSizes, first: Hour, thresholds: Array, region: Array | None, rows: slice = slice(None)
) -> list[Status]:
    """Give each of `rows` its storm status.

    first: the hour of row 0 of the departures.
    thresholds: [spreads] at which levels 1, 2 and 3 begin.
    region: a mask of the locations that count; None for all.
    """
    sizes = departures.sizes[rows]
    has_tec = regions.inside(departures.has_tec[rows], region).mean(1) >= WHOLE
    has_sizes = regions.inside(~np.isnan(sizes), region).mean(1) >= WHOLE
    is_uncalibrated = regions.inside(departures.possible_offset[rows], region).max(1) > 0
    regional_sizes = scale.regional_size(sizes, region).tolist()
    statuses = []
    for index, row in enumerate(range(len(departures.sizes))[rows]):
        reason = None
        if not has_tec[index]:
            reason = Reason.MISSING_DATA
        elif is_uncalibrated[index]:
            reason = Reason.UNCALIBRATED
        elif not has_sizes[index]:
            reason = Reason.TOO_FEW_HOURS
        level = level_from_size(regional_sizes[index], reason, thresholds)
        extent = None
        if level:
            extent = find_extent(sizes[index], departures.climatology[row : row + 1], level, thresholds, region)
        statuses.append(Status(first + row, level, reason, regional_sizes[index], extent))
    return statuses


def level_from_size(size: float, reason: Reason | None, thresholds: Array) -> int | None:
    """Find the level of a size [spreads]. With a reason to doubt the data, anything less than a storm is None."""
    level = int(thresholds.searchsorted(size, "right"))
    if reason and level < STORM:
        return None
    return level


def sign_from_share(share_above: float) -> int:
    """Find a disturbance's sign from the share of it that is above normal: 1 for above, -1 for below, 0 for both."""
    if min(share_above, 1 - share_above) >= _MIXED_SIGN_SHARE:
        return 0
    return 1 if share_above > 0.5 else -1


def outline_threshold(level: int, thresholds: Array) -> float:
    """Find the size [spreads] from which a location belongs to a disturbance of this level.

    A severe storm is outlined at the threshold of a storm.
    """
    return float(thresholds[min(level, STORM) - 1])


def find_extent(
    sizes: Array, climatology: scale.Climatology, level: int, thresholds: Array, region: Array | None
) -> Extent:
    """Find where one hour's disturbance lies: the locations at its level, and at least the most disturbed quarter.

    sizes: [spreads] signed, by location.
    climatology: of that hour alone.
    """
    if region is not None:
        sizes = np.where(region, sizes, np.nan)
    threshold = min(float(scale.regional_size(sizes, region)), outline_threshold(level, thresholds))
    nodes = np.abs(sizes) >= threshold
    share_above = float((sizes[nodes] > 0).mean())
    is_mostly_above = share_above >= 0.5
    has_main_sign = nodes & ((sizes > 0) == is_mostly_above)
    percent = float(np.median(climatology.percent(sizes).ravel()[has_main_sign]))
    return Extent(nodes, sign_from_share(share_above), percent, region)


def highest(windows: Array) -> Array:
    """Find the highest value in each window of 24 hours, the last axis; NaN if too few of the hours are known."""
    known_hours = (~np.isnan(windows)).sum(-1)
    return np.where(known_hours >= _MIN_KNOWN_HOURS, arrays.filled(windows).max(-1), np.nan)

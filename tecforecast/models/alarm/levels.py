"""From measured TEC to each hour's storm status. A live screen and a look back at past storms both come this way."""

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

_OTHER_SIGN = 0.25  # of the disturbed nodes must have it for a disturbance to have both signs
_HOURS_TO_JUDGE = 20  # of 24 must be known to say what came


@dataclass(frozen=True)
class Departures:
    """Measured TEC on the storm scale, hours x locations."""

    sizes: Array  # [spreads] signed, and averaged over scale.DURATION
    climatology: scale.Climatology  # of the same hours, and of any hours ahead that were asked for
    has_tec: Array
    possible_offset: Array  # [TECU] 0 where the TEC is calibrated; elsewhere only what exceeds it has been counted


def measure(tec: Array, quality: Quality | None, place: Place | None, hours: int, hours_ahead: int = 0) -> Departures:
    """Measure the last `hours` rows of TEC against their normal and spread.

    tec: [TECU] hours x locations, of the map or of a station.
    quality: of the last rows of `tec`; None if all are sound.
    place: where a map is read off; None for the whole map.
    """
    rows = hours + scale.DURATION
    noise = np.zeros((rows, tec.shape[1]), np.float32)
    offset = np.zeros_like(noise)
    if quality:
        noise[-len(quality.noise) :] = quality.noise[-rows:]
        offset[-len(quality.noise) :] = quality.possible_offset[-rows:]
    if place and not place.station:
        tec, noise, offset = (grid.at_place(values, *place.position) for values in (tec, noise, offset))

    tec = screening.screened(tec)
    climatology = scale.climatology(arrays.window(tec, 0, len(tec) + hours_ahead), rows + hours_ahead)
    measured = arrays.window(tec, len(tec) - rows, rows)
    if quality:
        climatology = climatology.with_noise(arrays.filled(arrays.window(noise, 0, rows + hours_ahead)))
        measured = less_an_offset(measured, climatology.normal[:rows], offset)
    sizes = scale.lasting(climatology[:rows].sizes(measured))
    return Departures(sizes[-hours:], climatology[scale.DURATION :], ~np.isnan(measured[-hours:]), offset[-hours:])


def less_an_offset(tec: Array, normal: Array, offset: Array) -> Array:
    """TEC moved towards its normal by up to `offset` [TECU], so that only what an offset cannot explain is left."""
    moved = tec - np.clip(tec - normal, -offset, offset)
    return np.where(np.isnan(normal), tec, moved)


def hourly_status(
    departures: Departures, first: Hour, thresholds: Array, region: Array | None, rows: slice = slice(None)
) -> list[Status]:
    """The status of each of `rows`, where row 0 of the departures is hour `first`.

    thresholds: [spreads] at which levels 1, 2 and 3 begin.
    """
    sizes = departures.sizes[rows]
    has_tec = regions.inside(departures.has_tec[rows], region).mean(1) >= WHOLE
    has_sizes = regions.inside(~np.isnan(sizes), region).mean(1) >= WHOLE
    uncalibrated = regions.inside(departures.possible_offset[rows], region).max(1) > 0
    widespread = scale.widespread(sizes, region).tolist()
    statuses = []
    for at, row in enumerate(range(len(departures.sizes))[rows]):
        reason = None
        if not has_tec[at]:
            reason = Reason.MISSING_DATA
        elif uncalibrated[at]:
            reason = Reason.UNCALIBRATED
        elif not has_sizes[at]:
            reason = Reason.TOO_FEW_HOURS
        level = level_of(widespread[at], reason, thresholds)
        where = extent(sizes[at], departures.climatology[row : row + 1], level, thresholds, region) if level else None
        statuses.append(Status(first + row, level, reason, widespread[at], where))
    return statuses


def level_of(size: float, reason: Reason | None, thresholds: Array) -> int | None:
    """The level of a size [spreads]. With a reason for doubt, anything less than a storm is unknown."""
    level = int(thresholds.searchsorted(size, "right"))
    if reason and level < STORM:
        return None
    return level


def sign_of(share_above: float) -> int:
    if min(share_above, 1 - share_above) >= _OTHER_SIGN:
        return 0
    return 1 if share_above > 0.5 else -1


def outline_threshold(level: int, thresholds: Array) -> float:
    """[spreads] from which a location belongs to a disturbance of this level. A severe storm takes in all the storm."""
    return float(thresholds[min(level, STORM) - 1])


def extent(sizes: Array, climatology: scale.Climatology, level: int, thresholds: Array, region: Array | None) -> Extent:
    """The extent of one hour's `sizes`: the locations at that level, and at least the most disturbed quarter."""
    if region is not None:
        sizes = np.where(region, sizes, np.nan)
    nodes = np.abs(sizes) >= min(float(scale.widespread(sizes, region)), outline_threshold(level, thresholds))
    share_above = float((sizes[nodes] > 0).mean())
    of_main_sign = nodes & ((sizes > 0) == (share_above >= 0.5))
    percent = float(np.median(climatology.percent(sizes).ravel()[of_main_sign]))
    return Extent(nodes, sign_of(share_above), percent, region)


def highest(windows: Array) -> Array:
    """The highest value in each row of 24 hours; NaN if too few of them are known."""
    return np.where((~np.isnan(windows)).sum(-1) >= _HOURS_TO_JUDGE, arrays.filled(windows).max(-1), np.nan)

"""Finds the noisy or uncalibrated hours of a joined series or a station, each judged from the days before it."""

import numpy as np

from tecforecast.archive.joining import FIRST_NOISE, Joined
from tecforecast.core import arrays, sources
from tecforecast.core.arrays import Array
from tecforecast.core.history import Quality, UncertainTec
from tecforecast.core.times import HOUR, Hour, Second
from tecforecast.stations.checked import WITH_HINDSIGHT, Checked

OWN_NORMAL_HOURS = 10 * 24  # after this long, a product is its own normal
_LEAST_OFFSET = 4.5  # [TECU] allowed for in any case: half as much again as is ordinary between two centres
_STEP_MARGIN = 1.25  # a step is measured in one hour, and an offset changes through the day
_FOREIGN_SHARE = 0.4  # of those hours on another centre's level carry the normal, a median, to that level


def assess(joined: Joined, first: Hour, hours: int) -> Quality | None:
    """The quality of the last `hours` rows of a series that begins at hour `first`; None if all are sound."""
    if not joined.fills:
        return None
    start = max(len(joined.tec) - hours - OWN_NORMAL_HOURS - 48, 0)  # two days more, to measure a step by
    present = ~np.isnan(joined.tec[start:])
    anchor, noise = _anchors_and_noise(joined, first, start)
    if not noise.any():
        return None

    # A noisy or unanchored product is in doubt for as long as the normal holds the sound maps before it.
    last_sound = arrays.last_present(np.where(present & (noise == 0), 0.0, np.nan))
    hours_since_sound = np.arange(len(present))[:, None] - last_sound
    follows_sound = (last_sound >= 0) & (hours_since_sound < OWN_NORMAL_HOURS)
    uncalibrated = (follows_sound & (anchor > 0)) | _has_foreign_normal(anchor, present)
    noise = np.where(follows_sound, noise, 0)
    noise = np.where(uncalibrated & (noise == 0), FIRST_NOISE.size.mean(), noise)
    offset = np.zeros_like(noise)
    if uncalibrated.any():
        offset = np.where(uncalibrated, _possible_offset(joined.tec[start:], anchor)[:, None], 0)
    return Quality(noise[-hours:].astype(np.float32), offset[-hours:].astype(np.float32))


def _possible_offset(tec: Array, anchor: Array) -> Array:
    """The largest likely offset [TECU] of each hour, from the step that was seen where the centre last changed."""
    rise_in_a_day = tec - arrays.window(arrays.carried_forward(tec), -24, len(tec))
    last_present = np.maximum(arrays.last_present(tec), 0)
    previous = np.vstack([np.zeros((1, tec.shape[1]), int), last_present[:-1]])  # the row of the value before
    changes_centre = ~np.isnan(tec) & (anchor != np.take_along_axis(anchor, previous, axis=0))
    step = rise_in_a_day - np.take_along_axis(rise_in_a_day, previous, axis=0)
    step_by_hour = np.abs(arrays.median(np.where(changes_centre, step, np.nan), axis=1))
    return np.fmax(_STEP_MARGIN * arrays.carried_forward(step_by_hour), _LEAST_OFFSET)


def _anchors_and_noise(joined: Joined, first: Hour, start: int) -> tuple[Array, Array]:
    """The centre whose level each cell is on (0 for the reference) and its noise, for the rows from `start`."""
    shape = joined.tec[start:].shape
    anchor = np.zeros(shape, np.int8)
    noise = np.zeros(shape, np.float32)
    for name, fill in joined.fills.items():
        if sources.is_stand_in(name):
            continue
        counted = (fill.rows >= start) & (sources.is_noisy(name) | (fill.anchor > 0))
        rows = fill.rows[counted] - start
        cells = fill.cells[counted]
        anchor[rows] = np.where(cells, fill.anchor[counted, None], anchor[rows])
        noise[rows] = np.where(cells, fill.noise.size[(first + start + rows) % 24], noise[rows])
    return anchor, noise


def _has_foreign_normal(anchor: Array, present: Array) -> Array:
    """The cells whose last ten days are largely on another centre's level, as when the reference comes second."""
    foreign = np.zeros_like(present)
    if not anchor.any():
        return foreign
    all_hours = _count_in_last_days(present)
    for centre in np.unique(anchor):
        own = present & (anchor == centre)
        foreign_hours = all_hours - _count_in_last_days(own)
        foreign |= own & (foreign_hours > _FOREIGN_SHARE * all_hours)
    return foreign


def _count_in_last_days(cells: Array) -> Array:
    total = np.cumsum(cells, axis=0)
    total[OWN_NORMAL_HOURS:] -= total[:-OWN_NORMAL_HOURS].copy()
    return total


def newest_uncertain_tec(joined: Joined, quality: Quality | None) -> UncertainTec | None:
    """The noisy or uncalibrated TEC that follows each location's last sound value; None if there is none."""
    if quality is None:
        return None
    cells = _after_the_last_sound(joined.tec, quality)
    if not cells.any():
        return None
    fill = joined.fills.get(_newest_source(joined, cells))
    uncalibrated = cells & (quality.possible_offset > 0)
    title = sources.title(_newest_source(joined, uncalibrated)) if uncalibrated.any() else ""
    return UncertainTec(cells, fill.noise if fill else FIRST_NOISE, title)


def _after_the_last_sound(tec: Array, quality: Quality) -> Array:
    recent = tec[-len(quality.noise) :]
    in_doubt = (quality.noise[-len(recent) :] > 0) & ~np.isnan(recent)
    last_sound = arrays.last_present(np.where(in_doubt, np.nan, recent))[-1]
    return in_doubt & (np.arange(len(recent))[:, None] > last_sound)


def of_station(checked: Checked, last: Hour, hours: int, known_at: Second = WITH_HINDSIGHT) -> Quality | None:
    """The quality of a station's `hours` up to hour `last`; None unless a jump that is still in them casts doubt."""
    seconds = (last + np.arange(1 - hours, 1)) * HOUR
    offset = checked.possible_offset(seconds, known_at)[:, None]
    if not offset.any():
        return None
    noise = np.where(offset > 0, FIRST_NOISE.size.mean(), 0).astype(np.float32)
    return Quality(noise, offset)


def uncertain_station_tec(name: str, tec: Array, quality: Quality | None) -> UncertainTec | None:
    """A station's newest TEC, if a jump in its level makes that uncertain; otherwise None."""
    if quality is None:
        return None
    cells = _after_the_last_sound(tec, quality)
    if not cells.any():
        return None
    step = float(quality.possible_offset[-len(cells) :][cells].max())
    return UncertainTec(cells, FIRST_NOISE, f"{name}'s level after a jump", step)


def _newest_source(joined: Joined, cells: Array) -> str:
    """The source of the newest of these cells, which are the series' last rows."""
    row = int(np.flatnonzero(cells.any(1))[-1])
    for name, fill in joined.fills.items():
        in_that_row = fill.cells[fill.rows == len(joined.tec) - len(cells) + row]
        if (in_that_row & cells[row]).any():
            return name
    return joined.sources[0]

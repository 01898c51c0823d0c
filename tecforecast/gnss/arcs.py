"""Cuts a receiver's samples into arcs, and thins them to one ray for each arc every 5 minutes.

An arc is one satellite's phase on one pair of signals, without a gap or a cycle slip. Every test here looks back
by a few samples and never ahead, so the arcs do not depend on how the samples were divided into files.
For the same reason the files' loss-of-lock flags are not used: some programs set them at the start of each file.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import SAMPLE_STEP, TEC_STEP, Samples

LONGEST_GAP = 120  # [s] within an arc
_LOOK_BACK = 10  # samples
_SMALLEST_SLIP = 0.35  # [TECU] a slip of one cycle on both frequencies is 0.5
_SLIP_AT_START = 1.5  # [TECU] in SAMPLE_STEP, while an arc is too short to show its own roughness
_LARGEST_CHANGE = 25.0  # [TECU] in SAMPLE_STEP; more is a slip, however rough the ionosphere is
_ROUGHNESSES = 6  # by which a phase must depart from its course to have slipped
_WIDE_LANE_SLIP = 0.7  # [cycles]
_CODE_JUMP = 25.0  # [TECU] at one satellite
_COMMON_CODE_JUMP = 4.0  # [TECU] at all satellites together
_LONGEST_LEAD = 60  # [s] by which a ray's phase may come before the last epoch of its step


@dataclass(frozen=True)
class Rays:
    """One row for each arc and TEC_STEP, sorted by time."""

    time: Array  # [s] the end of the step
    satellite: Array
    signals: Array
    equipment: Array
    arc: Array  # numbers the arcs
    session: Array  # numbers the times between the receiver's resets, after which its bias may be another
    phase_tec: Array  # slant TEC [TECU] at `time`, less the arc's unknown constant
    code_minus_phase: Array  # [TECU] the mean over the step
    sample_count: Array

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Array | slice) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))


def find_rays(samples: Samples) -> Rays:
    """Find the arcs and sessions of samples that are sorted by satellite and time, and return their rays."""
    code_minus_phase = samples.code_tec - samples.phase_tec
    starts = _interruptions(samples)
    starts |= _cycle_slips(samples, starts)
    starts |= _code_jumps(samples.time, code_minus_phase, starts)
    arc = np.cumsum(starts) - 1

    step_end = -(-samples.time // TEC_STEP) * TEC_STEP
    firsts = np.flatnonzero(starts | (np.diff(step_end, prepend=0) != 0))
    counts = np.diff(firsts, append=len(samples))
    lasts = firsts + counts - 1
    rays = Rays(
        time=step_end[lasts],
        satellite=samples.satellite[lasts],
        signals=samples.signals[lasts],
        equipment=samples.equipment[lasts],
        arc=arc[lasts],
        session=_sessions(samples.time, starts)[lasts],
        phase_tec=samples.phase_tec[lasts],
        code_minus_phase=np.add.reduceat(code_minus_phase, firsts) / counts,
        sample_count=counts,
    )
    is_last_of_satellite = np.append((np.diff(rays.time) != 0) | (np.diff(rays.satellite) != 0), True)
    # A receiver that logs every 2 minutes has no epoch in the last minute of some steps.
    epochs = np.unique(samples.time)
    last_epoch = epochs[epochs.searchsorted(rays.time, "right") - 1]
    is_recent = (last_epoch - samples.time[lasts] <= _LONGEST_LEAD) & (rays.time - samples.time[lasts] < LONGEST_GAP)
    rays = rays[is_last_of_satellite & is_recent]
    return rays[np.argsort(rays.time, kind="stable")]


def _interruptions(samples: Samples) -> Array:
    """Mark the samples that follow a gap, or another satellite, pair of signals or receiver."""
    starts = np.ones(len(samples), dtype=bool)
    starts[1:] = np.diff(samples.time) > LONGEST_GAP
    for column in (samples.satellite, samples.signals, samples.equipment):
        starts[1:] |= column[1:] != column[:-1]
    return starts


def _cycle_slips(samples: Samples, starts: Array) -> Array:
    """Mark the samples at which the phase has slipped.

    A slip shows as a change of TEC that the last samples did not lead one to expect. In a disturbed ionosphere
    only a large one does. There the wide lane tells, which the ionosphere does not move.
    """
    steps = np.maximum(np.diff(samples.time, prepend=0), SAMPLE_STEP) / SAMPLE_STEP
    rate = np.where(starts, np.nan, np.diff(samples.phase_tec, prepend=0) / steps)
    # Most rates are so near all those before them that nothing can have happened, and they need no medians.
    largest_change = np.zeros(len(rate))
    for difference in _differences(np.nan_to_num(rate), starts):
        np.maximum(largest_change, np.abs(difference), out=largest_change)
    restless = np.flatnonzero(largest_change * steps > _SMALLEST_SLIP / 2)
    change = np.where(starts, np.nan, 0)
    limit = np.full(len(rate), np.inf)
    usual_rate, limit[restless] = _usual_rate_and_limit(_earlier(rate, starts, restless))
    change[restless] = (rate[restless] - usual_rate) * steps[restless]
    surprise = np.abs(change)
    slips = (surprise > limit * steps) | (np.abs(rate) > _LARGEST_CHANGE)
    # A solar flare raises TEC along all rays at once, and leaves the wide lane as it is.
    is_flare = _most_agree(samples.time, change > _SMALLEST_SLIP / 2, np.isfinite(change))
    is_flare |= _most_agree(samples.time, change < -_SMALLEST_SLIP / 2, np.isfinite(change))  # as it fades
    slips &= ~(is_flare & (np.abs(np.diff(samples.wide_lane, prepend=0)) < 2 * _WIDE_LANE_SLIP))

    residual, noise = _residual(samples.wide_lane, starts | slips)
    # A jump of the receiver's clock moves the wide lane too, but not the TEC.
    slips |= (np.abs(residual) > np.maximum(_WIDE_LANE_SLIP, 4 * noise)) & (surprise > _SMALLEST_SLIP)
    return slips


def _usual_rate_and_limit(earlier_rates: Array) -> tuple[Array, Array]:
    """The rate [TECU in SAMPLE_STEP] that each row of rates leads one to expect, and by how much a slip departs."""
    usual_rate = arrays.median(earlier_rates, axis=1)
    residuals = np.abs(earlier_rates - usual_rate[:, None])
    roughness = np.fmax(arrays.median(residuals, axis=1), 0.5 * arrays.median(residuals[:, -3:], axis=1))
    limit = np.maximum(_SMALLEST_SLIP, 1.48 * _ROUGHNESSES * roughness)
    is_young = np.isfinite(earlier_rates).sum(1) < 4
    return np.nan_to_num(usual_rate), np.where(is_young, np.fmax(limit, _SLIP_AT_START), limit)


def _code_jumps(time: Array, code_minus_phase: Array, starts: Array) -> Array:
    """Mark the samples at which the code's bias jumps: by much at one satellite, or by less at all of them."""
    residual, noise = _residual(code_minus_phase, starts)
    jumps = np.abs(residual) > np.maximum(_CODE_JUMP, 6 * noise)

    for sign in (1, -1):
        has_jumped = sign * residual > np.maximum(_COMMON_CODE_JUMP, noise)
        jumps |= _most_agree(time, has_jumped, np.isfinite(residual), at_least=5)
    return jumps


def _sessions(time: Array, starts: Array) -> Array:
    """Number each sample's session. A new one begins at an epoch at which most arcs do."""
    resets = np.unique(time[_most_agree(time, starts, np.ones_like(starts), at_least=1)])
    return resets.searchsorted(time, "right")


def _most_agree(time: Array, is_so: Array, is_known: Array, at_least: int = 3) -> Array:
    """Mark the samples of each epoch at which something is so at four fifths of the satellites where it is known."""
    epoch = time // SAMPLE_STEP - time.min() // SAMPLE_STEP
    agreeing = np.bincount(epoch, is_so)
    return ((agreeing >= at_least) & (agreeing >= 0.8 * np.bincount(epoch, is_known)))[epoch]


def _since_start(starts: Array) -> Array:
    """The number of samples before each sample in its arc."""
    index = np.arange(len(starts))
    return index - np.maximum.accumulate(np.where(starts, index, 0))


def _earlier(values: Array, starts: Array, which: Array) -> Array:
    """The _LOOK_BACK values before some samples, `which` x _LOOK_BACK, with NaN for those before their arc."""
    samples_back = np.arange(_LOOK_BACK, 0, -1)
    before = values[np.maximum(which[:, None] - samples_back, 0)]
    return np.where(samples_back <= _since_start(starts)[which, None], before, np.nan)


def _differences(values: Array, starts: Array) -> Iterator[Array]:
    """Yield each value less the one before it, less the one before that, and so on. It is 0 beyond its arc."""
    since_start = _since_start(starts)
    for samples_back in range(1, _LOOK_BACK + 1):
        yield (values - np.roll(values, samples_back)) * (since_start >= samples_back)


def _residual(values: Array, starts: Array) -> tuple[Array, Array]:
    """Each value less the mean of those before it, and their standard deviation. NaN near the start of an arc."""
    total, squares = np.zeros((2, len(values)))
    for difference in _differences(values, starts):
        total += difference
        squares += difference**2
    count = np.minimum(_since_start(starts), _LOOK_BACK)
    count = np.where(count >= 4, count, np.nan)
    residual = total / count
    return residual, np.sqrt(np.maximum(squares / count - residual**2, 0))

"""What every reader of Kp, Ap and F10.7 shares: their valid ranges and intervals."""

import numpy as np
from numpy.typing import ArrayLike

from tecforecast.core.arrays import Array
from tecforecast.core.readings import KP_SLOT, Batch, Kind, Rows
from tecforecast.core.times import DAY

# Kp 0 is a value. F10.7 [sfu] has reached 939 during a radio burst.
_RANGE = {
    Kind.KP: (0, 9.01),
    Kind.KP_FORECAST: (0, 9.01),
    Kind.AP: (0, 400),
    Kind.AP_FORECAST: (0, 400),
    Kind.F107: (40, 990),
}


def in_range(kind: Kind, values: Array) -> Array:
    return (values >= _RANGE[kind][0]) & (values <= _RANGE[kind][1])


def index_batch(
    kind: Kind, source: str, name: str, time: ArrayLike, value: ArrayLike, issued: ArrayLike = 0, rank: ArrayLike = 0
) -> Batch:
    """The rows within range, stamped with the start of their interval."""
    step = KP_SLOT if kind in (Kind.KP, Kind.KP_FORECAST) else DAY
    rows = Rows.of(np.asarray(time, dtype=np.int64) // step * step, value, issued=issued, rank=rank, origin=name)
    return Batch(kind, source, rows[in_range(kind, rows.value)])


def daily_batches(
    source: str, name: str, days: Array, kp: Array, ap: Array, f107: Array, rank: ArrayLike = 0
) -> list[Batch]:
    """From one row a day: eight Kp, the daily Ap and the observed flux."""
    slots = (days[:, None] + KP_SLOT * np.arange(8)).ravel()
    ranks = np.broadcast_to(rank, days.shape)
    return [
        index_batch(Kind.KP, source, name, slots, kp.ravel(), rank=np.repeat(ranks, 8)),
        index_batch(Kind.AP, source, name, days, ap, rank=ranks),
        index_batch(Kind.F107, source, name, days, f107, rank=ranks),
    ]


def kp_from_tenths(values: Array) -> Array:
    """Kp is in thirds, so 37 is 3.667."""
    return np.round(values * 0.3) / 3

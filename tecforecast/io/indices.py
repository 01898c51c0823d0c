"""What the readers of Kp, Ap and F10.7 share: valid ranges, intervals, and the ways in which Kp is written."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import KP_SLOT, Batch, Kind, Reading, Rows
from tecforecast.core.times import DAY, to_seconds

# Kp 0 is a value. F10.7 [sfu] has reached 939 during a radio burst.
_RANGE = {
    Kind.KP: (0, 9.01),
    Kind.KP_FORECAST: (0, 9.01),
    Kind.AP: (0, 400),
    Kind.AP_FORECAST: (0, 400),
    Kind.F107: (40, 990),
}
FLUX_HOUR = 20  # [UTC] of the day's three measurements of F10.7, the one that is the index
THIRDS_ARE_NOT_TENTHS = "its Kp is written in thirds, like 3+, so it cannot be in tenths"
_THIRDS_BY_SIGN = {"+": 1, "-": -1, "o": 0, "": 0}


class KpDay(NamedTuple):
    """One row of a listing that has a day in each row."""

    day: date
    kp: Sequence[float]  # eight values; NaN where one is missing
    ap: float


def in_range(kind: Kind, values: Array) -> Array:
    """A mask of the values that are possible for this index."""
    lowest, highest = _RANGE[kind]
    return (values >= lowest) & (values <= highest)


def index_batch(
    kind: Kind, source: str, name: str, time: ArrayLike, value: ArrayLike, issued: ArrayLike = 0, rank: ArrayLike = 0
) -> Batch:
    """A batch of the values that are in range, each stamped with the start of its three hours or its day.

    name: of the file.
    time, issued: [s]; `issued` is 0 for observations.
    rank: of two rows for one time, the one of higher rank is kept.
    """
    step = KP_SLOT if kind in (Kind.KP, Kind.KP_FORECAST) else DAY
    rows = Rows.of(np.asarray(time, dtype=np.int64) // step * step, value, issued=issued, rank=rank, origin=name)
    return Batch(kind, source, rows[in_range(kind, rows.value)])


def daily_batches(
    source: str, name: str, days: Array, kp: Array, ap: Array, f107: Array, rank: ArrayLike = 0
) -> list[Batch]:
    """Batches of Kp, Ap and F10.7 from one row a day.

    days: the start of each day [s].
    kp: days x 8.
    ap, f107: the daily Ap and the observed flux [sfu], one for each day.
    """
    slots = (days[:, None] + KP_SLOT * np.arange(8)).ravel()
    ranks = np.broadcast_to(rank, days.shape)
    return [
        index_batch(Kind.KP, source, name, slots, kp.ravel(), rank=np.repeat(ranks, 8)),
        index_batch(Kind.AP, source, name, days, ap, rank=ranks),
        index_batch(Kind.F107, source, name, days, f107, rank=ranks),
    ]


def kp_from_tenths(values: Array) -> Array:
    """Convert Kp written in tenths to the nearest third: 37 is 3.667."""
    return np.round(values * 0.3) / 3


def kp_from_thirds(cell: str) -> float:
    """Convert Kp written as "3+", "3o", "3" or "3-" to a number; NaN for a blank."""
    cell = cell.strip()
    if not cell:
        return np.nan
    return int(cell[0]) + _THIRDS_BY_SIGN[cell[1:]] / 3


def read_kp_days(lines: list[str], parse_row: Callable[[str], KpDay], layout: str, source: str, name: str) -> Reading:
    """Read Kp and Ap from a listing with one day in each line. `layout` names it in messages."""
    rows = []
    for line in lines:
        try:
            rows.append(parse_row(line))
        except (ValueError, KeyError, IndexError):
            raise InputError(f"it is {layout} with a damaged row: {line[:40]!r}") from None
    if not rows:
        raise InputError(f"it is {layout} without any row")
    days = np.array([to_seconds(row.day) for row in rows])
    kp = np.array([row.kp for row in rows])
    ap = np.array([row.ap for row in rows])
    batches = daily_batches(source, name, days, kp, ap, f107=np.full(len(rows), np.nan))
    return Reading(batches, [f"read as {layout}; not taken: the sums and the three-hourly ap"])

"""What readers hand to the archive: time-stamped rows of one quantity from one source."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tecforecast.core.arrays import Array
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR

KP_SLOT = 3 * HOUR
LONGEST_STEP = 2 * HOUR + 600  # [s] between samples of TEC that the hours between are interpolated over
MAX_TEC = 500.0  # [TECU] well above any vertical TEC measured; larger numbers are fill values


class Kind(StrEnum):
    MAPS = "maps"
    STATION = "stations"
    KP = "kp"
    AP = "ap"
    F107 = "f107"
    KP_FORECAST = "kp_forecast"
    AP_FORECAST = "ap_forecast"
    MAP_FORECAST = "map_forecast"

    @property
    def is_forecast(self) -> bool:
        return self.endswith("_forecast")

    @property
    def is_tec(self) -> bool:
        return self in (Kind.MAPS, Kind.STATION, Kind.MAP_FORECAST)


# How long after its time stamp an observation is complete: Kp and Ap are stamped with the start of their
# interval, and F10.7 with the day on which it is measured at 20:00.
_COMPLETE_AFTER = {Kind.KP: KP_SLOT, Kind.AP: DAY, Kind.F107: 20 * HOUR}


@dataclass(frozen=True)
class Rows:
    """Parallel arrays. Rows are identified by (issued, time); of two alike, the higher rank stays."""

    time: Array  # [s]
    value: Array  # one number a row, or one for each node
    issued: Array  # [s] when a forecast was issued; 0 for observations
    rank: Array
    origin: Array  # name of the file that the row came from

    @classmethod
    def of(
        cls, time: ArrayLike, value: ArrayLike, *, issued: ArrayLike = 0, rank: ArrayLike = 0, origin: str = ""
    ) -> Self:
        stamps = np.asarray(time, dtype=np.int64)
        return cls(
            stamps,
            np.asarray(value, dtype=np.float32),
            np.broadcast_to(np.asarray(issued, dtype=np.int64), stamps.shape),
            np.broadcast_to(np.asarray(rank, dtype=np.int8), stamps.shape),
            np.broadcast_to(np.array(origin, dtype=object), stamps.shape),
        )

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """The parts end to end."""
        parts = [part for part in parts if len(part)]
        if len(parts) <= 1:
            return parts[0] if parts else NO_ROWS
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Array | slice) -> "Rows":
        return Rows(*(column[which] for column in vars(self).values()))

    def present(self) -> "Rows":
        """Without the rows that hold no value."""
        missing = np.isnan(self.value)
        return self[np.logical_not(missing.all(1) if missing.ndim > 1 else missing)]

    def settled(self) -> "Rows":
        """In order and without repeats: the higher rank wins, then the later row."""
        rows = self[np.lexsort((self.rank, self.time, self.issued))]
        last = np.ones(len(rows), dtype=bool)
        last[:-1] = (np.diff(rows.time) != 0) | (np.diff(rows.issued) != 0)
        return rows if last.all() else rows[last]

    def known(self, kind: Kind) -> Array:
        """When each row could first be known [s]."""
        return self.issued if kind.is_forecast else self.time + _COMPLETE_AFTER.get(kind, 0)


NO_ROWS = Rows.of([], [])


@dataclass(frozen=True)
class Batch:
    kind: Kind
    source: str  # a product such as "code-final", or a station's name
    rows: Rows
    station: Place | None = None
    one_satellite: bool = False  # other files may hold the other satellites of the same times
    remade: bool = False  # its gaps replace stored values too


@dataclass(frozen=True)
class Reading:
    """What one file held, and what the user should know about how it was read."""

    batches: list[Batch]
    notes: list[str] = field(default_factory=list)


def measured_tec(values: Array) -> Array:
    """NaN in place of what is no measurement: zero is a clipped value, and the rest are fill values."""
    return np.where((values > 0) & (values <= MAX_TEC), values, np.nan)


def one_a_time(seconds: Array, values: Array) -> tuple[Array, Array]:
    """In order of time. Of the different values that share a time the median is kept, whatever their order."""
    if (np.diff(seconds) > 0).all():
        return seconds, values
    import pandas as pd  # slow to import, and maps do without it

    merged = pd.DataFrame({"time": seconds, "value": values}).drop_duplicates().groupby("time")["value"].median()
    return merged.index.to_numpy(), merged.to_numpy()


def with_satellites_merged(batches: Iterable[Batch]) -> list[Batch]:
    """The files of a station's single satellites become one series, with the median for each time."""
    whole: list[Batch] = []
    by_station: dict[str, list[Batch]] = {}
    for batch in batches:
        (by_station.setdefault(batch.source.casefold(), []) if batch.one_satellite else whole).append(batch)
    for first, *others in by_station.values():
        rows = Rows.joined([first.rows, *(other.rows for other in others)])
        whole.append(replace(first, rows=Rows.of(*one_a_time(rows.time, rows.value), origin=min(rows.origin))))
    return whole

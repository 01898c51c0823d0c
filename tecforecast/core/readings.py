"""What readers hand to the archive: time-stamped rows of one quantity from one source."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import GnssContent, PublishedBiases
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR

KP_SLOT = 3 * HOUR
LONGEST_STEP = 2 * HOUR + 600  # [s] between samples of TEC that the hours between are interpolated over
MAX_TEC = 500.0  # [TECU] well above any vertical TEC measured; larger numbers are fill values


class Kind(StrEnum):
    """The quantity that a table of rows holds."""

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


QUANTITIES = {
    Kind.MAPS: "TEC maps",
    Kind.STATION: "Station TEC",
    Kind.KP: "Kp",
    Kind.AP: "Daily Ap",
    Kind.F107: "F10.7",
    Kind.KP_FORECAST: "Kp forecasts",
    Kind.AP_FORECAST: "Ap forecasts",
    Kind.MAP_FORECAST: "Predicted TEC maps",
}

# How long after its time stamp an observation is complete: Kp and Ap are stamped with the start of their
# interval, and F10.7 with the day on which it is measured at 20:00.
_COMPLETE_AFTER = {Kind.KP: KP_SLOT, Kind.AP: DAY, Kind.F107: 20 * HOUR}


@dataclass(frozen=True)
class Rows:
    """A table of time-stamped values, as parallel arrays.

    A row is identified by (issued, time). Of two rows with the same identity, that of the higher rank is kept.
    """

    time: Array  # [s]
    value: Array  # one number a row, or one for each node
    issued: Array  # [s] when a forecast was issued; 0 for observations
    rank: Array
    origin: Array  # name of the file that the row came from
    uncertainty: Array  # [TECU] the standard error of the level of TEC from RINEX; NaN for all else

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        value: ArrayLike,
        *,
        issued: ArrayLike = 0,
        rank: ArrayLike = 0,
        origin: ArrayLike = "",
        uncertainty: ArrayLike = np.nan,
    ) -> Self:
        """Build rows from times [s] and values. The other columns broadcast."""
        stamps = np.asarray(time, dtype=np.int64)
        return cls(
            stamps,
            np.asarray(value, dtype=np.float32),
            np.broadcast_to(np.asarray(issued, dtype=np.int64), stamps.shape),
            np.broadcast_to(np.asarray(rank, dtype=np.int8), stamps.shape),
            np.broadcast_to(np.array(origin, dtype=object), stamps.shape),
            np.broadcast_to(np.asarray(uncertainty, dtype=np.float32), stamps.shape),
        )

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """The parts concatenated, without sorting."""
        parts = [part for part in parts if len(part)]
        if not parts:
            return NO_ROWS
        if len(parts) == 1:
            return parts[0]
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])}
        return cls(**columns)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Array | slice) -> "Rows":
        return Rows(*(column[which] for column in vars(self).values()))

    def present(self) -> "Rows":
        """The rows that hold at least one value."""
        missing = np.isnan(self.value)
        if missing.ndim > 1:
            missing = np.asarray(missing.all(1))
        return self[~missing]

    def deduplicated(self) -> "Rows":
        """The rows sorted and without repeats. Of repeated rows the higher rank wins, and then the later row."""
        rows = self[np.lexsort((self.rank, self.time, self.issued))]
        last = np.ones(len(rows), dtype=bool)
        last[:-1] = (np.diff(rows.time) != 0) | (np.diff(rows.issued) != 0)
        return rows if last.all() else rows[last]

    def known(self, kind: Kind) -> Array:
        """The time [s] at which each row could first be known."""
        if kind.is_forecast:
            return self.issued
        return self.time + _COMPLETE_AFTER.get(kind, 0)


NO_ROWS = Rows.of([], [])


@dataclass(frozen=True)
class Batch:
    """The rows of one quantity from one source."""

    kind: Kind
    source: str  # a product such as "code-final", or a station's name
    rows: Rows
    station: Place | None = None
    one_satellite: bool = False  # other files may hold the other satellites of the same times
    remade: bool = False  # its gaps replace stored values too
    biases: PublishedBiases | None = None  # that came with the maps


@dataclass(frozen=True)
class Reading:
    """The contents of one file, with notes for the user on how it was read."""

    batches: list[Batch]
    notes: list[str] = field(default_factory=list)
    gnss: GnssContent | None = None  # such a file has no batches: TEC takes several of them


def measured_tec(values: Array) -> Array:
    """TEC [TECU] with NaN for what is no measurement: zero is a clipped value, the rest are fill values."""
    return np.where((values > 0) & (values <= MAX_TEC), values, np.nan)


def merge_repeated_times(seconds: Array, values: Array) -> tuple[Array, Array]:
    """Sort a series by time, and replace the distinct values that share a time by their median."""
    if (np.diff(seconds) > 0).all():
        return seconds, values
    import pandas as pd  # slow to import, and maps do without it

    merged = pd.DataFrame({"time": seconds, "value": values}).drop_duplicates().groupby("time")["value"].median()
    return merged.index.to_numpy(), merged.to_numpy()


def with_satellites_merged(batches: Iterable[Batch]) -> list[Batch]:
    """The batches, with those of a station's single satellites merged into one series by the median at each time."""
    merged: list[Batch] = []
    by_station: dict[str, list[Batch]] = {}
    for batch in batches:
        if batch.one_satellite:
            by_station.setdefault(batch.source.casefold(), []).append(batch)
        else:
            merged.append(batch)
    for satellites in by_station.values():
        rows = Rows.joined([satellite.rows for satellite in satellites])
        seconds, values = merge_repeated_times(rows.time, rows.value)
        merged.append(replace(satellites[0], rows=Rows.of(seconds, values, origin=min(rows.origin))))
    return merged

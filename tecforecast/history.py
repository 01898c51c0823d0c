"""What a model is given: everything known at the issue time, and nothing later."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from tecforecast.arrays import Array
from tecforecast.readings import KP_SLOT, NO_ROWS, Kind, Rows
from tecforecast.times import HOUR

HISTORY_DAYS = 396  # 12 months of running medians, each of which reaches 15 days back, and a margin
LEADS = 24
INDEX_KINDS = (Kind.KP, Kind.AP, Kind.F107, Kind.KP_FORECAST, Kind.AP_FORECAST)


class KpUse(StrEnum):
    """What stands for Kp after the issue time. Kp up to the issue time is always used."""

    ISSUED = "issued"  # forecasts as they were issued
    OBSERVED = "observed"  # hindsight
    NONE = "none"


@dataclass(frozen=True)
class Indices:
    tables: dict[Kind, Rows] = field(default_factory=dict)
    assumed_kp: Rows = NO_ROWS  # future slots taken as certain: hindsight, or a scenario

    def __getitem__(self, kind: Kind) -> Rows:
        return self.tables.get(kind, NO_ROWS)

    def known_at(self, issue: int, kp: KpUse = KpUse.ISSUED) -> "Indices":
        known = {
            kind: rows[: int(rows.known(kind).searchsorted(issue * HOUR, "right"))]
            for kind, rows in self.tables.items()
            if kp is KpUse.ISSUED or not kind.is_forecast
        }
        if kp is not KpUse.OBSERVED:
            return Indices(known)
        slots = self[Kind.KP]
        return Indices(known, slots[(slots.time + KP_SLOT > issue * HOUR) & (slots.time < (issue + LEADS) * HOUR)])

    def between(self, first: int, last: int) -> "Indices":
        """What became known after hour `first`, up to hour `last`."""
        edges = np.array([first, last]) * HOUR
        return Indices(
            {kind: rows[slice(*rows.known(kind).searchsorted(edges, "right"))] for kind, rows in self.tables.items()}
        )

    @property
    def newest_kp(self) -> int | None:
        """The end of the last slot [s]."""
        return int(self[Kind.KP].time[-1]) + KP_SLOT if len(self[Kind.KP]) else None


@dataclass(frozen=True)
class History:
    issue: int  # [h]
    tec: Array  # hours x locations [TECU], NaN in gaps; from a midnight to the issue hour
    lat: Array  # [deg] of each location; NaN if unknown
    lon: Array
    indices: Indices = field(default_factory=Indices)
    newest_tec: int | None = None  # [s]
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def first(self) -> int:
        """The hour of the first row."""
        return self.issue + 1 - len(self.tec)

    @property
    def age(self) -> int:
        """Hours since at least half of the locations last had a value."""
        recent = self.tec[::-1][: 31 * 24]
        for rows in (recent[:4], recent):  # nearly always the first few rows settle it
            present = 2 * (~np.isnan(rows)).sum(1) >= rows.shape[1]
            if present.any():
                return int(present.argmax())
        return len(recent)

    def only(self, locations: Array) -> "History":
        return replace(self, tec=self.tec[:, locations], lat=self.lat[locations], lon=self.lon[locations])

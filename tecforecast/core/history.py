"""The history of an issue: everything that was known at the issue time, and nothing later."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.readings import KP_SLOT, NO_ROWS, Kind, Rows
from tecforecast.core.times import HOUR, Hour, Second

HISTORY_DAYS = 396  # 12 months of running medians, each of which reaches 15 days back, and a margin
LEADS = 24  # [h] of a forecast, as in the paper
INDEX_KINDS = (Kind.KP, Kind.AP, Kind.F107, Kind.KP_FORECAST, Kind.AP_FORECAST)


class KpUse(StrEnum):
    """The choice of Kp for the hours after the issue. Kp up to the issue is always used."""

    ISSUED = "issued"  # forecasts as they were issued
    OBSERVED = "observed"  # hindsight
    NONE = "none"


@dataclass(frozen=True)
class Indices:
    """The geomagnetic and solar indices and their forecasts, as a table for each of INDEX_KINDS."""

    tables: dict[Kind, Rows] = field(default_factory=dict)
    assumed_kp: Rows = NO_ROWS  # future slots taken as certain: hindsight, or a scenario

    def __getitem__(self, kind: Kind) -> Rows:
        return self.tables.get(kind, NO_ROWS)

    def known_at(self, issue: Hour, kp: KpUse = KpUse.ISSUED) -> "Indices":
        """The rows that were known at the issue time, with `kp` deciding what stands for Kp after it."""
        tables = {}
        for kind, rows in self.tables.items():
            if kind.is_forecast and kp is not KpUse.ISSUED:
                continue
            count = int(rows.known(kind).searchsorted(issue * HOUR, "right"))
            tables[kind] = rows[:count]
        if kp is not KpUse.OBSERVED:
            return Indices(tables)
        slots = self[Kind.KP]
        overlaps_leads = (slots.time + KP_SLOT > issue * HOUR) & (slots.time < (issue + LEADS) * HOUR)
        return Indices(tables, assumed_kp=slots[overlaps_leads])

    def between(self, first: Hour, last: Hour) -> "Indices":
        """The rows that became known after hour `first`, up to hour `last`."""
        edges = np.array([first, last]) * HOUR
        tables = {}
        for kind, rows in self.tables.items():
            start, end = rows.known(kind).searchsorted(edges, "right")
            tables[kind] = rows[start:end]
        return Indices(tables)


@dataclass(frozen=True)
class Noise:
    """A product's disagreement with the daily maps, once its offset is removed."""

    size: Array  # root mean square of ln(TEC + TEC_OFFSET), by UTC hour and location: 24 x locations, or 24 x 1
    memory: float  # its correlation from one hour to the next
    damping: float  # the share of a fluctuation from the last days that the product smooths away


@dataclass(frozen=True)
class Quality:
    """The noise and possible offset of the last hours of TEC. Arrays are hours x locations."""

    noise: Array  # root mean square of ln(TEC + TEC_OFFSET); 0 where it is sound
    possible_offset: Array  # [TECU] by which it may be off from the TEC of the days before; 0 where it is calibrated


@dataclass(frozen=True)
class UncertainTec:
    """The part of the newest TEC that comes from real-time maps, or from a product that is not calibrated."""

    cells: Array  # the last hours x locations: those that hold such TEC
    noise: Noise
    uncalibrated: str = ""  # the product's title, if its offset is not known
    step: float = 0.0  # [TECU] by which a station's level may have changed

    @property
    def is_uncalibrated(self) -> bool:
        """Whether the offset of the product is unknown."""
        return self.uncalibrated != ""

    def sizes(self, hours: Array) -> Array:
        """The noise's root mean square at `hours` [h since 1970], hours x locations."""
        return np.broadcast_to(self.noise.size, (24, self.cells.shape[1]))[hours % 24]

    def only(self, locations: Array) -> "UncertainTec":
        """The same description for a selection of the locations."""
        noise = replace(self.noise, size=self.sizes(np.arange(24))[:, locations])
        return replace(self, cells=self.cells[:, locations], noise=noise)


@dataclass(frozen=True)
class History:
    """The TEC and the indices that were known at an issue time."""

    issue: Hour
    tec: Array  # hours x locations [TECU], NaN in gaps; from a midnight to the issue hour
    lat: Array  # [deg] of each location; NaN if unknown
    lon: Array
    indices: Indices = field(default_factory=Indices)
    newest_tec: Second | None = None
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    damage: tuple[str, ...] = ()  # the files that had to be skipped, in words
    uncertain_tec: UncertainTec | None = None
    step: float = 0  # [s] between the newest samples
    region: Array | None = None  # the nodes that a network of stations covers
    quality: Quality | None = None  # None if all is sound

    @property
    def first(self) -> Hour:
        """The hour of the first row."""
        return self.issue + 1 - len(self.tec)

    @cached_property
    def ages(self) -> Array:
        """The hours since each location last had a value; NaN if it has none."""
        for hours in (4, len(self.tec)):  # nearly always the last few rows settle it
            present = ~np.isnan(self.tec[::-1][:hours])
            if present.any(0).all():
                break
        return np.where(present.any(0), present.argmax(0), np.nan)

    @property
    def newest_kp(self) -> Second | None:
        """The end of the last Kp slot; None without Kp."""
        slots = self.indices[Kind.KP]
        return int(slots.time[-1]) + KP_SLOT if len(slots) else None

    @property
    def uncalibrated(self) -> str:
        """The title of the product that gave the newest TEC if its offset is unknown, and else an empty text."""
        return self.uncertain_tec.uncalibrated if self.uncertain_tec else ""

    @property
    def is_uncalibrated(self) -> bool:
        """Whether the newest TEC comes from a product whose offset is unknown."""
        return self.uncertain_tec is not None and self.uncertain_tec.is_uncalibrated

    def only(self, locations: Array) -> "History":
        """The history of a selection of the locations."""
        return replace(
            self,
            tec=self.tec[:, locations],
            lat=self.lat[locations],
            lon=self.lon[locations],
            uncertain_tec=self.uncertain_tec.only(locations) if self.uncertain_tec else None,
            region=None,
            quality=None,
        )

    def without_uncertain_tec(self) -> "History":
        """The history with gaps in place of its uncertain TEC."""
        tec = self.tec.copy()
        if self.uncertain_tec:
            cells = self.uncertain_tec.cells
            last_hours = tec[-len(cells) :]
            last_hours[cells] = np.nan
        return replace(self, tec=tec, uncertain_tec=None)

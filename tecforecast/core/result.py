"""A forecast, with all that a reader needs to judge it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tecforecast.core import grid, sources
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.core.scales import STORM
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour, Second

TEC_FIELDS = ("tec", "median", "lower", "upper", "w_reference")
FIELDS = (*TEC_FIELDS, "p_storm_positive", "p_storm_negative")
BY_LOCATION = ("ages", "fell_back")
HINDSIGHT, SCENARIO = "observed (HINDSIGHT)", "SCENARIO"
STAND_IN = "STAND-IN"
STAND_IN_WARNING = f"{STAND_IN}: some or all of the maps are a model's output, not measurements."
FALLBACK = "median"  # the model that stands in where the TEC is too old for any other


@dataclass(frozen=True)
class Provenance:
    sources: tuple[str, ...] = ()
    simulated: bool = False
    future_kp: str = "issued"  # "issued", "none", HINDSIGHT or SCENARIO
    in_sample: bool = False  # a hindcast of data that the coefficients were fitted on
    delay: int = 0  # [h] of the newest TEC that were withheld
    supersedes: bool = False  # a recorded forecast of this hour, which had less data
    recorded: Second | None = None  # when it was stored as issued; None if it was computed on request

    @property
    def data(self) -> str:
        """The label that every file carries."""
        return "SIMULATED" if self.simulated else STAND_IN if any(map(sources.is_stand_in, self.sources)) else "real"


@dataclass(frozen=True)
class Alarm:
    """The numbers of an outlook that the record keeps. Levels are 0 to 3, and like the chances NaN where unknown."""

    level_now: float
    level_ahead: float
    chances: Array  # of level 1, 2 and 3, each or more, within 24 hours

    @property
    def p_storm(self) -> float:
        return float(self.chances[STORM - 1])


@dataclass(frozen=True)
class Forecast:
    """The FIELDS are leads 1 to 24 x locations, with NaN at a location that has too little data."""

    issue: Hour
    model: str  # that was asked for
    place: Place | None  # None for the grid
    tec: Array  # [TECU]
    median: Array  # the paper's extrapolated monthly median
    lower: Array  # the 90 % interval; NaN for persistence
    upper: Array
    w_reference: Array  # the median of the last 27 days, from which W is measured
    p_storm_positive: Array  # probability of W of +3 or more
    p_storm_negative: Array  # and of -3 or less
    kp: Array  # the Kp that the model expects at each lead; NaN without Kp
    kp_issued: Array  # the three-hourly Kp forecast as it was issued; NaN without one
    ages: Array  # [h] by location: from its newest TEC to the issue; NaN without a forecast
    fell_back: Array  # by location: whether FALLBACK ran in place of the model
    newest_tec: Second | None  # at any location
    newest_kp: Second | None
    notes: tuple[str, ...]
    provenance: Provenance
    used_kp: bool = True  # False if other Kp would have given the same TEC
    uncalibrated: str = ""  # the product that gave the newest TEC, if its offset is not known
    alarm: Alarm | None = None  # the region's as it was issued, in a forecast from the record
    region: Array | None = None  # the nodes with a forecast, if they are those that a network of stations covers

    @property
    def hours(self) -> Array:
        return self.issue + np.arange(1, LEADS + 1)

    @property
    def model_run(self) -> str:
        """The model that really ran; on a map, FALLBACK only if it ran at every node that has a forecast."""
        return FALLBACK if self.fell_back[~np.isnan(self.ages)].all() and self.fell_back.any() else self.model

    @property
    def kp_shown(self) -> Array:
        """The issued forecast, which forecasters know, and the model's expectation where there is none."""
        return np.where(np.isnan(self.kp_issued), self.kp, self.kp_issued)

    def at(self, place: Place | None) -> "Forecast":
        """A map's forecast at one place inside it."""
        if place is None or self.place is not None:
            return self
        fields: dict[str, Any] = {name: grid.at_place(getattr(self, name), *place.position) for name in FIELDS}
        fields |= {name: grid.worst_at_place(getattr(self, name), *place.position) for name in BY_LOCATION}
        return replace(self, place=place, alarm=None, region=None, **fields)

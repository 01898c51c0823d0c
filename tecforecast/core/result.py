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
HINDSIGHT = "observed (HINDSIGHT)"
SCENARIO = "SCENARIO"
STAND_IN = "STAND-IN"
STAND_IN_WARNING = f"{STAND_IN}: some or all of the maps are a model's output, not measurements."
FALLBACK = "median"  # the model that stands in where the TEC is too old for any other


@dataclass(frozen=True)
class Provenance:
    """The data and the conditions that a forecast was made from."""

    sources: tuple[str, ...] = ()
    simulated: bool = False
    future_kp: str = "issued"  # "issued", "none", HINDSIGHT or SCENARIO
    in_sample: bool = False  # a hindcast of data that the coefficients were fitted on
    delay: int = 0  # [h] of the newest TEC that were withheld
    supersedes: bool = False  # a recorded forecast of this hour, which had less data
    recorded: Second | None = None  # when it was stored as issued; None if it was computed on request

    @property
    def data(self) -> str:
        """The label that every file carries: simulated, stand-in or real."""
        if self.simulated:
            return "SIMULATED"
        if any(sources.is_stand_in(source) for source in self.sources):
            return STAND_IN
        return "real"


@dataclass(frozen=True)
class Alarm:
    """The levels and chances of one issue, as the record keeps them. Levels are 0 to 3; NaN is unknown."""

    level_now: float
    level_ahead: float
    chances: Array  # of level 1, 2 and 3, each or more, within 24 hours

    @property
    def p_storm(self) -> float:
        """The chance of a storm or worse within 24 hours."""
        return float(self.chances[STORM - 1])


@dataclass(frozen=True)
class Forecast:
    """One model's forecast from one issue time, for the grid or for a place.

    The arrays named in FIELDS are leads 1 to 24 x locations, with NaN at a location that has too little data.
    """

    issue: Hour
    model: str  # the one that was asked for; see model_run
    place: Place | None  # None for the grid
    tec: Array  # [TECU]
    median: Array  # the paper's extrapolated monthly median
    lower: Array  # the 90 % interval; NaN for persistence
    upper: Array
    w_reference: Array  # the median of the last 27 days, from which W is measured
    p_storm_positive: Array  # probability of W of +3 or more
    p_storm_negative: Array  # probability of W of -3 or less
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
        """The hour [h since 1970] of each lead."""
        return self.issue + np.arange(1, LEADS + 1)

    @property
    def model_run(self) -> str:
        """The model that really ran; on a map, FALLBACK only if it ran at every node that has a forecast."""
        has_forecast = ~np.isnan(self.ages)
        if self.fell_back.any() and self.fell_back[has_forecast].all():
            return FALLBACK
        return self.model

    @property
    def is_uncalibrated(self) -> bool:
        """Whether the newest TEC comes from a product whose offset is unknown."""
        return self.uncalibrated != ""

    @property
    def kp_shown(self) -> Array:
        """Kp for the screens: the issued forecast, or the model's expectation where there is none."""
        return np.where(np.isnan(self.kp_issued), self.kp, self.kp_issued)

    def at(self, place: Place | None) -> "Forecast":
        """A map's forecast at one place inside it."""
        if place is None or self.place is not None:
            return self
        fields: dict[str, Any] = {name: grid.at_place(getattr(self, name), *place.position) for name in FIELDS}
        fields |= {name: grid.worst_at_place(getattr(self, name), *place.position) for name in BY_LOCATION}
        return replace(self, place=place, alarm=None, region=None, **fields)

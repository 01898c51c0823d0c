"""What all models share: one signature, and the quantities that several of them derive from a history."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, History
from tecforecast.models import kp_outlook, median, screening
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.fluctuations import Fluctuations
from tecforecast.models.geography import Geography

_SHORT_TERM_DAYS = 35  # of TEC that the short-term models look at: the paper's 30, and 5 to spin up


@dataclass(frozen=True)
class Prediction:
    """A model's result: TEC, with any notes for the user."""

    tec: Array  # leads 1 to 24 x locations [TECU]
    notes: list[str] = field(default_factory=list)
    used_kp: bool = False  # whether other Kp would have given other TEC


@dataclass(frozen=True)
class Model:
    """A forecast model: its function, and what it offers and needs. Other code asks this and never compares names."""

    name: str  # one word, as it is typed after --model
    summary: str  # follows the name in the pages' help, as in "Persistence repeats yesterday"
    predict: Callable[["ModelInput"], Prediction]
    has_interval: bool = True
    takes_kp: bool = False  # so a Kp scenario can be run on it
    follows_fluctuations: bool = False  # it needs recent TEC, and gives way to the median without it
    shows_disturbances: bool = True  # so the site page offers it for comparison
    is_baseline: bool = False  # `verify` states the skill of every model against it
    is_fitted: bool = False  # its TEC rests on shipped weights, so scores on their data flatter it
    shortest_horizon: int = 1  # [h] it ignores TEC that is nearer than this to the target


def extrapolation_notes(km: float, known_km: float) -> list[str]:
    """A note if the coming Km [Kp²] is more than the model has learnt from."""
    if km <= 1.05 * known_km:
        return []
    return [
        f"This lies outside what the model has seen: the activity equals a lasting Kp of {km**0.5:.1f}, "
        f"and it has learnt up to {known_km**0.5:.1f}."
    ]


@dataclass(frozen=True)
class ModelInput:
    """A history with the quantities derived from it, each computed once for all models of an issue."""

    history: History
    age: int  # [h] of the TEC that the forecast starts from
    coefficients: Coefficients

    @classmethod
    def of(cls, history: History, coefficients: Coefficients | None = None) -> "ModelInput":
        """The input at the median age of the locations' newest TEC, by default with the shipped coefficients."""
        return cls(history, int(np.nanmedian(history.ages)), coefficients or Coefficients())

    @cached_property
    def extrapolation(self) -> median.Extrapolation:
        """The paper's median for days 0 to 15, with its annual and diurnal parts."""
        return median.extrapolate(median.whole_days(self.history))

    @cached_property
    def median(self) -> Array:
        """The extrapolated median [TECU], leads x locations."""
        return median.after_issue(self.extrapolation.adjusted, self.history.issue, LEADS)

    @cached_property
    def w_reference(self) -> Array:
        """The median of the last 27 days [TECU], leads x locations, which the W index is measured from."""
        return median.trailing_median(self.history)

    @cached_property
    def screened(self) -> Array:
        """Recent TEC without spikes [TECU], hours x locations, from a midnight to the issue hour."""
        hours = _SHORT_TERM_DAYS * 24 + self.history.issue % 24 + 1
        return screening.screened(self.history.tec[-hours:])

    @cached_property
    def kp(self) -> kp_outlook.KpPaths:
        """Kp as observed up to the issue and as expected after it."""
        return kp_outlook.paths(self.history.indices, np.array([self.history.issue]))

    @cached_property
    def fluctuations(self) -> Fluctuations:
        """The recent TEC as a reference and fluctuations from it."""
        return Fluctuations(self.screened, self.history.issue + 1 - len(self.screened))

    @cached_property
    def geography(self) -> Geography:
        """The position of each location."""
        return Geography.of(self.history.lat, self.history.lon, self.screened, self.fluctuations.first)

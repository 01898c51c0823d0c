"""What all models share: one signature, and the quantities that several of them derive from a history."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tecforecast.arrays import Array
from tecforecast.history import LEADS, History
from tecforecast.models import kp_outlook, median, screening
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.departures import Departures
from tecforecast.models.geography import Geography

_SHORT_TERM_DAYS = 35  # of TEC that the short-term models look at


@dataclass(frozen=True)
class Prediction:
    tec: Array  # leads 1 to 24 x locations [TECU]
    notes: list[str] = field(default_factory=list)


def beyond_experience(km: float, known_km: float) -> list[str]:
    """A note if the coming activity is more than the model has learnt from."""
    if km <= 1.05 * known_km:
        return []
    return [
        f"This lies outside what the model has seen: the activity equals a lasting Kp of {km**0.5:.1f}, "
        f"and it has learnt up to {known_km**0.5:.1f}."
    ]


@dataclass(frozen=True)
class Situation:
    """A model is a function from a Situation to a Prediction. Models run at one issue time share the work."""

    history: History
    coefficients: Coefficients = field(default_factory=Coefficients)

    @cached_property
    def extrapolation(self) -> median.Extrapolation:
        return median.extrapolate(median.whole_days(self.history))

    @cached_property
    def median(self) -> Array:
        """The extrapolated median at each lead."""
        return median.after_issue(self.extrapolation.adjusted, self.history.issue, LEADS)

    @cached_property
    def normal(self) -> Array:
        """The median of the last 27 days at each lead, which the W index is measured from."""
        return median.trailing(self.history)

    @cached_property
    def screened(self) -> Array:
        """Recent TEC without spikes, from a midnight to the issue hour."""
        return screening.screened(self.history.tec[-(_SHORT_TERM_DAYS * 24 + self.history.issue % 24 + 1) :])

    @cached_property
    def kp(self) -> kp_outlook.KpPaths:
        return kp_outlook.paths(self.history.indices, np.array([self.history.issue]))

    @cached_property
    def age(self) -> int:
        return self.history.age

    @cached_property
    def departures(self) -> Departures:
        return Departures(self.screened, self.history.issue + 1 - len(self.screened))

    @cached_property
    def geography(self) -> Geography:
        return Geography.of(self.history.lat, self.history.lon, self.screened, self.departures.first)

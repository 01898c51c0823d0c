"""What may be said of the region or of one place: its alarm, in numbers and in a line."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.briefings.headline import headline
from tecforecast.core import regions, sources, times
from tecforecast.core.freshness import Fact, Freshness
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.forecasting import Forecaster
from tecforecast.models.alarm.evidence import Evidence, compute_evidence
from tecforecast.models.alarm.outlook import Outlook, assess
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.interface import DEFAULT_MODEL


@dataclass(frozen=True)
class Assessment:
    basis: Forecast  # of the default model
    freshness: Freshness
    outlook: Outlook
    headline: str

    @classmethod
    def of(cls, basis: Forecast, evidence: Evidence, freshness: Freshness) -> "Assessment":
        state = assess(evidence, freshness, Coefficients(), basis.alarm)
        return cls(basis, freshness, state, headline(state, freshness))

    @property
    def where(self) -> str:
        return self.basis.place.label if self.basis.place else regions.name(self.freshness.region)

    @property
    def why_unknown(self) -> str:
        return self.freshness.explain_ahead(self.outlook.ahead.reason)

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.where,
            **levels_as_dict(self.headline, self.outlook),
            "warnings": self.freshness.warnings(),
            **status_as_dict(self.outlook),
        }


class LatestAssessments:
    """The verdicts of the latest forecast as it reads now. Places on the map share one forecast."""

    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings
        self._forecasters: dict[Place | None, Forecaster] = {}
        self._assessments: dict[Place | None, Assessment] = {}

    def forecaster(self, place: Place | None) -> Forecaster:
        station = forecasting.computed_on(place)
        if station not in self._forecasters:
            issue = forecasting.latest_issue(self._holdings, station)
            self._forecasters[station] = Forecaster(self._holdings, station, issue)
        return self._forecasters[station]

    def at(self, place: Place | None) -> Assessment:
        if place not in self._assessments:
            forecaster = self.forecaster(place)
            basis = forecasting.located(forecaster.forecast(DEFAULT_MODEL), place)
            freshness = forecasting.freshness_of(self._holdings, basis, place, following=True)
            self._assessments[place] = Assessment.of(basis, compute_evidence(forecaster.history, basis), freshness)
        return self._assessments[place]


def levels_as_dict(words: str, state: Outlook) -> dict[str, Any]:
    """For JSON: what is not known is None."""
    return {
        "headline": words,
        "level_now": state.now.level,
        "level_ahead": state.ahead.level,
        "p_storm": None if np.isnan(state.p_storm) else state.p_storm,
    }


def status_as_dict(state: Outlook) -> dict[str, Any]:
    """For JSON: whether there is a watch, and why a level is unknown or in doubt."""
    return {"watch": state.is_watch, "reason_now": state.now.reason, "reason_ahead": state.ahead.reason}


def of_maps(used: tuple[str, ...], place: Place | None, freshness: Freshness) -> list[Fact]:
    """Whose maps they are, and what they cover if that is not the whole grid. Nothing for a station's own series."""
    if not used or (place and place.station):
        return []
    found = [(" + ".join(map(sources.title, used)) + " maps", False)]
    return found if freshness.region is None else [*found, (f"Region: {regions.bounds(freshness.region)}", False)]


def facts(forecast: Forecast, freshness: Freshness) -> list[Fact]:
    origin = "Recomputed from the archive" if forecast.provenance.recorded is None else "As issued, from the record"
    return [
        (f"Issued {times.spoken(forecast.issue)}", False),
        (f"Valid to {times.spoken(forecast.issue + LEADS)}", freshness.expired),
        *freshness.facts(),
        *of_maps(forecast.provenance.sources, forecast.place, freshness),
        ("Updated with data that came after it was issued" if forecast.provenance.supersedes else origin, False),
    ]

"""The assessment of the region or of one place, and the facts that say what a forecast rests on."""

from dataclasses import dataclass
from typing import Any

from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.briefings.headline import headline, headline_status
from tecforecast.briefings.meaning import Meaning, measure
from tecforecast.briefings.why import Why, explain
from tecforecast.core import regions, sources, times
from tecforecast.core.freshness import Fact, Freshness
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.forecasting import Forecaster
from tecforecast.models.alarm.evidence import Evidence, compute_evidence
from tecforecast.models.alarm.outlook import Outlook, assess
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.runner import DEFAULT_MODEL


@dataclass(frozen=True)
class Assessment:
    """An outlook with its forecast, its freshness and its headline."""

    basis: Forecast  # the default model's forecast, on which the outlook rests
    freshness: Freshness
    outlook: Outlook
    headline: str
    why: Why | None = None  # these two are None unless the headline names a disturbance
    meaning: Meaning | None = None

    @classmethod
    def of(cls, basis: Forecast, evidence: Evidence, freshness: Freshness) -> "Assessment":
        """Assess the default model's forecast. If it was recorded with an alarm, that alarm is used."""
        outlook = assess(evidence, freshness, Coefficients(), basis.alarm)
        disturbance = headline_status(outlook)
        if disturbance is None or freshness.expired:
            return cls(basis, freshness, outlook, headline(outlook, freshness))
        why = explain(evidence, freshness, is_ahead=not outlook.now.extent)
        return cls(
            basis, freshness, outlook, headline(outlook, freshness), why, measure(basis, evidence, outlook, freshness)
        )

    def explanations(self) -> list[tuple[str, str]]:
        """The lines that follow the headline of a disturbance, each with its title. None on a quiet day."""
        lines = []
        if self.why:
            lines.append(("Why", self.why.sentence))
        if self.meaning and self.meaning.sentence:
            lines.append(("What it means", self.meaning.sentence))
        return lines

    def explanation_lines(self) -> list[str]:
        """The same as plain lines."""
        return [f"{title}: {sentence}" for title, sentence in self.explanations()]

    @property
    def where(self) -> str:
        """The name of the place or region that is assessed."""
        if self.basis.place:
            return self.basis.place.label
        return regions.name(self.freshness.region)

    @property
    def why_unknown(self) -> str:
        """The reason, in words, why the level of the next 24 hours is unknown."""
        return self.freshness.explain_ahead(self.outlook.ahead.reason)

    def as_dict(self) -> dict[str, Any]:
        """Convert the assessment to plain values, for JSON."""
        from tecforecast.briefings import briefing_json

        return briefing_json.assessment_as_dict(self)


class LatestAssessments:
    """Assessments of the latest forecast as it reads now, each computed when it is first asked for."""

    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings
        self._forecasters: dict[Place | None, Forecaster] = {}
        self._assessments: dict[Place | None, Assessment] = {}

    def forecaster(self, place: Place | None) -> Forecaster:
        """Return the forecaster of the latest issue. Each station has its own; places on the map share one."""
        station = forecasting.station_behind(place)
        if station not in self._forecasters:
            issue = forecasting.latest_issue(self._holdings, station)
            self._forecasters[station] = Forecaster(self._holdings, station, issue)
        return self._forecasters[station]

    def at(self, place: Place | None) -> Assessment:
        """Return the assessment of a place, or of the region for None. Raises NotEnoughData without a forecast."""
        if place not in self._assessments:
            forecaster = self.forecaster(place)
            basis = forecasting.forecast_at_place(forecaster.forecast(DEFAULT_MODEL), place)
            freshness = forecasting.freshness_of(self._holdings, basis, place, following=True)
            evidence = compute_evidence(forecaster.history, basis)
            self._assessments[place] = Assessment.of(basis, evidence, freshness)
        return self._assessments[place]


def map_facts(source_names: tuple[str, ...], place: Place | None, freshness: Freshness) -> list[Fact]:
    """List whose maps were used, and their region if it is not the whole grid. A station's series has neither."""
    if not source_names or (place and place.station):
        return []
    titles = " + ".join(sources.title(name) for name in source_names)
    listed = [(f"{titles} maps", False)]
    if freshness.region is not None:
        listed.append((f"Region: {regions.bounds(freshness.region)}", False))
    return listed


def facts(forecast: Forecast, freshness: Freshness) -> list[Fact]:
    """List a forecast's issue time, its end, the age and source of its data, and how it was produced."""
    if forecast.provenance.supersedes:
        origin = "Updated with data that came after it was issued"
    elif forecast.provenance.recorded is None:
        origin = "Recomputed from the archive"
    else:
        origin = "As issued, from the record"
    return [
        (f"Issued {times.spoken(forecast.issue)}", False),
        (f"Valid to {times.spoken(forecast.issue + LEADS)}", freshness.expired),
        *freshness.facts(),
        *map_facts(forecast.provenance.sources, forecast.place, freshness),
        (origin, False),
    ]

"""Builds a briefing in two steps: the costly data of an issue, and then the words, which change as it ages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tecforecast import forecasting
from tecforecast.archive import damage
from tecforecast.archive.holdings import Holdings
from tecforecast.briefings import lamps, story
from tecforecast.briefings.assessment import Assessment, facts
from tecforecast.briefings.briefing_json import as_dict  # noqa: F401
from tecforecast.briefings.lamps import Lamp, LampData
from tecforecast.briefings.story import PreviousForecast, Story
from tecforecast.briefings.surroundings import Panel, surroundings
from tecforecast.core import grid
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import FRESH_HOURS, Fact, Freshness
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.forecasting import Forecaster
from tecforecast.models.alarm.evidence import Evidence, compute_evidence
from tecforecast.models.alarm.outlook import Outlook
from tecforecast.models.runner import DEFAULT_MODEL

ADVISORY_LEADS = (6, 12, 18, 24)  # [h] the times of an ICAO advisory
PANEL_PLACES = (Place("North", 65.0, 15.0), Place("Middle", 50.0, 15.0), Place("South", 37.5, 15.0))


@dataclass(frozen=True)
class BriefingData:
    """The part of a briefing that is costly, and does not change with the clock."""

    forecast: Forecast  # of the model that is shown
    basis: Forecast  # of the default model: the alarm was fitted to it, and always rests on it
    evidence: Evidence
    lamp_data: LampData
    panels: list[Panel]  # the series in the north, the middle and the south
    past_tec: Array  # [TECU] at leads -24 to 0, hours x nodes
    previous: PreviousForecast | None  # None if no forecast could be made a day earlier


@dataclass(frozen=True)
class Briefing:
    """Everything that the first screen and the briefing's files say, as it reads at one moment."""

    briefing_data: BriefingData
    freshness: Freshness
    outlook: Outlook
    headline: str
    lamps: list[Lamp]
    facts: list[Fact]
    story: Story
    assessment: Assessment  # of the region

    @property
    def forecast(self) -> Forecast:
        return self.briefing_data.forecast

    @property
    def notes(self) -> list[str]:
        """The forecast's notes, after one on the alarm's model if another model is shown."""
        notes = list(self.forecast.notes)
        if self.forecast.model != DEFAULT_MODEL:
            notes.insert(0, f"The headline and the two ionospheric lamps rest on the {DEFAULT_MODEL} model.")
        return notes


def compute_briefing_data(
    forecaster: Forecaster, model: str, day_before: Forecaster | None = None, evidence: Evidence | None = None
) -> BriefingData:
    """Compute the forecasts and numbers that a briefing of the region needs.

    forecaster: of the maps, at the briefing's issue.
    model: the name of the model to show.
    day_before, evidence: the forecaster of 24 hours earlier and the alarm's evidence. Computed if not given.
    """
    forecast = forecaster.forecast(model)
    basis = forecaster.forecast(DEFAULT_MODEL)
    if evidence is None:
        evidence = compute_evidence(forecaster.history, basis)
    lamp_data = lamps.compute_lamp_data(forecaster, model)
    panels = [_panel(forecaster, forecast, evidence, place) for place in _panel_places(forecast)]
    if day_before is None:
        day_before = Forecaster(forecaster.holdings, None, forecaster.issue - story.HOURS_BACK)
    return BriefingData(
        forecast=forecast,
        basis=basis,
        evidence=evidence,
        lamp_data=lamp_data,
        panels=panels,
        past_tec=story.observed_day(forecaster.history),
        previous=story.previous_forecast(day_before, model),
    )


def briefing_as_read(briefing_data: BriefingData, holdings: Holdings, following: bool) -> Briefing:
    """Build the briefing as it reads now if `following` the latest issue, and else as it read at its issue."""
    damage.survey(holdings)  # so that the freshness names every damaged file
    freshness = forecasting.freshness_of(holdings, briefing_data.basis, None, following)
    return build_briefing(briefing_data, freshness)


def build_briefing(briefing_data: BriefingData, freshness: Freshness) -> Briefing:
    """Put the data into words, saying no more than its freshness allows."""
    forecast = briefing_data.forecast
    evidence = briefing_data.evidence
    assessment = Assessment.of(briefing_data.basis, evidence, freshness)
    outlook = assessment.outlook
    return Briefing(
        briefing_data=briefing_data,
        freshness=freshness,
        outlook=outlook,
        headline=assessment.headline,
        lamps=lamps.build_lamps(briefing_data.lamp_data, forecast, outlook, freshness),
        facts=facts(forecast, freshness),
        story=story.build_story(forecast, briefing_data.past_tec, briefing_data.previous, evidence, outlook, freshness),
        assessment=assessment,
    )


def _panel_places(forecast: Forecast) -> Sequence[Place]:
    """Return PANEL_PLACES. If any of them lacks recent TEC, return three nodes across those that have it."""
    has_data = forecast.ages <= FRESH_HOURS
    if not has_data.any():
        has_data = ~np.isnan(forecast.ages)
    if not any(grid.worst_at_place(~has_data, *place.position)[0] for place in PANEL_PLACES):
        return PANEL_PLACES
    lats = grid.NODE_LAT[has_data]
    lons = grid.NODE_LON[has_data]
    if len(np.unique(lats)) < len(PANEL_PLACES) <= len(np.unique(lons)):
        across = zip(("West", "Middle", "East"), _three_across(lons, lats), strict=True)
        return [Place(name, lat, lon) for name, (lon, lat) in across]
    down = zip(PANEL_PLACES, reversed(_three_across(lats, lons)), strict=True)
    return [Place(place.name, lat, lon) for place, (lat, lon) in down]


def _three_across(along: Array, other: Array) -> list[tuple[float, float]]:
    """Choose nodes near both ends and in the middle of one coordinate, each in the middle of the other."""
    chosen = np.quantile(np.unique(along), (0.1, 0.5, 0.9), method="nearest").tolist()
    return [(value, float(np.quantile(other[along == value], 0.5, method="nearest"))) for value in chosen]


def _panel(forecaster: Forecaster, forecast: Forecast, evidence: Evidence, place: Place) -> Panel:
    """Make a place's panel. It shows the normal in place of the median, as the headline is measured from that."""
    normal = forecasting.at_place(evidence.climatology.normal, place)
    local_forecast = replace(forecast.at(place), median=normal[-LEADS:])
    around = replace(surroundings(forecaster, local_forecast), median_before=normal[:-LEADS, 0])
    return Panel(local_forecast, around, title=place.label, median_name="Normal")

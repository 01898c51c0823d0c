"""The one builder of a briefing."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from tecforecast import forecasting
from tecforecast.archive import damage
from tecforecast.archive.holdings import Holdings
from tecforecast.briefings import lamps, story
from tecforecast.briefings.assessment import Assessment, facts, levels_as_dict, status_as_dict
from tecforecast.briefings.lamps import Lamp
from tecforecast.core import grid, regions, scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import Fact, Freshness
from tecforecast.core.history import LEADS
from tecforecast.core.readings import KP_SLOT, Kind
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.core.times import Second
from tecforecast.forecasting import Forecaster
from tecforecast.models import geomagnetic
from tecforecast.models.alarm import evidence as weighing
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.alarm.outlook import Outlook
from tecforecast.models.interface import DEFAULT_MODEL
from tecforecast.products.surroundings import Panel, surroundings
from tecforecast.verification.recent import recent_skill

ADVISORY_LEADS = (6, 12, 18, 24)  # [h] the times of an ICAO advisory
PLACES = (Place("North", 65.0, 15.0), Place("Middle", 50.0, 15.0), Place("South", 37.5, 15.0))
JSON_VERSION = 1


@dataclass(frozen=True)
class BriefingData:
    """The part of a briefing that is costly, and does not change with the clock."""

    forecast: Forecast  # of the model that is shown
    basis: Forecast  # of the default model: the alarm was fitted to it, and always rests on it
    evidence: Evidence
    kp_now: float  # of the last complete slot; NaN without one
    kp_forecast_issued: Second | None
    skill: tuple[float | None, str]
    panels: list[Panel]
    past: Array  # [TECU] at leads -24 to 0
    earlier: story.Earlier | None


@dataclass(frozen=True)
class Briefing:
    briefing_data: BriefingData
    freshness: Freshness
    outlook: Outlook
    headline: str
    lamps: list[Lamp]
    facts: list[Fact]
    story: story.Story

    @property
    def forecast(self) -> Forecast:
        return self.briefing_data.forecast

    @property
    def notes(self) -> list[str]:
        other = f"The headline and the two ionospheric lamps rest on the {DEFAULT_MODEL} model."
        return [*[other] * (self.forecast.model != DEFAULT_MODEL), *self.forecast.notes]


def _places(forecast: Forecast) -> Sequence[Place]:
    """PLACES, or in a region that lacks any of them, nodes down its middle."""
    if forecast.region is None or not any(np.isnan(forecast.at(place).ages[0]) for place in PLACES):
        return PLACES
    lat, lon = grid.NODE_LAT[forecast.region], grid.NODE_LON[forecast.region]
    rows = np.quantile(lat, (0.9, 0.5, 0.1), method="nearest").tolist()
    middles = (float(np.quantile(lon[lat == row], 0.5, method="nearest")) for row in rows)
    return [Place(place.name, row, middle) for place, row, middle in zip(PLACES, rows, middles, strict=True)]


def _panel(forecaster: Forecaster, forecast: Forecast, evidence: Evidence, place: Place) -> Panel:
    """Against the normal that the headline and the lamps are measured from."""
    normal = forecasting.at_place(evidence.climatology.normal, place)
    here = replace(forecast.at(place), median=normal[-LEADS:])
    return Panel(here, replace(surroundings(forecaster, here), median_before=normal[:-LEADS, 0]), place.label, "Normal")


def compute_briefing_data(
    forecaster: Forecaster, model: str, day_before: Forecaster | None = None, evidence: Evidence | None = None
) -> BriefingData:
    """`day_before` and `evidence` may be given if they are at hand."""
    forecast, basis, history = forecaster.forecast(model), forecaster.forecast(DEFAULT_MODEL), forecaster.history
    evidence, slot = (
        evidence or weighing.compute_evidence(history, basis),
        np.array([(forecast.newest_kp or 0) - KP_SLOT]),
    )
    return BriefingData(
        forecast,
        basis,
        evidence,
        float(geomagnetic.value_at(history.indices[Kind.KP], slot)[0]),
        max(history.indices[Kind.KP_FORECAST].issued.tolist()[-1:], default=None),
        recent_skill(forecaster.holdings, forecaster.issue, model),
        [_panel(forecaster, forecast, evidence, place) for place in _places(forecast)],
        story.past_of(history),
        story.earlier(day_before or Forecaster(forecaster.holdings, None, forecaster.issue - story.HOURS_BACK), model),
    )


def briefing_as_read(briefing_data: BriefingData, holdings: Holdings, following: bool) -> Briefing:
    """As it reads now if `following` the latest issue, else as it read at its issue time."""
    damage.survey(holdings)
    return build_briefing(briefing_data, forecasting.freshness_of(holdings, briefing_data.basis, None, following))


def build_briefing(briefing_data: BriefingData, freshness: Freshness) -> Briefing:
    forecast = briefing_data.forecast
    assessment = Assessment.of(briefing_data.basis, briefing_data.evidence, freshness)
    state = assessment.outlook
    row = [
        *lamps.ionosphere(state, freshness),
        lamps.kp_now(briefing_data.kp_now, freshness),
        lamps.kp_ahead(forecast, briefing_data.kp_forecast_issued, freshness),
        lamps.peak(forecast, freshness),
        lamps.skill(*briefing_data.skill, freshness),
    ]
    told = story.build_story(
        forecast, briefing_data.past, briefing_data.earlier, briefing_data.evidence, state, freshness
    )
    return Briefing(briefing_data, freshness, state, assessment.headline, row, facts(forecast, freshness), told)


def as_dict(briefing: Briefing) -> dict[str, Any]:
    """For JSON: what is not known is None."""
    state, forecast = briefing.outlook, briefing.forecast
    severe = state.chance_of(scales.SEVERE)
    signs = [scales.SIGN_WORDS[own.extent.sign] if own.extent else None for own in (state.now, state.ahead)]
    return {
        "issue": f"{times.to_datetime(forecast.issue * times.HOUR):%Y-%m-%dT%H:%M:%SZ}",
        **levels_as_dict(briefing.headline, state),
        "lamps": [asdict(lamp) | {"level": str(lamp.level)} for lamp in briefing.lamps],
        "sign_now": signs[0],
        "sign_ahead": signs[1],
        "p_severe": None if np.isnan(severe) else severe,
        "story": asdict(briefing.story),
        "model": forecast.model,
        "data": forecast.provenance.data,
        "facts": [fact for fact, _ in briefing.facts],
        "warnings": briefing.freshness.warnings(),
        "notes": briefing.notes,
        "region": None if forecast.region is None else regions.bounds(forecast.region),
        "format_version": JSON_VERSION,
        **status_as_dict(state),
    }

"""The one builder of a briefing."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from tecforecast import forecasting, grid, regions, scales, times
from tecforecast.archive import damage
from tecforecast.archive.holdings import Holdings
from tecforecast.arrays import Array
from tecforecast.forecasting import Forecaster
from tecforecast.freshness import Fact, Freshness
from tecforecast.history import LEADS
from tecforecast.models import geomagnetic
from tecforecast.models.alarm import evidence as weighing
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.alarm.outlook import Outlook
from tecforecast.models.interface import DEFAULT_MODEL
from tecforecast.products import lamps, story
from tecforecast.products.facts import facts
from tecforecast.products.lamps import Lamp
from tecforecast.products.surroundings import Panel, surroundings
from tecforecast.products.verdict import Verdict, levels_as_dict, status_as_dict
from tecforecast.readings import KP_SLOT, Kind
from tecforecast.result import Forecast
from tecforecast.sites import Place
from tecforecast.times import Second
from tecforecast.verification.recent import recent_skill

ADVISORY_LEADS = (6, 12, 18, 24)  # [h] the times of an ICAO advisory
PLACES = (Place("North", 65.0, 15.0), Place("Middle", 50.0, 15.0), Place("South", 37.5, 15.0))
JSON_VERSION = 1


@dataclass(frozen=True)
class Material:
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
    material: Material
    account: Freshness
    outlook: Outlook
    headline: str
    lamps: list[Lamp]
    facts: list[Fact]
    story: story.Story

    @property
    def forecast(self) -> Forecast:
        return self.material.forecast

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
    normal = forecasting.at_place(evidence.yardstick.normal, place)
    here = replace(forecast.at(place), median=normal[-LEADS:])
    return Panel(here, replace(surroundings(forecaster, here), median_before=normal[:-LEADS, 0]), place.label, "Normal")


def gather(
    forecaster: Forecaster, model: str, day_before: Forecaster | None = None, evidence: Evidence | None = None
) -> Material:
    """`day_before` and `evidence` may be given if they are at hand."""
    forecast, basis, history = forecaster.forecast(model), forecaster.forecast(DEFAULT_MODEL), forecaster.history
    evidence, slot = evidence or weighing.gather(history, basis), np.array([(forecast.newest_kp or 0) - KP_SLOT])
    return Material(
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


def brief(material: Material, holdings: Holdings, following: bool) -> Briefing:
    """As it reads now if `following` the latest issue, else as it read at its issue time."""
    damage.survey(holdings)
    return worded(material, forecasting.account(holdings, material.basis, None, following))


def worded(material: Material, account: Freshness) -> Briefing:
    forecast = material.forecast
    verdict = Verdict.of(material.basis, material.evidence, account)
    state = verdict.outlook
    row = [
        *lamps.ionosphere(state, account),
        lamps.kp_now(material.kp_now, account),
        lamps.kp_ahead(forecast, material.kp_forecast_issued, account),
        lamps.peak(forecast, account),
        lamps.skill(*material.skill, account),
    ]
    told = story.tell(forecast, material.past, material.earlier, material.evidence, state, account)
    return Briefing(material, account, state, verdict.headline, row, facts(forecast, account), told)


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
        "warnings": briefing.account.warnings(),
        "notes": briefing.notes,
        "region": None if forecast.region is None else regions.bounds(forecast.region),
        "format_version": JSON_VERSION,
        **status_as_dict(state),
    }

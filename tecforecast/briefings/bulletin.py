"""The bulletin: the briefing as a short plain text."""

import textwrap

import numpy as np

from tecforecast.briefings import headline
from tecforecast.briefings.assessment import Assessment
from tecforecast.briefings.builder import ADVISORY_LEADS, Briefing
from tecforecast.core import regions, scales, sources, times
from tecforecast.core.freshness import Freshness
from tecforecast.core.result import Forecast
from tecforecast.models.alarm import outlook

DISCLAIMER = "Automatic model guidance. Not an official advisory or warning."
SCALE = (
    "Normal is the median of that hour over the last 10 days. The level (quiet, unsettled, storm, severe storm) "
    "measures the departure from it against the usual spread, over a quarter of the region and three hours."
)
_LINE_WIDTH = 78


def text(briefing: Briefing, place_assessment: Assessment | None = None) -> str:
    """Write the bulletin. The assessment of one place, if given, follows the region's headline."""
    forecast = briefing.forecast
    title = f"TEC OUTLOOK FOR {regions.name(briefing.freshness.region).upper()}"
    if forecast.provenance.simulated:
        title = f"SIMULATED DATA: {title}"
    listed_facts = ". ".join(fact for fact, _ in briefing.facts)
    last_day, yesterdays_forecast, change = (f"{topic}: {sentence}" for topic, sentence in briefing.story.titled())
    lamp_lines = [f"{lamp.title}: {lamp.state} ({lamp.detail})" for lamp in briefing.lamps]

    paragraphs = [
        [title, DISCLAIMER],
        [f"{listed_facts}. Model: {forecast.model_run}."],
        [briefing.headline, *briefing.assessment.explanation_lines(), *briefing.freshness.warnings()],
    ]
    if place_assessment:
        at_place = f"At {place_assessment.where}: {place_assessment.headline}"
        paragraphs.append([at_place, *place_assessment.explanation_lines()])
    paragraphs.append(["WHAT HAPPENED", last_day, yesterdays_forecast])
    paragraphs.append(["NOW AND NEXT", *lamp_lines])
    paragraphs.append(["WHAT COMES", change])
    for lead in ADVISORY_LEADS:
        paragraphs.append(_region_lines(briefing, lead) + _place_lines(briefing, lead))
    paragraphs.append([*briefing.notes, SCALE, credit(forecast)])
    return "\n\n".join(_wrap(lines) for lines in paragraphs) + "\n"


def credit(forecast: Forecast) -> str:
    """Name the centres whose maps the forecast used, each once."""
    credits = dict.fromkeys(sources.credit(source) for source in forecast.provenance.sources)
    return f"Maps: {'; '.join(credits)}."


def _wrap(lines: list[str]) -> str:
    return "\n".join(textwrap.fill(line, _LINE_WIDTH) for line in lines)


def _region_lines(briefing: Briefing, lead: int) -> list[str]:
    """Describe the region's departure and its highest TEC at one lead."""
    forecast = briefing.forecast
    freshness = briefing.freshness
    when = f"+{lead} h, {times.weekday(forecast.issue + lead)}"
    if briefing.outlook.ahead.level is None:
        return [f"{when}: Unknown."]
    extent = outlook.extent_at_lead(briefing.briefing_data.evidence, freshness, lead)
    if extent:
        summary = headline.describe_departure(extent)
    elif freshness.reason_ahead:
        summary = "Unknown"
    else:
        summary = "TEC mostly near normal"
    peak = forecast.tec[lead - 1, freshness.fresh].max()
    delay = peak * scales.L1_METRES_PER_TECU
    return [f"{when}: {summary}.", f"  Highest TEC {peak:.0f} TECU, a vertical delay on L1 of {delay:.1f} m."]


def _place_lines(briefing: Briefing, lead: int) -> list[str]:
    return [
        f"  {panel.title}: {_describe_tec(panel.forecast, briefing.freshness, lead)}"
        for panel in briefing.briefing_data.panels
    ]


def _describe_tec(forecast: Forecast, freshness: Freshness, lead: int) -> str:
    """Give a panel's TEC at one lead, with its interval and its normal."""
    row = lead - 1
    tec = forecast.tec[row, 0]
    if np.isnan(tec):
        return "no data"
    parts = []
    if freshness.at(forecast.place).reason_ahead:
        parts.append("OLD DATA")
    parts.append(f"{tec:.1f} TECU")
    if not np.isnan(forecast.lower[row, 0]):
        parts.append(f"90 % interval {forecast.lower[row, 0]:.1f} to {forecast.upper[row, 0]:.1f}")
    parts.append(f"normal {forecast.median[row, 0]:.1f}")  # a briefing's panels hold the normal there
    return ", ".join(parts)

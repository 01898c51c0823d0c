"""The briefing as a short plain text."""

import textwrap

import numpy as np

from tecforecast.briefings import builder, headline
from tecforecast.briefings.assessment import Assessment
from tecforecast.briefings.builder import Briefing
from tecforecast.core import regions, scales, sources, times
from tecforecast.core.result import Forecast
from tecforecast.models.alarm import outlook

DISCLAIMER = "Automatic model guidance. Not an official advisory or warning."
SCALE = (
    "Normal is the median of that hour over the last 10 days. The level (quiet, unsettled, storm, severe storm) "
    "measures the departure from it against the usual spread, over a quarter of the region and three hours."
)
_WIDTH = 78


def credit(forecast: Forecast) -> str:
    return "Maps: " + "; ".join(dict.fromkeys(map(sources.credit, forecast.provenance.sources))) + "."


def _at_lead(brief: Briefing, lead: int) -> list[str]:
    forecast, freshness, evidence, row = brief.forecast, brief.freshness, brief.briefing_data.evidence, lead - 1
    lines = [f"+{lead} h, {times.weekday(forecast.issue + lead)}: Unknown."]
    if brief.outlook.ahead.level is not None:
        extent = outlook.extent_at_lead(evidence, freshness, lead)
        words = "Unknown" if freshness.reason_ahead else "TEC mostly near normal"
        if extent:
            words = headline.departure(extent)
        peak = forecast.tec[row, freshness.fresh].max()
        lines = [
            f"+{lead} h, {times.weekday(forecast.issue + lead)}: {words}.",
            f"  Highest TEC {peak:.0f} TECU, a vertical L1 range error of {peak * scales.L1_METRES_PER_TECU:.1f} m.",
        ]
    for here, title in ((panel.forecast, panel.title) for panel in brief.briefing_data.panels):
        tec, lower, upper, normal = (values[row, 0] for values in (here.tec, here.lower, here.upper, here.median))
        interval = "" if np.isnan(lower) else f", 90 % interval {lower:.1f} to {upper:.1f}"
        words = (
            "OLD DATA, " * bool(freshness.at(here.place).reason_ahead)
            + f"{tec:.1f} TECU{interval}, normal {normal:.1f}"
        )
        lines.append(f"  {title}: {'no data' if np.isnan(tec) else words}")
    return lines


def text(brief: Briefing, here: Assessment | None = None) -> str:
    forecast, area = brief.forecast, regions.name(brief.freshness.region).upper()
    last_day, how_we_did, change = map(": ".join, brief.story.titled())
    paragraphs = [
        ["SIMULATED DATA: " * forecast.provenance.simulated + f"TEC OUTLOOK FOR {area}", DISCLAIMER],
        [". ".join(fact for fact, _ in brief.facts) + f". Model: {forecast.model_run}."],
        [brief.headline, *brief.freshness.warnings()],
        *([[f"At {here.where}: {here.headline}"]] if here else []),
        ["WHAT HAPPENED", last_day, how_we_did],
        ["NOW AND NEXT", *(f"{lamp.title}: {lamp.state} ({lamp.detail})" for lamp in brief.lamps)],
        ["WHAT COMES", change],
        *(_at_lead(brief, lead) for lead in builder.ADVISORY_LEADS),
        [*brief.notes, SCALE, credit(forecast)],
    ]
    return "\n\n".join("\n".join(textwrap.fill(line, _WIDTH) for line in lines) for lines in paragraphs) + "\n"

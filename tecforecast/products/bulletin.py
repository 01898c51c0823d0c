"""The briefing as a short plain text."""

import textwrap

import numpy as np

from tecforecast import scales, sources, times
from tecforecast.products import briefing
from tecforecast.products.briefing import Briefing
from tecforecast.result import Forecast

DISCLAIMER = "Automatic model guidance. Not an official advisory or warning."
_WIDTH = 78


def credit(forecast: Forecast) -> str:
    return "Maps: " + "; ".join(dict.fromkeys(map(sources.credit, forecast.provenance.sources))) + "."


def _at_lead(brief: Briefing, lead: int) -> list[str]:
    forecast, account, row = brief.forecast, brief.account, lead - 1
    state = briefing.state(np.where(account.fresh, briefing.alarm_w(forecast.tec[row], forecast.normal[row]), np.nan))
    unknown = brief.lamps[1].level is briefing.Level.UNKNOWN or (account.doubt_ahead and abs(state.w) < 3)
    words = "Unknown" if unknown else state.words + f" {state.where}" * (abs(state.w) > 1)
    peak = np.nanmax(forecast.tec[row])
    lines = [
        f"+{lead} h, {times.weekday(forecast.issue + lead)}: {words}.",
        f"  Highest TEC {peak:.0f} TECU, a vertical L1 range error of {peak * scales.L1_METRES_PER_TECU:.1f} m.",
    ]
    for place in briefing.PLACES:
        here = forecast.at(place)
        tec, lower, upper, normal = (values[row, 0] for values in (here.tec, here.lower, here.upper, here.normal))
        interval = "" if np.isnan(lower) else f", 90 % interval {lower:.1f} to {upper:.1f}"
        words = f"{tec:.1f} TECU{interval}, normal {normal:.1f}" + " (OLD DATA)" * bool(account.at(place).doubt_ahead)
        lines.append(f"  {place.label}: {'no data' if np.isnan(tec) else words}")
    return lines


def text(brief: Briefing) -> str:
    forecast = brief.forecast
    paragraphs = [
        ["SIMULATED DATA: " * forecast.provenance.simulated + "TEC OUTLOOK FOR EUROPE", DISCLAIMER],
        [". ".join(fact for fact, _ in brief.facts) + f". Model: {forecast.model_run}."],
        [brief.headline, *brief.account.warnings()],
        [f"{lamp.title}: {lamp.state} ({lamp.detail})" for lamp in brief.lamps],
        *(_at_lead(brief, lead) for lead in briefing.ADVISORY_LEADS),
        [*forecast.notes, "Normal is the median of the last 27 days, and W compares TEC with it.", credit(forecast)],
    ]
    return "\n\n".join("\n".join(textwrap.fill(line, _WIDTH) for line in lines) for lines in paragraphs) + "\n"

"""Gathers the briefing for one issue, and writes it as PNG, PDF or text."""

from dataclasses import replace

import numpy as np

from tecforecast.archive.timeline import Timeline
from tecforecast.history import History
from tecforecast.plots.layers import LAYERS
from tecforecast.plots.series import Panel
from tecforecast.products import briefing, bulletin
from tecforecast.products.briefing import Briefing
from tecforecast.products.surroundings import surroundings
from tecforecast.result import Forecast

FILE_TYPES = ("png", "pdf", "txt")


def panels(timeline: Timeline, history: History, forecast: Forecast) -> list[Panel]:
    """North, middle and south, against the median that the headline and the lamps are measured from."""
    places = [replace(forecast, median=forecast.normal).at(place) for place in briefing.PLACES]
    return [
        Panel(here, surroundings(timeline, history, here), place.label, "27-day median")
        for here, place in zip(places, briefing.PLACES, strict=True)
    ]


def encode(brief: Briefing, series: list[Panel], file_type: str, layer: str = "tec", lead: int = 1) -> bytes:
    """The files hold only what was known at the issue time."""
    if file_type == "txt":
        return bulletin.text(brief).encode()
    from tecforecast.plots import sheet  # Matplotlib's drawing code is slow to import

    chosen = LAYERS["tec" if LAYERS[layer].needs_observed else layer]
    return sheet.draw(
        brief, chosen.show(brief.forecast, np.full_like(brief.forecast.tec, np.nan)), lead, series, file_type
    )

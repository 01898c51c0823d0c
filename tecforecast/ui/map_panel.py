"""The two maps that play together, as the briefing and the map page both show them."""

import numpy as np
import plotly.graph_objects as go

from tecforecast.plots import frames
from tecforecast.plots.layers import LAYERS, NOW, AgeMarks
from tecforecast.ui import browser
from tecforecast.ui.frame import Page
from tecforecast.views import map_figures


def marks(page: Page) -> AgeMarks:
    return AgeMarks.of(page.freshness_of(page.forecast()))


def available_layer(page: Page) -> str:
    """The link's layer, or TEC with the reason if that layer would be empty."""
    name = page.view.layer
    values = map_figures.layer(page.data, page.issue, page.view.model, name, marks(page)).values
    if not np.isnan(values[NOW + 1 if page.view.lead > 0 else 0 :]).all():
        return name
    reason = (
        "Nothing has been observed after this issue yet"
        if LAYERS[name].needs_observed
        else "This model has no interval"
    )
    page.tell(f"{reason}, so the map shows the forecast instead of “{LAYERS[name].title}”.", "info")
    return "tec"


def play(page: Page, pair: dict[str, go.Figure]) -> None:
    """Figures by their descriptions."""
    if clicked := browser.map_player(pair, page.view.lead, page.view.kiosk):
        page.open_place(clicked)


def timeline(page: Page, layer: str) -> None:
    view = page.view
    figures = map_figures.timeline(page.data, page.issue, view, layer, page.following)
    play(
        page,
        dict(
            zip(
                (f"Map of Europe: {LAYERS[name].title}" for name in (layer, frames.companion(layer))),
                figures,
                strict=True,
            )
        ),
    )

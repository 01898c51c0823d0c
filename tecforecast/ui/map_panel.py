"""The map that plays, as the briefing and the map page both show it."""

import numpy as np

from tecforecast.plots.layers import LAYERS
from tecforecast.ui import browser, results
from tecforecast.ui.frame import Page


def fresh_nodes(page: Page) -> tuple[bool, ...]:
    return tuple(page.account(page.forecast()).fresh.tolist())


def available_layer(page: Page) -> str:
    """The link's layer, or TEC with the reason if that layer would be empty."""
    name = page.view.layer
    if not np.isnan(results.layer(page.data, page.issue, page.view.model, name, fresh_nodes(page)).values).all():
        return name
    reason = (
        "Nothing has been observed after this issue yet"
        if LAYERS[name].needs_observed
        else "This model has no interval"
    )
    page.tell(f"{reason}, so the map shows the forecast instead of “{LAYERS[name].title}”.", "info")
    return "tec"


def draw(page: Page, layer: str, key: str) -> None:
    view = page.view
    figure = results.map_loop(page.data, page.issue, view.model, layer, fresh_nodes(page), view.lead)
    if clicked := browser.map_player(figure, view.lead, f"Map of Europe: {LAYERS[layer].title}", key, view.kiosk):
        page.open_place(clicked)

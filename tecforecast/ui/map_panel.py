"""The two maps that play together, as the briefing and the map page both show them."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from tecforecast.plots import frames
from tecforecast.plots.layers import GROUPS, LAYERS, NOW, AgeMarks
from tecforecast.ui import browser, controls
from tecforecast.ui.chart_descriptions import describe_map
from tecforecast.ui.frame import Page
from tecforecast.views import map_figures

LAYER_TITLES = {name: layer.title for name, layer in LAYERS.items()}


def age_marks(page: Page) -> AgeMarks:
    """Return how the page's maps must be marked for the age of their data."""
    return AgeMarks.of(page.freshness_of(page.forecast()))


def available_layer(page: Page) -> str:
    """Return the name of the link's layer. If that would be empty, add a message to the page and return "tec"."""
    name = page.view.layer
    values = map_figures.layer_field(page.data, page.issue, page.view.model, name, age_marks(page)).values
    if page.view.lead > 0:
        values = values[NOW + 1 :]
    if not np.isnan(values).all():
        return name
    if LAYERS[name].needs_observed:
        reason = "Nothing has been observed after this issue yet"
    else:
        reason = "This model has no interval"
    page.add_message(f"{reason}, so the map shows the forecast instead of “{LAYER_TITLES[name]}”.", "info")
    return "tec"


def choose_layer(current: str) -> None:
    """Draw all layers as one list."""
    names = [name for group in GROUPS.values() for name in group]
    controls.linked_widget(
        st.selectbox, "Map", "layer", current, options=names, format_func=LAYER_TITLES.get, width=260
    )


def choose_layer_in_groups(current: str) -> None:
    """Draw a row of buttons for each group of layers."""

    def write(name: str | None) -> None:
        controls.change(layer=name or current)  # a click on the chosen one must not clear it

    with st.container(horizontal=True, gap="small", key="layers"):
        for title, names in GROUPS.items():
            chosen = current if current in names else None
            controls.linked_widget(
                st.pills,
                title,
                f"layer_{names[0]}",
                chosen,
                write,
                options=names,
                format_func=LAYER_TITLES.get,
                wrap=True,
            )


def show_maps(page: Page, descriptions: list[str], figures: list[go.Figure]) -> None:
    """Show maps under the player. A click on a place opens its forecast."""
    maps = dict(zip(descriptions, figures, strict=True))
    if clicked := browser.map_player(maps, page.view.lead, page.view.kiosk):
        page.open_place(clicked)


def show_layer(page: Page, layer: str) -> None:
    """Show a layer beside its companion, from 24 hours before the issue to 24 hours after it."""
    figures = map_figures.layer_and_companion(page.data, page.issue, page.view, layer, page.following)
    marks = age_marks(page)
    descriptions = []
    for name in (layer, frames.companion(layer)):
        field = map_figures.layer_field(page.data, page.issue, page.view.model, name, marks)
        descriptions.append(describe_map(field, NOW + page.view.lead, page.issue + page.view.lead))
    show_maps(page, descriptions, figures)

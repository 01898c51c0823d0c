"""The briefing: what happened, what is now, what comes, and how sure we are."""

import streamlit as st

from tecforecast.briefings import bulletin
from tecforecast.plots.layers import LAYERS
from tecforecast.ui import browser, controls, downloads, frame, lamps, map_panel, text
from tecforecast.views import map_figures, results

TERMS = (
    f"TEC is the electrons above a place, in TECU (10¹⁶ per m²). The small maps show the departure. {bulletin.SCALE} "
    "Kp is geomagnetic activity, 0 to 9; pale bars are forecast."
)
SMALL_MAPS = ("Yesterday's forecast for now, and what came", "Maps at +6 and +12 hours", "Maps at +18 and +24 hours")


def screen(page: frame.Page) -> None:
    titles = {name: layer.title for name, layer in LAYERS.items()}

    def more_controls() -> None:
        controls.linked(
            st.selectbox, "Maps", "layer", page.view.layer, options=list(titles), format_func=titles.get, width=145
        )
        downloads.briefing_buttons(page)

    page.controls(extra=more_controls)
    brief = results.briefing(page.data, page.issue, page.view.model, page.following)
    with st.container(key="summary", gap="xsmall"):
        lamps.headline(brief.headline)
        page.status(brief.forecast)
        lamps.row(brief.lamps)
        lamps.story(brief.story)

    with st.container(key="briefing"):
        map_panel.timeline(page, map_panel.available_layer(page))
        with st.container(key="small_maps"):
            for number, figure in enumerate(map_figures.small(page.data, brief)):
                browser.fitted_chart(figure, SMALL_MAPS[number], f"fit_small_{number}")
        figure = results.briefing_series(page.data, page.issue, page.view.model)
        browser.fitted_chart(figure, "TEC in the north, middle and south, and Kp", "fit_series")
    text.explanation(" ".join([TERMS, *brief.notes]))


frame.show("Briefing", screen)

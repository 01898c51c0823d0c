"""The briefing: what happened, what is now, what comes, and how sure we are."""

import streamlit as st

from tecforecast.briefings import bulletin
from tecforecast.ui import browser, controls, downloads, frame, map_panel, text
from tecforecast.views import map_figures, results

TERMS = (
    f"TEC is the electrons above a place, in TECU (10¹⁶ per m²). The small maps show the departure. {bulletin.SCALE} "
    "Kp is geomagnetic activity, 0 to 9; pale bars are forecast."
)
SMALL_MAPS = ("Yesterday's forecast for now, and what came", "Maps at +6 and +12 hours", "Maps at +18 and +24 hours")


def draw(page: frame.Page) -> None:
    """Draw the headline, the lamps and the story above the maps and the time series."""

    def extra_controls() -> None:
        titles = map_panel.LAYER_TITLES
        controls.linked_widget(
            st.selectbox, "Maps", "layer", page.view.layer, options=list(titles), format_func=titles.get, width=145
        )
        downloads.briefing_buttons(page)

    page.show_controls(extra=extra_controls)
    briefing = results.briefing(page.data, page.issue, page.view.model, page.following)
    with st.container(key="summary", gap="xsmall"):
        text.headline(briefing.headline)
        page.show_freshness(briefing.forecast)
        text.lamp_row(briefing.lamps)
        text.story_paragraph(briefing.story)

    with st.container(key="briefing"):
        map_panel.show_layer(page, map_panel.available_layer(page))
        with st.container(key="small_maps"):
            for number, figure in enumerate(map_figures.small_maps(page.data, briefing)):
                browser.fitted_chart(figure, SMALL_MAPS[number], f"fit_small_{number}")
        figure = results.briefing_series(page.data, page.issue, page.view.model)
        browser.fitted_chart(figure, "TEC in the north, middle and south, and Kp", "fit_series")
    text.explanation(" ".join([TERMS, *briefing.notes]))


frame.show("Briefing", draw)

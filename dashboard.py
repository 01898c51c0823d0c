"""The briefing: what happened, what is now, what comes, and how sure we are."""

from functools import partial

import streamlit as st

from tecforecast.briefings import bulletin
from tecforecast.ui import browser, downloads, frame, map_panel, text
from tecforecast.ui.chart_descriptions import describe_map, describe_panels
from tecforecast.views import map_figures, results

TERMS = (
    f"TEC is the electrons above a place, in TECU (10¹⁶ per m²). The small maps show the departure. {bulletin.SCALE} "
    "Kp is geomagnetic activity, 0 to 9; pale bars are forecast."
)


def draw(page: frame.Page) -> None:
    """Draw the headline, the lamps and the story above the maps and the time series."""
    page.show_controls(
        options=partial(map_panel.choose_layer, page.view.layer), downloads=partial(downloads.briefing_menu, page)
    )
    briefing = results.briefing(page.data, page.issue, page.view.model, page.following)
    with st.container(key="summary", gap="xsmall"):
        text.headline(f"Replay. {briefing.headline}" if page.is_replay else briefing.headline)
        text.titled_paragraph(briefing.assessment.explanations())
        page.show_freshness(briefing.forecast)
        text.lamp_row(briefing.lamps)
        text.titled_paragraph(briefing.story.titled())

    # The figures take the height that the words leave. If words came after them, they would be drawn twice.
    figure_area = st.container(key="briefing")
    text.explanation(" ".join([TERMS, *briefing.notes]))
    with figure_area:
        map_panel.show_layer(page, map_panel.available_layer(page))
        with st.container(key="small_maps"):
            for number, (pair, figure) in enumerate(map_figures.small_maps(page.data, briefing)):
                description = " ".join(
                    f"{small.title}. {describe_map(small.field, small.frame, small.hour)}" for small in pair
                )
                browser.fitted_chart(figure, description, f"fit_small_{number}")
        figure = results.briefing_series(page.data, page.issue, page.view.model)
        browser.fitted_chart(figure, describe_panels(briefing.briefing_data.panels), "fit_series")


frame.show("Briefing", draw)

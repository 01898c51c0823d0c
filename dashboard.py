"""The briefing: what the ionosphere is doing, what it will do, where, and how sure we are."""

import streamlit as st

from tecforecast.plots.layers import LAYERS
from tecforecast.products import bulletin
from tecforecast.ui import browser, controls, downloads, frame, lamps, map_panel, results, text

TERMS = (
    f"TEC is the electrons above a place, in TECU (10¹⁶ per m²). {bulletin.SCALE} Kp is geomagnetic activity, 0 to 9, "
    "with NOAA's storm levels G1 to G5; pale bars are forecast. The band should hold 9 of 10 observations."
)


def screen(page: frame.Page) -> None:
    titles = {name: layer.title for name, layer in LAYERS.items()}

    def more_controls() -> None:
        controls.linked(
            st.selectbox, "Maps", "layer", page.view.layer, options=list(titles), format_func=titles.get, width=175
        )
        downloads.briefing_buttons(page)

    page.controls(extra=more_controls)
    brief = results.briefing(page.data, page.issue, page.view.model, page.following)
    lamps.headline(brief.headline)
    page.status(brief.forecast)
    lamps.row(brief.lamps)

    layer = map_panel.available_layer(page)
    with st.container(key="briefing"):
        large, small, series = st.columns([37, 33, 30], gap="small")
    with large:
        map_panel.draw(page, layer, "fit_large")
    with small:
        figure = results.small_maps(page.data, page.issue, page.view.model, layer, map_panel.fresh_nodes(page))
        browser.fitted_chart(figure, "Maps at +6, +12, +18 and +24 hours", "fit_small")
    with series:
        figure = results.briefing_series(page.data, page.issue, page.view.model)
        browser.fitted_chart(figure, "TEC in the north, middle and south, and Kp", "fit_series")
    text.explanation(" ".join([TERMS, *brief.notes]))


frame.show("Briefing", screen)

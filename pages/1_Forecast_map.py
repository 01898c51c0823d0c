"""The last day and the next as maps that play, or the median's 15 days."""

from functools import partial

import streamlit as st

from tecforecast.models.median import DAYS_AHEAD
from tecforecast.plots import frames
from tecforecast.plots.layers import LAYERS
from tecforecast.ui import controls, downloads, frame, map_panel, readouts, text
from tecforecast.views import map_figures, results

HOURS_SPAN = "±24 hours"
MEDIAN_SPAN = f"{DAYS_AHEAD}-day median"
HOW_TO_READ = "The dashed line parts day from night. Click a place for its own forecast."


def draw(page: frame.Page) -> None:
    """Draw the controls, and the maps of the span that the link asks for."""

    def span_control() -> None:
        def write(span: str) -> None:
            controls.change(day=7 if span == MEDIAN_SPAN else None)

        shown = HOURS_SPAN if page.view.day is None else MEDIAN_SPAN
        controls.linked_widget(
            st.segmented_control, "Span", "span", shown, write, options=(HOURS_SPAN, MEDIAN_SPAN), required=True
        )

    if page.view.day is None:
        page.show_controls(extra=span_control, downloads=partial(downloads.forecast_menu, page))
        page.show_freshness(page.forecast())
        show_forecast_maps(page)
    else:
        page.show_controls(model=False, extra=span_control)
        page.show_freshness()  # without the 24-hour forecast's "valid to"
        show_median_maps(page, page.view.day)


def show_forecast_maps(page: frame.Page) -> None:
    """Show the chosen layer for 24 hours on each side of the issue."""
    view = page.view
    name = map_panel.available_layer(page)
    if not view.kiosk:
        map_panel.choose_layer_in_groups(view.layer)
    with st.container(key="map_page"):
        map_panel.show_layer(page, name)
    layers = (LAYERS[name], LAYERS[frames.companion(name)])
    meanings = [f"{layer.title}: {layer.meaning}" for layer in layers]
    text.explanation(" ".join([*meanings, HOW_TO_READ, *page.forecast().notes]))


def show_median_maps(page: frame.Page, day: int) -> None:
    """Show the median of one day ahead, with its measured error."""
    if not page.view.kiosk:
        style = {"options": range(1, DAYS_AHEAD + 1), "format_func": "Day {}".format, "label_visibility": "collapsed"}
        controls.linked_widget(st.pills, "Day ahead", "day", day, None, required=True, wrap=True, **style)
    error_area = st.container()  # filled last, because that is slow
    with st.container(key="median_page"):
        pair = map_figures.median_maps(page.data, page.issue, day, map_panel.age_marks(page), page.view.lead)
        map_panel.show_maps(page, [f"Map of the median TEC on day {day}", "Map of its change from day 1"], pair)
    text.explanation(
        "The undisturbed day, extrapolated by the paper's method. It foresees no storm. Day 1 is the 24 hours after "
        f"the issue. {HOW_TO_READ} {' '.join(results.median_forecast(page.data, page.issue, None).notes)}"
    )
    with error_area:
        with text.progress_bar("Measuring its past error") as advance:
            errors = results.past_median_scores(page.data, page.issue, progress=advance)
        text.explanation(readouts.median_error_sentence(errors, day, page.data.holdings.simulated))


frame.show("Forecast map", draw)

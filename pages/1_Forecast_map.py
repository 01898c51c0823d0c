"""The last day and the next as maps that play, or the median's 15 days."""

import streamlit as st

from tecforecast.models.median import DAYS_AHEAD
from tecforecast.plots import frames
from tecforecast.plots.layers import LAYERS
from tecforecast.ui import controls, downloads, frame, map_panel, progress, readouts, text
from tecforecast.views import map_figures, results

SPANS = ("±24 hours", f"{DAYS_AHEAD}-day median")
HOW_TO_READ = "The dashed line parts day from night. Click a place for its own forecast."


def screen(page: frame.Page) -> None:
    def span_control() -> None:
        def write(span: str) -> None:
            controls.change(day=7 if span == SPANS[1] else None)

        shown = SPANS[page.view.day is not None]
        controls.linked(st.segmented_control, "Span", "span", shown, write, options=SPANS, required=True)

    page.controls(model=page.view.day is None, extra=span_control)
    if page.view.day is None:
        page.status(page.forecast())
        around_now(page)
    else:
        page.status()  # without the 24-hour forecast's "valid to"
        median_day(page, page.view.day)


def around_now(page: frame.Page) -> None:
    name, view = map_panel.available_layer(page), page.view
    if not view.kiosk:
        titles = {key: layer.title for key, layer in LAYERS.items()}
        how = {"options": list(titles), "format_func": titles.get, "required": True, "label_visibility": "collapsed"}
        controls.linked(st.pills, "Layer", "layer", view.layer, None, wrap=True, **how)
    with st.container(key="map_page"):
        map_panel.timeline(page, name)
    meanings = (f"{LAYERS[own].title}: {LAYERS[own].meaning}" for own in (name, frames.companion(name)))
    text.explanation(" ".join([*meanings, HOW_TO_READ, *page.forecast().notes]))
    if not view.kiosk:
        downloads.forecast_files(page, page.forecast())


def median_day(page: frame.Page, day: int) -> None:
    if not page.view.kiosk:
        how = {"options": range(1, DAYS_AHEAD + 1), "format_func": "Day {}".format, "label_visibility": "collapsed"}
        controls.linked(st.pills, "Day ahead", "day", day, None, required=True, wrap=True, **how)
    error = st.container()
    with st.container(key="median_page"):
        pair = map_figures.median_day(page.data, page.issue, day, map_panel.marks(page), page.view.lead)
        map_panel.play(page, dict(zip(("Map of the median", "Map of its change"), pair, strict=True)))
    text.explanation(
        "The undisturbed day, extrapolated by the paper's method. It foresees no storm. Day 1 is the 24 hours after "
        f"the issue. {HOW_TO_READ} {' '.join(results.median_outlook(page.data, page.issue, None).notes)}"
    )
    with error:
        with progress.bar("Measuring its past error") as advance:
            errors = results.past_median_scores(page.data, page.issue, progress=advance)
        text.explanation(readouts.median_error(errors, day, page.data.holdings.simulated))


frame.show("Forecast map", screen)

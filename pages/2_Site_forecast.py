"""One place: the last three days, the forecast, and Kp."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import streamlit as st

from tecforecast.briefings.lamps import build_place_lamps
from tecforecast.briefings.surroundings import HOURS_BEFORE, FirstDays, Panel, first_days
from tecforecast.core import times
from tecforecast.core.errors import NotEnoughData, TecForecastError
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.gnss import uncertainty
from tecforecast.models import scenario
from tecforecast.models.runner import DAYS_NEEDED, DEFAULT_MODEL, MODELS
from tecforecast.plots import series
from tecforecast.stations import finding_notes
from tecforecast.ui import browser, controls, downloads, frame, readouts, text, uploads
from tecforecast.ui.chart_descriptions import describe_panels
from tecforecast.views import links, results

TRACKS_CAPTION = (
    "Each faint line is one satellite's vertical TEC, where its ray crosses the layer up to 1,400 km away. "
    "They spread where TEC changes from place to place."
)


def draw(page: frame.Page) -> None:
    """Draw the forecast at the place, and below it the upload form."""
    try:
        show_forecast(page)
    except TecForecastError as error:  # the upload must stay within reach when there is nothing to show
        page.show_error(error)
    if not page.view.kiosk:
        uploads.show_panel(page.archive)


def earlier_forecasts(page: frame.Page) -> Iterator[Forecast]:
    """Yield the older forecasts that the link asks to lay over this one."""
    for hours in page.view.earlier:
        try:
            yield results.forecast(page.data, page.place, page.issue - int(hours), page.view.model)
        except NotEnoughData:
            page.add_message(f"No forecast could be made {hours} h earlier: there was too little TEC.", "info")


def show_station_faults(page: frame.Page, station: Place) -> None:
    """Show what the checks had found by the time shown, in the month that the forecast rests on."""
    checked = page.data.holdings.checked(station)
    issued = page.issue * times.HOUR
    moment = max(times.now(), issued) if page.following else issued
    if warning := finding_notes.ongoing(station, checked, moment):
        page.add_message(warning)
    if warning := uncertainty.recent_warning(station.name, checked.stored, moment):
        page.add_message(warning)
    if sentences := finding_notes.summary(station, checked, issued - 30 * times.DAY, moment):
        text.explanation(" ".join(["Checks of the last 30 days:", *sentences]))


def show_forecast(page: frame.Page) -> None:
    """Show the controls, the verdict, the chart and the hourly table."""
    view = page.view
    place = page.choose_place()
    other_models = [name for name, model in MODELS.items() if model.shows_disturbances and name != view.model]
    compared = [model for model in view.compare if model in other_models]

    def options() -> None:
        controls.linked_widget(
            st.pills,
            "Compare with",
            "compare",
            compared,
            options=other_models,
            format_func=str.capitalize,
            selection_mode="multi",
        )
        style = {"options": links.EARLIER_HOURS, "format_func": "{} h".format, "selection_mode": "multi"}
        controls.linked_widget(st.pills, "Earlier forecasts", "earlier", list(view.earlier), None, **style)
        show_scenario_controls(page)

    page.show_controls(options=options, downloads=partial(downloads.forecast_menu, page))
    text.heading(place.label, 1)
    if place.station:
        show_station_faults(page, place)
    try:
        forecast = page.forecast()
    except NotEnoughData:
        measured = first_days(results.forecaster(page.data, place, page.issue))
        if measured is None:
            raise
        show_first_days(page, measured)
        return
    page.show_freshness(forecast)
    assessment = results.assessment(page.data, place, page.issue, page.following)
    text.verdict(f"{assessment.headline} {readouts.peak_sentence(forecast, page.freshness_of(forecast))}")
    text.titled_paragraph(assessment.explanations())
    text.lamp_row(build_place_lamps(assessment.outlook, assessment.freshness))
    what_if = show_scenario(page)

    panel = results.series_panel(page.data, forecast)
    overlays = (*map(page.forecast, compared), *earlier_forecasts(page))
    figure = series.stacked([panel], HOURS_BEFORE, overlays, what_if)
    browser.fitted_chart(figure, describe_panels([panel]), "fit_site")
    text.explanation(chart_caption(forecast, panel))
    with st.expander("Hour by hour"):
        text.table(readouts.hourly_table(forecast, panel.around.after, page.freshness_of(forecast)))


def show_first_days(page: frame.Page, measured: FirstDays) -> None:
    """Show what a station has measured so far, and how long a forecast has to wait."""
    page.show_freshness()
    missing = "1 more day of TEC is" if measured.days_missing == 1 else f"{measured.days_missing} more days of TEC are"
    text.verdict(f"No forecast yet: {missing} needed, as it takes {DAYS_NEEDED}. Below is what has been measured.")
    browser.fitted_chart(
        series.measurements(measured),
        f"Vertical TEC so far, from {measured.samples.value.min():.0f} to {measured.samples.value.max():.0f} TECU",
        "fit_site",
    )
    if measured.tracks:
        text.explanation(TRACKS_CAPTION)


def chart_caption(forecast: Forecast, panel: Panel) -> str:
    """Return how to read the chart, without the parts that it lacks."""
    caption = (
        f"The storm level is measured from the last 10 days, and its chance rests on the {DEFAULT_MODEL} model. "
        "The median is the undisturbed day. "
    )
    if not np.isnan(forecast.lower).all():
        caption += "The band should hold 9 of 10 observations. "
    if not np.isnan(forecast.kp_shown).all():
        caption += "Kp is geomagnetic activity, 0 to 9: red bars are storm level, and pale ones forecast. "
    if panel.around.tracks:
        caption += f"{TRACKS_CAPTION} "
    if not np.isnan(panel.around.kp_after).all():
        caption += "The green line is the Kp that came. "
    return caption + " ".join(forecast.notes)


def show_scenario_controls(page: frame.Page) -> None:
    """Show the choice of an assumed Kp, and once one is chosen, of its start and length."""
    view = page.view
    kp_values = {4.0, 5.0, 6.0, 7.0, 8.0, 9.0}
    if view.kp is not None:
        kp_values.add(view.kp)
    labels = {None: "No scenario"} | {kp: f"Kp reaches {kp:g}" for kp in sorted(kp_values)}
    kp_by_label = {label: kp for kp, label in labels.items()}

    def write(label: str) -> None:
        controls.change(kp=kp_by_label[label])

    controls.linked_widget(st.selectbox, "What if", "kp", labels[view.kp], write, options=list(kp_by_label), width=260)
    if view.kp is None:
        return
    # Kp comes in steps of 3 hours.
    start = view.kp_from // 3 * 3
    hours = math.ceil(view.kp_hours / 3) * 3
    with st.container(horizontal=True):
        style = {"options": range(0, 24, 3), "format_func": "{:02d}:00".format, "width": 120}
        controls.linked_widget(st.selectbox, "From (UTC)", "kp_from", start, None, **style)
        style = {"options": range(3, 25, 3), "format_func": "{} h".format, "width": 120}
        controls.linked_widget(st.selectbox, "For", "kp_hours", hours, None, **style)


def show_scenario(page: frame.Page) -> Forecast | None:
    """Say what the link's scenario would change, and return its forecast. Returns None if there is none."""
    view = page.view
    if view.kp is None:
        return None
    assumed = scenario.Scenario(view.kp, view.kp_from, view.kp_hours)
    outcome = results.scenario_forecast(page.data, page.place, page.issue, view.model, assumed)
    if obstacle := scenario.obstacle(outcome):
        text.notice(obstacle)
        return None
    without_scenario = results.forecast(page.data, page.place, page.issue, view.model, recompute=True)
    text.notice(scenario.effect(assumed, outcome, without_scenario), "warning")
    return outcome


frame.show("Site forecast", draw)

"""One place: the last three days, the forecast, and Kp."""

from collections.abc import Iterator

import numpy as np
import streamlit as st

from tecforecast.briefings.lamps import ionosphere
from tecforecast.core import times
from tecforecast.core.errors import NotEnoughData, TecForecastError
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.models.interface import DEFAULT_MODEL, MODELS
from tecforecast.plots import series
from tecforecast.products.surroundings import HOURS_BEFORE
from tecforecast.stations import report
from tecforecast.ui import browser, controls, downloads, frame, lamps, readouts, scenario_panel, text, uploads
from tecforecast.views import links, results


def screen(page: frame.Page) -> None:
    try:
        forecast_at_place(page)
    except TecForecastError as error:  # the upload must stay within reach when there is nothing to show
        page.explain(error)
    if not page.view.kiosk:
        uploads.panel(page.archive)


def earlier_forecasts(page: frame.Page) -> Iterator[Forecast]:
    for hours in page.view.earlier:
        try:
            yield results.forecast(page.data, page.place, page.issue - int(hours), page.view.model)
        except NotEnoughData:
            page.tell(f"No forecast could be made {hours} h earlier: there was too little TEC.", "info")


def station_faults(page: frame.Page, station: Place) -> None:
    """What the checks had found by the time shown, in the month that the forecast rests on."""
    checked = page.data.holdings.checked(station)
    issued = page.issue * times.HOUR
    moment = max(times.now(), issued) if page.following else issued
    if warning := report.ongoing(station, checked, moment):
        page.tell(warning)
    if sentences := report.summary(station, checked, issued - 30 * times.DAY, moment):
        text.explanation(" ".join(["Checks of the last 30 days:", *sentences]))


def forecast_at_place(page: frame.Page) -> None:
    place, view = page.locate(), page.view
    others = [name for name, model in MODELS.items() if model.shows_disturbances and name != view.model]
    compared = [model for model in view.compare if model in others]

    def more_controls() -> None:
        controls.linked(
            st.pills,
            "Compare with",
            "compare",
            compared,
            options=others,
            format_func=str.capitalize,
            selection_mode="multi",
        )
        how = {"options": links.EARLIER, "format_func": "{} h".format, "selection_mode": "multi"}
        controls.linked(st.pills, "Earlier forecasts", "earlier", list(view.earlier), None, **how)
        scenario_panel.ask(page)

    page.controls(extra=more_controls)
    text.heading(place.label, 1)
    if place.station:
        station_faults(page, place)
    forecast = page.forecast()
    page.status(forecast)
    assessment = results.assessment(page.data, place, page.issue, page.following)
    text.verdict(f"{assessment.headline} {readouts.site_summary(forecast, page.freshness_of(forecast))}")
    lamps.row(ionosphere(assessment.outlook, assessment.freshness))
    scenario = scenario_panel.answer(page)

    panel = results.panel(page.data, forecast)
    figure = series.stacked([panel], HOURS_BEFORE, (*map(page.forecast, compared), *earlier_forecasts(page)), scenario)
    browser.fitted_chart(figure, "TEC and Kp for three days before the issue time and one day after", "fit_site")
    text.explanation(
        f"The storm level is measured from the last 10 days, and its chance rests on the {DEFAULT_MODEL} model. "
        "The median is the undisturbed day. "
        + "The band should hold 9 of 10 observations. " * (not np.isnan(forecast.lower).all())
        + "Kp is geomagnetic activity, 0 to 9: red bars are storm level, and pale ones forecast. "
        * (not np.isnan(forecast.kp_shown).all())
        + "The green line is the Kp that came. " * (not np.isnan(panel.around.kp_after).all())
        + " ".join(forecast.notes)
    )
    downloads.forecast_files(page, forecast)
    with st.expander("Hour by hour"):
        text.table(readouts.hourly_table(forecast, panel.around.after, page.freshness_of(forecast)))


frame.show("Site forecast", screen)

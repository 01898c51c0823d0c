"""One place: the last three days, the forecast, and Kp."""

import streamlit as st

from tecforecast.errors import TecForecastError
from tecforecast.models.interface import DEFAULT_MODEL, MODELS
from tecforecast.plots import series
from tecforecast.products.headline import headline
from tecforecast.products.lamps import ionosphere
from tecforecast.products.outlook import outlook
from tecforecast.products.surroundings import HOURS_BEFORE
from tecforecast.ui import browser, controls, downloads, frame, lamps, readouts, results, scenario_panel, text, uploads


def screen(page: frame.Page) -> None:
    try:
        forecast_at_place(page)
    except TecForecastError as error:  # the upload must stay within reach when there is nothing to show
        page.explain(error)
    if not page.view.kiosk:
        uploads.panel(page.archive)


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
        scenario_panel.ask(page)

    page.controls(extra=more_controls)
    text.heading(place.label, 1)
    forecast = page.forecast()
    page.status(forecast)
    basis = page.forecast(DEFAULT_MODEL)
    state = outlook(basis, results.evidence(page.data, place, page.issue), page.account(basis))
    text.verdict(f"{headline(state, page.account(basis))} {readouts.site_summary(forecast, page.account(forecast))}")
    lamps.row(ionosphere(state))
    scenario = scenario_panel.answer(page)

    panel = results.panel(page.data, forecast)
    figure = series.stacked([panel], HOURS_BEFORE, tuple(map(page.forecast, compared)), scenario)
    browser.fitted_chart(figure, "TEC and Kp for three days before the issue time and one day after", "fit_site")
    text.explanation(
        f"The storm level is measured from the last 10 days, and its chance rests on the {DEFAULT_MODEL} model. "
        "The median is the undisturbed day. The band should hold 9 of 10 observations. Kp measures geomagnetic "
        "activity from 0 to 9: red bars are storm level, pale bars are forecast, and a green line is what came. "
        + " ".join(forecast.notes)
    )
    downloads.forecast_files(page, forecast)
    with st.expander("Hour by hour"):
        text.table(readouts.hourly_table(forecast, panel.around.after, page.account(forecast)))


frame.show("Site forecast", screen)

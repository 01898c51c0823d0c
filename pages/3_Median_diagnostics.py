"""The paper's figures and each step of its method, for one place."""

import numpy as np
import streamlit as st

from tecforecast.core import times
from tecforecast.plots import diagnostics
from tecforecast.ui import frame, text
from tecforecast.ui.browser import captioned_chart
from tecforecast.verification.diagnostics import Diagnostics
from tecforecast.views import results


def draw(page: frame.Page) -> None:
    """Draw a section for each step of the method."""
    place = page.choose_place()
    page.show_controls(model=False)
    text.heading(f"The paper's method at {place.label}", 1)
    page.show_freshness()
    steps = results.median_diagnostics(page.data, place, page.issue)
    text.explanation(" ".join(steps.ahead.notes))
    show_median(steps)
    show_response(steps)
    show_median_check(steps)
    show_regression(steps)


def show_median(steps: Diagnostics) -> None:
    """Show the median through the year, and its extrapolation."""
    if steps.annual.fitted is None:
        about_fit = "The lines part after two weeks of data, and the fit needs 12 months."
    else:
        about_fit = "The dotted lines are the Fourier fit."
    if np.isnan(steps.ahead.annual).all():
        about_curves = (
            "The diurnal curve knows the last weeks. Adjusted by recent deviations, it is the forecast median."
        )
    else:
        about_curves = (
            "The annual curve knows the season and the diurnal curve knows the last weeks. "
            "Their average, adjusted by recent deviations, is the forecast median."
        )
    left, right = st.columns(2, gap="medium")
    with left:
        captioned_chart(
            "The median through the year (the paper's figure 1)",
            f"The 31-day running median at four hours of the day. Above 1 the season is rich in electrons. {about_fit}",
            diagnostics.annual_medians(steps.annual),
        )
    with right:
        captioned_chart("The median for the next 15 days", about_curves, diagnostics.extrapolations(steps.ahead))


def show_response(steps: Diagnostics) -> None:
    """Show the deviation against Kp and against Km."""
    text.heading("The response to geomagnetic activity (figure 2)", 2)
    if steps.responses:
        left, right = st.columns(2, gap="medium")
        with left:
            captioned_chart(
                "Against Kph, the hourly Kp",
                "How far TEC lay from its median at each level of activity, over up to 13 months. "
                "Below zero it was depleted.",
                diagnostics.response(steps.responses[0], "Kph"),
            )
        with right:
            captioned_chart(
                "Against Km, which remembers 18 hours of Kp²",
                "The polynomial is the synthetic index G. The forecast fits it afresh to the last 30 days.",
                diagnostics.response(steps.responses[1], "Km"),
            )
    else:
        text.notice("The archive has no Kp for these days, so the forecast uses autocorrelation alone.")


def show_median_check(steps: Diagnostics) -> None:
    """Show a past forecast of the median beside the median that was measured later."""
    text.heading("The median forecast against the measured median (figure 3)", 2)
    if steps.check:
        left, right = st.columns(2, gap="medium")
        with left:
            captioned_chart(
                f"On {times.to_datetime(steps.check.day * times.DAY):%Y-%m-%d}",
                "The measured median is centred on the day, so it exists only 15 days later. "
                "The closer the lines, the better.",
                diagnostics.median_day(steps.check),
            )
        with right:
            captioned_chart(
                "Error by hour, over up to 30 days to that date",
                "A signed error above zero means that the forecast median was too high.",
                diagnostics.median_error_by_hour(steps.check.errors),
            )
    else:
        text.notice("A measured median needs 15 days of data on both sides of a day. No such day precedes this issue.")


def show_regression(steps: Diagnostics) -> None:
    """Show the correlation functions, and the weights that follow from them."""
    text.heading("From the last hours to the next", 2)
    left, right = st.columns(2, gap="medium")
    with left:
        captioned_chart(
            "Correlation functions",
            "F is the relative deviation from the median. Dots are measured on 30 days, and lines are the forms used. "
            "The slower they fall, the further ahead the present helps.",
            diagnostics.correlations(steps.analysis),
        )
    with right:
        captioned_chart(
            "Regression weights",
            "What each earlier hour adds to the next one. Any weight near 24 hours carries yesterday's shape forward.",
            diagnostics.weights(steps.analysis),
        )


frame.show("Median diagnostics", draw)

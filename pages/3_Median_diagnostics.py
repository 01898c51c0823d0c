"""The paper's figures and each step of its method, for one place."""

import numpy as np
import streamlit as st

from tecforecast.core import times
from tecforecast.plots import diagnostics as figures
from tecforecast.ui import frame, text
from tecforecast.ui.browser import captioned
from tecforecast.views import results


def screen(page: frame.Page) -> None:
    place = page.locate()
    page.controls(model=False)
    text.heading(f"The paper's method at {place.label}", 1)
    page.status()
    found = results.diagnostics(page.data, place, page.issue)
    text.explanation(" ".join(found.ahead.notes))

    left, right = st.columns(2, gap="medium")
    with left:
        captioned(
            "The median through the year (the paper's figure 1)",
            "The 31-day running median at four hours of the day. Above 1 the season is rich in electrons. "
            + (
                "The dotted lines are the Fourier fit."
                if found.annual.fitted is not None
                else "The lines part after two weeks of data, and the fit needs 12 months."
            ),
            figures.annual_medians(found.annual),
        )
    with right:
        captioned(
            "The median for the next 15 days",
            "The diurnal curve knows the last weeks. Adjusted by recent deviations, it is the forecast median."
            if np.isnan(found.ahead.annual).all()
            else "The annual curve knows the season and the diurnal curve knows the last weeks. "
            "Their average, adjusted by recent deviations, is the forecast median.",
            figures.extrapolations(found.ahead),
        )

    text.heading("The response to geomagnetic activity (figure 2)", 2)
    if found.responses:
        left, right = st.columns(2, gap="medium")
        with left:
            captioned(
                "Against Kph, the hourly Kp",
                "How far TEC lay from its median at each level of activity, over up to 13 months. "
                "Below zero it was depleted.",
                figures.response(found.responses[0], "Kph"),
            )
        with right:
            captioned(
                "Against Km, which remembers 18 hours of Kp²",
                "The polynomial is the synthetic index G. The forecast fits it afresh to the last 30 days.",
                figures.response(found.responses[1], "Km"),
            )
    else:
        text.notice("The archive has no Kp for these days, so the forecast uses autocorrelation alone.")

    text.heading("The median forecast against the measured median (figure 3)", 2)
    if found.check:
        left, right = st.columns(2, gap="medium")
        with left:
            captioned(
                f"On {times.to_datetime(found.check.day * times.DAY):%Y-%m-%d}",
                "The measured median is centred on the day, so it exists only 15 days later. "
                "The closer the lines, the better.",
                figures.median_day(found.check),
            )
        with right:
            captioned(
                "Error by hour, over up to 30 days to that date",
                "A signed error above zero means that the forecast median was too high.",
                figures.median_error_by_hour(found.check.errors),
            )
    else:
        text.notice("A measured median needs 15 days of data on both sides of a day. No such day precedes this issue.")

    text.heading("From the last hours to the next", 2)
    left, right = st.columns(2, gap="medium")
    with left:
        captioned(
            "Correlation functions",
            "F is the relative deviation from the median. Dots are measured on 30 days, and lines are the forms used. "
            "The slower they fall, the further ahead the present helps.",
            figures.correlations(found.analysis),
        )
    with right:
        captioned(
            "Regression weights",
            "What each earlier hour adds to the next one. Any weight near 24 hours carries yesterday's shape forward.",
            figures.weights(found.analysis),
        )


frame.show("Median diagnostics", screen)

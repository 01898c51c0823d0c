"""The site page's "what if" controls, and the scenario's result in words."""

import streamlit as st

from tecforecast.core.result import Forecast
from tecforecast.products import scenario
from tecforecast.ui import controls, text
from tecforecast.ui.frame import Page
from tecforecast.views import results


def ask(page: Page) -> None:
    view = page.view
    levels = [None, *sorted({4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 7.0 if view.kp is None else view.kp})]
    words = {level: "No scenario" if level is None else f"Kp reaches {level:g}" for level in levels}
    write = {label: level for level, label in words.items()}
    controls.linked(
        st.selectbox,
        "What if",
        "kp",
        words[view.kp],
        lambda label: controls.change(kp=write[label]),
        options=list(write),
        width=160,
    )
    if view.kp is not None:
        controls.linked(
            st.selectbox,
            "From (UTC)",
            "kp_from",
            view.kp_from // 3 * 3,
            options=range(0, 24, 3),
            format_func="{:02d}:00".format,
            width=105,
        )
        controls.linked(
            st.selectbox,
            "For",
            "kp_hours",
            -(-view.kp_hours // 3) * 3,
            options=range(3, 25, 3),
            format_func="{} h".format,
            width=95,
        )


def answer(page: Page) -> Forecast | None:
    view = page.view
    if view.kp is None:
        return None
    assumed = scenario.Scenario(view.kp, view.kp_from, view.kp_hours)
    outcome = results.scenario(page.data, page.place, page.issue, view.model, assumed)
    if obstacle := scenario.obstacle(outcome):
        text.notice(obstacle)
        return None
    plain = results.forecast(page.data, page.place, page.issue, view.model, recompute=True)
    text.notice(scenario.effect(assumed, outcome, plain), "warning")
    return outcome

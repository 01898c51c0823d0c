"""The Validation page's controls."""

from typing import Any

import streamlit as st

from tecforecast.archive import record
from tecforecast.ui import browser, controls
from tecforecast.ui.frame import Page
from tecforecast.views import links
from tecforecast.views.period import Period, scope_of

_FUTURE_KP = {"issued": "Forecasts as issued", "none": "No forecast", "observed": "Observed (hindsight)"}


def choose(page: Page) -> Period:
    view, has_maps = page.view, page.data.holdings.has_maps
    scopes = {"grid": "Whole grid", "site": "One place"} if has_maps else {"site": "One place"}
    scope = scope_of(view, has_maps)
    place = page.locate() if scope == "site" else None
    period = Period.of(page.data, place, view, page.issue)
    start, end = period.start, period.end
    if period.complaint:
        page.tell(period.complaint)
    with page.control_row():
        controls.linked(st.selectbox, "Score", "scope", scope, options=list(scopes), format_func=scopes.get, width=170)
        page.place_control()
        controls.linked(st.date_input, "First issue", "start", start, width=130, **controls.DATES)
        controls.linked(st.date_input, "Last issue", "end", end, width=130, **controls.DATES)
        if view.record or record.newest(page.archive):
            origins = {False: "Hindcast", True: "As issued (the record)"}
            controls.linked(
                st.selectbox,
                "Forecasts",
                "record",
                view.record,
                options=list(origins),
                format_func=origins.get,
                width=200,
            )
        if not view.record:
            _hindcast_controls(view)
        browser.copy_link(links.parameters_of(view) | {"start": str(start), "end": str(end)}, page.issue)
    return period


def _hindcast_controls(view: links.View) -> None:
    controls.model(view.model)
    options: dict[str, Any] = {"options": list(_FUTURE_KP), "format_func": _FUTURE_KP.get}
    controls.linked(st.selectbox, "Kp after the issue", "future_kp", str(view.future_kp), width=195, **options)
    controls.linked(
        st.number_input, "TEC late by (h)", "delay", view.delay, min_value=0, max_value=96, step=6, width=125
    )

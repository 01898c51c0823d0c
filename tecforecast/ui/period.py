"""What the Validation page scores: where, when, and under which conditions."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta

import streamlit as st

from tecforecast import forecasting, times
from tecforecast.archive import record
from tecforecast.forecasting import Conditions
from tecforecast.history import KpUse
from tecforecast.sites import Place
from tecforecast.ui import browser, controls, links, results
from tecforecast.ui.frame import Page
from tecforecast.verification import hindcast

# Days shown at first, and the most that one viewer may ask of a shared server.
_MAP_DAYS, _STATION_DAYS, _RECORD_DAYS = (12, 120), (45, 1100), (12, 31)
_FUTURE_KP = {"issued": "Forecasts as issued", "none": "No forecast", "observed": "Observed (hindsight)"}


@dataclass(frozen=True)
class Period:
    place: Place | None
    start: date
    end: date
    conditions: Conditions | None  # None for the record

    def issues(self, page: Page) -> range:
        first, last = times.parse_hour(self.start), times.parse_hour(self.end, end=True)
        return hindcast.issue_hours(page.data.holdings, self.place, first, last, every=6 if self.conditions else 1)


def choose(page: Page) -> Period:
    view, scopes = page.view, {"grid": "Whole grid", "site": "One place"}
    if not page.data.holdings.has_maps:
        del scopes["grid"]
    linked_place = view.site or view.upload or view.lat is not None
    scope = view.scope if view.scope in scopes else "site" if linked_place else next(iter(scopes))
    place = page.locate() if scope == "site" else None

    usual, most = _RECORD_DAYS if view.record else _STATION_DAYS if forecasting.computed_on(place) else _MAP_DAYS
    newest = results.tec_span(page.data, forecasting.computed_on(place))[1]
    end = view.end or times.to_datetime(min(page.issue * times.HOUR, newest) - 1).date()
    start = view.start or end - timedelta(usual - 1)
    if not 0 <= (end - start).days < most:
        start = end - timedelta((usual if start > end else most) - 1)
        page.tell(f"The period must run forwards, for at most {most} days here; “tecforecast verify” has no limit.")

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
    return Period(place, start, end, None if view.record else Conditions(KpUse(view.future_kp), view.delay))


def _hindcast_controls(view: links.View) -> None:
    controls.model(view.model)
    options = {"options": list(_FUTURE_KP), "format_func": _FUTURE_KP.get}
    controls.linked(st.selectbox, "Kp after the issue", "future_kp", str(view.future_kp), width=195, **options)
    controls.linked(
        st.number_input, "TEC late by (h)", "delay", view.delay, min_value=0, max_value=96, step=6, width=125
    )


@contextmanager
def progress(title: str) -> Iterator[hindcast.Progress]:
    slot = st.empty()

    def advance(done: int, total: int) -> None:
        if done % max(total // 50, 1) == 0:
            slot.progress(done / total, f"{title}: {done} of {total}")

    try:
        yield advance
    finally:
        slot.empty()

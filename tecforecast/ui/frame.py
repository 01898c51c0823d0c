"""The frame that every page stands on by itself, since a deep link runs without the entry script."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from urllib.parse import parse_qsl

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tecforecast import demo, forecasting, sites, times
from tecforecast.archive.store import Archive
from tecforecast.errors import NotEnoughData, TecForecastError
from tecforecast.products import freshness
from tecforecast.result import Forecast
from tecforecast.sites import Place
from tecforecast.ui import browser, controls, links, results, text
from tecforecast.ui.cache import Snapshot

PAGES = {
    "Briefing": "dashboard.py",
    "Forecast map": "pages/1_Forecast_map.py",
    "Site forecast": "pages/2_Site_forecast.py",
    "Median diagnostics": "pages/3_Median_diagnostics.py",
    "Validation": "pages/4_Validation.py",
}
_SIMULATED = (
    "SIMULATED data: the archive is empty, so nothing here is a measurement. "
    "For real data run “tecforecast import FILES”."
)


class Page:
    """What a page's script works with: the view, the data, and the place and issue time that follow from them."""

    def __init__(self, view: links.View) -> None:
        self.view, self.archive = view, Archive()
        self._shared = Snapshot.of(demo.or_simulation(self.archive))
        self._messages = st.container(gap="xsmall")
        self.data = self._shared
        self.place: Place | None = None

    def tell(self, message: str, level: text.Level = "warning") -> None:
        with self._messages:
            text.notice(message, level)

    def locate(self) -> Place:
        """Makes this a page about one place: that of the link, else a sensible one."""
        view, holdings = self.view, self._shared.holdings
        usual = sites.DEFAULT_SITE if holdings.has_maps else holdings.stations()[0]
        try:
            place = holdings.place(view.site, *((None, None) if view.site else (view.lat, view.lon))) or usual
            holdings.tec_span(place)
        except TecForecastError as error:
            self.tell(f"The link's place was ignored: {error}.")
            place = usual
        self.place = place
        return place

    @cached_property
    def issue(self) -> int:
        return forecasting.latest_issue(self.data.holdings, self.place) if self.view.issue is None else self.view.issue

    def control_row(self) -> DeltaGenerator:
        return st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="controls")

    def place_control(self) -> None:
        if self.place:
            holdings = self._shared.holdings
            controls.place(self.place, [], holdings.stations(), holdings.has_maps)

    def controls(self, *, model: bool = True, extra: Callable[[], None] | None = None) -> None:
        issue = self.issue
        if self.view.kiosk:
            return
        with self.control_row():
            self.place_control()
            controls.issue(issue, following=self.view.issue is None)
            if model:
                controls.model(self.view.model)
            if extra:
                extra()
            browser.copy_link(links.parameters_of(self.view), issue)

    def forecast(self, model: str | None = None) -> Forecast:
        return results.forecast(self.data, self.place, self.issue, model or self.view.model)

    @property
    def judged_at(self) -> int:
        """The time [s] against which data is old: now when following the latest forecast, else the issue time."""
        following = self.view.issue is None and not self.data.holdings.simulated
        return times.now() if following else self.issue * times.HOUR

    def status(self, forecast: Forecast | None = None) -> None:
        """The issue time and the age of the data, with plain warnings."""
        history = results.known(self.data, self.place, self.issue)[1]
        newest = (
            (forecast.newest_tec, forecast.newest_kp) if forecast else (history.newest_tec, history.indices.newest_kp)
        )
        text.facts(
            [*(freshness.validity(forecast) if forecast else ()), *freshness.ages(*newest, self.judged_at, self.issue)]
        )
        for warning in freshness.warnings(*newest, self.judged_at, self.issue):
            self.tell(warning)

    def open_place(self, link: str) -> None:
        clicked = links.parse(dict(parse_qsl(link)))[0]
        view = replace(self.view, site=clicked.site, lat=clicked.lat, lon=clicked.lon, upload=None)
        st.switch_page(PAGES["Site forecast"], query_params=links.parameters_of(view))

    def explain(self, error: TecForecastError) -> None:
        """Why there is nothing to draw, and what would help."""
        text.notice(str(error)[:1].upper() + str(error)[1:].rstrip(".") + ".", "warning")
        if not isinstance(error, NotEnoughData):
            return
        if self.place or self.data.holdings.has_maps:
            first, last = results.tec_span(self.data, forecasting.computed_on(self.place))
            text.explanation(
                f"The TEC runs from {times.minute(first)} to {times.minute(last)} UTC. Choose a time at least 7 days "
                "after its start, or add data with “tecforecast import FILES” or “tecforecast update”."
            )
        else:
            text.explanation(
                "Maps come with “tecforecast update”, or from IONEX files with “tecforecast import FILES”."
            )
            st.page_link(PAGES["Site forecast"], label="Open the site forecast →")


def _navigation(title: str, view: links.View) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xxsmall", key="navigation"):
        st.html('<span class="tec-brand">tecforecast</span>', width="content")
        for name, script in PAGES.items():
            with st.container(key="current" if name == title else None, width="content"):
                st.page_link(script, label=name, query_params=links.parameters_of(view))


def show(title: str, screen: Callable[[Page], None]) -> None:
    st.set_page_config(page_title=f"{title} · tecforecast", layout="wide", page_icon=browser.ICON)
    view, notices = links.parse(st.query_params.to_dict())
    browser.style(view.kiosk)
    if not view.kiosk:
        _navigation(title, view)
    try:
        page = Page(view)
    except TecForecastError as error:
        text.notice(str(error), "warning")
        return
    if page.data.holdings.simulated:
        page.tell(_SIMULATED, "simulated")
    for notice in notices.values():
        page.tell(notice)
    try:
        screen(page)
    except TecForecastError as error:
        page.explain(error)

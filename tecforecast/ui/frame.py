"""The frame that every page stands on by itself, since a deep link runs without the entry script."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from urllib.parse import parse_qsl

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tecforecast import forecasting
from tecforecast.alerts import watch
from tecforecast.archive import damage
from tecforecast.archive.store import Archive
from tecforecast.briefings.assessment import facts, of_maps
from tecforecast.core import sites, sources, times
from tecforecast.core.errors import NotEnoughData, OutsideRegion, TecForecastError, sentence
from tecforecast.core.freshness import Freshness
from tecforecast.core.readings import Kind
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.live import refresher
from tecforecast.ui import browser, controls, storm_picker, text, uploads, watching
from tecforecast.views import links, results, warmup
from tecforecast.views.cache import Snapshot
from tecforecast.views.period import Period, scope_of

PAGES = {
    "Briefing": "dashboard.py",
    "Forecast map": "pages/1_Forecast_map.py",
    "Site forecast": "pages/2_Site_forecast.py",
    "Median diagnostics": "pages/3_Median_diagnostics.py",
    "Validation": "pages/4_Validation.py",
    "Data": "pages/5_Data.py",
}
_FAULTS_SHOWN = 3
_SIMULATED = (
    "SIMULATED data: the archive is empty, so nothing here is a measurement. "
    "For real data start with “./run --live”, or run “tecforecast import FILES”."
)


class Page:
    """What a page's script works with: the view, the data, and the place and issue time that follow from them."""

    def __init__(self, view: links.View) -> None:
        self.view, self.archive = view, Archive()
        self._shared = warmup.snapshot(self.archive)
        self.faults = damage.survey(self.archive)
        self._messages = st.container(gap="xsmall", key="messages")
        self._told: list[tuple[str, text.Level]] = []
        self.data = self._shared
        self.place: Place | None = None

    def tell(self, message: str, level: text.Level = "warning") -> None:
        if message not in self.faults:
            self._told.append((message, level))

    def show_messages(self) -> None:
        """At the top of the page, once it is known whose data it shows."""
        with self._messages:
            if self.data.holdings.simulated:
                text.notice(f"{self.archive.misnamed} {_SIMULATED}".strip(), "simulated")
            if len(self.faults) > _FAULTS_SHOWN:
                text.notice(f"{len(self.faults)} DAMAGED FILES are skipped. The Data page lists them.", "warning")
            elif self.faults:
                text.notice(" ".join(self.faults), "warning")
            for message, level in self._told:
                text.notice(message, level)

    def locate(self) -> Place:
        """Makes this a page about one place: that of the link, else a sensible one."""
        view, holdings, upload = self.view, self._shared.holdings, uploads.current()
        own = [station for station in uploads.stations() if station.name == view.upload]
        if upload and own:
            self.data, self.place = Snapshot.of(upload.holdings, upload.caches), own[0]
            return own[0]
        if view.upload:
            self.tell("The link is to an upload, which only the browser tab that made it can see.")
        of_centres = set(holdings.sources(Kind.MAPS)) - {sources.NETWORK}  # a network's maps may not reach the default
        usual = sites.DEFAULT_SITE if of_centres else next(iter(holdings.stations()), sites.DEFAULT_SITE)
        try:
            self.place = holdings.place(view.site, *((None, None) if view.site else (view.lat, view.lon))) or usual
        except TecForecastError as error:
            self.tell(f"The link's place was ignored: {str(error)[:400]}.")
            self.place = usual
        if not (holdings.has_maps or self.place.station or self.place is usual):
            self.tell(f"{self.place.label} needs maps, and the archive has none.")
            self.place = usual
        return self.place

    @cached_property
    def issue(self) -> Hour:
        return results.latest_issue(self.data, self.place) if self.view.issue is None else self.view.issue

    def control_row(self) -> DeltaGenerator:
        return st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="controls")

    def place_control(self) -> None:
        if self.place:
            holdings = self._shared.holdings
            controls.place(
                self.place, uploads.stations(), holdings.stations(), holdings.added_sites(), holdings.has_maps
            )

    def controls(self, *, model: bool = True, extra: Callable[[], None] | None = None) -> None:
        issue = self.issue
        if self.view.kiosk:
            return
        with self.control_row():
            self.place_control()
            controls.issue(issue, self.following, self.data.holdings.simulated)
            storm_picker.button(self.data, self.place)
            if model:
                controls.model(self.view.model)
            if extra:
                extra()
            browser.copy_link(links.parameters_of(self.view), issue)

    def forecast(self, model: str | None = None) -> Forecast:
        return results.forecast(self.data, self.place, self.issue, model or self.view.model)

    @property
    def following(self) -> bool:
        return self.view.issue is None

    def freshness_of(self, forecast: Forecast | None = None) -> Freshness:
        """Of a forecast, or else of the data at the page's place and issue time."""
        return results.freshness_of(self.data, self.place, self.issue, self.following, forecast)

    def status(self, forecast: Forecast | None = None) -> None:
        """The issue time and the age of the data, with plain warnings."""
        freshness = self.freshness_of(forecast)
        if forecast:
            text.facts(facts(forecast, freshness))
        else:
            used = results.forecaster(self.data, self.place, self.issue).history.sources
            text.facts([*freshness.facts(), *of_maps(used, self.place, freshness)])
        for warning in freshness.warnings():
            self.tell(warning)

    def open_place(self, link: str) -> None:
        clicked = links.parse(dict(parse_qsl(link)))[0]
        view = replace(self.view, site=clicked.site, lat=clicked.lat, lon=clicked.lon, upload=None)
        st.switch_page(PAGES["Site forecast"], query_params=links.parameters_of(view))

    def warm_up(self) -> None:
        view, on_grid = self.view, scope_of(self.view, self.data.holdings.has_maps) == "grid"
        # The thread that prepares them would keep an upload alive after its tab has closed.
        if not (view.kiosk or view.start or view.end or self.data is not self._shared) and (on_grid or self.place):
            warmup.slow_pages(Period.of(self.data, None if on_grid else self.place, view, self.issue), self.issue)

    def explain(self, error: TecForecastError) -> None:
        """Why there is nothing to draw, and what would help."""
        text.notice(sentence(str(error)), "warning")
        if isinstance(error, OutsideRegion) or not isinstance(error, NotEnoughData):
            return
        holdings = self.data.holdings
        if not holdings.has_tec:
            text.explanation(
                "The first maps are being fetched. This page will fill by itself; the Data page shows any errors."
            )
        elif self.place or holdings.has_maps:
            first, last = results.tec_span(self.data, forecasting.computed_on(self.place))
            text.explanation(
                f"The TEC runs from {times.minute(first)} to {times.minute(last)} UTC. Choose a time at least 7 days "
                "after its start, or add data with “tecforecast import FILES” or “tecforecast update”."
            )
        else:
            text.explanation(
                "Maps come with “tecforecast update”, from IONEX files with “tecforecast import FILES”, "
                "or from three or more stations with “tecforecast map-stations”."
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
    browser.style("page", *["kiosk"] * view.kiosk, *["briefing"] * (title == "Briefing"))
    refresher.start_if_live()  # `streamlit run` has no earlier moment at which to do it
    watch.start()
    drawn_from = watching.state(view)  # first, so that no later change is missed
    if not view.kiosk:
        _navigation(title, view)
    try:
        page = Page(view)
    except TecForecastError as error:
        text.notice(str(error), "warning")
    else:
        _fill(page, title, screen, notices)
    watching.follow(view, drawn_from)


def _fill(page: Page, title: str, screen: Callable[[Page], None], notices: list[str]) -> None:
    for notice in notices:
        page.tell(notice)
    downloading = watching.live_messages(page.archive)
    for message, level in downloading:
        page.tell(message, level)
    try:
        with nullcontext() if title == "Validation" else warmup.giving_way():
            screen(page)
        if not downloading:  # each new file would spoil the work
            page.warm_up()
    except TecForecastError as error:
        page.explain(error)
    finally:
        page.show_messages()

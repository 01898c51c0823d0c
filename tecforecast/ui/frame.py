"""The frame around every page: its navigation, controls and messages, and the data that it shows.

Each page's script calls `show` by itself, because a deep link runs without the entry script.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from urllib.parse import parse_qsl

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tecforecast import forecasting
from tecforecast.alerts import watch
from tecforecast.archive import damage
from tecforecast.archive.store import Archive
from tecforecast.briefings.assessment import facts, map_facts
from tecforecast.core import sites, sources, times
from tecforecast.core.errors import NotEnoughData, OutsideRegion, TecForecastError, sentence
from tecforecast.core.freshness import Freshness
from tecforecast.core.readings import Kind
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.live import refresher
from tecforecast.models.runner import DEFAULT_MODEL
from tecforecast.ui import auto_refresh, browser, controls, storm_picker, text, uploads
from tecforecast.views import links, results
from tecforecast.views.cache import Snapshot, snapshot_to_show

PAGES = {
    "Briefing": "dashboard.py",
    "Forecast map": "pages/1_Forecast_map.py",
    "Site forecast": "pages/2_Site_forecast.py",
    "Median diagnostics": "pages/3_Median_diagnostics.py",
    "Validation": "pages/4_Validation.py",
    "Data": "pages/5_Data.py",
}
REPLAY_AFTER_DAYS = 30
_FAULTS_SHOWN = 3
_SIMULATED = (
    "SIMULATED data: the archive is empty, so nothing here is a measurement. "
    "For real data start with “./run --live”, or run “tecforecast import FILES”."
)


class Page:
    """What a page's script works with.

    view: what the link asks for.
    data: the holdings that are shown: the archive, the simulation or the viewer's upload.
    place: None for the whole grid, until `choose_place` is called.
    faults: a sentence for each damaged file in the archive.
    """

    def __init__(self, view: links.View) -> None:
        self.view = view
        self.archive = Archive()
        self._shared_data = snapshot_to_show(self.archive)
        self.data = self._shared_data
        self.place: Place | None = None
        self.faults = damage.survey(self.archive)
        self._message_area = st.container(gap="xsmall", key="messages")
        self._messages: list[tuple[str, text.NoticeKind]] = []

    @cached_property
    def is_replay(self) -> bool:
        """Whether the page opens on the data's last day, because there is no present for it to follow.

        A wall and a live server never do: there, old data must look old.
        """
        if self.view.issue is not None or self.view.kiosk or refresher.is_live() or self.data.holdings.simulated:
            return False
        newest = results.newest_tec(self.data)
        return newest is not None and times.now() - newest > REPLAY_AFTER_DAYS * times.DAY

    @property
    def following(self) -> bool:
        """Whether the page follows the latest issue, rather than being pinned to one."""
        return self.view.issue is None and not self.is_replay

    @cached_property
    def issue(self) -> Hour:
        """The link's issue, or else the latest at the page's place."""
        if self.view.issue is not None:
            return self.view.issue
        if self.is_replay:
            return forecasting.last_hour(results.data_end(self.data, forecasting.station_behind(self.place)))
        return results.latest_issue(self.data, self.place)

    def choose_place(self) -> Place:
        """Make this a page about one place, and return it: the link's upload or place, or else a default."""
        upload = uploads.current()
        uploaded = [station for station in uploads.stations() if station.name == self.view.upload]
        if upload and uploaded:
            self.data = Snapshot.of(upload.holdings, upload.caches)
            self.place = uploaded[0]
            return self.place
        if self.view.upload:
            self.add_message("The link is to an upload, which only the browser tab that made it can see.")
        self.place = self._linked_place()
        return self.place

    def _linked_place(self) -> Place:
        holdings = self._shared_data.holdings
        default = self._default_place()
        try:
            place = links.find_place(self.view, holdings) or default
        except TecForecastError as error:
            self.add_message(f"The link's place was ignored: {str(error)[:400]}.")
            return default
        if holdings.has_maps or place.station or place is default:
            return place
        self.add_message(f"{place.label} needs maps, and the archive has none.")
        return default

    def _default_place(self) -> Place:
        holdings = self._shared_data.holdings
        # A network's maps may not reach the default site.
        if set(holdings.sources(Kind.MAPS)) - {sources.NETWORK}:
            return sites.DEFAULT_SITE
        return next(iter(holdings.stations()), sites.DEFAULT_SITE)

    def forecast(self, model: str | None = None) -> Forecast:
        """Return the forecast for the page's place and issue, by the link's model unless another is named."""
        return results.forecast(self.data, self.place, self.issue, model or self.view.model)

    def freshness_of(self, forecast: Forecast | None = None) -> Freshness:
        """Return the freshness of a forecast, or else of the data at the page's place and issue."""
        return results.freshness_of(self.data, self.place, self.issue, self.following, forecast)

    def control_row(self) -> DeltaGenerator:
        """Return a new row to put controls in."""
        return st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="controls")

    def show_place_control(self) -> None:
        """Show the list of places, if the page is about one place."""
        if self.place:
            controls.choose_place(self.place, uploads.stations(), self._shared_data.holdings)

    def show_controls(
        self,
        *,
        model: bool = True,
        extra: Callable[[], None] | None = None,
        options: Callable[[], None] | None = None,
        downloads: Callable[[], None] | None = None,
    ) -> None:
        """Show the usual row of controls, except on a kiosk.

        model: whether the model can be chosen.
        extra: draws the page's own controls in the row.
        options: draws those that are seldom changed, in a menu with the model.
        downloads: draws the menu of the page's files.
        """
        issue = self.issue  # raises if there is no data, before anything is drawn
        if self.view.kiosk:
            return
        with self.control_row():
            self.show_place_control()
            controls.choose_issue(issue, self.view.issue is None, self.data.holdings.simulated)
            storm_picker.show_button(self.data, self.place)
            if extra:
                extra()
            if model or options:
                with st.popover("Options"):
                    if model:
                        controls.choose_model(self.view.model)
                    if options:
                        options()
            if downloads:
                downloads()
            browser.copy_link_button(links.parameters_of(self.view), issue)

    def show_freshness(self, forecast: Forecast | None = None) -> None:
        """Show the issue time and the age of the data, and add their warnings to the messages."""
        freshness = self.freshness_of(forecast)
        if self.is_replay:
            self._messages.insert(0, (_replay_notice(self.issue), "replay"))
        if forecast:
            listed = facts(forecast, freshness)
            if forecast.model != DEFAULT_MODEL:  # its control is out of sight
                listed.append((f"Model: {forecast.model}", False))
            text.facts(listed)
        else:
            sources_used = results.forecaster(self.data, self.place, self.issue).history.sources
            text.facts([*freshness.facts(), *map_facts(sources_used, self.place, freshness)])
        for warning in freshness.warnings():
            self.add_message(warning)

    def add_message(self, message: str, kind: text.NoticeKind = "warning") -> None:
        """Add a message for the top of the page."""
        if message not in self.faults:  # those are shown anyway
            self._messages.append((message, kind))

    def show_messages(self) -> None:
        """Fill the top of the page. This comes last, when it is known whose data the page shows."""
        with self._message_area:
            if self.data.holdings.simulated:
                text.notice(f"{self.archive.misnamed} {_SIMULATED}".strip(), "simulated")
            if len(self.faults) > _FAULTS_SHOWN:
                text.notice(f"{len(self.faults)} DAMAGED FILES are skipped. The Data page lists them.", "warning")
            elif self.faults:
                text.notice(" ".join(self.faults), "warning")
            for message, kind in self._messages:
                text.notice(message, kind)

    def show_error(self, error: TecForecastError) -> None:
        """Say why there is nothing to draw, and what would help."""
        text.notice(sentence(str(error)), "warning")
        if isinstance(error, OutsideRegion) or not isinstance(error, NotEnoughData):
            return
        holdings = self.data.holdings
        if not holdings.has_tec:
            text.explanation(
                "The first maps are being fetched. This page will fill by itself; the Data page shows any errors."
            )
        elif self.place or holdings.has_maps:
            first, last = results.tec_span(self.data, forecasting.station_behind(self.place))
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

    def open_place(self, query: str) -> None:
        """Go to the site forecast for the place in this query string, keeping the rest of the view."""
        clicked, _ = links.parse(dict(parse_qsl(query)))
        view = replace(self.view, site=clicked.site, lat=clicked.lat, lon=clicked.lon, upload=None)
        st.switch_page(PAGES["Site forecast"], query_params=links.parameters_of(view))


def _replay_notice(issue: Hour) -> str:
    age = times.duration(times.now() - issue * times.HOUR)
    return (
        f"REPLAY of {times.spoken(issue)}, as it looked then. The data ended {age} ago, so nothing here is about today."
    )


def show(title: str, draw: Callable[[Page], None]) -> None:
    """Show a page, and keep it current.

    title: one of PAGES.
    draw: draws the page's content. A `TecForecastError` from it is explained to the viewer.
    """
    st.set_page_config(page_title=f"{title} · tecforecast", layout="wide", page_icon=browser.ICON)
    view, link_notices = links.parse(st.query_params.to_dict())
    browser.add_style_sheets(_style_sheets(title, view))
    refresher.start_if_live()  # `streamlit run` has no earlier moment at which to do it
    watch.start()
    drawn_state = auto_refresh.screen_state(view)  # first, so that no later change is missed
    if not view.kiosk:
        _show_navigation(title, view)
    try:
        page = Page(view)
    except TecForecastError as error:
        text.notice(str(error), "warning")
    else:
        for notice in link_notices:
            page.add_message(notice)
        _show_content(page, title, draw)
    auto_refresh.redraw_on_change(view, drawn_state)


def _style_sheets(title: str, view: links.View) -> list[str]:
    sheets = ["page.css"]
    if view.kiosk:
        sheets.append("kiosk.css")
    if title == "Briefing":
        sheets.append("briefing.css")
    return sheets


def _show_navigation(title: str, view: links.View) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xxsmall", key="navigation"):
        st.html('<span class="tec-brand">tecforecast</span>', width="content")
        for name, script in PAGES.items():
            with st.container(key="current" if name == title else None, width="content"):
                st.page_link(script, label=name, query_params=links.parameters_of(view))


def _show_content(page: Page, title: str, draw: Callable[[Page], None]) -> None:
    for message, kind in auto_refresh.download_messages(page.archive):
        page.add_message(message, kind)
    try:
        draw(page)
    except TecForecastError as error:
        page.show_error(error)
    finally:
        page.show_messages()

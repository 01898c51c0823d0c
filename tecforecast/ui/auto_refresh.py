"""Lets an open screen pick up new data by itself, and says what the downloads are doing."""

from collections.abc import Hashable

import streamlit as st

from tecforecast.archive import damage
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.freshness import AGE_STEP
from tecforecast.live import feed_state, refresher
from tecforecast.live.refresher import LOOK_EVERY
from tecforecast.ui import browser, text
from tecforecast.views import links


def download_messages(archive: Archive) -> list[tuple[str, text.NoticeKind]]:
    """Return a message for a download that is running, and one for an update that failed."""
    messages: list[tuple[str, text.NoticeKind]] = []
    if running := Journal.load(archive).running(times.now()):
        messages.append((f"Downloading. {running}.", "info"))
    if refresher.last_failure:
        messages.append((f"The last update failed: {refresher.last_failure}", "warning"))
    return messages


def screen_state(view: links.View) -> Hashable:
    """Return a value that changes whenever the screen would."""
    try:
        archive = Archive()
        feeds = tuple(feed.state for feed in feed_state.states(Journal.load(archive), times.now()))
        clock = times.now() // AGE_STEP if view.issue is None else None
        return archive.stamp(), clock, tuple(download_messages(archive)), feeds, damage.survey(archive)
    except TecForecastError as error:
        return str(error)


def redraw_on_change(view: links.View, drawn_state: Hashable) -> None:
    """Draw the page again when `screen_state` no longer gives `drawn_state`, and send heartbeats until then."""

    @st.fragment(run_every=LOOK_EVERY)
    def check() -> None:
        # Not during the run that drew the page: while a backfill keeps writing, that would never end.
        just_drawn = st.session_state.pop("just_drawn", False)
        if not just_drawn and screen_state(view) != drawn_state:
            st.rerun()
        browser.send_heartbeat(view.issue is None, view.kiosk, patience=max(4 * LOOK_EVERY, 10))

    st.session_state["just_drawn"] = True
    with st.container(key="watch"):
        check()

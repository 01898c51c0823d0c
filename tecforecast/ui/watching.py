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


def live_messages(archive: Archive) -> list[tuple[str, text.Level]]:
    messages: list[tuple[str, text.Level]] = []
    if running := Journal.load(archive).running(times.now()):
        messages.append((f"Downloading. {running}.", "info"))
    if refresher.last_failure:
        messages.append((f"The last update failed: {refresher.last_failure}", "warning"))
    return messages


def state(view: links.View) -> Hashable:
    """Changes whenever the screen would."""
    try:
        archive = Archive()
        feeds = tuple(feed.state for feed in feed_state.states(Journal.load(archive), times.now()))
        clock = times.now() // AGE_STEP if view.issue is None else None
        return archive.stamp(), clock, tuple(live_messages(archive)), feeds, damage.survey(archive)
    except TecForecastError as error:
        return str(error)


def follow(view: links.View, drawn: Hashable) -> None:
    @st.fragment(run_every=LOOK_EVERY)
    def look() -> None:
        # Not during the run that drew the page: while a backfill keeps writing, that would never end.
        if not st.session_state.pop("just_drawn", False) and state(view) != drawn:
            st.rerun()
        browser.heartbeat(view.issue is None, view.kiosk, patience=max(4 * LOOK_EVERY, 10))

    st.session_state["just_drawn"] = True
    with st.container(key="watch"):
        look()

"""Lets an open screen pick up new data by itself, and says what the downloads are doing."""

import os
from collections.abc import Hashable

import streamlit as st

from tecforecast import times
from tecforecast.archive import damage
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.live import feed_state, refresher
from tecforecast.ui import links, text

_LOOK_EVERY = float(os.environ.get("TECFORECAST_LOOK_SECONDS", "15"))
_AGE_STEP = 300  # [s] by which the ages on a following screen advance


def live_messages(archive: Archive) -> list[tuple[str, text.Level]]:
    messages: list[tuple[str, text.Level]] = []
    if running := Journal.load(archive).running(times.now()):
        messages.append((f"Downloading. {running}.", "info"))
    if refresher.last_failure:
        messages.append((f"The last update failed: {refresher.last_failure}", "warning"))
    return messages


def state(archive: Archive, view: links.View) -> Hashable:
    """Changes whenever the screen would."""
    feeds = tuple(feed.state for feed in feed_state.states(Journal.load(archive), times.now()))
    clock = times.now() // _AGE_STEP if view.issue is None else None
    return (
        archive.stamp(),
        clock,
        tuple(live_messages(archive)),
        feeds,
        damage.survey(archive),
    )


def follow(archive: Archive, view: links.View, drawn: Hashable) -> None:
    @st.fragment(run_every=_LOOK_EVERY)
    def look() -> None:
        # Not during the run that drew the page: while a backfill keeps writing, that would never end.
        if st.session_state.pop("just_drawn", False) or state(archive, view) == drawn:
            return
        st.rerun()

    st.session_state["just_drawn"] = True
    with st.container(key="watch"):
        look()

"""Past storms to choose from, in a dialog. A click replays the issue before that storm."""

import numpy as np
import pandas as pd
import streamlit as st

from tecforecast import storms
from tecforecast.core import scales, times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.result import STAND_IN, STAND_IN_WARNING, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.plots import storm_strip
from tecforecast.ui import browser, controls, progress, text
from tecforecast.views import results
from tecforecast.views.cache import Snapshot

_ISSUE_STEP = 6  # [h]


def _hours(moments: pd.Series) -> np.ndarray:
    return moments.to_numpy().astype("datetime64[h]").astype(int)


def issue_before(start: Hour) -> Hour:
    return (start - 1) // _ISSUE_STEP * _ISSUE_STEP


def issue_for_day(day: int, events: pd.DataFrame) -> Hour:
    """Before the storm that this day belongs to, or else its midnight."""
    starts, ends = _hours(events["start"]), _hours(events["end"])
    within = starts[(starts // 24 <= day) & (day <= ends // 24)]
    return issue_before(int(within[0])) if len(within) else day * 24


def _replay(issue: Hour) -> None:
    controls.change(issue=issue)
    st.rerun()


def _list(events: pd.DataFrame, place: Place | None) -> None:
    with st.container(height=260, gap="xxsmall", border=False):
        for start, event in reversed(
            list(zip(_hours(events["start"]).tolist(), events.to_dict("records"), strict=True))
        ):
            hours = (event["end"] - event["start"]) // pd.Timedelta(hours=1) + 1
            kp = "no Kp" if np.isnan(event["kp_max"]) else f"Kp {event['kp_max']:.1f}"
            size = f"{event['peak_pct']:+d} %" + (
                "" if place else f" {event['where']}"
            )  # a label is markup, so no name
            words = f"**{times.spoken(start)}** · {scales.LEVEL_WORDS[event['level']]}, {hours} h · {size} · {kp}"
            if st.button(words, key=f"storm_{start}", type="tertiary", icon=":material/replay:"):
                _replay(issue_before(start))


@st.dialog("Past storms", width="large")
def _dialog(data: Snapshot, place: Place | None) -> None:
    try:
        with progress.bar("Reading the archive") as advance:
            course = results.storm_course(data, place, progress=advance)
    except TecForecastError as error:
        text.notice(str(error), "warning")
        return
    origin, events = Provenance(course.sources, data.holdings.simulated).data, storms.events(course, place)
    if origin != "real":
        text.notice(STAND_IN_WARNING if origin == STAND_IN else "These storms are SIMULATED.", "simulated")
    if day := browser.clicked_x(storm_strip.strip(storm_strip.by_day(course)), "Storm level and Kp by day"):
        _replay(issue_for_day(times.parse_hour(day) // 24, events))
    text.explanation(
        f"Each day's highest level {f'at {place.label}' if place else 'over the map'}, with hindsight. Pale grey is "
        "unknown, and long gaps in the archive are left out. Click a day or a storm to see the forecast before it."
    )
    if events.empty:
        text.notice(f"No storm in the {(~np.isnan(course.level)).sum():,} hours that can be judged.")
    else:
        _list(events, place)


def button(data: Snapshot, place: Place | None) -> None:
    if st.button("Past storms"):
        _dialog(data, place)

"""Past storms to choose from, in a dialog. A click replays the issue before that storm."""

from typing import Any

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
from tecforecast.ui import browser, chart_descriptions, controls, text
from tecforecast.views import results
from tecforecast.views.cache import Snapshot

_ISSUE_STEP = 6  # [h]


def _as_hours(moments: pd.Series) -> np.ndarray:
    return moments.to_numpy().astype("datetime64[h]").astype(int)


def issue_before(start: Hour) -> Hour:
    """Return the last issue at 00, 06, 12 or 18 UTC before the hour `start`."""
    return (start - 1) // _ISSUE_STEP * _ISSUE_STEP


def issue_for_day(day: int, events: pd.DataFrame) -> Hour:
    """Return the issue before the storm that this day belongs to, or else the day's midnight.

    day: days since 1970.
    events: the table of `storms.events`.
    """
    starts = _as_hours(events["start"])
    ends = _as_hours(events["end"])
    storm_starts = starts[(starts // 24 <= day) & (day <= ends // 24)]
    return issue_before(int(storm_starts[0])) if len(storm_starts) else day * 24


def _replay(issue: Hour) -> None:
    controls.change(issue=issue)
    st.rerun()


def _storm_label(start: Hour, event: dict[Any, Any], place: Place | None) -> str:
    hours = (event["end"] - event["start"]) // pd.Timedelta(hours=1) + 1
    kp = "no Kp" if np.isnan(event["kp_max"]) else f"Kp {event['kp_max']:.1f}"
    peak = f"{event['peak_pct']:+d} %"
    if place is None:  # a label is markup, so it must not hold a place's name
        peak += f" {event['where']}"
    return f"**{times.spoken(start)}** · {scales.LEVEL_WORDS[event['level']]}, {hours} h · {peak} · {kp}"


def _show_storm_list(events: pd.DataFrame, place: Place | None) -> None:
    newest_first = events.iloc[::-1]
    starts = _as_hours(newest_first["start"]).tolist()
    with st.container(height=260, gap="xxsmall", border=False):
        for start, event in zip(starts, newest_first.to_dict("records"), strict=True):
            label = _storm_label(start, event, place)
            if st.button(label, key=f"storm_{start}", type="tertiary", icon=":material/replay:"):
                _replay(issue_before(start))


@st.dialog("Past storms", width="large")
def _show_dialog(data: Snapshot, place: Place | None) -> None:
    try:
        with text.progress_bar("Reading the archive") as advance:
            course = results.storm_course(data, place, progress=advance)
    except TecForecastError as error:
        text.notice(str(error), "warning")
        return
    origin = Provenance(course.sources, data.holdings.simulated).data
    events = storms.events(course, place)
    if origin != "real":
        text.notice(STAND_IN_WARNING if origin == STAND_IN else "These storms are SIMULATED.", "simulated")
    days = storm_strip.by_day(course)
    if day := browser.clickable_chart(storm_strip.strip(days), chart_descriptions.describe_storm_days(days)):
        _replay(issue_for_day(times.parse_hour(day) // 24, events))
    where = f"at {place.label}" if place else "over the map"
    text.explanation(
        f"Each day's highest level {where}, with hindsight. Pale grey is "
        "unknown, and long gaps in the archive are left out. Click a day or a storm to see the forecast before it."
    )
    if events.empty:
        text.notice(f"No storm in the {(~np.isnan(course.level)).sum():,} hours that can be judged.")
    else:
        _show_storm_list(events, place)


def show_button(data: Snapshot, place: Place | None) -> None:
    """Draw the button that opens the dialog, for a place or (None) the whole grid."""
    if st.button("Past storms"):
        _show_dialog(data, place)

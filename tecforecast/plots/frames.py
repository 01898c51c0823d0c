"""The briefing's maps in time: the frames of the timeline, the headline's outline, and the small maps."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tecforecast.briefings.builder import ADVISORY_LEADS, Briefing
from tecforecast.briefings.headline import headline_status
from tecforecast.core import times
from tecforecast.core.times import Hour
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.alarm.outlook import Outlook
from tecforecast.plots import layers, projection
from tecforecast.plots.layers import DEPARTURE, FRAME_LEADS, LAYERS, NOW, AgeMarks, Scene, Shown


class Outline(NamedTuple):
    """The area that the headline means. It is made of tuples, which can be a cache's key."""

    nodes: tuple[bool, ...]
    hour: Hour
    leads: tuple[int, ...]  # at which it is drawn


@dataclass(frozen=True)
class Frame:
    """One step of the map's player. The browser reads these fields by name."""

    lead: int
    hour: Hour
    phase: str  # "past", "now" or "ahead"
    word: str  # the badge, such as "OBSERVED" or "FORECAST"
    label: str  # the time, in words


@dataclass(frozen=True)
class SmallMap:
    """One frame of a field, drawn small under a title."""

    field: Shown
    frame: int
    hour: Hour
    title: str

    @property
    def when(self) -> str:
        return times.weekday(self.hour)


def timeline(inputs: Scene, marks: AgeMarks, layer: str = "tec") -> list[Frame]:
    """List the frames from 24 hours before the issue to 24 hours after it.

    Where the layer and its companion show different things, the badge names the left map, then the right.
    """
    frames = []
    for lead in FRAME_LEADS.tolist():
        frame = _frame_at(lead, inputs, marks)
        layer_badge = LAYERS[layer].badges.get(frame.phase)
        if layer_badge:
            frame = replace(frame, word=f"{layer_badge} | {frame.word}")
        frames.append(frame)
    return frames


def day_frames(issue: Hour, day: int) -> list[Frame]:
    """List the 24 frames of one of the median's days ahead. The first day is 1."""
    frames = []
    for lead in range(1, 25):
        hour = issue + 24 * (day - 1) + lead
        frames.append(Frame(lead, hour, "ahead", "MEDIAN", f"day {day} · {_format_hour(hour)}"))
    return frames


def companion(layer: str) -> str:
    """Name the layer that is drawn beside this one."""
    return "tec" if layer == DEPARTURE else DEPARTURE


def briefing_scene(briefing: Briefing) -> Scene:
    """Collect what a briefing's maps are made from, which is only what was known at the issue."""
    data = briefing.briefing_data
    return Scene(
        forecast=data.forecast,
        past_tec=data.past_tec,
        observed=np.full_like(data.forecast.tec, np.nan),
        evidence=data.evidence,
        previous=data.previous.forecast if data.previous else None,
    )


def outline_of(outlook: Outlook, evidence: Evidence) -> Outline | None:
    """Find the area that the headline names, less the few nodes that lie on the other side of normal."""
    status = headline_status(outlook)
    if status is None or status.extent is None:
        return None
    lead = status.hour - outlook.issue
    sizes = evidence.latest if status is outlook.now else evidence.ahead[lead - 1]
    on_other_side = status.extent.sign * sizes < 0
    nodes = status.extent.nodes & ~on_other_side
    if not nodes.any():
        nodes = status.extent.nodes
    # A level is a mean over three hours. The frame of the present shows the newest map, even if that is older.
    leads = {lead - 1, lead, lead + 1}
    if status is outlook.now:
        leads.add(0)
    return Outline(tuple(nodes.tolist()), status.hour, tuple(sorted(leads)))


def with_outline(field: Shown, outline: Outline | None) -> Shown:
    """Add the headline's outline to a field, with a remark that explains it."""
    if outline is None:
        return field
    return replace(
        field,
        outlined=np.array(outline.nodes),
        outlined_frames=[NOW + lead for lead in outline.leads],
        remark=f"Dotted: the headline's area at {times.weekday(outline.hour)}",
    )


def small_pairs(briefing: Briefing) -> list[list[SmallMap]]:
    """Pair the small maps of the departure: yesterday's forecast beside what came, then the leads of an advisory."""
    inputs = briefing_scene(briefing)
    marks = AgeMarks.of(briefing.freshness)
    issue = briefing.forecast.issue
    departure = LAYERS[DEPARTURE].shown(inputs, marks)

    yesterdays = layers.departure_field(inputs.previous_tec, inputs.normal[: NOW + 1])
    yesterdays = replace(yesterdays, region=departure.region)
    previous = briefing.briefing_data.previous
    if previous:
        has_data = ~np.isnan(previous.forecast.ages)
        yesterdays = replace(yesterdays, old=(~previous.fresh | marks.expired) & has_data)

    newest_hour = issue - inputs.age
    comparison = [
        SmallMap(yesterdays, NOW - inputs.age, newest_hour, "Yesterday's forecast"),
        SmallMap(departure, NOW, newest_hour, "What came"),
    ]
    ahead = [SmallMap(departure, NOW + lead, issue + lead, f"Forecast +{lead} h") for lead in ADVISORY_LEADS]
    return [comparison, ahead[:2], ahead[2:]]


def _frame_at(lead: int, inputs: Scene, marks: AgeMarks) -> Frame:
    if lead == 0:
        return _present_frame(inputs, marks)
    hour = inputs.forecast.issue + lead
    label = _frame_label(f"{lead:+d} h".replace("-", "−"), hour)
    if lead > 0:
        return Frame(lead, hour, "ahead", "FORECAST", label)
    is_missing = np.isnan(inputs.past_tec[NOW + lead]).all()
    return Frame(lead, hour, "past", "NO MAP" if is_missing else "OBSERVED", label)


def _present_frame(inputs: Scene, marks: AgeMarks) -> Frame:
    """Make the frame of lead 0, which shows the newest map even if that is a few hours old."""
    age = inputs.age
    hour = inputs.forecast.issue - age
    badge = "NOW" if marks.issue_is_now else "AT ISSUE"
    if np.isnan(inputs.past_tec[NOW - age]).all():
        badge += ": NO MAP"
    opening = f"newest map, {age} h old" if age else ""
    return Frame(0, hour, "now", badge, _frame_label(opening, hour))


def _frame_label(opening: str, hour: Hour) -> str:
    parts = (opening, _format_hour(hour), projection.describe_daylight(hour))
    return " · ".join(part for part in parts if part)


def _format_hour(hour: Hour) -> str:
    return f"{times.to_datetime(hour * times.HOUR):%a %d %b %H} UTC"

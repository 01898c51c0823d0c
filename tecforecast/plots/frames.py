"""The briefing's maps in time: which hour each shows, whether it was observed or is forecast, and its words."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast.briefings import headline
from tecforecast.briefings.builder import ADVISORY_LEADS, Briefing
from tecforecast.core import times
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.alarm.outlook import Outlook
from tecforecast.plots import layers, projection
from tecforecast.plots.layers import DEPARTURE, LAYERS, NOW, TIMELINE, AgeMarks, Scene, Shown

# The nodes that the headline means, and the hour at which it does.
Outline = tuple[tuple[bool, ...], int] | None


@dataclass(frozen=True)
class Frame:
    lead: int
    hour: int
    phase: str  # "past", "now" or "ahead"
    word: str  # that names the phase
    label: str


@dataclass(frozen=True)
class Small:
    shown: Shown
    frame: int
    hour: int
    title: str

    @property
    def when(self) -> str:
        return times.weekday(self.hour)


def _when(hour: int) -> str:
    return f"{times.to_datetime(hour * times.HOUR):%a %d %b %H} UTC"


def timeline(scene: Scene, marks: AgeMarks, layer: str = "tec") -> list[Frame]:
    """Where the layer and its companion show different things, the word names the left, then the right."""
    frames = []
    for lead in TIMELINE.tolist():
        hour = scene.forecast.issue + (lead or -scene.age)
        phase, word = ("ahead", "FORECAST") if lead > 0 else ("past", "OBSERVED")
        offset = f"{lead:+d} h".replace("-", "−")
        if not lead:
            phase, word = "now", "NOW" if marks.issue_is_now else "AT ISSUE"
            offset = f"newest map, {scene.age} h old" if scene.age else ""
        if lead <= 0 and np.isnan(scene.past[hour - scene.forecast.issue + NOW]).all():
            word = "NO MAP" if lead else f"{word}: NO MAP"
        word = " | ".join(filter(None, (LAYERS[layer].badges.get(phase), word)))
        words = (offset, _when(hour), projection.daylight_words(hour))
        frames.append(Frame(lead, hour, phase, word, " · ".join(filter(None, words))))
    return frames


def of_day(issue: int, day: int) -> list[Frame]:
    """The 24 hours of one of the median's days ahead."""
    hours = enumerate(range(issue + 24 * (day - 1) + 1, issue + 24 * day + 1), 1)
    return [Frame(lead, hour, "ahead", "MEDIAN", f"day {day} · {_when(hour)}") for lead, hour in hours]


def companion(layer: str) -> str:
    """The layer that stands beside this one."""
    return "tec" if layer == DEPARTURE else DEPARTURE


def scene_of(brief: Briefing) -> Scene:
    """With only what was known at the issue time."""
    briefing_data = brief.briefing_data
    earlier = briefing_data.earlier.forecast if briefing_data.earlier else None
    return Scene(brief.forecast, briefing_data.past, np.nan * brief.forecast.tec, briefing_data.evidence, earlier)


def outline_of(outlook: Outlook, evidence: Evidence) -> Outline:
    """Without the few nodes that lie on the other side of normal than the headline says."""
    phase = headline.subject(outlook)
    if phase is None or phase.extent is None:
        return None
    sizes = evidence.latest if phase is outlook.now else evidence.ahead[phase.hour - outlook.issue - 1]
    nodes = phase.extent.nodes & ~(phase.extent.sign * sizes < 0)
    return tuple((nodes if nodes.any() else phase.extent.nodes).tolist()), phase.hour


def with_outline(shown: Shown, outline: Outline) -> Shown:
    if outline is None:
        return shown
    nodes, hour = outline
    return replace(shown, outlined=np.array(nodes), remark=f"Outlined: the headline's area at {times.weekday(hour)}")


def small_pairs(brief: Briefing) -> list[list[Small]]:
    """Departures from normal: yesterday's forecast for now beside what came, then the hours of an advisory."""
    scene, marks, before = scene_of(brief), AgeMarks.of(brief.freshness), brief.briefing_data.earlier
    shown, issue = LAYERS[DEPARTURE].shown(scene, marks), brief.forecast.issue
    said = layers.departure(scene.tec_of_earlier, scene.evidence.climatology.normal[-len(TIMELINE) :][: NOW + 1])
    said = replace(said, region=shown.region)
    if before:
        said = replace(said, old=(~before.fresh | marks.expired) & ~np.isnan(before.forecast.ages))
    ahead = [Small(shown, NOW + lead, issue + lead, f"Forecast +{lead} h") for lead in ADVISORY_LEADS]
    hour = issue - scene.age
    return [
        [Small(said, NOW - scene.age, hour, "Yesterday's forecast"), Small(shown, NOW, hour, "What came")],
        ahead[:2],
        ahead[2:],
    ]

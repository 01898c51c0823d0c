"""Composes the message about a change, with the headline, the picture and a pinned link."""

import io
import math
from dataclasses import replace
from functools import cached_property
from urllib.parse import urlencode

import numpy as np

from tecforecast.alerts import places
from tecforecast.alerts.message import Message, MessageKind
from tecforecast.alerts.places import Watched
from tecforecast.alerts.rules import Change
from tecforecast.alerts.settings import Settings
from tecforecast.archive.store import Archive
from tecforecast.briefings import builder, bulletin
from tecforecast.briefings.assessment import Assessment, LatestAssessments, facts
from tecforecast.briefings.surroundings import Panel, surroundings
from tecforecast.core import times
from tecforecast.models.runner import DEFAULT_MODEL

_ABOUT_DATA = (MessageKind.STALE, MessageKind.BACK, MessageKind.BLIND, MessageKind.SIGHTED)
_TRIAL_LENGTH = 3700  # [characters] a storm's bulletin has about 3,500
_TRIAL_FILLER = "This line makes the trial as long as the longest bulletin.\n"
_PATTERN_SIDE = 500  # [pixels] noise does not compress, so the file has 0.8 MB, more than a briefing's


class Composer:
    """Composes the messages of one look at the archive. They share its forecasts and pictures."""

    def __init__(self, archive: Archive, alert_settings: Settings) -> None:
        self._archive = archive
        self._link = alert_settings.link
        self._latest = LatestAssessments(archive)
        self._pictures: dict[str, bytes] = {}
        self.watched, self.faults = places.watch_all(archive, alert_settings, self._latest.at)

    def compose(self, change: Change) -> Message:
        """The message that announces a change."""
        named = [watched for watched in self.watched if watched.name in change.places]
        is_general = change.kind is MessageKind.BULLETIN or not named
        subject = self._default_subject() if is_general else named[0]
        others = [other for other in named if other.name != subject.name]
        assessment = subject.assessment
        summary = []
        if self._archive.has_tec:
            summary += [f"{watched.title}: {watched.headline}" for watched in (subject, *others)]
        if assessment:
            summary[1:1] = assessment.explanation_lines()  # they are about the first place
            summary += assessment.freshness.warnings()
        links = "\n".join(self._links(subject, change))
        return Message(
            change.kind,
            _title(change, subject),
            _paragraphs(change.detail, "\n".join(summary), self._background(subject, change), links),
            picture=self._picture(subject, assessment) if assessment else b"",
            short_body=_paragraphs(change.detail, "\n".join(summary), links),
        )

    def _background(self, subject: Watched, change: Change) -> str:
        """The whole bulletin, or else the issue time and the age of the data."""
        if subject.assessment is None:
            return ""
        if change.kind is MessageKind.BULLETIN and subject.place is None:
            return bulletin.text(self._briefing).rstrip()
        listed = ". ".join(fact for fact, _ in facts(subject.assessment.basis, subject.assessment.freshness))
        return f"{listed}. {bulletin.DISCLAIMER}"

    def _default_subject(self) -> Watched:
        """The region or place whose headline goes with a message about no one place."""
        region = places.watch_one(None, self._latest.at)
        for watched in (region, *self.watched):
            if watched.assessment:
                return watched
        return region

    @cached_property
    def _briefing(self) -> builder.Briefing:
        briefing_data = builder.compute_briefing_data(self._latest.forecaster(None), DEFAULT_MODEL)
        return builder.build_briefing(briefing_data, self._latest.at(None).freshness)

    def _picture(self, subject: Watched, assessment: Assessment) -> bytes:
        from tecforecast.exports import briefing_files  # Matplotlib is slow to import, and most looks draw nothing
        from tecforecast.plots import sheet

        if subject.name in self._pictures:
            return self._pictures[subject.name]
        if subject.place is None:
            picture = briefing_files.encode(self._briefing, "png")
        else:
            around = surroundings(self._latest.forecaster(subject.place), assessment.basis)
            picture = sheet.draw_place(Panel(assessment.basis, around, subject.place.label), assessment)
        self._pictures[subject.name] = picture
        return picture

    def _links(self, subject: Watched, change: Change) -> list[str]:
        data_page = f"Data: {self._link}/Data"
        if subject.assessment is None:
            return [data_page]
        parameters = {"issue": times.iso(subject.assessment.basis.issue)} | self._place_in_a_link(subject)
        query = urlencode(parameters, safe=":")
        if subject.place:
            links = [f"Forecast: {self._link}/Site_forecast?{query}"]
        else:
            links = [f"Briefing: {self._link}/?{query}", f"Picture: {self._link}/api/v1/briefing.png?{query}"]
        return [*links, data_page] if change.kind in _ABOUT_DATA else links

    def _place_in_a_link(self, subject: Watched) -> dict[str, object]:
        place = subject.place
        if place is None:
            return {}
        name = place.code or place.name
        if self._archive.place(name) != place:  # a station has taken the site's name
            return {"lat": place.lat, "lon": place.lon}
        return {"site": name}


def _title(change: Change, subject: Watched) -> str:
    sender = "tecforecast"
    if subject.assessment and change.kind not in _ABOUT_DATA:
        sender = f"tecforecast, {subject.title}"
    label = subject.assessment.basis.provenance.data if subject.assessment else "real"
    title = f"{sender}: {change.title}"
    return title if label == "real" else f"{label} {title}"


def _paragraphs(*paragraphs: str) -> str:
    return "\n\n".join(filter(None, paragraphs))


def at_full_size(message: Message) -> Message:
    """Make a trial message as hard to deliver as a storm's bulletin, so that it fails wherever that would.

    It gets filler before its links, and a test pattern if it has no picture.
    """
    text, _, links = message.body.rpartition("\n\n")
    filler = _TRIAL_FILLER * math.ceil((_TRIAL_LENGTH - len(message.body)) / len(_TRIAL_FILLER))
    return replace(
        message,
        body=f"{text}\n\n{filler}\n{links}",
        short_body=message.short_body or message.body,
        picture=message.picture or _test_pattern(),
    )


def _test_pattern() -> bytes:
    from matplotlib.image import imsave  # slow to import

    file = io.BytesIO()
    imsave(file, np.random.default_rng(0).random((_PATTERN_SIDE, _PATTERN_SIDE)), format="png")
    return file.getvalue()

"""The screens' maps, cached by the state of the holdings and by what their age lets them say."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from tecforecast.briefings import story
from tecforecast.briefings.builder import Briefing
from tecforecast.core.history import LEADS
from tecforecast.core.times import Hour
from tecforecast.plots import frames, maps, median_outlook
from tecforecast.plots.frames import Outline
from tecforecast.plots.layers import DEPARTURE, LAYERS, AgeMarks, Scene, Shown
from tecforecast.views import results
from tecforecast.views.cache import Snapshot, shared
from tecforecast.views.links import View


@shared(8)
def _scene(data: Snapshot, issue: Hour, model: str, with_earlier: bool) -> Scene:
    known = results.forecaster(data, None, issue)
    before = story.earlier(results.forecaster(data, None, issue - story.HOURS_BACK), model) if with_earlier else None
    return Scene(
        results.forecast(data, None, issue, model),
        story.past_of(known.history),
        known.timeline.observed(issue + 1, issue + LEADS),
        results.evidence(data, None, issue),
        before.forecast if before else None,
    )


@shared(8)
def layer(data: Snapshot, issue: Hour, model: str, name: str, marks: AgeMarks) -> Shown:
    return LAYERS[name].shown(_scene(data, issue, model, LAYERS[name].needs_observed), marks)


def _site_markers(data: Snapshot) -> list[maps.SiteMarker]:
    return maps.site_markers(data.holdings.added_sites(), data.holdings.stations())


@shared(16)
def _loop(
    data: Snapshot, issue: Hour, model: str, name: str, marks: AgeMarks, outline: Outline, lead: int
) -> go.Figure:
    shown = frames.with_outline(layer(data, issue, model, name, marks), outline)
    hours = frames.timeline(_scene(data, issue, model, False), marks, name)
    return maps.loop(shown, hours, lead, _site_markers(data))


def timeline(data: Snapshot, issue: Hour, view: View, name: str, following: bool) -> list[go.Figure]:
    """The layer and its companion. The departure carries the headline's outline."""
    assessment = results.assessment(data, None, issue, following)
    outline = frames.outline_of(assessment.outlook, results.evidence(data, None, issue))
    marks = AgeMarks.of(
        results.freshness_of(data, None, issue, following, results.forecast(data, None, issue, view.model))
    )
    return [
        _loop(data, issue, view.model, own, marks, outline if own == DEPARTURE else None, view.lead)
        for own in (name, frames.companion(name))
    ]


@shared(8)
def _small(data: Snapshot, issue: Hour, model: str, marks: AgeMarks, *, brief: Briefing) -> list[go.Figure]:
    return [maps.side_by_side(pair) for pair in frames.small_pairs(brief)]


def small(data: Snapshot, brief: Briefing) -> list[go.Figure]:
    return _small(data, brief.forecast.issue, brief.forecast.model, AgeMarks.of(brief.freshness), brief=brief)


@shared(8)
def median_day(data: Snapshot, issue: Hour, day: int, marks: AgeMarks, lead: int) -> list[go.Figure]:
    median = results.median_outlook(data, issue, None).median
    pair = median_outlook.layers_of(median, day, ~np.array(marks.fresh) & ~np.isnan(median[0]))
    region, hours = results.forecaster(data, None, issue).history.region, frames.of_day(issue, day)
    markers = _site_markers(data)
    return [maps.loop(replace(shown, region=region), hours, (lead - 1) % LEADS + 1, markers) for shown in pair]

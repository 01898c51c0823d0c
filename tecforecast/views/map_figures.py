"""The screens' maps, cached by the state of the holdings and by the marks for the age of their data."""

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
from tecforecast.views.cache import Snapshot, shared_cache
from tecforecast.views.links import View

DrawnPair = tuple[list[frames.SmallMap], go.Figure]


@shared_cache(8)
def _scene(data: Snapshot, issue: Hour, model: str, with_earlier: bool) -> Scene:
    forecaster = results.forecaster(data, None, issue)
    earlier = None
    if with_earlier:
        earlier = story.previous_forecast(results.forecaster(data, None, issue - story.HOURS_BACK), model)
    return Scene(
        results.forecast(data, None, issue, model),
        story.observed_day(forecaster.history),
        forecaster.timeline.observed(issue + 1, issue + LEADS),
        results.storm_evidence(data, None, issue),
        earlier.forecast if earlier else None,
    )


@shared_cache(8)
def layer_field(data: Snapshot, issue: Hour, model: str, name: str, marks: AgeMarks) -> Shown:
    """Return the values and labels of the layer `name`, from 24 hours before the issue to 24 hours after it."""
    return LAYERS[name].shown(_scene(data, issue, model, LAYERS[name].needs_observed), marks)


def _site_markers(data: Snapshot) -> list[maps.SiteMarker]:
    return maps.site_markers(data.holdings.added_sites(), data.holdings.stations())


@shared_cache(16)
def _playable_map(
    data: Snapshot, issue: Hour, model: str, name: str, marks: AgeMarks, outline: Outline | None, lead: int
) -> go.Figure:
    shown = frames.with_outline(layer_field(data, issue, model, name, marks), outline)
    hours = frames.timeline(_scene(data, issue, model, False), marks, name)
    return maps.loop(shown, hours, lead, _site_markers(data))


def layer_and_companion(data: Snapshot, issue: Hour, view: View, name: str, following: bool) -> list[go.Figure]:
    """Return playable maps of the layer `name` and its companion. The departure carries the headline's outline."""
    assessment = results.assessment(data, None, issue, following)
    outline = frames.outline_of(assessment.outlook, results.storm_evidence(data, None, issue))
    forecast = results.forecast(data, None, issue, view.model)
    marks = AgeMarks.of(results.freshness_of(data, None, issue, following, forecast))
    figures = []
    for layer_name in (name, frames.companion(name)):
        layer_outline = outline if layer_name == DEPARTURE else None
        figures.append(_playable_map(data, issue, view.model, layer_name, marks, layer_outline, view.lead))
    return figures


@shared_cache(8)
def _small_maps(data: Snapshot, issue: Hour, model: str, marks: AgeMarks, *, briefing: Briefing) -> list[DrawnPair]:
    return [(pair, maps.small_pair(pair)) for pair in frames.small_pairs(briefing)]


def small_maps(data: Snapshot, briefing: Briefing) -> list[DrawnPair]:
    """Return the briefing's three pairs of small maps, each with its figure."""
    return _small_maps(
        data, briefing.forecast.issue, briefing.forecast.model, AgeMarks.of(briefing.freshness), briefing=briefing
    )


@shared_cache(8)
def median_maps(data: Snapshot, issue: Hour, day: int, marks: AgeMarks, lead: int) -> list[go.Figure]:
    """Return playable maps of the median on one day ahead (1 to 15), and of its change."""
    median = results.median_forecast(data, issue, None).median
    from_old_data = ~np.array(marks.fresh) & ~np.isnan(median[0])
    pair = median_outlook.layers_of(median, day, from_old_data)
    region = results.forecaster(data, None, issue).history.region
    hours = frames.day_frames(issue, day)
    lead_in_day = (lead - 1) % LEADS + 1
    markers = _site_markers(data)
    return [maps.loop(replace(shown, region=region), hours, lead_in_day, markers) for shown in pair]

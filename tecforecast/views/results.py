"""Everything that the screens and the routes compute, cached by the state of the holdings.

Throughout, `data` is the holdings, a `place` of None is the whole grid, and `following` says that the viewer
follows the latest issue, so that the age of the data is judged by the clock.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast import forecasting, storms
from tecforecast.archive import inventory
from tecforecast.briefings import builder, story
from tecforecast.briefings.assessment import Assessment
from tecforecast.briefings.surroundings import Panel, surroundings
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.freshness import Fact, Freshness
from tecforecast.core.readings import Kind
from tecforecast.core.result import Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour, Second
from tecforecast.forecasting import Conditions, Forecaster, Progress
from tecforecast.models import scenario
from tecforecast.models.alarm import evidence
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.runner import DEFAULT_MODEL
from tecforecast.monitoring import archive_status
from tecforecast.plots import series
from tecforecast.verification import alarm_scores, alarms, diagnostics, hindcast, median_errors, record_scores, tables
from tecforecast.verification.hindcast import Hindcast
from tecforecast.views.cache import Snapshot, shared_cache

_POINTS_DRAWN = 800


@shared_cache(4)
def _forecaster(data: Snapshot, station: Place | None, issue: Hour) -> Forecaster:
    return Forecaster(data.holdings, station, issue)


def forecaster(data: Snapshot, place: Place | None, issue: Hour) -> Forecaster:
    """Return the forecaster of an issue. All places that are read off the maps share one."""
    return _forecaster(data, forecasting.station_behind(place), issue)


@shared_cache(32)
def tec_span(data: Snapshot, station: Place | None) -> tuple[Second, Second]:
    """Return the times of the first and the last TEC of a station, or (None) of the maps."""
    return data.holdings.tec_span(station)


@shared_cache(32)
def data_end(data: Snapshot, station: Place | None) -> Second:
    """Return the time at which the TEC of a station, or (None) of the maps, ends."""
    return forecasting.data_end(data.holdings, station)


@shared_cache(4)
def newest_tec(data: Snapshot) -> Second | None:
    """Return the time of the newest TEC of any source or station, or None if there is none."""
    holdings = data.holdings
    spans = [holdings.span(kind, source) for kind in (Kind.MAPS, Kind.STATION) for source in holdings.sources(kind)]
    return max((span[1] for span in spans if span), default=None)


def latest_issue(data: Snapshot, place: Place | None) -> Hour:
    """Return the issue that a link without one shows."""
    return forecasting.latest_issue(data.holdings, place, data_end(data, forecasting.station_behind(place)))


def freshness_of(
    data: Snapshot, place: Place | None, issue: Hour, following: bool, forecast: Forecast | None = None
) -> Freshness:
    """Return the freshness of a forecast, or else of the data at that place and issue."""
    subject = forecast or forecaster(data, place, issue).history
    return forecasting.freshness_of(data.holdings, subject, place, following)


@shared_cache(48)
def _forecast(data: Snapshot, station: Place | None, issue: Hour, model: str, recompute: bool) -> Forecast:
    return forecaster(data, station, issue).forecast(model, recompute)


def forecast(data: Snapshot, place: Place | None, issue: Hour, model: str, recompute: bool = False) -> Forecast:
    """Return the forecast of a model. With `recompute` it is never taken from the record."""
    return forecasting.forecast_at_place(
        _forecast(data, forecasting.station_behind(place), issue, model, recompute), place
    )


@shared_cache(16)
def scenario_forecast(
    data: Snapshot, place: Place | None, issue: Hour, model: str, assumed: scenario.Scenario
) -> Forecast:
    """Return the forecast that would follow if Kp went as `assumed`."""
    issue_forecaster = forecaster(data, place, issue)
    return scenario.run(issue_forecaster.history, assumed, model, issue_forecaster.station, data.holdings.simulated).at(
        place
    )


def series_panel(data: Snapshot, result: Forecast) -> Panel:
    """Return a forecast at a place with the TEC and Kp around it, ready to plot."""
    return Panel(result, surroundings(forecaster(data, result.place, result.issue), result))


@shared_cache(16)
def storm_evidence(data: Snapshot, place: Place | None, issue: Hour) -> evidence.Evidence:
    """Return what the storm alarm rests on. That is always the default model."""
    return evidence.compute_evidence(
        forecaster(data, place, issue).history, forecast(data, place, issue, DEFAULT_MODEL)
    )


def assessment(data: Snapshot, place: Place | None, issue: Hour, following: bool) -> Assessment:
    """Return the outlook with its forecast, freshness and headline."""
    default_forecast = forecast(data, place, issue, DEFAULT_MODEL)
    return Assessment.of(
        default_forecast,
        storm_evidence(data, place, issue),
        freshness_of(data, place, issue, following, default_forecast),
    )


def latest_assessment(data: Snapshot, place: Place | None) -> Assessment:
    """Return the assessment of the latest issue, judged by the clock."""
    return assessment(data, place, latest_issue(data, place), following=True)


@shared_cache(4)
def median_forecast(data: Snapshot, issue: Hour, place: Place | None) -> forecasting.MedianForecast:
    """Return the median of the next 15 days."""
    return forecasting.median_from_history(forecaster(data, place, issue).history, place, data.holdings.simulated)


@shared_cache(4)
def storm_course(data: Snapshot, place: Place | None, *, progress: Progress | None = None) -> storms.Course:
    """Return the storm level of every hour that has TEC, with hindsight."""
    first, last = data.holdings.hours_with_tec(place, None, None)
    return storms.whole_course(data.holdings, place, first, last, Coefficients(), progress)


@shared_cache(16)
def _briefing_data(data: Snapshot, issue: Hour, model: str) -> builder.BriefingData:
    day_before = forecaster(data, None, issue - story.HOURS_BACK)
    return builder.compute_briefing_data(
        forecaster(data, None, issue), model, day_before, storm_evidence(data, None, issue)
    )


def briefing(data: Snapshot, issue: Hour, model: str, following: bool) -> builder.Briefing:
    """Return the briefing. Its numbers are cached; its words depend on the age of the data, and are not."""
    return builder.briefing_as_read(_briefing_data(data, issue, model), data.holdings, following)


@shared_cache(8)
def briefing_series(data: Snapshot, issue: Hour, model: str) -> go.Figure:
    """Return the briefing's figure of TEC in the north, middle and south, and Kp."""
    return series.stacked(_briefing_data(data, issue, model).panels, back=24)


@shared_cache(16)
def median_diagnostics(data: Snapshot, place: Place, issue: Hour) -> diagnostics.Diagnostics:
    """Return each step of the paper's method at a place."""
    return diagnostics.diagnose(data.holdings, place, issue)


@shared_cache(2)
def source_inventory(data: Snapshot) -> list[inventory.Entry]:
    """Return an entry for each source in the holdings."""
    return inventory.inventory(data.holdings)


@shared_cache(2)
def station_findings(data: Snapshot) -> list[Fact]:
    """Return the faults that the checks found in the stations' series."""
    return archive_status.station_findings(data.holdings)


@dataclass(frozen=True)
class Unavailable:
    """Stands for scores that the data does not allow. Unlike an exception, it is cached."""

    reason: str


@dataclass(frozen=True)
class Validation:
    """A hindcast reduced to what is drawn, so that the cache stays small."""

    scores: pd.DataFrame
    nodes: pd.DataFrame | None
    reliability: pd.DataFrame
    sample: dict[str, Array]  # some pairs: each model's forecast, and "observed"
    notes: tuple[str, ...]
    provenance: Provenance

    @classmethod
    def of(cls, result: Hindcast) -> "Validation":
        """Score a hindcast, and draw a sample of its cases."""
        scores = tables.score_table(result)
        pairs = np.flatnonzero(result.pairs())
        picks = np.random.default_rng(0).choice(pairs, min(len(pairs), _POINTS_DRAWN), replace=False)
        sample = {model: fields["tec"].ravel()[picks] for model, fields in result.forecasts.items()}
        return cls(
            scores,
            None if result.place else tables.node_table(result),
            tables.reliability_table(result),
            sample | {"observed": result.observed.ravel()[picks]},
            result.notes,
            result.provenance,
        )


@shared_cache(12)
def validation(
    data: Snapshot,
    place: Place | None,
    issues: range,
    models: tuple[str, ...],
    conditions: Conditions,
    *,
    progress: Progress | None = None,
) -> Validation:
    """Make a hindcast with these models, and score it."""
    return Validation.of(hindcast.run_hindcast(data.holdings, place, issues, models, conditions, progress))


@shared_cache(6)
def record_validation(
    data: Snapshot, place: Place | None, issues: range, *, progress: Progress | None = None
) -> Validation:
    """Score the forecasts in the record."""
    return Validation.of(record_scores.recorded(data.holdings, place, issues, progress))


@shared_cache(6)
def prediction_scores(data: Snapshot, place: Place | None, issues: range) -> pd.DataFrame | Unavailable:
    """Score our forecasts beside CODE's predicted maps."""
    try:
        return record_scores.against_predictions(data.holdings, place, issues)
    except NotEnoughData as error:
        return Unavailable(str(error))


@shared_cache(12)
def median_scores(
    data: Snapshot, place: Place | None, issues: range, delay: int, *, progress: Progress | None = None
) -> pd.DataFrame | Unavailable:
    """Score the 15-day median, with the TEC arriving `delay` hours late."""
    try:
        return median_errors.median_table(data.holdings, place, issues, delay, progress)
    except NotEnoughData as error:
        return Unavailable(str(error))


def past_median_scores(data: Snapshot, issue: Hour, *, progress: Progress | None = None) -> pd.DataFrame | Unavailable:
    """Score the grid's median at a few issues in the last month that could be wholly verified by `issue`."""
    last = (issue - median_errors.HOURS_TO_VERIFY) // 24 * 24
    return median_scores(data, None, range(last - 30 * 24, last + 1, 5 * 24), 0, progress=progress)


@shared_cache(12)
def alarm_validation(
    data: Snapshot,
    place: Place | None,
    issues: range,
    conditions: Conditions | None,
    *,
    progress: Progress | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame] | Unavailable:
    """Return a table of each issue's alarm, and one of their scores. Without `conditions` they are the record's."""
    try:
        if conditions is None:
            past = alarms.recorded_alarms(data.holdings, place, issues, progress).table
        else:
            past = alarms.hindcast_alarms(data.holdings, place, issues, conditions, progress).table
        return past, alarm_scores.table(past)
    except NotEnoughData as error:
        return Unavailable(str(error))

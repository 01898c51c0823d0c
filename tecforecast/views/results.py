"""Everything that the screens compute, cached by the state of the holdings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast import forecasting, storms
from tecforecast.archive import inventory as stock
from tecforecast.briefings import builder, story
from tecforecast.briefings.assessment import Assessment
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.freshness import Fact, Freshness
from tecforecast.core.result import Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour, Second
from tecforecast.forecasting import Conditions, Forecaster, Progress
from tecforecast.models.alarm import evidence as weighing
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.interface import DEFAULT_MODEL
from tecforecast.monitoring import archive_report
from tecforecast.plots import series
from tecforecast.products import diagnostics as diagnosing
from tecforecast.products import scenario as scenarios
from tecforecast.products.surroundings import Panel, surroundings
from tecforecast.verification import alarm_scores, hindcast, median_errors, record_scores, reports, tables
from tecforecast.verification.hindcast import Hindcast
from tecforecast.views.cache import Snapshot, shared

_POINTS_DRAWN = 800


@shared(4)
def _forecaster(data: Snapshot, station: Place | None, issue: Hour) -> Forecaster:
    return Forecaster(data.holdings, station, issue)


def forecaster(data: Snapshot, place: Place | None, issue: Hour) -> Forecaster:
    return _forecaster(data, forecasting.computed_on(place), issue)


@shared(32)
def tec_span(data: Snapshot, station: Place | None) -> tuple[Second, Second]:
    return data.holdings.tec_span(station)


@shared(32)
def data_end(data: Snapshot, station: Place | None) -> Second:
    return forecasting.data_end(data.holdings, station)


def latest_issue(data: Snapshot, place: Place | None) -> Hour:
    return forecasting.latest_issue(data.holdings, place, data_end(data, forecasting.computed_on(place)))


def freshness_of(
    data: Snapshot, place: Place | None, issue: Hour, following: bool, of: Forecast | None = None
) -> Freshness:
    """`of` a forecast, or else of the data at that place and issue time."""
    return forecasting.freshness_of(data.holdings, of or forecaster(data, place, issue).history, place, following)


@shared(48)
def _forecast(data: Snapshot, station: Place | None, issue: Hour, model: str, recompute: bool) -> Forecast:
    return forecaster(data, station, issue).forecast(model, recompute)


def forecast(data: Snapshot, place: Place | None, issue: Hour, model: str, recompute: bool = False) -> Forecast:
    return forecasting.located(_forecast(data, forecasting.computed_on(place), issue, model, recompute), place)


@shared(16)
def scenario(data: Snapshot, place: Place | None, issue: Hour, model: str, assumed: scenarios.Scenario) -> Forecast:
    known = forecaster(data, place, issue)
    return scenarios.run(known.history, assumed, model, known.station, data.holdings.simulated).at(place)


def panel(data: Snapshot, result: Forecast) -> Panel:
    return Panel(result, surroundings(forecaster(data, result.place, result.issue), result))


@shared(16)
def evidence(data: Snapshot, place: Place | None, issue: Hour) -> weighing.Evidence:
    return weighing.compute_evidence(
        forecaster(data, place, issue).history, forecast(data, place, issue, DEFAULT_MODEL)
    )


def assessment(data: Snapshot, place: Place | None, issue: Hour, following: bool) -> Assessment:
    basis = forecast(data, place, issue, DEFAULT_MODEL)
    return Assessment.of(basis, evidence(data, place, issue), freshness_of(data, place, issue, following, basis))


def latest_assessment(data: Snapshot, place: Place | None) -> Assessment:
    return assessment(data, place, latest_issue(data, place), following=True)


@shared(4)
def median_outlook(data: Snapshot, issue: Hour, place: Place | None) -> forecasting.MedianForecast:
    return forecasting.median_from_history(forecaster(data, place, issue).history, place, data.holdings.simulated)


@shared(4)
def storm_course(data: Snapshot, place: Place | None, *, progress: Progress | None = None) -> storms.Course:
    first, last = data.holdings.hours_with_tec(place, None, None)
    return storms.whole_course(data.holdings, place, first, last, Coefficients(), progress)


@shared(16)
def _briefing_data(data: Snapshot, issue: Hour, model: str) -> builder.BriefingData:
    day_before = forecaster(data, None, issue - story.HOURS_BACK)
    return builder.compute_briefing_data(forecaster(data, None, issue), model, day_before, evidence(data, None, issue))


def briefing(data: Snapshot, issue: Hour, model: str, following: bool) -> builder.Briefing:
    return builder.briefing_as_read(_briefing_data(data, issue, model), data.holdings, following)


@shared(8)
def briefing_series(data: Snapshot, issue: Hour, model: str) -> go.Figure:
    return series.stacked(_briefing_data(data, issue, model).panels, back=24)


@shared(16)
def diagnostics(data: Snapshot, place: Place, issue: Hour) -> diagnosing.Diagnostics:
    return diagnosing.diagnose(data.holdings, place, issue)


@shared(2)
def inventory(data: Snapshot) -> list[stock.Entry]:
    return stock.inventory(data.holdings)


@shared(2)
def station_findings(data: Snapshot) -> list[Fact]:
    return archive_report.station_findings(data.holdings)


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
        scores, pairs = tables.score_table(result), np.flatnonzero(result.pairs())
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


@shared(12)
def validation(
    data: Snapshot,
    place: Place | None,
    issues: range,
    models: tuple[str, ...],
    conditions: Conditions,
    *,
    progress: Progress | None = None,
) -> Validation:
    return Validation.of(hindcast.hindcast(data.holdings, place, issues, models, conditions, progress))


@shared(6)
def record_validation(
    data: Snapshot, place: Place | None, issues: range, *, progress: Progress | None = None
) -> Validation:
    return Validation.of(record_scores.recorded(data.holdings, place, issues, progress))


@shared(6)
def prediction_scores(data: Snapshot, place: Place | None, issues: range) -> pd.DataFrame | str:
    """The table, or the reason why there is none."""
    try:
        return record_scores.against_predictions(data.holdings, place, issues)
    except NotEnoughData as error:
        return str(error)


@shared(12)
def median_scores(
    data: Snapshot, place: Place | None, issues: range, delay: int, *, progress: Progress | None = None
) -> pd.DataFrame | str:
    """The table, or the reason why there is none."""
    try:
        return median_errors.median_table(data.holdings, place, issues, delay, progress)
    except NotEnoughData as error:
        return str(error)


def past_median_scores(data: Snapshot, issue: Hour, *, progress: Progress | None = None) -> pd.DataFrame | str:
    """Of a few issues in the month whose last day ahead could be verified by `issue`."""
    last = (issue - median_errors.HOURS_TO_VERIFY) // 24 * 24
    return median_scores(data, None, range(last - 30 * 24, last + 1, 5 * 24), 0, progress=progress)


@shared(12)
def alarm_validation(
    data: Snapshot,
    place: Place | None,
    issues: range,
    conditions: Conditions | None,
    *,
    progress: Progress | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame] | str:
    """Each issue's alarm and their scores, or the reason why there are none."""
    try:
        past = reports.past_alarms(data.holdings, place, issues, conditions, progress).table
        return past, alarm_scores.table(past)
    except NotEnoughData as error:
        return str(error)

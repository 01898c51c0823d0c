"""Everything that the screens compute, cached by the state of the holdings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast import forecasting
from tecforecast.archive import inventory as stock
from tecforecast.archive.timeline import Timeline
from tecforecast.arrays import Array
from tecforecast.errors import NotEnoughData
from tecforecast.forecasting import Conditions
from tecforecast.history import LEADS, History
from tecforecast.plots import briefing_files, maps, series
from tecforecast.plots.layers import LAYERS, Shown
from tecforecast.products import briefing as briefings
from tecforecast.products import diagnostics as diagnosing
from tecforecast.products import scenario as scenarios
from tecforecast.products.surroundings import surroundings
from tecforecast.result import Forecast, Provenance
from tecforecast.sites import Place
from tecforecast.ui.cache import Snapshot, shared
from tecforecast.verification import hindcast, median_errors, record_scores, tables
from tecforecast.verification.hindcast import Hindcast, Progress
from tecforecast.verification.recent import recent_skill

_POINTS_DRAWN = 800


@shared(3)
def _known(data: Snapshot, station: Place | None, issue: int) -> tuple[Timeline, History]:
    timeline = data.holdings.timeline(station, issue, issue + LEADS)
    return timeline, timeline.known_at(issue)


def known(data: Snapshot, place: Place | None, issue: int) -> tuple[Timeline, History]:
    return _known(data, forecasting.computed_on(place), issue)


@shared(32)
def tec_span(data: Snapshot, station: Place | None) -> tuple[int, int]:
    return data.holdings.tec_span(station)


@shared(48)
def _recomputed(data: Snapshot, station: Place | None, issue: int, model: str) -> Forecast:
    return forecasting.from_timeline(known(data, station, issue)[0], issue, [model])[model]


def recomputed(data: Snapshot, place: Place | None, issue: int, model: str) -> Forecast:
    return _recomputed(data, forecasting.computed_on(place), issue, model).at(place)


@shared(48)
def forecast(data: Snapshot, place: Place | None, issue: int, model: str) -> Forecast:
    """As issued if the record has it."""
    issued = forecasting.as_issued(data.holdings, place, issue, model)
    result = issued.at(place) if issued else recomputed(data, place, issue, model)
    forecasting.require_cover(result.tec, place)
    return result


@shared(16)
def scenario(data: Snapshot, place: Place | None, issue: int, model: str, assumed: scenarios.Scenario) -> Forecast:
    history, station = known(data, place, issue)[1], forecasting.computed_on(place)
    return scenarios.run(history, assumed, model, station, data.holdings.simulated).at(place)


def panel(data: Snapshot, result: Forecast) -> series.Panel:
    return series.Panel(result, surroundings(*known(data, result.place, result.issue), result))


def observed_after(data: Snapshot, issue: int) -> Array:
    return known(data, None, issue)[0].observed(issue + 1, issue + LEADS)


def layer(data: Snapshot, issue: int, model: str, name: str) -> Shown:
    return LAYERS[name].show(forecast(data, None, issue, model), observed_after(data, issue))


@shared(16)
def map_loop(data: Snapshot, issue: int, model: str, name: str, lead: int) -> go.Figure:
    return maps.loop(layer(data, issue, model, name), issue, lead)


@shared(16)
def small_maps(data: Snapshot, issue: int, model: str, name: str) -> go.Figure:
    return maps.quartet(layer(data, issue, model, name), issue, briefings.ADVISORY_LEADS)


@shared(16)
def _skill_lamp(data: Snapshot, issue: int, model: str) -> briefings.Lamp:
    return briefings.skill_lamp(*recent_skill(data.holdings, issue, model))


@shared(16)
def briefing(data: Snapshot, issue: int, model: str, moment: int) -> briefings.Briefing:
    whole = forecast(data, None, issue, model)
    return briefings.brief(whole, known(data, None, issue)[1], moment, _skill_lamp(data, issue, model))


@shared(8)
def briefing_panels(data: Snapshot, issue: int, model: str) -> list[series.Panel]:
    return briefing_files.panels(*known(data, None, issue), forecast(data, None, issue, model))


@shared(8)
def briefing_series(data: Snapshot, issue: int, model: str) -> go.Figure:
    return series.stacked(briefing_panels(data, issue, model), back=24)


@shared(16)
def diagnostics(data: Snapshot, place: Place, issue: int) -> diagnosing.Diagnostics:
    return diagnosing.diagnose(data.holdings, place, issue)


@shared(2)
def inventory(data: Snapshot) -> list[stock.Entry]:
    return stock.inventory(data.holdings)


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
    data: Snapshot, place: Place | None, issues: range, *, progress: Progress | None = None
) -> pd.DataFrame | str:
    """The table, or the reason why there is none."""
    try:
        return median_errors.median_table(data.holdings, place, issues, progress)
    except NotEnoughData as error:
        return str(error)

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
from tecforecast.plots import maps, series
from tecforecast.plots.layers import LAYERS, Shown
from tecforecast.products import diagnostics as diagnosing
from tecforecast.products.surroundings import surroundings
from tecforecast.result import Forecast, Provenance
from tecforecast.sites import Place
from tecforecast.ui.cache import Snapshot, shared
from tecforecast.verification import hindcast, median_errors, tables
from tecforecast.verification.hindcast import Hindcast, Progress

_POINTS_DRAWN = 3000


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
def _forecast(data: Snapshot, station: Place | None, issue: int, model: str, conditions: Conditions) -> Forecast:
    return forecasting.from_timeline(known(data, station, issue)[0], issue, [model], conditions)[model]


def forecast(
    data: Snapshot, place: Place | None, issue: int, model: str, conditions: Conditions = forecasting.AS_ISSUED
) -> Forecast:
    result = _forecast(data, forecasting.computed_on(place), issue, model, conditions).at(place)
    forecasting.require_cover(result.tec, place)
    return result


def panel(data: Snapshot, result: Forecast, title: str = "") -> series.Panel:
    return series.Panel(result, surroundings(*known(data, result.place, result.issue), result), title)


def observed_after(data: Snapshot, issue: int) -> Array:
    return known(data, None, issue)[0].observed(issue + 1, issue + LEADS)


def layer(data: Snapshot, issue: int, model: str, name: str) -> Shown:
    return LAYERS[name].show(forecast(data, None, issue, model), observed_after(data, issue))


@shared(16)
def map_loop(data: Snapshot, issue: int, model: str, name: str, lead: int) -> go.Figure:
    return maps.loop(layer(data, issue, model, name), issue, lead)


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


@shared(12)
def median_scores(
    data: Snapshot, place: Place | None, issues: range, *, progress: Progress | None = None
) -> pd.DataFrame | str:
    """The table, or the reason why there is none."""
    try:
        return median_errors.median_table(data.holdings, place, issues, progress)
    except NotEnoughData as error:
        return str(error)

"""Scores of the forecasts as they were issued, and of CODE's predicted maps beside them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tecforecast import forecasting
from tecforecast.archive import hourly, record
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.archive.timeline import Timeline
from tecforecast.core import sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.history import LEADS
from tecforecast.core.readings import NO_ROWS, Kind, Rows
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Hour, Second
from tecforecast.forecasting import Progress
from tecforecast.io import ionex_product
from tecforecast.models.runner import DEFAULT_MODEL, REFERENCE
from tecforecast.verification.hindcast import Hindcast, Stretch, pair_with_observations

_OLDEST_MATCH = 6  # [h] by which our issue may precede CODE's
_LOCAL_TIME = 2 * HOUR  # by which the time in CODE's header may be ahead of UTC; ours must not gain from that
_LONGEST_PAUSE = 30  # [days] within one stretch of the record
_JOINING_DAYS = 30  # read before a day's truth, for the overlap between centres


def recorded_stretches(holdings: Holdings, hours: Sequence[Hour]) -> list[Stretch]:
    """The stretches of the record's issues among `hours`."""
    in_period = record.issues(holdings, hours[0], hours[-1]) if isinstance(holdings, Archive) else []
    issues = [issue for issue in in_period if issue in hours]
    days = np.unique(np.array(issues, dtype=int) // 24)
    return times.on_days(issues, days, _LONGEST_PAUSE)


def recorded(
    holdings: Holdings, place: Place | None, hours: Sequence[Hour], progress: Progress | None = None
) -> Hindcast:
    """The record's forecasts that were issued at any of `hours`, paired with what happened."""
    if forecasting.station_behind(place):
        raise NotEnoughData("The record holds the map's forecasts, not those of a station's own series.")
    result = None
    if isinstance(holdings, Archive):
        archive = holdings
        stretches = recorded_stretches(archive, hours)

        def read_record(_timeline: Timeline, stretch: Stretch) -> Iterator[dict[str, Forecast]]:
            for issue in stretch:
                yield {model: whole.at(place) for model, whole in record.read(archive, issue).items()}

        result = pair_with_observations(archive, place, stretches, read_record, progress)
    if result is None:
        reason = "No forecast was recorded in this period. The record is kept by live operation."
        raise NotEnoughData(" ".join([reason, *holdings.damage()]))
    return result


def against_predictions(holdings: Holdings, place: Place | None, hours: Sequence[Hour]) -> pd.DataFrame:
    """Score each predicted product beside our forecast from no later an issue, on the hours that both forecast.

    Returns the cases, RMSE, MAE and bias [TECU] of the product, of our default model and of persistence.
    """
    predictions = {} if forecasting.station_behind(place) else _predicted_maps(holdings, hours)
    errors: dict[tuple[str, str, str], list[Array]] = {}
    for (source, issued), maps in sorted(predictions.items()):
        try:
            forecasts, is_from_record = _our_last_forecasts(holdings, issued - _LOCAL_TIME)
        except NotEnoughData:
            continue
        product = sources.title(source)
        origin = "as issued" if is_from_record else "recomputed"
        for model, error in _errors_on_common_hours(holdings, place, forecasts, product, maps, issued).items():
            errors.setdefault((product, origin, model), []).append(error)

    rows = []
    for labels, parts in errors.items():
        error = np.concatenate(parts).astype(float)
        if len(error):
            rows.append((*labels, len(error), np.sqrt((error**2).mean()), np.abs(error).mean(), error.mean()))
    if not rows:
        raise NotEnoughData(f"No predicted maps issued from {times.spoken(hours[0])} on can be scored in this period.")
    return pd.DataFrame(rows, columns=["against", "ours", "model", "cases", "rmse", "mae", "bias"])


def _predicted_maps(holdings: Holdings, hours: Sequence[Hour]) -> dict[tuple[str, Second], Rows]:
    """The predicted maps issued in the period, by source and issue time.

    Earlier releases stored CODE's c1pg, c2pg and COD0OPSPRD files under other sources, so each file's source is
    worked out again. A file that is stored under both counts once.
    """
    predictions: dict[tuple[str, Second], Rows] = {}
    for stored_as in holdings.sources(Kind.MAP_FORECAST):
        if sources.tier(stored_as) == "model":
            continue
        rows = holdings.rows(Kind.MAP_FORECAST, stored_as, hours[0] * HOUR, (hours[-1] // 24 + 1) * DAY - 1)
        for issued, file_name in sorted(set(zip(rows.issued.tolist(), rows.origin, strict=True))):
            maps = rows[(rows.issued == issued) & (rows.origin == file_name)]
            source = ionex_product.prediction_source(stored_as, file_name, maps.time, issued)
            earlier = predictions.get((source, issued), NO_ROWS)
            predictions[source, issued] = Rows.joined([earlier, maps]).deduplicated()
    return predictions


def _our_last_forecasts(holdings: Holdings, latest: Second) -> tuple[dict[str, Forecast], bool]:
    """Our last forecasts issued by `latest`, by model, and whether they are from the record."""
    hour = latest // HOUR
    if isinstance(holdings, Archive):
        for issue in reversed(record.issues(holdings, hour - _OLDEST_MATCH, hour)):
            forecasts = record.read(holdings, issue)
            if not forecasts:
                continue
            recorded_at = next(iter(forecasts.values())).provenance.recorded
            if recorded_at is None or recorded_at <= latest:
                return forecasts, True
    timeline = holdings.timeline(None, hour, hour)
    return forecasting.from_timeline(timeline, hour, [DEFAULT_MODEL, REFERENCE]), False


def _errors_on_common_hours(
    holdings: Holdings, place: Place | None, forecasts: dict[str, Forecast], product: str, maps: Rows, issued: Second
) -> dict[str, Array]:
    """The errors [TECU] of a product, our model and persistence, where all three have one after `issued`."""
    ours = next(iter(forecasts.values()))
    timeline = holdings.timeline(None, ours.issue, ours.issue + 2 * LEADS, _JOINING_DAYS)
    observed = timeline.observed(ours.issue + 1, ours.issue + LEADS)
    tec_by_model = {
        product: hourly.hourly(maps.time, maps.value, ours.issue + 1, LEADS),
        ours.model: ours.tec,
        REFERENCE: forecasts[REFERENCE].tec,
    }
    errors = forecasting.at_place(np.stack(list(tec_by_model.values())) - observed, place)
    is_ahead = ours.hours * HOUR > issued
    common = ~np.isnan(errors).any(0) & is_ahead[:, None]
    return {model: error[common] for model, error in zip(tec_by_model, errors, strict=True)}

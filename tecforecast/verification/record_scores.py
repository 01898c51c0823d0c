"""Scores of the forecasts as they were issued, and of CODE's predicted maps beside them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tecforecast import forecasting, sources, times
from tecforecast.archive import hourly, record
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.arrays import Array
from tecforecast.errors import NotEnoughData
from tecforecast.history import LEADS
from tecforecast.models.interface import DEFAULT_MODEL
from tecforecast.readings import Kind
from tecforecast.result import Forecast
from tecforecast.sites import Place
from tecforecast.times import DAY, HOUR
from tecforecast.verification.hindcast import Hindcast, Progress, paired

_OLDEST_MATCH = 6  # [h] by which our issue may precede CODE's


def recorded(
    holdings: Holdings, place: Place | None, hours: Sequence[int], progress: Progress | None = None
) -> Hindcast:
    """The record's issues among `hours`, paired with what happened."""
    if forecasting.computed_on(place):
        raise NotEnoughData("The record holds the map's forecasts, not those of a station's own series.")
    archive = holdings if isinstance(holdings, Archive) else None
    issues = [issue for issue in record.issues(archive, hours[0], hours[-1]) if issue in hours] if archive else []
    if not archive or not issues:
        raise NotEnoughData("No forecast was recorded in this period. The record is kept by live operation.")

    def issued() -> Iterator[dict[str, Forecast]]:
        for done, issue in enumerate(issues, 1):
            yield record.read(archive, issue)
            if progress:
                progress(done, len(issues))

    return paired(issued(), len(issues), holdings.timeline(None, issues[0], issues[-1] + LEADS, days_before=30), place)


def _ours(holdings: Holdings, latest: int) -> tuple[dict[str, Forecast], bool]:
    """Our last forecast issued by `latest` [s], and whether it is from the record."""
    if isinstance(holdings, Archive):
        for issue in reversed(record.issues(holdings, latest // HOUR - _OLDEST_MATCH, latest // HOUR)):
            forecasts = record.read(holdings, issue)
            if (next(iter(forecasts.values())).provenance.recorded or 0) <= latest:
                return forecasts, True
    timeline = holdings.timeline(None, latest // HOUR, latest // HOUR)
    return forecasting.from_timeline(timeline, latest // HOUR, [DEFAULT_MODEL, "persistence"]), False


def against_predictions(holdings: Holdings, place: Place | None, hours: Sequence[int]) -> pd.DataFrame:
    """Each predicted product beside our forecast from no later an issue, on the hours that both forecast."""
    errors: dict[tuple[str, str, str], list[Array]] = {}
    names = [] if forecasting.computed_on(place) else holdings.sources(Kind.MAP_FORECAST)
    truth = holdings.timeline(None, hours[0], hours[-1] + 2 * LEADS, days_before=30) if names else None
    for source in names:
        rows = holdings.rows(Kind.MAP_FORECAST, source, hours[0] * HOUR, (hours[-1] // 24 + 1) * DAY - 1)
        for issued in np.unique(rows.issued).tolist():
            try:
                forecasts, from_record = _ours(holdings, issued)
            except NotEnoughData:
                continue
            maps, ours = rows[rows.issued == issued], next(iter(forecasts.values()))
            assert truth is not None
            values = {
                sources.title(source): hourly.hourly(maps.time, maps.value, ours.issue + 1, LEADS),
                ours.model: ours.tec,
                "persistence": forecasts["persistence"].tec,
            }
            error = forecasting.at_place(
                np.stack(list(values.values())) - truth.observed(ours.issue + 1, ours.issue + LEADS), place
            )
            common = ~np.isnan(error).any(0) & (ours.hours * HOUR > issued)[:, None]
            for model, own in zip(values, error, strict=True):
                key = sources.title(source), "as issued" if from_record else "recomputed", model
                errors.setdefault(key, []).append(own[common])
    pooled = {key: error for key, parts in errors.items() if len(error := np.concatenate(parts).astype(float))}
    if not pooled:
        raise NotEnoughData(f"No predicted maps issued from {times.spoken(hours[0])} on can be scored in this period.")
    table = [(*key, len(e), np.sqrt((e**2).mean()), np.abs(e).mean(), e.mean()) for key, e in pooled.items()]
    return pd.DataFrame(table, columns=["against", "ours", "model", "cases", "rmse", "mae", "bias"])

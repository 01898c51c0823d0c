"""Scores of the forecasts as they were issued, and of CODE's predicted maps beside them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tecforecast import forecasting
from tecforecast.archive import hourly, record
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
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
from tecforecast.models.interface import DEFAULT_MODEL, REFERENCE
from tecforecast.verification.hindcast import Hindcast, paired

_OLDEST_MATCH = 6  # [h] by which our issue may precede CODE's
_LOCAL_TIME = 2 * HOUR  # by which the time in CODE's header may be ahead of UTC; ours must not gain from that
_LONGEST_PAUSE = 30  # [days] within one stretch of the record
_JOINING_DAYS = 30  # read before a day's truth, for the overlap between centres


def parts(holdings: Holdings, hours: Sequence[Hour]) -> list[Sequence[Hour]]:
    """The stretches of the record's issues among `hours`."""
    held = record.issues(holdings, hours[0], hours[-1]) if isinstance(holdings, Archive) else []
    issues = [issue for issue in held if issue in hours]
    return times.on_days(issues, np.unique(np.array(issues, dtype=int) // 24), _LONGEST_PAUSE)


def recorded(
    holdings: Holdings, place: Place | None, hours: Sequence[Hour], progress: Progress | None = None
) -> Hindcast:
    """The record's issues among `hours`, paired with what happened."""
    if forecasting.computed_on(place):
        raise NotEnoughData("The record holds the map's forecasts, not those of a station's own series.")
    result = None
    if isinstance(holdings, Archive):
        archive = holdings
        result = paired(archive, place, parts(archive, hours), lambda _, issue: record.read(archive, issue), progress)
    if not result:
        reason = "No forecast was recorded in this period. The record is kept by live operation."
        raise NotEnoughData(" ".join([reason, *holdings.damage()]))
    return result


def _ours(holdings: Holdings, latest: Second) -> tuple[dict[str, Forecast], bool]:
    """Our last forecast issued by `latest`, and whether it is from the record."""
    if isinstance(holdings, Archive):
        for issue in reversed(record.issues(holdings, latest // HOUR - _OLDEST_MATCH, latest // HOUR)):
            forecasts = record.read(holdings, issue)
            if forecasts and (next(iter(forecasts.values())).provenance.recorded or 0) <= latest:
                return forecasts, True
    timeline = holdings.timeline(None, latest // HOUR, latest // HOUR)
    return forecasting.from_timeline(timeline, latest // HOUR, [DEFAULT_MODEL, REFERENCE]), False


def _predictions(holdings: Holdings, hours: Sequence[Hour]) -> dict[tuple[str, Second], Rows]:
    """The predicted maps issued in the period, by source and issue time.

    Earlier releases stored CODE's c1pg, c2pg and COD0OPSPRD files under other sources, so each file's source is
    worked out again. A file that is stored under both counts once.
    """
    found: dict[tuple[str, Second], Rows] = {}
    for stored_as in holdings.sources(Kind.MAP_FORECAST):
        if sources.tier(stored_as) == "model":
            continue
        rows = holdings.rows(Kind.MAP_FORECAST, stored_as, hours[0] * HOUR, (hours[-1] // 24 + 1) * DAY - 1)
        for issued, name in sorted(set(zip(rows.issued.tolist(), rows.origin, strict=True))):
            maps = rows[(rows.issued == issued) & (rows.origin == name)]
            key = (ionex_product.prediction_source(stored_as, name, maps.time, issued), issued)
            found[key] = Rows.joined([found.get(key, NO_ROWS), maps]).settled()
    return found


def against_predictions(holdings: Holdings, place: Place | None, hours: Sequence[Hour]) -> pd.DataFrame:
    """Each predicted product beside our forecast from no later an issue, on the hours that both forecast."""
    errors: dict[tuple[str, str, str], list[Array]] = {}
    predictions = {} if forecasting.computed_on(place) else _predictions(holdings, hours)
    for (source, issued), maps in sorted(predictions.items()):
        try:
            forecasts, from_record = _ours(holdings, issued - _LOCAL_TIME)
        except NotEnoughData:
            continue
        ours = next(iter(forecasts.values()))
        truth = holdings.timeline(None, ours.issue, ours.issue + 2 * LEADS, _JOINING_DAYS)
        values = {
            sources.title(source): hourly.hourly(maps.time, maps.value, ours.issue + 1, LEADS),
            ours.model: ours.tec,
            REFERENCE: forecasts[REFERENCE].tec,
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

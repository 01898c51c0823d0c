"""The Python interface. The command line is a thin layer over it."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from tecforecast import demo, forecasting, sites, times
from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.archive.store import Archive
from tecforecast.errors import TecForecastError
from tecforecast.forecasting import Conditions
from tecforecast.history import KpUse
from tecforecast.io.indices import index_batch
from tecforecast.models.interface import BASELINES, DEFAULT_MODEL, MODELS, checked
from tecforecast.products import datasets, freshness
from tecforecast.readings import Batch, Kind, Rows, measured_tec
from tecforecast.sites import Place
from tecforecast.verification import hindcast as hindcasting
from tecforecast.verification import reports

Data: TypeAlias = Holdings | pd.Series
Time = str | datetime | date


def open_archive(path: str | os.PathLike[str] | None = None) -> Holdings:
    """The archive at `path`, else at TECFORECAST_ARCHIVE, else in the user's data folder.

    The result is a handle for the other functions. If the archive holds no TEC it stands for the
    simulation, and every result has the label ``data == "SIMULATED"``.
    """
    return demo.or_simulation(Archive(path))


def forecast(
    data: Data,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    issue: Time | None = None,
    model: str = DEFAULT_MODEL,
    recompute: bool = False,
    observed_kp: pd.Series | None = None,
) -> xr.Dataset:
    """TEC [TECU] for the 24 hours after `issue`, or after the latest issue time.

    `data` is an archive, or a Series of vertical TEC [TECU] indexed by time (UTC unless it has a zone).
    The place is `site`, or `lat` and `lon` [deg], or neither for the whole grid; for a Series they say
    where it was measured. `observed_kp` goes with a Series, indexed by the start of each three-hour slot.
    An issue that live operation recorded is returned as it was issued, unless `recompute` is set.
    """
    holdings, place = _located(data, site, lat, lon, observed_kp)
    result = forecasting.forecast(holdings, place, _issue(holdings, place, issue), checked(model), recompute)
    moment = freshness.judged_at(holdings, result.issue, following=issue is None and isinstance(data, Holdings))
    warnings = freshness.warnings(result.newest_tec, result.newest_kp, moment, result.issue)
    return datasets.of_forecast(replace(result, notes=(*warnings, *result.notes)))


def median(
    data: Data,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    issue: Time | None = None,
) -> xr.Dataset:
    """The monthly median [TECU] for the next 15 days, with its annual and diurnal parts."""
    holdings, place = _located(data, site, lat, lon)
    return datasets.of_median(forecasting.median_forecast(holdings, place, _issue(holdings, place, issue)))


def observations(
    data: Data,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> xr.Dataset:
    """Hourly TEC [TECU] as the models see it. A bare date as `end` includes that day."""
    first = None if start is None else times.parse_hour(start)
    last = None if end is None else times.parse_hour(end, end=True)
    return datasets.of_observations(*_located(data, site, lat, lon), first, last)


def hindcast(
    data: Data,
    start: Time,
    end: Time,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    every: int = 6,
    model: str = DEFAULT_MODEL,
    kp: str = "issued",
    delay: int = 0,
    observed_kp: pd.Series | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """A forecast `every` so many hours from 00 UT of `start`, each beside what was then observed.

    `kp` is what stands for Kp after each issue: "issued" forecasts, "observed" (hindsight) or "none".
    TEC arrives `delay` hours late. `progress` is called with the issues done and the issues in all.
    """
    holdings, place = _located(data, site, lat, lon, observed_kp)
    issues = hindcasting.issue_hours(holdings, place, times.parse_hour(start), times.parse_hour(end, end=True), every)
    result = hindcasting.hindcast(holdings, place, issues, [checked(model)], _conditions(kp, delay), progress)
    return datasets.of_hindcast(result, model)


def verify(
    data: Data,
    start: Time,
    end: Time,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    every: int = 6,
    model: str | None = None,
    kp: str = "issued",
    delay: int = 0,
    table: str = "scores",
    record: bool = False,
    observed_kp: pd.Series | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Scores of a hindcast, for all models or for `model` and the baselines, on the same pairs.

    `table` is "scores", "nodes", "reliability", "median" or "predictions". With `record`, the forecasts are
    those that were issued in live operation. The verdict is in ``attrs["notes"]``.
    """
    holdings, place = _located(data, site, lat, lon, observed_kp)
    issues = hindcasting.issue_hours(holdings, place, times.parse_hour(start), times.parse_hour(end, end=True), every)
    models = list(dict.fromkeys((checked(model), *BASELINES))) if model else list(MODELS)
    return reports.report(table, holdings, place, issues, models, None if record else _conditions(kp, delay), progress)


def _conditions(kp: str, delay: int) -> Conditions:
    if kp not in list(KpUse):
        raise TecForecastError(f"kp must be one of {', '.join(KpUse)}, not {kp!r}")
    return Conditions(KpUse(kp), delay)


def _issue(holdings: Holdings, place: Place | None, issue: Time | None) -> int:
    return forecasting.latest_issue(holdings, place) if issue is None else times.parse_hour(issue)


def _located(
    data: Data, site: str | None, lat: float | None, lon: float | None, kp: pd.Series | None = None
) -> tuple[Holdings, Place | None]:
    if isinstance(data, Holdings):
        if kp is not None:
            raise TecForecastError("observed_kp goes with a Series; an archive has its own Kp")
        return data, data.place(site, lat, lon)
    place = Place(site or str(getattr(data, "name", None) or "series"), *sites.checked_position(lat, lon), station=True)
    seconds, values = _unpacked(data, "TEC")
    rows = Rows.of(seconds, measured_tec(values)).present()
    if not len(rows):
        raise TecForecastError("the Series holds no TEC between 0 and 500 TECU")
    batches = [Batch(Kind.STATION, place.name, rows, place)]
    if kp is not None:
        if (kp > 9.01).any():
            raise TecForecastError("observed_kp must run from 0 to 9; divide it by 10 if it is in tenths")
        batches.append(index_batch(Kind.KP, "table", "", *_unpacked(kp, "Kp")))
    return Memory(batches), place


def _unpacked(series: pd.Series, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise TecForecastError(f"{quantity} must be a pandas Series with a DatetimeIndex, or come from open_archive()")
    timed = series[series.index.notna()]
    values = pd.to_numeric(timed, errors="coerce").to_numpy(float, na_value=np.nan)
    utc = pd.to_datetime(timed.index, utc=True).tz_localize(None)
    return utc.to_numpy().astype("datetime64[s]").astype(np.int64), values

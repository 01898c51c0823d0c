"""Turns what a Python caller passes into holdings, places and conditions, or into an error that says what is wrong."""

import os
from datetime import date, datetime
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.core import sites, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import TecForecastError
from tecforecast.core.history import KpUse
from tecforecast.core.readings import KP_SLOT, MAX_TEC, Batch, Kind, Rows, measured_tec, merge_repeated_times
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.forecasting import Conditions, latest_issue
from tecforecast.io.indices import in_range, index_batch
from tecforecast.io.options import ReadOptions
from tecforecast.verification.hindcast import issue_hours

FilePath: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = Holdings | pd.Series
Time: TypeAlias = str | datetime | date | np.datetime64 | xr.DataArray


def whole_hours(value: Any, name: str) -> int:
    """A number of hours as an int. `name` is the argument's, for the error message."""
    if not isinstance(value, Real) or not float(value).is_integer():
        raise TecForecastError(f"{name} must be a whole number of hours, not {value!r}")
    return int(float(value))


def parse_conditions(kp: str, delay: int) -> Conditions:
    """The conditions of a hindcast, from the arguments `kp` and `delay`."""
    choices = ", ".join(KpUse)
    if not isinstance(kp, str):
        raise TecForecastError(f"kp must be one of {choices}; a Series of Kp goes in observed_kp")
    if kp not in list(KpUse):
        raise TecForecastError(f"kp must be one of {choices}, not {kp!r}")
    return Conditions(KpUse(kp), whole_hours(delay, "delay"))


def parse_period(start: Time | None, end: Time | None) -> tuple[Hour | None, Hour | None]:
    """The first and last hour of a period; None for an open end."""
    first = None if start is None else times.parse_hour(start)
    last = None if end is None else times.parse_hour(end, end=True)
    return first, last


def parse_issue(holdings: Holdings, place: Place | None, issue: Time | None) -> Hour:
    """The hour of an issue time, or the latest issue for None."""
    if issue is None:
        return latest_issue(holdings, place)
    return times.parse_hour(issue)


def parse_issues(holdings: Holdings, place: Place | None, start: Time, end: Time, every: int) -> range:
    """The issue hours of a past period."""
    first = times.parse_hour(start)
    last = times.parse_hour(end, end=True)
    return issue_hours(holdings, place, first, last, whole_hours(every, "every"))


def _degrees(value: Any, name: str) -> float | None:
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError):
        raise TecForecastError(f"{name} must be one number of degrees") from None


def parse_paths(paths: Any) -> list[Path]:
    """One path or several, as a list."""
    try:
        return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    except TypeError:
        raise TecForecastError("paths must be the path of a file or folder, or several of them") from None


def read_options(site: Any, lat: Any, lon: Any) -> ReadOptions:
    """A caller's name and position for a station."""
    if not isinstance(site, str | None):
        raise TecForecastError(f"site must be a name, not {type(site).__name__}")
    return ReadOptions(site, *sites.checked_position(_degrees(lat, "lat"), _degrees(lon, "lon")))


def holdings_and_place(
    data: Any, site: str | None, lat: Any, lon: Any, observed_kp: Any = None
) -> tuple[Holdings, Place | None]:
    """The holdings and the place that a caller means. A Series becomes holdings in memory, with one station."""
    lat = _degrees(lat, "lat")
    lon = _degrees(lon, "lon")
    if not isinstance(site, str | None):
        raise TecForecastError(f"site must be a name, not {type(site).__name__}")
    if isinstance(data, Holdings):
        if observed_kp is not None:
            raise TecForecastError("observed_kp goes with a Series; an archive has its own Kp")
        return data, data.place(site, lat, lon)
    seconds, values = _times_and_values(data, "TEC", ", or come from open_archive()")
    name = site or str(data.name or "series")
    place = Place(name, *sites.checked_position(lat, lon), station=True)
    measured = ~np.isnan(measured_tec(values))
    if not measured.any():
        raise TecForecastError(f"the Series holds no TEC between 0 and {MAX_TEC:g} TECU")
    rows = Rows.of(*merge_repeated_times(seconds[measured], values[measured]))
    batches = [Batch(Kind.STATION, place.name, rows, place)]
    if observed_kp is not None:
        batches.append(_kp_batch(observed_kp))
    return Memory(batches), place


def _kp_batch(series: Any) -> Batch:
    seconds, values = _times_and_values(series, "observed_kp")
    valid = in_range(Kind.KP, values)
    if (~valid & (values > 0)).any():
        raise TecForecastError("observed_kp must run from 0 to 9; divide it by 10 if it is in tenths")
    slot_starts = seconds[valid] // KP_SLOT * KP_SLOT
    return index_batch(Kind.KP, "table", "", *merge_repeated_times(slot_starts, values[valid]))


def _times_and_values(series: Any, name: str, alternative: str = "") -> tuple[Array, Array]:
    """The times [s] and the values of a Series. `alternative` ends the error message if it is none."""
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        advice = "; pass one column of the DataFrame" if isinstance(series, pd.DataFrame) else alternative
        raise TecForecastError(f"{name} must be a pandas Series with a DatetimeIndex{advice}")
    timed = series[series.index.notna()]
    utc_index = pd.to_datetime(timed.index, utc=True).tz_localize(None)
    seconds = utc_index.to_numpy().astype("datetime64[s]").astype(np.int64)
    if not times.is_plausible(seconds).all():
        raise TecForecastError(f"{name} has a time outside the years {times.FIRST_YEAR} to {times.LAST_YEAR}")
    return seconds, pd.to_numeric(timed, errors="coerce").to_numpy(float, na_value=np.nan)

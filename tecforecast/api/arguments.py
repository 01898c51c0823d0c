"""Turns what a Python caller passes into holdings, places and conditions, or into an error that says what is wrong."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.core import sites, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import TecForecastError
from tecforecast.core.history import KpUse
from tecforecast.core.readings import KP_SLOT, MAX_TEC, Batch, Kind, Rows, measured_tec, one_a_time
from tecforecast.core.sites import Place
from tecforecast.forecasting import Conditions
from tecforecast.io.indices import in_range, index_batch


def whole_hours(value: Any, name: str) -> int:
    if not isinstance(value, Real) or not float(value).is_integer():
        raise TecForecastError(f"{name} must be a whole number of hours, not {value!r}")
    return int(float(value))


def conditions(kp: str, delay: int) -> Conditions:
    if not isinstance(kp, str) or kp not in list(KpUse):
        advice = "" if isinstance(kp, str) else "; a Series of Kp goes in observed_kp"
        raise TecForecastError(f"kp must be one of {', '.join(KpUse)}{advice or f', not {kp!r}'}")
    return Conditions(KpUse(kp), whole_hours(delay, "delay"))


def _degrees(value: Any, name: str) -> float | None:
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError):
        raise TecForecastError(f"{name} must be one number of degrees") from None


def located(data: Any, site: str | None, lat: Any, lon: Any, kp: Any = None) -> tuple[Holdings, Place | None]:
    lat, lon = _degrees(lat, "lat"), _degrees(lon, "lon")
    if not isinstance(site, str | None):
        raise TecForecastError(f"site must be a name, not {type(site).__name__}")
    if isinstance(data, Holdings):
        if kp is not None:
            raise TecForecastError("observed_kp goes with a Series; an archive has its own Kp")
        return data, data.place(site, lat, lon)
    seconds, values = _unpacked(data, "TEC", ", or come from open_archive()")
    place = Place(site or str(data.name or "series"), *sites.checked_position(lat, lon), station=True)
    measured = ~np.isnan(measured_tec(values))
    if not measured.any():
        raise TecForecastError(f"the Series holds no TEC between 0 and {MAX_TEC:g} TECU")
    station = Batch(Kind.STATION, place.name, Rows.of(*one_a_time(seconds[measured], values[measured])), place)
    return Memory([station, *([] if kp is None else [_kp(kp)])]), place


def _kp(series: Any) -> Batch:
    seconds, values = _unpacked(series, "observed_kp")
    valid = in_range(Kind.KP, values)
    if (~valid & (values > 0)).any():
        raise TecForecastError("observed_kp must run from 0 to 9; divide it by 10 if it is in tenths")
    return index_batch(Kind.KP, "table", "", *one_a_time(seconds[valid] // KP_SLOT * KP_SLOT, values[valid]))


def _unpacked(series: Any, name: str, alternative: str = "") -> tuple[Array, Array]:
    """Times [s] and values."""
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        advice = "; pass one column of the DataFrame" if isinstance(series, pd.DataFrame) else alternative
        raise TecForecastError(f"{name} must be a pandas Series with a DatetimeIndex{advice}")
    timed = series[series.index.notna()]
    seconds = (
        pd.to_datetime(timed.index, utc=True).tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64)
    )
    if not times.is_plausible(seconds).all():
        raise TecForecastError(f"{name} has a time outside the years {times.FIRST_YEAR} to {times.LAST_YEAR}")
    return seconds, pd.to_numeric(timed, errors="coerce").to_numpy(float, na_value=np.nan)

"""Names for the files that are handed to users."""

import re

from tecforecast.core import times
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour


def file_stem(what: str, place: Place | None, issue: Hour, simulated: bool, model: str = "") -> str:
    """Name a file without its ending, as in "tec_forecast_Rome_adaptive_20230424T00Z".

    Of a place's name, only ASCII letters, digits and dots are kept.
    """
    parts = ["tec", what]
    if simulated:
        parts.insert(0, "SIMULATED")
    if place:
        parts.append(re.sub(r"[^A-Za-z0-9.]+", "_", place.code or place.name).strip("._"))
    parts.append(model)
    parts.append(f"{times.to_datetime(issue * times.HOUR):%Y%m%dT%H}Z")
    return "_".join(part for part in parts if part)


def forecast_stem(forecast: Forecast, what: str = "forecast") -> str:
    """Name a file, without its ending, after a forecast's place, model and issue."""
    return file_stem(what, forecast.place, forecast.issue, forecast.provenance.simulated, forecast.model)

"""Names for the files that are handed to users."""

import re

from tecforecast.core import times
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour


def file_stem(what: str, place: Place | None, issue: Hour, simulated: bool, model: str = "") -> str:
    """Only the tame letters of a station's name are kept."""
    where = re.sub(r"[^A-Za-z0-9.]+", "_", place.code or place.name).strip("._") if place else ""
    when = f"{times.to_datetime(issue * times.HOUR):%Y%m%dT%H}Z"
    return "_".join(filter(None, ("SIMULATED" * simulated, "tec", what, where, model, when)))


def forecast_stem(forecast: Forecast, what: str = "forecast") -> str:
    return file_stem(what, forecast.place, forecast.issue, forecast.provenance.simulated, forecast.model)

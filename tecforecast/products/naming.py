"""Names for the files that are handed to users."""

import re

from tecforecast import times
from tecforecast.result import Forecast


def file_stem(forecast: Forecast, what: str = "forecast") -> str:
    """Only the tame letters of a station's name are kept."""
    name = forecast.place.code or forecast.place.name if forecast.place else ""
    place = re.sub(r"[^A-Za-z0-9.]+", "_", name).strip("._")
    issue = f"{times.to_datetime(forecast.issue * times.HOUR):%Y%m%dT%H}Z"
    return "_".join(
        filter(None, ("SIMULATED" * forecast.provenance.simulated, "tec", what, place, forecast.model, issue))
    )

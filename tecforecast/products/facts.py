"""The short facts that stand above every forecast: when, from what, and how old."""

from tecforecast import sources, times
from tecforecast.freshness import Fact, Freshness
from tecforecast.history import LEADS
from tecforecast.result import Forecast


def facts(forecast: Forecast, account: Freshness) -> list[Fact]:
    own_series = forecast.place is not None and forecast.place.station
    origin = "Recomputed from the archive" if forecast.provenance.recorded is None else "As issued, from the record"
    return [
        (f"Issued {times.spoken(forecast.issue)}", False),
        (f"Valid to {times.spoken(forecast.issue + LEADS)}", account.expired),
        *account.facts(),
        *([] if own_series else [(" + ".join(map(sources.title, forecast.provenance.sources)) + " maps", False)]),
        ("Updated with data that came after it was issued" if forecast.provenance.supersedes else origin, False),
    ]

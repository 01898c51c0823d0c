"""The short facts that stand above every forecast: when, from what, and how old."""

from tecforecast import sources, times
from tecforecast.freshness import Fact, Freshness
from tecforecast.history import LEADS
from tecforecast.result import Forecast


def facts(forecast: Forecast, account: Freshness) -> list[Fact]:
    own_series = forecast.place is not None and forecast.place.station
    recorded = forecast.provenance.recorded is not None
    return [
        (f"Issued {times.spoken(forecast.issue)}", False),
        (f"Valid to {times.spoken(forecast.issue + LEADS)}", account.expired),
        *account.facts(),
        *([] if own_series else [(" + ".join(map(sources.title, forecast.provenance.sources)) + " maps", False)]),
        ("As issued, from the record" if recorded else "Recomputed from the archive", False),
    ]

"""The short facts that stand above every forecast: when, from what, and how old."""

from tecforecast import regions, sources, times
from tecforecast.freshness import Fact, Freshness
from tecforecast.history import LEADS
from tecforecast.result import Forecast
from tecforecast.sites import Place


def of_maps(used: tuple[str, ...], place: Place | None, account: Freshness) -> list[Fact]:
    """Whose maps they are, and what they cover if that is not the whole grid. Nothing for a station's own series."""
    if not used or (place and place.station):
        return []
    found = [(" + ".join(map(sources.title, used)) + " maps", False)]
    return found if account.region is None else [*found, (f"Region: {regions.bounds(account.region)}", False)]


def facts(forecast: Forecast, account: Freshness) -> list[Fact]:
    origin = "Recomputed from the archive" if forecast.provenance.recorded is None else "As issued, from the record"
    return [
        (f"Issued {times.spoken(forecast.issue)}", False),
        (f"Valid to {times.spoken(forecast.issue + LEADS)}", account.expired),
        *account.facts(),
        *of_maps(forecast.provenance.sources, forecast.place, account),
        ("Updated with data that came after it was issued" if forecast.provenance.supersedes else origin, False),
    ]

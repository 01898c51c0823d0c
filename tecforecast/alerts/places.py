"""The places that the alerts watch, and how the latest forecast reads at each."""

from dataclasses import dataclass

from tecforecast import sites
from tecforecast.alerts.settings import FILE, REGION, Settings
from tecforecast.archive.store import Archive
from tecforecast.errors import NotEnoughData, TecForecastError, sentence
from tecforecast.products.health import VerdictAt
from tecforecast.products.verdict import Verdict
from tecforecast.sites import Place


@dataclass(frozen=True)
class Watched:
    """The region or one place."""

    name: str
    place: Place | None  # None for the region
    verdict: Verdict | None
    no_forecast: str = ""  # why there is no verdict

    @property
    def title(self) -> str:
        """A network's region does not speak for Europe."""
        if self.place is None and self.verdict:
            return self.verdict.where.capitalize()
        return self.name

    @property
    def headline(self) -> str:
        return self.verdict.headline if self.verdict else f"No forecast. {sentence(self.no_forecast)}"

    @property
    def is_blind(self) -> bool:
        return self.verdict is None or not self.verdict.outlook.ahead.is_known


def watch_one(place: Place | None, verdict_at: VerdictAt) -> Watched:
    name = place.name if place else REGION
    try:
        return Watched(name, place, verdict_at(place))
    except NotEnoughData as error:
        return Watched(name, place, None, str(error))


def watch_all(archive: Archive, chosen: Settings, verdict_at: VerdictAt) -> tuple[list[Watched], list[str]]:
    """The operator's places, and a sentence for each name that is wrong. One wrong name silences no other."""
    watched = {}
    faults = []
    for name in chosen.places:
        try:
            found = _by_name(archive, name, verdict_at)
        except TecForecastError as error:
            faults.append(f"{FILE}: {error}.")
        else:
            watched[found.name] = found
            if archive.has_tec and not archive.has_maps and not (found.place and found.place.station):
                faults.append(f"{FILE}: alerts for {name} need maps, and the archive has none.")
    return list(watched.values()), faults


def _by_name(archive: Archive, name: str, verdict_at: VerdictAt) -> Watched:
    """A station goes before the named site of the same name only while it has a current outlook."""
    if name.casefold() == REGION.casefold():
        return watch_one(None, verdict_at)
    first_choice = watch_one(archive.place(name), verdict_at)
    site = sites.named_site(name, archive.added_sites())
    if site is None or site == first_choice.place or not archive.has_maps or not first_choice.is_blind:
        return first_choice
    return watch_one(site, verdict_at)

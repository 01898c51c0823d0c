"""The places that the alerts watch, and how the latest forecast reads at each."""

from dataclasses import dataclass

from tecforecast.alerts.settings import FILE, REGION, Settings
from tecforecast.archive.store import Archive
from tecforecast.briefings.assessment import Assessment
from tecforecast.core import sites
from tecforecast.core.errors import NotEnoughData, TecForecastError, sentence
from tecforecast.core.sites import Place
from tecforecast.monitoring.health import AssessmentAt


@dataclass(frozen=True)
class Watched:
    """The region or one watched place, with the assessment of its latest forecast."""

    name: str
    place: Place | None  # None for the region
    assessment: Assessment | None
    why_no_forecast: str = ""

    @property
    def title(self) -> str:
        """The name in messages. A network's region is not called Europe."""
        if self.place is None and self.assessment:
            return self.assessment.where.capitalize()
        return self.name

    @property
    def headline(self) -> str:
        """The assessment's headline, or the reason why there is no forecast."""
        return self.assessment.headline if self.assessment else f"No forecast. {sentence(self.why_no_forecast)}"

    @property
    def is_blind(self) -> bool:
        """Whether the level ahead is unknown, so that a storm could be missed."""
        return self.assessment is None or not self.assessment.outlook.ahead.is_known


def watch_one(place: Place | None, assessment_at: AssessmentAt) -> Watched:
    """Assess one place, or the region for None. Too little data gives a `Watched` without an assessment."""
    name = place.name if place else REGION
    try:
        return Watched(name, place, assessment_at(place))
    except NotEnoughData as error:
        return Watched(name, place, None, str(error))


def watch_all(
    archive: Archive, alert_settings: Settings, assessment_at: AssessmentAt
) -> tuple[list[Watched], list[str]]:
    """The operator's places, and a sentence for each name that is wrong. One wrong name silences no other."""
    watched = {}
    faults = []
    for name in alert_settings.places:
        try:
            target = _watch_by_name(archive, name, assessment_at)
        except TecForecastError as error:
            faults.append(f"{FILE}: {error}.")
        else:
            watched[target.name] = target
            is_station = target.place is not None and target.place.station
            if archive.has_tec and not archive.has_maps and not is_station:
                faults.append(f"{FILE}: alerts for {name} need maps, and the archive has none.")
    return list(watched.values()), faults


def _watch_by_name(archive: Archive, name: str, assessment_at: AssessmentAt) -> Watched:
    """Assess the place that a name stands for.

    A station goes before the named site of the same name only while it has a current outlook.
    """
    if name.casefold() == REGION.casefold():
        return watch_one(None, assessment_at)
    first_choice = watch_one(archive.place(name), assessment_at)
    site = sites.named_site(name, archive.added_sites())
    if site is None or site == first_choice.place or not archive.has_maps or not first_choice.is_blind:
        return first_choice
    return watch_one(site, assessment_at)

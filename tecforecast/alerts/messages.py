"""A change in words, with the headline, the picture and a pinned link."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlencode

from tecforecast import forecasting, times
from tecforecast.alerts.message import Kind, Message
from tecforecast.alerts.rules import Change
from tecforecast.archive.store import Archive
from tecforecast.errors import NotEnoughData
from tecforecast.forecasting import Forecaster
from tecforecast.models.alarm import evidence
from tecforecast.models.interface import DEFAULT_MODEL
from tecforecast.products import briefing, bulletin
from tecforecast.products.facts import facts
from tecforecast.products.surroundings import Panel, surroundings
from tecforecast.products.verdict import Verdict
from tecforecast.sites import Place


@dataclass
class Subject:
    """The region or one place, as its latest forecast reads now."""

    name: str
    place: Place | None
    forecaster: Forecaster
    verdict: Verdict

    @property
    def title(self) -> str:
        """A network's region does not speak for Europe."""
        return self.name if self.place else self.verdict.where.capitalize()

    @cached_property
    def brief(self) -> briefing.Briefing:
        return briefing.worded(briefing.gather(self.forecaster, DEFAULT_MODEL), self.verdict.account)

    @cached_property
    def picture(self) -> bytes:
        from tecforecast.plots import briefing_files, sheet  # Matplotlib is slow to import, and `status` draws nothing

        if self.place is None:
            return briefing_files.encode(self.brief, "png")
        basis = self.verdict.basis
        return sheet.draw_place(Panel(basis, surroundings(self.forecaster, basis), self.place.label), self.verdict)


class Subjects:
    """Places on the map share one forecast."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._forecasters = archive, dict[Place | None, Forecaster]()

    def at(self, name: str, place: Place | None) -> Subject | None:
        """None if there is too little TEC to forecast from."""
        station = forecasting.computed_on(place)
        with suppress(NotEnoughData):
            if station not in self._forecasters:
                issue = forecasting.latest_issue(self._archive, station)
                self._forecasters[station] = Forecaster(self._archive, station, issue)
            known = self._forecasters[station]
            basis = forecasting.located(known.forecast(DEFAULT_MODEL), place)
            account = forecasting.account(self._archive, basis, place, following=True)
            return Subject(name, place, known, Verdict.of(basis, evidence.gather(known.history, basis), account))
        return None


def _links(subject: Subject, link: str) -> list[str]:
    pinned, place = {"issue": times.iso(subject.verdict.basis.issue)}, subject.place
    if place:
        return [f"Forecast: {link}/Site_forecast?{urlencode(pinned | {'site': place.code or place.name}, safe=':')}"]
    query = urlencode(pinned, safe=":")
    return [f"Briefing: {link}/?{query}", f"Picture: {link}/api/v1/briefing.png?{query}"]


def _story(subject: Subject, change: Change) -> list[str]:
    verdict = subject.verdict
    if change.kind is Kind.BULLETIN and subject.place is None:
        return [bulletin.text(subject.brief).rstrip()]
    return [
        "\n".join([f"{subject.title}: {verdict.headline}", *verdict.account.warnings()]),
        ". ".join(fact for fact, _ in facts(verdict.basis, verdict.account)) + f". {bulletin.DISCLAIMER}",
    ]


def compose(change: Change, subject: Subject | None, link: str) -> Message:
    about_data = change.kind in (Kind.STALE, Kind.BACK)
    links = [*(_links(subject, link) if subject else []), *[f"Data: {link}/Data"] * (about_data or not subject)]
    paragraphs = [change.detail, *(_story(subject, change) if subject else []), "\n".join(links)]
    label = subject.verdict.basis.provenance.data if subject else "real"
    where = f", {subject.title}" if subject and not about_data else ""
    title = f"{label} " * (label != "real") + f"tecforecast{where}: {change.title}"
    return Message(change.kind, title, "\n\n".join(filter(None, paragraphs)), subject.picture if subject else b"")

"""Replays a year of the stand-in through the alerts' rules, and counts the messages."""

from collections import Counter
from concurrent.futures import Executor
from functools import partial
from itertools import chain, pairwise

from scripts.reference_data import STAND_INS, held_out, holdings_of
from scripts.scoring.forecast import Row, Table
from tecforecast import forecasting
from tecforecast.alerts import rules
from tecforecast.alerts.message import Kind
from tecforecast.alerts.rules import Change
from tecforecast.alerts.settings import Settings
from tecforecast.archive.store import Archive
from tecforecast.briefings.assessment import Assessment
from tecforecast.core import sites
from tecforecast.core.freshness import Freshness
from tecforecast.core.times import HOUR, Hour
from tecforecast.forecasting import Conditions
from tecforecast.models.alarm import evidence
from tecforecast.models.interface import DEFAULT_MODEL

_YEAR, _PARTS = "standin2024", 8
_PLACES = (None, sites.DEFAULT_SITE)
_SOON = 24  # [h]
_CHOICES = {
    "level 1": Settings({}, level=1),
    "level 2 with watches": Settings({}, level=2, watch=True),
    "level 2": Settings({}, level=2),
    "level 3": Settings({}, level=3),
}


def assessments(archive: Archive, issues: range) -> list[list[Assessment]]:
    """By issue, then by place."""
    timeline, found = holdings_of(archive, _YEAR).timeline(None, issues[0], issues[-1]), []
    conditions = Conditions(coefficients=held_out(_YEAR))
    for issue in issues:
        history = timeline.known_at(issue)
        whole = forecasting.from_history(timeline, history, [DEFAULT_MODEL], conditions)[DEFAULT_MODEL]
        freshness = Freshness.of(whole, issue * HOUR)
        found.append(
            [
                Assessment.of(whole.at(p), evidence.compute_evidence(history, whole.at(p)), freshness.at(p))
                for p in _PLACES
            ]
        )
    return found


def _row(course: list[Assessment], chosen: Settings) -> Row:
    state = rules.Sent()
    sent: list[tuple[Hour, Change]] = []
    for assessment in course:
        state, changes = rules.changes(state, assessment.freshness, {assessment.where: assessment}, chosen)
        sent += [(assessment.freshness.issue, change) for change in changes]
    kinds = Counter(change.kind for _, change in sent)
    storms = [(hour, change.kind) for hour, change in sent if change.kind in (Kind.RISE, Kind.OVER)]
    again = sum(a[1] is Kind.OVER and b[1] is Kind.RISE and b[0] - a[0] <= _SOON for a, b in pairwise(storms))
    return {
        "Messages": str(len(sent)),
        "Watches": str(kinds[Kind.WATCH]),
        "Rises": str(kinds[Kind.RISE]),
        "All-clears": str(kinds[Kind.OVER]),
        "Of those, followed by a rise within a day": str(again),
        "Stale, blind or back": str(sum(kinds[kind] for kind in (Kind.STALE, Kind.BACK, Kind.BLIND, Kind.SIGHTED))),
        "Most in one day": str(max(Counter(hour // 24 for hour, _ in sent).values(), default=0)),
    }


def table(by_issue: list[list[Assessment]]) -> Table:
    return {
        f"{place.name if place else 'Europe'}, {title}": _row(list(course), chosen)
        for place, course in zip(_PLACES, zip(*by_issue, strict=True), strict=True)
        for title, chosen in _CHOICES.items()
    }


def replay(archive: Archive, pool: Executor) -> list[list[Assessment]]:
    issues = STAND_INS[_YEAR].issues(every=2)  # as often as the stand-in has a map
    size = -(-len(issues) // _PARTS)
    parts = [issues[start : start + size] for start in range(0, len(issues), size)]
    return list(chain.from_iterable(pool.map(partial(assessments, archive), parts)))


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    return {"alerts": table(replay(archive, pool))}

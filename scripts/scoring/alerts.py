"""Replays a year of the stand-in through the alerts' rules, and counts the messages."""

import math
from collections import Counter
from concurrent.futures import Executor
from functools import partial
from itertools import chain, pairwise

from scripts.reference_data import STAND_INS, held_out, holdings_of
from scripts.scoring.forecast import Row, Table
from tecforecast import forecasting
from tecforecast.alerts import rules
from tecforecast.alerts.message import MessageKind
from tecforecast.alerts.settings import Settings
from tecforecast.archive.store import Archive
from tecforecast.briefings.assessment import Assessment
from tecforecast.core import sites
from tecforecast.core.freshness import Freshness
from tecforecast.core.times import HOUR, Hour
from tecforecast.forecasting import Conditions
from tecforecast.models.alarm import evidence
from tecforecast.models.runner import DEFAULT_MODEL

_YEAR = "standin2024"
_CHUNKS = 8  # of the year, which are assessed side by side
_PLACES = (None, sites.DEFAULT_SITE)
_SOON = 24  # [h] from an all-clear to the next rise
_SETTINGS = {
    "level 1": Settings({}, level=1),
    "level 2 with watches": Settings({}, level=2, watch=True),
    "level 2": Settings({}, level=2),
    "level 3": Settings({}, level=3),
}


def _assess(archive: Archive, issues: range) -> list[list[Assessment]]:
    """Assess each issue at each of the places."""
    timeline = holdings_of(archive, _YEAR).timeline(None, issues[0], issues[-1])
    conditions = Conditions(coefficients=held_out(_YEAR))
    by_issue = []
    for issue in issues:
        history = timeline.known_at(issue)
        map_forecast = forecasting.from_history(timeline, history, [DEFAULT_MODEL], conditions)[DEFAULT_MODEL]
        freshness = Freshness.of(map_forecast, issue * HOUR)
        by_place = []
        for place in _PLACES:
            forecast = map_forecast.at(place)
            by_place.append(Assessment.of(forecast, evidence.compute_evidence(history, forecast), freshness.at(place)))
        by_issue.append(by_place)
    return by_issue


def _count_messages(assessments: list[Assessment], settings: Settings) -> Row:
    """Run one place's assessments through the rules, and count the messages by kind."""
    state = rules.Sent()
    messages: list[tuple[Hour, MessageKind]] = []
    for assessment in assessments:
        state, changes = rules.changes(state, assessment.freshness, {assessment.where: assessment}, settings)
        messages += [(assessment.freshness.issue, change.kind) for change in changes]
    by_kind = Counter(kind for _, kind in messages)
    by_day = Counter(hour // 24 for hour, _ in messages)

    storm_messages = [(hour, kind) for hour, kind in messages if kind in (MessageKind.RISE, MessageKind.OVER)]
    early_all_clears = 0
    for (hour, kind), (next_hour, next_kind) in pairwise(storm_messages):
        if kind is MessageKind.OVER and next_kind is MessageKind.RISE and next_hour - hour <= _SOON:
            early_all_clears += 1
    return {
        "Messages": str(len(messages)),
        "Watches": str(by_kind[MessageKind.WATCH]),
        "Rises": str(by_kind[MessageKind.RISE]),
        "All-clears": str(by_kind[MessageKind.OVER]),
        "Of those, followed by a rise within a day": str(early_all_clears),
        "Stale, blind or back": str(
            sum(by_kind[kind] for kind in (MessageKind.STALE, MessageKind.BACK, MessageKind.BLIND, MessageKind.SIGHTED))
        ),
        "Most in one day": str(max(by_day.values(), default=0)),
    }


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    """Replay the year, and return the manual's table with a row for each place and setting."""
    issues = STAND_INS[_YEAR].issues(every=2)  # as often as the stand-in has a map
    chunk_size = math.ceil(len(issues) / _CHUNKS)
    chunks = [issues[start : start + chunk_size] for start in range(0, len(issues), chunk_size)]
    by_issue = list(chain.from_iterable(pool.map(partial(_assess, archive), chunks)))
    table = {}
    for index, place in enumerate(_PLACES):
        assessments = [by_place[index] for by_place in by_issue]
        place_name = place.name if place else "Europe"
        for title, settings in _SETTINGS.items():
            table[f"{place_name}, {title}"] = _count_messages(assessments, settings)
    return {"alerts": table}

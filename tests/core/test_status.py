"""One hourly status, and one definition of a storm's beginning and end."""

from dataclasses import replace

import numpy as np
import pytest

import tecforecast
from tecforecast import forecasting, storms
from tecforecast.archive.holdings import Memory
from tecforecast.core import status
from tecforecast.core.freshness import Freshness
from tecforecast.core.readings import Batch, Kind
from tecforecast.core.status import Reason, Status
from tecforecast.models.alarm import evidence, outlook
from tecforecast.models.coefficients import Coefficients
from tests.support import made, wording
from tests.support.made import START, H


def hourly(levels):
    return [Status(hour, level, Reason.MISSING_DATA if level is None else None) for hour, level in enumerate(levels)]


@pytest.mark.parametrize(
    ("between", "count"),
    [
        ([1] * 12, 1),
        ([1] * 13, 2),
        ([0] * 6 + [None] * 3 + [0] * 4, 2),
        ([0] * 11 + [None] * 20 + [0], 1),
        ([None] * 47, 1),
        ([None] * 48, 2),
    ],
)
def test_a_storm_ends_with_twelve_measured_hours_or_when_it_is_lost_from_sight(between, count):
    assert len(status.find_storms(hourly([2, *between, 3]))) == count


def test_a_gap_starts_the_calm_anew():
    assert status.latest_calm(hourly([2, *[0] * 11, *[None] * 20, 0, 1, None]), 2) == status.Calm(32, 33)
    assert status.latest_calm(hourly([0, 0, 2, None]), 2) is None


def summarise(statuses):
    return [(each.hour, each.level, each.sign, each.reason) for each in statuses]


def outlook_at(holdings, issue):
    forecaster = forecasting.Forecaster(holdings, None, issue)
    forecast = forecaster.forecast("adaptive")
    storm_evidence = evidence.compute_evidence(forecaster.history, forecast)
    return outlook.assess(storm_evidence, Freshness.of(forecast, issue * 3600), Coefficients())


def test_a_severe_storm_has_its_own_start_and_chance(real):
    brief = tecforecast.briefing(real, issue="2023-04-24T19")
    assert brief["level_now"] == 3 and brief["p_severe"] == 0.58
    assert "Mon 01 UTC" in brief["headline"]
    assert "(58 %)" in brief["headline"]


def test_a_watch_comes_before_the_storm_of_april_2023(real):
    brief = tecforecast.briefing(real, issue="2023-04-23T12")
    assert (brief["watch"], brief["level_ahead"], brief["p_storm"]) == (True, 1, 0.48)
    assert "(48 %)" in brief["headline"]
    assert brief["lamps"][1]["level"] == "watch"
    assert brief["lamps"][1]["state"].startswith(wording.STORM_POSSIBLE)
    assert "low" in brief["lamps"][1]["state"]


@pytest.mark.slow
def test_a_great_storm_is_seen_even_in_uncalibrated_maps():
    maps = made.at_hours(made.steady_maps(22), 486, 500, lambda tec: tec + 12)
    is_later = maps.rows.time > (START + 480) * 3600
    daily = replace(maps, rows=maps.rows[~is_later])
    realtime = replace(maps, source="upc-realtime", rows=maps.rows[is_later])
    brief = tecforecast.briefing(Memory([daily, realtime]), issue="2021-03-21T12")
    assert brief["level_now"] >= 2 and brief["reason_now"] == "uncalibrated"


def joined_at(real, day, before, after):
    """CODE's maps of spring 2025 under two names, with those of the station network 8 TECU too low."""
    rows = real.rows(Kind.MAPS, "code-final", H("2025-03-01") * 3600, H("2025-05-01") * 3600)
    parts = {before: rows[rows.time < H(day) * 3600], after: rows[rows.time >= H(day) * 3600]}
    low = parts["network-mapped"]
    parts["network-mapped"] = replace(low, value=np.maximum(low.value - 8, 0.5))
    return Memory([Batch(Kind.MAPS, source, part) for source, part in parts.items()], behind=real)


@pytest.mark.parametrize("order", [("code-final", "network-mapped"), ("network-mapped", "code-final")])
@pytest.mark.parametrize("day", ["2025-03-28", "2025-03-30"])
def test_a_change_of_centre_is_no_storm_in_the_events_nor_in_the_briefing(real, day, order):
    holdings = joined_at(real, day, *order)
    assert tecforecast.events(holdings, start=day, end="2025-04-03").empty  # as in CODE's own maps
    brief = tecforecast.briefing(holdings, issue="2025-04-01T04")
    assert (brief["level_now"], brief["level_ahead"], brief["reason_now"]) == (None, None, "uncalibrated")


@pytest.mark.parametrize("issue", ["2025-03-27T20", "2025-03-29T06", "2025-04-07T20"])
def test_the_briefing_and_the_list_of_storms_see_the_same_hours(real, issue):
    holdings = joined_at(real, "2025-03-28", "code-final", "network-mapped")
    live = outlook_at(holdings, H(issue)).measured
    later = storms.whole_course(holdings, None, live[0].hour, live[-1].hour, Coefficients()).statuses
    assert summarise(live) == summarise(later)
    assert len({each.level for each in live}) > 1

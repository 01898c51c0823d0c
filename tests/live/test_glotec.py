"""GloTEC calibrates and stands in whatever its list of maps says, and is not pestered for maps that it lacks."""

import json

import pandas as pd
import pytest

import tecforecast
from tecforecast.archive import record
from tests.support.made import H
from tests.support.services import challenge, send

pytestmark = pytest.mark.usefixtures("short_history")
NOON = "2026-01-20 12:07"
LIST = "geojson_2d_urt.json"
MAPS = "glotec_icao"

BAD_LISTS = {
    "empty": lambda entries: b"[]",
    "missing": lambda entries: 404,
    "failing": lambda entries: 500,
    "robot check": lambda entries: challenge,
    "no list": lambda entries: b'{"error": "try later"}',
    "two hours stale": lambda entries: json.dumps(entries[:-12]).encode(),
    "three days stale": lambda entries: json.dumps(entries[: -3 * 144]).encode(),
    "only the last hour": lambda entries: json.dumps(entries[-6:]).encode(),
}


@pytest.fixture
def services(winter):
    return winter


@pytest.fixture
def spoil_list(services, clock):
    def spoil(fault):
        clock(NOON)
        services.overrides[LIST] = BAD_LISTS[fault](json.loads(services.glotec_list()))

    return spoil


def times_asked(services, status=None):
    """The times of the maps that were asked for, in that order."""
    return [pd.Timestamp(path.rpartition("_")[2].removesuffix("Z.geojson")) for path in services.asked(MAPS, status)]


def assert_noon_is_true_and_calm(services, archive, cli, source):
    noon = cli("export", "--site", "Rome", "--start", "2026-01-20T12").table.iloc[0]
    assert noon.source == source
    assert noon.tec == pytest.approx(services.truth_at("2026-01-20 12:00", 41.8, 12.5), abs=0.4)
    assert tecforecast.briefing(archive)["level_now"] == 0


def test_upc_is_calibrated_while_the_list_is_empty(update, services, spoil_list, archive, cli):
    spoil_list("empty")
    assert update(NOON).status == 0
    assert_noon_is_true_and_calm(services, archive, cli, "upc-realtime")


@pytest.mark.parametrize("fault", BAD_LISTS)
def test_glotec_stands_in_whatever_is_wrong_with_its_list(update, services, spoil_list, archive, fault):
    spoil_list(fault)
    services.overrides["upc.es"] = 404
    assert update(NOON).status == 0
    fetched = times_asked(services, 200)
    assert fetched == times_asked(services)
    assert fetched[0] == pd.Timestamp("2026-01-20 11:35")
    assert len(set(fetched)) == len(fetched) == 22
    assert record.read(archive, H(NOON))["adaptive"].alarm.level_now == 0


def test_a_list_that_comes_and_goes_costs_no_map_twice(update, services):
    services.overrides["upc.es"] = 404
    update(NOON)
    services.overrides[LIST] = b"[]"
    update("2026-01-20 12:37")
    assert times_asked(services) == [pd.Timestamp("2026-01-20 11:55")]
    del services.overrides[LIST]
    update("2026-01-20 12:52")
    assert times_asked(services) == []


def test_when_the_expected_map_is_late_the_one_before_it_is_taken(update, services):
    services.overrides |= {"upc.es": 404, LIST: b"[]"}
    services.glotec_delay = pd.Timedelta(minutes=40)
    update(NOON)
    assert times_asked(services, 404) == [pd.Timestamp("2026-01-20 11:35")]
    assert times_asked(services, 200)[0] == pd.Timestamp("2026-01-20 11:25")


def test_when_the_maps_have_stopped_few_are_guessed_and_the_listed_ones_are_fetched(update, services):
    services.overrides["upc.es"] = 404
    services.glotec_delay = pd.Timedelta(hours=8)
    update(NOON)
    assert len(times_asked(services, 404)) == 6
    assert times_asked(services, 200)[0] == pd.Timestamp("2026-01-20 03:55")


def test_a_service_without_any_map_gets_few_requests_and_the_cause_is_shown(update, services, cli):
    services.overrides |= {LIST: b"[]", MAPS: 404}
    update(NOON)
    assert len(services.asked(MAPS)) == 12
    assert "geojson: HTTP 404" in cli("status").out


def test_no_map_is_guessed_while_the_service_asks_for_a_rest(update, services):
    services.overrides[LIST] = lambda handler: send(handler, 429, b"", Retry_After=3600)
    update(NOON)
    assert len(services.asked("glotec")) == 1


def test_a_listed_name_goes_before_the_usual_one(update, services, clock):
    clock(NOON)
    services.overrides[LIST] = services.glotec_list().replace(b"glotec_icao_20260120T1135", b"renamed_20260120T1135")
    update(NOON)
    assert services.asked("renamed_20260120T1135")
    assert not services.asked("glotec_icao_20260120T1135")


@pytest.mark.parametrize("fault", ["empty", "three days stale"])
def test_check_asks_for_a_current_map_whatever_the_list_says(update, services, spoil_list, fault):
    spoil_list(fault)
    update(NOON, "--check")
    assert times_asked(services) == times_asked(services, 200) == [pd.Timestamp("2026-01-20 11:35")]

"""An archive that commit 2148720 wrote opens whole."""

import numpy as np
import pytest

import tecforecast
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.core.readings import Kind
from tests.released import invented
from tests.released.versions import VERSION_1, copy_archive
from tests.support import made

LAST_MAPS = invented.MAP_TIMES[-3:]
STORED = {
    (Kind.MAPS, "code-final"): (invented.MAP_TIMES, invented.maps(invented.MAP_TIMES)),
    (Kind.MAP_FORECAST, "code-p1d"): (LAST_MAPS, invented.maps(LAST_MAPS) + 1),
    (Kind.STATION, invented.STATION[0]): (invented.STATION_TIMES, invented.STATION_TEC),
    (Kind.KP, "gfz"): (invented.SLOTS, invented.KP),
    (Kind.AP, "gfz"): (invented.DAY_STARTS, invented.AP),
    (Kind.F107, "gfz"): (invented.DAY_STARTS, invented.F107),
    (Kind.KP_FORECAST, "swpc"): (invented.FORECAST_SLOTS, invented.KP_FORECAST),
    (Kind.AP_FORECAST, "swpc"): (invented.FORECAST_SLOTS[::8], invented.AP_FORECAST),
}


@pytest.fixture
def released(archive):
    copy_archive(VERSION_1, archive.path)
    return Archive(archive.path)


def assert_whole(archive):
    assert {(kind, source) for kind in Kind for source in archive.sources(kind)} >= set(STORED)
    for (kind, source), (time, value) in STORED.items():
        rows = archive.rows(kind, source)[: len(time)]
        assert np.array_equal(rows.time, time) and np.array_equal(rows.value, value), kind
        assert set(rows.issued) == {invented.FORECAST_ISSUED * kind.is_forecast}
        assert set(rows.rank) == {kind is Kind.KP} and rows.origin[0].startswith("invented.")
    assert [(station.name, station.lat, station.lon) for station in archive.stations()] == [invented.STATION]


def test_the_archive_opens_whole_and_stays_whole_when_it_grows(released):
    assert_whole(released)
    later = made.map_batch(12)
    later.rows.time[:] += 10 * 86400
    assert made.store(released, [later]) == 12 * 24
    assert_whole(Archive(released.path))


def test_the_journal_opens_whole(released, cli, clock):
    recorded = made.H(invented.ISSUE) * 3600 + 420
    journal = Journal.load(released)
    assert journal.resting == {"example.org": recorded + 900} and journal.feeds["CODE final"]["success"] == recorded
    assert journal.files["https://example.org/day"]["validators"] == {"If-None-Match": '"abc"'}
    clock("2021-03-06 12:10")
    assert "nowcast.txt: HTTP 503" in cli("status").out


def test_the_briefing_opens_on_the_recorded_issue(released, cli):
    ran = cli("briefing", "--issue", invented.ISSUE)
    assert ran.status == 0 and "As issued, from the record" in " ".join(ran.out.split())
    assert tecforecast.briefing(released, issue=invented.ISSUE)["level_ahead"] == 0
    assert "No alarm was recorded" in cli("alarms", "--record", "--start", "2021-03-06", "--end", "2021-03-06").err

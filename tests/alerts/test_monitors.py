"""`status`, the health route and the alerts agree on whether there is a forecast and a level."""

import json
from dataclasses import replace

import pytest

from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.sites import Place
from tecforecast.routes import answers
from tecforecast.views.cache import Snapshot
from tecforecast.views.links import View
from tests.support import made, refusals, wording
from tests.support.made import START
from tests.support.receivers import SECRET, set_up


@pytest.fixture
def update(archive, cli, monkeypatch, no_downloads, no_pictures):
    """Stores what had come so many hours after START, and runs `update` then."""
    archive.path.mkdir()

    def run(hour, *batches):
        now = (START + hour) * 3600
        monkeypatch.setattr(times, "now", lambda: now + 600)
        come = [replace(own, rows=own.rows[own.rows.known(own.kind) <= now]) for own in (*batches, *KP)]
        made.store(archive, [batch for batch in come if len(batch.rows)])
        cli("update")

    return run


KP = made.steady_kp(40)


def asked(archive, route):
    """The answer of a route."""
    return answers.answer(Snapshot.of(archive), route, View())


def health(archive):
    """The health route's HTTP status and JSON."""
    found = asked(archive, "health")
    return found.status, json.loads(found.body)


@pytest.mark.slow
def test_two_days_of_maps_fail_the_monitors_until_there_is_a_forecast(archive, cli, hook, update):
    set_up(archive, duty=hook.address)
    for hour in (48, 49):
        update(hour, made.steady_maps(12))
    code, state = health(archive)
    assert (code, asked(archive, "forecast.csv").status, cli("status").status) == (503, 503, 1)
    assert (state["status"], state["reason_ahead"]) == ("stale", "no forecast")
    assert hook.titles == ["tecforecast: The alarm is blind"]
    assert refusals.TOO_FEW_DAYS in hook.received[0].body

    update(200, made.steady_maps(12))
    code, state = health(archive)
    assert (code, cli("status").status, state["level_ahead"], state["alerts"]["status"]) == (200, 0, 0, "working")
    assert hook.titles[1:] == ["tecforecast: The alarm works again"]


@pytest.mark.slow
def test_a_change_of_centre_fails_the_monitors_while_the_level_is_unknown(archive, cli, hook, update):
    maps = made.steady_maps(40)
    is_later = maps.rows.time > (START + 600) * 3600
    both = replace(maps, rows=maps.rows[~is_later]), replace(maps, source="esa-final", rows=maps.rows[is_later])
    set_up(archive, 'places = ["Europe", "Rome"]', duty=hook.address)
    seen = []
    for hour in (600, 610, 830, 850):
        update(hour, *both)
        code, state = health(archive)
        seen.append((code, cli("status").status, state["reason_ahead"], len(hook.received)))
    assert seen == [(200, 0, None, 0), (503, 1, "uncalibrated", 1), (503, 1, "uncalibrated", 1), (200, 0, None, 2)]
    assert f"Rome: {wording.UNSURE}" in hook.received[0].body


@pytest.mark.slow
def test_broken_alerts_fail_status_and_show_in_health_without_a_path_or_secret(archive, cli, hook, update):
    update(300, made.steady_maps(14))
    assert (cli("status").status, health(archive)[1]["alerts"]) == (0, {"status": "off", "faults": []})
    hook.status = 403
    breakages = [
        (["level = 9"], hook.address),
        (['places = ["Atlantis"]'], hook.address),
        ([], f"jsn://127.0.0.1/{SECRET}"),
        (["bulletin_hour = 0"], hook.address),
    ]
    for lines, address in breakages:
        set_up(archive, *lines, duty=address)
        update(300)
        code, state = health(archive)
        assert (cli("status").status, code, state["alerts"]["status"]) == (1, 200, "broken")
        assert len(state["alerts"]["faults"]) == 1
        assert str(archive.path) not in str(state)
        assert SECRET not in str(state)


def old_station(name):
    """A station at Athens whose data is six years old."""
    station = made.station_batch(12, place=Place(name, 38.0, 23.5, station=True))
    return replace(station, rows=replace(station.rows, time=station.rows.time - 6 * 365 * 86400))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "link"), [("Athens", "site=AT138"), ("AT138", "lat=38.0&lon=23.5")])
def test_an_old_file_under_a_watched_sites_name_does_not_hide_that_site(archive, cli, hook, update, name, link):
    stormy = made.at_hours(made.steady_maps(22), 480, 495, lambda tec: 0.4 * tec)
    set_up(archive, f'places = ["{name}"]', duty=hook.address)
    update(490, stormy, old_station(name))
    assert hook.tones == ["warning"]
    assert "Athens" in hook.titles[0]
    assert link in hook.received[0].body
    assert cli("status").status == 0


def test_a_watched_station_with_only_old_data_is_reported(archive, cli, hook, update):
    set_up(archive, 'places = ["Penteli"]', duty=hook.address)
    update(300, made.steady_maps(14), old_station("Penteli"))
    assert hook.tones == ["failure"]
    assert "Penteli" in hook.titles[0]
    assert cli("status").status == 1


@pytest.mark.slow
def test_a_storm_is_sent_after_an_update_with_the_clock_a_day_ahead(archive, hook, update, cli, monkeypatch):
    stormy = made.at_hours(made.steady_maps(22), 482, 495, lambda tec: 0.4 * tec)
    set_up(archive, duty=hook.address)
    update(480, stormy)
    monkeypatch.setattr(times, "now", lambda: (START + 504) * 3600)
    cli("update")
    update(486, stormy)
    assert "warning" in hook.tones


def test_a_rest_that_a_wrong_clock_set_stops_no_download(archive, clock):
    journal = Journal()
    clock("2021-03-02 12:00")
    journal.rest("example.org", times.now() + 900, "it failed", binding=False)
    assert journal.wait("example.org", times.now())
    clock("2021-03-01 12:15")
    assert not journal.wait("example.org", times.now())

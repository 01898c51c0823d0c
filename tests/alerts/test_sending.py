"""Alerts from an archive to loopback receivers."""

import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import tecforecast
from scripts.chromium import serving
from tecforecast.alerts.watch import Watcher
from tecforecast.archive import record
from tecforecast.core import times
from tecforecast.core.sites import Place
from tecforecast.live import updater
from tests.alerts.queued import waiting
from tests.support import made, wording
from tests.support.made import NORTH, START
from tests.support.receivers import SECRET, Webhook, picture, set_up

ONSET = 20 * 24 + 2
STORMY = made.at_hours(made.steady_maps(26), ONSET, ONSET + 14, lambda tec: np.where(NORTH, 0.4 * tec, tec))
LINK = 'link = "https://tec.example.org/tec/"'


@pytest.fixture
def at(archive, monkeypatch):
    """Sets the clock to so many hours after START, stores what had come by then, and looks as a new process would."""
    log = []

    def look(hour, *batches, until=None, watcher=None):
        monkeypatch.setattr(times, "now", lambda: int((START + hour) * 3600) + 600)
        end = (START + (until or hour)) * 3600
        come = (replace(b, rows=b.rows[b.rows.known(b.kind) <= end]) for b in (*batches, *made.steady_kp(26)))
        made.store(archive, come)
        watcher = watcher or Watcher(archive.path, log.append)
        watcher.look()
        watcher.deliver(wait=True)
        return log

    return look


@pytest.mark.slow
def test_a_storm_is_told_once_with_headline_picture_and_link_and_then_its_end(archive, hook, at):
    set_up(archive, LINK, 'places = ["Europe", "tromso", "Rome"]', duty=hook.address)
    at(ONSET - 2, STORMY)
    assert hook.taken == []
    at(ONSET + 8, STORMY)
    europe, tromso = hook.messages
    assert europe["title"].startswith("tecforecast, Europe: ")
    assert "Tromsø" in tromso["title"]
    assert tecforecast.briefing(archive)["headline"] in europe["message"]
    assert all(tecforecast.briefing(archive)[line] in europe["message"] for line in ("why", "meaning"))
    assert "of vertical delay" in tromso["message"]
    assert "https://tec.example.org/tec/?issue=2021-03-21T10:00Z\n" in europe["message"]
    assert "/tec/Site_forecast?issue=2021-03-21T10:00Z&site=TR169" in tromso["message"]
    assert picture(europe)[:4] == picture(tromso)[:4] == b"\x89PNG"
    assert picture(europe) != picture(tromso)

    for hour in (8, 24):
        at(ONSET + hour, STORMY)
    assert len(hook.taken) == 2
    at(ONSET + 50, STORMY)
    assert hook.tones == ["warning", "warning", "success", "success"]
    assert waiting(archive.path) == {}


@pytest.mark.slow
def test_stale_data_is_told_and_never_as_calm_and_then_its_return(archive, hook, at, no_pictures):
    set_up(archive, duty=hook.address)
    for hour, until in ((240, None), (285, 240), (290, 240), (300, None)):
        at(hour, STORMY, until=until)
    assert hook.tones == ["failure", "success"]
    assert wording.too_old("TEC", "45 h") in hook.messages[0]["message"]
    assert wording.QUIET not in hook.messages[0]["message"]
    assert wording.QUIET in hook.messages[1]["message"]


@pytest.mark.slow
def test_renaming_the_settings_pauses_the_alerts_and_a_storm_that_still_holds_is_sent_afterwards(
    archive, hook, at, no_pictures
):
    set_up(archive, duty=hook.address)
    watcher = Watcher(archive.path, print)
    at(ONSET - 2, STORMY, watcher=watcher)
    paused = (archive.path / "alerts.toml").rename(archive.path / "alerts.toml.off")
    at(ONSET + 8, STORMY, watcher=watcher)
    assert hook.attempts == 0
    paused.rename(archive.path / "alerts.toml")
    at(ONSET + 9, STORMY, watcher=watcher)
    assert hook.tones == ["warning"]


@pytest.mark.slow
def test_a_station_that_fails_alone_is_told_and_its_name_stays_text(archive, hook, at):
    station = made.station_batch(12, place=Place("<b>$x_^$ & y", 50.0, 10.0, station=True))
    set_up(archive, 'places = ["<b>$x_^$ & y"]', "level = 3", duty=hook.address)
    at(280, STORMY, station)
    at(330, STORMY)
    assert hook.titles == ["tecforecast: TEC at <b>$x_^$ & y has gone stale"]
    assert picture(hook.messages[0])
    assert "site=%3Cb%3E%24x_%5E%24+%26+y" in hook.messages[0]["message"]


@pytest.mark.slow
def test_the_bulletin_goes_out_once_a_day(archive, hook, at, no_pictures):
    set_up(archive, "bulletin_hour = 6", 'places = ["Rome"]', duty=hook.address)
    for hour, count in {5: 0, 6: 1, 7: 1, 29: 1, 33: 2}.items():
        at(240 + hour, STORMY)
        assert len(hook.taken) == count
    assert all(words in hook.messages[0]["message"] for words in ("WHAT HAPPENED", f"Rome: {wording.QUIET}", "?issue="))


def test_nothing_comes_from_the_simulation_or_from_a_past_storm(archive, hook, at, clock):
    set_up(archive, "level = 1", "bulletin_hour = 0", duty=hook.address)
    clock("2025-10-17 12:10")  # the simulation's storm
    watcher = Watcher(archive.path, print)
    watcher.look()
    at(5000, STORMY, until=ONSET + 8, watcher=watcher)
    assert hook.attempts == 0


def test_update_issues_before_it_alerts_and_a_past_period_never_alerts(
    winter, archive, hook, cli, clock, monkeypatch, no_pictures
):
    monkeypatch.setattr(updater, "FIRST_FETCH_DAYS", 10)
    monkeypatch.setattr(updater, "HISTORY_DAYS", 10)
    issued_by_then = []
    hook.on_request = lambda: issued_by_then.append(record.newest(archive))
    set_up(archive, "bulletin_hour = 0", duty=hook.address)
    clock("2026-01-10 12:07")
    assert cli("update", "--mirror", winter.url, "--start", "2026-01-01").status == 0
    assert hook.attempts == 0
    assert cli("update", "--mirror", winter.url).status == 0
    assert set(issued_by_then) == {made.H("2026-01-10T12")}
    assert "failure" not in hook.tones

    (archive.path / "feeds.toml").write_text("broken")
    clock("2026-01-12 12:07")
    assert cli("update").status == 1
    assert "failure" in hook.tones


def test_a_live_server_alerts_with_no_viewer_and_a_dead_receiver_delays_nothing(winter, archive, hook, tmp_path):
    made.store(archive, made.until_now(made.steady_maps(15), *made.steady_kp(15)))
    winter.content = lambda path: None
    with closing(Webhook()) as dead, (tmp_path / "log").open("wb") as log:
        dead.status = None
        set_up(archive, "bulletin_hour = 0", dead=f"{dead.address}?rto=55", duty=hook.address)
        with serving(archive.path, "--live", log=log, TECFORECAST_MIRROR=winter.url, TECFORECAST_LOOK_SECONDS="0.2"):
            deadline = time.monotonic() + 90
            while not (hook.taken and dead.attempts and record.newest(archive)) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert hook.titles == ["tecforecast, Europe: Daily bulletin"]
            assert record.newest(archive)
            assert dead.attempts == 1
            assert "to dead" not in (tmp_path / "log").read_text()  # its first try has not ended
    assert SECRET not in (tmp_path / "log").read_text()


def test_a_trial_without_data_says_nothing_of_the_simulation(archive, hook, cli):
    set_up(archive, duty=hook.address)
    assert cli("test-alert").status == 0
    assert "SIMULATED" not in hook.titles[0]
    assert "torm" not in hook.messages[0]["message"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"[receivers]\nduty = json://host/{SECRET}", "not valid TOML (at line 2, column 8)"),
        (f'[receivers]\n"json://host/{SECRET}" = "a://b"\n"json://host/{SECRET}" = "a://b"', "not valid TOML"),
        (f'[receivers]\n"json://host/{SECRET}" = "duty"', "a receiver's name"),
        (f'[receivers]\nduty = "{SECRET}"', "'duty' needs an address"),
        (f'receivers = ["json://host/{SECRET}"]', "a section [receivers]"),
        (f'link = "https://me:{SECRET}@host"\n[receivers]\na = "a://b"', "without a login"),
        (f'places = ["json://host/{SECRET}"]\n[receivers]\na = "a://b"', "list of names"),
        ('[receivers]\na = "a://b"\nlevel = 3', "level must stand above"),
        ('level = 4\n[receivers]\na = "a://b"', "from 1 to 3"),
        ('bulletin_hour = true\n[receivers]\na = "a://b"', "from 0 to 23"),
        ('watch = "yes"\n[receivers]\na = "a://b"', "true or false"),
        ('levle = 2\n[receivers]\na = "a://b"', "no setting 'levle'"),
        ("", "a section [receivers]"),
    ],
)
def test_a_wrong_setting_names_the_file_and_the_cause_but_no_secret(archive, cli, content, cause):
    archive.path.mkdir()
    (archive.path / "alerts.toml").write_text(content)
    ran = cli("test-alert")
    status = cli("status").out
    assert ran.status == 1
    assert "alerts.toml" in ran.err
    assert cause in ran.err
    assert cause in status
    assert SECRET not in ran.err + status

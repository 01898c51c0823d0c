"""Live operation is right from its first hour, and says why it waits."""

import gzip
import socket
import threading

import ncompress
import numpy as np
import pandas as pd
import pytest

import tecforecast
from tecforecast.archive import record
from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.readings import Kind
from tecforecast.feeds import catalogue
from tecforecast.feeds.settings import load_settings
from tecforecast.live import feed_state, updater
from tecforecast.live.feed_state import State
from tests.support import made, refusals, wording
from tests.support.made import H
from tests.support.services import QUICK, challenge, send

pytestmark = pytest.mark.usefixtures("short_history")
NOON = "2026-01-20 12:07"


@pytest.fixture
def services(winter):
    return winter


def feeds(archive):
    return {feed.title: feed.state for feed in feed_state.states(Journal.load(archive), times.now())}


@pytest.mark.parametrize("offset", [3, -2.5])
def test_on_the_first_day_glotec_bridges_upc_to_the_daily_maps(update, services, archive, cli, offset):
    services.upc_offset = offset
    assert update(NOON).status == 0
    brief = tecforecast.briefing(archive)
    assert (brief["level_now"], brief["level_ahead"], brief["warnings"]) == (0, 0, [])
    newest = cli("export", "--site", "Rome", "--start", "2026-01-20T12").table
    assert newest.tec[0] == pytest.approx(services.truth_at("2026-01-20 12:00", 41.8, 12.5), abs=0.4)
    paths = [path for path, *_ in services.requests]
    maps = [at for at, path in enumerate(paths) if "glotec_icao" in path]
    assert len(maps) <= 24
    assert sum("COD0OPS" in path for path in paths[: maps[0]]) >= 10
    for moment in ("2026-01-20 23:52", "2026-01-21 07:07", "2026-01-21 08:07"):
        update(moment)
    assert not services.asked("glotec")
    assert "glotec" not in record.read(archive, H("2026-01-21T08"))["adaptive"].provenance.sources[-1]


@pytest.mark.parametrize("offset", [3, -2.5])
def test_an_uncalibrated_product_raises_no_alarm_gives_no_all_clear_and_widens_the_interval(
    update, services, archive, offset
):
    services.upc_offset = offset
    services.overrides["glotec"] = challenge
    assert refusals.ROBOT_CHECK in update(NOON).err
    brief = tecforecast.briefing(archive)
    first = tecforecast.forecast(archive)
    assert brief["headline"] == wording.unsure(f"{catalogue.UPC_REALTIME.title} {wording.NOT_CALIBRATED}")
    assert [lamp["level"] for lamp in brief["lamps"][:2]] == ["unknown"] * 2
    assert wording.NOT_CALIBRATED in brief["lamps"][0]["detail"]
    del services.overrides["glotec"]
    update("2026-01-20 12:22")
    calibrated = tecforecast.forecast(archive)
    assert tecforecast.briefing(archive)["level_now"] == 0
    assert float((first.upper - first.lower).mean()) > 1.1 * float((calibrated.upper - calibrated.lower).mean())


def test_a_large_jump_at_the_very_change_of_product_is_an_offset_and_no_storm(update, services, archive):
    services.upc_offset = 12
    services.overrides["glotec"] = 404
    update(NOON)
    brief = tecforecast.briefing(archive)
    assert (brief["level_now"], brief["reason_now"]) == (None, "uncalibrated")


def test_viewers_get_later_data_at_once_and_the_record_stays(update, services, archive, cli, clock):
    update("2026-01-18 07:07")
    services.overrides["/"] = 503
    update("2026-01-20 10:01")
    written = record.path_of(archive, H("2026-01-20T10")).read_bytes()
    assert wording.tec_age("51 h") in " ".join(cli("briefing").out.split())
    services.overrides.clear()
    update("2026-01-20 10:22")
    clock("2026-01-20 10:55")
    words = " ".join(cli("briefing").out.split())
    assert wording.tec_age("55 min") in words
    assert "Updated with data" in words
    assert cli("status").status == 0
    assert record.path_of(archive, H("2026-01-20T10")).read_bytes() == written
    clock("2026-01-20 13:00")
    assert cli("forecast", "--issue", "2026-01-20T10").table.age_h[0] == 51


def test_after_a_start_without_a_connection_a_persons_update_tries_again(update, services, archive, cli, clock):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        clock(NOON)
        ran = cli("update", "--mirror", f"http://127.0.0.1:{closed.getsockname()[1]}")
    assert ran.status == 1
    rest = f"www.aiub.unibe.ch {wording.LEFT_ALONE} 2026-01-20 12:20 UTC: {wording.KEEPS_FAILING}"
    assert rest in " ".join(cli("status").out.split())
    clock("2026-01-20 12:09")
    said = []
    updater.Updater(archive, said.append, lambda *_: None, services.url).update_to_now()
    assert not services.asked("aiub")
    assert any(rest in line for line in said)
    assert update("2026-01-20 12:10").status == 0
    assert record.newest(archive) == H("2026-01-20T12")
    ran = update("2026-01-20 12:11")
    assert not services.requests
    assert "is not asked again so soon" in ran.err
    assert "from 2026-01-20 12:1" in ran.err


@pytest.mark.parametrize("retry_after", [7200, "Tue, 20 Jan 2026 14:07:00 GMT"])
def test_a_persons_update_keeps_the_waits_that_hosts_ask_for(update, services, retry_after):
    services.overrides |= {"gfz": lambda handler: send(handler, 503, b"", Retry_After=retry_after), "celestrak": 403}
    update(NOON)
    ran = update("2026-01-20 12:10")
    assert not services.asked("gfz")
    assert not services.asked("celestrak")
    assert f"kp.gfz.de {wording.LEFT_ALONE} 2026-01-20 14:07 UTC: HTTP 503" in ran.err
    assert f"celestrak.org {wording.LEFT_ALONE} 2026-01-21 12:07 UTC: HTTP 403" in ran.err


@pytest.mark.parametrize("arguments", [("--start", "2026-01-10", "--end", "2026-01-10"), ("--check",)])
@pytest.mark.parametrize(("route", "status"), [("mirror", 301), ("feeds.toml", 307)])
def test_a_redirect_is_followed_but_celestraks_gives_it_a_days_rest(
    cli, services, archive, clock, route, arguments, status
):
    def redirect(location):
        return lambda handler: send(handler, status, b"", Location=location)

    services.overrides |= {"SpaceData": redirect("/moved-sw"), "kp.gfz.de": redirect("/moved-kp")}
    if route == "mirror":
        arguments = (*arguments, "--mirror", services.url)
    else:  # under another name, as a rest is for a whole host
        celestrak_url = services.url.replace("127.0.0.1", "localhost")
        lines = [
            f'{key} = "{address.replace("https:/", celestrak_url if "celestrak" in key else services.url)}"'
            for key, address in load_settings(archive.path).addresses.items()
        ]
        (archive.path / "feeds.toml").write_text("\n".join([QUICK, "[addresses]", *lines]))
    clock(NOON)
    ran = cli("update", *arguments)
    assert ran.status == 1
    assert f"HTTP {status}" in ran.out + ran.err
    assert services.asked("/moved-kp")
    assert not services.asked("/moved-sw")
    for moment, requests in (("2026-01-21 12:00", 1), ("2026-01-21 12:10", 2)):
        clock(moment)
        cli("update", *arguments)
        assert len(services.asked("SpaceData")) == requests


@pytest.mark.parametrize("moment", ["00:07", "00:37", "12:37", "22:07"])
def test_the_first_forecast_has_a_kp_forecast(update, services, archive, moment):
    update(f"2026-01-20 {moment}")
    assert np.isfinite(record.read(archive, record.newest(archive))["adaptive"].kp_issued).all()


def test_live_rounds_go_on_while_a_past_period_is_fetched(services, archive, clock):
    clock(NOON)
    reached = threading.Event()
    release = threading.Event()

    def slow(handler):
        reached.set()
        release.wait(60)
        send(handler, 404, b"")

    services.overrides["20250601geomag"] = slow
    services.overrides["celestrak"] = 403
    (archive.path / "feeds.toml").write_text(f"{QUICK}timeout_seconds = 90\n")
    past, live = (updater.Updater(archive, print, lambda *_: None, services.url) for _ in range(2))
    fetching = threading.Thread(target=past.fetch_period, args=[H("2025-06-01") // 24] * 2)
    fetching.start()
    assert reached.wait(60)
    live.update_to_now()
    release.set()
    fetching.join()
    assert record.newest(archive) == H("2026-01-20T12")
    assert {catalogue.UPC_REALTIME.title, catalogue.GFZ_ALL.title} <= set(feeds(archive))


def test_a_feed_is_judged_by_the_age_of_what_it_delivered(update, services, archive, cli):
    services.overrides |= {"gfz": 500, "celestrak": 500}
    update("2026-01-13 12:07")
    found = feeds(archive)
    assert found[catalogue.CELESTRAK_RECENT.title] == found[catalogue.GFZ_RECENT.title] == State.FAILING
    services.overrides = {"swpc.noaa.gov/text": 404, "k-index-forecast": services.swpc()}
    update("2026-01-20 01:07")
    services.overrides["usrg"] = services.realtime(pd.Timestamp("2026-01-20"))
    update("2026-01-20 16:07")
    found = feeds(archive)
    assert found[catalogue.CELESTRAK_RECENT.title] == State.UNUSED
    assert found[catalogue.GFZ_RECENT.title] == State.WORKING
    assert found[catalogue.UPC_REALTIME.title] == State.LATE
    assert found[catalogue.GLOTEC_MAP.title] == State.WORKING
    assert found[catalogue.SWPC_JSON.title] != State.WORKING
    assert list(State) == ["working", "not in use", "LATE", "FAILING"]
    assert wording.too_old("Kp forecast", "7 days") in cli("status").out
    assert wording.too_old("Kp forecast", "7 days") in tecforecast.briefing(archive)["lamps"][3]["detail"]


def test_the_fallback_uses_the_newest_map_that_is_listed(update, services, archive):
    services.overrides["upc.es"] = 404
    update("2026-01-20 08:07")
    issued = record.read(archive, H("2026-01-20T08"))["adaptive"]
    assert times.minute(issued.newest_tec) == "2026-01-20 07:35"
    assert not issued.ages.any()
    history = archive.timeline(None, issued.issue, issued.issue).known_at(issued.issue)
    assert history.tec[-1] == pytest.approx(services.truth(pd.Timestamp("2026-01-20 08:00")).ravel(), rel=0.03)


def test_a_half_written_file_gives_its_complete_maps(update, services, archive, clock):
    clock(NOON)
    whole = services.realtime(pd.Timestamp("2026-01-20"))
    services.overrides["usrg"] = ncompress.compress(ncompress.decompress(whole)[:-700])
    assert "UPC" not in update(NOON).err
    assert times.minute(archive.span(Kind.MAPS, "upc-realtime")[1]) == "2026-01-20 11:00"


@pytest.mark.parametrize("ahead", [0, 1, 2])
def test_codes_header_may_be_in_local_time(update, services, archive, cli, ahead):
    hours = pd.date_range("2026-01-21", periods=25, freq="h")
    header = f"{'AIUB':<20}20-JAN-26 {6 + ahead:02d}:20"
    services.overrides["P1D_2026021"] = gzip.compress(made.ionex(dict.fromkeys(hours, 80), agency=header))
    for moment in ("05:00", "06:22", "08:22"):
        update(f"2026-01-20 {moment}")
    assert "error" not in Journal.load(archive).feeds[catalogue.CODE_NEXT_DAY.title]
    assert len(archive.rows(Kind.MAP_FORECAST, "code-p1d")) == 25
    update("2026-01-21 12:07")
    scored = cli("verify", "--table", "predictions", "--start", "2026-01-20", "--end", "2026-01-20").table
    assert 0 < scored.cases[0] <= 7 * 208  # 00 to 06 UT at the most, from an issue no later than 06:20


def test_check_asks_each_service_once_and_stores_nothing(update, services, archive):
    services.overrides["k-index-forecast"] = challenge
    services.overrides["gfz"] = b"<html>moved</html>"
    before = sorted(archive.path.rglob("*"))
    ran = update(NOON, "--check")
    paths = [path for path, *_ in services.requests]
    assert ran.status == 1
    assert sorted(archive.path.rglob("*")) == before
    assert len(paths) == len(set(paths)) >= 15
    lines = dict(line.split(": ", 1) for line in ran.out.splitlines() if line[0] != " " and ": " in line)
    assert "the newest is of 2026-01-20 12:00 UTC" in lines[catalogue.UPC_REALTIME.title]
    assert lines[catalogue.GLOTEC_MAP.title].startswith("read")
    assert lines[catalogue.SWPC_JSON.title].startswith("NOT READ: HTTP 202")
    assert refusals.WEB_PAGE in lines[catalogue.GFZ_RECENT.title]
    for arguments in (("--check",), ()):
        ran = update("2026-01-20 12:30", *arguments)
        assert f"celestrak.org {wording.LEFT_ALONE}" in ran.out + ran.err
        assert not services.asked("celestrak")

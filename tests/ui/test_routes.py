"""The read-only routes, served from this process."""

import io
import json
import re
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import httpx
import pandas as pd
import pytest
import uvicorn
from starlette.applications import Starlette

from tecforecast.archive.store import Archive
from tecforecast.core.errors import sentence
from tecforecast.core.sites import Place
from tecforecast.models import runner
from tecforecast.routes import answers, cors, http, lanes
from tecforecast.views import results
from tecforecast.views.cache import snapshot_to_show
from tests.support import made, refusals, wording

ISSUE = "2023-04-24T00:00Z"
INTRANET = "https://intranet.example.org"


@pytest.fixture
def origins():
    return ()


@pytest.fixture
def get(monkeypatch, origins):
    monkeypatch.setattr(http, "_RECHECK", 0)
    server = uvicorn.Server(uvicorn.Config(Starlette(routes=http.Routes(origins).mounted()), log_config=None))
    listener = socket.create_server(("127.0.0.1", 0))  # the server closes it
    threading.Thread(target=server.run, args=([listener],), daemon=True).start()
    with httpx.Client(base_url=f"http://127.0.0.1:{listener.getsockname()[1]}/api/v1/", timeout=120) as client:
        yield client.get
    server.should_exit = True


@pytest.fixture
def nine_days(archive, clock):
    made.store(archive, [made.steady_maps(9), *made.steady_kp(9)])
    clock("2021-03-10 00:10")


@pytest.mark.parametrize("name", answers.NAMES[:-1])
def test_each_file_is_that_of_the_command(real, get, cli, monkeypatch, tmp_path, name):
    monkeypatch.setenv("TECFORECAST_ARCHIVE", str(real.path))
    product = name.partition(".")[0]
    asked = {"issue": ISSUE}
    if product != "briefing" and "inx" not in name:
        asked["site"] = "Rome"
    if product == "forecast":
        asked["model"] = "stankov"
    options = [f"--{'end' if (product, key) == ('events', 'issue') else key}={value}" for key, value in asked.items()]
    assert cli(product, *options, "--out", tmp_path / name).status == 0
    response = get(name, params=asked)
    assert (
        response.status_code == 200
        and response.content == (tmp_path / name).read_bytes()
        and len(response.content) > 200
    )
    assert (response.headers["X-Tec-Data"], response.headers["X-Tec-Issue"]) == ("real", ISSUE)
    assert wording.tec_age("0 h") in response.headers["X-Tec-Age"]


def test_a_briefing_for_a_place_adds_what_is_said_there(real, get, monkeypatch):
    monkeypatch.setenv("TECFORECAST_ARCHIVE", str(real.path))
    brief = get(f"briefing.json?issue={ISSUE}&site=JR055").json()
    assert (brief["level_now"], brief["place"]["level_now"]) == (2, 1) and "Juliusruh" in brief["place"]["name"]
    text = get(f"briefing.txt?issue={ISSUE}&site=JR055").text
    assert re.search(f"Juliusruh.*{wording.SEVERE_EXPECTED}", text)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["forecast.inx", "median.csv?site=Rome", "briefing.txt", "events.csv", "health"])
def test_the_simulation_is_labelled_and_is_not_healthy(get, name):
    response = get(name)
    assert response.headers["X-Tec-Data"] == "SIMULATED" and "SIMULATED" in response.text
    assert response.status_code == (503 if name == "health" else 200)


def test_an_etag_holds_until_the_file_changes(nine_days, archive, get, clock):
    first = get("forecast.inx")
    held = {"If-None-Match": f'"other", {first.headers["ETag"]}'}
    clock("2021-03-10 00:40")
    again = get("forecast.inx", headers=held)
    assert (again.status_code, again.content) == (304, b"")
    assert wording.tec_age("2 h") in again.headers["X-Tec-Age"]
    assert get("forecast.inx", headers={"Accept-Encoding": "identity"}).content == first.content
    made.store(archive, [made.map_batch(10)])
    changed = get("forecast.inx", headers=held)
    assert changed.status_code == 200 and changed.headers["ETag"] != first.headers["ETag"]


@pytest.mark.slow
def test_health_and_the_labels_follow_the_clock(nine_days, get, clock):
    assert get("health").json()["status"] == "fresh" and get("briefing.json").json()["level_ahead"] == 0
    assert "X-Tec-Warning" not in get("forecast.csv").headers
    clock("2021-03-11 20:00")
    health = get("health", headers={"If-None-Match": "*"})
    assert health.status_code == 503
    assert health.json()["reason"].startswith(sentence(wording.too_old("TEC", "45 h")))
    assert get("briefing.json").json()["level_ahead"] is None
    assert all(
        get(name).headers["X-Tec-Warning"].startswith(wording.OLD_DATA) for name in ("forecast.csv", "events.json")
    )


def test_routes_and_screens_share_one_computation(nine_days, archive, get, monkeypatch):
    shown = results.briefing(snapshot_to_show(Archive()), made.H("2021-03-10"), "adaptive", following=True)
    results.forecast(snapshot_to_show(Archive()), None, made.H("2021-03-10"), "adaptive")
    monkeypatch.setattr(runner, "run", None)
    assert get("briefing.json").json()["headline"] == shown.headline
    assert len(pd.read_csv(io.StringIO(get("forecast.csv?lat=50&lon=3&kiosk=1&_=17").text))) == 24


@pytest.mark.parametrize(
    ("asked", "status", "reason"),
    [
        ("forecast.csv?issue=yesterday", 400, "“yesterday”"),
        ("forecast.csv?isue=2021-03-09", 400, f"{refusals.NO_SUCH_PARAMETER} 'isue'"),
        ("forecast.csv?kp=7", 400, f"{refusals.NO_SUCH_PARAMETER} 'kp'"),
        ("forecast.csv?model=<script>", 400, "stankov"),
        ("forecast.csv?lat=nan&lon=3", 400, "-90 to 90"),
        ("forecast.csv?lat=50", 400, refusals.HALF_A_POSITION),
        ("median.csv?lat=5&lon=3", 400, refusals.OUTSIDE_GRID),
        ("events.csv?site=../%00%0d%0aX:y", 400, refusals.NO_SUCH_SITE),
        ("forecast.inx?site=Rome", 400, "IONEX"),
        ("briefing.png?lead=99", 400, "from -24 to 24"),
        ("forecast.csv?issue=2021-03-02", 404, "7 days"),
        ("briefing.json?issue=2099-12-31T23", 404, "7 days"),
        ("median.nc?issue=1932-01-01", 404, "7 days"),
        ("events.json?issue=1999-01-01", 404, "has no TEC"),
        ("median.inx", 404, "forecast.csv"),
        ("", 404, "forecast.csv"),
    ],
)
def test_a_bad_request_gets_one_plain_line(nine_days, get, asked, status, reason):
    response = get(asked)
    assert response.status_code == status and reason in response.text and response.text.count("\n") == 1
    assert response.headers["Content-Type"].startswith("text/plain") and response.headers["X-Content-Type-Options"]


def test_a_stations_name_stays_text_and_the_map_says_that_there_is_none(archive, get):
    made.store(archive, [made.station_batch(9, place=Place('=Тромсё"\\', 50.0, 10.0, station=True))])
    response = get("forecast.csv", params={"site": '=Тромсё"\\'})
    assert set(pd.read_csv(io.StringIO(response.text)).site) == {"'=Тромсё\"\\"}
    assert response.headers["Content-Disposition"] == 'inline; filename="tec_forecast_adaptive_20210309T23Z.csv"'
    assert get("briefing.png").status_code == 503 and refusals.NO_MAPS in get("forecast.csv").text


def test_an_unreadable_archive_is_503_until_it_is_mended(nine_days, archive, get):
    assert get("health").status_code == 200
    (archive.path / "archive.json").write_text(json.dumps({"format_version": 99}))
    assert get("health").status_code == 503 and refusals.NEWER_FORMAT in get("forecast.csv").text
    (archive.path / "archive.json").write_text(json.dumps({"format_version": 1}))
    assert get("health").status_code == 200


@pytest.mark.slow
def test_a_script_that_works_through_the_past_gets_429_and_the_latest_is_still_served(nine_days, get, monkeypatch):
    monkeypatch.setattr(lanes, "_timed", lambda work: (work(), 4.0))
    response = [get(f"forecast.csv?model=persistence&issue=2021-03-09T{hour:02d}") for hour in range(20)]
    assert [each.status_code for each in response[:3]] == [200] * 3 and response[-1].status_code == 429
    wait = int(response[-1].headers["Retry-After"])
    assert 1 <= wait <= 41
    assert f"{wait} s" in response[-1].text
    served = ("forecast.csv?model=persistence&issue=2021-03-09T01", "forecast.csv", "forecast.csv?site=Rome", "health")
    assert [get(name).status_code for name in served] == [200] * 4


def test_requests_at_once_share_their_work_and_only_a_few_may_wait(nine_days, get, monkeypatch):
    computed = []
    go_on = threading.Event()
    answer = answers.answer

    def slow(data, name, view):
        if view.issue:
            computed.append(view.issue)
            go_on.wait(60)
        return answer(data, name, view)

    monkeypatch.setattr(answers, "answer", slow)
    with ThreadPoolExecutor(24) as pool:
        asked = [pool.submit(get, f"median.csv?site=Rome&issue=2021-03-09T{n // 3:02d}") for n in range(24)]
        while sum(each.done() for each in asked) < 9:
            go_on.wait(0.01)
        assert get("health").status_code == 200
        go_on.set()
    assert sorted(each.result().status_code for each in asked) == [200] * 15 + [429] * 9 and len(computed) == 5


@pytest.mark.parametrize("slow_name", ["events.csv", "briefing.png", "median.csv?site=Rome"])
def test_a_slow_file_holds_up_no_other_of_the_latest_issue(nine_days, get, monkeypatch, slow_name):
    begun = threading.Event()
    go_on = threading.Event()

    def answer(data, name, view):
        if not begun.is_set():
            begun.set()
            go_on.wait(20)
        return answers.Answer(200, name.encode(), {"ETag": '"any"'})

    monkeypatch.setattr(answers, "answer", answer)
    others = ["forecast.csv", "median.csv", "briefing.json", "events.csv", "health"]
    others = [name for name in others if name != slow_name]
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(get, slow_name)
        assert begun.wait(60)
        assert [get(name).text for name in others] == others
        assert not slow.done()
        go_on.set()
    assert slow.result().status_code == 200


def test_a_script_that_works_through_places_gets_429(nine_days, get, monkeypatch):
    monkeypatch.setattr(lanes, "_timed", lambda work: (work(), 1000.0))
    assert get("events.csv?site=Rome").status_code == 200
    assert get("median.csv?site=Rome").status_code == 429
    assert get("events.csv").status_code == 200
    assert get("forecast.csv").status_code == 200


@pytest.fixture
def drawn(nine_days, monkeypatch):
    """The issues that were computed, in order. Each costs more than any budget, and its body is its number."""
    issues = []

    def answer(data, name, view):
        issues.append(view.issue)
        return answers.Answer(200, str(len(issues)).encode(), {"ETag": f'"{len(issues)}"'})

    monkeypatch.setattr(answers, "answer", answer)
    monkeypatch.setattr(lanes, "_timed", lambda work: (work(), 1000.0))
    return issues


@pytest.mark.slow
def test_an_alerts_picture_opens_days_later_whatever_a_script_asks_for(nine_days, archive, get, clock, monkeypatch):
    monkeypatch.setattr(lanes, "_timed", lambda work: (work(), 1000.0))
    assert get("briefing.png?issue=2021-03-09T20").status_code == 200
    assert [get(f"forecast.csv?issue=2021-03-09T0{hour}").status_code for hour in (1, 2)] == [200, 429]
    made.store(archive, [made.steady_maps(13), *made.steady_kp(13)])
    clock("2021-03-14 00:10")
    picture = get("briefing.png?issue=2021-03-10T00:00Z")
    assert picture.status_code == 200
    assert picture.content.startswith(b"\x89PNG")
    assert picture.headers["X-Tec-Issue"] == "2021-03-10T00:00Z"


def test_only_the_pictures_that_alerts_link_to_escape_the_ration(drawn, get):
    assert get("median.csv?issue=2021-03-09").status_code == 200
    assert {get(f"briefing.png?issue={day}").status_code for day in ("2021-02-24", "2021-03-09", "2021-03-10")} == {200}
    others = ["issue=2021-02-23T23", "issue=2021-03-10T01", "issue=2021-03-09&lead=2", "issue=2021-03-09&site=Rome"]
    assert [get(f"briefing.png?{query}").status_code for query in others] == [429] * 4


def test_an_answer_is_kept_until_the_data_changes_or_its_issue_is_superseded(drawn, archive, get, clock):
    link = "briefing.png?issue=2021-03-10T00"
    assert [get(link).text, get(link).text] == ["1", "1"]
    made.store(archive, [made.map_batch(10)])
    assert get(link).text == "2"
    clock("2021-03-10 05:00")
    assert get(link).text == "3"
    clock("2021-03-10 09:00")
    assert get(link).text == "3"


def test_a_refused_request_is_served_once_the_lane_has_rested(drawn, get, monkeypatch):
    assert [get(f"median.csv?issue=2021-03-0{day}").status_code for day in (8, 9)] == [200, 429]
    later = time.monotonic() + int(get("median.csv?issue=2021-03-09").headers["Retry-After"])
    monkeypatch.setattr(lanes, "time", SimpleNamespace(monotonic=lambda: later))
    assert get("median.csv?issue=2021-03-09").status_code == 200


def test_no_other_site_is_allowed_by_default(nine_days, get):
    headers = get("health", headers={"Origin": INTRANET}).headers
    assert [name for name in headers if name.startswith("access-control")] == []
    assert headers["Vary"] == "Accept-Encoding"


@pytest.mark.parametrize("origins", [[INTRANET]])
def test_every_answer_varies_by_origin_and_only_the_allowed_one_may_read_it(drawn, get):
    asked = [("forecast.csv", {}), ("forecast.csv", {"If-None-Match": "*"}), ("nothing", {})]
    assert get("forecast.csv?issue=2021-03-08").status_code == 200
    asked.append(("forecast.csv?issue=2021-03-09", {}))
    for origin in ({"Origin": INTRANET}, {"Origin": f"{INTRANET}.example.net"}, {"Origin": "null"}, {}):
        response = [get(name, headers=headers | origin) for name, headers in asked]
        assert [each.status_code for each in response] == [200, 304, 404, 429]
        for each in response:
            assert "Origin" in each.headers["Vary"]
            if origin == {"Origin": INTRANET}:
                assert each.headers["Access-Control-Allow-Origin"] == INTRANET
                assert each.headers["Access-Control-Allow-Credentials"] == "true"
                assert "Retry-After" in each.headers["Access-Control-Expose-Headers"]
            else:
                assert "Access-Control-Allow-Origin" not in each.headers


@pytest.mark.parametrize("origins", [["*"]])
def test_every_site_may_be_allowed_but_not_with_a_visitors_login(nine_days, get):
    headers = get("health", headers={"Origin": INTRANET}).headers
    assert headers["Access-Control-Allow-Origin"] == "*"
    assert "Access-Control-Allow-Credentials" not in headers
    assert headers["Vary"] == "Accept-Encoding, Origin"


def test_origins_are_written_as_browsers_send_them():
    given = ["HTTPS://Intranet.example.org:443/", "http://10.0.0.5:8080, http://[::1]:80"]
    assert cors.parse_origins(given) == {INTRANET, "http://10.0.0.5:8080", "http://[::1]"}


@pytest.mark.parametrize(
    "origin", ["example.org", f"{INTRANET}/page", "https://*.example.org", "null", "http://a:99999", "http://me@a"]
)
def test_a_bad_origin_stops_the_server_with_one_line(cli, monkeypatch, origin):
    monkeypatch.setattr("tecforecast.ui.server.run", lambda *_: pytest.fail("the server started"))
    ran = cli("serve", "--allow-origin", INTRANET, "--allow-origin", origin)
    assert ran.status == 1
    assert ran.err.startswith(f"error: {origin!r}")
    assert ran.err.count("\n") == 1

"""The routes of the releases keep working on a real server: their parameters, types, headers and keys."""

import io
import time

import httpx
import pandas as pd
import pytest

from scripts import chromium
from tests.released.versions import VERSION_2, VERSION_3, copy_archive, pinned

ROUTES = pinned(VERSION_2, "routes")
JSON_KEYS = pinned(VERSION_2, "json_keys")
LATER_ROUTES = pinned(VERSION_3, "routes")
LATER_JSON_KEYS = pinned(VERSION_3, "json_keys")


@pytest.fixture(scope="module")
def get(tmp_path_factory):
    """Asks for a route as a patient script does, which comes back when it is told to."""
    folder = tmp_path_factory.mktemp("released") / "archive"
    copy_archive(VERSION_2, folder)

    def ask(route, **headers):
        address = f"http://localhost:{server.port}/api/v1/{route}"
        for _ in range(5):
            reply = httpx.get(address, headers=headers, timeout=120, trust_env=False)
            if reply.status_code != 429:
                break
            time.sleep(int(reply.headers["Retry-After"]))
        return reply

    with chromium.serving(folder) as server:
        yield ask


def key_paths(document, prefix=""):
    """Every key of a JSON document, with a dot between a key and those inside it."""
    paths = set()
    if isinstance(document, list):
        for item in document:
            paths |= key_paths(item, prefix)
    elif isinstance(document, dict):
        for key, value in document.items():
            paths.add(prefix + key)
            paths |= key_paths(value, f"{prefix}{key}.")
    return paths


@pytest.mark.parametrize("route", ROUTES)
def test_each_route_keeps_its_status_type_and_headers(get, route):
    reply = get(route)
    assert reply.status_code == ROUTES[route]["status"]
    assert reply.headers["Content-Type"] == ROUTES[route]["content_type"]
    assert {*ROUTES[route]["headers"], *LATER_ROUTES[route]["headers"]} <= set(reply.headers)


@pytest.mark.parametrize("route", JSON_KEYS)
def test_each_json_keeps_its_keys(get, route):
    assert {*JSON_KEYS[route], *LATER_JSON_KEYS[route]} <= key_paths(get(route).json())


def test_health_finds_the_archive_old_but_whole(get):
    health = get("health").json()
    assert (health["status"], health["damage"]) == ("stale", [])


def test_the_parameters_choose_the_issue_the_place_and_the_model(get):
    reply = get("forecast.csv?issue=2021-03-06T09:00Z&lat=50&lon=15&model=persistence&kiosk=1&_=17")
    assert (reply.headers["X-Tec-Issue"], reply.headers["X-Tec-Data"]) == ("2021-03-06T09:00Z", "real")
    first = pd.read_csv(io.BytesIO(reply.content)).iloc[0]
    assert first[["issue", "lat", "lon", "model"]].tolist() == ["2021-03-06T09:00:00Z", 50, 15, "persistence"]
    at_station = pd.read_csv(io.BytesIO(get("forecast.csv?site=Süd").content)).iloc[0]
    assert at_station[["lat", "lon"]].tolist() == [46, 11]


def test_the_layer_and_the_lead_change_the_picture(get):
    queries = ["layer=departure", "layer=level", "layer=departure&lead=-24"]
    pictures = {get(f"briefing.png?{query}").content for query in queries}
    assert len(pictures) == len(queries)
    assert all(picture.startswith(b"\x89PNG") for picture in pictures)


def test_an_unchanged_file_is_not_sent_again(get):
    route = "forecast.inx?issue=2021-03-06T12:00Z"
    assert get(route, **{"If-None-Match": get(route).headers["ETag"]}).status_code == 304


@pytest.mark.parametrize(
    ("route", "status"),
    [("forecast.csv?model=none", 400), ("forecast.csv?colour=red", 400), ("nothing.csv", 404)],
)
def test_a_wrong_request_keeps_its_status(get, route, status):
    assert get(route).status_code == status

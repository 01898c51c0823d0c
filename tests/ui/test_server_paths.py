"""Viewers see no path of the server, whatever is wrong with it. The operator does."""

import json
import sys
from pathlib import Path

import httpx
import pytest

from scripts import chromium
from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.feeds.settings import load_settings
from tecforecast.live import refresher
from tecforecast.monitoring.server_paths import without_paths
from tecforecast.routes import answers
from tecforecast.ui import frame
from tests.support import made
from tests.ui.test_pages import no_background_work, page_text  # noqa: F401
from tests.ui.test_routes import get, origins  # noqa: F401


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("/srv/our tec/alerts.toml: it is not valid", "alerts.toml: it is not valid"),
        ("/srv/our tec/maps/a/2021-03.nc is damaged", "maps/a/2021-03.nc is damaged"),
        ("/srv/our tec cannot be read", "The archive's folder cannot be read"),
        ("another update of /srv/our tec.", "another update of the archive's folder."),
        ("The folder /srv/our tec is not an archive.", "The folder that the server was given is not an archive."),
        ("No such file: '/home/Jo Doe/.cache/tec/rests.json'", "No such file: 'rests.json'"),
        ("cannot import x (/opt/venv/lib/x.py)", "cannot import x (x.py)"),
        (r"denied: 'C:\\Users\\jo\\ca.pem'", "denied: 'ca.pem'"),
    ],
)
def test_paths_are_taken_out(monkeypatch, message, shown):
    monkeypatch.setenv("TECFORECAST_ARCHIVE", "/srv/our tec")
    monkeypatch.setenv("HOME", "/home/Jo Doe")
    assert without_paths(message) == shown


@pytest.mark.parametrize("home", ["/", "/data"])
def test_addresses_and_units_stay(monkeypatch, home):
    monkeypatch.setenv("TECFORECAST_ARCHIVE", "/data")
    monkeypatch.setenv("HOME", home)
    message = "See https://example.org/data/{yyyy}/a/b, under /api/v1/ or “./run”; el/m², a / b, day.zip/data/a.csv"
    assert without_paths(message) == message


def misname(archive, monkeypatch):
    return "does not exist"


def name_another_folder(archive, monkeypatch):
    archive.path.mkdir()
    (archive.path / "notes.txt").touch()
    return "is not an archive"


def name_a_file(archive, monkeypatch):
    archive.path.touch()
    return "is a file"


def make_unreadable(archive, monkeypatch):
    archive.path.symlink_to(archive.path)  # unlike permissions, this stops root too
    return "cannot be read"


def write_a_later_format(archive, monkeypatch):
    made.store(archive, [made.map_batch(9)])
    (archive.path / "archive.json").write_text(json.dumps({"format_version": 99}))
    return "archive.json has format version 99"


def damage_files(archive, monkeypatch):
    made.store(archive, [made.map_batch(9), *made.index_batches(9)])
    next(archive.path.glob("kp/*/*.nc")).write_bytes(b"junk")
    (archive.path / "sites.json").write_text("{")
    (archive.path / "alerts.toml").write_text("places = Rome")
    return "ALERTS ARE NOT WORKING: alerts.toml"


def fail_an_update(archive, monkeypatch):
    made.store(archive, [made.map_batch(3)])
    (archive.path / "feeds.toml").write_text("[")
    with pytest.raises(TecForecastError) as broken:
        load_settings(archive.path)
    monkeypatch.setattr(refresher, "last_failure", str(broken.value))
    journal = Journal.load(archive)
    journal.failed("The record", times.now(), f"{archive.path / 'record'} cannot be written; see {sys.executable}")
    monkeypatch.setattr(Journal, "load", lambda _: journal)
    return "The last update failed: feeds.toml"


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil",
    [misname, name_another_folder, name_a_file, make_unreadable, write_a_later_format, damage_files, fail_an_update],
)
def test_no_page_and_no_route_shows_a_path(archive, tmp_path, monkeypatch, get, spoil):  # noqa: F811
    explanation = spoil(archive, monkeypatch)
    simulated = spoil in (misname, name_another_folder)  # the simulation is slow, and its pages share the one notice
    pages = {title: page_text(title) for title in (["Data"] if simulated else frame.PAGES)}
    assert explanation in pages["Data"]
    shown = list(pages.values())
    for name in [answers.HEALTH] if simulated else answers.NAMES:
        response = get(name)
        assert response.status_code != 500
        shown += [response.content.decode("latin-1"), str(response.headers)]
    for folder in (tmp_path.name, str(Path(sys.executable).parent)):
        assert not [text for text in shown if folder in text]


def test_the_command_line_keeps_the_path(archive, monkeypatch, cli):
    write_a_later_format(archive, monkeypatch)
    assert str(archive.path / "archive.json") in cli("status").err


@pytest.mark.xdist_group("browser")
def test_an_unexpected_error_shows_no_traceback(archive, tmp_path, browser):
    script = f"""
from tecforecast.cli import main
from tecforecast.views import results
def fail(*_):
    raise RuntimeError({str(tmp_path)!r})
results.source_inventory = results.storm_course = fail
main()
"""
    made.store(archive, [made.map_batch(3)])
    with chromium.serving(archive.path, command=(sys.executable, "-c", script, "serve", "--port")) as server:
        viewer = chromium.Viewer(browser).open(f"{server.url}/Data")
        shown = viewer.page.get_by_test_id("stException").inner_html()
        viewer.context.close()
        response = httpx.get(f"{server.url}/api/v1/events.csv")
    assert tmp_path.name not in shown and ".py" not in shown
    assert (response.status_code, response.text) == (500, "Internal Server Error")

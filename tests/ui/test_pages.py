"""Every page on every kind of archive and link, without a browser."""

import html
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from tecforecast.archive.store import Archive
from tecforecast.sites import Place
from tecforecast.ui import frame, links, results, warmup
from tecforecast.ui.cache import Snapshot
from tests.support import made

ROOT = Path(__file__).parents[2]
ARCHIVES = {
    "empty": (lambda: [], "SIMULATED"),
    "only sites": (lambda: [made.station_batch(10, place=Place("<b>x</b>", None, None, station=True))], "<b>x</b>"),
    "only maps, no Kp": (lambda: [made.map_batch(9)], "No Kp"),
    "too few days": (lambda: [made.map_batch(3), *made.index_batches(3)], "7 days|Coverage"),
}


@pytest.fixture(autouse=True)
def no_background_work(monkeypatch):
    monkeypatch.setattr(warmup, "slow_pages", lambda *_: None)


def words(title, **parameters):
    app = AppTest.from_file(str(ROOT / "dashboard.py"), default_timeout=120)
    app.query_params.update(parameters)
    if title != "Briefing":
        app.switch_page(frame.PAGES[title])
    app.run()
    assert not app.exception, app.exception[0].stack_trace
    markup = " ".join(element.proto.body for element in app.get("html"))
    assert "<b>x" not in markup and "<img" not in markup
    return html.unescape(re.sub(r"<[^>]*>", " ", markup))


@pytest.mark.parametrize("title", frame.PAGES)
@pytest.mark.parametrize("kind", ARCHIVES)
def test_every_page_is_helpful_on_a_thin_archive(archive, kind, title):
    batches, sign = ARCHIVES[kind]
    archive.add(batches())
    assert re.search(sign, words(title, start="2025-10-15") if kind == "empty" else words(title))


@pytest.mark.parametrize("title", frame.PAGES)
def test_a_live_server_without_data_waits_and_shows_no_simulation(monkeypatch, title):
    monkeypatch.setenv("TECFORECAST_LIVE", "1")
    monkeypatch.setattr(frame.refresher, "start_if_live", lambda: None)
    shown = words(title)
    assert "SIMULATED" not in shown and re.search("being fetched|Nothing is stored yet", shown)


def test_simulated_scores_are_called_no_evidence_and_hindsight_is_labelled():
    shown = words("Validation", start="2025-10-15", future_kp="observed")
    assert "no evidence of skill" in shown and "HINDSIGHT" in shown


def test_every_wrong_parameter_gets_a_notice_and_stays_text():
    wrong = dict.fromkeys(set(vars(links.View())) - {"upload"}, "<img src=x>")
    shown = words("Site forecast", **wrong)
    assert shown.count("<img src=x>") == len(wrong) and "Juliusruh" in shown


@pytest.mark.parametrize(
    ("title", "parameters", "sign"),
    [
        ("Site forecast", {"lat": "5", "lon": "5"}, "outside the grid"),
        ("Site forecast", {"lat": "nan", "lon": "5"}, "lat “nan” was ignored"),
        ("Site forecast", {"upload": "mine"}, "only the browser tab that made it"),
        ("Site forecast", {"kp": "7", "kp_from": "18"}, "SCENARIO, not a forecast: with Kp 7 from Fri 18 UTC"),
        ("Site forecast", {"kp": "9", "kp_from": "0", "kp_hours": "24"}, "outside what the model has seen"),
        ("Site forecast", {"kp": "7", "model": "median"}, "ignores Kp"),
        ("Briefing", {"issue": "1932-01-01"}, "The TEC runs from"),
        ("Briefing", {"model": "persistence", "layer": "storm"}, "has no interval"),
        ("Forecast map", {"issue": "2025-10-21", "layer": "error"}, "Nothing has been observed"),
        ("Validation", {"record": "1"}, "No forecast was recorded"),
    ],
)
def test_links_that_ask_for_something_odd(title, parameters, sign):
    assert sign in words(title, **parameters)


def test_a_view_survives_its_address():
    parameters = {"issue": "2025-04-01T06:00Z", "lead": "7", "lat": "50.125", "lon": "-3", "layer": "w", "kiosk": "1"}
    parameters |= {"compare": "stankov,persistence", "kp": "7", "start": "2025-03-01", "future_kp": "none"}
    view, notices = links.parse(parameters)
    assert links.parameters_of(view) == parameters and not notices


def test_caches_are_shared_and_follow_the_archive(archive):
    def forecast():
        return results.forecast(Snapshot.of(Archive()), None, made.START + 220, "stankov")

    archive.add([made.map_batch(9)])
    first = forecast()
    assert forecast() is first
    archive.add([made.map_batch(10)])
    assert forecast().newest_tec > first.newest_tec


def test_twenty_viewers_at_once_share_one_computation(archive, monkeypatch):
    archive.add([made.map_batch(9)])
    runs, compute = [], results.forecasting.from_timeline
    monkeypatch.setattr(results.forecasting, "from_timeline", lambda *arguments: runs.append(1) or compute(*arguments))
    with ThreadPoolExecutor(20) as viewers:
        seen = list(
            viewers.map(
                lambda _: results.forecast(Snapshot.of(Archive()), None, made.START + 210, "adaptive"), range(20)
            )
        )
    assert len(runs) == 1 and all(forecast is seen[0] for forecast in seen)

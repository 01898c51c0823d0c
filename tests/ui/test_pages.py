"""Every page on every kind of archive and link, without a browser."""

import gc
import html
import re
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import MagicMock, Mock

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import tecforecast
from scripts import sampled_stations
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.mapping import runs
from tecforecast.monitoring.network_status import LEFT_OUT, USED
from tecforecast.plots import series
from tecforecast.plots.layers import GROUPS, LAYERS
from tecforecast.ui import frame, text, uploads
from tecforecast.views import links, results
from tecforecast.views.cache import Snapshot
from tecforecast.views.period import Period
from tests.support import made, refusals, rinex, wording
from tests.support.receivers import SECRET, set_up

ROOT = Path(__file__).parents[2]
ARCHIVES = {
    "empty": (lambda: [], "SIMULATED"),
    "only sites": (lambda: [made.station_batch(10, place=Place("<b>x</b>", None, None, station=True))], "<b>x</b>"),
    "only maps, no Kp": (lambda: [made.map_batch(9)], "No Kp"),
    "too few days": (lambda: [made.map_batch(3), *made.index_batches(3)], "7 days|Coverage"),
}


@pytest.fixture(autouse=True)
def no_background_work(monkeypatch):
    monkeypatch.setattr(frame.watch, "start", lambda: None)


def page_text(title, **parameters):
    app = AppTest.from_file(str(ROOT / "dashboard.py"), default_timeout=120)
    app.query_params.update(parameters)
    if title != "Briefing":
        app.switch_page(frame.PAGES[title])
    app.run()
    assert not app.exception, app.exception[0].stack_trace
    markup = " ".join(element.proto.body for element in app.get("html"))
    assert "<b>x" not in markup and "<img" not in markup
    return html.unescape(re.sub(r"<[^>]*>", " ", markup))


@pytest.mark.slow
@pytest.mark.parametrize("title", frame.PAGES)
@pytest.mark.parametrize("kind", ARCHIVES)
def test_every_page_is_helpful_on_a_thin_archive(archive, kind, title):
    batches, expected = ARCHIVES[kind]
    made.store(archive, batches())
    assert re.search(expected, page_text(title, start="2025-10-15") if kind == "empty" else page_text(title))


@pytest.mark.slow
@pytest.mark.parametrize("title", frame.PAGES)
def test_every_page_works_from_stations_alone_and_says_so(archive, title):
    stations = [*sampled_stations.small(), Place("<b>x</b>", 52.0, 8.0, station=True)]
    *sound, low = made.network(made.map_batch(9), stations)
    made.store(archive, [*sound, made.with_values(low, lambda tec: tec / 2)])
    runs.update(archive)
    shown = page_text(title, lat="50", lon="10", scope="grid", start="2021-03-09")
    assert re.search(rf"<b>x</b>\s+{LEFT_OUT}.*S001\s+{USED}" if title == "Data" else wording.NETWORK_MAPS, shown, re.S)
    assert wording.PARTIAL_DATA not in shown
    assert ("scored against those maps" in shown) == (title == "Validation")


@pytest.mark.parametrize("title", frame.PAGES)
def test_a_live_server_without_data_waits_and_shows_no_simulation(monkeypatch, title):
    monkeypatch.setenv("TECFORECAST_LIVE", "1")
    monkeypatch.setattr(frame.refresher, "start_if_live", lambda: None)
    shown = page_text(title)
    assert "SIMULATED" not in shown and re.search("being fetched|Nothing is stored yet", shown)


@pytest.mark.slow
def test_simulated_scores_are_called_no_evidence_and_hindsight_is_labelled():
    shown = page_text("Validation", start="2025-10-15", future_kp="observed")
    assert "no evidence of skill" in shown and "HINDSIGHT" in shown


@pytest.mark.parametrize("title", frame.PAGES)
def test_every_page_stands_without_the_entry_script(archive, monkeypatch, title):
    """Streamlit runs a deep link so, if it is the first request after a start."""
    made.store(archive, [made.map_batch(3)])
    shown = []
    monkeypatch.setattr(frame, "_show_navigation", lambda title, _: shown.append(title))  # AppTest knows no other page
    app = AppTest.from_file(str(ROOT / frame.PAGES[title]), default_timeout=120).run()
    assert not app.exception
    assert shown == [title]
    assert app.get("html")


def test_every_wrong_parameter_gets_a_notice_and_stays_text():
    wrong = dict.fromkeys(set(vars(links.View())) - {"upload"}, "<img src=x>")
    shown = page_text("Site forecast", **wrong)
    assert shown.count("<img src=x>") == len(wrong) and "Juliusruh" in shown


@pytest.mark.slow
@pytest.mark.parametrize(
    ("title", "parameters", "expected"),
    [
        ("Site forecast", {"lat": "5", "lon": "5"}, refusals.OUTSIDE_GRID),
        ("Site forecast", {"lat": "nan", "lon": "5"}, f"lat “nan” {wording.IGNORED}"),
        ("Site forecast", {"upload": "mine"}, wording.PRIVATE_UPLOAD),
        ("Site forecast", {"kp": "7", "kp_from": "18"}, f"{wording.SCENARIO}: with Kp 7 from Fri 18 UTC"),
        ("Site forecast", {"kp": "9", "kp_from": "10", "kp_hours": "24"}, wording.BEYOND_TRAINING),
        ("Site forecast", {"kp": "7", "model": "median"}, "ignores Kp"),
        ("Briefing", {"issue": "1932-01-01"}, "The TEC runs from"),
        ("Briefing", {"model": "persistence", "layer": "storm"}, "has no interval"),
        ("Forecast map", {"issue": "2025-10-21", "layer": "error"}, "Nothing has been observed"),
        ("Forecast map", {"day": "15"}, "Measured error on day 15"),
        ("Forecast map", {"day": "3", "lead": "-5", "issue": "2024-07-12"}, "cannot be measured here yet"),
        ("Site forecast", {"earlier": "6,48", "issue": "2024-07-08T12"}, "No forecast could be made 48 h earlier"),
        ("Briefing", {"issue": "2024-07-07T12", "lead": "-24"}, "none could be made then"),
        ("Validation", {"record": "1"}, "No forecast was recorded"),
    ],
)
def test_links_that_ask_for_something_odd(title, parameters, expected):
    assert expected in page_text(title, **parameters)


@pytest.mark.slow
def test_a_caption_speaks_of_the_annual_curve_only_if_there_is_one():
    young, old = (page_text("Median diagnostics", issue=issue) for issue in ("2024-08-01", "2025-10-01"))
    assert "annual curve" in old and "annual curve" not in young


def test_earlier_forecasts_are_laid_over_the_present_one():
    data = Snapshot.of(made.station(12))
    issue = made.START + 250
    now, before = (results.forecast(data, made.STATION, issue - hours, "adaptive") for hours in (0, 12))
    (trace,) = series.stacked([results.series_panel(data, now)], 72, (before,)).select_traces(
        {"name": "Issued 12 h earlier"}
    )
    assert trace.x[0] == "2021-03-10T23:00" and list(trace.y) == before.tec[:, 0].tolist()


def test_a_view_survives_its_address():
    parameters = {"issue": "2025-04-01T06:00Z", "lead": "0", "lat": "50.125", "lon": "-3", "layer": "w", "kiosk": "1"}
    parameters |= {"compare": "stankov,persistence", "kp": "7", "start": "2025-03-01", "future_kp": "none"}
    view, notices = links.parse(parameters)
    assert links.parameters_of(view) == parameters and not notices


def test_caches_are_shared_and_follow_the_archive(archive):
    def forecast():
        return results.forecast(Snapshot.of(Archive()), None, made.START + 220, "stankov")

    made.store(archive, [made.map_batch(9)])
    first = forecast()
    assert forecast() is first
    made.store(archive, [made.map_batch(10)])
    assert forecast().newest_tec > first.newest_tec


def test_twenty_viewers_at_once_share_one_computation(archive, monkeypatch):
    made.store(archive, [made.map_batch(9)])
    runs = []
    compute = results.forecasting.from_history
    monkeypatch.setattr(results.forecasting, "from_history", lambda *arguments: runs.append(1) or compute(*arguments))
    with ThreadPoolExecutor(20) as viewers:
        seen = list(
            viewers.map(
                lambda _: results.forecast(Snapshot.of(Archive()), None, made.START + 210, "adaptive"), range(20)
            )
        )
    assert len(runs) == 1 and all(forecast is seen[0] for forecast in seen)


@pytest.mark.slow
@pytest.mark.parametrize("title", frame.PAGES)
def test_every_page_tells_of_damage_and_of_a_part_that_stopped(archive, title):
    made.store(
        archive, [made.stopping(made.map_batch(14), made.NORTH, 9 * 24), made.station_batch(9), *made.index_batches(14)]
    )
    next(archive.path.rglob("station.json")).write_text("")
    shown = page_text(title, issue="2021-03-14T12", site="TR169", scope="site", start="2021-03-13", end="2021-03-13")
    assert re.search(rf"{wording.DAMAGED_FILE}: \S*station.json", shown)
    assert wording.tec_age("0 h") not in shown
    assert any(label in shown for label in (wording.OLD_DATA, wording.PARTIAL_DATA, "MISSING DATA"))
    assert wording.QUIET not in shown.replace(f"{wording.QUIET}  ", "")


@pytest.mark.slow
def test_a_place_speaks_of_its_own_age(archive):
    made.store(archive, [made.stopping(made.map_batch(14), made.NORTH, 9 * 24), *made.index_batches(14)])
    north = page_text("Site forecast", issue="2021-03-14T12", site="Tromsø", kp="7")
    south = page_text("Site forecast", issue="2021-03-14T12", site="Rome", kp="7")
    assert wording.unsure(wording.too_old("TEC", "4 days")) in north
    assert wording.NO_SCENARIO in north
    assert wording.tec_age("0 h") in south
    assert wording.OLD_DATA not in south
    assert wording.SCENARIO in south


def test_a_scenario_that_the_model_cannot_use_says_so(archive):
    made.store(archive, [made.map_batch(9)])
    shown = page_text("Site forecast", model="stankov", kp="7")
    assert wording.NO_SCENARIO in shown and "0.0 TECU" not in shown


@pytest.mark.slow
@pytest.mark.parametrize(
    "parameters",
    [
        {"end": "1932-01-01"},
        {"issue": "1932-01-01"},
        {"start": "2099-12-31", "end": "1932-01-03"},
        {"end": "1932-01-01T00:00+05:00"},
        {"end": "2099-12-31T23:00-05:00"},
        {"start": "1932-01-01", "end": "2099-12-31"},
    ],
)
def test_dates_at_the_ends_of_the_calendar_get_an_answer(archive, parameters):
    made.store(archive, [made.map_batch(3)])
    assert re.search(f"{refusals.NO_ISSUE_TIME}|{refusals.TOO_FEW_DAYS}", page_text("Validation", **parameters))


@pytest.mark.parametrize(
    ("start", "days", "exceeded_limit"), [("2021-03-02", 2, None), ("2021-03-04", 10, 120), ("2020-01-01", 120, 120)]
)
def test_a_period_runs_forwards_and_is_bounded(archive, start, days, exceeded_limit):
    made.store(archive, [made.map_batch(3)])
    view = links.parse_strictly({"start": start, "end": "2021-03-03"})
    period = Period.of(Snapshot.of(archive), None, view, made.START + 48)
    assert (period.end - period.start).days + 1 == days
    assert period.exceeded_limit == exceeded_limit


def test_nothing_computed_from_an_upload_outlives_it():
    upload = uploads.Upload(made.station(40), [], [])
    data = Snapshot.of(upload.holdings, upload.caches)
    issue = made.START + 39 * 24
    first = results.forecast(data, made.STATION, issue, "adaptive")
    assert results.forecast(data, made.STATION, issue, "adaptive") is first
    found = results.median_diagnostics(data, made.STATION, issue)
    watched = [weakref.ref(thing) for thing in (upload.holdings, first, found)]
    gc.disable()  # the server may not collect for hours
    try:
        del upload, data, first, found
        assert [ref() for ref in watched] == [None] * 3
    finally:
        gc.enable()


@pytest.mark.slow
def test_the_data_page_says_how_alerts_are_set_up_and_shows_no_address(archive):
    made.store(archive, [made.map_batch(3)])
    assert "Alerts are off" in page_text("Data")
    set_up(archive, 'places = ["Rome", "<b>x</b>"]', duty=f"json://127.0.0.1/{SECRET}")
    shown = page_text("Data")
    assert re.search(r"level 2 .*Rome.*duty", shown, re.S)
    assert f"{refusals.NO_SUCH_SITE} '<b>x</b>'" in shown
    assert SECRET not in shown and "127.0.0.1" not in shown


def test_a_receiver_is_shown_from_its_first_day_with_its_satellites(cli, archive, tmp_path, monkeypatch):
    (tmp_path / "a.rnx").write_text(rinex.text_of(rinex.observed()))
    (tmp_path / "a.sp3").write_text(rinex.sp3_file(rinex.DAY))
    cli("import", tmp_path / "a.rnx", tmp_path / "a.sp3")
    drawn = []
    monkeypatch.setattr(frame.browser, "fitted_chart", lambda figure, *_: drawn.append(figure))
    assert "6 more days" in page_text("Site forecast")
    tracks, measured = drawn.pop().data
    assert len(measured.y) == 109
    assert np.isfinite(tracks.y).sum() > 6 * 108

    earlier = np.arange(rinex.MIDNIGHT - 8 * 86400, rinex.MIDNIGHT + 3 * 3600, 3600)
    made.store(
        archive, [Batch(Kind.STATION, "SIMA", Rows.of(earlier, rinex.ionosphere(earlier)), archive.place("SIMA"))]
    )
    assert "more days" not in page_text("Site forecast")
    assert drawn.pop().data[0].name == tracks.name


REPLAY = "REPLAY of"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("days_later", "link", "is_live", "is_replay"),
    [(31, {}, False, True), (29, {}, False, False), (31, {"kiosk": "1"}, False, False), (31, {}, True, False)],
)
def test_only_a_study_archive_opens_as_a_replay(archive, clock, monkeypatch, days_later, link, is_live, is_replay):
    made.store(archive, [made.steady_maps(12), *made.steady_kp(12)])
    clock(times.to_datetime(archive.tec_span(None)[1] + days_later * 86400))
    monkeypatch.setattr(frame.refresher, "is_live", lambda: is_live)
    monkeypatch.setattr(frame.refresher, "start_if_live", lambda: None)
    shown = page_text("Briefing", **link)
    assert (REPLAY in shown, wording.QUIET in shown, wording.OLD_DATA not in shown) == (is_replay,) * 3
    if is_replay:
        assert [title for title in frame.PAGES if REPLAY not in page_text(title, start="2021-03-12")] == ["Data"]
        assert (
            tecforecast.briefing(archive)["level_ahead"] is None
        )  # nor do the routes and the alerts, which share this


def test_every_layer_is_in_one_group():
    assert sorted(name for group in GROUPS.values() for name in group) == sorted(LAYERS)


def test_a_progress_bar_is_updated_once_a_second_at_most(monkeypatch):
    slot = Mock()
    clock = Mock(monotonic=Mock(return_value=0.0))
    monkeypatch.setattr(text, "st", MagicMock(empty=lambda: slot))
    monkeypatch.setattr(text, "time", clock)
    with text.progress_bar("Scoring") as advance:
        for done in range(1, 11):
            clock.monotonic.return_value = done / 4
            advance(done, 10)
    assert [call.args[0] for call in slot.progress.call_args_list] == [0.4, 0.8]

"""The Data page with a hundred stations and with one, and the figures' text alternatives."""

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from scripts import sampled_stations
from tecforecast.archive import receiver_import
from tecforecast.archive.inventory import Entry
from tecforecast.core.readings import QUANTITIES, Kind
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR
from tecforecast.mapping import runs, state
from tecforecast.monitoring import archive_status, network_status
from tecforecast.plots import maps, station_map, style
from tecforecast.ui import chart_descriptions, frame
from tests.support import made, wording
from tests.ui.test_pages import ROOT, no_background_work  # noqa: F401


def data_page(**session_state):
    """Return the markup that is in view, and that which is folded away."""
    app = AppTest.from_file(str(ROOT / "dashboard.py"), default_timeout=120).switch_page(frame.PAGES["Data"])
    for key, value in session_state.items():
        app.session_state[key] = value
    app.run()
    assert not app.exception, app.exception[0].stack_trace
    folded = [element.proto.body for expander in app.expander for element in expander.get("html")]
    in_view = [element.proto.body for element in app.get("html") if element.proto.body not in folded]
    return in_view, " ".join(folded)


@pytest.mark.slow
def test_a_hundred_stations_stay_short_and_those_in_trouble_are_named(archive, monkeypatch):
    stations = sampled_stations.scattered(100, 3)
    source = made.map_batch(9).rows
    tec = sampled_stations.tidy(source.value, stations)
    tec[:, 80] *= 0.4
    tec[:, 10:20] += 9
    tec[-48:, 90] = np.nan
    tec[-20:, 60:66] = tec[-20, 60:66]
    made.store(archive, sampled_stations.batches(source.time, tec, stations))
    runs.update(archive)
    waiting = {station.name: f"{station.name}: bring orbits." for station in stations}
    monkeypatch.setattr(receiver_import, "waiting_receivers", lambda _: waiting)

    in_view, folded = data_page(each_station=True)
    shown = " ".join(in_view)
    assert len(in_view) < 35
    briefs = ["1 station: S080", "100 stations: S000", "6 stations: S060", "1 station: S090"]
    assert [brief for brief in briefs if brief not in shown] == []
    assert waiting["S099"] in folded
    assert waiting["S099"] not in shown
    assert "S080 is left out" in folded
    assert "NO MEASUREMENT: S065" in folded
    assert f"{QUANTITIES[Kind.STATION]}, 100 stations" in shown
    assert f"{QUANTITIES[Kind.STATION]}, S099" in folded
    assert shown.index("<td>S080") < shown.index("<td>S000")


def test_many_damaged_files_are_counted_and_folded_away(archive):
    made.store(archive, made.network(made.map_batch(2), sampled_stations.small()))
    for path in archive.path.glob("stations/*/*.nc"):
        path.write_bytes(b"junk")
    in_view, folded = data_page()
    assert f"7 {wording.DAMAGED_FILE}S" in " ".join(in_view)
    assert folded.count(f"{wording.DAMAGED_FILE}:") == 7


def test_joined_stations_have_a_gap_only_where_none_has_data():
    stretches = ([(0, 5 * DAY)], [(DAY, 2 * DAY), (5 * DAY + HOUR, 6 * DAY)], [(8 * DAY, 9 * DAY)])
    entries = [Entry(Kind.STATION, "a", "", 10, each, each[-1][1]) for each in stretches]
    (joined,) = archive_status.join_stations(entries)
    assert (joined.stretches, joined.rows, joined.newest) == ([(0, 6 * DAY), (8 * DAY, 9 * DAY)], 30, 9 * DAY)


def test_one_station_is_shown_in_the_whole_of_europe(archive):
    made.store(archive, [made.station_batch(2, place=Place("Penteli", 38.0, 23.9, station=True))])
    stations = network_status.table(archive, state.Report())
    europe = maps.base_map(None, style.BLUE, [], window=None)
    assert station_map.draw(stations, None).layout.xaxis.range == europe.layout.xaxis.range
    assert chart_descriptions.describe_stations(stations) == "Map of Europe with the station Penteli, at 38°N 23.9°E."


def test_curves_are_described_by_their_extremes():
    curve = style.line([1, 2, 3], np.array([2.0, np.nan, 0.5]), "Adaptive", style.BLUE)
    empty = style.line([1], np.array([np.nan]), "Median", style.GREY)
    description = chart_descriptions.describe_curves(style.chart([curve, empty], "Lead (hours)", "RMSE (TECU)"))
    assert description == "RMSE (TECU) against Lead (hours). Adaptive: lowest 0.50 at 3, highest 2.00 at 1."


def test_alarms_are_described_by_what_was_said_and_what_came():
    issues = pd.DataFrame(
        {
            "issue": pd.date_range("2023-04-23", periods=3, freq="6h"),
            "level_ahead": [2, 0, np.nan],
            "level_came": [3, 2, 0],
            "p_storm": [0.8, 0.1, np.nan],
        }
    )
    assert chart_descriptions.describe_alarms(issues) == (
        "Of 3 issues, 1 forecast a storm, 2 were followed by one, and 1 did both. "
        "The chance was highest on 2023-04-23 at 00 UTC: 80 %."
    )

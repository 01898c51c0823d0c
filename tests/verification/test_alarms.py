import json

import numpy as np
import pandas as pd
import pytest

import tecforecast
from scripts.reference_data import holdings_of
from scripts.scoring import alarm as scoring
from tecforecast.briefings.lamps import LampColour
from tecforecast.core.sites import Place
from tecforecast.verification import alarm_scores
from tests.support import made


@pytest.fixture
def stormy(archive):
    """TEC is low in the north from 08 to 19 UT on 21 March."""
    maps = made.at_hours(made.steady_maps(24), 488, 499, lambda tec: np.where(made.NORTH, (tec + 5) / 1.2 - 5, tec))
    kp, issued = made.steady_kp(24)
    made.store(archive, [maps, made.at_hours(kp, 480, 480, lambda _: 6.333), issued])


@pytest.mark.usefixtures("stormy")
def test_events_lists_the_storm_whole(cli):
    table = cli("events", "--start", "2021-03-21T15", "--end", "2021-03-21T16").table
    assert list(table.columns[:7]) == ["start", "end", "level", "sign", "peak_pct", "where", "kp_max"]
    assert table.drop(columns="peak_pct").values.tolist() == [
        ["2021-03-21T10:00:00Z", "2021-03-21T19:00:00Z", 2, "negative", "in the north", 6.33, "real"]
    ]
    assert -30 < table.peak_pct[0] < -18
    assert cli("events", "--site", "Tromsø").table["where"].tolist() == ["Tromsø"]
    assert cli("events", "--site", "Rome").table.empty
    assert cli("events", "--end", "2021-03-20").table.empty


@pytest.mark.slow
@pytest.mark.usefixtures("stormy")
def test_alarms_pairs_each_issue_with_what_came_and_agrees_with_the_briefing(cli, tmp_path):
    ran = cli("alarms", "--start", "2021-03-20", "--end", "2021-03-24", "--every", 12)
    assert ran.out.startswith("issue,level_now,level_ahead,p_storm,level_came,")
    assert ran.table.level_came.tolist()[:9] == [0, 2, 2, 2, 0, 0, 0, 0, 0]
    assert ran.out.splitlines()[-1].count(",,") == 1
    assert ran.table.level_now.tolist() == [0, 0, 0, 2, 0, 0, 0, 0, 0, 0]
    cli("briefing", "--issue", "2021-03-21T12", "--out", tmp_path / "brief.json")
    brief = json.loads((tmp_path / "brief.json").read_text())
    assert [brief[name] for name in ran.table.columns[:4]] == ran.table.iloc[3, :4].tolist()
    assert brief == tecforecast.briefing(tecforecast.open_archive(), issue="2021-03-21T12")
    assert brief["lamps"][0]["level"] == list(LampColour)[brief["level_now"]]
    scores = cli("verify", "--table", "alarms", "--start", "2021-03-20", "--end", "2021-03-24", "--every", 12)
    assert scores.table.set_index("group").loc[["onset", "under way"], ["hits", "misses"]].values.tolist() == [
        [0, 2],
        [1, 0],
    ]
    assert "3 of 9" in scores.err


def test_a_stations_name_stays_text_in_the_events(archive, cli):
    station = made.station_batch(14, place=Place("=1+1", 50, 10, station=True))
    storm = 1 + 1.5 * np.exp(-(((np.arange(14 * 24) - 305) / 5) ** 2))
    made.store(archive, [made.with_values(station, lambda tec: storm * tec)])
    assert set(cli("events", "--site", "=1+1").table["where"]) == {"'=1+1"}


def test_the_scores_by_hand():
    columns = ["level_now", "level_ahead", "p_storm", "level_came", "hours_to_storm", "kp_around"]
    rows = [
        (0, 2, 0.6, 2, 10, 6),
        (1, 2, 0.8, 3, 4, 6),
        (2, 3, 0.9, 2, 1, 6),
        (0, 0, 0.1, 2, 20, 3),
        (2, 2, 0.5, 1, np.nan, 5),
        (0, 0, 0.0, 0, np.nan, 3.67),
        (0, 1, 0.3, 1, np.nan, 4),
        (0, 0, 0.0, 0, np.nan, 1),
        (0, 2, 0.9, np.nan, np.nan, 1),
    ]
    scores = alarm_scores.table(pd.DataFrame(rows, columns=columns)).set_index("group")
    brier = (0.16 + 0.04 + 0.01 + 0.81 + 0.25 + 0.09) / 8
    expected = {"cases": 8, "hits": 3, "misses": 1, "false_alarms": 1, "correct_negatives": 3, "detection_rate": 0.75}
    expected |= {"false_alarm_ratio": 0.25, "brier_skill": 1 - brier / 0.25, "brier_skill_vs_now": 1 - brier / 0.5}
    expected |= {"watch_hits": 3, "watch_false_alarms": 2, "watch_false_alarm_ratio": 0.4, "watch_h": 7}
    assert scores.loc["all", list(expected)].tolist() == pytest.approx(list(expected.values()))
    assert scores.loc["onset", ["cases", "hits", "warning_h"]].tolist() == [6, 2, 7]
    assert scores.cases["Kp below 4"] == 3


def test_the_great_storms_are_severe_and_severe_is_rare(real):
    strong, days = map(
        np.concatenate, zip(*(scoring.levels_reached(real, f"standin{y}") for y in (2023, 2024)), strict=True)
    )
    assert np.mean(strong >= 2) >= 0.8
    assert len(strong) >= 10
    assert np.mean(days == 3) <= 0.035
    april = tecforecast.events(real, start="2023-04-23", end="2023-04-24")
    may = tecforecast.events(holdings_of(real, "standin2024"), start="2024-05-10", end="2024-05-12")
    assert (april.level.max(), may.level.max()) == (3, 3)
    assert (april.data[0], may.data[0]) == ("real", "STAND-IN")

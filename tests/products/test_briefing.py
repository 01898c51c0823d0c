from dataclasses import replace

import numpy as np
import pytest
from matplotlib import image

from tecforecast import grid
from tecforecast.archive.holdings import Memory
from tecforecast.forecasting import Forecaster
from tecforecast.freshness import Freshness
from tecforecast.products import briefing
from tecforecast.products.briefing import Level
from tests.support import made
from tests.support.made import START

ISSUE = START + 250
NORTH = grid.NODE_LAT >= 60


@pytest.fixture(scope="module")
def timeline():
    return [made.steady_maps(12), *made.index_batches(12)]


def brief(batches, delay=0, later=0, change=lambda **_: {}):
    maps = made.stopping(batches[0], True, 250 - delay)
    forecaster = Forecaster(Memory([maps, *batches[1:]]), None, ISSUE)
    forecast = forecaster.forecast("adaptive")
    forecast = replace(forecast, **{"tec": forecast.normal} | change(**vars(forecast)))
    return briefing.worded(briefing.gather(forecaster, forecast), Freshness.of(forecast, (ISSUE + later) * 3600))


def test_a_quiet_day(timeline):
    quiet = brief(timeline)
    assert (
        quiet.headline.startswith("No disturbance expected")
        and [lamp.state for lamp in quiet.lamps[:2]] == ["Quiet"] * 2
    )


def test_the_headline_says_what_where_and_when(timeline):
    def storm(normal, **_):
        tec = np.full_like(normal, 30)
        tec[8, NORTH] = 18
        return {
            "tec": tec,
            "normal": np.full_like(normal, 30),
            "p_storm_negative": 0 * tec + 0.7,
            "p_storm_positive": 0 * tec,
        }

    stormy = brief(timeline, change=storm)
    assert stormy.headline == (
        "Ionospheric storm expected: TEC about 40 % below normal in the north around Thu 19 UTC (storm chance 70 %)."
    )
    assert (stormy.lamps[1].state, stormy.lamps[1].level) == ("Moderate storm, W −3", Level.ALERT)


def test_a_ratio_on_a_near_zero_night_value_raises_no_alarm(timeline):
    tripled = brief(
        timeline,
        change=lambda tec, **_: {"tec": 0 * tec + 1.2, "normal": 0 * tec + 0.4, "p_storm_positive": 0 * tec + 0.9},
    )
    assert tripled.lamps[1].level is Level.CALM and "storm" not in tripled.headline


@pytest.mark.parametrize(("peak", "level"), [(100, Level.CALM), (125, Level.ALERT), (180, Level.SEVERE)])
def test_the_icao_thresholds(timeline, peak, level):
    assert brief(timeline, change=lambda tec, **_: {"tec": 0 * tec + peak}).lamps[4].level is level


@pytest.mark.parametrize(
    ("delay", "later", "unknown"), [(12, 0, [0]), (48, 0, [0, 1, 4]), (0, 12, [0, 2]), (0, 30, [0, 1, 2, 3, 4])]
)
def test_old_never_reads_as_quiet(timeline, delay, later, unknown):
    old = brief(timeline, delay, later)
    assert [at for at, lamp in enumerate(old.lamps[:5]) if lamp.level is Level.UNKNOWN] == unknown
    assert " old" in old.headline or old.headline.startswith("No current forecast")


def test_the_present_lamp_follows_the_newest_maps(timeline):
    halved = made.at_hours(timeline[0], 244, 250, lambda tec: 0.55 * tec)
    lamp = brief([halved, *timeline[1:]]).lamps[0]
    assert (lamp.state, lamp.level) == ("Moderate storm, W −3", Level.ALERT)


def test_the_kp_lamps_show_the_last_slot_and_the_highest_forecast():
    observed, issued = made.steady_kp(12)
    observed = made.at_hours(made.at_hours(observed, 246, 246, lambda _: 5.667), 249, 300, lambda _: 9)
    lamps = brief([made.steady_maps(12), observed, made.at_hours(issued, 261, 261, lambda _: 7.667)]).lamps
    assert [(lamp.state, lamp.level) for lamp in lamps[2:4]] == [
        ("Kp 5.7, G2 moderate", Level.ALERT),
        ("Kp 7.7, G4 severe", Level.SEVERE),
    ]
    assert lamps[2].detail.endswith("to Thu 09 UTC") and lamps[3].detail.endswith("from Thu 21 UTC")


@pytest.mark.parametrize(
    ("skill", "state", "level"), [(0.3, "30 % less", Level.CALM), (-0.1, "10 % more", Level.WATCH)]
)
def test_the_skill_lamp(skill, state, level):
    assert briefing.skill_lamp(skill, "").state.startswith(state) and briefing.skill_lamp(skill, "").level is level


def test_without_kp_its_lamps_are_unknown():
    lamps = brief([made.map_batch(12)]).lamps
    assert [lamp.state for lamp in lamps[2:4]] == ["Unknown"] * 2


def test_the_command_writes_the_three_files(cli, tmp_path):
    assert cli("briefing", "--out", tmp_path / "out").status == 0
    pdf, png, text = sorted((tmp_path / "out").glob("SIMULATED_*"))
    assert image.imread(png).shape[:2] == (1080, 1920) and pdf.read_bytes().count(b"/Type /Page ") == 1
    words = text.read_text(encoding="utf-8")
    assert all(part in words for part in ("SIMULATED", "Not an official advisory", "+6 h", "+12 h", "+18 h", "+24 h"))

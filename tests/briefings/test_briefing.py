"""The briefing's headline and lamps, and the command that writes its files."""

import io
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import image

from tecforecast.archive.holdings import Memory
from tecforecast.briefings import builder, bulletin
from tecforecast.briefings.lamps import LampColour
from tecforecast.core import grid
from tecforecast.core.freshness import Freshness
from tecforecast.core.result import Alarm
from tecforecast.forecasting import Forecaster
from tecforecast.plots import sheet
from tests.support import made, wording
from tests.support.made import START

ISSUE = START + 250
NORTH = grid.NODE_LAT >= 60
SOUTH = grid.NODE_LAT <= 40


@pytest.fixture(scope="module")
def batches():
    return [made.steady_maps(12), *made.steady_kp(12)]


@pytest.fixture(scope="module")
def quiet(batches):
    return data_of(batches)


def data_of(batches, delay=0, model="adaptive"):
    maps = made.stopping(batches[0], True, 250 - delay)
    return builder.compute_briefing_data(Forecaster(Memory([maps, *batches[1:]]), None, ISSUE), model)


def briefing_of(briefing_data, later=0):
    return builder.build_briefing(briefing_data, Freshness.of(briefing_data.basis, (ISSUE + later) * 3600))


def issued_as(briefing_data, level_now, level_ahead, *chances):
    """The briefing with this alarm in place of its own."""
    basis = replace(briefing_data.basis, alarm=Alarm(level_now, level_ahead, np.array(chances)))
    return briefing_of(replace(briefing_data, basis=basis))


def test_a_quiet_day(quiet):
    briefing = briefing_of(quiet)
    assert briefing.headline == f"{wording.QUIET}: TEC near normal over Europe for the next 24 hours."
    assert [(lamp.state, lamp.level) for lamp in briefing.lamps[:2]] == [(wording.QUIET, LampColour.CALM)] * 2


@pytest.mark.parametrize(
    ("alarm", "words", "lamp"),
    [
        ((0, 1, 0.7, 0.29, 0), "Unsettled expected", ("Unsettled, TEC low", LampColour.WATCH)),
        (
            (0, 1, 0.7, 0.3, 0),
            f"{wording.STORM_POSSIBLE} (30 %), otherwise unsettled",
            (f"{wording.STORM_POSSIBLE}, TEC low", LampColour.WATCH),
        ),
        ((0, 2, 0.9, 0.7, 0.2), "Storm expected (70 %)", ("Storm, TEC low", LampColour.ALERT)),
        ((1, 3, 0.9, 0.8, 0.6), f"{wording.SEVERE_EXPECTED} (60 %)", ("Severe storm, TEC low", LampColour.SEVERE)),
    ],
)
def test_the_headline_says_level_sign_size_where_and_when(quiet, alarm, words, lamp):
    sizes = np.zeros((24, grid.NODES))
    sizes[1, NORTH] = -6
    briefing = issued_as(replace(quiet, evidence=replace(quiet.evidence, ahead=sizes)), *alarm)
    assert briefing.headline == f"{words}: TEC 35 % below normal {wording.in_the('north')} around Thu 12 UTC."
    assert (briefing.lamps[1].state, briefing.lamps[1].level) == lamp
    assert f" {100 * alarm[3]:.0f} %" in briefing.lamps[1].detail


@pytest.mark.slow
def test_a_storm_under_way_reads_differently_and_may_have_both_signs(batches):
    def during(factor):
        return data_of([made.at_hours(batches[0], 243, 250, lambda tec: factor * tec), *batches[1:]])

    depleted = during(0.65)
    low = briefing_of(depleted)
    assert re.fullmatch(
        rf"Severe storm {wording.UNDER_WAY}: TEC 35 % below normal over most of Europe since Thu 0\d UTC; "
        rf"{wording.LIKELY_TO_LAST} \(6\d %\)\.",
        low.headline,
    )
    assert (low.outlook.now.extent.sign, low.lamps[0].level) == (-1, LampColour.SEVERE)
    assert re.search(r"\+6 h, Thu 16 UTC: TEC \d+ % below", bulletin.text(low))
    assert issued_as(depleted, 2, 1, 0.9, 0.2, 0).headline.endswith("likely to end.")
    assert issued_as(depleted, 2, 1, 0.9, 0.4, 0).headline.endswith("may last (40 %).")
    assert issued_as(depleted, 3, 2, 0.9, 0.8, 0.3).headline.endswith("ease, but to stay a storm (80 %).")
    mixed = briefing_of(during(np.select([NORTH, SOUTH], [0.65, 1.4], 1)))
    assert f"above and below normal {wording.BOTH_ENDS}" in mixed.headline
    assert "mixed" in mixed.lamps[0].state


def test_the_alarm_is_the_same_whichever_model_is_shown(batches):
    stormy = [made.at_hours(batches[0], 243, 250, lambda tec: 0.65 * tec), *batches[1:]]
    other = briefing_of(data_of(stormy, model="median"))
    assert other.headline == briefing_of(data_of(stormy)).headline
    assert "adaptive" in other.notes[0]


@pytest.mark.parametrize(("peak", "level"), [(100, LampColour.CALM), (125, LampColour.ALERT), (180, LampColour.SEVERE)])
def test_the_icao_thresholds(quiet, peak, level):
    raised = replace(quiet, forecast=replace(quiet.forecast, tec=0 * quiet.forecast.tec + peak))
    assert briefing_of(raised).lamps[4].level is level


@pytest.mark.slow
@pytest.mark.parametrize(
    ("delay", "later", "unknown"), [(12, 0, [0]), (48, 0, [0, 1, 4]), (0, 12, [0, 2]), (0, 30, [0, 1, 2, 3, 4])]
)
def test_old_never_reads_as_quiet(batches, quiet, delay, later, unknown):
    old = briefing_of(data_of(batches, delay) if delay else quiet, later)
    assert [at for at, lamp in enumerate(old.lamps[:5]) if lamp.level is LampColour.UNKNOWN] == unknown
    assert not old.outlook.now.is_known
    assert " old" in old.headline or old.headline.startswith("No current forecast")


def test_the_kp_lamps_show_the_last_slot_and_the_highest_forecast():
    observed, issued = made.steady_kp(12)
    observed = made.at_hours(made.at_hours(observed, 246, 246, lambda _: 5.667), 249, 300, lambda _: 9)
    issued = made.at_hours(issued, 261, 261, lambda _: 7.667)
    lamps = briefing_of(data_of([made.steady_maps(12), observed, issued])).lamps
    assert [(lamp.state, lamp.level) for lamp in lamps[2:4]] == [
        ("Kp 5.7, G2 moderate", LampColour.ALERT),
        ("Kp 7.7, G4 severe", LampColour.SEVERE),
    ]
    assert lamps[2].detail.endswith("Thu 09 UTC")
    assert lamps[3].detail.endswith("Thu 21 UTC")


@pytest.mark.parametrize(
    ("skill", "state", "level"),
    [
        (0.3, "30 % less error", LampColour.CALM),
        (-0.1, "10 % more error", LampColour.WATCH),
        (0.001, "No better", LampColour.WATCH),
    ],
)
def test_the_skill_lamp(quiet, skill, state, level):
    lamp = briefing_of(replace(quiet, lamp_data=replace(quiet.lamp_data, skill=skill))).lamps[5]
    assert lamp.state == state
    assert lamp.level is level


def test_without_kp_its_lamps_are_unknown():
    lamps = briefing_of(data_of([made.map_batch(12)])).lamps
    assert [lamp.level for lamp in lamps[2:4]] == [LampColour.UNKNOWN] * 2


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 8])
def test_the_sheet_fits_any_number_of_lamps_in_its_row(quiet, count):
    briefing = briefing_of(quiet)
    picture = sheet.draw(replace(briefing, lamps=[briefing.lamps[0]] * count), "tec", 1, "png")
    row = image.imread(io.BytesIO(picture))[246]  # just above the lamps' lower edge
    is_tinted = row[:, 1] > row[:, 0] + 0.03
    assert np.count_nonzero(np.diff(is_tinted)) == 2 * count
    assert 1870 < np.flatnonzero(is_tinted)[-1] < 1900


@pytest.mark.slow
def test_the_command_writes_the_three_files(cli, tmp_path):
    assert cli("briefing", "--out", tmp_path / "out").status == 0
    pdf, png, text = sorted((tmp_path / "out").glob("SIMULATED_*"))
    assert image.imread(png).shape[:2] == (1080, 1920)
    assert pdf.read_bytes().count(b"/Type /Page ") == 1
    words = text.read_text(encoding="utf-8")
    assert all(part in words for part in ("SIMULATED", "Not an official advisory", "+6 h", "+12 h", "+18 h", "+24 h"))


@pytest.mark.parametrize(
    ("has_data", "names"),
    [
        (grid.NODE_LAT <= 45, ["North", "Middle", "South"]),
        (grid.NODE_LON <= 0, ["North", "Middle", "South"]),
        (grid.NODE_LAT <= 35, ["West", "Middle", "East"]),
    ],
)
def test_the_three_series_move_to_where_there_is_data(batches, has_data, names):
    maps = made.with_values(batches[0], lambda tec: np.where(has_data, tec, np.nan))
    panels = data_of([maps, *batches[1:]]).panels
    assert [panel.forecast.place.name for panel in panels] == names
    assert len({panel.forecast.place.position for panel in panels}) == 3
    assert all(np.isfinite(panel.forecast.tec).all() for panel in panels)

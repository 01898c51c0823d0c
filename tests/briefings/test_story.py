"""What happened, what is now and what comes: on the maps, in words, and in the files."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tecforecast import forecasting, simulation, storms
from tecforecast.archive.holdings import Memory
from tecforecast.briefings import builder, bulletin
from tecforecast.core import grid, times
from tecforecast.exports import briefing_files
from tecforecast.models.coefficients import Coefficients
from tecforecast.plots import frames, maps, median_outlook, projection, storm_strip
from tecforecast.plots.colour_scales import tec_scale
from tecforecast.plots.layers import DEPARTURE, LAYERS, NOW, AgeMarks
from tecforecast.plots.map_traces import TraceIndex, frame_updates
from tecforecast.ui import storm_picker
from tests.support import made, wording
from tests.support.made import NORTH, START

HOUR = 20 * 24 + 10
ISSUE = START + HOUR


def make_briefing(batch, model="adaptive"):
    holdings = Memory([batch, *made.steady_kp(22)])
    briefing_data = builder.compute_briefing_data(forecasting.Forecaster(holdings, None, ISSUE), model)
    return builder.briefing_as_read(briefing_data, holdings, following=False)


def depleted(first=HOUR - 8):
    return made.at_hours(made.steady_maps(22), first, HOUR + 20, lambda tec: np.where(NORTH, 0.4 * tec, tec))


@pytest.fixture(scope="module")
def storm():
    return make_briefing(depleted())


@pytest.fixture(scope="module")
def quiet():
    return make_briefing(made.steady_maps(22))


def field_of(briefing, layer="tec"):
    return LAYERS[layer].shown(frames.briefing_scene(briefing), AgeMarks.of(briefing.freshness))


def timeline(briefing, layer="tec"):
    return frames.timeline(frames.briefing_scene(briefing), AgeMarks.of(briefing.freshness), layer)


@pytest.mark.slow
def test_the_timeline_is_the_observed_day_then_the_forecast(storm):
    batch = depleted()
    assert np.array_equal(field_of(storm).values[: NOW + 1], batch.rows.value[HOUR - 24 : HOUR + 1])
    assert np.array_equal(field_of(storm).values[NOW + 1 :], storm.forecast.tec)
    assert [frame.word for frame in timeline(storm)] == ["OBSERVED"] * 24 + ["NOW"] + ["FORECAST"] * 24
    assert [frame.hour for frame in timeline(storm)] == list(range(ISSUE - 24, ISSUE + 25))


@pytest.mark.slow
def test_a_map_that_has_not_come_is_missing_and_a_recent_one_stands_for_now_with_its_age():
    whole = made.steady_maps(22)
    late = make_briefing(replace(whole, rows=whole.rows[: HOUR + 1 - 10]))
    recent = make_briefing(replace(whole, rows=whole.rows[: HOUR + 1 - 2]))
    assert [frame.word for frame in timeline(late)[NOW - 10 : NOW + 1]] == ["OBSERVED", *["NO MAP"] * 9, "NOW: NO MAP"]
    assert np.isnan(field_of(late).values[NOW]).all()
    assert "TECU" not in late.story.yesterdays_forecast
    assert "TECU" in recent.story.yesterdays_forecast
    assert "NO MAP" in str(maps.loop(field_of(late), timeline(late), 0).data)
    assert np.array_equal(field_of(recent).values[NOW], whole.rows.value[HOUR - 2])
    assert " 2 h " in timeline(recent)[NOW].label
    assert timeline(recent)[NOW].hour == ISSUE - 2


@pytest.mark.slow
def test_an_expired_forecast_has_no_now_and_all_its_maps_are_veiled(quiet):
    old = builder.build_briefing(quiet.briefing_data, replace(quiet.freshness, moment=(ISSUE + 100) * 3600))
    assert field_of(old).old.all()
    assert not field_of(quiet).old.any()
    assert timeline(old)[NOW].word == "AT ISSUE"
    assert "quiet" in quiet.story.last_day
    assert old.story.last_day == "unknown."


@pytest.mark.slow
def test_the_departure_outlines_what_the_headline_means(storm, quiet):
    def outline(briefing):
        return frames.outline_of(briefing.outlook, briefing.briefing_data.evidence)

    assert outline(storm) == (tuple(NORTH.tolist()), ISSUE, (-1, 0, 1))
    outlined = frames.with_outline(field_of(storm, DEPARTURE), outline(storm))
    for lead in (-13, -2, 0, 2, 13):
        updates = frame_updates(outlined, NOW + lead, None)
        drawn = [bool(updates[index]["x"]) for index in (TraceIndex.OUTLINE, TraceIndex.OUTLINE_REMARK)]
        assert drawn == [lead == 0] * 2
    assert outline(quiet) is None
    now = field_of(storm, DEPARTURE).values[NOW]
    assert now[NORTH].mean() == pytest.approx(-60, abs=3)
    assert abs(now[~NORTH].mean()) < 5


@pytest.mark.slow
def test_the_story_has_yesterdays_error_and_the_change_and_the_files_tell_it():
    batch = depleted()
    briefing = make_briefing(batch, "persistence")
    tec = batch.rows.value
    error = np.sqrt(np.mean((tec[HOUR - 24] - tec[HOUR]) ** 2))
    change = 100 * np.mean(1 - tec[HOUR - 23 : HOUR + 1].mean(0) / tec[HOUR - 47 : HOUR - 23].mean(0))
    assert briefing.story.yesterdays_forecast == f"off by {error:.1f} TECU (RMS), mostly too high."
    assert briefing.story.change.startswith(f"TEC {change:.0f} % lower, most {wording.in_the('north')}")
    assert briefing.story.last_day == "severe storm at worst; Kp up to 2.0."
    words = " ".join(bulletin.text(briefing).split())
    places = [words.index(part) for part in (briefing.story.last_day, "Ionosphere now", briefing.story.change)]
    assert places == sorted(places)
    assert json.loads(briefing_files.encode(briefing, "json"))["story"] == vars(briefing.story)
    assert len({briefing_files.encode(briefing, "png", lead=lead) for lead in (-12, 0)}) == 2


@pytest.mark.slow
def test_a_forecast_from_partial_data_is_not_compared():
    story = make_briefing(made.stopping(made.steady_maps(22), NORTH, HOUR - 100)).story
    assert "unknown" in story.last_day
    assert "partial" in story.change
    assert "TECU" not in story.yesterdays_forecast


def test_a_night_has_several_colours_and_labelled_contours_on_the_days_scale():
    night = 3 + (70 - grid.NODE_LAT) / 4
    scale = tec_scale(np.stack([night, 7 * night]))
    assert len(np.unique(scale.bounds.searchsorted(night))) >= 6
    _, (_, y), words = projection.isolines(night, scale.bounds)
    assert words[1:-1] == ["4", "6", "10"]
    assert y[1] > y[2] > y[3]


def test_the_medians_days_share_a_scale_and_show_their_change():
    median = np.repeat(10 + np.arange(15.0), 24)[:, None] * np.ones(grid.NODES)
    first, _ = median_outlook.layers_of(median, 1, NORTH)
    last, change = median_outlook.layers_of(median, 15, NORTH)
    assert last.values[5, 0] == 24
    assert change.values[5, 0] == pytest.approx(140)
    assert np.array_equal(first.scale.bounds, last.scale.bounds)
    assert frames.day_frames(ISSUE, 15)[-1].hour == ISSUE + 360


def test_a_click_on_a_storms_day_goes_to_the_issue_before_it():
    course = storms.whole_course(Memory([depleted()]), None, START, START + 22 * 24 - 1, Coefficients())
    events = storms.events(course, None)
    days = storm_strip.by_day(course)
    assert np.isnan(days.level.iloc[0])
    assert days.level[ISSUE // 24] == 3
    assert days.level[ISSUE // 24 - 3] == 0
    assert events.start.tolist()[0] - pd.Timestamp(times.to_datetime64(ISSUE - 8)) <= pd.Timedelta(hours=2)
    assert storm_picker.issue_for_day(ISSUE // 24 + 1, events) == ISSUE - 10
    assert storm_picker.issue_for_day(ISSUE // 24 - 3, events) == ISSUE - 82


@pytest.mark.slow
def test_the_simulation_has_a_quiet_day():
    briefing_data = builder.compute_briefing_data(
        forecasting.Forecaster(simulation.simulation(), None, simulation.QUIET_ISSUE), "adaptive"
    )
    briefing = builder.briefing_as_read(briefing_data, simulation.simulation(), False)
    assert (briefing.outlook.now.level, briefing.outlook.ahead.level) == (0, 0)
    assert {lamp.level for lamp in briefing.lamps[:4]} == {"calm"}


@pytest.mark.slow
def test_a_layer_that_differs_from_the_timeline_is_named(storm):
    def words(layer):
        return [frame.word for frame in timeline(storm, layer)[::48]]

    assert words("tec") == ["OBSERVED", "FORECAST"]
    assert words("observed") == ["OBSERVED", "WHAT CAME | FORECAST"]
    assert words("median") == ["MEDIAN | OBSERVED", "MEDIAN | FORECAST"]

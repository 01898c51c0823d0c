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
from tecforecast.plots.colour_scales import for_tec
from tecforecast.plots.layers import DEPARTURE, LAYERS, NOW, AgeMarks
from tecforecast.ui import storm_picker
from tests.support import made
from tests.support.made import NORTH, START

HOUR = 20 * 24 + 10
ISSUE = START + HOUR


def briefed(batch, model="adaptive"):
    holdings = Memory([batch, *made.steady_kp(22)])
    return builder.briefing_as_read(
        builder.compute_briefing_data(forecasting.Forecaster(holdings, None, ISSUE), model), holdings, False
    )


def depleted(first=HOUR - 8):
    return made.at_hours(made.steady_maps(22), first, HOUR + 20, lambda tec: np.where(NORTH, 0.4 * tec, tec))


def shown(brief, layer="tec"):
    return LAYERS[layer].shown(frames.scene_of(brief), AgeMarks.of(brief.freshness))


def timeline(brief, layer="tec"):
    return frames.timeline(frames.scene_of(brief), AgeMarks.of(brief.freshness), layer)


def test_the_timeline_is_the_observed_day_then_the_forecast():
    batch = depleted()
    brief = briefed(batch)
    assert np.array_equal(shown(brief).values[: NOW + 1], batch.rows.value[HOUR - 24 : HOUR + 1])
    assert np.array_equal(shown(brief).values[NOW + 1 :], brief.forecast.tec)
    assert [frame.word for frame in timeline(brief)] == ["OBSERVED"] * 24 + ["NOW"] + ["FORECAST"] * 24
    assert [frame.hour for frame in timeline(brief)] == list(range(ISSUE - 24, ISSUE + 25))


def test_a_map_that_has_not_come_is_missing_and_a_recent_one_stands_for_now_with_its_age():
    whole = made.steady_maps(22)
    late, recent = (briefed(replace(whole, rows=whole.rows[: HOUR + 1 - age])) for age in (10, 2))
    assert [frame.word for frame in timeline(late)[NOW - 10 : NOW + 1]] == ["OBSERVED", *["NO MAP"] * 9, "NOW: NO MAP"]
    assert np.isnan(shown(late).values[NOW]).all() and "no calibrated map yet" in late.story.yesterdays_forecast
    assert "NO MAP" in str(maps.loop(shown(late), timeline(late), 0).data)
    assert np.array_equal(shown(recent).values[NOW], whole.rows.value[HOUR - 2])
    assert timeline(recent)[NOW].label.startswith("newest map, 2 h old") and timeline(recent)[NOW].hour == ISSUE - 2


def test_an_expired_forecast_has_no_now_and_all_its_maps_are_veiled():
    brief = briefed(made.steady_maps(22))
    old = builder.build_briefing(brief.briefing_data, replace(brief.freshness, moment=(ISSUE + 100) * 3600))
    assert shown(old).old.all() and not shown(brief).old.any() and timeline(old)[NOW].word == "AT ISSUE"
    assert "quiet" in brief.story.last_day and old.story.last_day == "unknown."


def test_the_departure_outlines_what_the_headline_means():
    def outline(brief):
        return frames.outline_of(brief.outlook, brief.briefing_data.evidence)

    storm = briefed(depleted())
    assert outline(storm) == (tuple(NORTH.tolist()), ISSUE) and outline(briefed(made.steady_maps(22))) is None
    now = shown(storm, DEPARTURE).values[NOW]
    assert now[NORTH].mean() == pytest.approx(-60, abs=3) and abs(now[~NORTH].mean()) < 5


def test_the_story_has_yesterdays_error_and_the_change_and_the_files_tell_it():
    batch = depleted()
    brief = briefed(batch, "persistence")
    tec = batch.rows.value
    error = np.sqrt(np.mean((tec[HOUR - 24] - tec[HOUR]) ** 2))
    change = 100 * np.mean(1 - tec[HOUR - 23 : HOUR + 1].mean(0) / tec[HOUR - 47 : HOUR - 23].mean(0))
    assert brief.story.yesterdays_forecast == f"off by {error:.1f} TECU (RMS), mostly too high."
    assert brief.story.change.startswith(f"TEC {change:.0f} % lower, most in the north")
    assert brief.story.last_day == "severe storm at worst; Kp up to 2.0."
    words = " ".join(bulletin.text(brief).split())
    places = [words.index(part) for part in (brief.story.last_day, "Ionosphere now", brief.story.change)]
    assert places == sorted(places)
    assert json.loads(briefing_files.encode(brief, "json"))["story"] == vars(brief.story)
    assert len({briefing_files.encode(brief, "png", lead=lead) for lead in (-12, 0)}) == 2


def test_a_forecast_from_partial_data_is_not_compared():
    story = briefed(made.stopping(made.steady_maps(22), NORTH, HOUR - 100)).story
    assert story.last_day.startswith("level unknown") and story.change.startswith("not compared")
    assert story.yesterdays_forecast == "too little data to check it by."


def test_a_night_has_several_colours_and_labelled_contours_on_the_days_scale():
    night = 3 + (70 - grid.NODE_LAT) / 4
    scale = for_tec(np.stack([night, 7 * night]))
    assert len(np.unique(scale.bounds.searchsorted(night))) >= 6
    _, (_, y), words = projection.isolines(night, scale.bounds)
    assert words[1:-1] == ["4", "6", "10"] and y[1] > y[2] > y[3]


def test_the_medians_days_share_a_scale_and_show_their_change():
    median = np.repeat(10 + np.arange(15.0), 24)[:, None] * np.ones(grid.NODES)
    (first, _), (last, change) = (median_outlook.layers_of(median, day, NORTH) for day in (1, 15))
    assert last.values[5, 0] == 24 and change.values[5, 0] == pytest.approx(140)
    assert np.array_equal(first.scale.bounds, last.scale.bounds) and frames.of_day(ISSUE, 15)[-1].hour == ISSUE + 360


def test_a_click_on_a_storms_day_goes_to_the_issue_before_it():
    course = storms.whole_course(Memory([depleted()]), None, START, START + 22 * 24 - 1, Coefficients())
    events, days = storms.events(course, None), storm_strip.by_day(course)
    assert np.isnan(days.level.iloc[0]) and days.level[ISSUE // 24] == 3 and days.level[ISSUE // 24 - 3] == 0
    assert events.start.tolist()[0] - pd.Timestamp(times.to_datetime64(ISSUE - 8)) <= pd.Timedelta(hours=2)
    assert storm_picker.issue_for_day(ISSUE // 24 + 1, events) == ISSUE - 10
    assert storm_picker.issue_for_day(ISSUE // 24 - 3, events) == ISSUE - 82


def test_the_simulation_has_a_quiet_day():
    briefing_data = builder.compute_briefing_data(
        forecasting.Forecaster(simulation.simulation(), None, simulation.QUIET_ISSUE), "adaptive"
    )
    brief = builder.briefing_as_read(briefing_data, simulation.simulation(), False)
    assert brief.headline.startswith("Quiet:") and {lamp.level for lamp in brief.lamps[:4]} == {"calm"}


def test_a_layer_that_differs_from_the_timeline_is_named():
    brief = briefed(depleted())

    def words(layer):
        return [frame.word for frame in timeline(brief, layer)[::48]]

    assert words("tec") == ["OBSERVED", "FORECAST"] and words("observed") == ["OBSERVED", "WHAT CAME | FORECAST"]
    assert words("median") == ["MEDIAN | OBSERVED", "MEDIAN | FORECAST"]

"""Old or partial data never reads as calm, nor as a storm; and age belongs to each node."""

import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import tecforecast
from tecforecast import forecasting
from tecforecast.archive import record
from tecforecast.archive.holdings import Memory
from tecforecast.briefings import builder, bulletin
from tecforecast.briefings.lamps import LampColour
from tecforecast.core import grid
from tecforecast.core.errors import sentence
from tecforecast.core.freshness import Freshness, kp_forecast_is_fresh
from tecforecast.core.readings import Kind
from tecforecast.core.status import Reason
from tecforecast.plots import frames, maps
from tecforecast.plots.layers import LAYERS, AgeMarks, Scene
from tests.support import made, wording
from tests.support.made import EAST, NORTH, START, H

HOUR = 20 * 24 + 12
ISSUE = START + HOUR


def stopped(nodes, hours_ago, batch=None):
    return Memory([made.stopping(batch or made.map_batch(22), nodes, HOUR - hours_ago), *made.steady_kp(22)])


def briefed(holdings, issue=ISSUE, model="adaptive"):
    forecaster = forecasting.Forecaster(holdings, None, issue)
    return builder.briefing_as_read(builder.compute_briefing_data(forecaster, model), holdings, following=False)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["adaptive", "stankov"])
@pytest.mark.parametrize("age", [20, 72, 73])
def test_each_node_is_forecast_from_its_own_age(model, age):
    part, whole, none = (
        forecasting.forecast(stopped(nodes, age), None, ISSUE, model) for nodes in (NORTH, False, True)
    )
    assert np.array_equal(part.ages, age * NORTH) and np.array_equal(part.fell_back, NORTH & (age > 72))
    # Neighbours and the archive's own corrections differ a little with what is missing.
    for field in ("tec", "lower", "upper"):
        np.testing.assert_allclose(getattr(part, field)[:, NORTH], getattr(none, field)[:, NORTH], rtol=0.05)
        np.testing.assert_allclose(getattr(part, field)[:, ~NORTH], getattr(whole, field)[:, ~NORTH], rtol=0.08)
    assert ((part.upper - part.lower) > 2 * (whole.upper - whole.lower))[0, NORTH].all()


@pytest.mark.slow
def test_many_different_ages_are_never_taken_for_younger_than_they_are():
    ages = np.arange(grid.NODES) % 100
    batch = made.with_values(
        made.map_batch(22), lambda tec: np.where(np.arange(len(tec))[:, None] > HOUR - ages, np.nan, tec)
    )
    result = forecasting.forecast(Memory([batch]), None, ISSUE, "adaptive")
    assert np.array_equal(result.ages, ages) and np.array_equal(result.fell_back, ages > 72)
    assert np.array_equal((result.tec == result.median).all(0), ages > 72) and np.isfinite(result.upper).all()


@pytest.mark.slow
def test_a_place_is_as_old_as_its_oldest_corner_in_files_and_in_the_record(archive, cli, tmp_path):
    made.store(archive, [made.stopping(made.map_batch(22), NORTH, HOUR - 192), *made.steady_kp(22)])
    issued = forecasting.forecast(archive, None, ISSUE, "adaptive")
    record.add(archive, issued, issued.median, ISSUE * 3600)
    for how in ((), ("--recompute",)):
        north, edge, south = (
            cli("forecast", "--site", site, "--issue", "2021-03-21T12", *how)
            for site in ("Tromsø", "Juliusruh", "Rome")
        )
        assert [(ran.table.age_h[0], ran.table.fell_back[0]) for ran in (north, edge, south)] == [
            (192, 1),
            (192, 1),
            (0, 0),
        ]
        assert f"{wording.OLD_DATA}: {wording.too_old('TEC', '8 days')}" in north.err
        assert wording.OLD_DATA not in south.err
    assert wording.OLD_DATA in cli("median", "--site", "Tromsø", "--issue", "2021-03-21T12").err
    cli("forecast", "--issue", "2021-03-21T12", "--out", tmp_path / "map.inx")
    assert wording.PARTIAL_DATA in (tmp_path / "map.inx").read_text()


@pytest.mark.slow
def test_whole_and_steady_maps_are_calm():
    brief = briefed(stopped(False, 0, made.steady_maps(22)))
    assert {lamp.level for lamp in brief.lamps[:5]} == {LampColour.CALM} and not brief.freshness.warnings()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nodes", "age", "reason"),
    [
        (EAST, 192, wording.too_old("TEC", "8 days", wording.in_the("east"))),
        (NORTH, 37, wording.too_old("TEC", "37 h", wording.in_the("north"))),
        (grid.NODE_LAT >= 67.5, 100, wording.too_old("TEC", "4 days", wording.in_the("north"))),
        (NORTH, HOUR - 24, f"there is too little TEC {wording.in_the('north')}"),
        (np.ones(grid.NODES, bool), 37, wording.too_old("TEC", "37 h")),
    ],
)
def test_partial_or_old_data_is_never_calm(nodes, age, reason):
    brief = briefed(stopped(nodes, age, made.steady_maps(22)))
    assert brief.headline == wording.unsure(reason)
    on_tec = [lamp.level for lamp in brief.lamps if re.search("Ionosphere|Worst|TEC|skill", lamp.title)]
    assert on_tec == [LampColour.UNKNOWN] * 4
    words = " ".join(bulletin.text(brief).split())
    assert wording.QUIET not in words and f"DATA: {reason}" in words and any(warns for _, warns in brief.facts)


@pytest.mark.slow
def test_a_storm_counts_where_it_is_measured_and_not_where_the_data_stopped_during_one():
    def storm(first, last, nodes):
        return made.at_hours(made.steady_maps(22), first, last, lambda tec: tec * np.where(nodes, 0.45, 1))

    seen = briefed(stopped(EAST, 192, storm(HOUR - 12, HOUR, True)))
    assert seen.lamps[0].level in (LampColour.ALERT, LampColour.SEVERE)
    assert seen.outlook.now.reason is Reason.OLD_DATA
    lost = briefed(stopped(EAST, 40, storm(HOUR - 70, HOUR - 40, EAST)), model="persistence")
    assert lost.freshness.reason_ahead is Reason.OLD_DATA
    assert lost.outlook.now.level is None
    assert lost.headline.startswith(wording.UNSURE)
    assert {lamp.level for lamp in lost.lamps[:2]} == {LampColour.UNKNOWN}


@pytest.mark.slow
def test_old_nodes_are_hatched_on_the_map_and_say_so():
    forecast = forecasting.forecast(stopped(NORTH, 192), None, ISSUE, "adaptive")
    scene = Scene(forecast, np.ones((25, grid.NODES)), forecast.tec, None)
    reading = AgeMarks.of(Freshness.of(forecast, ISSUE * 3600))
    traces = maps.loop(LAYERS["w"].shown(scene, reading), frames.timeline(scene, reading), 1).data
    assert any(trace.type == "scatter" and trace.fillpattern.shape and len(trace.x) for trace in traces)
    readings = next(trace.text for trace in traces if trace.customdata is not None)[-grid.NODES :]
    assert ["old data" in reading for reading in readings] == NORTH.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nodes", "now", "complaint"),
    [
        (False, "2021-03-23 10:00", wording.too_old("Kp", "10 h")),
        (False, "2021-03-24 12:00", wording.too_old("TEC", "37 h")),
        (NORTH, "2021-03-23 00:00", wording.too_old("TEC", "10 days", wording.in_the("north"))),
    ],
)
def test_status_reports_the_same_ages(archive, cli, clock, nodes, now, complaint):
    made.store(archive, [made.stopping(made.map_batch(22), nodes, 12 * 24), *made.steady_kp(22)])
    clock(now)
    ran = cli("status")
    assert ran.status == 1
    assert f"{wording.STALE}: {sentence(complaint)}" in ran.out


def test_status_passes_while_tec_and_kp_are_fresh(archive, cli, clock):
    made.store(archive, [made.map_batch(22), *made.steady_kp(22)])
    clock("2021-03-23 05:00")
    ran = cli("status")
    assert ran.status == 0
    assert wording.STALE not in ran.out


@pytest.mark.parametrize(("issued", "is_fresh"), [(None, False), (0, False), (1, True)])
def test_a_kp_forecast_is_fresh_for_36_hours(issued, is_fresh):
    assert kp_forecast_is_fresh(issued, moment=36 * 3600 + 1) is is_fresh


def shifted(batch, hours):
    return replace(batch, rows=replace(batch.rows, time=batch.rows.time + hours * 3600))


@pytest.mark.slow
@pytest.mark.parametrize(("days", "count"), [(28, 1), (28, 25), (3650, 25)])
def test_a_misdated_map_or_day_does_not_move_the_latest_issue(archive, cli, clock, days, count):
    stray = shifted(made.map_batch(2), (9 + days) * 24)
    made.store(archive, [made.map_batch(10), replace(stray, rows=stray.rows[:count])])
    clock("2040-01-01")
    assert forecasting.latest_issue(archive, None) == H("2021-03-10T23")
    ran = cli("briefing")
    assert ran.status == 0 and "misdated" in ran.out


@pytest.mark.slow
@pytest.mark.parametrize("table", ["scores", "median"])
def test_work_and_memory_follow_the_data_and_not_the_calendar(table):
    years = Memory([shifted(made.map_batch(34), hours) for hours in (-20 * 8760, 0)])
    totals = set()
    tracemalloc.start()
    scores = tecforecast.verify(
        years, "2000-01-01", "2026-01-01", every=72, model="median", table=table, progress=lambda _, n: totals.add(n)
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert totals.pop() <= 2 * 22 and peak < 100e6 and scores.cases.max() > 208


def test_on_real_maps_a_lost_east_is_no_all_clear_and_a_lost_north_gets_an_honest_interval(real):
    def after_28_march(nodes):
        rows = real.rows(Kind.MAPS, "code-final", H("2025-03-01") * 3600)
        batch = made.stopping(replace(made.map_batch(1), rows=rows), nodes, H("2025-03-29") - START)
        return Memory([batch], behind=real)

    brief = briefed(after_28_march(EAST), H("2025-04-05T12"))
    assert wording.too_old("TEC", "8 days", wording.in_the("east")) in brief.freshness.warnings()[0]
    assert LampColour.CALM not in [lamp.level for lamp in brief.lamps if "magnetic" not in lamp.title]
    holdings = after_28_march(NORTH)
    period = ("2025-04-02", "2025-04-12")
    ahead, came = (tecforecast.hindcast(data, *period, site="Tromsø", every=24) for data in (holdings, real))
    assert ahead.fell_back.all() and ((ahead.lower <= came.observed) & (came.observed <= ahead.upper)).mean() > 0.7

"""A small network's briefing speaks of its region, and misses only what that region lacks."""

import re
from dataclasses import replace

import numpy as np
import pytest

import tecforecast
from tecforecast import forecasting
from tecforecast.alerts import rules
from tecforecast.alerts.composer import Composer
from tecforecast.alerts.settings import Settings
from tecforecast.archive.holdings import Memory
from tecforecast.briefings import builder, bulletin
from tecforecast.core import grid, regions, sources
from tecforecast.core.readings import Batch, Kind
from tecforecast.core.status import Reason
from tecforecast.plots import frames, layers, maps
from tests.support import made, wording
from tests.support.made import START
from tests.support.receivers import set_up

REGION = (np.abs(grid.NODE_LAT - 50) <= 5) & (np.abs(grid.NODE_LON - 10) <= 10)  # 25 nodes: less than a storm's quarter
ITS_NORTH = REGION & (grid.NODE_LAT > 51)
LAST = 24 * 24 - 1


def regional(change=lambda batch: batch, source=sources.NETWORK):
    rows = change(made.stopping(made.steady_maps(24), ~REGION, -1)).rows
    return Batch(Kind.MAPS, source, rows)


def stormy(batch):
    return made.at_hours(batch, LAST - 8, LAST, lambda tec: tec * np.where(ITS_NORTH, 0.3, 1))


def briefed(*maps):
    holdings = Memory([*maps, *made.steady_kp(24)])
    briefing_data = builder.compute_briefing_data(forecasting.Forecaster(holdings, None, START + LAST), "adaptive")
    return builder.briefing_as_read(briefing_data, holdings, following=False)


def test_a_quiet_region_is_called_quiet_and_nothing_is_said_of_europe():
    brief = briefed(regional())
    text = " ".join(bulletin.text(brief).split())
    assert brief.outlook.now.level == brief.outlook.ahead.level == 0
    assert brief.outlook.now.reason is brief.outlook.ahead.reason is None
    assert wording.NETWORK_REGION in brief.headline
    assert re.search(f"{wording.NETWORK_MAPS}.* 25 of 208 .*45°N.*55°N.* 0°E.*20°E", text)
    assert "europe" not in text.lower() and "no data" not in text and not brief.freshness.warnings()
    assert brief.story.last_day.startswith("quiet")
    assert "TECU" in brief.story.yesterdays_forecast
    assert brief.story.change.startswith("TEC")
    assert [panel.title for panel in brief.briefing_data.panels][::2] == ["North (55°N 10°E)", "South (45°N 10°E)"]
    shown = layers.LAYERS["tec"].shown(frames.briefing_scene(brief), layers.AgeMarks.of(brief.freshness))
    assert np.ptp(maps.still(shown).layout.yaxis.range) < 2.5e6  # [m]


def test_the_same_part_of_a_centres_maps_is_partial_data_also_after_a_network_has_ended():
    brief = briefed(regional(source="code-final"), regional(lambda batch: made.stopping(batch, REGION, 100)))
    assert brief.freshness.region is None
    assert brief.freshness.reason_ahead is Reason.MISSING_DATA
    assert brief.headline.startswith(wording.UNSURE)
    assert brief.freshness.warnings()[0].startswith(wording.PARTIAL_DATA)


@pytest.mark.slow
def test_a_storm_in_a_quarter_of_the_region_is_told_listed_and_alerted(archive, clock):
    brief = briefed(regional(stormy))
    assert brief.outlook.now.extent.sign == -1
    assert brief.outlook.now.level >= 2
    assert wording.in_the_networks("north") in brief.headline
    assert (brief.outlook.now.extent.nodes == ITS_NORTH).all() and brief.outlook.p_storm > 0.9
    made.store(archive, [regional(stormy)])
    assert tecforecast.events(archive)["where"].tolist() == [wording.in_the_networks("north")]
    clock("2021-03-24 23:10")
    composer = Composer(archive, Settings({}))
    _, change = rules.level_change(rules.SentLevels(), composer.watched[0].assessment.outlook, Settings({}))
    message = composer.compose(replace(change, places=("Europe",)))
    assert "Europe" not in message.title + message.body
    assert wording.NETWORK_REGION in message.title.lower()


def test_a_place_outside_the_region_is_told_so_and_so_are_its_alerts(archive, cli, clock):
    clock("2021-03-24 23:10")
    made.store(archive, [regional()])
    set_up(archive, 'places = ["Dourbes", "Tromsø"]', duty="json://localhost/")
    for command in ("forecast", "median"):
        assert f"(69.6°N 19.2°E) lies {wording.OUTSIDE_REGION}: 25 of" in cli(command, "--site", "Tromsø").err
    (blind,) = [line for line in cli("status").out.splitlines() if "blind" in line]
    assert "Tromsø" in blind and wording.OUTSIDE_REGION in blind


@pytest.mark.slow
def test_a_part_that_stops_is_first_missed_and_then_no_longer_part_of_the_region():
    missed, gone = (briefed(regional(lambda b, h=hours: made.stopping(b, ITS_NORTH, LAST - h))) for hours in (48, 120))
    assert missed.headline == wording.unsure(wording.too_old("TEC", "48 h", wording.in_the_networks("north")))
    assert any("10 of 25" in fact for fact, warns in missed.facts if warns)
    assert gone.outlook.now.level == 0
    assert gone.outlook.ahead.level == 0
    assert regions.bounds(REGION & ~ITS_NORTH) in str(gone.facts)
    assert np.isnan(gone.forecast.tec[:, ITS_NORTH]).all()


@pytest.mark.parametrize(
    ("nodes", "region", "words"),
    [
        (made.NORTH & ~made.EAST, None, wording.in_the("north-west")),
        (np.abs(grid.NODE_LAT - 50) > 14, None, wording.BOTH_ENDS),
        (np.abs(grid.NODE_LAT - 50) < 6, None, "at middle latitudes"),
        (REGION, REGION, f"over most of {wording.NETWORK_REGION}"),
        (REGION & (grid.NODE_LON > 12), REGION, wording.in_the_networks("east")),
    ],
)
def test_where_is_relative_to_the_region(nodes, region, words):
    assert regions.where(nodes, region) == words


@pytest.mark.parametrize(
    ("nodes", "parts"),
    [
        (
            ((grid.NODE_LAT > 57) & (grid.NODE_LON < 0)) | ((grid.NODE_LAT < 52) & (grid.NODE_LON > 20)),
            {"north-west", "south-east"},
        ),
        ((grid.NODE_LON < -10) | (grid.NODE_LON > 30), {"west", "east"}),
    ],
)
def test_scattered_nodes_are_named_by_their_parts(nodes, parts):
    assert set(regions.where(nodes).removeprefix("in the ").split(" and the ")) == parts

"""The checks on real receivers, and on real series that have no faults."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tecforecast
from scripts.scoring import outside, receivers
from tecforecast.archive.holdings import Memory
from tecforecast.core import grid
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.stations.checked import Evidence
from tests.support.made import STATION, H


@pytest.fixture(scope="module")
def greece(real):
    """The holdings of the Greek receivers."""
    return receivers.holdings_of(real, receivers.GREECE)


def test_jumps_are_no_storms_at_noa1_and_the_storm_of_september_stays(greece):
    events = tecforecast.events(greece, site="noa1", start="2017-01-01", end="2017-12-31")
    assert (events.level == 3).sum() <= 10
    assert tecforecast.events(greece, site="noa1", start="2017-09-08", end="2017-09-08").level.max() == 3
    alarms = tecforecast.alarms(greece, "2017-01-01", "2017-12-31", site="noa1", every=101)
    assert len(alarms) == 87
    assert alarms.level_now.notna().mean() >= 0.8
    assert alarms.level_ahead.notna().mean() >= 0.8


@pytest.mark.parametrize("station", ["noa1", "larm", "duth", "dyng"])
def test_the_daily_means_follow_codes(real, greece, station):
    difference = receivers.daily_difference_from_code(real, greece, station)
    assert len(difference) > 300
    assert np.sqrt((difference**2).mean()) < 1.6


def test_neighbours_that_jump_themselves_put_no_station_on_their_wrong_level(greece):
    for station in greece.stations():
        found = greece.checked(station)
        assert set(found.evidence[found.offset != 0]) == {Evidence.MIDNIGHTS}


def test_the_storm_of_may_2024_stays_in_zimbabwe(real):
    zimbabwe = receivers.holdings_of(real, "zimbabwe_2024-04_2024-06.csv.gz")
    assert not tecforecast.events(zimbabwe, site="zinh", start="2024-05-10", end="2024-05-12").empty


def checked(rows):
    return Memory([Batch(Kind.STATION, STATION.name, rows, STATION)]).checked(STATION)


@pytest.mark.parametrize("maps", ["jpl2000", "code2025"])
def test_nothing_is_taken_off_the_nodes_outside_europe(data, maps):
    stations = outside.read_stations(maps)
    assert len(stations) == len(outside.NODES)
    assert [batch.source for batch in stations if checked(batch.rows).offset.any()] == []


def shifted(rows, hours, every=1):
    rows = replace(rows, time=rows.time + 3600 * hours)
    return rows[rows.time // 3600 % every == 0]


def with_wild_values_and_gaps(rows, seed):
    """Three values in a thousand are wild, and so are those on both sides of each gap."""
    random = np.random.default_rng(seed)
    is_wild = random.random(len(rows)) < 0.003
    is_kept = np.ones(len(rows), bool)
    for start in random.integers(1, len(rows) - 80, len(rows) // 300):
        end = start + random.integers(2, 80)
        is_kept[start:end] = False
        is_wild[[start - 1, end]] = True
    wild = random.uniform(0.5, 70, len(rows)).round(1)
    return replace(rows, value=np.where(is_wild, wild, rows.value).astype(np.float32))[is_kept]


@pytest.mark.parametrize("every", [1, 2])
@pytest.mark.parametrize("site", ["code40", "code70", "athens"])
def test_a_sound_series_comes_out_as_it_went_in_at_every_shift(real, site, every):
    stored = real.rows(Kind.STATION, site)
    for hours in range(24):
        sound = shifted(stored, hours, every)
        variants = [sound]
        if hours % 5 == 0:
            variants.append(with_wild_values_and_gaps(sound, seed=hours))
        for rows in variants:
            found = checked(rows)
            assert not found.offset.any()
            assert len(found.rows()) > 0.999 * len(rows)


def test_the_even_hours_at_40n_are_forecast_from_what_was_measured(data, cli, tmp_path):
    table = pd.read_csv(data / "sites" / "code_40N_10E_2015-2017.csv")
    table[pd.to_datetime(table.iloc[:, 0]).dt.hour % 2 == 0].to_csv(tmp_path / "even.csv", index=False)
    assert cli("import", tmp_path / "even.csv", "--site", "even", "--lat", 40, "--lon", 10).status == 0
    assert cli("forecast", "--site", "even", "--issue", "2017-12-20").table.tec[0] == pytest.approx(5, abs=1)


@pytest.mark.parametrize(("hours", "every"), [(0, 1), (1, 1), (0, 2), (1, 2)])
def test_no_node_of_the_g4_storm_changes_its_level(real, hours, every):
    maps = shifted(real.rows(Kind.MAPS, "code-final", H("2023-04-15") * 3600, H("2023-04-25") * 3600), hours, every)
    nodes = [
        Place(f"{lat} {lon}", lat, lon, station=True) for lat, lon in zip(grid.NODE_LAT, grid.NODE_LON, strict=True)
    ]
    series = [Rows.of(maps.time, tec).present() for tec in maps.value.T]
    network = Memory(Batch(Kind.STATION, node.name, rows, node) for node, rows in zip(nodes, series, strict=True))
    for found in [*map(checked, series), *map(network.checked, nodes)]:  # alone, and among neighbours
        assert not found.offset.any()
        assert not found.possible_offset(maps.time).any()
        assert not found.possible_offset(maps.time, known_at=maps.time).any()


def test_the_g4_storm_is_severe_at_32n_20w_when_shifted_by_an_hour(real):
    maps = shifted(real.rows(Kind.MAPS, "code-final", H("2023-04-15") * 3600, H("2023-04-25") * 3600), 1)
    node = Place("node", 32.5, -20.0, station=True)
    series = Rows.of(maps.time, grid.at_place(maps.value, *node.position)[:, 0])
    holdings = Memory([Batch(Kind.STATION, node.name, series, node)])
    assert tecforecast.alarms(holdings, "2023-04-23T12", "2023-04-24", site="node", every=3).level_now.max() == 3

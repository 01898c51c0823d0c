"""`map-stations` on an archive: what it stores, when it works again, and what it says."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tecforecast
from scripts import sampled_stations as sampled
from tecforecast.archive import record
from tecforecast.archive.store import Archive
from tecforecast.core import sources
from tecforecast.core.readings import Kind
from tecforecast.core.sites import Place
from tecforecast.live import updater
from tecforecast.mapping import network, runs, state
from tecforecast.monitoring.network_status import LEFT_OUT
from tests.support import made, refusals
from tests.support.made import START, H

DAYS = 36  # into April
UP_TO_DATE = "up to date"
NORMAL_IN_THE_REGION = "near normal over the network's region"


def stored(archive):
    """The archive's maps from its stations."""
    return archive.rows(Kind.MAPS, sources.NETWORK)


def same(one, other):
    """Whether two sets of rows have the same times and values."""
    return np.array_equal(one.time, other.time) and np.array_equal(one.value, other.value, equal_nan=True)


def until(batches, hour):
    """The batches without their rows after that hour."""
    cut = [replace(batch, rows=batch.rows[batch.rows.time <= hour * 3600]) for batch in batches]
    return [batch for batch in cut if len(batch.rows)]


def untidy(step=3600, offset=0):
    """Batches of nine stations with biases and gaps. One is wild, and one joins late."""
    maps = made.map_batch(DAYS, step, offset).rows
    stations = sampled.scattered(9, 1, (44, 58), (0, 20))
    tec = sampled.untidy(sampled.tidy(maps.value, stations), wild=2)
    tec[: len(tec) * 9 // 10, -1] = np.nan  # it joins late
    return sampled.batches(maps.time, tec, stations)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "offset"), [(3600, 0), (600, 100)])
def test_a_map_uses_nothing_later_and_is_the_same_however_the_data_came(archive, tmp_path, clock, step, offset):
    batches = untidy(step, offset)
    whole = Archive(tmp_path / "whole")
    made.store(whole, batches)
    runs.update(whole)
    for hour in (START + 100, H("2021-03-31T23"), H("2021-04-01T07"), START + DAYS * 24):
        clock(pd.Timestamp(hour * 3600 + 420, unit="s"))
        made.store(archive, until(batches, hour))
        runs.update(archive)
        assert same(stored(archive), stored(whole)[stored(whole).time <= hour * 3600])
    assert state.load(archive).report == state.load(whole).report


@pytest.mark.slow
def test_the_map_does_not_jump_where_one_month_meets_the_next(archive, monkeypatch):
    made.store(archive, untidy())
    runs.update(archive)
    by_month = stored(archive).value
    monkeypatch.setattr(runs, "_RUN_UP", 31 * 24)
    monkeypatch.setattr(runs, "_METHOD_VERSION", 0)
    runs.update(archive)
    assert 0 < np.nanmax(np.abs(stored(archive).value - by_month)) < 0.5


@pytest.mark.slow
def test_a_repeat_does_nothing_and_a_change_redoes_only_its_months(archive, cli):
    batches = untidy()
    made.store(archive, batches)
    made_count, *_ = made.numbers(cli("map-stations").err)
    assert made_count == len(stored(archive)) > 850
    stamp = archive.stamp()
    again = cli("map-stations")
    assert UP_TO_DATE in again.err
    assert again.table.set_index("station").state["S002"].startswith(LEFT_OUT)
    assert "S002" in again.err
    assert archive.stamp() == stamp
    made.store(archive, [made.at_hours(batches[0], 33 * 24, 34 * 24, lambda tec: tec + 1)])
    ran = cli("map-stations")
    assert "Made 119 hourly maps" in ran.err
    assert "stored values changed" in ran.err  # those of April
    april = archive.rows(Kind.MAPS, sources.NETWORK, H("2021-04-01") * 3600)
    made.store(
        archive, until([made.with_values(batches[0], lambda tec: tec + 3)], H("2021-03-30"))
    )  # and so April's bias
    assert cli("map-stations").status == 0
    assert not same(april, stored(archive)[-len(april) :])


@pytest.mark.slow
def test_a_month_is_remade_by_its_hourly_values_and_not_by_its_files(archive, monkeypatch):
    made.store(archive, made.network(made.map_batch(DAYS), sampled.small()[:4]))
    runs.update(archive)
    for path in archive.row_files():
        path.touch()
    assert runs.update(archive).maps == 0
    asked = []
    as_stored = network.hourly_tec

    def higher_in_april(holdings, station, hours):
        asked.append(station.name)
        return as_stored(holdings, station, hours) + np.where(hours >= H("2021-04-02"), 1, 0)

    monkeypatch.setattr(network, "hourly_tec", higher_in_april)
    assert runs.update(archive).maps == 5 * 24
    assert asked == [station.name for station in archive.stations()]


@pytest.mark.slow
def test_a_period_is_mapped_alone_and_as_in_the_whole(archive, cli):
    made.store(archive, untidy())
    assert cli("map-stations", "--start", "2021-03-30", "--end", "2021-04-01").status == 0
    part = stored(archive)
    assert (part.time[[0, -1]] // 3600).tolist() == [H("2021-03-30"), H("2021-04-01T23")]
    made_count, new_count, *_ = made.numbers(cli("map-stations").err)
    assert (made_count, new_count) == (len(stored(archive)), len(stored(archive)) - 72)
    assert same(part, archive.rows(Kind.MAPS, sources.NETWORK, part.time[0], part.time[-1]))
    assert state.load(archive).report.hour == START + DAYS * 24 - 1


def test_the_nodes_of_a_station_that_is_dropped_are_emptied(archive, cli):
    far = Place("far", 68.0, 20.0, station=True)
    made.store(archive, made.network(made.map_batch(2), [*sampled.small(), far]))
    runs.update(archive)
    assert not np.isnan(stored(archive).value[:, -5]).any()
    assert cli("remove", "--site", "far").status == 0
    assert np.isnan(stored(archive).value[:, -5]).all()


@pytest.mark.parametrize("name", ["2021-03.nc", "network.json"])
def test_a_damaged_file_is_kept_aside_and_made_again(archive, cli, name):
    made.store(archive, made.network(made.map_batch(2)))
    cli("map-stations")
    path = archive.path / "maps" / sources.NETWORK / name
    sound = path.read_bytes()
    path.write_bytes(sound[:150])
    ran = cli("map-stations")
    (copy,) = (archive.path / "damaged").rglob(f"{name}.*")
    assert str(copy) in ran.err
    assert copy.read_bytes() == sound[:150]
    assert path.read_bytes() == sound


def test_a_later_releases_state_is_left_alone(archive, cli):
    made.store(archive, made.network(made.map_batch(2)))
    cli("map-stations")
    (archive.path / "maps" / sources.NETWORK / "network.json").write_text(json.dumps({"format_version": 2}))
    assert refusals.NEWER_FORMAT in cli("map-stations").err


def stations_at(*positions):
    """Two days of a station at each position."""
    places = (Place(f"at{number}", *position, station=True) for number, position in enumerate(positions))
    return [made.station_batch(2, place=place) for place in places]


@pytest.mark.parametrize(
    ("batches", "options", "words"),
    [
        ([], [], "needs at least 3 stations with coordinates"),
        (
            stations_at((50, 5), (52, 9), (None, None), (-35, 149)),
            [],
            "has 2. Not counted: at2 (no coordinates), at3 (too far",
        ),
        (stations_at((50, 5), (52, 9), (48, 9)), ["--start", "2022-01-01"], "Their data runs from 2021-03-01 00:00 to"),
        (
            stations_at((50, 5), (52, 9), (48, 9)),
            ["--start", "2021-03-02", "--end", "2021-03-01"],
            refusals.END_BEFORE_START,
        ),
        (
            [*stations_at((50, 5), (52, 9)), made.station_batch(2, offset=9 * 86400)],
            [],
            "in no hour do 3 stations have a value",
        ),
    ],
)
def test_what_cannot_be_mapped_is_said_and_nothing_is_stored(archive, cli, batches, options, words):
    made.store(archive, batches)
    ran = cli("map-stations", *options)
    assert ran.status == 1
    assert words in ran.err
    assert not (archive.path / "maps").exists()


@pytest.mark.slow
def test_one_csv_into_an_empty_archive_gives_a_briefing_and_names_the_ionosonde(archive, cli, tmp_path):
    batches = made.network(made.steady_maps(12), [*sampled.small(), Place("=sonde", 50.0, 14.0, station=True)])
    batches[-1] = made.with_values(batches[-1], lambda tec: tec / 2)
    tables = []
    for batch in batches:
        lat, lon = batch.station.position
        time = pd.to_datetime(batch.rows.time, unit="s")
        columns = {"station": batch.source, "lat": lat, "lon": lon, "time": time, "tec": batch.rows.value}
        tables.append(pd.DataFrame(columns))
    rows = pd.concat(tables)
    rows.to_csv(tmp_path / "network.csv", index=False)
    assert cli("import", tmp_path / "network.csv").status == 0
    assert "map-stations" in cli("briefing").err
    ran = cli("map-stations")
    stations = ran.table.set_index("station")
    assert "=sonde is left out" in ran.err
    assert stations.state["'=sonde"] == "left out: far too low"
    assert stations.loo_rmse.drop("'=sonde").between(1, 2).all()
    assert stations.bias.abs().max() < 0.5
    assert f"Quiet: TEC {NORMAL_IN_THE_REGION}" in cli("briefing", "--issue", "2021-03-12T12").out
    assert set(cli("export").table.source) == {sources.NETWORK}
    in_python = tecforecast.map_stations(tecforecast.open_archive())
    assert in_python.loo_rmse.tolist() == stations.loo_rmse.tolist()
    assert UP_TO_DATE in in_python.attrs["notes"]


def test_the_simulation_is_never_mapped():
    with pytest.raises(tecforecast.TecForecastError, match="import their files first"):
        tecforecast.map_stations(tecforecast.open_archive())


def test_a_centres_maps_go_first_and_ours_are_joined_to_them(archive):
    maps = made.map_batch(12)
    made.store(archive, [*until([maps], START + 240), *made.network(made.with_values(maps, lambda tec: tec + 4))])
    runs.update(archive)
    found = tecforecast.observations(archive, lat=50, lon=10)
    assert found.source.values.tolist() == ["code-final"] * 241 + [sources.NETWORK] * 47
    assert float(found.offset[241:].mean()) == pytest.approx(4, abs=0.3)
    history = archive.timeline(None, START + 287, START + 287).known_at(START + 287)
    assert history.region is None
    assert history.uncertain_tec
    assert not history.uncalibrated


def test_even_one_day_of_a_centres_maps_goes_first(archive):
    made.store(archive, [made.map_batch(1), *made.network(made.map_batch(9))])
    runs.update(archive)
    assert set(tecforecast.observations(archive, lat=50, lon=10, end="2021-03-01").source.values) == {"code-final"}


def test_live_operation_keeps_the_maps_up_only_once_it_was_asked_to(winter, archive, cli, clock, monkeypatch):
    for name in ("FIRST_FETCH_DAYS", "HISTORY_DAYS"):
        monkeypatch.setattr(updater, name, 1)
    batches = made.network(made.steady_maps(12))

    def round_at(hour):
        clock(pd.Timestamp(hour * 3600 + 420, unit="s"))
        made.store(archive, until(batches, hour))
        return cli("update", "--mirror", f"{winter.url}/nothing")

    round_at(START + 270)
    assert not archive.has_maps
    assert cli("map-stations").status == 0
    assert "Maps from the stations: 2 are new" in round_at(START + 272).err
    issued = record.read(archive, START + 272)["adaptive"]
    assert issued.region.sum() == 42
    assert np.nanmax(issued.ages) == 0
    assert issued.alarm.level_ahead == 0
    assert NORMAL_IN_THE_REGION in tecforecast.briefing(archive)["headline"]

"""`sites`, `remove` and `undo`, as a user runs them."""

import errno
import io
import json
import os
import shutil
import sys
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pytest

import tecforecast
from tecforecast.archive import disk, importing, transaction
from tecforecast.archive.store import Archive
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tests.released.versions import VERSION_2, copy_archive
from tests.support import made, refusals, rinex, wording

POSITIONS = {"A": (50.0, 5.0), "B": (52.0, 9.0), "C": (48.0, 9.0), "D": (51.0, 12.0)}
FOUR_DAYS = pd.date_range("2021-03-30", "2021-04-02T23:00", freq="h")


def files_in(folder):
    """The content of every file but the locks, the undo and the list of what is kept out."""
    named = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in named.items() if not name.startswith((".", "undo", "kept_out"))}


def station_maps(folder):
    return files_in(folder / "maps" / "network-mapped")


@pytest.fixture
def run(cli):
    """Runs a command that must succeed, and returns its messages."""

    def succeed(*arguments):
        ran = cli(*arguments)
        assert ran.status == 0, ran.err
        return ran.err

    return succeed


@pytest.fixture
def bring(run, tmp_path):
    """Imports the data of one of POSITIONS, under any name and at any longitude."""

    def import_station(station, *options, name=None, lon=None, hours=FOUR_DAYS, more=0):
        tec = made.daily_course((made.H("2021-03-30") + np.arange(96)) * 3600) + ord(station) % 5 + more
        path = tmp_path / f"{station}.csv"
        pd.Series(tec, FOUR_DAYS, name="tec")[hours].round(2).to_csv(path, index_label="time")
        lat, true_lon = POSITIONS[station]
        return run("import", path, "--site", name or station, "--lat", lat, "--lon", lon or true_lon, *options)

    return import_station


@pytest.fixture
def fresh_maps(bring, run, tmp_path):
    """The station maps of a new archive with these stations' hours."""

    def of(**hours):
        for station, own in hours.items():
            bring(station, "--archive", tmp_path / "fresh", hours=own)
        run("map-stations", "--archive", tmp_path / "fresh")
        return station_maps(tmp_path / "fresh")

    return of


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mistake", "mend"),
    [
        ({"lon": -12.0}, "sites move D --lat 51 --lon 12"),
        ({"name": "0 wrong"}, ["sites", "rename", "0 WRONG", "D"]),
        ({"name": "d"}, "sites rename d D"),
    ],
)
def test_a_mended_station_gives_the_maps_of_a_fresh_archive(archive, run, bring, fresh_maps, mistake, mend):
    for station in "ABC":
        bring(station)
    bring("D", **mistake)
    run("map-stations")
    wrong = files_in(archive.path)
    right = fresh_maps(**dict.fromkeys("ABCD", FOUR_DAYS))
    assert station_maps(archive.path) != right
    run(*(mend.split() if isinstance(mend, str) else mend))
    assert station_maps(archive.path) == right
    run("undo")
    assert files_in(archive.path) == wrong


@pytest.mark.slow
@pytest.mark.parametrize(("start", "end"), [("2021-04-01", "2021-04-30"), ("2021-03-31T05", "2021-04-01")])
def test_hours_and_months_without_three_stations_lose_their_maps(archive, run, bring, fresh_maps, start, end):
    for station in "ABC":
        bring(station)
    run("map-stations")
    before = files_in(archive.path)
    left = FOUR_DAYS.difference(pd.date_range(start, f"{end}T23:00", freq="h"))
    said = run("remove", "--site", "c", "--start", start, "--end", end)
    assert made.numbers(said)[0] == 96 - len(left)
    assert station_maps(archive.path) == fresh_maps(A=FOUR_DAYS, B=FOUR_DAYS, C=left)
    run("undo")
    assert files_in(archive.path) == before


@pytest.mark.slow
def test_with_two_stations_left_the_maps_go_and_undo_brings_them_back(archive, run, bring):
    for station in "ABC":
        bring(station)
    run("map-stations")
    before = files_in(archive.path)
    assert "No station map is left" in run("remove", "--site", "C")
    assert not (archive.path / "maps" / "network-mapped").exists()
    assert len(list((archive.path / "stations").iterdir())) == 2
    run("undo")
    assert files_in(archive.path) == before


@pytest.mark.slow
def test_removing_the_station_maps_stops_them(archive, run, cli, bring):
    for station in "ABC":
        bring(station)
    run("map-stations")
    before = files_in(archive.path)
    assert "would be made again" in cli("remove", "--source", "network-mapped", "--end", "2021-03-31").err
    run("remove", "--source", "network-mapped")
    assert not (archive.path / "maps").exists()
    run("undo")
    assert files_in(archive.path) == before


def test_a_damaged_station_costs_no_maps_and_can_be_removed(archive, run, cli, bring):
    for station in "ABC":
        bring(station)
    run("map-stations")
    maps = station_maps(archive.path)
    (archive.folder(Kind.STATION, "C") / "station.json").write_text("{")
    archive.files(Kind.STATION, "C")[0].write_text("garbled")
    assert wording.DAMAGED_FILE in cli("map-stations").err
    assert station_maps(archive.path) == maps
    archive.rows(Kind.STATION, "C")
    archive.stations()
    assert len(archive.damage()) == 2
    run("remove", "--site", "C")
    assert archive.damage() == ()


def test_undo_reverses_one_import_and_a_repeated_one_does_not_use_it_up(archive, run, cli, bring):
    bring("A", hours=FOUR_DAYS[:30])
    before = files_in(archive.path)
    bring("A", hours=FOUR_DAYS[20:], more=3)
    assert made.numbers(bring("A", hours=FOUR_DAYS[20:], more=3))[-1] == 0
    bring("B", "--dry-run")
    assert "76 rows were taken out, and 10 put back" in run("undo")
    assert files_in(archive.path) == before
    assert "nothing to undo" in cli("undo").err


def test_undo_reverses_an_import_that_was_stored_in_several_parts(archive, run, bring, tmp_path, monkeypatch):
    bring("A", hours=FOUR_DAYS[:5])
    before = files_in(archive.path)
    (tmp_path / "days").mkdir()
    for hours in (20, 21, 22):
        tec = pd.Series(20 + np.arange(hours) / 7, FOUR_DAYS[:hours], name="tec")
        tec.iloc[-1] += 1  # the next part replaces this value, which the archive did not have before
        tec.to_csv(tmp_path / "days" / f"{hours}.csv", index_label="time")
    monkeypatch.setattr(importing, "_PENDING_VALUES", 1)
    run("import", tmp_path / "days", "--site", "A")
    run("undo")
    assert files_in(archive.path) == before


def test_the_undo_holds_only_the_rows_of_the_last_import(archive, bring):
    for hours in (90, 91, 92):
        bring("A", hours=FOUR_DAYS[:hours])
    kept = files_in(archive.path / "undo")
    assert len(kept) == 3  # the step, its rows and the list of its files
    (rows,) = (archive.path / "undo").rglob("*.nc")
    assert len(disk.read_rows(rows)) == 1


def kp_rows(first, values):
    return Rows.of((made.START + 3 * (first + np.arange(len(values)))) * 3600, values)


def test_undo_keeps_what_was_downloaded_since(archive, run, tmp_path):
    slots = pd.date_range("2021-03-01", periods=4, freq="3h")
    pd.Series([1.0, 2.0, 3.0, 4.0], slots, name="kp").to_csv(tmp_path / "kp.csv", index_label="time")
    run("import", tmp_path / "kp.csv")
    rank = archive.rows(Kind.KP, "table").rank[0]
    downloaded = replace(kp_rows(2, [3.0, 5.0, 6.0]), rank=np.full(3, rank))  # the same, a changed and a new value
    made.store(archive, [Batch(Kind.KP, "table", downloaded)])
    run("undo")
    assert archive.rows(Kind.KP, "table").value.tolist() == [3, 5, 6]


def test_undoing_a_removal_keeps_what_was_downloaded_since(archive, run):
    made.store(archive, [Batch(Kind.KP, "gfz", kp_rows(0, [1, 2, 3])), Batch(Kind.F107, "gfz", kp_rows(0, [100]))])
    assert made.numbers(run("remove", "--source", "GFZ")) == [3, 1]
    assert archive.row_files() == []
    made.store(archive, [Batch(Kind.KP, "gfz", kp_rows(2, [7, 8]))])
    run("undo")
    assert archive.rows(Kind.KP, "gfz").value.tolist() == [1, 2, 7, 8]
    assert archive.rows(Kind.F107, "gfz").value.tolist() == [100]


class Killed(BaseException):
    """Passes every handler, as the end of the process would."""


@pytest.mark.slow
@pytest.mark.parametrize("failure", [Killed(), OSError(errno.ENOSPC, "No space left")], ids=["killed", "full"])
@pytest.mark.parametrize("command", ["sites rename A Z", "remove --site A --start 2021-03-31", "undo"])
def test_a_change_that_fails_at_any_file_is_whole_or_not_made(
    archive, run, cli, bring, tmp_path, monkeypatch, command, failure
):
    bring("A", hours=FOUR_DAYS[:60])
    bring("A", more=1)
    before = files_in(archive.path)
    shutil.copytree(archive.path, tmp_path / "start")
    run(*command.split())
    after = files_in(archive.path)
    rename = os.replace
    outcomes = set()
    for failing in count():
        folder = shutil.copytree(tmp_path / "start", tmp_path / f"try{failing}")
        calls = count()

        def fail_once(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise failure
            rename(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", fail_once)
            try:
                if cli(*command.split(), "--archive", folder).status == 0:
                    break
            except Killed:
                pass
        run("sites", "--archive", folder)
        assert not transaction.is_unfinished(folder)
        assert files_in(folder) in (before, after)
        is_made = files_in(folder) == after
        outcomes.add(is_made)
        if not is_made:
            run(*command.split(), "--archive", folder)
            assert files_in(folder) == after
        if command != "undo":
            run("undo", "--archive", folder)
            assert files_in(folder) == before
    assert outcomes == {False, True}


@pytest.mark.parametrize(
    "commands",
    [
        ["sites rename SIMA Z"],
        ["sites add Z --lat 50 --lon 10", "sites rename Z Y", "sites rename Y Z", "remove --site Z"],
    ],
    ids=["rename", "add and remove"],
)
def test_a_receivers_renaming_killed_before_its_plan_leaves_the_name_free(
    archive, run, tmp_path, monkeypatch, commands
):
    (tmp_path / "day.rnx").write_text(rinex.text_of(rinex.observed(0, 0.1)))
    (tmp_path / "SIMA.csv").write_text("time,tec\n2022-01-07 00:00,5.5\n")
    run("import", tmp_path / "SIMA.csv", tmp_path / "day.rnx", "--lat", 50, "--lon", 10)

    def kill(*_):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(transaction, "_write_moves", kill)
        run("sites", "rename", "SIMA", "Z")
    assert archive.receiver_folder("Z").is_dir()
    for command in commands:
        run(*command.split())
    (station,) = Archive(archive.path).stations()
    assert station.name == ("Z" if len(commands) == 1 else "SIMA")
    assert list(archive.receiver_folder(station.name).glob("*.samples.npz"))
    assert not Archive(archive.path).added_sites()


def test_an_import_at_another_position_names_the_move(run, cli, bring, tmp_path):
    bring("A", name="My roof")
    assert wording.POSITION_KEPT not in bring("A", name="My roof")
    said = bring("A", name="My roof", lon=5.004)
    assert f"My roof {wording.POSITION_KEPT} 50°N 5°E" in said
    assert "sites move 'My roof' --lat 50 --lon 5.004" in said
    refused = cli("import", tmp_path / "A.csv", "--site", "My roof", "--lon", -5)
    assert "sites move 'My roof' --lat 50 --lon -5" in refused.err


def test_the_correction_is_kept_listed_and_undone(run, cli, bring):
    def listed():
        return cli("sites").table.query("kind == 'station'")[["name", "lon", "correction"]].values.tolist()

    bring("A", hours=FOUR_DAYS[:9])
    run("sites", "correction", "A", "off")
    bring("A")
    run("sites", "rename", "A", "=B")
    run("sites", "move", "=B", "--lat", 50, "--lon", 355)
    run("sites", "correction", "=B", "on")
    assert listed() == [["'=B", -5, "on"]]
    assert "Nothing to change" in run("sites", "correction", "=B", "on")
    run("undo")
    assert listed() == [["'=B", -5, "off"]]


def test_an_added_site_forecasts_as_its_coordinates_do(archive, run, cli):
    made.store(archive, [made.map_batch(9)])
    stamp = archive.stamp()
    run("sites", "add", "Wien/../Süd", "--lat", 48.2, "--lon", 16.4)
    assert archive.stamp() != stamp
    by_name = cli("forecast", "--site", "wien/../süd", "--model", "median").table
    by_position = cli("forecast", "--lat", 48.2, "--lon", 16.4, "--model", "median").table
    assert by_name.tec.tolist() == by_position.tec.tolist()
    assert set(by_name.site) == {"Wien/../Süd"}
    run("undo")
    assert refusals.NO_SUCH_SITE in cli("forecast", "--site", "Wien/../Süd").err


def test_an_added_site_works_in_python_on_the_simulation(run, tmp_path):
    run("sites", "--archive", tmp_path / "other", "add", "Vienna", "--lat", 48.2, "--lon", 16.4)
    simulation = tecforecast.open_archive(tmp_path / "other")
    assert float(tecforecast.observations(simulation, site="Vienna", start="2025-10-01").lat) == 48.2


@pytest.mark.parametrize("command", ["sites rename Vienna Wien", "remove --site Vienna", "undo"])
def test_a_site_that_the_alerts_lose_is_named(archive, run, command):
    made.store(archive, [made.map_batch(1)])
    run("sites", "add", "Vienna", "--lat", 48.2, "--lon", 16.4)
    (archive.path / "alerts.toml").write_text('places = ["vienna", "Rome"]\n[receivers]\nduty = "json://localhost"')
    said = run(*command.split())
    assert "alerts.toml names vienna, which is no longer a site" in said
    assert "Rome" not in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sites add Tromso --lat 50 --lon 5", f"{refusals.NAME_OF_A_SITE} Tromsø"),
        ("sites add a --lat 50 --lon 5", refusals.NAME_OF_A_STATION),
        ("sites add europe --lat 50 --lon 5", "the whole grid"),
        ("sites add Far --lat 10 --lon 5", refusals.OUTSIDE_GRID),
        ("sites add Odd --lat nan --lon 5", "not between"),
        ("sites add \x1b[2J --lat 50 --lon 5", "printable"),
        ("sites rename A B", refusals.NAME_OF_A_STATION),
        ("sites rename A vienna", f"{refusals.NAME_OF_A_SITE} Vienna"),
        ("sites rename Rome Roma", "built in"),
        ("sites move Nowhere --lat 50 --lon 5", refusals.NO_SUCH_SITE),
        ("sites correction Vienna off", "only an imported station"),
        ("remove", refusals.SITE_OR_SOURCE),
        ("remove --site A --source gfz", refusals.SITE_OR_SOURCE),
        ("remove --site Vienna --start 2021-01-01", "no data of its own"),
        ("remove --site A --end 2021-03-02", "A has no data up to 2021-03-02 23:59"),
        ("remove --site A --start 2021-04-02 --end 2021-04-01", refusals.END_BEFORE_START),
        ("remove --source ../stations", "no source named"),
    ],
)
def test_what_is_refused_changes_nothing(archive, run, cli, command, words):
    places = [Place(name, *POSITIONS[name], station=True) for name in "AB"]
    made.store(archive, [made.station_batch(4, offset=29 * 86400, place=place) for place in places])
    run("sites", "add", "Vienna", "--lat", 48.2, "--lon", 16.4)
    before = files_in(archive.path)
    last_step = (archive.path / "undo/step.json").read_bytes()
    ran = cli(*command.split())
    assert ran.status == 1
    assert words in ran.err
    assert files_in(archive.path) == before
    assert (archive.path / "undo/step.json").read_bytes() == last_step


def test_a_mistyped_archive_is_not_made(cli, tmp_path):
    assert "there is no archive" in cli("undo", "--archive", tmp_path / "typo").err
    assert not (tmp_path / "typo").exists()


def test_on_a_terminal_a_no_stops_the_removal(archive, cli, bring, monkeypatch):
    bring("A")
    keyboard = io.StringIO("n\n")
    keyboard.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", keyboard)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Remove A?" in cli("remove", "--site", "A").err
    assert archive.sources(Kind.STATION) == ["A"]


@pytest.mark.parametrize(("file", "command"), [("sites.json", "sites"), ("undo/step.json", "undo")])
def test_a_later_releases_file_is_refused(archive, run, cli, file, command):
    run("sites", "add", "Vienna", "--lat", 48.2, "--lon", 16.4)
    (archive.path / file).write_text(json.dumps({"format_version": 2}))
    assert refusals.NEWER_FORMAT in cli(command).err


@pytest.mark.slow
def test_a_released_archive_is_mended_and_its_record_stays(archive, run):
    copy_archive(VERSION_2, archive.path)
    record = files_in(archive.path / "record")
    stations = files_in(archive.path / "stations")
    assert all(station.correct_steps for station in Archive(archive.path).stations())
    run("sites", "rename", "West", "Westen")
    run("undo")
    assert files_in(archive.path / "record") == record
    assert files_in(archive.path / "stations") == stations

"""What was released keeps working: stored data, commands, columns, links and Python names."""

import inspect
import json
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import typer.main

import tecforecast
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import Archive
from tecforecast.cli import app
from tecforecast.readings import Kind
from tecforecast.ui import frame, links
from tests.released import invented
from tests.support import made

VERSION_1 = Path(__file__).parent / "version_1"
INTERFACE = json.loads((VERSION_1 / "interface.json").read_text())
LAST_MAPS = invented.MAP_TIMES[-3:]
STORED = {
    (Kind.MAPS, "code-final"): (invented.MAP_TIMES, invented.maps(invented.MAP_TIMES)),
    (Kind.MAP_FORECAST, "code-p1d"): (LAST_MAPS, invented.maps(LAST_MAPS) + 1),
    (Kind.STATION, invented.STATION[0]): (invented.STATION_TIMES, invented.STATION_TEC),
    (Kind.KP, "gfz"): (invented.SLOTS, invented.KP),
    (Kind.AP, "gfz"): (invented.DAY_STARTS, invented.AP),
    (Kind.F107, "gfz"): (invented.DAY_STARTS, invented.F107),
    (Kind.KP_FORECAST, "swpc"): (invented.FORECAST_SLOTS, invented.KP_FORECAST),
    (Kind.AP_FORECAST, "swpc"): (invented.FORECAST_SLOTS[::8], invented.AP_FORECAST),
}


@pytest.fixture
def released(archive):
    shutil.copytree(VERSION_1 / "archive", archive.path)
    return Archive(archive.path)


def assert_whole(archive):
    assert {(kind, source) for kind in Kind for source in archive.sources(kind)} >= set(STORED)
    for (kind, source), (time, value) in STORED.items():
        rows = archive.rows(kind, source)[: len(time)]
        assert np.array_equal(rows.time, time) and np.array_equal(rows.value, value), kind
        assert set(rows.issued) == {invented.FORECAST_ISSUED * kind.is_forecast}
        assert set(rows.rank) == {kind is Kind.KP} and rows.origin[0].startswith("invented.")
    assert [(station.name, station.lat, station.lon) for station in archive.stations()] == [invented.STATION]


def test_the_archive_opens_whole_and_stays_whole_when_it_grows(released):
    assert_whole(released)
    later = made.map_batch(12)
    later.rows.time[:] += 10 * 86400
    assert released.add([later]) == 12 * 24
    assert_whole(Archive(released.path))


@pytest.mark.parametrize(("file", "model"), [("forecast.json", "adaptive"), ("persistence.json", "persistence")])
def test_the_record_gives_the_json_that_it_gave(released, cli, tmp_path, file, model):
    ran = cli("forecast", "--site", "Rome", "--issue", invented.ISSUE, "--model", model, "--out", tmp_path / file)
    assert ran.status == 0
    then, now = (json.loads((folder / file).read_text()) for folder in (VERSION_1, tmp_path))
    rows, units = then.pop("rows"), then.pop("units")
    assert then.items() <= now.items() and units.items() <= now["units"].items()
    assert all(old.items() <= new.items() for old, new in zip(rows, now["rows"], strict=True))


def test_the_journal_opens_whole(released, cli, clock):
    recorded = made.H(invented.ISSUE) * 3600 + 420
    journal = Journal.load(released)
    assert journal.resting == {"example.org": recorded + 900} and journal.feeds["CODE final"]["success"] == recorded
    assert journal.files["https://example.org/day"]["validators"] == {"If-None-Match": '"abc"'}
    clock("2021-03-06 12:10")
    assert "nowcast.txt: HTTP 503" in cli("status").out


def test_the_briefing_opens_on_the_recorded_issue(released, cli):
    ran = cli("briefing", "--issue", invented.ISSUE)
    assert ran.status == 0 and "As issued, from the record" in " ".join(ran.out.split())
    assert tecforecast.briefing(released, issue=invented.ISSUE)["level_ahead"] == 0
    assert "No alarm was recorded" in cli("alarms", "--record", "--start", "2021-03-06", "--end", "2021-03-06").err


@pytest.mark.parametrize("command", INTERFACE["options"])
def test_each_command_keeps_its_options(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(INTERFACE["options"][command]) <= {option for parameter in parameters for option in parameter.opts}


@pytest.mark.parametrize("command", INTERFACE["columns"])
def test_each_column_keeps_its_name_and_its_place(released, cli, command):
    columns = INTERFACE["columns"][command].split(",")
    assert list(cli(*command.split()).table.columns[: len(columns)]) == columns


@pytest.mark.parametrize("name", INTERFACE["python"])
def test_each_function_keeps_its_arguments(name):
    now = [
        [parameter.name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for parameter in inspect.signature(getattr(tecforecast, name)).parameters.values()
    ]
    then = INTERFACE["python"][name]
    assert now[: len(then)] == then and all(default is not None for *_, default in now[len(then) :])


def test_the_functions_keep_their_results(released):
    archive, day = tecforecast.open_archive(released.path), "2021-03-05"
    ahead, past = tecforecast.forecast(archive), tecforecast.hindcast(archive, day, day, site="Rome")
    fields = {"tec", "median", "lower", "upper", "w_index", "p_storm_positive", "p_storm_negative"}
    assert all(ahead[name].dims == ("time", "lat", "lon") for name in fields)
    assert all(past[name].dims == ("issue", "lead_h") for name in (*fields, "observed"))
    assert {"title", "model", "sources", "credit", "data", "notes", "future_kp", "status"} <= set(ahead.attrs)
    assert {"median", "annual", "diurnal"} <= set(tecforecast.median(archive))
    assert {"tec", "source", "offset"} <= set(tecforecast.observations(archive))
    assert "same as yesterday" in tecforecast.verify(archive, day, day, site="Rome").attrs["notes"]
    assert issubclass(tecforecast.TecForecastError, Exception)


LINKS = {
    "issue": {"2023-04-24T00:00Z": made.H("2023-04-24")},
    "lead": {"1": 1, "24": 24},
    "site": {"JR055": "JR055"},
    "lat": {"50.5": 50.5},
    "lon": {"-3": -3},
    "model": {name: name for name in ("adaptive", "stankov", "median", "persistence")},
    "layer": {
        name: name for name in ("tec", "median", "deviation", "w", "storm", "width", "range", "observed", "error")
    },
    "kiosk": {"1": True, "false": False},
    "upload": {"mine": "mine"},
    "compare": {"stankov,persistence": ("stankov", "persistence")},
    "kp": {"7": 7},
    "kp_from": {"6": 6},
    "kp_hours": {"9": 9},
    "scope": {"grid": "grid", "site": "site"},
    "record": {"1": True},
    "start": {"2025-03-01": date(2025, 3, 1)},
    "end": {"2025-03-09": date(2025, 3, 9)},
    "future_kp": {name: name for name in ("issued", "observed", "none")},
    "delay": {"96": 96},
    "measure": {
        name: name
        for name in ("rmse", "mae", "bias", "relative_error_pct", "correlation", "coverage_pct", "interval_score")
    },
}


@pytest.mark.parametrize("name", LINKS)
def test_each_link_parameter_keeps_its_meaning(name):
    for text, meaning in LINKS[name].items():
        view, notices = links.parse({name: text})
        assert getattr(view, name) == meaning and not notices


def test_each_page_keeps_its_address():
    addresses = {Path(script).stem.partition("_")[2] for script in frame.PAGES.values()}
    assert addresses >= {"", "Forecast_map", "Site_forecast", "Median_diagnostics", "Validation", "Data"}
    assert all((Path(__file__).parents[2] / script).exists() for script in frame.PAGES.values())

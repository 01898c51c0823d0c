"""What any release offered keeps working: its record, commands, columns, links and Python names."""

import inspect
import json
import re
from datetime import date
from pathlib import Path

import pytest

import tecforecast
from tecforecast.ui import frame
from tecforecast.views import links
from tests.released.versions import VERSION_1, VERSION_2, VERSION_3, copy_archive, pinned
from tests.support import made

PROSE = ("title", "credit", "notes")  # keys of the JSON whose sentences may be reworded
LAYERS = ("tec", "departure", "median", "deviation", "level", "w", "storm", "width", "range", "observed", "error")


def in_each_version(section):
    """Runs a test on every entry of that section of each interface.json."""
    cases = [
        pytest.param(version, name, promised, id=f"{version.name} {name}")
        for version in (VERSION_1, VERSION_2, VERSION_3)
        for name, promised in pinned(version, section).items()
    ]
    return pytest.mark.parametrize(("version", "name", "promised"), cases)


@pytest.mark.parametrize(("file", "model"), [("forecast.json", "adaptive"), ("persistence.json", "persistence")])
@pytest.mark.parametrize(
    ("version", "place"),
    [(VERSION_1, "--site Rome"), (VERSION_2, "--lat 50 --lon 10"), (VERSION_3, "--lat 50 --lon 10")],
    ids=["version_1", "version_2", "version_3"],
)
def test_the_record_gives_the_json_that_it_gave(archive, cli, tmp_path, version, place, file, model):
    copy_archive(version, archive.path)
    then = json.loads((version / file).read_text())
    ran = cli("forecast", *place.split(), "--issue", then["issue"], "--model", model, "--out", tmp_path / file)
    assert ran.status == 0
    now = json.loads((tmp_path / file).read_text())
    assert then.keys() <= now.keys()
    for key in then.keys() - {"rows", "units", *PROSE}:
        assert now[key] == then[key]
    assert then["units"].items() <= now["units"].items()
    for old, new in zip(then["rows"], now["rows"], strict=True):
        assert old.items() <= new.items()


@in_each_version("options")
def test_each_command_keeps_its_options(cli, version, name, promised):
    ran = cli(*name.split(), "--help")
    assert ran.status == 0
    assert set(promised) <= set(re.findall(r"(?m)^  (--[\w-]+)", ran.out))


@in_each_version("columns")
def test_each_column_keeps_its_name_and_its_place(archive, cli, monkeypatch, tmp_path, version, name, promised):
    copy_archive(version, archive.path)
    monkeypatch.chdir(tmp_path)  # one table needs a month of data, so it names a missing archive to get the simulation
    columns = promised.split(",")
    assert list(cli(*name.split()).table.columns[: len(columns)]) == columns


@in_each_version("python")
def test_each_function_keeps_its_arguments(version, name, promised):
    assert name in tecforecast.__all__
    now = [
        [parameter.name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for parameter in inspect.signature(getattr(tecforecast, name)).parameters.values()
    ]
    assert now[: len(promised)] == promised
    assert all(default is not None for *_, default in now[len(promised) :])


def test_the_functions_keep_their_results(tmp_path):
    copy_archive(VERSION_1, tmp_path / "archive")
    archive = tecforecast.open_archive(tmp_path / "archive")
    day = "2021-03-05"
    ahead = tecforecast.forecast(archive)
    past = tecforecast.hindcast(archive, day, day, site="Rome")
    fields = {"tec", "median", "lower", "upper", "w_index", "p_storm_positive", "p_storm_negative"}
    assert all(ahead[name].dims == ("time", "lat", "lon") for name in fields)
    assert all(past[name].dims == ("issue", "lead_h") for name in (*fields, "observed"))
    assert {"title", "model", "sources", "credit", "data", "notes", "future_kp", "status"} <= set(ahead.attrs)
    assert {"median", "annual", "diurnal"} <= set(tecforecast.median(archive))
    assert {"tec", "source", "offset"} <= set(tecforecast.observations(archive))
    assert tecforecast.verify(archive, day, day, site="Rome").attrs["notes"]
    assert issubclass(tecforecast.TecForecastError, Exception)


LINKS = {
    "issue": {"2023-04-24T00:00Z": made.H("2023-04-24")},
    "lead": {"1": 1, "24": 24, "0": 0, "-24": -24},
    "day": {"1": 1, "15": 15},
    "earlier": {"6,12,24,48": ("6", "12", "24", "48")},
    "site": {"JR055": "JR055"},
    "lat": {"50.5": 50.5},
    "lon": {"-3": -3},
    "model": {name: name for name in ("adaptive", "stankov", "median", "persistence")},
    "layer": {name: name for name in LAYERS},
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

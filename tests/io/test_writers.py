import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tecforecast.core.readings import Kind
from tecforecast.core.sites import Place
from tests.support import made

ISSUE = ("--issue", "2021-03-09T12")
PERIOD = ("--start", "2021-03-09", "--end", "2021-03-09")


@pytest.fixture
def write(cli, archive, tmp_path):
    archive.add([made.map_batch(10), made.station_batch(10, place=Place("=1+1", None, None, station=True))])

    def run(name, *arguments):
        ran = cli(*arguments, "--out", tmp_path / name)
        assert (ran.status, ran.out) == (0, ""), ran.err
        return tmp_path / name

    return run


def test_csv_json_and_netcdf_hold_the_same_numbers_and_labels(write):
    table = pd.read_csv(write("f.csv", "forecast", *ISSUE))
    document = json.loads(write("f.JSON", "forecast", *ISSUE).read_text())
    dataset = xr.load_dataset(write("f.nc", "forecast", *ISSUE), engine="scipy")
    columns = list(table.columns[:9])
    assert pd.DataFrame(document["rows"])[columns].values.tolist() == table[columns].values.tolist()
    assert dataset.upper.values.ravel() == pytest.approx(table.upper, abs=0.006)
    for labels in (table.iloc[0], document, dataset.attrs):
        assert (labels["model"], labels["sources"], labels["data"]) == ("adaptive", "code-final", "real")
    assert (table.units[0], document["units"]["tec"], dataset.tec.units) == ("TECU", "TECU", "1e16 m-2")
    assert table.issue[0] == document["issue"] == f"{dataset.issue.values.astype('M8[s]')}Z" == "2021-03-09T12:00:00Z"


@pytest.mark.slow
def test_netcdf_passes_the_cf_checker(write):
    files = [
        write("map.nc", "forecast", *ISSUE),
        write("site.nc", "forecast", "--site", "Rome", *ISSUE),
        write("station.nc", "forecast", "--site", "=1+1", *ISSUE),
        write("median.nc", "median", *ISSUE),
        write("hindcast.nc", "hindcast", *PERIOD),
        write("export.nc", "export", *PERIOD),
    ]
    checker = Path(sys.executable).with_name("compliance-checker")
    ran = subprocess.run([checker, "--test=cf:1.8", "--criteria=strict", *files], capture_output=True, text=True)
    assert ran.returncode == 0 and ran.stdout.count("All tests passed") == len(files), ran.stdout


@pytest.mark.slow
def test_ionex_is_read_by_an_independent_reader(write):
    from spinifex.ionospheric.ionex_parser import read_ionex
    from spinifex.ionospheric.tec_data import IonexOptions

    table = pd.read_csv(write("f.csv", "forecast", *ISSUE))
    maps = read_ionex(write("tecf0680.21i", "forecast", *ISSUE), options=IonexOptions(prefix="cod"))
    assert maps.times[0].isot == "2021-03-09T13:00:00.000" and len(maps.times) == 24
    assert (maps.lats[[0, -1]].tolist(), maps.lons[[0, -1]].tolist()) == ([70, 32.5], [-20, 40])
    tec, rms = (values.swapaxes(1, 2)[:, ::-1].ravel() for values in (maps.tec, maps.rms))
    assert tec == pytest.approx(table.tec, abs=0.06)
    assert rms == pytest.approx(np.maximum((table.upper - table.lower) / 3.29, 0.1), abs=0.06)


def test_an_exported_forecast_never_comes_back_as_an_observation(write, cli, archive):
    path = write("f.inx", "forecast", *ISSUE)
    header = path.read_text().partition("END OF HEADER")[0]
    assert all(words in header for words in ("PREDICTED", "2021-03-09T12:00Z", "adaptive", "code-final", "0.1 TECU"))
    assert {len(line) for line in header.splitlines()[:-1]} == {80}
    assert made.read_file(path).batches[0].kind is Kind.MAP_FORECAST
    for name in ("f.nc", "f.csv"):
        assert "holds a forecast" in cli("import", write(name, "forecast", "--site", "Rome", *ISSUE)).err


def test_ionex_is_for_the_whole_grid_and_a_failure_leaves_the_old_file(write, cli, tmp_path):
    before = write("f.inx", "forecast", *ISSUE).read_bytes()
    ran = cli("forecast", "--site", "Rome", *ISSUE, "--out", tmp_path / "f.inx")
    assert ran.status == 1 and "whole grid" in ran.err and (tmp_path / "f.inx").read_bytes() == before


def test_a_name_like_a_formula_stays_text_in_a_spreadsheet(write):
    assert set(pd.read_csv(write("f.csv", "forecast", "--site", "=1+1", *ISSUE)).site) == {"'=1+1"}


@pytest.mark.parametrize("ending", ["json", "nc", "inx"])
def test_every_format_says_simulated_and_is_refused_by_import(cli, tmp_path, ending):
    path = tmp_path / f"f.{ending}"
    cli("forecast", "--out", path)
    assert b"SIMULATED" in path.read_bytes() and cli("import", path).status == 1

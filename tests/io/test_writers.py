import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tecforecast.core.readings import Kind
from tecforecast.core.sites import Place
from tecforecast.io import compression
from tecforecast.io.limits import COMMAND_LINE
from tests.support import made
from tests.support.needs import need

ISSUE = ("--issue", "2021-03-09T12")
PERIOD = ("--start", "2021-03-09", "--end", "2021-03-09")


@pytest.fixture
def write(cli, archive, tmp_path):
    made.store(archive, [made.map_batch(10), made.station_batch(10, place=Place("=1+1", None, None, station=True))])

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
    assert (maps.lats[[0, -1]].tolist(), maps.lons[[0, -1]].tolist()) == ([32.5, 70], [-20, 40])
    tec, rms = (values.swapaxes(1, 2).ravel() for values in (maps.tec, maps.rms))
    assert tec == pytest.approx(table.tec, abs=0.06)
    assert rms == pytest.approx(np.maximum((table.upper - table.lower) / 3.29, 0.1), abs=0.06)


def test_our_reader_finds_each_value_of_our_ionex_at_its_node(write):
    table = pd.read_csv(write("f.csv", "forecast", *ISSUE))
    (batch,) = made.read_file(write("f.inx", "forecast", *ISSUE)).batches
    assert batch.rows.value.ravel() == pytest.approx(table.tec, abs=0.06)


def test_rtklib_finds_positions_with_our_ionex(cli, data, tmp_path):
    need(shutil.which("rnx2rtkp"), "RTKLIB is not installed; Debian's package is rtklib")
    folder = data / "rinex/netherlands_2021-001"
    observations = pytest.importorskip("hatanaka").decompress(folder / "delf0010.21d.gz")
    (tmp_path / "delf0010.21o").write_bytes(observations)
    (tmp_path / "brdc0010.21n").write_bytes(
        compression.unpacked((folder / "cbw10010.21n.gz").read_bytes(), COMMAND_LINE)
    )
    days = pd.date_range("2020-12-20", "2021-01-01", freq="2h")
    (tmp_path / "maps.inx").write_bytes(made.ionex(dict.fromkeys(days, 60)))  # 6 TECU, as at noon on that day
    cli("import", tmp_path / "maps.inx")
    assert cli("forecast", "--issue", "2021-01-01T00", "--out", tmp_path / "tecf0010.21i").status == 0
    (tmp_path / "options").write_text("pos1-ionoopt=ionex-tec\npos1-tropopt=saas\nfile-ionofile=tecf0010.21i\n")
    period = ["-ts", "2021/01/01", "11:00:00", "-te", "2021/01/01", "11:59:59"]
    command = ["rnx2rtkp", "-k", "options", "-p", "0", "-e", *period, "delf0010.21o", "brdc0010.21n"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    positions = np.array([line.split()[2:5] for line in ran.stdout.splitlines() if line[0] != "%"], dtype=float)
    stated = np.array(observations.partition(b"APPROX POSITION XYZ")[0][-60:].split(), dtype=float)
    assert len(positions) >= 115  # of 120; without a map there is none
    assert np.linalg.norm(positions.mean(0) - stated) < 5


def test_an_exported_forecast_never_comes_back_as_an_observation(write, cli, archive):
    path = write("f.inx", "forecast", *ISSUE)
    header = path.read_text().partition("END OF HEADER")[0]
    assert all(words in header for words in ("PREDICTED", "2021-03-09T12:00Z", "adaptive", "code-final", "0.1 TECU"))
    assert {len(line) for line in header.splitlines()[:-1]} == {80}
    assert made.read_file(path).batches[0].kind is Kind.MAP_FORECAST
    for name in ("f.nc", "f.csv"):
        ran = cli("import", write(name, "forecast", "--site", "Rome", *ISSUE))
        assert ran.status == 1
        assert "forecast" in ran.err.partition(name)[2]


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

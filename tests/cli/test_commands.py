import subprocess
import sys

import pandas as pd
import pytest

from tests.support import made, refusals, wording


def columns(ran, count):
    return ",".join(ran.table.columns[:count])


@pytest.mark.parametrize(
    ("maps", "day", "last"),
    [
        ("code_2025-03-13_2025-04-13", "2025-03-27", "2025-04-14T00"),
        ("jpl_2000-11-21_2001-01-14", "2000-12-20", "2001-01-14T23"),
    ],
)
def test_the_main_job_on_real_files(cli, data, maps, day, last):
    assert cli("import", data / "maps" / maps, data / "sites/code_40N_10E_2015-2017.csv", data / "indices").status == 0
    forecast = cli("forecast")
    assert columns(forecast, 9) == "issue,time,lead_h,lat,lon,tec,median,lower,upper"
    assert len(forecast.table) == 24 * 208
    assert set(forecast.table.issue) == {f"{last}:00:00Z"}
    assert (forecast.table.tec > 0).all()
    assert set(forecast.table.data) == {"real"}
    assert wording.OLD_DATA in forecast.err

    median = cli("median", "--lat", 40, "--lon", 10, "--issue", day)
    assert columns(median, 6) == "time,lat,lon,median,annual,diurnal"
    assert len(median.table) == 360
    assert wording.NO_ANNUAL_PART in median.err
    assert cli("median", "--site", "code_40N_10E_2015-2017").table.annual.notna().all()

    period = ("--site", "JR055", "--start", day, "--end", day)
    hindcast = cli("hindcast", *period).table
    alone = cli("forecast", "--site", "Juliusruh", "--issue", f"{day}T18:00Z").table
    assert len(hindcast) == 4 * 24
    assert hindcast.tec[72:].tolist() == alone.tec.tolist()
    export = cli("export", *period)
    assert columns(export, 4) == "time,lat,lon,tec"
    assert export.table.tec[1:].tolist() == hindcast.observed[:23].tolist()
    scores = cli("verify", *period).table.query("by == 'all'")
    assert scores.rmse.iloc[0] == pytest.approx(((hindcast.tec - hindcast.observed) ** 2).mean() ** 0.5, abs=0.01)

    status = cli("status")
    assert status.status == 1
    assert "STALE" in status.out
    assert "CelesTrak" in status.out


def test_a_damaged_file_is_named_and_the_others_are_imported(cli, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/bad.20i").write_bytes(made.ionex({pd.Timestamp("2020-01-01"): 70})[:-500])
    (tmp_path / "in/good.20i").write_bytes(made.ionex({pd.Timestamp("2020-01-02"): 70}))
    ran = cli("import", tmp_path / "in", tmp_path / "absent")
    assert ran.status == 1
    assert f"bad.20i: {refusals.CUT_SHORT}" in ran.err
    assert "absent: No such file" in ran.err
    assert cli("export", "--site", "Rome").table[["tec", "source"]].values.tolist() == [[7, "code-final"]]


def test_a_predicted_map_is_never_exported_as_an_observation(cli, data):
    cli("import", data / "formats/ionex/c1pg3000.14i", data / "formats/ionex/codg0080.20i.Z")
    assert cli("export", "--site", "Rome").table.time.str.startswith("2020").all()


@pytest.mark.slow
@pytest.mark.parametrize("command", ["forecast", "median", "export", "hindcast", "verify"])
def test_with_an_empty_archive_everything_says_simulated(cli, command, archive, tmp_path):
    period = () if command in ("forecast", "median") else ("--start", "2025-10-01", "--end", "2025-10-01T03")
    ran = cli(command, "--site", "Rome", *period)
    assert "SIMULATED" in ran.err
    assert set(ran.table.data) == {"SIMULATED"}
    assert not archive.path.exists()
    (tmp_path / "back.csv").write_text(ran.out)
    assert cli("import", tmp_path / "back.csv").status == 1
    assert not archive.has_tec


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("forecast", f"{refusals.NO_MAPS}; choose one of its sites: 'made'"),
        ("forecast --site made --issue yesterday", f"'yesterday' {refusals.NOT_A_TIME}"),
        ("forecast --site made --issue 2021-03-03", refusals.TOO_FEW_DAYS),
        ("forecast --site made --issue 1999-01-01", refusals.TOO_FEW_DAYS),
        ("forecast --site made --model best", f"{refusals.NO_SUCH_MODEL} 'best'"),
        ("forecast --site made --out x.doc", "x.doc: the ending"),
        ("forecast --site made --out /no/such/folder/x.csv", "x.csv cannot be written"),
        ("hindcast --site made --start 2021-03-10 --end 2021-03-09", refusals.END_BEFORE_START),
        ("verify --site made --start 2030-01-01 --end 2030-01-09", refusals.NO_ISSUE_TIME),
        ("export --site made --start 2030-01-01", "no TEC"),
    ],
)
def test_bad_requests_get_a_message(cli, archive, arguments, message):
    made.store(archive, [made.station_batch(10)])
    ran = cli(*arguments.split())
    assert (ran.status, ran.out) == (1, "")
    assert message in ran.err


@pytest.mark.slow
def test_it_runs_as_a_module_and_the_archive_option_wins(archive, tmp_path):
    made.store(archive, [made.station_batch(1)])
    command = [sys.executable, "-m", "tecforecast", "status", "--archive", tmp_path / "other"]
    output = subprocess.run(command, capture_output=True, text=True).stdout
    assert output.splitlines()[0].endswith("other")
    assert "SIMULATED" in output

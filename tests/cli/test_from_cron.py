"""An import of the same folder every hour: what was taken out stays out, and only news is printed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scripts.simulated_rinex import observation_file, sp3_file
from tecforecast.archive.store import Archive
from tecforecast.archive.user_files import UserFile
from tecforecast.core.readings import Kind
from tests.support import made, wording
from tests.support.rinex import DAY, MIDNIGHT, RECEIVER, observed, text_of

LEFT_OUT = "Left out"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def write_table(path, first_day, days, station="Graz"):
    time = pd.date_range(f"2023-09-{first_day:02}", periods=24 * days, freq="h")
    tec = (20 + 8 * np.sin(time.hour * np.pi / 12) + time.day / 10).round(2)
    pd.DataFrame({"time": time, "station": station, "lat": 47.1, "lon": 15.5, "tec": tec}).to_csv(path, index=False)


def days_of(archive, name="Graz"):
    time = pd.to_datetime(Archive(archive.path).rows(Kind.STATION, name).time, unit="s")
    return sorted(set(time.day))


def hours_of(archive):
    return sorted(set((Archive(archive.path).rows(Kind.STATION, "SIMA").time - MIDNIGHT) // 3600))


def test_a_removed_period_stays_out_of_a_file_that_grows(cli, archive, folder):
    write_table(folder / "graz.csv", 1, 4)
    cli("import", folder)
    cli("remove", "--site", "Graz", "--start", "2023-09-02", "--end", "2023-09-03")
    write_table(folder / "graz.csv", 1, 5)
    ran = cli("import", folder)
    assert (ran.status, days_of(archive)) == (0, [1, 4, 5])
    assert LEFT_OUT in ran.err and "--restore" in ran.err


@pytest.mark.parametrize("asking", ["--restore", "the file", "undo"])
def test_what_was_removed_comes_back_when_it_is_asked_for(cli, archive, folder, asking):
    write_table(folder / "graz.csv", 1, 2)
    cli("import", folder)
    cli("remove", "--site", "graz")
    cli("import", folder)
    cli("import", folder, "--restore", "--dry-run")
    cli("import", folder)
    assert days_of(archive) == []
    ways = {"--restore": ["import", folder, asking], "the file": ["import", folder / "graz.csv"], "undo": ["undo"]}
    assert cli(*ways[asking]).status == 0
    assert days_of(archive) == [1, 2]
    assert LEFT_OUT not in cli("import", folder).err


def test_undoing_a_restoring_keeps_the_period_out_again(cli, archive, folder):
    write_table(folder / "graz.csv", 1, 2)
    for command in (["import", folder], ["remove", "--site", "Graz"], ["import", folder, "--restore"], ["undo"]):
        assert cli(*command).status == 0
    write_table(folder / "graz.csv", 1, 3)
    cli("import", folder)
    assert days_of(archive) == [3]


def test_a_removed_period_follows_a_renamed_station(cli, archive, folder):
    write_table(folder / "graz.csv", 1, 3)
    cli("import", folder)
    cli("remove", "--site", "Graz", "--end", "2023-09-01")
    cli("sites", "rename", "Graz", "Wien")
    write_table(folder / "graz.csv", 1, 3, station="Wien")
    cli("import", folder)
    assert days_of(archive, "Wien") == [2, 3]


def test_a_removed_source_stays_out(cli, archive, folder):
    maps = {pd.Timestamp("2023-09-01") + pd.Timedelta(hours=hour): np.full(made.grid.SHAPE, 150) for hour in range(3)}
    (folder / "maps.inx").write_bytes(made.ionex(maps))
    cli("import", folder)
    (source,) = archive.sources(Kind.MAPS)
    cli("remove", "--source", source)
    assert cli("import", folder).status == 0
    assert archive.sources(Kind.MAPS) == []


def test_the_files_of_an_undone_import_stay_out_and_new_ones_come_in(cli, archive, folder):
    for day in (1, 2):
        write_table(folder / f"{day}.csv", day, 1)
        cli("import", folder)
    cli("undo")
    write_table(folder / "3.csv", 3, 1)
    ran = cli("import", folder)
    assert days_of(archive) == [1, 3]
    assert f"{folder / '2.csv'}. " in ran.err
    cli("import", folder, "--restore")
    assert days_of(archive) == [1, 2, 3]


def test_an_undone_import_can_be_made_again_with_other_options_or_a_mended_file(cli, archive, folder):
    write_table(folder / "graz.csv", 1, 1)
    cli("import", folder, "--utc-offset", 2)
    cli("undo")
    assert "Read again" in cli("import", folder).err
    assert days_of(archive) == [1]
    cli("undo")
    write_table(folder / "graz.csv", 11, 1)
    cli("import", folder)
    assert days_of(archive) == [11]


def test_removed_observations_stay_out_and_their_file_is_not_opened_each_hour(cli, archive, folder, monkeypatch):
    (folder / "orbits.sp3").write_text(sp3_file(DAY))
    (folder / "morning.rnx").write_text(text_of(observed(0, 6)))
    cli("import", folder)
    cli("remove", "--site", "SIMA")
    cli("import", folder)
    with monkeypatch.context() as patch:
        patch.setattr(UserFile, "read", lambda *_: pytest.fail("it was opened"))
        assert LEFT_OUT in cli("import", folder).err
    assert not archive.receiver_folder("SIMA").exists()
    (folder / "noon.rnx").write_text(text_of(observed(6, 11)))
    cli("import", folder)
    assert hours_of(archive)[0] == 9
    cli("import", folder, "--restore")
    assert hours_of(archive)[0] == 3


@pytest.mark.parametrize("last", ["orbits", "observations"])
def test_undone_receivers_files_stay_out(cli, archive, folder, last):
    files = {"orbits": sp3_file(DAY), "observations": text_of(observed(0, 5))}
    for name in sorted(files, key=lambda name: name == last):
        (folder / name).write_text(files[name])
        cli("import", folder)
    assert hours_of(archive)
    cli("undo")
    assert LEFT_OUT in cli("import", folder).err
    assert hours_of(archive) == []


def test_a_damaged_list_stops_the_import_and_says_what_to_do(cli, archive, folder):
    write_table(folder / "graz.csv", 1, 2)
    cli("import", folder)
    cli("remove", "--site", "Graz")
    (archive.path / "kept_out.json").write_text('{"format_version": 1, "periods": {"a": [1]}, "files": {}}')
    ran = cli("import", folder)
    assert (ran.status, days_of(archive)) == (1, [])
    assert "kept_out.json" in ran.err


def test_many_receivers_give_a_summary_and_their_faults_and_verbose_the_rest(cli, folder, tmp_path):
    codes = [f"SIM{number}" for number in range(4)]
    for code in codes:
        (folder / f"{code}.rnx").write_text(observation_file(replace(RECEIVER, code=code), observed(0, 4)))
    assert cli("import", folder).err.count(wording.WAIT_FOR_ORBITS) == 1
    (folder / "orbits.sp3").write_text(sp3_file(DAY))
    (folder / "SIM3.rnx").write_text((folder / "SIM3.rnx").read_text()[:-50])
    (folder / "picture.png").write_bytes(b"\x89PNG")
    brief = cli("import", folder, "--archive", tmp_path / "brief").err
    assert len(brief.splitlines()) <= 10
    for fact in ("4 stations", "4 receivers", "SIM3.rnx: it is cut short", "picture.png", "SIMULATED"):
        assert fact in brief
    verbose = cli("import", folder, "--verbose", "--archive", tmp_path / "verbose").err
    assert all(f"{code}.rnx" in verbose and f"\n{code}: " in verbose for code in codes)

"""RINEX through `import`, with SIMULATED files: in any order, from cron, with mistakes, and on to an alert."""

import random
import shutil
from contextlib import closing
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import tecforecast
from scripts import simulated_rinex
from scripts.scoring import rinex as scoring
from scripts.simulated_rinex import navigation_file, sp3_file
from tecforecast.archive import receiver_files, receiver_series
from tecforecast.archive.store import Archive
from tecforecast.archive.user_files import UserFile
from tecforecast.core.gnss_data import Samples
from tecforecast.core.readings import Batch, Kind
from tecforecast.gnss import calibration
from tecforecast.gnss.receivers import compute_receivers
from tests.support import made, refusals, rinex, wording
from tests.support.receivers import Webhook, set_up
from tests.support.rinex import DAY, MIDNIGHT, after, observed, text_of

NIGHT = observed(18, 28).query("time % 120 == 0")


@pytest.fixture(scope="module")
def night_files(tmp_path_factory):
    """Ten hours across midnight: two files of observations, and two of orbits."""
    path = tmp_path_factory.mktemp("night")
    for day, table in NIGHT.groupby(NIGHT["time"] // 86400):
        (path / f"{day}.rnx").write_text(text_of(table))
        (path / f"{day}.sp3").write_text(sp3_file(day))
    return path


@pytest.fixture
def folder(night_files, tmp_path):
    return shutil.copytree(night_files, tmp_path / "rinex")


def stored(archive, name="SIMA"):
    rows = Archive(archive.path).rows(Kind.STATION, name)
    return dict(zip(((rows.time - MIDNIGHT) / 3600).tolist(), rows.value.tolist(), strict=True))


def files_of(archive):
    paths = (path for kind in ("receivers", "stations") for path in (archive.path / kind).rglob("*.*"))
    return {path: path.read_bytes() for path in paths if path.name != "files_read.npz"}


EXPECTED = rinex.tec_of(NIGHT).to_dict()


def test_the_command_and_the_function_give_the_same_station(cli, archive, folder):
    ran = cli("import", folder, "--verbose")
    assert ran.status == 0
    assert stored(archive) == EXPECTED
    assert len(EXPECTED) == 84  # 21:00 to 03:55
    for fact in ("GPS 1C+2W", "84 values", "GPS satellites", " arcs", "residual is 0.1"):
        assert fact in ran.err
    assert cli("sites").table.set_index("name").loc["SIMA", ["kind", "lat", "lon"]].tolist() == ["station", 50, 10]
    with pytest.warns(UserWarning, match="SIMULATED"):
        series = tecforecast.tec_from_rinex(folder)
    assert series.tolist() == list(EXPECTED.values())
    assert (series.name, series.index[0], series.attrs["lat"]) == ("SIMA", pd.Timestamp("2022-01-08 21:00"), 50)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_hourly_files_in_any_order_give_what_daily_files_give(cli, archive, folder, tmp_path, seed):
    paths = list(folder.glob("*.sp3"))
    for hour, table in NIGHT.groupby(NIGHT["time"] // 3600):
        paths.append(tmp_path / f"{hour}.rnx")
        paths[-1].write_text(text_of(table, 2.11 if hour % 2 else 3.04))
    paths.sort()
    random.Random(seed).shuffle(paths)
    for path in paths:
        assert cli("import", path).status == 0
    assert stored(archive) == EXPECTED


def test_one_more_hour_takes_three_calibrations_and_gives_what_the_whole_day_gives(cli, archive, tmp_path, monkeypatch):
    table = simulated_rinex.observe(rinex.RECEIVER, MIDNIGHT + np.arange(0, 31 * 3600, 120), rinex.ionosphere)
    for day in (DAY, DAY + 1):
        (tmp_path / f"{day}.sp3").write_text(sp3_file(day))
    calibrated = []
    calibrate = calibration.calibrate
    monkeypatch.setattr(calibration, "calibrate", lambda *given: calibrated.append(given[-1]) or calibrate(*given))
    for hours in ([0, 22], [22, 23], [23, 27], [27, 28], [28, 29, 30, 31]):
        for first, last in pairwise(hours):
            (tmp_path / f"{first}.rnx").write_text(text_of(table[after(table, first) & ~after(table, last)]))
        calibrated.clear()
        assert cli("import", *tmp_path.glob("*.sp3"), *sorted(tmp_path.glob("*.rnx"))).status == 0
        if hours[-1] == hours[0] + 1:
            assert 2 <= len(calibrated) <= 3
    (whole,) = compute_receivers([rinex.content_of(text_of(table)), rinex.orbits(), rinex.orbits(DAY + 1)])
    np.testing.assert_equal(vars(archive.rows(Kind.STATION, "SIMA")), vars(whole.batch.rows))
    np.testing.assert_equal(vars(archive.tracks(whole.station, MIDNIGHT, MIDNIGHT + 2 * 86400)), vars(whole.tracks))


def test_a_value_that_better_orbits_no_longer_support_is_taken_out(cli, archive, folder, tmp_path):
    (tmp_path / "old.nav").write_text(navigation_file(DAY - 1))
    (tmp_path / "new.nav").write_text(navigation_file(DAY, unhealthy=tuple(simulated_rinex.ORBITS)))
    (tmp_path / "day.rnx").write_text(text_of(observed()))
    cli("import", tmp_path / "old.nav", tmp_path / "day.rnx")
    before = stored(archive)
    assert len(before) == 109
    assert cli("import", tmp_path / "new.nav").status == 0
    assert stored(archive) == {}
    assert cli("undo").status == 0
    assert stored(archive) == before


def test_observations_wait_for_orbits_and_the_message_names_the_file(cli, archive, folder, tmp_path):
    (tmp_path / "february.sp3").write_text(sp3_file(DAY + 31))
    for _ in range(2):
        ran = cli("import", *folder.glob("*.rnx"), tmp_path / "february.sp3")
        assert ran.status == 0
        for fact in (
            f"2022-01-08 to 2022-01-09 {wording.WAIT_FOR_ORBITS}",
            "BRDC00IGS_R_20220080000_01D_MN.rnx.gz",
            "of 2022-02-08",
        ):
            assert fact in ran.err
    assert stored(archive) == {}
    assert wording.WAIT_FOR_ORBITS in cli("status").out
    for path in folder.glob("*.rnx"):
        path.unlink()
    assert wording.WAIT_FOR_ORBITS not in cli("import", folder).err
    assert stored(archive) == EXPECTED


def test_from_cron_only_new_and_grown_files_are_opened(cli, archive, folder, monkeypatch):
    last = folder / f"{DAY + 1}.rnx"
    whole = last.read_text()
    last.write_text(whole[: len(whole) // 2])
    (folder / "beidou.nav").write_text(navigation_file(DAY).replace("\nG", "\nC").replace("\nE", "\nC"))
    assert cli("import", folder).status == 0
    opened = []
    holds_observations = UserFile.holds_observations
    monkeypatch.setattr(
        UserFile, "holds_observations", lambda file: opened.append(file.path) or holds_observations(file)
    )
    step = (archive.path / "undo" / "step.json").read_bytes()
    assert cli("import", folder).status == 0
    assert opened == []
    assert (archive.path / "undo" / "step.json").read_bytes() == step
    last.write_text(whole)
    cli("import", folder)
    assert set(opened) == {last}
    assert stored(archive) == EXPECTED
    cli("undo")
    assert len(stored(archive)) < len(EXPECTED)
    cli("import", folder, "--restore")
    assert stored(archive) == EXPECTED


def test_an_import_that_is_stopped_is_finished_by_the_next(cli, archive, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(receiver_series, "_store_tec", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        assert cli("import", folder).status != 0
    assert stored(archive) == {}
    cli("import", folder)
    assert stored(archive) == EXPECTED


def test_a_dry_run_stores_nothing(cli, archive, folder):
    assert cli("import", folder, "--dry-run").status == 0
    assert not archive.path.exists()


def test_site_picks_one_receiver_of_several_and_another_place_is_refused(cli, archive, folder, tmp_path):
    other = simulated_rinex.observation_file(simulated_rinex.Receiver("SIMB", 55, 10), NIGHT)
    (folder / "0.rnx").write_text(other)
    assert cli("import", folder, "--site", "Roof").status == 1
    assert cli("import", folder, "--site", "sima").status == 0
    assert stored(archive) == EXPECTED
    assert [station.name for station in archive.stations()] == ["SIMA"]
    with pytest.raises(tecforecast.TecForecastError, match="SIMA, SIMB"):
        tecforecast.tec_from_rinex(folder)
    before = files_of(archive)
    assert cli("import", folder / "0.rnx", "--site", "SIMA").status == 1
    assert files_of(archive) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        ("sites", "rename", "SIMA", "Roof"),
        ("sites", "move", "SIMA", "--lat", 50.2, "--lon", 10),
        ("remove", "--site", "SIMA"),
        ("remove", "--site", "SIMA", "--start", "2022-01-09T02"),
    ],
)
def test_each_mending_is_undone_with_the_observations(cli, archive, folder, change):
    cli("import", folder)
    before = files_of(archive)
    assert cli(*change).status == 0
    assert files_of(archive) != before
    assert cli("undo").status == 0
    assert files_of(archive) == before


@pytest.mark.slow
def test_what_was_undone_or_removed_stays_away_until_it_is_asked_for(cli, archive, folder, tmp_path):
    cli("import", folder / f"{DAY}.rnx", *folder.glob("*.sp3"))
    first_day = files_of(archive)
    cli("import", folder)
    cli("undo")
    assert files_of(archive) == first_day
    for removal in (["--start", "2022-01-09T02"], []):
        cli("import", folder, "--restore")
        assert stored(archive) == EXPECTED
        cli("remove", "--site", "SIMA", *removal)
    (tmp_path / "orbits.nav").write_text(navigation_file(DAY))
    cli("import", tmp_path / "orbits.nav")
    assert stored(archive) == {}
    assert not archive.receiver_folder("SIMA").exists()


def test_a_renamed_receiver_goes_on_without_a_new_start(cli, archive, folder):
    cli("import", folder / f"{DAY}.rnx", *folder.glob("*.sp3"))
    cli("sites", "rename", "SIMA", "Roof")
    cli("import", folder / f"{DAY + 1}.rnx", "--site", "Roof")
    assert stored(archive, "Roof") == EXPECTED


@pytest.mark.slow
@pytest.mark.parametrize(
    "pattern", ["sima*/*08.samples.npz", "orbits/*08.orbits.npz", "sima*/receiver.json", "files_read.npz"]
)
def test_a_damaged_file_is_set_aside_and_read_again(cli, archive, folder, tmp_path, pattern):
    later = shutil.move(folder / f"{DAY + 1}.rnx", tmp_path)
    cli("import", folder)
    (path,) = (archive.path / "receivers").glob(pattern)
    path.write_bytes(path.read_bytes()[:50])
    shutil.move(later, folder)
    assert [cli("import", folder).status for _ in range(2)] == [0, 0]
    assert stored(archive) == EXPECTED


def test_a_later_format_is_refused_and_kept(cli, archive, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(receiver_files, "FORMAT_VERSION", 3)
        content = receiver_files.encode(rinex.content_of(text_of(NIGHT[~after(NIGHT, 19)])).samples)
    path = receiver_files.day_file(archive.receiver_folder("SIMA"), Samples, DAY)
    path.parent.mkdir(parents=True)
    path.write_bytes(content)
    ran = cli("import", folder / f"{DAY}.rnx")
    assert (ran.status, path.read_bytes()) == (1, content)
    assert refusals.NEWER_FORMAT in ran.err


def test_ten_simulated_days_run_through_to_the_briefing_and_an_alert(real, cli, archive, tmp_path, clock):
    maps = scoring.simulated_maps(real)
    receivers = scoring.SIMULATED_RECEIVERS
    simulated_rinex.write_days(
        tmp_path / "days", receivers, scoring.SIMULATED_DAYS, simulated_rinex.ionosphere_of(maps), 120
    )
    made.store(archive, [Batch(Kind.KP, "gfz", real.indices(maps.time[0], maps.time[-1])[Kind.KP])])
    assert cli("import", tmp_path / "days").status == 0
    batches = [Batch(Kind.STATION, s.name, archive.rows(Kind.STATION, s.name), s) for s in archive.stations()]
    assert all(len(batch.rows) > 2800 for batch in batches)
    assert scoring.rms(pd.concat(scoring.differences(batches, maps).values())) < 1.6
    assert not any(archive.checked(station).findings for station in archive.stations())

    assert cli("map-stations").status == 0
    assert tecforecast.briefing(archive, issue="2023-04-23T00")["level_now"] < 2
    storm = tecforecast.briefing(archive, issue="2023-04-24T12")
    assert storm["level_now"] >= 2
    assert storm["sign_now"] == "negative"
    assert np.isfinite(cli("forecast", "--site", "SIM1", "--issue", "2023-04-24T12").table["tec"]).all()

    clock("2023-04-24T12:07")
    with closing(Webhook()) as hook:
        set_up(archive, duty=hook.address)
        (archive.path / "feeds.toml").write_text("broken")  # so that nothing is downloaded
        cli("update")
        assert any(wording.UNDER_WAY in title for title in hook.titles)

"""Damage costs only what it touches."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import tecforecast
from tecforecast import forecasting
from tecforecast.archive import damage, disk, record
from tecforecast.archive.store import Archive
from tecforecast.core.errors import TecForecastError
from tecforecast.core.readings import Kind
from tecforecast.core.sites import Place
from tests.support import made
from tests.support.made import START, H

ISSUE = "2021-03-14T12"
OLD_MONTH = "maps/code-final/2000-12.nc"
RECORDED = "record/2021-03/20210310T12.nc.gz"
FILES = [OLD_MONTH, "stations/*/station.json", RECORDED, "archive.json"]
SPOILERS = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "its end zeroed": lambda content: content[: len(content) // 2].ljust(len(content), b"\0"),
}


def old_maps():
    maps = made.map_batch(3)
    return replace(maps, rows=replace(maps.rows, time=maps.rows.time - (START - H("2000-12-01")) * 3600))


@pytest.fixture(scope="module")
def sound_folder(tmp_path_factory):
    archive = Archive(tmp_path_factory.mktemp("sound"))
    made.store(archive, [old_maps(), made.map_batch(14), made.station_batch(14), *made.index_batches(14)])
    past = forecasting.forecast(archive, None, H("2021-03-10T12"), "adaptive")
    record.add(archive, past, past.median, H("2021-03-10T12") * 3600)
    return archive.path


@pytest.fixture
def filled(archive, sound_folder):
    shutil.copytree(sound_folder, archive.path)
    return archive


def spoil(archive, pattern, how="cut"):
    (path,) = archive.path.glob(pattern)
    path.write_bytes(SPOILERS[how](path.read_bytes()))
    return path


def damage_notice(archive, path):
    """The sentence about the archive's one damaged file, which must be this one."""
    opened = Archive(archive.path)
    assert list(damage.damaged_files(opened)) == [path]
    (notice,) = opened.damage()
    return notice


def test_the_notice_names_the_file_and_its_fault(filled):
    path = spoil(filled, OLD_MONTH, "empty")
    assert damage_notice(filled, path) == f"DAMAGED FILE: {OLD_MONTH} is skipped: it is empty."


@pytest.mark.parametrize("how", SPOILERS)
@pytest.mark.parametrize("pattern", FILES)
def test_any_damage_is_found_and_names_the_file(filled, pattern, how):
    path = spoil(filled, pattern, how)
    assert path.name in damage_notice(filled, path)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", FILES)
def test_today_is_not_touched(filled, cli, sound_folder, pattern):
    before = cli("forecast", "--site", "Rome", "--archive", sound_folder).table
    spoil(filled, pattern, "its end zeroed")
    assert cli("forecast", "--site", "Rome").table.equals(before)


@pytest.mark.slow
def test_any_stored_file_may_be_cut_and_is_named(filled, cli):
    files = [path for path in filled.path.rglob("[!.]*") if path.is_file()]
    assert len(files) > 10
    for path in files:
        whole = path.read_bytes()
        path.write_bytes(whole[: len(whole) // 2])
        notice = damage_notice(filled, path)
        for command in (("briefing", "--issue", ISSUE), ("status",)):
            ran = cli(*command)
            assert notice in " ".join((ran.out + ran.err).split()), command
            assert "SIMULATED" not in ran.out
        path.write_bytes(whole)


@pytest.mark.parametrize(
    ("pattern", "batch"), [(OLD_MONTH, old_maps), ("stations/*/station.json", lambda: made.station_batch(1))]
)
def test_importing_again_replaces_the_file_and_keeps_the_damaged_copy(filled, cli, pattern, batch):
    (path,) = filled.path.glob(pattern)
    whole = path.read_bytes()
    cut = spoil(filled, pattern).read_bytes()
    notice = damage_notice(filled, path)
    made.store(Archive(filled.path), [batch()])
    assert path.read_bytes() == whole
    assert [copy.read_bytes() for copy in (filled.path / "damaged").rglob(f"{path.name}.*")] == [cut]
    assert damage.damaged_files(Archive(filled.path)) == {}
    status = " ".join(cli("status").out.split())
    assert notice not in status
    assert "set aside: 1" in status


def test_a_stored_zero_is_a_gap_and_its_neighbours_stay(filled, cli):
    path = filled.path / "maps/code-final/2021-03.nc"
    last = filled.rows(Kind.MAPS, "code-final").value[-1].astype(">f4").tobytes()
    path.write_bytes(path.read_bytes().replace(last, bytes(400) + last[400:]))
    ran = cli("export", "--start", "2021-03-14T22")
    assert len(ran.table) == 2 * 208 - 100
    assert ran.table.tec.min() > 1
    assert damage_notice(filled, path) in ran.err
    assert made.numbers(damage.damaged_files(filled)[path]) == [100]
    made.store(Archive(filled.path), [made.map_batch(14)])
    assert len(cli("export", "--start", "2021-03-14T22").table) == 2 * 208


def test_a_damaged_record_is_recomputed_and_left_out_of_the_scores(filled, cli):
    notice = damage_notice(filled, spoil(filled, RECORDED))
    ran = cli("forecast", "--issue", "2021-03-10T12")
    assert set(ran.table.status) == {"recomputed"}
    assert notice in ran.err
    ran = cli("verify", "--record", "--start", "2021-03-10", "--end", "2021-03-10")
    assert ran.status == 1
    assert notice in ran.err


def test_a_damaged_station_is_not_taken_for_the_simulation_or_for_a_site_of_the_map(archive):
    made.store(archive, [made.station_batch(9, place=Place("Athens", 38.0, 23.5, station=True))])
    spoil(archive, "stations/*/station.json", "empty")
    opened = tecforecast.open_archive(archive.path)
    assert not opened.simulated
    made.store(archive, [made.map_batch(9)])
    with pytest.raises(disk.Damaged, match=r"station\.json"):
        tecforecast.forecast(opened, site="athens")


def test_a_file_of_a_later_release_is_neither_skipped_nor_replaced(archive):
    made.store(archive, [made.map_batch(2)])
    path = archive.path / "maps/code-final/2021-03.nc"
    version_1 = np.array([4, 1, 1], ">i4").tobytes()  # NetCDF's type for an integer, the count and the value
    version_9 = np.array([4, 1, 9], ">i4").tobytes()
    later = path.read_bytes().replace(version_1, version_9, 1)
    path.write_bytes(later)
    with pytest.raises(TecForecastError, match=r"2021-03\.nc\D*\b9\b") as refusal:
        made.store(archive, [made.map_batch(3)])
    assert not isinstance(refusal.value, disk.Damaged)
    assert path.read_bytes() == later

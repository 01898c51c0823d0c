"""A stored file that lies on another grid is refused by name, and stays as it is."""

import gzip
import json

import pandas as pd
import pytest
import xarray as xr

import tecforecast
from tecforecast.archive import disk
from tecforecast.live import updater
from tests.released import invented
from tests.released.versions import VERSION_1, VERSION_2, VERSION_3, copy_archive
from tests.support import made

RECORDED = "record/2021-03/20210306T12.nc.gz"
PREDICTED = "map_forecast/code-p1d/2021-03.nc"
FINAL = "maps/code-final/2021-03.nc"
MAPPED = "maps/network-mapped/2021-03.nc"
DAYS = "--start 2021-03-05 --end 2021-03-06"
OTHER_GRIDS = {
    "further south": lambda stored: stored.assign_coords(lat=stored.lat - 90),
    "further east": lambda stored: stored.assign_coords(lon=stored.lon + 5),
    "smaller": lambda stored: stored.isel(lat=slice(2, None)),
}


def rewrite(path, change):
    is_packed = path.suffix == ".gz"
    content = gzip.decompress(path.read_bytes()) if is_packed else path.read_bytes()
    content = bytes(change(xr.load_dataset(content, engine="scipy", decode_cf=False)).to_netcdf(engine="scipy"))
    path.write_bytes(gzip.compress(content) if is_packed else content)


def assert_refused(cli, archive, name, *command):
    before = (archive.path / name).read_bytes()
    ran = cli(*command)
    assert (ran.status, ran.out) == (1, ""), command
    assert str(archive.path / name) in ran.err
    assert (archive.path / name).read_bytes() == before
    assert not (archive.path / "damaged").exists()


@pytest.mark.parametrize("grid", ["further south", "smaller"])
@pytest.mark.parametrize(
    ("version", "name", "commands"),
    [
        (VERSION_1, FINAL, ["export", "forecast --recompute", "briefing", "status", "remove --source code-final"]),
        (VERSION_2, MAPPED, ["export", "map-stations"]),
        (VERSION_3, MAPPED, ["export", "map-stations"]),
        (VERSION_1, PREDICTED, ["status", f"verify --table predictions {DAYS}"]),
        (VERSION_2, PREDICTED, ["status"]),
        (VERSION_1, RECORDED, [f"forecast --issue {invented.ISSUE}", f"briefing --issue {invented.ISSUE}"]),
        (VERSION_2, RECORDED, [f"verify --record {DAYS}"]),
        (VERSION_3, RECORDED, [f"alarms --record {DAYS}"]),
    ],
    ids=lambda value: getattr(value, "name", value.split("/")[0] if isinstance(value, str) else ""),
)
def test_each_released_file_on_the_grid_is_checked(cli, archive, version, name, commands, grid):
    copy_archive(version, archive.path)
    rewrite(archive.path / name, OTHER_GRIDS[grid])
    for command in commands:
        assert_refused(cli, archive, name, *command.split())


@pytest.mark.parametrize("grid", OTHER_GRIDS)
def test_nothing_is_merged_into_it_and_it_is_not_taken_for_an_empty_archive(
    cli, archive, winter, clock, tmp_path, monkeypatch, grid
):
    for day in (1, 2):
        (tmp_path / f"{day}.inx").write_bytes(made.ionex({pd.Timestamp(2021, 3, day): 70}))
    cli("import", tmp_path / "1.inx")
    rewrite(archive.path / FINAL, OTHER_GRIDS[grid])
    monkeypatch.setattr(updater, "HISTORY_DAYS", 1)
    clock("2021-03-03 12:07")
    for command in (["import", tmp_path / "2.inx"], ["undo"], ["update", "--mirror", winter.url]):
        assert_refused(cli, archive, FINAL, *command)
    with pytest.raises(disk.OtherGrid):
        tecforecast.forecast(tecforecast.open_archive())


def test_the_refusal_gives_both_grids(cli, archive):
    made.store(archive, [made.map_batch(1)])
    rewrite(archive.path / FINAL, lambda stored: stored)
    assert len(cli("export").table) == 24 * 208
    rewrite(archive.path / FINAL, OTHER_GRIDS["further south"])
    refusal = cli("export").err
    assert "lies on another grid: it has 16 latitudes from -57.5 to -20 and 13 longitudes from -20 to 40" in refusal
    assert "this release has 16 latitudes from 32.5 to 70" in refusal


def test_axes_of_zeros_are_damage_and_no_grid(archive):
    made.store(archive, [made.map_batch(1)])
    rewrite(archive.path / FINAL, lambda stored: stored.assign_coords(lat=0 * stored.lat))
    assert made.store(archive, [made.map_batch(1)]) == 24
    assert len(list((archive.path / "damaged").rglob("*.nc.*"))) == 1


def test_added_sites_off_the_grid_are_not_set_aside(cli, archive):
    made.store(archive, [made.map_batch(1)])
    sites = {"format_version": 1, "sites": [{"name": "Sydney", "lat": -33.9, "lon": 151.2}]}
    (archive.path / "sites.json").write_text(json.dumps(sites))
    assert_refused(cli, archive, "sites.json", "sites", "add", "Vienna", "--lat", 48.2, "--lon", 16.4)
    assert_refused(cli, archive, "sites.json", "export", "--site", "Sydney")

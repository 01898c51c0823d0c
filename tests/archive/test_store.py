import itertools
import json
import os
import threading

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tecforecast.archive.store import Archive
from tecforecast.core.errors import InputError, TecForecastError
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tests.support import made


def files(archive):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns) for path in archive.path.rglob("[!.]*") if path.is_file()
    }


def test_what_is_added_comes_back_across_months(archive):
    batch = made.map_batch(40)
    assert made.store(archive, [batch]) == 960
    back = Archive(archive.path).rows(Kind.MAPS, "code-final")
    assert np.array_equal(back.time, batch.rows.time)
    assert np.array_equal(back.value, batch.rows.value)
    assert xr.load_dataset(archive.path / "maps/code-final/2021-04.nc", engine="scipy").value.shape == (216, 16, 13)


def test_importing_twice_changes_nothing(archive):
    batches = [made.map_batch(3), made.station_batch(3), *made.index_batches(3)]
    made.store(archive, batches)
    before = files(archive)
    stamp = archive.stamp()
    assert made.store(archive, batches) == 0
    assert files(archive) == before
    assert archive.stamp() == stamp
    made.store(archive, [made.map_batch(4)])
    assert archive.stamp() != stamp


def test_midnight_comes_from_the_earlier_file_in_any_order(tmp_path):
    def day(number, counts):
        hours = pd.date_range(f"2020-01-0{number}", periods=3, freq="12h")
        return made.read(made.ionex(dict.fromkeys(hours, counts)), f"day{number}").batches

    for case, order in enumerate(itertools.permutations([day(1, 100), day(2, 200)])):
        archive = Archive(tmp_path / str(case))
        for batches in order:
            made.store(archive, batches)
        rows = archive.rows(Kind.MAPS, "code-final")
        assert rows.value[:, 0].tolist() == [10, 10, 10, 20, 20]
        assert rows.origin.tolist() == ["day1"] * 3 + ["day2"] * 2


def test_a_definitive_value_is_not_replaced_by_a_preliminary_one(archive):
    for kp, rank in ((1, 0), (2, 1), (3, 0)):
        made.store(archive, [Batch(Kind.KP, "gfz", Rows.of([0], [kp], rank=rank))])
    assert archive.rows(Kind.KP, "gfz").value.tolist() == [2]


def test_a_failed_write_loses_nothing(archive, monkeypatch):
    made.store(archive, [made.map_batch(2)])
    before = files(archive)

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(TecForecastError, match=r"2021-03\.nc cannot be written: No space"):
        made.store(archive, [made.map_batch(3)])
    assert files(archive) == before
    assert not (archive.path / ".pending").exists()


def test_writers_side_by_side_lose_nothing(archive):
    rows = made.map_batch(8).rows
    parts = [[Batch(Kind.MAPS, "code-final", rows[start::8])] for start in range(8)]
    writers = [threading.Thread(target=made.store, args=[Archive(archive.path), part]) for part in parts]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    assert len(archive.rows(Kind.MAPS, "code-final")) == len(rows)


def test_a_newer_format_is_refused(archive):
    made.store(archive, [made.map_batch(1)])
    assert json.loads((archive.path / "archive.json").read_text()) == {"format_version": 1}
    (archive.path / "archive.json").write_text('{"format_version": 2}')
    with pytest.raises(TecForecastError, match=r"archive\.json\D*\b2\b"):
        Archive(archive.path)


@pytest.mark.parametrize("name", ["../x", "=1+1", "<b>", "CON", "/etc/x", "Ångström"])
def test_a_stations_name_stays_text(archive, tmp_path, name):
    made.store(archive, [made.station_batch(1, place=Place(name, 1.0, 2.0, station=True))])
    assert [station.name for station in archive.stations()] == [name]
    assert [path.parent.parent for path in tmp_path.rglob("*.nc")] == [archive.path / "stations"]


def test_one_name_cannot_hold_two_places(archive):
    made.store(archive, [made.station_batch(1)])
    with pytest.raises(InputError, match="sites move made --lat 10 --lon 10"):
        made.store(archive, [made.station_batch(1, place=Place("MADE", 10.0, 10.0, station=True))])

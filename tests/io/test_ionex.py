import gzip
import io
import zipfile

import ncompress
import numpy as np
import pandas as pd
import pytest

from tecforecast.core import grid, times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Kind
from tests.support import made, refusals

NOON = "  2020     1     8    12     0     0"
LATER = "  2020     1     8    14     0     0"


def rows_of(content, name="maps.txt"):
    return made.read(content, name).batches[0].rows


@pytest.mark.parametrize(
    ("name", "hour", "tec", "source"),
    [
        ("codg0080.20i.Z", "2020-01-08T12", 4.9, "code-final"),
        ("esag0080.20i.Z", "2020-01-08T12", 5.1, "esa-final"),
        ("jplg0010.17i.gz", "2017-01-01T12", 8.6, "jpl-final"),
        ("igrg3380.10i", "2010-12-04T12", 11.3, "igs-rapid"),
        ("uqrg0950.19i.Z", "2019-04-05T12", 8.5, "upc-rapid"),
        ("IGS0OPSFIN_20243490000_01D_02H_GIM.INX.gz", "2024-12-14T12", 31.5, "igs-final"),
        ("EMR0OPSFIN_20261450000_01D_01H_GIM.INX.gz", "2026-05-25T12", 31.9, "emr-final"),
        ("casg0010.99i.Z", "1999-01-01T13", 25.1, "cas-final"),
        ("no_end_of_file_label.01i", "2001-01-01T13", 30.2, "igs-final"),
    ],
)
def test_real_files_give_the_known_values(data, name, hour, tec, source):
    path = data / "formats/ionex" / name
    (batch,) = made.read_file(path).batches
    at_hour = batch.rows.value[batch.rows.time == made.H(hour) * 3600]
    assert (batch.kind, batch.source) == (Kind.MAPS, source)
    assert grid.at_place(at_hour, 52.5, 10).item() == pytest.approx(tec)
    assert made.read(path.read_bytes(), "renamed").batches[0].source.split("-")[0] == source.split("-")[0]


@pytest.mark.parametrize("name", ["c1pg3000.14i", "codg3000.14i", "renamed", "COD0OPSPRD_20143000000_01D_01H_GIM.INX"])
def test_a_real_c1pg_is_a_same_day_prediction_whatever_its_name(data, name):
    (batch,) = made.read((data / "formats/ionex/c1pg3000.14i").read_bytes(), name).batches
    assert (batch.kind, batch.source) == (Kind.MAP_FORECAST, "code-p0d")
    assert times.minute(batch.rows.issued[0]) == "2014-10-27 07:49"


@pytest.mark.parametrize(
    ("name", "heading", "created", "source", "issued"),
    [
        ("c2pg0080.20i", "2-DAY PREDICTED", "07-JAN-20 07:49", "code-p1d", "2020-01-07 07:49"),
        ("C1PG0080.20I", "", "", "code-p0d", "2020-01-08 06:20"),
        ("c2pg0080.20i", "", "", "code-p1d", "2020-01-07 06:20"),
        ("renamed", "1-DAY PREDICTED", "", "code-p0d", "2020-01-08 06:20"),
        ("renamed", "2-DAY PREDICTED", "", "code-p1d", "2020-01-07 06:20"),
        ("renamed", "1-DAY PREDICTED", "07-JAN-20 07:49", "code-p1d", "2020-01-07 07:49"),
        ("COD0OPSPRD_20200080000_01D_01H_GIM.INX", "", "07-JAN-20 07:49", "code-p1d", "2020-01-07 07:49"),
        ("COD0OPSPRD_20200080000_01D_01H_GIM.INX", "2-DAY PREDICTED", "", "code-p1d", "2020-01-07 06:20"),
        ("COD0OPSPRD_20200080000_01D_01H_GIM.INX", "", "", "code-prd", "2020-01-08 00:00"),
        ("COD0OPSP1D_20200080000_01D_01H_GIM.INX", "1-DAY PREDICTED", "", "code-p1d", "2020-01-07 06:20"),
        ("COD0OPSP1D_20200080000_01D_01H_GIM.INX", "", "08-JAN-20 01:00", "code-p1d", "2020-01-08 01:00"),
        ("e1pg0080.20i", "1-DAY PREDICTED", "08-JAN-20 07:49", "esa-p1d", "2020-01-08 07:49"),
    ],
)
def test_a_prediction_is_filed_by_how_many_days_ahead_it_was_made(name, heading, created, source, issued):
    maps = dict.fromkeys(pd.date_range("2020-01-08", periods=3, freq="12h"), 50)
    (batch,) = made.read(made.ionex(maps, remark=heading, agency=f"{'AIUB':<20}{created}"), name).batches
    assert (batch.source, times.minute(batch.rows.issued[0])) == (source, issued)


def test_a_prediction_is_also_known_by_its_name():
    name = "COD0OPSP1D_20200080000_01D_01H_GIM.INX"
    assert made.read(made.ionex({NOON: 50}), name).batches[0].kind is Kind.MAP_FORECAST


def test_a_real_cut_off_file_is_refused(data):
    with pytest.raises(InputError, match=refusals.CUT_SHORT):
        made.read_file(data / "formats/ionex/uqrg0010.25i.truncated.zip")


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as file:
        file.writestr("a/b.20i.gz", gzip.compress(content))
    return packed.getvalue()


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, lambda text: ncompress.compress(text), zipped, lambda text: text.replace(b"\n", b"\r\n")],
)
def test_packing_is_recognised_by_content(pack):
    assert (rows_of(pack(made.ionex({NOON: 123})), "wrong.Z").value == np.float32(12.3)).all()


def test_epochs_are_added_as_durations():
    epochs = [
        "  2020     1     8     1     0  0.00",
        "  2020     1     8     1    59    60",
        "  2020     1     8    24     0     0",
    ]
    found = rows_of(made.ionex(dict.fromkeys(epochs, 10))).time
    assert list(map(times.minute, found)) == ["2020-01-08 01:00", "2020-01-08 02:00", "2020-01-09 00:00"]


def test_five_digit_neighbours_and_an_exponent_inside_a_map():
    values = rows_of(made.ionex({NOON: 100, LATER: 12345}, exponents={2: -2})).value
    assert values[0] == pytest.approx(10) and values[1] == pytest.approx(123.45)


def test_missing_zero_and_negative_values_are_gaps():
    counts = np.full(grid.SHAPE, 100)
    counts[-1, :3] = 9999, 0, -4
    values = rows_of(made.ionex({NOON: counts})).value[0]
    assert np.isnan(values[:3]).all() and (values[3:] == 10).all()


def test_a_regional_grid_fills_the_nodes_that_it_covers():
    lats = np.arange(40.2, 51, 0.5)
    lons = np.arange(-0.2, 21, 0.5)
    values = rows_of(made.ionex({NOON: np.round(10 * lats[:, None] + 20 * lons)}, lats, lons)).value[0]
    covered = (grid.NODE_LAT > 40) & (grid.NODE_LAT <= 50) & (grid.NODE_LON >= 0) & (grid.NODE_LON <= 20)
    assert np.array_equal(~np.isnan(values), covered)
    assert values[covered] == pytest.approx((grid.NODE_LAT + 2 * grid.NODE_LON)[covered])


def test_longitudes_from_0_to_360():
    lons = np.arange(0, 361, 5.0)
    assert rows_of(made.ionex({NOON: lons + 1}, lons=lons)).value[0, :5] == pytest.approx([34.1, 34.6, 35.1, 35.6, 0.1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (made.ionex({NOON: 50}, lats=np.array([-10.0, -20])), "node"),
        (made.ionex({NOON: 50, LATER: 50})[:-900], refusals.CUT_SHORT),
        (made.ionex({NOON: 50}, count=13, end=False), r"\b1\b.*\b13\b"),
        (made.ionex({NOON: 50}).replace(b"   50\n", b"\n", 1), "latitude 70"),
        (made.ionex({NOON: 50}).replace(b"   50", b"  5x0", 1), "damaged"),
        (gzip.compress(made.ionex({NOON: 50}))[:-20], refusals.DAMAGED_GZIP),
        (made.ionex({pd.Timestamp("2090-01-01"): 50}), refusals.NOT_YET_PASSED),
    ],
    ids=range(7),
)
def test_damage_is_named(content, message):
    with pytest.raises(InputError, match=message):
        made.read(content)

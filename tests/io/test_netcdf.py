import json

import numpy as np
import pytest
import xarray as xr

from tecforecast.core import grid
from tecforecast.core.errors import InputError
from tests.support import made

LATS = np.arange(-88.75, 90, 2.5)
LONS = np.arange(-177.5, 180, 5)
FIELD = 100 + LATS[:, None] + LONS / 10


def daily_file(engine="h5netcdf", units="TECU", scale=1.0):
    tec = (("time", "latitude", "longitude"), FIELD[None] * scale, {"units": units})
    return bytes(
        xr.Dataset({"TEC": tec}, {"time": [1.7e9], "latitude": LATS, "longitude": LONS}).to_netcdf(engine=engine)
    )


@pytest.mark.parametrize(
    "content", [daily_file(), daily_file("scipy"), daily_file(units="m-2", scale=1e16)], ids=range(3)
)
def test_cell_centres_are_interpolated_to_the_nodes(content):
    (batch,) = made.read(content, "GloTEC_TEC_2023_11_14.nc").batches
    assert (batch.source, batch.rows.time.tolist()) == ("glotec-realtime", [1_700_000_000])
    assert batch.rows.value[0] == pytest.approx(100 + grid.NODE_LAT + grid.NODE_LON / 10)


def test_geojson_gives_the_same():
    points = [
        {"geometry": {"coordinates": [lon, lat]}, "properties": {"tec": 100 + lat + lon / 10}}
        for lat in LATS
        for lon in LONS
    ]
    (batch,) = made.read(json.dumps({"time_tag": "2023-11-14T22:15:00Z", "features": points})).batches
    assert batch.rows.value[0] == pytest.approx(100 + grid.NODE_LAT + grid.NODE_LON / 10)


def test_the_real_file_agrees_with_xarray(data):
    path = data / "maps/glotec_2026-06-12_2026-07-24.nc"
    expected = xr.load_dataset(path, engine="h5netcdf").TEC.interp(latitude=52.5, longitude=10).values
    assert grid.at_place(made.read_file(path).batches[0].rows.value, 52.5, 10)[:, 0] == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize(
    ("content", "message"), [(daily_file()[:3000], "damaged"), (daily_file(units="K"), "'K'")], ids=range(2)
)
def test_damage_is_named(content, message):
    with pytest.raises(InputError, match=message):
        made.read(content)

import numpy as np
import pytest

from tecforecast.core import grid, scales, sites, sun, times
from tecforecast.core.errors import TecForecastError
from tests.support import refusals


def test_the_grid_is_the_papers():
    assert (grid.NODES, grid.LATS[1], grid.LATS[-1], grid.LONS[1], grid.LONS[-1]) == (208, 35, 70, -15, 40)


def test_bilinear_interpolation_is_exact_for_a_bilinear_field():
    field = 3 + 2 * grid.NODE_LAT - grid.NODE_LON + 0.1 * grid.NODE_LAT * grid.NODE_LON
    assert grid.at_place(field, 54.6, 13.4)[0] == pytest.approx(3 + 109.2 - 13.4 + 73.164)


def test_a_node_does_not_need_its_neighbours():
    field = np.where((grid.NODE_LAT == 70) & (grid.NODE_LON == 40), 5.0, np.nan)
    assert grid.at_place(field, 70, 40)[0] == 5
    assert np.isnan(grid.at_place(field, 69, 40)[0])


def test_sites_are_inside_the_grid_and_found_by_name_or_code():
    assert all(grid.contains(*site.position) for site in sites.SITES)
    assert [sites.find_place(name, None, None, [], True).code for name in ("jr055", "TROMSO")] == ["JR055", "TR169"]


@pytest.mark.parametrize(
    ("site", "lat", "lon", "message"),
    [
        ("x", None, None, refusals.NO_SUCH_SITE),
        (None, 10, 10, refusals.OUTSIDE_GRID),
        (None, 50, None, refusals.HALF_A_POSITION),
        (None, np.nan, 0, "latitude"),
    ],
)
def test_a_wrong_place_is_explained(site, lat, lon, message):
    with pytest.raises(TecForecastError, match=message):
        sites.find_place(site, lat, lon, [], True)


def test_times_are_utc_and_a_bare_end_date_includes_the_day():
    assert times.iso(times.parse_hour("2025-04-01T14:30+02:00")) == "2025-04-01T12:00Z"
    assert times.iso(times.parse_hour("2025-04-01", end=True)) == "2025-04-01T23:00Z"


def test_the_sun_stands_where_the_almanac_has_it():
    # On 3 November the Sun is 16.4 min fast, at a declination of -15.1 degrees.
    assert sun.cos_zenith(np.array(times.parse_hour("2025-11-03T12")), -15.1, -4.1) > np.cos(np.radians(0.5))


def test_scales():
    assert scales.w_index(np.array([10.5, 12, 15, 21, 9.5, 8, 6, 4.9]), 10.0).tolist() == [1, 2, 3, 4, -1, -2, -3, -4]
    assert [scales.g_level(kp) for kp in (4.33, 14 / 3, 5.667, 7.67, 8.67, 9)] == [0, 1, 2, 4, 4, 5]
    assert round(scales.L1_METRES_PER_TECU, 3) == 0.162

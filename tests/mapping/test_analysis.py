"""One hour's map and its stations, on made-up TEC and on stations that sample the real maps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scripts import sampled_stations as sampled
from scripts.reference_data import SETS
from scripts.scoring import stations as scoring
from tecforecast.core import grid
from tecforecast.core.readings import Rows
from tecforecast.mapping import network, ntcm, weighting
from tecforecast.mapping.analysis import analyse
from tecforecast.mapping.review import StationFault
from tests.support.made import START, STATION, H

HOURS = START + np.arange(6 * 24)
MODEL = ntcm.vtec_at(HOURS[:, None] * 3600, grid.NODE_LAT, grid.NODE_LON)
TRUTH = 1.5 * MODEL * (1 + 0.15 * np.sin(grid.NODE_LAT / 7 + HOURS[:, None] / 30))
LAT, LON = np.transpose([station.position for station in sampled.EUROPE])
DOURBES = 7
MADEIRA = 15


def measured():
    """TRUTH as the 25 stations measure it, hours x stations."""
    return sampled.tidy(TRUTH, sampled.EUROPE)


def rms(values):
    """The root mean square of the values that are present."""
    return np.sqrt(np.nanmean(values**2))


@pytest.mark.parametrize(
    ("ut", "lat", "lon", "vtec"),
    [(0, 81.2574, -39.1870, 26.227), (12, 81.0024, -39.8625, 31.213), (12, 6.3712, -45.8522, 100.502)],
)
def test_ntcm_g_gives_the_values_of_its_description(ut, lat, lon, vtec):
    assert ntcm.vtec(105, ut, lat, lon, 244.001) == pytest.approx(vtec, abs=5e-4)
    moment = np.array((H("2023-04-15") + ut) * 3600)
    assert ntcm.vtec_at(moment, lat, lon) == pytest.approx(ntcm.vtec(105, ut, lat, lon))


def test_stations_that_measure_the_scaled_model_give_it_back():
    result = analyse(HOURS[:30], 2.5 * ntcm.vtec_at(HOURS[:30, None] * 3600, LAT, LON), LAT, LON)
    assert np.nanmax(np.abs(result.maps - 2.5 * MODEL[:30])) < 0.05
    assert np.abs(result.bias).max() < 0.01


def test_the_leave_one_out_error_is_that_of_a_map_without_the_station():
    tec = measured()[12]
    covariance = weighting.covariance(LAT, LON, LAT, LON)
    everyone = np.ones(25, bool)
    model = ntcm.vtec_at(HOURS[12] * 3600, LAT, LON)
    others = weighting.Weights.of(covariance, weighting.NOISE, model, np.arange(25) != MADEIRA)
    residual = weighting.Weights.of(covariance, weighting.NOISE, model, everyone).leave_one_out_residual(tec)
    assert residual[MADEIRA] == pytest.approx(tec[MADEIRA] - others.interpolate(covariance, tec)[MADEIRA], abs=1e-3)


def test_a_node_far_from_every_station_is_empty_also_when_its_station_has_stopped():
    tec = measured()
    corner = 0  # 32.5N 20W, which only Madeira reaches
    tec[50:, MADEIRA] = np.nan
    tec[100:103, 3:] = np.nan  # three stations are left
    tec[101, 2] = np.nan  # and for one hour only two
    maps = analyse(HOURS, tec, LAT, LON).maps
    assert np.flatnonzero(~np.isnan(maps[:, corner]))[-1] == 51
    assert np.flatnonzero(np.isnan(maps).all(1)).tolist() == [101]


@pytest.mark.parametrize("bias", [-5, 6, 30])
def test_a_constant_bias_is_found_and_removed(bias):
    tec = measured()
    tec[:, DOURBES] += bias
    result = analyse(HOURS, tec, LAT, LON)
    assert result.bias[-1, DOURBES] == pytest.approx(bias, abs=0.5)
    assert rms(np.delete(result.bias[-1], DOURBES)) < 0.3
    assert rms((result.maps - analyse(HOURS, measured(), LAT, LON).maps)[48:]) < 0.1
    assert not result.fault[48:].any()
    assert result.is_outlier[48:, DOURBES].mean() < 0.05


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda tec: tec / 2, StationFault.TOO_LOW),
        (lambda tec: 2 * tec, StationFault.TOO_HIGH),
        (lambda tec: np.full_like(tec, 15), StationFault.WILD),
        (lambda tec: np.abs(tec + np.random.default_rng(0).normal(0, 12, len(tec))), StationFault.WILD),
        (lambda tec: np.where(HOURS % 9 == 0, tec + 40, tec), StationFault.NONE),
    ],
    ids=["ionosonde", "slant", "stuck", "wild", "spikes"],
)
def test_a_bad_station_alone_is_blamed_and_does_not_bend_the_map(spoil, fault):
    tec = measured()
    without = measured()
    tec[:, DOURBES] = spoil(tec[:, DOURBES])
    without[:, DOURBES] = np.nan
    result = analyse(HOURS, tec, LAT, LON)
    assert set(result.fault[24:, DOURBES]) == {fault}
    assert not np.delete(result.fault, DOURBES, 1).any()
    bend = result.maps - analyse(HOURS, without, LAT, LON).maps
    assert rms(bend[24:]) < 0.15
    assert np.nanmax(np.abs(bend[24:])) < 2


def test_a_mended_station_is_taken_back():
    tec = measured()
    tec[:48, DOURBES] /= 2
    faults = analyse(HOURS, tec, LAT, LON).fault[:, DOURBES]
    assert faults[47]
    assert not faults[-1]


@pytest.mark.parametrize("away", [slice(102, 126), slice(0, 102)], ids=["leaves and returns", "is new"])
def test_a_station_comes_and_goes_without_a_step(away):
    """Rome sees a daily swing that no other station does, so it matters to the map."""
    node = np.argmax((grid.NODE_LAT == 42.5) & (grid.NODE_LON == 15))
    rome = 10
    tec = 1.5 * ntcm.vtec_at(HOURS[:, None] * 3600, LAT, LON)
    tec[:, rome] += 3 * np.sin(2 * np.pi * (HOURS - START) / 24)
    always = analyse(HOURS, tec, LAT, LON).maps[:, node] - 1.5 * MODEL[:, node]
    tec[away, rome] = np.nan
    sometimes = analyse(HOURS, tec, LAT, LON).maps[:, node] - 1.5 * MODEL[:, node]
    assert always[102] > 1.8
    assert np.abs(np.diff(sometimes[90:])).max() < 0.9


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(3, 8), st.sampled_from([0, 0.01, 30]), st.sampled_from([0, 1, 200]), st.sampled_from([0, 0.5, 0.9]))
def test_any_network_gives_maps_that_the_archive_takes(count, apart, scatter, missing):
    """Also stations in one spot, all stuck at one value, all wild, or nearly all silent."""
    random = np.random.default_rng(count)
    lat = 50 + apart * random.uniform(-0.6, 0.6, count)
    lon = 10 + apart * random.uniform(-1, 1, count)
    tec = np.clip(random.normal(20, scatter, (60, count)), 0.01, 500)
    tec[random.random(tec.shape) < missing] = np.nan
    result = analyse(HOURS[:60], tec, lat, lon)
    mapped = ~np.isnan(result.maps)
    assert ((result.maps > 0) & (result.maps <= 500))[mapped].all()
    assert np.isfinite(result.bias).all()
    assert not mapped[(~np.isnan(tec)).sum(1) < 3].any()
    assert missing or mapped.any(1).all()


def value_at(minutes, hours=(12,), tec=20.0):
    """The station's TEC at `hours` of the first day, from samples so many `minutes` after its noon."""
    time = (START + 12) * 3600 + np.round(60 * np.array(minutes)).astype(int)
    return network.tec_on_the_hour(Rows.of(time, np.broadcast_to(tec, time.shape)), STATION, START + np.array(hours))


def test_an_hours_value_rests_on_nothing_later():
    assert value_at([-60, 0, 60], (11, 12, 13, 14)) == pytest.approx([20, 20, 20, np.nan], nan_ok=True)
    assert value_at([-2, -1, 0, 1, 2], tec=[20, 90, 21, 90, 90]) == pytest.approx([21], abs=0.1)
    assert value_at([0], (11, 12)) == pytest.approx([np.nan, 20], nan_ok=True)
    assert np.isnan(value_at([1, 2]))
    assert np.isnan(value_at([-22, -21, -20]))
    assert np.isnan(value_at([-200, -80, 40]))
    morning, evening = value_at([-390, -330, 270, 330], (7, 18))  # hourly, at half past
    assert morning > 22
    assert evening < 19


@pytest.mark.parametrize("name", ["code2023", "code2025", "jpl2000"])
def test_25_stations_that_sample_real_maps_give_them_back(real, name):
    maps = scoring.real_maps(real, SETS[name])
    tidy, share = scoring.error(scoring.network_maps(maps, None), maps)
    untidy, untidy_share = scoring.error(scoring.network_maps(maps, 1), maps)
    assert 0.8 < tidy <= 2.5
    assert tidy < untidy <= 3
    assert min(share, untidy_share) >= 0.7

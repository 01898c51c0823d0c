from dataclasses import replace

import numpy as np
import pytest

from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.core import grid
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.models.runner import MODELS
from tests.support import made, refusals, wording
from tests.support.made import START, STATION, with_values


def forecast(holdings, hour, model):
    return forecasting.forecast(holdings, None if holdings.has_maps else STATION, START + hour, model)


@pytest.mark.parametrize("model", ["stankov", "median", "persistence"])
def test_a_node_of_the_map_equals_the_same_series_run_as_a_site(model):
    maps = made.map_batch(380)
    node = 100
    place = replace(STATION, lat=grid.NODE_LAT[node], lon=grid.NODE_LON[node])
    series = Batch(Kind.STATION, place.name, Rows.of(maps.rows.time, maps.rows.value[:, node]), place)
    holdings = Memory([maps, series, *made.index_batches(380)])
    on_map, alone = (forecasting.forecast(holdings, where, START + 378 * 24 + 7, model) for where in (None, place))
    assert not on_map.notes
    np.testing.assert_allclose(on_map.tec[:, node], alone.tec[:, 0], rtol=1e-4)


def test_persistence_is_the_value_24_hours_before():
    batch = made.station_batch(10)
    assert np.array_equal(forecast(Memory([batch]), 200, "persistence").tec[:, 0], batch.rows.value[177:201])


@pytest.mark.parametrize("model", MODELS)
def test_seven_days_are_enough_and_six_are_explained(model):
    result = forecast(made.station(7), 7 * 24 - 1, model)
    assert (result.tec > 0).all()
    assert wording.NO_ANNUAL_PART in " ".join(result.notes)
    with pytest.raises(NotEnoughData, match=f"{refusals.TOO_FEW_DAYS} .* 6\\."):
        forecast(made.station(6), 6 * 24 - 1, model)


def test_without_kp_the_paper_s_method_uses_autocorrelation_alone():
    without_kp = forecast(Memory([made.station_batch(20)]), 400, "stankov")
    with_kp = forecast(made.station(20), 400, "stankov")
    assert not without_kp.used_kp
    assert with_kp.used_kp
    (note,) = set(without_kp.notes) - set(with_kp.notes)
    assert "autocorrelation alone" in note


def test_daily_ap_alone_drives_the_method():
    ap_only = [batch for batch in made.index_batches(20) if batch.kind is Kind.AP]
    assert forecast(Memory([made.station_batch(20), *ap_only]), 400, "stankov").used_kp


GAPS = {
    "half missing": lambda values: np.where(np.random.default_rng(0).random(values.shape) < 0.5, np.nan, values),
    "daytime only": lambda values: np.where(np.arange(len(values)) % 24 < 8, np.nan, values),
    "nearly constant": lambda values: 5 + np.random.default_rng(0).normal(0, 0.01, values.shape),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("gaps", GAPS)
def test_output_is_finite_and_positive_through_gaps(model, gaps):
    holdings = Memory([with_values(made.station_batch(380), GAPS[gaps]), *made.index_batches(380)])
    for hour in (200, 378 * 24 + 3):
        tec = forecast(holdings, hour, model).tec
        assert ((tec > 1) & (tec < 50)).all()


@pytest.mark.parametrize("model", MODELS)
def test_nodes_without_data_have_no_forecast_and_the_rest_do(model):
    west = grid.NODE_LON < 20
    result = forecast(
        Memory([with_values(made.map_batch(9), lambda values: np.where(west, np.nan, values))]), 200, model
    )
    assert np.array_equal(np.isnan(result.tec).any(0), west) and "128 of 208" in " ".join(result.notes)


def test_the_w_reference_is_the_median_of_the_last_27_days():
    rising = with_values(made.map_batch(40), lambda values: 0 * values + 10 + np.arange(len(values))[:, None] // 24)
    assert forecast(Memory([rising]), 40 * 24 - 1, "median").w_reference[:, 0].tolist() == [10 + 39 - 13] * 24


@pytest.mark.parametrize(("factor", "likely", "unlikely"), [(1.7, 0, 1), (0.55, 1, 0)])
def test_the_probabilities_of_w_lean_the_way_of_the_fluctuation(factor, likely, unlikely):
    tec = made.at_hours(made.map_batch(20), 440, 480, lambda values: factor * values)
    result = forecast(Memory([tec]), 466, "stankov")
    chances = result.p_storm_positive[0, 0], result.p_storm_negative[0, 0]
    assert chances[likely] > 0.5 and chances[unlikely] < 0.01

"""Literal forecasts on made input. A refit or a deliberate change to a model renews them; nothing else may."""

import numpy as np
import pytest

from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.models import geomagnetic
from tecforecast.products import scenario
from tecforecast.readings import Kind
from tests.support import made
from tests.support.made import START, STATION

# TEC at leads 1, 12 and 24, then the interval at lead 12 [TECU].
PINNED = {
    ("station", "adaptive"): (23.79, 6.977, 20.832, 5.997, 7.932),
    ("station", "stankov"): (23.545, 6.919, 20.9, 5.862, 7.963),
    ("station", "median"): (21.597, 6.751, 20.866, 5.489, 8.057),
    ("maps", "adaptive"): (18.058, 6.315, 18.564, 5.477, 7.124),
    ("maps", "stankov"): (18.119, 6.386, 18.673, 5.459, 7.295),
    ("maps", "median"): (19.249, 6.381, 18.636, 5.222, 7.572),
}


@pytest.mark.parametrize(("data", "model"), PINNED)
def test_the_forecast_has_its_pinned_values(data, model):
    if data == "station":
        result, at = forecasting.forecast(made.station(390), STATION, START + 385 * 24 + 10, model), 0
    else:
        holdings = Memory([made.map_batch(40), *made.index_batches(40)])
        result, at = forecasting.forecast(holdings, None, START + 35 * 24 + 10, model), 150
    found = (*result.tec[[0, 11, 23], at], result.lower[11, at], result.upper[11, at])
    assert found == pytest.approx(PINNED[data, model], abs=0.01)


@pytest.mark.parametrize("response", [-0.015, 0.015])
def test_the_papers_method_answers_kp_as_the_series_has(response):
    """Here TEC follows Km exactly, downwards or upwards."""
    kp = made.with_values(made.index_batches(40)[0], lambda values: 1 + 4 * (np.arange(len(values)) // 8 % 6 == 0))
    hours = START + np.arange(40 * 24)
    km = geomagnetic.km(geomagnetic.value_at(kp.rows, geomagnetic.slot_of(hours)))
    tec = made.with_values(
        made.station_batch(40), lambda _: (14 + 8 * np.sin(hours * np.pi / 12)) * (1 + response * km)
    )
    issue = START + 36 * 24
    history = Memory([tec, kp]).timeline(STATION, issue, issue).known_at(issue)
    assert history.indices[Kind.KP].value[-16:].max() == 1
    calm, storm = (scenario.run(history, scenario.Scenario(kp, 0, 24), "stankov", STATION, False) for kp in (1, 5))
    assert 0.3 < (storm.tec / calm.tec - 1)[-1, 0] / (response * 24 * (1 - np.exp(-24 / 18))) < 1.3

"""Literal forecasts on made input. A refit or a deliberate change to a model renews them; nothing else may."""

import numpy as np
import pytest

from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.core.readings import Kind
from tecforecast.models import geomagnetic, scenario
from tests.support import made
from tests.support.made import START, STATION

# TEC at leads 1, 12 and 24, then the interval at lead 12 [TECU].
PINNED = {
    ("station", "adaptive"): (23.678, 6.982, 20.69, 5.719, 8.13),
    ("station", "stankov"): (23.656, 6.945, 20.63, 5.617, 8.219),
    ("station", "median"): (21.597, 6.751, 20.866, 5.264, 8.241),
    ("maps", "adaptive"): (18.076, 6.354, 18.966, 5.288, 7.236),
    ("maps", "stankov"): (18.108, 6.581, 18.756, 5.418, 7.531),
    ("maps", "median"): (19.249, 6.381, 18.636, 4.97, 7.512),
}


@pytest.mark.parametrize(("data", "model"), PINNED)
def test_the_forecast_has_its_pinned_values(data, model):
    if data == "station":
        result = forecasting.forecast(made.station(390), STATION, START + 385 * 24 + 10, model)
        location = 0
    else:
        holdings = Memory([made.map_batch(40), *made.index_batches(40)])
        result = forecasting.forecast(holdings, None, START + 35 * 24 + 10, model)
        location = 150
    values = (*result.tec[[0, 11, 23], location], result.lower[11, location], result.upper[11, location])
    assert values == pytest.approx(PINNED[data, model], abs=0.01)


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
    forecast_change = (storm.tec / calm.tec - 1)[-1, 0]
    km_change = (5**2 - 1**2) * (1 - np.exp(-24 / 18))
    assert 0.3 < forecast_change / (response * km_change) < 1.3

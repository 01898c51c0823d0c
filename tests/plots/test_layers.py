from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.models.alarm.scale import Climatology
from tecforecast.plots.colour_scales import sequential_scale
from tecforecast.plots.layers import LAYERS, Scene
from tests.support import made

FIELDS = {
    "tec": 30,
    "median": 20,
    "w_reference": 15,
    "lower": 26,
    "upper": 37,
    "p_storm_positive": 0.5,
    "p_storm_negative": 0.1,
}
READINGS = {
    "tec": "30.0 TECU",
    "departure": "+100 %",
    "median": "20.0 TECU",
    "deviation": "+50 %",
    "level": "Storm, 4.5 spreads above normal",
    "w": "W +4, intense storm",
    "storm": "60 %",
    "width": "11.0 TECU",
    "range": "4.87 m",
    "observed": "33.0 TECU",
    "error": "-3.0 TECU",
}


@pytest.mark.parametrize("name", READINGS)
def test_each_layer_shows_its_own_quantity(name):
    forecast = forecasting.forecast(Memory([made.map_batch(9)]), None, made.START + 200, "median")
    forecast = replace(forecast, **{field: np.full_like(forecast.tec, value) for field, value in FIELDS.items()})
    evidence = SimpleNamespace(climatology=Climatology(np.full((49, 208), 15.0), np.full((49, 208), 0.125)))
    inputs = Scene(forecast, np.ones((25, 208)), np.full_like(forecast.tec, 33), evidence)
    field = LAYERS[name].compute(inputs)
    assert field.format_value(field.values[25, 0]) == READINGS[name]


@pytest.mark.parametrize(("highest", "step"), [(0.9, 0.05), (21, 1), (47, 2), (86, 5), (190, 10)])
def test_a_colour_scale_has_round_steps(highest, step):
    assert np.diff(sequential_scale(np.array([highest])).bounds) == pytest.approx(step)

import pandas as pd

from tecforecast.plots import station_map
from tecforecast.ui import readouts


def test_the_map_and_the_table_round_a_bias_alike():
    alike = {"state": "used", "lon": 10.0, "loo_rmse": 1.0, "hours": 168, "left_out": 0}
    stations = pd.DataFrame({"station": ["a", "b"], "lat": [40.0, 60.0], "bias": [-1.15, -0.04]} | alike)
    assert readouts.station_summary(stations)["Bias (TECU)"].tolist() == ["−1.1", "+0.0"]
    assert station_map.draw(stations, None).data[-3].text == ("a<br><b>−1.1 | 1.0</b>", "b<br><b>+0.0 | 1.0</b>")

import subprocess
import sys

import numpy as np
import pytest

from tecforecast import forecasting
from tecforecast.models import autocorrelation
from tecforecast.models.adaptive import network, predictors
from tecforecast.models.coefficients import Coefficients
from tests.support import made
from tests.support.made import START, STATION


def test_the_shipped_weights_are_small_plain_arrays():
    folder = Coefficients().folder
    assert sum(path.stat().st_size for path in folder.iterdir() if path.suffix in (".npz", ".csv")) < 500_000
    with np.load(folder / "network.npz", allow_pickle=False) as stored:
        assert {stored[name].dtype.kind for name in stored} == {"f", "U"}


@pytest.mark.slow
def test_a_forecast_does_not_load_the_training_library():
    code = (
        "import sys; sys.modules['torch'] = None; from tecforecast import forecasting; from tests.support import made;"
        "print(forecasting.forecast(made.station(9), made.STATION, made.START + 200, 'adaptive').tec.shape)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "(24, 1)\n"
    )


def test_the_networks_are_the_mean_of_their_members(tmp_path):
    """Two members that give 2 relu(x) and 4 relu(-x) + 1, of the linear forecast x."""
    count = len(network.INPUTS)
    first = np.zeros((2, count, 1))
    first[:, -1, 0] = 1, -1
    layers = {"w1": first, "w2": np.ones((2, 1, 1)), "w3": np.reshape([2, 4], (2, 1, 1)), "b3": [[0], [1]]}
    layers |= {"b1": np.zeros((2, 1)), "b2": np.zeros((2, 1)), "mean": np.zeros(count), "scale": np.ones(count)}
    np.savez(tmp_path / "network.npz", inputs=np.array(network.INPUTS), **layers)
    factors = dict.fromkeys(predictors.FACTORS, np.ones(1))
    linear = np.array([0.5, -0.5, 4, 400])
    assert network.correction(Coefficients(tmp_path), factors, linear) == pytest.approx([1, 1.5, 4.5, 4.5])


def test_the_networks_take_part_in_a_stations_forecast(monkeypatch):
    def tec():
        return forecasting.forecast(made.station(8), STATION, START + 7 * 24 + 3, "adaptive").tec

    before = tec()
    monkeypatch.setattr(network, "correction", lambda *_: 0.0)
    assert np.abs(tec() - before).max() > 0.05


def test_a_tapered_autocorrelation_is_valid_and_keeps_the_daily_peak():
    lag = np.arange(73)
    rough = 0.5 * np.exp(-lag / 5) + 0.4 * np.cos(lag * np.pi / 12) + np.random.default_rng(0).normal(0, 0.1, 73)
    rough[0] = 1
    valid = autocorrelation.tapered(rough[:, None], 72)[:, 0]
    lowest = [np.linalg.eigvalsh(rho[np.abs(lag[:, None] - lag)]).min() for rho in (rough, valid)]
    assert lowest[0] < 0 < lowest[1] and valid[0] == 1 and valid[24] > valid[12] + 0.4

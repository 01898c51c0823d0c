import numpy as np
import pytest
from scipy import signal

from tecforecast.models import autocorrelation

RANDOM = np.random.default_rng(3)


def test_correlation_is_the_papers_sum_over_the_pairs_present():
    a = np.array([1, 2, np.nan, -1, 3.0])
    b = np.array([2, -1, 1, 4, np.nan])
    rho = autocorrelation.correlation(a[:, None], b[:, None], 1)[:, 0]
    assert rho[2] == pytest.approx((2 * 2 - 1 * 1 + 3 * 4) / np.sqrt(14 * 21))  # a one hour after b
    assert rho[0] == pytest.approx((-1 + 2) / np.sqrt(5 * 2))


def test_the_weights_of_a_known_ar_process():
    series = signal.lfilter([1], [1, -0.6, -0.25], RANDOM.standard_normal(200_000))[:, None]
    series[RANDOM.random(len(series)) < 0.1] = np.nan
    beta = autocorrelation.autoregression_weights(autocorrelation.correlation(series, series, 4)[4:], 4)[0, 0]
    assert beta == pytest.approx([0.6, 0.25, 0, 0], abs=0.02)


def test_the_weights_of_a_known_arx_process():
    g = 3 * signal.lfilter([1], [1, -0.8], RANDOM.standard_normal(200_000))
    f = signal.lfilter([1], [1, -0.7], signal.lfilter([0.1, 0, -0.3], [1], g) + RANDOM.standard_normal(len(g)))
    f = f[:, None]
    g = g[:, None]
    rho_ff = autocorrelation.correlation(f, f, 3)[3:]
    rho_fg = autocorrelation.correlation(f, g, 3)
    rho_gg = autocorrelation.correlation(g, g, 3)[3:]
    beta, gamma = autocorrelation.joint_weights(rho_ff, rho_fg, rho_gg, f.std(0) / g.std(0), 3, ridge=0)
    assert beta[0] == pytest.approx([0.7, 0, 0], abs=0.01)
    assert gamma[0] == pytest.approx([0.1, 0, -0.3, 0], abs=0.01)


def test_parametric_forms_recover_their_parameters_and_are_valid():
    lag = np.arange(40)[:, None]
    assert autocorrelation.decay_time(np.exp(-lag / 12), np.arange(1.0, 30)).tolist() == [12]
    impossible = np.where(lag == 1, -1.0, 1.0)
    fitted = autocorrelation.fit_mixture(impossible, np.hstack([np.exp(-lag / 5), np.exp(-lag / 50), lag == 0]))[:, 0]
    assert np.linalg.eigvalsh(fitted[np.abs(lag - lag.T)]).min() > 0

"""Correlation functions, their parametric forms, and the regression weights (sections 3.2 and 3.3)."""

import numpy as np
from scipy import fft, optimize

from tecforecast.core import arrays
from tecforecast.core.arrays import Array

_NOISE_FLOOR = 1e-3  # share of white noise that keeps a system solvable
_RIDGE = 1e-3  # G is smooth, so its neighbouring hours are nearly the same predictor


def correlation(a: Array, b: Array, lags: int) -> Array:
    """rho(tau) of a(t + tau) with b(t) over the pairs present, (2 lags + 1) x locations, for tau = -lags..lags.

    a, b: steps x locations, with gaps, taken to have zero mean.

    Each lag is normalised by its own pairs, as in the paper.
    """
    size = fft.next_fast_len(len(a) + lags, real=True)

    def spectra(x: Array) -> Array:
        values = arrays.filled(x)
        return fft.rfft(np.stack([values.T, values.T**2, ~np.isnan(x).T]), size)

    of_a = spectra(a)
    of_b = (of_a if b is a else spectra(b)).conj()
    sums = fft.irfft(of_a * of_b[[0, 2, 1]], size)[..., np.arange(-lags, lags + 1)]
    scale = np.sqrt(np.maximum(sums[1], 0) * np.maximum(sums[2], 0))
    return np.clip(arrays.ratio(sums[0], np.where(scale > 1e-9, scale, 0), 0.0), -1, 1).T


def decay_time(rho: Array, candidates: Array) -> Array:
    """By location, the T [steps] among `candidates` for which exp(-tau / T) best fits `rho`, lags 0.. x locations."""
    shapes = np.exp(-np.arange(len(rho))[:, None] / candidates)
    return candidates[((shapes**2).sum(0)[:, None] - 2 * shapes.T @ rho).argmin(0)]


def mixture(rho: Array, shapes: Array) -> Array:
    """`rho` as a positive mixture of valid correlation functions, so itself a valid one.

    rho: lags 0.. x locations.
    shapes: lags 0.. x functions, of which the last is white noise.
    """
    trust = 1 / np.sqrt(1 + np.arange(len(rho)) / 3)[:, None]  # short lags are the best estimated, and matter most
    orthogonal, triangle = np.linalg.qr(shapes * trust)
    shares = np.array([optimize.nnls(triangle, target)[0] for target in (rho * trust).T @ orthogonal]).T
    shares[-1] += _NOISE_FLOOR
    return shapes @ (shares / shares.sum(0))


def tapered(rho: Array, width: float) -> Array:
    """The empirical `rho`, lags 0.. x locations, made a valid correlation function.

    It is faded by a Gaussian of this `width` [steps], as long lags rest on few independent pairs. What is then left of
    negative power in its spectrum is removed.
    """
    faded = rho * np.exp(-0.5 * (np.arange(len(rho))[:, None] / width) ** 2)
    power = fft.hfft(faded, 4 * len(rho), axis=0)
    valid = fft.ihfft(np.maximum(power, 0) + _NOISE_FLOOR, axis=0).real[: len(rho)]
    return valid / valid[0]


def _lag_table(count: int) -> Array:
    return np.arange(count)[:, None] - np.arange(count)


def autoregression_weights(rho: Array, count: int, steps: int = 1) -> Array:
    """beta of section 3.2, locations x steps ahead x count, newest value first. rho is lags 0.. x locations."""
    system = rho.T[:, np.abs(_lag_table(count))]
    targets = rho.T[:, np.arange(count)[:, None] + np.arange(1, steps + 1)]
    return np.linalg.solve(system, targets).swapaxes(1, 2)


def joint_weights(
    rho_ff: Array, rho_fg: Array, rho_gg: Array, spread_ratio: Array, count: int, ridge: float = _RIDGE
) -> tuple[Array, Array]:
    """beta and gamma of section 3.3, for F(t) = sum beta_i F(t - i) + sum gamma_i G(t - i).

    beta is locations x lags 1..count, and gamma is locations x lags 0..count. rho_ff and rho_gg run over
    lags 0..count, and rho_fg, of F(t + tau) with G(t), over -count..count. `spread_ratio` is sigma_F / sigma_G.
    """
    lags = _lag_table(count + 1)
    ff, gg, fg = rho_ff.T[:, np.abs(lags)], rho_gg.T[:, np.abs(lags)], rho_fg.T[:, count - lags]
    joint = np.block([[ff, fg], [fg.swapaxes(1, 2), gg]])  # of F(t), .., F(t - n), G(t), .., G(t - n)
    weights = np.linalg.solve(joint[:, 1:, 1:] + ridge * np.eye(2 * count + 1), joint[:, 1:, :1])[..., 0]
    return weights[:, :count], weights[:, count:] * spread_ratio[:, None]

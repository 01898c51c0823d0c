"""The correlation functions and the systems for the regression weights: sections 3.2 and 3.3 of the paper."""

from typing import NamedTuple

import numpy as np
from scipy import fft, optimize

from tecforecast.core import arrays
from tecforecast.core.arrays import Array

_NOISE_FLOOR = 1e-3  # share of white noise that keeps a system solvable
_RIDGE = 1e-3  # G is smooth, so its neighbouring hours are nearly the same predictor


class Spectra(NamedTuple):
    """The Fourier transforms of a series, of its square and of its presence."""

    values: Array  # 3 x locations x frequencies
    size: int  # [steps] of the padded series


def correlation(a: Array, b: Array, lags: int) -> Array:
    """The normalised empirical correlation function: rho_FF of section 3.2, and rho_FG and rho_GG of section 3.3.

        rho_ab(τ) = Σ a(t + τ) b(t) / sqrt(Σ a(t + τ)² Σ b(t)²)

    As in the paper, the means are taken to be zero, and all three sums run over the pairs present at that τ.

    a, b: steps x locations, with gaps.
    Returns rho at τ = -lags..lags [steps], (2 lags + 1) x locations. It is 0 where there are no pairs.
    """
    spectra_a = spectra(a, lags)
    spectra_b = spectra_a if b is a else spectra(b, lags)
    return correlation_from_spectra(spectra_a, spectra_b, lags)


def correlation_from_spectra(a: Spectra, b: Spectra, lags: int) -> Array:
    """The `correlation` of two series from their `spectra`, which several correlations can then share."""
    # The three sums pair a with b, a² with the presence of b, and the presence of a with b².
    cross_spectra = a.values * b.values.conj()[[0, 2, 1]]
    sum_ab, sum_aa, sum_bb = fft.irfft(cross_spectra, a.size)[..., np.arange(-lags, lags + 1)]
    scale = np.sqrt(np.maximum(sum_aa, 0) * np.maximum(sum_bb, 0))
    rho = arrays.ratio(sum_ab, np.where(scale > 1e-9, scale, 0), 0.0)
    return np.clip(rho, -1, 1).T


def spectra(series: Array, lags: int) -> Spectra:
    """Transform a series, steps x locations with gaps, padded so that `lags` steps do not wrap around."""
    size = fft.next_fast_len(len(series) + lags, real=True)
    by_location = np.ascontiguousarray(series.T)
    values = arrays.filled(by_location)
    transforms = np.empty((3, len(values), size // 2 + 1), np.result_type(values, np.complex64))
    transforms[0] = fft.rfft(values, size)
    transforms[1] = fft.rfft(values**2, size)
    transforms[2] = fft.rfft(arrays.presence(series).T.astype(values.dtype), size)
    return Spectra(transforms, size)


def decay_time(rho: Array, candidates: Array) -> Array:
    """The time constant T for which exp(-τ / T) fits a correlation function best, such as T_G of section 3.3.

    rho: lags from 0 x locations.
    candidates: the values of T [steps] to try.
    Returns T [steps] by location.
    """
    shapes = np.exp(-np.arange(len(rho))[:, None] / candidates)
    misfit = (shapes**2).sum(0)[:, None] - 2 * shapes.T @ rho  # the squared error, less a constant
    return candidates[misfit.argmin(0)]


def fit_mixture(rho: Array, shapes: Array) -> Array:
    """The positive mixture of `shapes` that fits `rho` best. It is positive definite, as they are.

    rho: lags from 0 x locations. The result has its shape.
    shapes: lags from 0 x correlation functions, of which the last is white noise.
    """
    lag_weight = 1 / np.sqrt(1 + np.arange(len(rho)) / 3)[:, None]  # short lags are best known, and matter most
    orthogonal, triangle = np.linalg.qr(shapes * lag_weight)
    shares = np.array([optimize.nnls(triangle, target)[0] for target in (rho * lag_weight).T @ orthogonal]).T
    shares[-1] += _NOISE_FLOOR
    return shapes @ (shares / shares.sum(0))


def tapered(rho: Array, width: float) -> Array:
    """An empirical autocorrelation made positive definite. The paper has no such step.

    It is faded by a Gaussian, as long lags rest on few independent pairs. Any negative power that is then left in its
    spectrum is removed.

    rho: lags from 0 x locations. The result has its shape.
    width: of the Gaussian [steps].
    """
    faded = rho * np.exp(-0.5 * (np.arange(len(rho))[:, None] / width) ** 2)
    power = fft.hfft(faded, 4 * len(rho), axis=0)
    valid = fft.ihfft(np.maximum(power, 0) + _NOISE_FLOOR, axis=0).real[: len(rho)]
    return valid / valid[0]


def _lag_table(count: int) -> Array:
    """The lags τ_ij = i - j, count x count."""
    return np.arange(count)[:, None] - np.arange(count)


def autoregression_weights(rho: Array, count: int, steps: int = 1) -> Array:
    """Solve the system of section 3.2 for the weights beta, once for each number k of steps ahead.

        Σ_i beta_i rho_FF(t_i - t_j) = rho_FF(t_n+k - t_j),  j = 1..n

    rho: rho_FF, lags from 0 x locations.
    count: n.
    steps: the largest k. The paper writes the system for k = 1.
    Returns beta, locations x steps x n, with the weight of the newest value first.
    """
    system = rho.T[:, np.abs(_lag_table(count))]
    targets = rho.T[:, np.arange(count)[:, None] + np.arange(1, steps + 1)]
    return np.linalg.solve(system, targets).swapaxes(1, 2)


def joint_weights(
    rho_ff: Array, rho_fg: Array, rho_gg: Array, sigma_ratio: Array, count: int, ridge: float = _RIDGE
) -> tuple[Array, Array]:
    """Solve the system of section 3.3 for the weights beta on F and gamma on G.

        Σ_i beta_i rho_FF(τ_ij) + (sigma_G / sigma_F) Σ_i gamma_i rho_GF(τ_ij) = rho_FF(τ_n+1,j),  j = 1..n
        Σ_i beta_i rho_FG(τ_ij) + (sigma_G / sigma_F) Σ_i gamma_i rho_GG(τ_ij) = rho_FG(τ_n+1,j),  j = 1..n+1

    The paper has rho_FG = rho_GF. Here rho_FG(τ) = rho_GF(-τ) is the correlation of F(t + τ) with G(t), so F may lag G.

    rho_ff, rho_gg: lags 0..n x locations.
    rho_fg: lags -n..n x locations.
    sigma_ratio: sigma_F / sigma_G, by location.
    count: n.
    ridge: added to the diagonal of the system, which is nearly singular.
    Returns beta, locations x lags 1..n, and gamma, locations x lags 0..n.
    """
    lags = _lag_table(count + 1)
    ff = rho_ff.T[:, np.abs(lags)]
    gg = rho_gg.T[:, np.abs(lags)]
    fg = rho_fg.T[:, count - lags]
    # The correlation matrix of F(t), .., F(t - n), G(t), .., G(t - n). The first is predicted from the others.
    joint = np.block([[ff, fg], [fg.swapaxes(1, 2), gg]])
    system = joint[:, 1:, 1:] + ridge * np.eye(2 * count + 1)
    weights = np.linalg.solve(system, joint[:, 1:, :1])[..., 0]
    beta = weights[:, :count]
    gamma = weights[:, count:] * sigma_ratio[:, None]
    return beta, gamma

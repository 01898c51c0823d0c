"""The paper's forecast of the next 24 hours (section 3.3): TEC = F_med (1 + F).

`analyse` follows the summary of the procedure at the end of that section:

    1. the hourly medians of the last 30 days     `_past_median`
    2. the relative deviations F                  `analyse`
    3. Kph and Km, including the day ahead        `_kph_and_km`
    4. the geomagnetic function G                 `_geomagnetic_function`
    5. the correlation functions                  `_empirical_correlations`, `_parametric_correlations`
       and the weights beta and gamma             `_regression_weights`
    6. the 24 values of F                         `_apply_regression`

F is the paper's F_r throughout. Where Kp is missing, G drops out and the regression is that of section 3.2.
"""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.models import autocorrelation, geomagnetic, kp_outlook, median
from tecforecast.models.memo import cached_by_content
from tecforecast.models.model_input import Model, ModelInput, Prediction, extrapolation_notes

ORDER = 26  # n [h], which the paper leaves open: enough to see yesterday's deviation on both sides of the same hour
LAGS = 72  # [h] of the empirical correlations that the parametric forms are fitted to
_WINDOW = median.RECENT_DAYS * 24  # [h] the paper's 30 days
_REGRESSION_HOURS = 4 * 24 + LEADS  # the regression fills the gaps of the last four days, and then the leads
_KM_SPIN_UP = 5 * 24  # [h] over six times T
_DELAYS = np.arange(13)  # [h] tried between G and F

# Limits that are a matter of judgement.
_LOWEST_DEVIATION = -0.8
_HIGHEST_DEVIATION = 1.2
_DEVIATION_WITHOUT_PRECEDENT = 0.3  # F up to here may be forecast even if the last 30 days had no such excess
_LARGEST_CORRELATION = 0.8  # of F with G, so that F keeps a part of its own
_MOST_KP_MISSING = 0.5  # share of the hours with TEC that may lack Kp

# Chosen by hindcast.
_EMPIRICAL_WEIGHT = 0.5  # of the empirical autocorrelation, beside its smooth form
_TAPER = 72.0  # [h]


@dataclass(frozen=True)
class Correlations:
    """The correlation functions of section 3.3, each lags x locations. Without Kp there is only rho_FF."""

    ff: Array  # rho_FF at lags 0..LAGS
    fg: Array | None = None  # rho_FG, of F(t + τ) with G(t), at lags -LAGS..LAGS
    gg: Array | None = None  # rho_GG at lags 0..LAGS


@dataclass(frozen=True)
class Analysis:
    """The result of every step of the method, for the forecast and for the diagnostics."""

    deviation: Array  # F over the last 30 days, hours x locations
    kph: Array | None  # over the same hours and the next 24; None without Kp
    km: Array | None
    empirical: Correlations
    parametric: Correlations
    beta: Array  # locations x lags 1..n
    gamma: Array | None  # locations x lags 0..n
    forecast: Array  # F at leads 1 to 24


def predict(model_input: ModelInput) -> Prediction:
    """Forecast TEC = F_med (1 + F) [TECU], leads x locations."""
    analysis = analyse(model_input)
    if analysis.km is None:
        notes = ["No Kp is known for the last days, so the forecast uses autocorrelation alone."]
    else:
        notes = extrapolation_notes(analysis.km[_WINDOW:].max(), analysis.km[:_WINDOW].max())
    return Prediction(model_input.median * (1 + analysis.forecast), notes, used_kp=analysis.km is not None)


def analyse(model_input: ModelInput) -> Analysis:
    """Apply section 3.3 to the last 30 days, and forecast F = (TEC - F_med) / F_med.

    Unlike the paper, this bounds F, and takes the correlations and standard deviations about the medians F_m and G_m,
    from which the regression measures its terms.
    """
    tec = arrays.window(model_input.screened, len(model_input.screened) - _WINDOW, _WINDOW)
    past_median = _past_median(model_input)
    deviation = np.clip(tec / past_median - 1, _LOWEST_DEVIATION, _HIGHEST_DEVIATION)
    f_m = arrays.filled(arrays.median(deviation))
    f_centred = deviation - f_m

    kph, km = _kph_and_km(model_input)
    g_centred = None if km is None else _geomagnetic_function(km, deviation, past_median)
    empirical = _empirical_correlations(f_centred, g_centred)
    parametric = _parametric_correlations(empirical)
    beta, gamma = _regression_weights(parametric, f_centred, g_centred)
    forecast = f_m + _apply_regression(f_centred, g_centred, beta, gamma)

    # A large ratio at night must not be carried into the day as more TECU than the month has seen.
    largest_excess = arrays.filled(deviation * past_median).max(0)  # [TECU]
    highest = np.clip(largest_excess / model_input.median, _DEVIATION_WITHOUT_PRECEDENT, _HIGHEST_DEVIATION)
    forecast = np.clip(forecast, _LOWEST_DEVIATION, highest)
    return Analysis(deviation, kph, km, empirical, parametric, beta, gamma, forecast)


@cached_by_content(8)
def _recent_running_medians(days: Array) -> Array:
    """The running medians [TECU] of days -30 to -1, days x 24 x locations."""
    return median.running_median(days, np.arange(len(days) - median.RECENT_DAYS, len(days)))


def _past_median(model_input: ModelInput) -> Array:
    """F_med [TECU] over the 30 days up to the issue, hours x locations.

    The last 15 running medians lack their future days, and so they lag. They are bent to meet the extrapolation, or
    a rising season would be counted twice: once in the median and once in the deviation from it.
    """
    days = median.whole_days(model_input.history)[-median.RECENT_DAYS - median.HALF_WINDOW :]
    today = model_input.extrapolation.adjusted[0]
    centred = arrays.filled(_recent_running_medians(days), today)
    bend_share = np.clip(np.arange(-median.RECENT_DAYS, 0) / median.HALF_WINDOW + 1, 0, 1)[:, None, None]
    bent = centred * (1 + bend_share * (today / centred[-1] - 1))
    hourly = np.concatenate([bent, today[None]]).reshape(-1, centred.shape[-1])
    first = model_input.history.issue % 24 + 1
    return np.maximum(hourly[first : first + _WINDOW], median.LOWEST_TEC)


def _kph_and_km(model_input: ModelInput) -> tuple[Array, Array] | tuple[None, None]:
    """Kph [0 to 9] and Km [Kp²] by hour, over the last 30 days and the next 24 hours; None without enough Kp."""
    history = model_input.history
    hours = history.issue + np.arange(1 - _WINDOW - _KM_SPIN_UP, LEADS + 1)
    kph = geomagnetic.hourly_kp(history.indices, hours)
    has_tec = (~np.isnan(model_input.screened[-_WINDOW:])).sum(1) > 0
    kph_beside_tec = kph[:-LEADS][-len(has_tec) :][has_tec]
    if not model_input.kp.has_kp[0] or np.isnan(kph_beside_tec).mean() > _MOST_KP_MISSING:
        return None, None
    kph = arrays.filled(kph, kp_outlook.USUAL_KP)
    # Km is driven by Kp², so the hours ahead take the root of the expected square.
    kph[-kp_outlook.EXPECTED :] = np.sqrt(model_input.kp.square[0, -kp_outlook.EXPECTED :])
    return kph[_KM_SPIN_UP:], geomagnetic.km(kph)[_KM_SPIN_UP:]


def _geomagnetic_function(km: Array, deviation: Array, past_median: Array) -> Array:
    """G - G_m over the last 30 days and the next 24 hours, hours x locations.

    The fit is weighted by F_med², which minimises the error in TECU. Otherwise the large ratios of tiny night values
    would shape G.
    """
    polynomial = geomagnetic.SyntheticIndex.fit(km[:_WINDOW], deviation, weight=past_median**2)
    g = polynomial(km)
    g_m = arrays.median(g[:_WINDOW])
    return g - g_m


def _empirical_correlations(f_centred: Array, g_centred: Array | None) -> Correlations:
    """rho_FF, rho_FG and rho_GG as measured over the last 30 days, from F - F_m and G - G_m."""
    if g_centred is None:
        return Correlations(autocorrelation.correlation(f_centred, f_centred, LAGS)[LAGS:])
    f = autocorrelation.spectra(f_centred, LAGS)
    g = autocorrelation.spectra(g_centred[:_WINDOW], LAGS)
    rho_ff = autocorrelation.correlation_from_spectra(f, f, LAGS)[LAGS:]
    rho_fg = autocorrelation.correlation_from_spectra(f, g, LAGS)
    rho_gg = autocorrelation.correlation_from_spectra(g, g, LAGS)[LAGS:]
    return Correlations(rho_ff, rho_fg, rho_gg)


def _parametric_correlations(empirical: Correlations) -> Correlations:
    """The "parametric expressions" of section 3.3, fitted to the empirical correlations.

        rho_GG(τ) = exp(-|τ| / T_G)
        rho_FG(τ) = r exp(-|τ - delay| / T_G)
        rho_FF(τ) = r² rho_GG(τ) + (1 - r²) rho_rest(τ)

    The first is the paper's R_GG, normalised. It gives no form for the other two. Here F is taken as a delayed copy of
    G plus a process of its own, which keeps the joint system positive definite.
    """
    if empirical.fg is None or empirical.gg is None:
        return Correlations(_smooth_autocorrelation(empirical.ff))
    tau = np.arange(-LAGS, LAGS + 1)[:, None]
    t_g = autocorrelation.decay_time(empirical.gg, np.geomspace(4, 96, 24))  # [h]
    rho_gg = np.exp(-tau[LAGS:] / t_g)

    fg_by_delay = empirical.fg[LAGS + _DELAYS]
    delay = _DELAYS[fg_by_delay.argmax(0)]
    r = np.clip(fg_by_delay.max(0), 0, _LARGEST_CORRELATION)
    rho_fg = r * np.exp(-np.abs(tau - delay) / t_g)

    rho_rest = _smooth_autocorrelation((empirical.ff - r**2 * rho_gg) / (1 - r**2))
    rho_ff = r**2 * rho_gg + (1 - r**2) * rho_rest
    return Correlations(rho_ff, rho_fg, rho_gg)


def _smooth_autocorrelation(rho: Array) -> Array:
    """An empirical autocorrelation, lags 0..LAGS x locations, shrunk towards the smooth form that fits it best."""
    empirical = autocorrelation.tapered(rho, _TAPER)
    smooth = autocorrelation.fit_mixture(rho, _correlation_shapes())
    return _EMPIRICAL_WEIGHT * empirical + (1 - _EMPIRICAL_WEIGHT) * smooth


def _correlation_shapes() -> Array:
    """The parts of the smooth form, lags x shapes: exponential decays, decays that recur each day, and white noise."""
    tau = np.arange(LAGS + 1)[:, None]
    shapes = [np.exp(-tau / np.array([2, 5, 12, 30, 100]))]
    for sharpness in (1, 6):
        daily_peaks = np.exp(sharpness * (np.cos(2 * np.pi * tau / 24) - 1))
        shapes.append(daily_peaks * np.exp(-tau / np.array([36, 120])))
    shapes.append(tau == 0)
    return np.hstack(shapes)


def _regression_weights(rho: Correlations, f_centred: Array, g_centred: Array | None) -> tuple[Array, Array | None]:
    """The weights beta, locations x lags 1..n, and gamma, locations x lags 0..n. Without G there is no gamma.

    sigma_F and sigma_G are root mean squares: the paper's formulas for them lack the square in the first sum.
    """
    if g_centred is None:
        return autocorrelation.autoregression_weights(rho.ff, ORDER)[:, 0], None
    assert rho.fg is not None and rho.gg is not None
    sigma_f = np.sqrt(arrays.filled(arrays.mean(f_centred**2)))
    sigma_g = np.sqrt((g_centred[:_WINDOW] ** 2).mean(0))
    sigma_ratio = arrays.ratio(sigma_f, np.where(sigma_g > 1e-6, sigma_g, 0), 0.0)  # 0 where G is flat
    rho_fg = rho.fg[LAGS - ORDER : LAGS + ORDER + 1]
    return autocorrelation.joint_weights(rho.ff, rho_fg, rho.gg, sigma_ratio, ORDER)


def _apply_regression(f_centred: Array, g_centred: Array | None, beta: Array, gamma: Array | None) -> Array:
    """The regression formula of section 3.3, applied hour by hour: first to recent gaps, and then to the leads.

        F_n+1 - F_m = Σ_i=1..n beta_i (F_i - F_m) + Σ_i=1..n+1 gamma_i (G_i - G_m)

    The paper prints beta in the second sum too, but its system of equations shows that gamma is meant.

    f_centred: F - F_m, hours x locations, up to the issue.
    g_centred: G - G_m, hours x locations, up to the last lead.
    Returns F - F_m, leads x locations.
    """
    locations = f_centred.shape[1]
    if g_centred is None or gamma is None:
        g_sum = np.zeros((_REGRESSION_HOURS, locations))
    else:
        end = len(g_centred)
        start = end - _REGRESSION_HOURS
        gamma_by_lag = np.ascontiguousarray(gamma.T)
        g_sum = gamma_by_lag[0] * g_centred[start:end]
        for lag in range(1, ORDER + 1):
            g_sum += gamma_by_lag[lag] * g_centred[start - lag : end - lag]

    series = np.concatenate([f_centred, np.full((LEADS, locations), np.nan)])[-_REGRESSION_HOURS - ORDER :]
    series[:ORDER] = arrays.filled(series[:ORDER])
    beta_oldest_first = beta.T[::-1]
    for step in np.flatnonzero(np.isnan(series[ORDER:]).any(1)):
        f_sum = (beta_oldest_first * series[step : step + ORDER]).sum(0)
        series[step + ORDER] = arrays.filled(series[step + ORDER], f_sum + g_sum[step])
    return series[-LEADS:]


MODEL = Model("stankov", "is the method of the paper", predict, takes_kp=True, follows_fluctuations=True)

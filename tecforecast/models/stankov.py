"""The paper's short-term forecast (section 3.3): the median times a geomagnetically correlated deviation."""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.models import autocorrelation, geomagnetic, kp_outlook, median
from tecforecast.models.memo import remembered
from tecforecast.models.model_input import Model, ModelInput, Prediction, beyond_experience

ORDER = 26  # n [h]: far enough back to see yesterday's deviation on both sides of the same hour
LAGS = 72  # [h] of the empirical correlations that the parametric forms are fitted to
_WINDOW = median.RECENT_DAYS * 24  # [h] the paper's 30 days
_KM_SPIN_UP = 5 * 24  # [h] over six times T
_DEVIATION_RANGE = (-0.8, 1.2)  # of F; a judgement, as are the limits below
_ALWAYS_ALLOWED = 0.3  # F up to here needs no precedent in the month
_DELAYS = np.arange(13)  # [h] tried between G and F
_LARGEST_CORRELATION = 0.8  # of F with G, so that F keeps a part of its own
_EMPIRICAL = 0.5  # weight of F's own autocorrelation beside its smooth form; chosen by hindcast, as is the taper
_TAPER = 72.0  # [h]
_KP_COVER = 0.5  # share of the hours with TEC that may lack Kp


@dataclass(frozen=True)
class Correlations:
    """lags x locations: 0..LAGS, but -LAGS..LAGS for fg."""

    ff: Array
    fg: Array | None = None
    gg: Array | None = None


@dataclass(frozen=True)
class Analysis:
    """Every step of the method, for the forecast and for the diagnostics."""

    deviation: Array  # F over the last 30 days, hours x locations
    kph: Array | None  # over the same hours and the next 24; None without Kp
    km: Array | None
    empirical: Correlations
    parametric: Correlations
    beta: Array  # locations x lags 1..n
    gamma: Array | None  # locations x lags 0..n
    forecast: Array  # F at leads 1 to 24


@remembered(8)
def _recent_running_medians(days: Array) -> Array:
    """Days -30 to -1."""
    return median.running(days, np.arange(len(days) - median.RECENT_DAYS, len(days)))


def _median_behind(model_input: ModelInput) -> Array:
    """The median [TECU] over the last 30 days, hours x locations.

    The last 15 running medians lack their future days and lag. They are bent to meet the extrapolation, or
    a rising season would be counted twice: once in the median and once in the deviation from it.
    """
    days, ahead = median.whole_days(model_input.history), model_input.extrapolation.adjusted
    past = arrays.filled(_recent_running_medians(days[-median.RECENT_DAYS - median.HALF_WINDOW :]), ahead[0])
    share = np.clip(np.arange(-median.RECENT_DAYS, 0) / median.HALF_WINDOW + 1, 0, 1)[:, None, None]
    hours = np.concatenate([past * (1 + share * (ahead[0] / past[-1] - 1)), ahead[:1]]).reshape(-1, past.shape[-1])
    return np.maximum(hours[model_input.history.issue % 24 + 1 :][:_WINDOW], median.LOWEST_TEC)


def _activity(model_input: ModelInput) -> tuple[Array, Array] | tuple[None, None]:
    """Kph [0 to 9] and Km [Kp²] by hour, over the last 30 days and the next 24 hours; None without enough Kp."""
    history, outlook = model_input.history, model_input.kp
    kph = geomagnetic.hourly_kp(history.indices, history.issue + np.arange(1 - _WINDOW - _KM_SPIN_UP, LEADS + 1))
    with_tec = (~np.isnan(model_input.screened[-_WINDOW:])).sum(1) > 0
    if not outlook.has_kp[0] or np.isnan(kph[:-LEADS][-len(with_tec) :][with_tec]).mean() > _KP_COVER:
        return None, None
    kph = arrays.filled(kph, kp_outlook.USUAL_KP)
    kph[-kp_outlook.EXPECTED :] = np.sqrt(outlook.square[0, -kp_outlook.EXPECTED :])
    return kph[_KM_SPIN_UP:], geomagnetic.km(kph)[_KM_SPIN_UP:]


def _shapes() -> Array:
    """Exponential decays, the same returning each day, and white noise."""
    lag = np.arange(LAGS + 1)[:, None]
    daily = [np.exp(sharpness * (np.cos(2 * np.pi * lag / 24) - 1)) for sharpness in (1, 6)]
    recurring = [shape * np.exp(-lag / np.array([36, 120])) for shape in daily]
    return np.hstack([np.exp(-lag / np.array([2, 5, 12, 30, 100])), *recurring, lag == 0])


def _own(rho: Array) -> Array:
    """The empirical function, shrunk towards the smooth form that fits it."""
    return _EMPIRICAL * autocorrelation.tapered(rho, _TAPER) + (1 - _EMPIRICAL) * autocorrelation.mixture(
        rho, _shapes()
    )


def _parametric(empirical: Correlations) -> Correlations:
    """F is taken as a delayed copy of G plus a process of its own, which keeps the joint system valid."""
    if empirical.fg is None or empirical.gg is None:
        return Correlations(_own(empirical.ff))
    lag = np.arange(-LAGS, LAGS + 1)[:, None]
    decay = autocorrelation.decay_time(empirical.gg, np.geomspace(4, 96, 24))  # T_G
    gg = np.exp(-lag[LAGS:] / decay)
    delay = _DELAYS[empirical.fg[LAGS + _DELAYS].argmax(0)]
    peak = np.clip(empirical.fg[LAGS + _DELAYS].max(0), 0, _LARGEST_CORRELATION)
    own = _own((empirical.ff - peak**2 * gg) / (1 - peak**2))
    return Correlations(peak**2 * gg + (1 - peak**2) * own, peak * np.exp(-np.abs(lag - delay) / decay), gg)


def _continued(about: Array, beta: Array, driven: Array) -> Array:
    """F - F_m at the leads, 24 x locations. The regression is applied hour by hour, to recent gaps and then ahead.

    about: F - F_m, hours x locations, up to the issue.
    beta: locations x lags 1..n.
    driven: the sum over gamma (G - G_m), hours x locations, up to the last lead.
    """
    series = np.concatenate([about, np.full((LEADS, about.shape[1]), np.nan)])[-len(driven) - ORDER :]
    series[:ORDER] = arrays.filled(series[:ORDER])
    oldest_first = beta.T[::-1]
    for step in np.flatnonzero(np.isnan(series[ORDER:]).any(1)):
        estimate = (oldest_first * series[step : step + ORDER]).sum(0) + driven[step]
        series[step + ORDER] = arrays.filled(series[step + ORDER], estimate)
    return series[-LEADS:]


def analyse(model_input: ModelInput) -> Analysis:
    """Section 3.3 on the last 30 days."""
    recent = arrays.window(model_input.screened, len(model_input.screened) - _WINDOW, _WINDOW)
    behind = _median_behind(model_input)
    deviation = np.clip(recent / behind - 1, *_DEVIATION_RANGE)
    centre = arrays.filled(arrays.median(deviation))  # F_m
    about = deviation - centre
    ff = autocorrelation.correlation(about, about, LAGS)[LAGS:]
    kph, km = _activity(model_input)
    steps = 4 * 24 + LEADS
    if km is None:
        empirical = Correlations(ff)
        parametric = _parametric(empirical)
        beta, gamma = autocorrelation.autoregression_weights(parametric.ff, ORDER)[:, 0], None
        driven = np.zeros((steps, about.shape[1]))
    else:
        # Weighted to minimise the error in TECU, or large ratios of tiny night values would shape G.
        index = geomagnetic.SyntheticIndex.fit(km[:_WINDOW], deviation, behind**2)(km)
        index -= arrays.median(index[:_WINDOW])  # G_m
        past = index[:_WINDOW]
        gg = autocorrelation.correlation(past, past, LAGS)[LAGS:]
        empirical = Correlations(ff, autocorrelation.correlation(about, past, LAGS), gg)
        parametric = _parametric(empirical)
        assert parametric.fg is not None and parametric.gg is not None
        spreads = np.sqrt(arrays.filled(arrays.mean(about**2))), np.sqrt((past**2).mean(0))
        cross = parametric.fg[LAGS - ORDER : LAGS + ORDER + 1]
        spread_ratio = arrays.ratio(spreads[0], np.where(spreads[1] > 1e-6, spreads[1], 0), 0.0)
        beta, gamma = autocorrelation.joint_weights(parametric.ff, cross, parametric.gg, spread_ratio, ORDER)
        driven = np.sum([gamma[:, lag] * index[len(index) - lag - steps :][:steps] for lag in range(ORDER + 1)], 0)
    # A large ratio at night must not be carried into the day as more TECU than the month has seen.
    highest = np.clip(
        arrays.filled(deviation * behind).max(0) / model_input.median, _ALWAYS_ALLOWED, _DEVIATION_RANGE[1]
    )
    forecast = np.clip(centre + _continued(about, beta, driven), _DEVIATION_RANGE[0], highest)
    return Analysis(deviation, kph, km, empirical, parametric, beta, gamma, forecast)


def predict(model_input: ModelInput) -> Prediction:
    """TEC = median x (1 + F) [TECU], leads x locations."""
    analysis = analyse(model_input)
    if analysis.km is None:
        notes = ["No Kp is known for the last days, so the forecast uses autocorrelation alone."]
    else:
        notes = beyond_experience(analysis.km[_WINDOW:].max(), analysis.km[:_WINDOW].max())
    return Prediction(model_input.median * (1 + analysis.forecast), notes, used_kp=analysis.km is not None)


MODEL = Model("stankov", "is the method of the paper", predict, takes_kp=True, follows_departures=True)

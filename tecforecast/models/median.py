"""The monthly median and its extrapolation to 15 days: sections 3.1 and 3.2 of the paper.

    2.2   31-day running median of each hour     `running_median`
    3.1   annual Fourier series                  `annual_terms`, `annual_fit`
    3.1   diurnal Fourier series                 `diurnal_series`, `_extrapolate_diurnal`
    3.2   adjustment by autocorrelation          `_adjustment`
    3.1   the average of the two, adjusted       `extrapolate`

The paper writes F for any quantity, here TEC, and F_med for its median. Only in section 3.3 is F the deviation.
Arrays are days x 24 hours x locations. Day 0 is the day of the issue; only the days before it are used.
Hours are UTC, where the paper has local time: at one place they differ by a constant.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import History
from tecforecast.core.times import YEAR_DAYS
from tecforecast.models import autocorrelation
from tecforecast.models.memo import cached_by_content

# From the paper.
DAYS_AHEAD = 15
HALF_WINDOW = 15  # [days] on each side of the running median's centre
RECENT_DAYS = 30  # of the diurnal series and of the adjustment
_WINDOW = 2 * HALF_WINDOW + 1  # [days] of the running median
_YEAR = 365  # [days] of the annual series

# Where the paper names no value.
ANNUAL_HARMONICS = 4  # n_max of section 3.1; chosen by hindcast
DIURNAL_HARMONICS = 8  # chosen by hindcast
_ANNUAL_STEP = 10  # [days] between the running medians that are fitted; closer ones share most of their days
_ANNUAL_COVER = 0.7  # share of the year's running medians that must exist; a judgement
_FEWEST_DAYS = 5  # in a median that the annual series or the diurnal slope rests on
_ADJUSTMENT_ORDER = 10  # n of section 3.2 [days]
_ADJUSTMENT_LAGS = 8  # the autocorrelation is measured at lags of 0 to 7 days
_LARGEST_DEVIATION = 0.5  # of F_r: a storm day counts no more than this, as in a median

W_REFERENCE_DAYS = 27  # of the median that the W index is measured from (Gulyaeva et al. 2008)
LOWEST_TEC = 0.1  # [TECU] the resolution of IONEX
_DAY_NUMBERS = np.arange(-RECENT_DAYS, DAYS_AHEAD + 1)  # the days on which the two series are evaluated
_CELLS_AT_ONCE = 128  # so that their windows stay in the processor's cache


@dataclass(frozen=True)
class Extrapolation:
    """The extrapolated median and its two parts [TECU], each days 0 to 15 x 24 x locations."""

    annual: Array  # NaN for a location with less than 12 months
    diurnal: Array
    adjusted: Array  # F_med: the average of the two, adjusted by section 3.2

    @property
    def has_annual(self) -> Array:
        """A mask of the locations that have an annual part."""
        return ~np.isnan(self.annual[0, 0])


@cached_by_content(8)
def extrapolate(days: Array) -> Extrapolation:
    """Extrapolate the monthly median to days 0 to 15 (sections 3.1 and 3.2).

        F_med = (annual + diurnal) / 2 * (1 + adjustment)

    days: TEC [TECU], days x 24 x locations. Every location needs some value in the last 30 days.

    Beyond the paper: without 12 months of data the diurnal part stands alone. The annual part is kept within a factor
    of 3 of it, because a change of instrument can wreck a year's fit. F_r is limited to ±0.5.
    """
    recent = arrays.window(days, len(days) - RECENT_DAYS, RECENT_DAYS)
    diurnal = _extrapolate_diurnal(recent)
    annual = np.exp(np.tensordot(annual_terms(_DAY_NUMBERS), annual_fit(days), 1))
    annual = np.clip(annual, diurnal / 3, diurnal * 3)
    average = (arrays.filled(annual, diurnal) + diurnal) / 2

    past = slice(None, RECENT_DAYS)
    ahead = slice(RECENT_DAYS, None)
    deviation = np.clip(recent / average[past] - 1, -_LARGEST_DEVIATION, _LARGEST_DEVIATION)  # F_r
    adjusted = np.maximum(average[ahead] * (1 + _adjustment(deviation)), LOWEST_TEC)
    return Extrapolation(annual[ahead], diurnal[ahead], adjusted)


def running_median(days: Array, centres: Array, at_least: int = 1) -> Array:
    """The 31-day running median of each hour (sections 2.2 and 4).

    days: TEC [TECU], days x 24 x locations.
    centres: the rows of `days` on which the windows are centred. A window that reaches past either end is cut short.
    at_least: the number of values that a median needs; with fewer it is NaN.
    Returns TEC [TECU], centres x 24 x locations.
    """
    first = int(centres.min()) - HALF_WINDOW
    count = int(centres.max()) + HALF_WINDOW + 1 - first
    available = days[max(first, 0) : first + count]
    padding = max(-first, 0)
    # A row for each hour and location makes every window contiguous, which is faster to sort.
    by_cell = available.reshape(len(available), -1).T
    starts = centres - HALF_WINDOW - first
    medians = np.empty((len(centres), len(by_cell)), days.dtype)
    for low in range(0, len(by_cell), _CELLS_AT_ONCE):
        cells = slice(low, low + _CELLS_AT_ONCE)
        padded = np.full((len(by_cell[cells]), count), np.nan, dtype=days.dtype)
        padded[:, padding : padding + len(available)] = by_cell[cells]
        windows = sliding_window_view(padded, _WINDOW, axis=1)[:, starts]
        medians[:, cells] = arrays.median(windows, 2, at_least).T
    return medians.reshape(-1, *days.shape[1:])


def annual_terms(day: Array) -> Array:
    """The terms of the annual series at each `day` [days from day 0], days x terms.

    In order they are 1, d / 365.25, cos(i 2π d / 365.25) for i = 1..n_max, and the sines likewise.
    """
    phases = 2 * np.pi * day[:, None] * np.arange(1, ANNUAL_HARMONICS + 1) / YEAR_DAYS
    return np.column_stack([np.ones(len(day)), day / YEAR_DAYS, np.cos(phases), np.sin(phases)])


def annual_fit(days: Array) -> Array:
    """Fit the annual Fourier series of section 3.1 to the running medians of the last 12 months, for each hour h.

        paper:  TEC(d; h)    = a_0/2 + Σ_i [a_i cos(i 2π d / 360) + b_i sin(i 2π d / 360)]
        here:   ln TEC(d; h) = a_0 + c d / 365.25 + Σ_i [a_i cos(i 2π d / 365.25) + b_i sin(i 2π d / 365.25)]

    days: TEC [TECU], days x 24 x locations.
    Returns a_0, c, the a_i and the b_i, as terms x 24 x locations. A location with less than 12 months has NaN.

    The trend c takes the place of section 2.2's normalisation to the year's linear trend. Without it the series would
    return to last year's level. It is fitted together with the harmonics, as a trend fitted first would swallow the
    season. The day d runs on continuously, and does not restart at New Year.
    """
    count = len(days)
    centres = np.arange(count - 1, count - _YEAR, -_ANNUAL_STEP)[::-1]
    # The newest windows lack their future days, so each median stands at the middle of the days that it holds.
    window_starts = centres - HALF_WINDOW
    window_ends = np.minimum(centres + HALF_WINDOW, count - 1)
    terms = annual_terms((window_starts + window_ends) / 2 - count)
    if count < _YEAR:
        return np.full((terms.shape[1], *days.shape[1:]), np.nan)

    medians = running_median(days, centres, at_least=_FEWEST_DAYS)
    reaches_back_a_year = ~np.isnan(days[: count - _YEAR + 1]).all((0, 1))
    cover = (~np.isnan(medians)).mean((0, 1))
    log_medians = _interpolate_gaps(np.log(medians))
    log_medians = _fill_hours(log_medians.swapaxes(0, 1)).swapaxes(0, 1)
    coefficients = np.tensordot(np.linalg.pinv(terms), log_medians, 1)
    return np.where(reaches_back_a_year & (cover >= _ANNUAL_COVER), coefficients, np.nan)


def diurnal_series(values: Array, harmonics: int = DIURNAL_HARMONICS) -> Array:
    """The least-squares Fourier series over the hours of the day, evaluated at those hours.

    values: ... x 24 x locations, without gaps. The result has their shape and unit.
    """
    phase_differences = 2 * np.pi * (np.arange(24)[:, None] - np.arange(24)) / 24
    kernel = (1 + 2 * np.cos(phase_differences[..., None] * np.arange(1, harmonics + 1)).sum(-1)) / 24
    return kernel @ values


def _extrapolate_diurnal(recent: Array) -> Array:
    """The diurnal extrapolation of section 3.1, from the last 30 days.

    recent: TEC [TECU], 30 days x 24 x locations.
    Returns TEC [TECU], days -30 to 15 x 24 x locations.

    The paper gives no form for it. Here a series is fitted to the log of the last 15 days' hourly medians, and is held
    level from the middle of those days on. Before that it follows the slope from the 15 days before them.
    """
    first_half = arrays.median(recent[:HALF_WINDOW], at_least=_FEWEST_DAYS)
    second_half = arrays.median(recent[HALF_WINDOW:])
    latest_day = _fill_hours(arrays.filled(second_half, arrays.median(recent)))
    log_tec = diurnal_series(np.log(latest_day))
    slope = diurnal_series(arrays.filled(np.log(second_half / first_half)), harmonics=2) / HALF_WINDOW  # [1/day]
    days_from_middle = np.minimum(_DAY_NUMBERS + (HALF_WINDOW + 1) / 2, 0)
    return np.exp(log_tec + slope * days_from_middle[:, None, None])


def _adjustment(deviation: Array) -> Array:
    """The relative adjustment of the median by autocorrelation (section 3.2).

        F(t_n+k) = F_m + Σ_i beta_i (F(t_i) - F_m),  i = 1..n

    deviation: F_r = (TEC - F_med) / F_med, 30 days x 24 x locations.
    Returns the share by which the median is raised, days 0 to 15 x 24 x locations.

    The paper does not say how the predicted F changes the median. Here the step is a day, and each hour is predicted
    from the same hour of earlier days. A day's adjustment is the mean of F, measured or predicted, over its 31 days.
    """
    locations = deviation.shape[-1]
    f_m = arrays.filled(arrays.median(deviation.reshape(-1, locations)))
    f_centred = arrays.filled(deviation - f_m)

    days_predicted = DAYS_AHEAD + HALF_WINDOW + 1  # to the end of day 15's window
    rho_ff = _day_to_day_correlation(f_centred, _ADJUSTMENT_ORDER + days_predicted)
    beta = autocorrelation.autoregression_weights(rho_ff, _ADJUSTMENT_ORDER, days_predicted)
    newest_first = f_centred[::-1][:_ADJUSTMENT_ORDER]
    predicted = (beta @ newest_first.transpose(2, 0, 1)).transpose(1, 2, 0)  # days x 24 x locations

    sums = np.cumsum(np.concatenate([f_centred[-HALF_WINDOW - 1 :], predicted]), axis=0)
    window_means = (sums[_WINDOW:] - sums[:-_WINDOW]) / _WINDOW
    return f_m + diurnal_series(window_means)


def _day_to_day_correlation(f_centred: Array, lag_count: int) -> Array:
    """rho_FF of section 3.2 at lags of 0, 1, ... days, `lag_count` x locations.

    f_centred: F - F_m, days x 24 x locations, with 0 in gaps.

    The paper uses the empirical function. Thirty days give few pairs, so here an exponential decay is fitted to it,
    with a jump at lag 0 for the part of F that does not last a day.
    """
    days = len(f_centred)
    products = np.stack([(f_centred[lag:] * f_centred[: days - lag]).sum((0, 1)) for lag in range(_ADJUSTMENT_LAGS)])
    empirical = arrays.ratio(products, products[0], 0.0)
    from_lag_one = arrays.ratio(empirical[1:], empirical[1], 0.0)
    decay_days = autocorrelation.decay_time(from_lag_one, np.geomspace(1, 8, 12))
    lasting_share = np.clip(empirical[1] * np.exp(1 / decay_days), 0, 0.9)
    lags = np.arange(lag_count)[:, None]
    return np.where(lags == 0, 1, lasting_share * np.exp(-lags / decay_days))


def trailing_median(history: History) -> Array:
    """The median of each hour over the last 27 days [TECU], leads x locations: the reference of the W index."""
    hours = W_REFERENCE_DAYS * 24
    recent = arrays.window(history.tec, len(history.tec) - hours, hours)
    return _fill_hours(arrays.median(recent.reshape(W_REFERENCE_DAYS, 24, -1)))


def whole_days(history: History) -> Array:
    """TEC [TECU] on the days before that of the issue, days x 24 x locations."""
    days = (len(history.tec) - 1) // 24
    return history.tec[: days * 24].reshape(days, 24, -1)


def after_issue(days: Array, issue: int, hours: int) -> Array:
    """The first `hours` after the issue, hours x locations, out of an array of days from day 0 x 24 x locations."""
    first = issue % 24 + 1
    return days.reshape(-1, days.shape[-1])[first : first + hours]


def _fill_hours(day: Array) -> Array:
    """Fill the gaps in 24 hours x ... by interpolation around the clock."""
    if not np.isnan(day).any():
        return day
    return _interpolate_gaps(np.concatenate([day, day, day]))[24:48]


def _interpolate_gaps(values: Array) -> Array:
    """Fill the gaps along axis 0 linearly, and those at the ends with the nearest value."""
    if not np.isnan(values).any():
        return values
    last = len(values) - 1
    previous = arrays.last_present(values)
    following = last - arrays.last_present(values[::-1])[::-1]
    left = np.where(previous < 0, following, previous).clip(0, last)
    right = np.where(following > last, previous, following).clip(0, last)
    left_values = np.take_along_axis(values, left, 0)
    right_values = np.take_along_axis(values, right, 0)
    share = arrays.ratio(arrays.row_numbers(values) - left, right - left, 0.0)
    return (left_values + share * (right_values - left_values)).astype(values.dtype)

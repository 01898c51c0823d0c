"""The monthly median and its extrapolation to 15 days (sections 3.1 and 3.2).

Arrays are days x 24 hours x locations. Day 0 is the day of the issue; only the days before it are used.
"""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import History
from tecforecast.core.times import YEAR_DAYS
from tecforecast.models import autocorrelation
from tecforecast.models.memo import remembered

DAYS_AHEAD = 15  # from the paper, as are the next two
HALF_WINDOW = 15  # [days] the running median spans 31
RECENT_DAYS = 30  # of the diurnal series and of the adjustment
NORMAL_DAYS = 27  # of the median that the W index is measured from (Gulyaeva et al. 2008)
ANNUAL_HARMONICS = 4  # this and the next were chosen by hindcast
DIURNAL_HARMONICS = 8
LOWEST_TEC = 0.1  # [TECU] the resolution of IONEX
_YEAR = 365  # [days]
_ANNUAL_STEP = 10  # [days] between the running medians that are fitted; closer ones share most of their days
_ANNUAL_COVER = 0.7  # share of the year's running medians that must exist; a judgement
_ADJUSTMENT_ORDER = 10  # n of section 3.2 [days]; the paper names none
_LARGEST_DEVIATION = 0.5  # a storm day counts no more than this, as in a median
_DAY_NUMBERS = np.arange(-RECENT_DAYS, DAYS_AHEAD + 1)


@dataclass(frozen=True)
class Extrapolation:
    """Days 0 to 15 [TECU]."""

    annual: Array  # NaN for a location with less than 12 months
    diurnal: Array
    adjusted: Array

    @property
    def has_annual(self) -> Array:
        return ~np.isnan(self.annual[0, 0])


def whole_days(history: History) -> Array:
    """TEC [TECU] on the days before that of the issue, days x 24 x locations."""
    days = (len(history.tec) - 1) // 24
    return history.tec[: days * 24].reshape(days, 24, -1)


def after_issue(days: Array, issue: int, hours: int) -> Array:
    """From days 0.. to hours x locations, beginning an hour after the issue."""
    return days.reshape(-1, days.shape[-1])[issue % 24 + 1 :][:hours]


def running(days: Array, centres: Array, at_least: int = 1) -> Array:
    """31-day medians of each hour [TECU], centres x 24 x locations. A window that reaches past either end is cut short.

    days: TEC [TECU], days x 24 x locations.
    centres: rows of `days`.
    at_least: the values that a median needs; else it is NaN.
    """
    low = int(centres.min()) - HALF_WINDOW
    count, width = int(centres.max()) + HALF_WINDOW + 1 - low, 2 * HALF_WINDOW + 1
    by_cell = np.full((days[0].size, count), np.nan, dtype=days.dtype)
    held = days[max(low, 0) : low + count]
    by_cell[:, max(-low, 0) :][:, : len(held)] = held.reshape(len(held), -1).T
    medians = [arrays.median(by_cell[:, start : start + width], 1, at_least) for start in centres - HALF_WINDOW - low]
    return np.reshape(medians, (-1, *days.shape[1:]))


def trailing(history: History) -> Array:
    """For each lead, the median of that hour over the last 27 days [TECU], 24 x locations."""
    recent = arrays.window(history.tec, len(history.tec) - NORMAL_DAYS * 24, NORMAL_DAYS * 24)
    return fill_hours(arrays.median(recent.reshape(NORMAL_DAYS, 24, -1)))


def _interpolated(values: Array) -> Array:
    """Gaps along axis 0 filled linearly, and level at the ends."""
    if not np.isnan(values).any():
        return values
    last = len(values) - 1
    before, after = arrays.last_present(values), last - arrays.last_present(values[::-1])[::-1]
    before, after = (
        np.where(before < 0, after, before).clip(0, last),
        np.where(after > last, before, after).clip(0, last),
    )
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    low, high = np.take_along_axis(values, before, 0), np.take_along_axis(values, after, 0)
    return (low + arrays.ratio(rows - before, after - before, 0.0) * (high - low)).astype(values.dtype)


def fill_hours(day: Array) -> Array:
    """Hours of the day that are never observed, from their neighbours around the clock."""
    return _interpolated(np.concatenate([day] * 3))[24:48] if np.isnan(day).any() else day


def diurnal_series(values: Array, harmonics: int = DIURNAL_HARMONICS) -> Array:
    """The least-squares Fourier series over the hours of the day, of `values`, ... x 24 x locations, in their unit."""
    apart = 2 * np.pi * (np.arange(24)[:, None] - np.arange(24)) / 24
    kernel = (1 + 2 * np.cos(apart[..., None] * np.arange(1, harmonics + 1)).sum(-1)) / 24
    return kernel @ values


def annual_terms(day: Array) -> Array:
    """days x terms at `day` [days from day 0]: a constant, a trend, then the cosine and sine of each harmonic."""
    phases = 2 * np.pi * day[:, None] * np.arange(1, ANNUAL_HARMONICS + 1) / YEAR_DAYS
    return np.column_stack([np.ones(len(day)), day / YEAR_DAYS, np.cos(phases), np.sin(phases)])


def annual_fit(days: Array) -> Array:
    """Section 3.1's annual series: coefficients of ln(median / TECU) for `annual_terms`, terms x 24 x locations.

    days: TEC [TECU], days x 24 x locations. A location with less than 12 months gives NaN.

    Trend and harmonics are fitted together: within one year, a trend fitted first would swallow the season.
    """
    count = len(days)
    centres = np.arange(count - 1, count - _YEAR, -_ANNUAL_STEP)[::-1]
    # A window cut short is a median for the middle of what it holds.
    terms = annual_terms((centres - HALF_WINDOW + np.minimum(centres + HALF_WINDOW, count - 1)) / 2 - count)
    if count < _YEAR:
        return np.full((terms.shape[1], *days.shape[1:]), np.nan)
    medians = running(days, centres, at_least=5)
    reaches_back = ~np.isnan(days[: count - _YEAR + 1]).all((0, 1))
    enough = reaches_back & ((~np.isnan(medians)).mean((0, 1)) >= _ANNUAL_COVER)
    logs = fill_hours(_interpolated(np.log(medians)).swapaxes(0, 1)).swapaxes(0, 1)
    return np.where(enough, np.tensordot(np.linalg.pinv(terms), logs, 1), np.nan)


def _diurnal(recent: Array) -> Array:
    """Section 3.1's diurnal series [TECU], _DAY_NUMBERS x 24 x locations.

    recent: TEC [TECU], 30 days x 24 x locations. The last 15 days' medians are held level from their middle on.
    """
    earlier, later = arrays.median(recent[:HALF_WINDOW], at_least=5), arrays.median(recent[HALF_WINDOW:])
    level = diurnal_series(np.log(fill_hours(arrays.filled(later, arrays.median(recent)))))
    slope = diurnal_series(arrays.filled(np.log(later / earlier)), 2) / HALF_WINDOW
    return np.exp(level + slope * np.minimum(_DAY_NUMBERS + (HALF_WINDOW + 1) / 2, 0)[:, None, None])


def _adjustment(deviation: Array) -> Array:
    """Section 3.2's relative adjustment, days 0 to 15 x 24 x locations.

    deviation: F = TEC / median - 1, 30 days x 24 x locations.

    The regression predicts each coming day's deviation. A median feels their mean over its 31 days.
    """
    locations = deviation.shape[-1]
    centre = arrays.filled(arrays.median(deviation.reshape(-1, locations)))  # F_m
    about = arrays.filled(deviation - centre)
    products = np.stack([(about[lag:] * about[: len(about) - lag]).sum((0, 1)) for lag in range(8)])
    rho = arrays.ratio(products, products[0], 0.0)
    decay = autocorrelation.decay_time(arrays.ratio(rho[1:], rho[1], 0.0), np.geomspace(1, 8, 12))
    steps = DAYS_AHEAD + HALF_WINDOW + 1
    lags = np.arange(_ADJUSTMENT_ORDER + steps)[:, None]
    parametric = np.where(lags == 0, 1, np.clip(rho[1] * np.exp(1 / decay), 0, 0.9) * np.exp(-lags / decay))
    beta = autocorrelation.autoregression_weights(parametric, _ADJUSTMENT_ORDER, steps)
    coming = (beta @ about[::-1][:_ADJUSTMENT_ORDER].transpose(2, 0, 1)).transpose(1, 2, 0)
    sums = np.cumsum(np.concatenate([about[-HALF_WINDOW - 1 :], coming]), axis=0)
    width = 2 * HALF_WINDOW + 1
    return centre + diurnal_series((sums[width:] - sums[:-width]) / width)


@remembered(8)
def extrapolate(days: Array) -> Extrapolation:
    """The median of days 0 to 15, with its two parts.

    days: TEC [TECU], days x 24 x locations. Every location needs some value in the last 30 days.
    """
    recent = arrays.window(days, len(days) - RECENT_DAYS, RECENT_DAYS)
    diurnal = _diurnal(recent)
    annual = np.exp(np.tensordot(annual_terms(_DAY_NUMBERS), annual_fit(days), 1))
    annual = np.clip(annual, diurnal / 3, diurnal * 3)  # a change of instrument can wreck a year's fit
    average = (arrays.filled(annual, diurnal) + diurnal) / 2
    deviation = np.clip(recent / average[:RECENT_DAYS] - 1, -_LARGEST_DEVIATION, _LARGEST_DEVIATION)
    ahead = slice(RECENT_DAYS, None)
    adjusted = np.maximum(average[ahead] * (1 + _adjustment(deviation)), LOWEST_TEC)
    return Extrapolation(annual[ahead], diurnal[ahead], adjusted)

"""The storm scale: TEC's departure from its normal, in units of the usual spread at that place and hour.

The idea is that of NICT's I-scale (Nishioka, Tsugawa, Jin and Ishii 2017, doi:10.1002/2016SW001536). Arrays are
hours x locations. An hour's normal and spread rest only on TEC that is at least 24 hours older.
"""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays, regions
from tecforecast.core.arrays import Array

NORMAL_DAYS = 10  # short enough to follow the season and the Sun, long enough to outlast a storm
SPREAD_DAYS = 45
DAYS_BEHIND = NORMAL_DAYS + SPREAD_DAYS + 1  # of TEC that an hour's size depends on
RATIO_OFFSET = 5.0  # [TECU] added before the ratio, so that a small night value cannot make a storm
REGION_SHARE = 0.25  # of the nodes must reach a size for it to be the region's
AVERAGING_HOURS = 3  # over which a departure is averaged
TYPICAL_SPREAD = 0.085  # of the logarithm, at solar maximum
_TYPICAL_SPREAD_DAYS = 10  # of data that this typical value is worth
_MIN_SPREAD = 0.04  # so that unusually steady weeks do not make a storm of the maps' own noise
_MIN_DAYS_IN_NORMAL = 5
_MEDIAN_IN_SIGMAS = 0.6745  # the median absolute value of a Gaussian error


@dataclass(frozen=True)
class Climatology:
    """The normal and the spread of each hour and location, from which a departure's size is measured."""

    normal: Array  # [TECU] the median of that hour over the days before
    spread: Array  # the usual absolute log departure

    def __getitem__(self, hours: slice) -> "Climatology":
        return Climatology(self.normal[hours], self.spread[hours])

    def with_noise(self, noise: Array) -> "Climatology":
        """Widen the spread for TEC whose logarithm has the root mean square error `noise`."""
        return Climatology(self.normal, np.hypot(self.spread, _MEDIAN_IN_SIGMAS * noise))

    def sizes(self, tec: Array) -> Array:
        """Convert `tec` [TECU] to signed departures from the normal [spreads]."""
        return _log_departure(tec, self.normal) / self.spread

    def percent(self, sizes: Array) -> Array:
        """Convert `sizes` [spreads] to signed departures as a share of the normal [%]."""
        return 100 * (self.normal + RATIO_OFFSET) * np.expm1(sizes * self.spread) / self.normal


def climatology(tec: Array, hours: int) -> Climatology:
    """Compute the normal and the spread for the last `hours` rows of `tec` [TECU], which may hold gaps.

    The normal is the median of that hour over the NORMAL_DAYS before. The spread is the median absolute log departure
    over the SPREAD_DAYS before, drawn towards TYPICAL_SPREAD where there are few of them.
    """
    result_days = -(-hours // 24) + 1  # rounded up, and one more for the smoothing
    days = result_days + DAYS_BEHIND - 1
    by_day = arrays.window(tec, len(tec) - days * 24, days * 24).reshape(days, 24, -1)
    normal = _trailing_median(by_day, NORMAL_DAYS, at_least=_MIN_DAYS_IN_NORMAL)

    absolute_departure = np.abs(_log_departure(by_day[NORMAL_DAYS:], normal))
    median = _trailing_median(absolute_departure, SPREAD_DAYS, at_least=1)
    present = ~np.isnan(absolute_departure)
    count = np.array([present[day : day + SPREAD_DAYS].sum(0) for day in range(len(median))])
    spread = (arrays.filled(median) * count + TYPICAL_SPREAD * _TYPICAL_SPREAD_DAYS) / (count + _TYPICAL_SPREAD_DAYS)
    spread = spread.reshape(result_days * 24, -1).astype(np.float32)

    hour_before = spread[-hours - 1 : -1]
    hour_after = spread[-hours - 23 : -23]  # as it stood a day earlier, so that nothing later is used
    smoothed = (spread[-hours:] + hour_before + hour_after) / 3
    return Climatology(normal.reshape(-1, tec.shape[1])[-hours:], np.maximum(smoothed, _MIN_SPREAD))


def running_mean(sizes: Array) -> Array:
    """Average `sizes` over the AVERAGING_HOURS that end at each hour; NaN without that hour's value and one more."""
    recent = np.stack([arrays.window(sizes, -back, len(sizes)) for back in range(AVERAGING_HOURS)])
    has_enough = ~np.isnan(sizes) & ((~np.isnan(recent)).sum(0) >= 2)
    return np.where(has_enough, arrays.mean(recent), np.nan)


def regional_size(sizes: Array, region: Array | None = None) -> Array:
    """Compute the absolute size [spreads] that REGION_SHARE of the region reaches. A gap counts as 0.

    sizes: [spreads] signed, ... x locations. The result lacks the last axis.
    region: a mask of the locations; None for all.
    """
    sizes = regions.inside(sizes, region)
    count = sizes.shape[-1]
    rank = count - int(np.ceil(REGION_SHARE * count))
    return np.partition(np.abs(arrays.filled(sizes)), rank, axis=-1)[..., rank]


def _log_departure(tec: Array, normal: Array) -> Array:
    return np.log((tec + np.float32(RATIO_OFFSET)) / (normal + np.float32(RATIO_OFFSET)))


def _trailing_median(by_day: Array, days: int, at_least: int) -> Array:
    """For each day after the first `days`: each cell's median over the `days` before."""
    windows = [by_day[day - days : day] for day in range(days, len(by_day))]
    return np.array([arrays.median(window, 0, at_least) for window in windows])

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
DAYS_BEHIND = NORMAL_DAYS + SPREAD_DAYS + 1  # that an hour's value depends on
SOFTENING = 5.0  # [TECU] added before the ratio, so that a small night value cannot make a storm
AREA = 0.25  # of the nodes must pass a value for it to be the region's
DURATION = 3  # [h] over which a departure is averaged
_FEWEST_DAYS = 5  # in a normal
TYPICAL_SPREAD = 0.085  # of the logarithm, at solar maximum
_TYPICAL_SPREAD_DAYS = 10  # of data that this typical value is worth
_MEDIAN_IN_SIGMAS = 0.6745  # of the size of a normal error
_LEAST_SPREAD = 0.04  # so that unusually steady weeks do not make a storm of the maps' own noise


@dataclass(frozen=True)
class Climatology:
    normal: Array  # [TECU] the median of that hour over the days before
    spread: Array  # the usual size of the departure

    def __getitem__(self, hours: slice) -> "Climatology":
        return Climatology(self.normal[hours], self.spread[hours])

    def with_noise(self, noise: Array) -> "Climatology":
        """For TEC whose logarithm has this root mean square error, which adds to its usual departures."""
        return Climatology(self.normal, np.hypot(self.spread, _MEDIAN_IN_SIGMAS * noise))

    def sizes(self, tec: Array) -> Array:
        """Signed departures of `tec` [TECU], in spreads."""
        return _departure(tec, self.normal) / self.spread

    def percent(self, sizes: Array) -> Array:
        """The same as a share of the normal [%]."""
        return 100 * (self.normal + SOFTENING) * np.expm1(sizes * self.spread) / self.normal


def _departure(tec: Array, normal: Array) -> Array:
    return np.log((tec + np.float32(SOFTENING)) / (normal + np.float32(SOFTENING)))


def _median_before(by_day: Array, first: int, days: int, at_least: int) -> tuple[Array, Array]:
    """For each day from `first` on, the median of each cell over the `days` before it, and the count of values."""
    spans = [by_day[max(day - days, 0) : day] for day in range(first, len(by_day))]
    medians = np.array([arrays.median(span, 0, at_least) for span in spans])
    return medians, np.array([(~np.isnan(span)).sum(0) for span in spans])


def climatology(tec: Array, hours: int) -> Climatology:
    """The normal and the spread for the last `hours` rows of `tec` [TECU], which may hold gaps."""
    wanted = -(-hours // 24) + 1
    days = wanted + DAYS_BEHIND - 1
    by_day = arrays.window(tec, len(tec) - days * 24, days * 24).reshape(days, 24, -1)
    normal = _median_before(by_day, NORMAL_DAYS, NORMAL_DAYS, _FEWEST_DAYS)[0]
    size, count = _median_before(np.abs(_departure(by_day[NORMAL_DAYS:], normal)), SPREAD_DAYS, SPREAD_DAYS, 1)
    own = (arrays.filled(size) * count + TYPICAL_SPREAD * _TYPICAL_SPREAD_DAYS) / (count + _TYPICAL_SPREAD_DAYS)
    own = own.reshape(wanted * 24, -1).astype(np.float32)
    # Smoothed over the hours on either side; the later one as it stood a day before.
    spread = (own[-hours:] + own[-hours - 1 : -1] + own[-hours - 23 : -23]) / 3
    return Climatology(normal.reshape(-1, tec.shape[1])[-hours:], np.maximum(spread, _LEAST_SPREAD))


def lasting(sizes: Array) -> Array:
    """The mean over the DURATION that ends at each hour. It needs that hour's value, and one more."""
    recent = np.stack([arrays.window(sizes, -back, len(sizes)) for back in range(DURATION)])
    return np.where(~np.isnan(sizes) & ((~np.isnan(recent)).sum(0) >= 2), arrays.mean(recent), np.nan)


def widespread(sizes: Array, region: Array | None = None) -> Array:
    """Over the last axis: the size, of either sign, that AREA of the region reaches. A gap reaches none."""
    sizes = regions.inside(sizes, region)
    count = sizes.shape[-1]
    rank = count - int(np.ceil(AREA * count))
    return np.partition(np.abs(arrays.filled(sizes)), rank, axis=-1)[..., rank]

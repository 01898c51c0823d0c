"""The paper's geomagnetic indices (section 2.3): Kph, Km and the synthetic index G.

An hourly series holds at hour t the value for the hour that ends at t.
"""

from dataclasses import dataclass

import numpy as np

from tecforecast import arrays
from tecforecast.arrays import Array
from tecforecast.history import Indices
from tecforecast.readings import Kind, Rows
from tecforecast.times import DAY, HOUR

RELAXATION_HOURS = 18.0  # T, from the paper
FAST_HOURS = 3.0  # storms first lift TEC and later deplete it, so the fitted models have a second T
_DEGREE = 2
_SHRINKAGE = 24.0  # [h] of belief that G is flat: a month holds only a few independent disturbances


def kp_from_ap(ap: Array) -> Array:
    """The paper's Kp = 1.739 ln(0.423 Ap), clipped to 0..9."""
    return np.clip(1.739 * np.log(0.423 * np.maximum(ap, 1e-3)), 0, 9)


def between_noons(hours: Array, today: Array, neighbour: Array) -> Array:
    """Hourly Ap: linear between the noons of an hour's day and the nearest other day, or level without that."""
    share = np.abs((hours - 0.5) % 24 - 12) / 24
    return today + share * (arrays.filled(neighbour, today) - today)


def days_around(hours: Array) -> tuple[Array, Array]:
    """The start [s] of each hour's day, and of the nearest other day."""
    day = (hours - 1) // 24
    return day * DAY, (day + np.where((hours - 1) % 24 < 12, -1, 1)) * DAY


def value_at(rows: Rows, time: Array) -> Array:
    """The values with exactly these time stamps; NaN where there is none."""
    if not len(rows):
        return np.full(time.shape, np.nan)
    at = np.minimum(rows.time.searchsorted(time), len(rows) - 1)
    return np.where(rows.time[at] == time, rows.value[at], np.nan)


def slot_of(hours: Array) -> Array:
    """The start [s] of the three-hour slot that holds each hour."""
    return (hours - 1) // 3 * 3 * HOUR


def hourly_kp(indices: Indices, hours: Array) -> Array:
    """Kph: the three-hourly Kp where it exists, else from the daily Ap, else NaN."""
    kp = value_at(indices[Kind.KP], slot_of(hours))
    gaps = np.isnan(kp)
    if gaps.any():
        ap = (value_at(indices[Kind.AP], day) for day in days_around(hours[gaps]))
        kp[gaps] = kp_from_ap(between_noons(hours[gaps], *ap))
    return kp


def relaxed(forcing: Array, hours: float) -> Array:
    """Solves T dy/dt + y = forcing along the last axis, exactly for a forcing that is constant in each hour.

    It starts in balance with the first value, so allow a few T of spin-up.
    """
    keep, length = np.exp(-1 / hours), forcing.shape[-1]
    out = np.empty(forcing.shape)
    state = forcing[..., :1]
    block = max(int(30 * hours), 1)  # the closed form below would overflow in a long series
    for start in range(0, length, block):
        part = forcing[..., start : start + block]
        decay = keep ** np.arange(1, part.shape[-1] + 1)
        out[..., start : start + block] = decay * (state + (1 - keep) * np.cumsum(part / decay, axis=-1))
        state = out[..., start + part.shape[-1] - 1, None]
    return out


def km(kp: Array, hours: float = RELAXATION_HOURS) -> Array:
    """The modified index: T dKm/dt + Km = Kp²."""
    return relaxed(kp**2, hours)


@dataclass(frozen=True)
class SyntheticIndex:
    """G: for each location, the mean relative deviation as a polynomial of an index."""

    coefficients: Array  # powers x locations, of the index scaled to -1..1
    low: float
    high: float

    @classmethod
    def fit(cls, index: Array, deviation: Array, weight: Array) -> "SyntheticIndex":
        """`index` is hours, and `deviation` (with gaps) and `weight` are hours x locations."""
        blank = cls(np.empty(0), float(index.min()), float(index.max()))
        powers = blank._powers(index)
        products = (powers[:, :, None] * powers[:, None, :]).reshape(len(index), -1)
        weight = np.where(np.isnan(deviation), 0, weight / weight.mean(0))
        normal = (weight.T @ products).reshape(-1, _DEGREE + 1, _DEGREE + 1)
        penalty = np.diag([1e-6, *[_SHRINKAGE] * _DEGREE])
        solution = np.linalg.solve(normal + penalty, ((weight * arrays.filled(deviation)).T @ powers)[..., None])
        return cls(solution[..., 0].T, blank.low, blank.high)

    def _powers(self, index: Array) -> Array:
        # Constant outside the fitted range, where a polynomial would run away.
        scaled = 2 * (np.clip(index, self.low, self.high) - self.low) / max(self.high - self.low, 1.0) - 1
        return scaled[:, None] ** np.arange(_DEGREE + 1)

    def __call__(self, index: Array) -> Array:
        return self._powers(index) @ self.coefficients

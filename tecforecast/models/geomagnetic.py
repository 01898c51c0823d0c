"""The paper's geomagnetic indices (section 2.3): Kph, Km and the synthetic index G.

An hourly series holds at hour t the value for the hour that ends at t.
"""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import Indices
from tecforecast.core.readings import Kind, Rows
from tecforecast.core.times import DAY, HOUR

RELAXATION_HOURS = 18.0  # T, from section 2.3 of the paper
FAST_HOURS = 3.0  # storms first lift TEC and later deplete it, so the fitted models have a second T
_DEGREE = 2  # of G; the paper names none, and a month of data supports no more
_SHRINKAGE = 24.0  # [h] of belief that G is flat: a month holds only a few independent disturbances


def kp_from_ap(ap: Array) -> Array:
    """The paper's Kp = 1.739 ln(0.423 Ap) (section 2.3), clipped to 0..9. `ap` [2 nT] has any shape."""
    return np.clip(1.739 * np.log(0.423 * np.maximum(ap, 1e-3)), 0, 9)


def between_noons(hours: Array, today: Array, neighbour: Array) -> Array:
    """Hourly Ap [2 nT]: linear between the noons of an hour's day and the nearest other day, or level without that.

    hours: [h] since 1970.
    today, neighbour: the daily Ap [2 nT] of the two days from `days_around`, in the shape of `hours`.
    """
    share = np.abs((hours - 0.5) % 24 - 12) / 24
    return today + share * (arrays.filled(neighbour, today) - today)


def days_around(hours: Array) -> tuple[Array, Array]:
    """For `hours` [h]: the start [s] of each one's day, and of the nearest other day."""
    day = (hours - 1) // 24
    return day * DAY, (day + np.where((hours - 1) % 24 < 12, -1, 1)) * DAY


def value_at(rows: Rows, seconds: Array) -> Array:
    """The values with exactly these time stamps; NaN where there is none."""
    if not len(rows):
        return np.full(seconds.shape, np.nan)
    at = np.minimum(rows.time.searchsorted(seconds), len(rows) - 1)
    return np.where(rows.time[at] == seconds, rows.value[at], np.nan)


def slot_of(hours: Array) -> Array:
    """The start [s] of the three-hour slot that holds each hour."""
    return (hours - 1) // 3 * 3 * HOUR


def hourly_kp(indices: Indices, hours: Array) -> Array:
    """Kph [0 to 9] at `hours` [h]: the three-hourly Kp where it exists, else from the daily Ap, else NaN."""
    kp = value_at(indices[Kind.KP], slot_of(hours))
    gaps = np.isnan(kp)
    if gaps.any():
        ap = (value_at(indices[Kind.AP], day) for day in days_around(hours[gaps]))
        kp[gaps] = kp_from_ap(between_noons(hours[gaps], *ap))
    return kp


def relaxed(forcing: Array, hours: float) -> Array:
    """Solves T dy/dt + y = forcing, exactly for a forcing that is constant in each hour.

    forcing: ... x hours, without gaps. The result has its shape and unit.
    hours: T [h]. y starts in balance with the first value, so allow a few T of spin-up.

    scipy.signal.lfilter does the same, but importing it adds 0.7 s to every command.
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
    """The modified index Km [Kp²] of section 2.3, T dKm/dt + Km = Kp², from hourly `kp`, ... x hours, and T [h]."""
    return relaxed(kp**2, hours)


@dataclass(frozen=True)
class SyntheticIndex:
    """G: for each location, the mean relative deviation as a polynomial of an index."""

    coefficients: Array  # powers x locations, of the index scaled to -1..1
    low: float
    high: float

    @classmethod
    def fit(cls, index: Array, deviation: Array, weight: Array) -> "SyntheticIndex":
        """By weighted least squares.

        index: Kph or Km, by hour.
        deviation: F = TEC / median - 1, hours x locations, with gaps.
        weight: hours x locations, in any unit.
        """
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
        """G, hours x locations, from the index by hour."""
        return self._powers(index) @ self.coefficients

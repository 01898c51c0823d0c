"""The geomagnetic indices of section 2.3 of the paper: Kph, Km and the geomagnetic function G.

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
_SHRINKAGE = 24.0  # [h of data] the ridge penalty on G's slope and curvature: a month holds few disturbances


def kp_from_ap(ap: Array) -> Array:
    """Convert Ap to Kp by the empirical formula of section 2.3.

        Kp = 1.739 ln(0.423 Ap)

    ap: [2 nT], of any shape.
    Returns Kp clipped to 0..9, because the formula is negative below Ap 2.4.
    """
    return np.clip(1.739 * np.log(0.423 * np.maximum(ap, 1e-3)), 0, 9)


def hourly_ap(hours: Array, today: Array, neighbour: Array) -> Array:
    """Aph of section 2.3: the daily Ap [2 nT], assigned to noon and interpolated linearly to each hour.

    hours: [h] since 1970. Noon is 12 UTC, where the paper has local time.
    today, neighbour: the daily Ap of the two days from `days_around`, in the shape of `hours`. Where the neighbour is
        missing, today's value holds.
    """
    share = np.abs((hours - 0.5) % 24 - 12) / 24  # at the middle of the hour that ends at each time
    return today + share * (arrays.filled(neighbour, today) - today)


def days_around(hours: Array) -> tuple[Array, Array]:
    """The start [s] of the day that holds each of `hours` [h], and the start of the nearest other day."""
    day = (hours - 1) // 24
    is_morning = (hours - 1) % 24 < 12
    nearest_other = day + np.where(is_morning, -1, 1)
    return day * DAY, nearest_other * DAY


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
    """Kph of section 2.3 [0 to 9] at `hours` [h since 1970]; NaN where neither Kp nor Ap is known.

    The paper always derives it from the daily Ap. Here the three-hourly Kp is used directly wherever it exists.
    """
    kp = value_at(indices[Kind.KP], slot_of(hours))
    gaps = np.isnan(kp)
    if gaps.any():
        day, other_day = days_around(hours[gaps])
        daily_ap = indices[Kind.AP]
        aph = hourly_ap(hours[gaps], value_at(daily_ap, day), value_at(daily_ap, other_day))
        kp[gaps] = kp_from_ap(aph)
    return kp


def relaxed(forcing: Array, time_constant: float) -> Array:
    """Solve T dy/dt + y = forcing, exactly for a forcing that is constant in each hour.

    forcing: ... x hours, without gaps. The result has its shape and unit.
    time_constant: T [h]. y starts in balance with the first value, so allow a few T of spin-up.

    scipy.signal.lfilter does the same, but importing it adds 0.7 s to every command.
    """
    hourly_decay = np.exp(-1 / time_constant)
    out = np.empty(forcing.shape)
    state = forcing[..., :1]
    block = max(int(30 * time_constant), 1)  # the closed form below would overflow in a long series
    for start in range(0, forcing.shape[-1], block):
        part = forcing[..., start : start + block]
        decay = hourly_decay ** np.arange(1, part.shape[-1] + 1)
        # y = decay * (state + (1 - hourly_decay) * cumsum(forcing / decay)), without temporary arrays
        y = out[..., start : start + block]
        np.cumsum(part / decay, axis=-1, out=y)
        y *= 1 - hourly_decay
        y += state
        y *= decay
        state = out[..., start + part.shape[-1] - 1, None]
    return out


def km(kp: Array, time_constant: float = RELAXATION_HOURS) -> Array:
    """The modified index Km of section 2.3, which is Kp² relaxed with the ionosphere's time of response.

        T dKm/dt + Km = Kp²

    kp: Kph, ... x hours, without gaps.
    time_constant: T [h].
    Returns Km [Kp²] in the shape of `kp`.
    """
    return relaxed(kp**2, time_constant)


@dataclass(frozen=True)
class SyntheticIndex:
    """The geomagnetic function G of sections 2.3 and 3.3: each location's mean F as a polynomial of an index.

    The paper names no degree. Here G is a parabola, slightly shrunk towards a constant, and it is level outside the
    range of the index that it was fitted on, where a polynomial would run away.
    """

    coefficients: Array  # powers x locations, of the index scaled to -1..1
    low: float  # the range of the index in the fit
    high: float

    @classmethod
    def fit(cls, index: Array, deviation: Array, weight: Array) -> "SyntheticIndex":
        """Fit the polynomial at each location by weighted least squares.

        index: Kph or Km, by hour.
        deviation: F = TEC / median - 1, hours x locations, with gaps.
        weight: hours x locations, in any unit.
        """
        low = float(index.min())
        high = float(index.max())
        powers = _scaled_powers(index, low, high)
        weight = np.where(np.isnan(deviation), 0, weight / weight.mean(0))
        products = (powers[:, :, None] * powers[:, None, :]).reshape(len(index), -1)
        normal_matrix = (weight.T @ products).reshape(-1, _DEGREE + 1, _DEGREE + 1)
        right_side = (weight * arrays.filled(deviation)).T @ powers
        penalty = np.full(_DEGREE + 1, _SHRINKAGE)
        penalty[0] = 1e-6  # the constant is left free
        solution = np.linalg.solve(normal_matrix + np.diag(penalty), right_side[..., None])
        return cls(solution[..., 0].T, low, high)

    def __call__(self, index: Array) -> Array:
        """Evaluate G, hours x locations, from the index by hour."""
        return _scaled_powers(index, self.low, self.high) @ self.coefficients


def _scaled_powers(index: Array, low: float, high: float) -> Array:
    """The powers 0.._DEGREE of the index, hours x powers, after it is clipped to low..high and scaled to -1..1."""
    scaled = 2 * (np.clip(index, low, high) - low) / max(high - low, 1.0) - 1
    return scaled[:, None] ** np.arange(_DEGREE + 1)

"""The geomagnetic and solar predictors. Each is taken against its own reference day, as TEC is."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, Indices
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY
from tecforecast.models import geomagnetic
from tecforecast.models.departures import HALF_LIFE
from tecforecast.models.kp_outlook import PAST_HOURS, KpPaths

_SATURATION = 60.0  # of Km: the ionosphere cannot answer Kp 9 in proportion
_REFERENCE_DAYS = 5  # of Km; they hold two thirds of the weight of TEC's reference
_FLUX_DAYS = 25  # of F10.7; older days weigh next to nothing
_BURST = 0.15  # log F10.7 further above its five-day median than this is a radio burst
_FLUX_LIFE = 3  # [days] for which a value stands in for a missing one


def saturated_km(kp: KpPaths, hours: float) -> Array:
    """Km with T of `hours` [h], saturated and scaled, issues x path: about 0.5 on a quiet day and at most 3.5."""
    km = geomagnetic.relaxed(kp.square, hours)
    return km / (1 + km / _SATURATION) / 10


@cache
def _reference_weights(days: int) -> Array:
    weights = 0.5 ** (np.arange(days) / HALF_LIFE)
    return weights / weights.sum()


def geomagnetic_predictors(kp: KpPaths, age: int) -> dict[str, Array]:
    """Unitless, issues x leads; or issues x 1 for those at the time of the newest TEC, `age` hours before the issue."""
    targets, origin = PAST_HOURS + np.arange(LEADS), np.array([PAST_HOURS - 1 - age])
    days_back = -(-(age + 1 + np.arange(LEADS)) // 24)

    def excess(series: Array, columns: Array, back: Array | int) -> Array:
        before = (columns - 24 * back)[:, None] - 24 * np.arange(_REFERENCE_DAYS)
        return series[:, columns] - series[:, before] @ _reference_weights(_REFERENCE_DAYS)

    predictors = {}
    for pace, hours in (("fast", geomagnetic.FAST_HOURS), ("slow", geomagnetic.RELAXATION_HOURS)):
        km = saturated_km(kp, hours)
        for name, series in ((f"km_{pace}", km), (f"kp_{pace}", geomagnetic.relaxed(kp.mean, hours) / 2)):
            predictors[name] = excess(series, targets, days_back)
            predictors[f"{name}_now"] = excess(series, origin, 1)
    return predictors | {"activity": km[:, targets] - 0.5}


def flux_change(indices: Indices, issues: Array) -> Array:
    """For each of `issues` [h]: ln F10.7 against its reference; 0 without a recent value."""
    last = (issues - 20) // 24  # the flux is measured at 20 UT
    days = np.arange(last.min() - _FLUX_DAYS - 5, last.max() + 1)
    flux = np.log(geomagnetic.value_at(indices[Kind.F107], days * DAY))
    usual = arrays.median(sliding_window_view(arrays.window(flux, -4, len(flux) + 4), 5), axis=1, at_least=3)
    flux = np.where(flux <= usual + _BURST, flux, np.nan)
    flux = np.where(np.arange(len(flux)) - arrays.last_present(flux) < _FLUX_LIFE, arrays.carried_forward(flux), np.nan)
    change = flux[last - days[0], None] - flux[last[:, None] - days[0] - 1 - np.arange(_FLUX_DAYS)]
    return np.clip(arrays.filled(change) @ _reference_weights(_FLUX_DAYS), -0.4, 0.4)

"""The geomagnetic and solar predictors. Each is measured from its own reference day, as TEC is."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, Indices
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY
from tecforecast.models import geomagnetic
from tecforecast.models.fluctuations import HALF_LIFE
from tecforecast.models.kp_outlook import PAST_HOURS, KpPaths

_KM_SATURATION = 60.0  # [Kp²] the ionosphere cannot answer Kp 9 in proportion
_QUIET_KM = 0.5  # saturated Km on a quiet day
_KM_REFERENCE_DAYS = 5  # they hold two thirds of the weight of TEC's reference
_FLUX_REFERENCE_DAYS = 25  # older days weigh next to nothing
_FLUX_HOUR = 20  # [UT] at which F10.7 is measured
_RADIO_BURST = 0.15  # ln F10.7 further above its five-day median than this is a radio burst
_FLUX_CARRY_DAYS = 3  # for which a value stands in for a missing one
_MAX_FLUX_CHANGE = 0.4  # of ln F10.7


def saturated_km(kp: KpPaths, hours: float) -> Array:
    """Compute Km, saturated and scaled to about 0.5 on a quiet day and at most 3.5.

    hours: [h] the time of response, T.
    Returns issues x hours of the Kp path, unitless.
    """
    km = geomagnetic.relaxed(kp.square, hours)
    return km / (1 + km / _KM_SATURATION) / 10


def geomagnetic_predictors(kp: KpPaths, age: int) -> dict[str, Array]:
    """Compute the unitless predictors from Kp: Km and smoothed Kp above their references, and the activity.

    age: [h] from the newest TEC to the issue.
    Returns issues x leads by name. Names that end in "_now" are for the hour of the newest TEC, and are issues x 1.
    """
    targets = PAST_HOURS + np.arange(LEADS)
    origin = np.array([PAST_HOURS - 1 - age])
    horizons = age + 1 + np.arange(LEADS)
    days_back = -(-horizons // 24)  # rounded up, to the last day with TEC at the target's hour

    km_slow = saturated_km(kp, geomagnetic.RELAXATION_HOURS)
    smoothed = {
        "km_fast": saturated_km(kp, geomagnetic.FAST_HOURS),
        "kp_fast": geomagnetic.relaxed(kp.mean, geomagnetic.FAST_HOURS) / 2,
        "km_slow": km_slow,
        "kp_slow": geomagnetic.relaxed(kp.mean, geomagnetic.RELAXATION_HOURS) / 2,
    }
    predictors = {}
    for name, series in smoothed.items():
        predictors[name] = _excess_over_reference(series, targets, days_back)
        predictors[f"{name}_now"] = _excess_over_reference(series, origin, 1)
    predictors["activity"] = km_slow[:, targets] - _QUIET_KM
    return predictors


def flux_change(indices: Indices, issues: Array) -> Array:
    """Compute how far the newest ln F10.7 is above its weighted mean over the days before.

    issues: [h since 1970].
    Returns a value for each issue, which is 0 without a recent F10.7.
    """
    newest_day = (issues - _FLUX_HOUR) // 24
    days = np.arange(newest_day.min() - _FLUX_REFERENCE_DAYS - 5, newest_day.max() + 1)
    log_flux = np.log(geomagnetic.value_at(indices[Kind.F107], days * DAY))

    last_five_days = sliding_window_view(arrays.window(log_flux, -4, len(log_flux) + 4), 5)
    median = arrays.median(last_five_days, axis=1, at_least=3)
    log_flux = np.where(log_flux <= median + _RADIO_BURST, log_flux, np.nan)
    days_since_value = np.arange(len(log_flux)) - arrays.last_present(log_flux)
    log_flux = np.where(days_since_value < _FLUX_CARRY_DAYS, arrays.carried_forward(log_flux), np.nan)

    newest = (newest_day - days[0])[:, None]
    changes = log_flux[newest] - log_flux[newest - 1 - np.arange(_FLUX_REFERENCE_DAYS)]
    mean_change = arrays.filled(changes) @ _reference_weights(_FLUX_REFERENCE_DAYS)
    return np.clip(mean_change, -_MAX_FLUX_CHANGE, _MAX_FLUX_CHANGE)


def _excess_over_reference(series: Array, columns: Array, days_back: Array | int) -> Array:
    """The series at `columns`, less its weighted mean at the same hour from `days_back` days earlier backwards."""
    reference_columns = (columns - 24 * days_back)[:, None] - 24 * np.arange(_KM_REFERENCE_DAYS)
    return series[:, columns] - series[:, reference_columns] @ _reference_weights(_KM_REFERENCE_DAYS)


@cache
def _reference_weights(days: int) -> Array:
    """The weight of each day in a reference, newest first."""
    weights = 0.5 ** (np.arange(days) / HALF_LIFE)
    return weights / weights.sum()

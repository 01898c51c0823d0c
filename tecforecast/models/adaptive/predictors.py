"""The predictors of the adaptive model.

A case is one location at one origin, which is the hour of the newest TEC. Its targets are the 24 hours to be forecast.
A factor is one unitless quantity of a case. A predictor is a factor or a product of factors, such as "now*night".
Their names are the row names of data/adaptive.csv, so a change to them or to their order needs a new fit.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, Indices
from tecforecast.models.adaptive import drivers
from tecforecast.models.fluctuations import Fluctuations, earlier, mean_until, relative, same_hour_mean
from tecforecast.models.geography import Geography
from tecforecast.models.kp_outlook import KpPaths

# These hold wherever TEC is measured, so the fit shrinks them least.
CORE = (
    "now", "hour_ago", "mean_6h", "mean_24h", "total_24h", "added_now", "yesterday", "yesterday_after",
    "yesterday_before", "now_from_current_reference", "day_ago_from_current_reference",
    "mean_24h_from_current_reference", "short_reference", "long_reference", "long_reference_now", "long_reference_24h",
    "short_reference_24h",
)  # fmt: skip
_OTHERS = (
    "constant", "two_hours_ago", "added_6h", "added_24h", "two_days_ago", "yesterday_later", "yesterday_earlier",
    "reference_curvature_1h", "reference_curvature_2h", "daylight_change", "late_daylight_change", "flux_change",
    "km_fast", "km_slow", "km_fast_now", "km_slow_now", "kp_fast", "kp_slow", "kp_fast_now", "kp_slow_now",
    "region_now", "region_6h", "region_24h", "region_trend", "region_yesterday", "east_now", "east_6h", "east_trend",
    "three_days_ago", "mean_72h", "week_trend",
)  # fmt: skip
# Predictors whose weight depends on the circumstances: each of the first times each of the second.
_INTERACTIONS = (
    (("km_fast", "km_slow"), ("summer", "autumn", "solstice", "night", "morning", "cos_12h", "sin_12h", "daylight")),
    (
        ("km_fast", "km_slow"),
        ("poleward", "poleward*daylight", "poleward*summer", "activity", "reference_over_daily_mean"),
    ),
    (("km_slow_now",), ("summer", "poleward")),
    (("now", "mean_24h"), ("night", "morning")),
    (("now",), ("night_now", "morning_now", "daylight_now", "now")),
    (("now", "mean_24h", "yesterday"), ("daylight", "autocorrelation_6h")),
    (("now", "yesterday"), ("recent_variability",)),
    (("now", "hour_ago", "yesterday"), ("noise",)),
    (("mean_24h",), ("mean_24h",)),
    (("yesterday",), ("yesterday",)),
)
_PRODUCTS = tuple(f"{left}*{right}" for lefts, rights in _INTERACTIONS for left, right in product(lefts, rights))
NAMES = (*CORE, *_OTHERS, *_PRODUCTS)
NEIGHBOURS = tuple(name for name in _OTHERS if name.startswith(("region_", "east_")))
_FOR_NETWORKS = ("log_horizon", "log_reference", "usual_size", "size_at_this_hour")
# Everything that is computed for a case: the networks take each alone.
FACTORS = tuple(dict.fromkeys(part for name in (*NAMES, *_FOR_NETWORKS) for part in name.split("*")))

_GAP_HOURS = 6  # over which a fluctuation is carried into a gap
_GAP_FADE = 0.9  # by which it fades with each of them
_OTHER_HALF_LIVES = {"short_reference": 1.2, "long_reference": 8.0}  # [days]
_REFERENCE_AGE = 5 * 24  # [h] about the mean age of the reference's days
_SIZE_FLOOR = 0.02  # added to a fluctuation's size under a logarithm


@dataclass(frozen=True)
class Cases:
    """A set of cases, as positions in the hours x locations arrays of a `Fluctuations`."""

    origins: Array  # the rows that are origins, each once
    origin_index: Array  # for each case, an index into `origins`
    location: Array  # for each case, its column
    age: int  # [h] from the origin to the issue

    @cached_property
    def origin_rows(self) -> Array:
        """The row of each case's origin, cases x 1."""
        return self.origins[self.origin_index, None]

    @cached_property
    def target_rows(self) -> Array:
        """The rows that are forecast, cases x leads."""
        return self.origin_rows + self.age + 1 + np.arange(LEADS)

    @cached_property
    def same_hour_rows(self) -> Array:
        """The latest known row at each target's time of day, cases x leads."""
        return self.origin_rows - (self.origin_rows - self.target_rows) % 24

    def at_origin(self, values: Array) -> Array:
        """Pick each case's value, cases x 1, from `values` that are origins x locations."""
        return values[self.origin_index, self.location, None]

    def at_rows(self, values: Array, rows: Array) -> Array:
        """Pick each case's values at its `rows`, cases x leads, from `values` that are hours x locations."""
        return values[rows, self.location[:, None]]


def compute_factors(
    fluctuations: Fluctuations, cases: Cases, geography: Geography, indices: Indices, kp: KpPaths
) -> tuple[dict[str, Array], Array]:
    """Compute the FACTORS and the reference day of each case.

    kp: a path for each of `cases.origins`.
    Returns the factors by name, which broadcast to leads x cases and are 0 where unknown; and the reference with
    TEC_OFFSET added [TECU], cases x leads.
    """
    reference = cases.at_rows(fluctuations.reference, cases.same_hour_rows)
    # Unlike `fluctuations.fluctuation`, this is measured from a reference that already includes the hour itself.
    from_current_reference = relative(fluctuations.level, fluctuations.reference)
    issues = fluctuations.first + cases.origins + cases.age
    factors = {
        "constant": np.ones((1, 1)),
        "flux_change": drivers.flux_change(indices, issues)[cases.origin_index, None],
        "log_horizon": np.log(cases.age + 1 + np.arange(LEADS))[None],
    }
    factors |= _last_hours(fluctuations, cases, reference)
    factors |= _earlier_days(fluctuations, cases, reference, from_current_reference)
    factors |= _trend_and_curvature(fluctuations, cases, reference)
    factors |= _neighbours(fluctuations, cases, from_current_reference, geography)
    factors |= _variability(fluctuations, cases, reference)
    factors |= _sun_and_season(fluctuations, cases, geography)
    factors |= _geomagnetic_activity(kp, cases)
    return {name: _by_lead(factors[name]) for name in FACTORS}, reference


def _by_lead(values: Array) -> Array:
    """Turn a factor from cases x leads to leads x cases, with 0 in its gaps."""
    return np.ascontiguousarray(arrays.filled(values).T, np.float32)


def _geomagnetic_activity(kp: KpPaths, cases: Cases) -> dict[str, Array]:
    by_origin = drivers.geomagnetic_predictors(kp, cases.age)
    return {name: values[cases.origin_index] for name, values in by_origin.items()}


def design_matrix(factors: dict[str, Array]) -> Array:
    """Multiply the factors into the regression's predictors, NAMES x the shape of the factors."""
    design = np.empty((len(NAMES), *factors["log_reference"].shape), dtype=np.float32)
    for predictor, name in zip(design, NAMES, strict=True):
        first, *others = name.split("*")
        if others:
            np.multiply(factors[first], reduce(np.multiply, [factors[other] for other in others]), out=predictor)
        else:
            predictor[:] = factors[first]
    return design


def observed_fluctuation(fluctuations: Fluctuations, cases: Cases, reference: Array) -> Array:
    """Compute the fluctuation from `reference` that was then observed, cases x leads; NaN where nothing was."""
    return relative(cases.at_rows(fluctuations.level, cases.target_rows), reference)


def persistence_error(fluctuations: Fluctuations, cases: Cases) -> Array:
    """Compute the observed TEC less the latest known at that time of day [TECU], cases x leads."""
    level = fluctuations.level
    return cases.at_rows(level, cases.target_rows) - cases.at_rows(level, cases.same_hour_rows)


def _last_hours(fluctuations: Fluctuations, cases: Cases, reference: Array) -> dict[str, Array]:
    """The fluctuations up to the origin, singly and as means."""
    fluctuation = fluctuations.fluctuation
    origins = cases.origins
    now = cases.at_origin(_latest_fluctuation(fluctuation, origins))
    excess = np.where(np.isnan(fluctuation), np.nan, fluctuation * fluctuations.expected)  # [TECU]
    excess_6h = mean_until(excess, origins, 6)
    excess_24h = mean_until(excess, origins, 24)
    return {
        "now": now,
        "hour_ago": cases.at_origin(_latest_fluctuation(fluctuation, origins - 1)),
        "two_hours_ago": cases.at_origin(_latest_fluctuation(fluctuation, origins - 2)),
        "mean_6h": cases.at_origin(mean_until(fluctuation, origins, 6)),
        "mean_24h": cases.at_origin(mean_until(fluctuation, origins, 24)),
        "mean_72h": cases.at_origin(mean_until(fluctuation, origins, 72)),
        "total_24h": cases.at_origin(excess_24h / mean_until(fluctuations.expected, origins, 24, 1)),
        # The same fluctuations in TECU, as if they were added to the reference and not a share of it.
        "added_now": now * np.minimum(cases.at_origin(fluctuations.expected[origins]) / reference, 3),
        "added_6h": np.clip(cases.at_origin(excess_6h) / reference, -2, 2),
        "added_24h": np.clip(cases.at_origin(excess_24h) / reference, -2, 2),
    }


def _latest_fluctuation(fluctuation: Array, rows: Array) -> Array:
    """The fluctuation at `rows`, rows x locations. A gap takes the last value before it, faded."""
    latest = fluctuation[rows]
    for hours_back in range(1, _GAP_HOURS + 1):
        if np.isnan(latest).any():
            latest = arrays.filled(latest, fluctuation[rows - hours_back] * _GAP_FADE**hours_back)
    return latest


def _earlier_days(
    fluctuations: Fluctuations, cases: Cases, reference: Array, from_current_reference: Array
) -> dict[str, Array]:
    """The fluctuations at and around the target's hour on earlier days, and those up to the origin.

    All are measured from the current reference.
    """
    origins = cases.origins
    same_hour = cases.same_hour_rows

    def yesterday_shifted(*shifts: int) -> Array:
        rows_by_shift = [np.minimum(same_hour + hours, cases.origin_rows) for hours in shifts]
        return np.mean([arrays.filled(cases.at_rows(from_current_reference, rows)) for rows in rows_by_shift], axis=0)

    return {
        "yesterday": cases.at_rows(from_current_reference, same_hour),
        "two_days_ago": relative(cases.at_rows(fluctuations.level, same_hour - 24), reference),
        "three_days_ago": relative(cases.at_rows(fluctuations.level, same_hour - 48), reference),
        "yesterday_after": yesterday_shifted(1),
        "yesterday_before": yesterday_shifted(-1),
        "yesterday_later": yesterday_shifted(2, 3),
        "yesterday_earlier": yesterday_shifted(-2, -3),
        "now_from_current_reference": cases.at_origin(from_current_reference[origins]),
        "day_ago_from_current_reference": cases.at_origin(from_current_reference[origins - 24]),
        "mean_24h_from_current_reference": cases.at_origin(mean_until(from_current_reference, origins, 24)),
    }


def _trend_and_curvature(fluctuations: Fluctuations, cases: Cases, reference: Array) -> dict[str, Array]:
    """The week's trend, faster and slower references, and the reference's curvature from hour to hour."""
    origins = cases.origins
    same_hour = cases.same_hour_rows

    def shifted_reference(hours: int) -> Array:
        rows = same_hour + hours
        known_rows = np.where(rows > cases.origin_rows, rows - 24, rows)
        return cases.at_rows(fluctuations.reference, known_rows)

    # Means of whole days, so that the daily course cancels.
    last_two_days = mean_until(fluctuations.carried, origins, 2 * 24, np.nan)
    last_week = mean_until(fluctuations.carried, origins, 7 * 24, np.nan)
    factors = {
        "week_trend": cases.at_origin(np.log(last_two_days / last_week)),
        "reference_curvature_1h": relative((shifted_reference(1) + shifted_reference(-1)) / 2, reference),
        "reference_curvature_2h": relative((shifted_reference(2) + shifted_reference(-2)) / 2, reference),
    }
    for name, half_life in _OTHER_HALF_LIVES.items():
        difference = relative(same_hour_mean(fluctuations.level, half_life), fluctuations.reference)
        factors[name] = cases.at_rows(difference, same_hour)
        factors[f"{name}_now"] = cases.at_origin(difference[origins])
        factors[f"{name}_24h"] = cases.at_origin(mean_until(difference, origins, 24))
    return factors


def _neighbours(
    fluctuations: Fluctuations, cases: Cases, from_current_reference: Array, geography: Geography
) -> dict[str, Array]:
    """How the whole region, and the east that meets each local time first, differ from here. Zero for a station."""
    fluctuation = fluctuations.fluctuation
    origins = cases.origins
    now = _latest_fluctuation(fluctuation, origins)
    fields = {
        "now": now,
        "trend": now - _latest_fluctuation(fluctuation, origins - 1),
        "6h": mean_until(fluctuation, origins, 6, np.nan),
        "24h": mean_until(fluctuation, origins, 24, np.nan),
    }
    kernels = {
        "region": _gaussian_kernel(geography, east=0, lat_width=30, lon_width=60),
        "east": _gaussian_kernel(geography, east=15, lat_width=4, lon_width=7),
    }
    factors = {}
    for area, kernel in kernels.items():
        for period, field in fields.items():
            factors[f"{area}_{period}"] = cases.at_origin(_neighbours_excess(field, kernel))

    first = int(cases.same_hour_rows.min())
    yesterday = _neighbours_excess(from_current_reference[first : int(origins.max()) + 1], kernels["region"])
    factors["region_yesterday"] = cases.at_rows(yesterday, cases.same_hour_rows - first)
    return factors


def _gaussian_kernel(geography: Geography, east: float, lat_width: float, lon_width: float) -> Array:
    """Weights, neighbours x locations, centred `east` of each location. All arguments are in degrees."""
    squared_distance = ((geography.lat[:, None] - geography.lat) / lat_width) ** 2
    squared_distance += ((geography.lon[:, None] - geography.lon - east) / lon_width) ** 2
    # Measured from the nearest neighbour and capped, so that no weight underflows.
    exponent = np.minimum(squared_distance - squared_distance.min(0), 60)
    return np.exp(-0.5 * exponent).astype(np.float32)


def _neighbours_excess(field: Array, kernel: Array) -> Array:
    """The neighbours' weighted mean less the location's own value, rows x locations."""
    # A neighbour without data is left out; it must not count as one without a fluctuation.
    total_weight = (~np.isnan(field)).astype(np.float32) @ kernel
    return arrays.ratio(arrays.filled(field) @ kernel, total_weight) - arrays.filled(field)


def _variability(fluctuations: Fluctuations, cases: Cases, reference: Array) -> dict[str, Array]:
    """How variable the series has been lately, and how high its reference is."""
    fluctuation = fluctuations.fluctuation
    origins = cases.origins
    usual_size = mean_until(fluctuations.size, origins, 14 * 24)
    last_day_size = mean_until(fluctuations.size, origins, 24)
    last_day_over_usual = (last_day_size + _SIZE_FLOOR) / (usual_size + _SIZE_FLOOR)
    size_at_this_hour = cases.at_rows(fluctuations.size_by_hour, cases.same_hour_rows)
    noise_share = arrays.ratio(mean_until(fluctuations.roughness, origins, 14 * 24), usual_size)
    variance = mean_until(fluctuation * fluctuation, origins, 21 * 24)
    covariance_6h = mean_until(fluctuation * earlier(fluctuation, 6), origins, 21 * 24)
    autocorrelation_6h = arrays.ratio(covariance_6h, variance)
    daily_mean_reference = mean_until(fluctuations.reference, origins, 24, np.nan)
    return {
        # These three are shifted to be near zero for a typical series.
        "noise": cases.at_origin(4 * np.minimum(noise_share - 0.4, 0.5)),
        "recent_variability": cases.at_origin(np.log(last_day_over_usual)),
        "autocorrelation_6h": cases.at_origin(3 * (autocorrelation_6h - 0.3)),
        "usual_size": cases.at_origin(np.log(usual_size + _SIZE_FLOOR)),
        "size_at_this_hour": np.log((size_at_this_hour + _SIZE_FLOOR) / cases.at_origin(usual_size + _SIZE_FLOOR)),
        "log_reference": np.log(reference),
        "reference_over_daily_mean": np.log(reference / cases.at_origin(daily_mean_reference)),
    }


def _sun_and_season(fluctuations: Fluctuations, cases: Cases, geography: Geography) -> dict[str, Array]:
    """Season, geomagnetic latitude, daylight and local time; at the targets, or ("_now") at the origin."""
    here = geography.at(cases.location)
    targets = fluctuations.first + cases.target_rows
    origin = fluctuations.first + cases.origin_rows
    summer, autumn, solstice = here.seasons(origin)
    local_angle = here.local_angle(targets)
    local_angle_now = here.local_angle(origin)
    # One run of hours serves both lags: from 3 h before the first target to 1 h before the last.
    hours = targets[:, :1] + np.arange(-3, LEADS - 1)
    sunlight = here.daylight(hours)
    daylight = sunlight[:, 2:]
    late_daylight = sunlight[:, :-2]
    reference_sunlight = here.daylight(hours - _REFERENCE_AGE)
    reference_daylight = reference_sunlight[:, 2:]
    reference_late_daylight = reference_sunlight[:, :-2]
    return {
        "summer": summer,
        "autumn": autumn,
        "solstice": solstice,
        "poleward": here.poleward,
        "daylight": daylight,
        "daylight_now": here.daylight(origin - 1),
        # The season's trend, known from the Sun before any average shows it.
        "daylight_change": (daylight - reference_daylight) / (daylight + 0.3),
        "late_daylight_change": (late_daylight - reference_late_daylight) / (late_daylight + 0.3),
        "night": np.cos(local_angle),
        "morning": np.sin(local_angle),
        "cos_12h": np.cos(2 * local_angle),
        "sin_12h": np.sin(2 * local_angle),
        "night_now": np.cos(local_angle_now),
        "morning_now": np.sin(local_angle_now),
    }

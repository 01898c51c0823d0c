"""What the regression is given. A case is one location at one origin, the hour of the newest TEC."""

from dataclasses import dataclass
from functools import reduce
from itertools import product
from operator import mul

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, Indices
from tecforecast.models.adaptive import drivers
from tecforecast.models.departures import Departures, earlier, mean_until, relative, same_hour_mean
from tecforecast.models.geography import Geography
from tecforecast.models.kp_outlook import KpPaths

# These hold wherever TEC is measured, so the fit restrains them least.
CORE = (
    "now", "hour_ago", "mean_6h", "mean_24h", "total_24h", "added_now", "yesterday", "yesterday_after",
    "yesterday_before", "settled_now", "settled_day_ago", "settled_24h", "short_reference", "long_reference",
    "long_reference_now", "long_reference_24h", "short_reference_24h",
)  # fmt: skip
_OTHERS = (
    "constant", "two_hours_ago", "added_6h", "added_24h", "two_days_ago", "yesterday_later", "yesterday_earlier",
    "bend", "wide_bend", "daylight_change", "late_daylight_change", "flux_change",
    "km_fast", "km_slow", "km_fast_now", "km_slow_now", "kp_fast", "kp_slow", "kp_fast_now", "kp_slow_now",
    "region_now", "region_6h", "region_24h", "region_trend", "region_yesterday", "east_now", "east_6h", "east_trend",
    "three_days_ago", "mean_72h", "week_trend",
)  # fmt: skip
# Predictors whose weight depends on the circumstances: each of the first times each of the second.
_INTERACTIONS = (
    (("km_fast", "km_slow"), ("summer", "autumn", "solstice", "night", "morning", "cos_12h", "sin_12h", "daylight")),
    (("km_fast", "km_slow"), ("poleward", "poleward*daylight", "poleward*summer", "activity", "height")),
    (("km_slow_now",), ("summer", "poleward")),
    (("now", "mean_24h"), ("night", "morning")),
    (("now",), ("night_now", "morning_now", "daylight_now", "now")),
    (("now", "mean_24h", "yesterday"), ("daylight", "memory")),
    (("now", "yesterday"), ("unrest",)),
    (("now", "hour_ago", "yesterday"), ("noise",)),
    (("mean_24h",), ("mean_24h",)),
    (("yesterday",), ("yesterday",)),
)
NAMES = (*CORE, *_OTHERS, *("*".join(pair) for group in _INTERACTIONS for pair in product(*group)))
NEIGHBOURS = tuple(name for name in _OTHERS if name.startswith(("region_", "east_")))
_FOR_NETWORKS = ("log_horizon", "log_reference", "usual_size", "size_at_this_hour")
# Everything that is computed for a case: the networks take each alone.
FACTORS = tuple(dict.fromkeys(part for name in (*NAMES, *_FOR_NETWORKS) for part in name.split("*")))
_STALE_FADE = 0.9  # by which a departure fades with each hour that it is carried over a gap


@dataclass(frozen=True)
class Cases:
    origins: Array  # rows of the series, each once
    origin: Array  # for each case, an index into `origins`
    location: Array
    age: int  # [h] from the origin to the issue

    @property
    def rows(self) -> Array:
        return self.origins[self.origin, None]

    @property
    def targets(self) -> Array:
        return self.rows + self.age + 1 + np.arange(LEADS)

    @property
    def same_hour(self) -> Array:
        """The latest known row at each target's time of day."""
        return self.rows - (self.rows - self.targets) % 24

    def now(self, by_origin: Array) -> Array:
        """From origins x locations to cases x 1."""
        return by_origin[self.origin, self.location, None]

    def pick(self, series: Array, rows: Array) -> Array:
        return series[rows, self.location[:, None]]


def _recent(series: Departures, cases: Cases, reference: Array) -> dict[str, Array]:
    """The last hours' departures."""
    departure, rows = series.departure, cases.origins
    now = _carried(departure, rows)
    gap = np.where(np.isnan(departure), np.nan, departure * series.expected)  # [TECU]
    return {
        "now": cases.now(now),
        "hour_ago": cases.now(_carried(departure, rows - 1)),
        "two_hours_ago": cases.now(_carried(departure, rows - 2)),
        "mean_6h": cases.now(mean_until(departure, rows, 6)),
        "mean_24h": cases.now(mean_until(departure, rows, 24)),
        "mean_72h": cases.now(mean_until(departure, rows, 72)),
        "total_24h": cases.now(mean_until(gap, rows, 24) / mean_until(series.expected, rows, 24, 1)),
        # The same departures in TECU, as if they were added to the reference and not a share of it.
        "added_now": cases.now(now) * np.minimum(cases.now(series.expected[rows]) / reference, 3),
        "added_6h": np.clip(cases.now(mean_until(gap, rows, 6)) / reference, -2, 2),
        "added_24h": np.clip(cases.now(mean_until(gap, rows, 24)) / reference, -2, 2),
    }


def _carried(departure: Array, rows: Array) -> Array:
    out = departure[rows]
    for back in range(1, 7):
        if np.isnan(out).any():
            out = arrays.filled(out, departure[rows - back] * _STALE_FADE**back)
    return out


def _days_before(series: Departures, cases: Cases, reference: Array, settled: Array) -> dict[str, Array]:
    """The same hour on earlier days, faster and slower references, and the reference's own roughness."""
    rows, same = cases.origins, cases.same_hour

    def beside(values: Array, hours: int) -> Array:
        at = same + hours
        return cases.pick(values, np.where(at > cases.rows, at - 24, at))

    def around(*hours: int) -> Array:
        return np.mean([arrays.filled(cases.pick(settled, np.minimum(same + h, cases.rows))) for h in hours], axis=0)

    predictors = {
        "yesterday": cases.pick(settled, same),
        "two_days_ago": relative(cases.pick(series.level, same - 24), reference),
        "three_days_ago": relative(cases.pick(series.level, same - 48), reference),
        "yesterday_after": around(1),
        "yesterday_before": around(-1),
        "yesterday_later": around(2, 3),
        "yesterday_earlier": around(-2, -3),
        "settled_now": cases.now(settled[rows]),
        "settled_day_ago": cases.now(settled[rows - 24]),
        "settled_24h": cases.now(mean_until(settled, rows, 24)),
        "bend": relative((beside(series.reference, 1) + beside(series.reference, -1)) / 2, reference),
        "wide_bend": relative((beside(series.reference, 2) + beside(series.reference, -2)) / 2, reference),
    }
    # Whole days of levels, so that the daily course cancels.
    two_days, week = (mean_until(series.carried, rows, 24 * days, np.nan) for days in (2, 7))
    predictors["week_trend"] = cases.now(np.log(two_days / week))
    for name, half_life in (("short_reference", 1.2), ("long_reference", 8.0)):
        other = relative(same_hour_mean(series.level, half_life), series.reference)
        predictors[name] = cases.pick(other, same)
        predictors[f"{name}_now"] = cases.now(other[rows])
        predictors[f"{name}_24h"] = cases.now(mean_until(other, rows, 24))
    return predictors


def _neighbours(series: Departures, cases: Cases, settled: Array, where: Geography) -> dict[str, Array]:
    """How the whole region, and the east that meets each local time first, differ from here. Zero for one site."""

    def kernel(east: float, lat_width: float, lon_width: float) -> Array:
        distance = ((where.lat[:, None] - where.lat) / lat_width) ** 2
        distance += ((where.lon[:, None] - where.lon - east) / lon_width) ** 2
        return np.exp(-0.5 * np.minimum(distance - distance.min(0), 60)).astype(np.float32)

    def contrast(field: Array, weights: Array) -> Array:
        """A neighbour without data is left out; it must not count as one without a departure."""
        around = arrays.ratio(arrays.filled(field) @ weights, (~np.isnan(field)).astype(np.float32) @ weights)
        return around - arrays.filled(field)

    rows, now = cases.origins, _carried(series.departure, cases.origins)
    fields = {"now": now, "trend": now - _carried(series.departure, rows - 1)}
    fields |= {f"{hours}h": mean_until(series.departure, rows, hours, np.nan) for hours in (6, 24)}
    kernels = {"region": kernel(0, 30, 60), "east": kernel(15, 4, 7)}
    predictors = {f"{a}_{b}": cases.now(contrast(fields[b], kernels[a])) for a, b in product(kernels, fields)}
    first = int(cases.same_hour.min())
    yesterday = contrast(settled[first : int(rows.max()) + 1], kernels["region"])
    return predictors | {"region_yesterday": cases.pick(yesterday, cases.same_hour - first)}


def _character(series: Departures, cases: Cases, reference: Array) -> dict[str, Array]:
    """What kind of series this has been lately; each is near zero for a typical one."""
    departure, rows = series.departure, cases.origins
    usual = mean_until(series.size, rows, 14 * 24)
    power, echo = (mean_until(departure * earlier(departure, lag), rows, 21 * 24) for lag in (0, 6))
    return {
        "noise": cases.now(4 * np.minimum(arrays.ratio(mean_until(series.roughness, rows, 14 * 24), usual) - 0.4, 0.5)),
        "unrest": cases.now(np.log((mean_until(series.size, rows, 24) + 0.02) / (usual + 0.02))),
        "memory": cases.now(3 * (arrays.ratio(echo, power) - 0.3)),
        "usual_size": cases.now(np.log(usual + 0.02)),
        "size_at_this_hour": np.log(
            (cases.pick(series.size_by_hour, cases.same_hour) + 0.02) / cases.now(usual + 0.02)
        ),
        "log_reference": np.log(reference),
        "height": np.log(reference / cases.now(mean_until(series.reference, rows, 24, np.nan))),
    }


def _sky(series: Departures, cases: Cases, where: Geography) -> dict[str, Array]:
    here, target, now = where.at(cases.location), series.first + cases.targets, series.first + cases.rows
    angle, angle_now = here.local_angle(target), here.local_angle(now)
    daylight, late = here.daylight(target - 1), here.daylight(target - 3)
    reference_age = 5 * 24  # [h] about the mean age of the reference's days
    return dict(zip(("summer", "autumn", "solstice"), here.seasons(now), strict=True)) | {
        "poleward": here.poleward,
        "daylight": daylight,
        "daylight_now": here.daylight(now - 1),
        # The season's trend, known from the Sun before any average shows it.
        "daylight_change": (daylight - here.daylight(target - 1 - reference_age)) / (daylight + 0.3),
        "late_daylight_change": (late - here.daylight(target - 3 - reference_age)) / (late + 0.3),
        "night": np.cos(angle),
        "morning": np.sin(angle),
        "cos_12h": np.cos(2 * angle),
        "sin_12h": np.sin(2 * angle),
        "night_now": np.cos(angle_now),
        "morning_now": np.sin(angle_now),
    }


def factors(
    series: Departures, cases: Cases, where: Geography, indices: Indices, kp: KpPaths
) -> tuple[dict[str, Array], Array]:
    """The FACTORS, which broadcast to leads x cases, and the reference day [TECU], cases x leads. `kp` is by origin."""
    reference = cases.pick(series.reference, cases.same_hour)
    settled = relative(series.level, series.reference)  # against the reference that includes it
    found = {
        "constant": np.ones((1, 1)),
        "flux_change": drivers.flux_change(indices, series.first + cases.origins + cases.age)[cases.origin, None],
        "log_horizon": np.log(cases.age + 1 + np.arange(LEADS))[None],
        **{name: values[cases.origin] for name, values in drivers.geomagnetic_predictors(kp, cases.age).items()},
        **_recent(series, cases, reference),
        **_days_before(series, cases, reference, settled),
        **_neighbours(series, cases, settled, where),
        **_character(series, cases, reference),
        **_sky(series, cases, where),
    }
    return {name: np.ascontiguousarray(arrays.filled(found[name]).T, np.float32) for name in FACTORS}, reference


def design(found: dict[str, Array]) -> Array:
    """The regression's predictors, NAMES x the shape of the factors."""
    predictors = np.empty((len(NAMES), *found["log_reference"].shape), dtype=np.float32)
    for out, name in zip(predictors, NAMES, strict=True):
        first, *others = (found[part] for part in name.split("*"))
        np.multiply(first, reduce(mul, others, 1), out=out)
    return predictors


def outcome(series: Departures, cases: Cases, reference: Array) -> Array:
    """The departure that came, cases x leads; NaN where nothing was observed."""
    return relative(cases.pick(series.level, cases.targets), reference)

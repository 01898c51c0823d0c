"""What a map can show: each layer's values, words and colour scale. One scale serves the whole timeline."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tecforecast.briefings.story import HOURS_BACK
from tecforecast.core import grid, scales
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import CURRENT_HOURS, Freshness
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast
from tecforecast.models.alarm import probability
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.coefficients import Coefficients
from tecforecast.plots.colour_scales import Scale, diverging, for_tec, highest, palette, round_step, sequential

TIMELINE = np.arange(-HOURS_BACK, LEADS + 1)  # the lead of each frame
NOW = HOURS_BACK  # the frame of lead 0
DEPARTURE = "departure"
_PERCENT = diverging((10, 20, 30, 45, 60))


@dataclass(frozen=True)
class Shown:
    """A layer's numbers: frames x nodes."""

    values: Array
    scale: Scale
    title: str
    hover: Callable[[float], str]
    old: Array = field(default_factory=lambda: np.zeros(grid.NODES, bool))  # where values rest on old data
    outlined: Array | None = None  # a mask of nodes
    remark: str = ""  # on that outline
    region: Array | None = None  # of a network of stations; the map shows no more than it needs to

    def old_at(self, frame: int) -> Array:
        return np.broadcast_to(self.old, self.values.shape)[frame]


@dataclass(frozen=True)
class AgeMarks:
    """What of a `Freshness` shows on a map, in a form that can be a cache's key."""

    fresh: tuple[bool, ...]  # by node: whether its forecast may be taken at face value
    expired: bool = False
    issue_is_now: bool = True

    @classmethod
    def of(cls, freshness: Freshness) -> "AgeMarks":
        return cls(tuple(freshness.fresh.tolist()), freshness.expired, freshness.issue_is_now)


@dataclass(frozen=True)
class Scene:
    """What the layers are made from. TEC is in TECU, hours x nodes."""

    forecast: Forecast
    past: Array  # at leads -24 to 0, as known at the issue time
    observed: Array  # afterwards, at leads 1 to 24
    evidence: Evidence
    earlier: Forecast | None = None  # of a day before

    @property
    def tec(self) -> Array:
        return np.vstack([self.past, self.forecast.tec])

    @property
    def tec_of_earlier(self) -> Array:
        """At leads -24 to 0."""
        return _after_gap(self.earlier.tec if self.earlier else np.nan * self.forecast.tec, 1)

    @property
    def age(self) -> int:
        """[h] of the map that stands for the present; 0 if none is recent enough."""
        age = int(np.nanmedian(self.forecast.ages))
        return age if age <= CURRENT_HOURS else 0


def _after_gap(values: Array, frames: int = NOW + 1) -> Array:
    return np.vstack([np.full((frames, values.shape[1]), np.nan), values])


def _daily(day: Array) -> Array:
    """One day's 24 leads, repeated over the timeline."""
    return day[(TIMELINE - 1) % LEADS]


@dataclass(frozen=True)
class Layer:
    title: str
    meaning: str
    show: Callable[[Scene], Shown]
    needs_observed: bool = False
    badges: dict[str, str] = field(default_factory=dict)  # by phase, where it is not what the timeline says

    def shown(self, scene: Scene, marks: AgeMarks) -> Shown:
        plain = self.show(scene)
        values = plain.values.copy()
        values[NOW] = values[NOW - scene.age]
        doubtful = ~np.array(marks.fresh) & ~np.isnan(scene.forecast.ages) & (not self.needs_observed)
        old = np.where(TIMELINE[:, None] > 0, doubtful, marks.expired & ~np.isnan(values))
        return replace(plain, values=values, old=old, region=scene.forecast.region)


def _tec(values: Array, scene: Scene, title: str) -> Shown:
    common = for_tec(np.vstack([scene.tec, scene.forecast.median]))  # not the observations that come later
    return Shown(values, common, f"{title} (TECU)", "{:.1f} TECU".format)


def departure(tec: Array, normal: Array) -> Shown:
    return Shown(100 * (tec / normal - 1), _PERCENT, "Departure from normal (%)", "{:+.0f} %".format)


def _deviation(scene: Scene) -> Shown:
    return replace(departure(scene.tec, _daily(scene.forecast.median)), title="Deviation from the median (%)")


def _level(scene: Scene) -> Shown:
    thresholds = probability.thresholds(Coefficients())

    def words(size: float) -> str:
        level = int(thresholds.searchsorted(abs(size), "right"))
        return f"{scales.LEVEL_WORDS[level]}, {abs(size):.1f} spreads {'above' if size > 0 else 'below'} normal"

    scale = diverging(thresholds, band_names=("−3", "−2", "−1", "0", "+1", "+2", "+3"))
    sizes = scene.evidence.climatology[-len(TIMELINE) :].sizes(scene.tec)
    return Shown(sizes, scale, "Level: 1 unsettled, 2 storm, 3 severe", words)


def _w_words(departure: float) -> str:
    level = int(scales.w_index(np.array(10.0**departure), np.array(1.0)))
    return f"W {level:+d}, {scales.W_WORDS[abs(level)].lower()}"


def _w_index(scene: Scene) -> Shown:
    scale = diverging(scales.W_BOUNDS, band_names=("−4", "−3", "−2", "±1", "+2", "+3", "+4"))
    return Shown(np.log10(scene.tec / _daily(scene.forecast.w_reference)), scale, "W index", _w_words)


def _storm_probability(scene: Scene) -> Shown:
    forecast = scene.forecast
    bounds = np.array([5, 10, 20, 30, 50, 70, 90])
    scale = Scale(bounds, palette("YlOrBr", len(bounds) + 1, 0, 0.9), "#22262c")
    percent = 100 * (forecast.p_storm_positive + forecast.p_storm_negative)
    return Shown(_after_gap(percent), scale, "Probability of W ±3 or beyond (%)", "{:.0f} %".format)


def _width(scene: Scene) -> Shown:
    width = _after_gap(scene.forecast.upper - scene.forecast.lower)
    return Shown(width, sequential(width, "cividis"), "Width of the 90 % interval (TECU)", "{:.1f} TECU".format)


def _range_error(scene: Scene) -> Shown:
    metres = scales.L1_METRES_PER_TECU * scene.tec
    return Shown(metres, sequential(metres), "Vertical range error on GPS L1 (m)", "{:.2f} m".format)


def _error(scene: Scene) -> Shown:
    error = np.vstack([scene.tec_of_earlier - scene.past, scene.forecast.tec - scene.observed])
    scale = diverging(round_step(highest(np.abs(error)), 8) * np.arange(1, 6))
    return Shown(error, scale, "Forecast minus observed (TECU)", "{:+.1f} TECU".format)


LAYERS = {
    "tec": Layer(
        "TEC",
        "Vertical total electron content. 1 TECU is 10¹⁶ electrons per square metre.",
        lambda scene: _tec(scene.tec, scene, "TEC"),
    ),
    DEPARTURE: Layer(
        "Departure",
        "How far TEC lies above (red) or below (blue) the normal of the last 10 days, as in the headline.",
        lambda scene: departure(scene.tec, scene.evidence.climatology.normal[-len(TIMELINE) :]),
    ),
    "median": Layer(
        "Median",
        "The undisturbed day: the monthly median of each hour, extrapolated to this date.",
        lambda scene: _tec(_daily(scene.forecast.median), scene, "Median TEC"),
        badges={"past": "MEDIAN", "now": "MEDIAN", "ahead": "MEDIAN"},
    ),
    "deviation": Layer(
        "Deviation", "How far TEC lies above (red) or below (blue) the median. White is normal.", _deviation
    ),
    "level": Layer(
        "Storm level",
        "TEC on the headline's scale: its departure from the last 10 days, against the usual spread at that "
        "place and hour. Red is above normal and blue below. A forecast is smoother than what comes, so the headline "
        "can warn of a level that the map does not reach.",
        _level,
    ),
    "w": Layer(
        "W index",
        "TEC against the median of the last 27 days: ±1 quiet, ±2 moderate disturbance, ±3 moderate storm "
        "(43 % above or 30 % below), ±4 intense storm (double or half). At night small changes give a large W.",
        _w_index,
    ),
    "storm": Layer(
        "W probability",
        "The chance that W reaches ±3 or beyond at that place and hour, from the same past errors as the interval.",
        _storm_probability,
    ),
    "width": Layer("Interval width", "The width of the range that should hold 9 of 10 observations.", _width),
    "range": Layer(
        "L1 range error",
        "The delay of a single-frequency GPS signal from straight overhead, 0.162 m per TECU. "
        "Near the horizon it is about three times as large.",
        _range_error,
    ),
    "observed": Layer(
        "Observed",
        "What was measured, also after the issue time, on the same scale as the forecast.",
        lambda scene: _tec(np.vstack([scene.past, scene.observed]), scene, "Observed TEC"),
        needs_observed=True,
        badges={"ahead": "WHAT CAME"},
    ),
    "error": Layer(
        "Error",
        "Red where the forecast was too high, blue where it was too low. Up to now it is the forecast of a day before.",
        _error,
        needs_observed=True,
    ),
}

"""What a map can show: each layer's values, words and colour scale. One scale serves the whole timeline.

To add a layer, write a function that computes its field and list it in `LAYERS` and in `GROUPS`.
"""

from collections.abc import Callable, Container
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
from tecforecast.plots import colour_scales
from tecforecast.plots.colour_scales import ColourScale, diverging_scale, sequential_scale, tec_scale
from tecforecast.plots.style import CHARCOAL

FRAME_LEADS = np.arange(-HOURS_BACK, LEADS + 1)  # [h] the lead of each frame of the timeline
NOW = HOURS_BACK  # the index of the frame of lead 0
DEPARTURE = "departure"
_PERCENT_SCALE = diverging_scale((10, 20, 30, 45, 60))


@dataclass(frozen=True)
class Shown:
    """A quantity on the map's nodes, with all that is needed to draw it."""

    values: Array  # frames x nodes
    scale: ColourScale
    title: str  # of the colour bar
    format_value: Callable[[float], str]  # for hovering
    old: Array = field(default_factory=lambda: np.zeros(grid.NODES, bool))  # where the values rest on old data
    outlined: Array | None = None  # a mask of the nodes to outline
    outlined_frames: Container[int] = ()  # those to which the outline belongs
    remark: str = ""  # on that outline
    region: Array | None = None  # the nodes of a network of stations, on which the map zooms in

    def outlined_at(self, frame: int) -> Array | None:
        """Return the mask of the nodes to outline in one frame, or None."""
        return self.outlined if frame in self.outlined_frames else None

    def old_at(self, frame: int) -> Array:
        """Return a mask of the nodes whose values rest on old data in one frame."""
        return np.broadcast_to(self.old, self.values.shape)[frame]


@dataclass(frozen=True)
class AgeMarks:
    """The part of a `Freshness` that shows on a map, in a form that can be a cache's key."""

    fresh: tuple[bool, ...]  # for each node, whether its forecast may be taken at face value
    expired: bool = False
    issue_is_now: bool = True

    @classmethod
    def of(cls, freshness: Freshness) -> "AgeMarks":
        """Take from a freshness what a map shows of it."""
        return cls(tuple(freshness.fresh.tolist()), freshness.expired, freshness.issue_is_now)


@dataclass(frozen=True)
class Scene:
    """The forecasts and observations that the layers are computed from. TEC is in TECU, hours x nodes."""

    forecast: Forecast
    past_tec: Array  # at leads -24 to 0, as known at the issue
    observed: Array  # TEC at leads 1 to 24, as it was observed later
    evidence: Evidence
    previous: Forecast | None = None  # issued a day before

    @property
    def tec(self) -> Array:
        """TEC in every frame: observed up to the issue, and forecast after it."""
        return np.vstack([self.past_tec, self.forecast.tec])

    @property
    def normal(self) -> Array:
        """The normal in every frame."""
        return self.evidence.climatology.normal[-len(FRAME_LEADS) :]

    @property
    def previous_tec(self) -> Array:
        """The previous forecast at leads -24 to 0. It begins at -23, so the first row is NaN."""
        tec = self.previous.tec if self.previous else np.full_like(self.forecast.tec, np.nan)
        return _prepend_empty_frames(tec, 1)

    @property
    def age(self) -> int:
        """The age [h] of the map that stands for the present, or 0 if none is recent enough."""
        age = int(np.nanmedian(self.forecast.ages))
        return age if age <= CURRENT_HOURS else 0


@dataclass(frozen=True)
class Layer:
    """One choice of what the map shows."""

    title: str
    meaning: str  # a few sentences for the reader
    compute: Callable[[Scene], Shown]
    needs_observed: bool = False  # whether it uses observations from after the issue
    badges: dict[str, str] = field(default_factory=dict)  # by phase, where the timeline's own badge would mislead

    def shown(self, inputs: Scene, marks: AgeMarks) -> Shown:
        """Compute the layer's field, with the newest map in the frame of the present and with old data marked."""
        computed = self.compute(inputs)
        values = computed.values.copy()
        values[NOW] = values[NOW - inputs.age]
        if self.needs_observed:
            old_ahead = np.zeros(len(marks.fresh), bool)
        else:
            old_ahead = ~np.array(marks.fresh) & ~np.isnan(inputs.forecast.ages)
        old_so_far = marks.expired & ~np.isnan(values)
        old = np.where(FRAME_LEADS[:, None] > 0, old_ahead, old_so_far)
        return replace(computed, values=values, old=old, region=inputs.forecast.region)


def departure_field(tec: Array, normal: Array) -> Shown:
    """Make the field of TEC's departure from the normal [%]. Both are in TECU, frames x nodes."""
    return _percent_field(tec, normal, "Departure from normal (%)")


def _percent_field(tec: Array, reference: Array, title: str) -> Shown:
    return Shown(100 * (tec / reference - 1), _PERCENT_SCALE, title, "{:+.0f} %".format)


def _tec_field(tec: Array, inputs: Scene, name: str) -> Shown:
    """Make a field on the scale that all layers of TEC share. Later observations do not change that scale."""
    scale = tec_scale(np.vstack([inputs.tec, inputs.forecast.median]))
    return Shown(tec, scale, f"{name} (TECU)", "{:.1f} TECU".format)


def _prepend_empty_frames(values: Array, count: int) -> Array:
    return np.vstack([np.full((count, values.shape[1]), np.nan), values])


def _ahead_only(values: Array) -> Array:
    """Place values of leads 1 to 24 on the timeline, with NaN up to the issue."""
    return _prepend_empty_frames(values, NOW + 1)


def _repeat_daily(values: Array) -> Array:
    """Repeat values of leads 1 to 24 over the timeline."""
    return values[(FRAME_LEADS - 1) % LEADS]


def _tec(inputs: Scene) -> Shown:
    return _tec_field(inputs.tec, inputs, "TEC")


def _departure(inputs: Scene) -> Shown:
    return departure_field(inputs.tec, inputs.normal)


def _median(inputs: Scene) -> Shown:
    return _tec_field(_repeat_daily(inputs.forecast.median), inputs, "Median TEC")


def _deviation(inputs: Scene) -> Shown:
    return _percent_field(inputs.tec, _repeat_daily(inputs.forecast.median), "Deviation from the median (%)")


def _storm_level(inputs: Scene) -> Shown:
    """Show each node's size, which is its departure in spreads, in bands of the storm levels."""
    thresholds = probability.thresholds(Coefficients())

    def format_size(size: float) -> str:
        level = int(thresholds.searchsorted(abs(size), "right"))
        side = "above" if size > 0 else "below"
        return f"{scales.LEVEL_WORDS[level]}, {abs(size):.1f} spreads {side} normal"

    scale = diverging_scale(thresholds, band_names=("−3", "−2", "−1", "0", "+1", "+2", "+3"))
    sizes = inputs.evidence.climatology[-len(FRAME_LEADS) :].sizes(inputs.tec)
    return Shown(sizes, scale, "Level: 1 unsettled, 2 storm, 3 severe", format_size)


def _w_index(inputs: Scene) -> Shown:
    """Show log10 of TEC over its 27-day median, in bands of the W index."""
    log_ratio = np.log10(inputs.tec / _repeat_daily(inputs.forecast.w_reference))
    scale = diverging_scale(scales.W_BOUNDS, band_names=("−4", "−3", "−2", "±1", "+2", "+3", "+4"))
    return Shown(log_ratio, scale, "W index", _format_w_index)


def _format_w_index(log_ratio: float) -> str:
    w_index = int(scales.w_index(np.array(10.0**log_ratio), np.array(1.0)))
    return f"W {w_index:+d}, {scales.W_WORDS[abs(w_index)].lower()}"


def _w_probability(inputs: Scene) -> Shown:
    bounds = np.array([5, 10, 20, 30, 50, 70, 90])
    scale = ColourScale(bounds, colour_scales.palette("YlOrBr", len(bounds) + 1, 0, 0.9), CHARCOAL)
    percent = 100 * (inputs.forecast.p_storm_positive + inputs.forecast.p_storm_negative)
    return Shown(_ahead_only(percent), scale, "Probability of W ±3 or beyond (%)", "{:.0f} %".format)


def _interval_width(inputs: Scene) -> Shown:
    width = _ahead_only(inputs.forecast.upper - inputs.forecast.lower)
    return Shown(width, sequential_scale(width, "cividis"), "Width of the 90 % interval (TECU)", "{:.1f} TECU".format)


def _delay(inputs: Scene) -> Shown:
    metres = scales.L1_METRES_PER_TECU * inputs.tec
    return Shown(metres, sequential_scale(metres), "Vertical delay on GPS L1 (m)", "{:.2f} m".format)


def _observed(inputs: Scene) -> Shown:
    return _tec_field(np.vstack([inputs.past_tec, inputs.observed]), inputs, "Observed TEC")


def _error(inputs: Scene) -> Shown:
    """Show the error of the previous forecast up to the issue, and of this one after it."""
    error = np.vstack([inputs.previous_tec - inputs.past_tec, inputs.forecast.tec - inputs.observed])
    step = colour_scales.round_step(colour_scales.top_of_range(np.abs(error)), 8)
    scale = diverging_scale(step * np.arange(1, 6))
    return Shown(error, scale, "Forecast minus observed (TECU)", "{:+.1f} TECU".format)


LAYERS = {
    "tec": Layer(
        "TEC",
        "Vertical total electron content. 1 TECU is 10¹⁶ electrons per square metre.",
        _tec,
    ),
    DEPARTURE: Layer(
        "Departure from normal",
        "How far TEC lies above (red) or below (blue) the normal of the last 10 days, as in the headline.",
        _departure,
    ),
    "median": Layer(
        "Median",
        "The undisturbed day: the monthly median of each hour, extrapolated to this date.",
        _median,
        badges={"past": "MEDIAN", "now": "MEDIAN", "ahead": "MEDIAN"},
    ),
    "deviation": Layer(
        "Deviation from median",
        "How far TEC lies above (red) or below (blue) the extrapolated monthly median: the paper's deviation.",
        _deviation,
    ),
    "level": Layer(
        "Storm level",
        "TEC on the headline's scale: its departure from the last 10 days, against the usual spread at that "
        "place and hour. Red is above normal and blue below. A forecast is smoother than what comes, so the headline "
        "can warn of a level that the map does not reach.",
        _storm_level,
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
        _w_probability,
    ),
    "width": Layer("Interval width", "The width of the range that should hold 9 of 10 observations.", _interval_width),
    "range": Layer(
        "L1 delay",
        "The delay of a GPS L1 signal from straight overhead, 0.162 m per TECU, and about three times that near the "
        "horizon. It is an error only for a receiver that corrects nothing.",
        _delay,
    ),
    "observed": Layer(
        "Observed",
        "What was measured, also after the issue time, on the same scale as the forecast.",
        _observed,
        needs_observed=True,
        badges={"ahead": "WHAT CAME"},
    ),
    "error": Layer(
        "Forecast error",
        "Red where the forecast was too high, blue where it was too low. Up to now it is the forecast of a day before.",
        _error,
        needs_observed=True,
    ),
}
GROUPS = {
    "How much": ("tec", "range", "median", "observed"),
    "How disturbed": (DEPARTURE, "deviation", "level", "w"),
    "How sure": ("storm", "width", "error"),
}

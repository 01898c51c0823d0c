"""What a map can show: each layer's values, words and colour scale. One scale serves all 24 hours."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from tecforecast import grid, scales
from tecforecast.arrays import Array
from tecforecast.history import LEADS
from tecforecast.models.alarm import probability
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.coefficients import Coefficients
from tecforecast.result import Forecast


@dataclass(frozen=True)
class Scale:
    bounds: Array  # between the colours, so one fewer than they
    colours: list[str]
    ink: str  # of the outlines
    band_names: tuple[str, ...] = ()  # to label the colours instead of the bounds

    def position(self, values: Array) -> Array:
        """Values as a running number in which colour n spans n to n + 1."""
        ends = np.concatenate(
            [[2 * self.bounds[0] - self.bounds[1]], self.bounds, [2 * self.bounds[-1] - self.bounds[-2]]]
        )
        return np.interp(values, ends, np.arange(len(ends)))

    def ticks(self) -> tuple[Array, list[str]]:
        """Where to label the colour bar, as positions, and with what."""
        if self.band_names:
            return np.arange(len(self.colours)) + 0.5, list(self.band_names)
        every = 1 if len(self.bounds) <= 10 else 2 if f"{self.bounds[0]:e}".startswith("5") else 5  # round numbers
        words = [f"{bound:g}".replace("-", "−") for bound in self.bounds[every - 1 :: every]]
        return np.arange(1, len(self.colours))[every - 1 :: every], words


def _colours(name: str, count: int, low: float = 0, high: float = 1) -> list[str]:
    return [to_hex(colour) for colour in colormaps[name](np.linspace(low, high, count))]


def _round_step(span: float, bands: int) -> float:
    return float(np.diff(MaxNLocator(bands, steps=(1, 2, 5, 10)).tick_values(0, span))[0])


def _highest(values: Array) -> float:
    return float(np.nan_to_num(values).max(initial=0.05))


def sequential(values: Array, name: str = "viridis") -> Scale:
    """Perceptually uniform, from zero."""
    step = _round_step(_highest(values), 24)
    bounds = step * np.arange(1, max(np.ceil(_highest(values) / step), 3))
    return Scale(bounds, _colours(name, len(bounds) + 1, 0.05), "#ffffff")


def diverging(bounds: tuple[float, ...] | Array, name: str = "RdBu_r", band_names: tuple[str, ...] = ()) -> Scale:
    """White about zero; `bounds` are the positive ones."""
    both = np.concatenate([-np.array(bounds)[::-1], bounds])
    return Scale(both, _colours(name, len(both) + 1, 0.1, 0.9), "#22262c", band_names)


@dataclass(frozen=True)
class Shown:
    """A layer's numbers: frames x nodes."""

    values: Array
    scale: Scale
    title: str
    hover: Callable[[float], str]
    old: Array = field(default_factory=lambda: np.zeros(grid.NODES, bool))  # nodes whose values rest on old data


@dataclass(frozen=True)
class Scene:
    """What the layers are made from."""

    forecast: Forecast
    observed: Array  # [TECU] afterwards, leads x nodes
    evidence: Evidence


@dataclass(frozen=True)
class Layer:
    title: str
    meaning: str
    show: Callable[[Scene], Shown]
    needs_observed: bool = False

    def shown(self, scene: Scene, fresh: Array) -> Shown:
        """`fresh` marks the nodes whose forecast may be taken at face value."""
        plain = self.show(scene)
        return plain if self.needs_observed else replace(plain, old=~fresh & ~np.isnan(scene.forecast.ages))


def _tec(values: Array, forecast: Forecast, title: str) -> Shown:
    common = sequential(np.stack([forecast.tec, forecast.median]))  # not the observations: they come later
    return Shown(values, common, f"{title} (TECU)", "{:.1f} TECU".format)


def _deviation(scene: Scene) -> Shown:
    forecast = scene.forecast
    percent = 100 * (forecast.tec / forecast.median - 1)
    return Shown(percent, diverging((10, 20, 30, 45, 60)), "Deviation from the median (%)", "{:+.0f} %".format)


def _level(scene: Scene) -> Shown:
    thresholds = probability.thresholds(Coefficients())

    def words(size: float) -> str:
        level = int(thresholds.searchsorted(abs(size), "right"))
        return f"{scales.LEVEL_WORDS[level]}, {abs(size):.1f} spreads {'above' if size > 0 else 'below'} normal"

    scale = diverging(thresholds, band_names=("−3", "−2", "−1", "0", "+1", "+2", "+3"))
    sizes = scene.evidence.yardstick[-LEADS:].sizes(scene.forecast.tec)
    return Shown(sizes, scale, "Level: 1 unsettled, 2 storm, 3 severe", words)


def _w_words(departure: float) -> str:
    level = int(scales.w_index(np.array(10.0**departure), np.array(1.0)))
    return f"W {level:+d}, {scales.W_WORDS[abs(level)].lower()}"


def _w_index(scene: Scene) -> Shown:
    forecast = scene.forecast
    scale = diverging(scales.W_BOUNDS, band_names=("−4", "−3", "−2", "±1", "+2", "+3", "+4"))
    return Shown(np.log10(forecast.tec / forecast.normal), scale, "W index", _w_words)


def _storm_probability(scene: Scene) -> Shown:
    forecast = scene.forecast
    bounds = np.array([5, 10, 20, 30, 50, 70, 90])
    scale = Scale(bounds, _colours("YlOrBr", len(bounds) + 1, 0, 0.9), "#22262c")
    percent = 100 * (forecast.p_storm_positive + forecast.p_storm_negative)
    return Shown(percent, scale, "Probability of W ±3 or beyond (%)", "{:.0f} %".format)


def _width(scene: Scene) -> Shown:
    forecast = scene.forecast
    width = forecast.upper - forecast.lower
    return Shown(width, sequential(width, "cividis"), "Width of the 90 % interval (TECU)", "{:.1f} TECU".format)


def _range_error(scene: Scene) -> Shown:
    metres = scales.L1_METRES_PER_TECU * scene.forecast.tec
    return Shown(metres, sequential(metres), "Vertical range error on GPS L1 (m)", "{:.2f} m".format)


def _error(scene: Scene) -> Shown:
    error = scene.forecast.tec - scene.observed
    scale = diverging(_round_step(_highest(np.abs(error)), 8) * np.arange(1, 6))
    return Shown(error, scale, "Forecast minus observed (TECU)", "{:+.1f} TECU".format)


LAYERS = {
    "tec": Layer(
        "TEC",
        "The forecast of vertical total electron content. 1 TECU is 10¹⁶ electrons per square metre.",
        lambda scene: _tec(scene.forecast.tec, scene.forecast, "Forecast TEC"),
    ),
    "median": Layer(
        "Median",
        "The undisturbed day: the monthly median of each hour, extrapolated to this date.",
        lambda scene: _tec(scene.forecast.median, scene.forecast, "Median TEC"),
    ),
    "deviation": Layer(
        "Deviation", "How far the forecast lies above (red) or below (blue) the median. White is normal.", _deviation
    ),
    "level": Layer(
        "Storm level",
        "The forecast on the headline's scale: its departure from the last 10 days, against the usual spread at that "
        "place and hour. Red is above normal and blue below. A forecast is smoother than what comes, so the headline "
        "can warn of a level that the map does not reach.",
        _level,
    ),
    "w": Layer(
        "W index",
        "The forecast against the median of the last 27 days: ±1 quiet, ±2 moderate disturbance, ±3 moderate storm "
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
        "What was measured afterwards, on the same scale as the forecast.",
        lambda scene: _tec(scene.observed, scene.forecast, "Observed TEC"),
        needs_observed=True,
    ),
    "error": Layer(
        "Error", "Red where the forecast was too high, blue where it was too low.", _error, needs_observed=True
    ),
}

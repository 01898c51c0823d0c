"""Banded colour scales for the maps."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from tecforecast.core.arrays import Array
from tecforecast.plots.style import CHARCOAL, WHITE

# [TECU] each about a fifth above the last, so that a night has as many colours as a day.
_TEC_BOUNDS = np.array(
    [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 25, 30, 35, 40, 50, 60, 70, 80, 100, 125, 150, 175, 200]
)
_FEWEST_TEC_BOUNDS = 4


@dataclass(frozen=True)
class ColourScale:
    """Bands of values, each with one colour."""

    bounds: Array  # between the bands, so one fewer than the colours
    colours: list[str]
    line_colour: str  # of coasts and labels that are drawn over these colours
    band_names: tuple[str, ...] = ()  # if given, the colour bar labels the bands and not the bounds
    uneven: bool = False  # bands of unequal width are hard to count, so their map has labelled contours

    def position(self, values: Array) -> Array:
        """Convert values to positions on the colour bar, where band n spans n to n + 1."""
        lower_end = 2 * self.bounds[0] - self.bounds[1]
        upper_end = 2 * self.bounds[-1] - self.bounds[-2]
        edges = np.concatenate([[lower_end], self.bounds, [upper_end]])
        return np.interp(values, edges, np.arange(len(edges)))

    def ticks(self) -> tuple[Array, list[str]]:
        """Return the positions of the colour bar's ticks, and their labels."""
        if self.band_names:
            return np.arange(len(self.colours)) + 0.5, list(self.band_names)
        step = self._bounds_per_tick()
        labelled = slice(step - 1, None, step)
        labels = [f"{bound:g}".replace("-", "−") for bound in self.bounds[labelled]]
        return np.arange(1, len(self.colours))[labelled], labels

    def _bounds_per_tick(self) -> int:
        """Choose a step that labels round numbers: every second multiple of 5, and every fifth of 1 or 2."""
        if len(self.bounds) <= 10:
            return 1
        if self.uneven or f"{self.bounds[0]:e}".startswith("5"):
            return 2
        return 5


def palette(colormap: str, count: int, low: float = 0, high: float = 1) -> list[str]:
    """Take evenly spaced colours from the part `low` to `high` of a Matplotlib colormap."""
    return [to_hex(colour) for colour in colormaps[colormap](np.linspace(low, high, count))]


def round_step(span: float, bands: int) -> float:
    """Return a step of 1, 2 or 5 times a power of ten that cuts the span into at most so many bands."""
    ticks = MaxNLocator(bands, steps=(1, 2, 5, 10)).tick_values(0, span)
    return float(np.diff(ticks)[0])


def top_of_range(values: Array) -> float:
    """Return the highest value, and at least 0.05 so that an empty map still has a scale."""
    return float(np.nan_to_num(values).max(initial=0.05))


def sequential_scale(values: Array, colormap: str = "viridis") -> ColourScale:
    """Make a scale of equal bands from zero to the highest value."""
    top = top_of_range(values)
    step = round_step(top, 24)
    bands = max(np.ceil(top / step), 3)
    bounds = step * np.arange(1, bands)
    return ColourScale(bounds, palette(colormap, len(bounds) + 1, 0.05), WHITE)


def diverging_scale(
    positive_bounds: tuple[float, ...] | Array, colormap: str = "RdBu_r", band_names: tuple[str, ...] = ()
) -> ColourScale:
    """Make a scale that is white around zero, with the same bounds on both sides."""
    bounds = np.concatenate([-np.array(positive_bounds)[::-1], positive_bounds])
    return ColourScale(bounds, palette(colormap, len(bounds) + 1, 0.1, 0.9), CHARCOAL, band_names)


def tec_scale(tec: Array) -> ColourScale:
    """Make a scale over the range of `tec` [TECU], with bands that widen as TEC grows."""
    highest = top_of_range(tec)
    lowest = np.nanmin(tec, initial=highest)
    first, end = _TEC_BOUNDS.searchsorted([lowest, highest], "right")
    first = min(first, len(_TEC_BOUNDS) - _FEWEST_TEC_BOUNDS)
    end = max(end, first + _FEWEST_TEC_BOUNDS)
    bounds = _TEC_BOUNDS[first:end]
    return ColourScale(bounds, palette("viridis", len(bounds) + 1, 0.05), WHITE, uneven=True)

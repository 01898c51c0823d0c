"""Banded colour scales for the maps."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from tecforecast.core.arrays import Array

# [TECU] each about a fifth above the last, so that a night has as many colours as a day.
_TEC_BOUNDS = np.array(
    [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 25, 30, 35, 40, 50, 60, 70, 80, 100, 125, 150, 175, 200]
)


@dataclass(frozen=True)
class Scale:
    bounds: Array  # between the colours, so one fewer than they
    colours: list[str]
    ink: str  # of the outlines
    band_names: tuple[str, ...] = ()  # to label the colours instead of the bounds
    uneven: bool = False  # then colours are hard to count, so the map has labelled contours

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
        every = min(every, 2) if self.uneven else every
        words = [f"{bound:g}".replace("-", "−") for bound in self.bounds[every - 1 :: every]]
        return np.arange(1, len(self.colours))[every - 1 :: every], words


def palette(name: str, count: int, low: float = 0, high: float = 1) -> list[str]:
    return [to_hex(colour) for colour in colormaps[name](np.linspace(low, high, count))]


def round_step(span: float, bands: int) -> float:
    return float(np.diff(MaxNLocator(bands, steps=(1, 2, 5, 10)).tick_values(0, span))[0])


def highest(values: Array) -> float:
    return float(np.nan_to_num(values).max(initial=0.05))


def sequential(values: Array, name: str = "viridis") -> Scale:
    """Perceptually uniform, from zero."""
    step = round_step(highest(values), 24)
    bounds = step * np.arange(1, max(np.ceil(highest(values) / step), 3))
    return Scale(bounds, palette(name, len(bounds) + 1, 0.05), "#ffffff")


def diverging(bounds: tuple[float, ...] | Array, name: str = "RdBu_r", band_names: tuple[str, ...] = ()) -> Scale:
    """White about zero; `bounds` are the positive ones."""
    both = np.concatenate([-np.array(bounds)[::-1], bounds])
    return Scale(both, palette(name, len(both) + 1, 0.1, 0.9), "#22262c", band_names)


def for_tec(values: Array) -> Scale:
    """Perceptually uniform, over the range of the `values` [TECU], in steps that grow with TEC."""
    low, high = _TEC_BOUNDS.searchsorted([np.nanmin(values, initial=highest(values)), highest(values)], "right")
    first = min(low, len(_TEC_BOUNDS) - 4)
    bounds = _TEC_BOUNDS[first : max(high, first + 4)]
    return Scale(bounds, palette("viridis", len(bounds) + 1, 0.05), "#ffffff", uneven=True)

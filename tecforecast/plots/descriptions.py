"""The text alternatives of the maps and the series: what a reader who cannot see them is told instead."""

import numpy as np

from tecforecast.core import grid, sites, times
from tecforecast.core.times import Hour
from tecforecast.plots.layers import Shown
from tecforecast.products.surroundings import Panel


def describe_map(field: Shown, frame: int, hour: Hour) -> str:
    """Give the lowest and the highest value of one frame, and where they lie."""
    values = field.values[frame]
    opening = f"Map of Europe at {times.weekday(hour)}. {field.title}"
    if np.isnan(values).all():
        return f"{opening}: no data."
    lowest, highest = (
        f"{field.format_value(values[node])} at {sites.coordinates(grid.NODE_LAT[node], grid.NODE_LON[node])}"
        for node in (np.nanargmin(values), np.nanargmax(values))
    )
    caveat = " It rests on old data." if field.old_at(frame).any() else ""
    return f"{opening}: from {lowest} to {highest}.{caveat}"


def describe_panels(panels: list[Panel]) -> str:
    """Give the range of each panel's forecast, and of what it is compared with."""
    sentences = ["Observed and forecast TEC against time, above Kp."]
    for panel in panels:
        tec = panel.forecast.tec
        median = panel.forecast.median
        if np.isfinite(tec).all() and np.isfinite(median).all():
            sentences.append(
                f"{panel.title or 'Next 24 hours'}: forecast {tec.min():.0f} to {tec.max():.0f} TECU, "
                f"{panel.median_name.lower()} {median.min():.0f} to {median.max():.0f}."
            )
    return " ".join(sentences)

"""The chart of the archive's storm levels and Kp, with a column for each day."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.core import scales, status, times
from tecforecast.plots import style
from tecforecast.plots.style import GREY, LEVEL_COLOURS, RED
from tecforecast.storms import Course

# By level, with one more for a day whose level is unknown.
_COLOURS = [LEVEL_COLOURS[name] for name in ("calm", "watch", "alert", "severe", "unknown")]
_NAMES = (*scales.LEVEL_WORDS, "Unknown")
_UNKNOWN = len(scales.LEVEL_WORDS)
_QUIET_HEIGHT = 0.4  # added to every level, so that a quiet day has a bar too


def by_day(course: Course) -> pd.DataFrame:
    """Tabulate the highest level and Kp of each day that has TEC. The level is NaN if too little of it is known."""
    days = pd.DataFrame({"level": course.level, "kp": course.kp}).groupby(course.hours // 24)
    return days.agg({"level": lambda day: status.level_of_day(day.to_numpy()), "kp": "max"})


def strip(days: pd.DataFrame) -> go.Figure:
    """Draw the daily levels above Kp. Days without TEC are left out, so stretches years apart stand side by side."""
    dates = np.datetime_as_string(times.to_datetime64(days.index.to_numpy() * 24), "D").tolist()
    levels = days["level"].fillna(_UNKNOWN).astype(int).to_numpy()
    kp = days["kp"].to_numpy()
    daily_bars = {"type": "bar", "x": dates, "showlegend": False, "unselected": {"marker": {"opacity": 1}}}
    # A day of unknown level has a faint bar of full height.
    level_bars = daily_bars | {
        "y": days["level"].fillna(scales.SEVERE).to_numpy() + _QUIET_HEIGHT,
        "yaxis": "y2",
        "hovertext": [_NAMES[level] for level in levels],
        "hovertemplate": "%{hovertext}<extra></extra>",
        "marker": {"color": [_COLOURS[level] for level in levels], "opacity": np.where(levels == _UNKNOWN, 0.25, 1)},
    }
    kp_bars = daily_bars | {
        "y": kp,
        "name": "Highest Kp",
        "marker": {"color": np.where(kp >= scales.STORM_KP, RED, GREY)},
    }
    level_axis = {
        "domain": (0.42, 1),
        "range": (0, 3.6),
        "tickvals": np.arange(len(scales.LEVEL_WORDS)) + _QUIET_HEIGHT,
        "ticktext": scales.LEVEL_WORDS,
    }
    return style.chart(
        [level_bars, kp_bars],
        "",
        "Kp",
        height=250,
        bargap=0,
        hoversubplots="axis",
        margin={"l": 90, "t": 6, "b": 28, "r": 30},
        xaxis={"type": "category", "nticks": 8, "tickangle": 0},
        yaxis={"domain": (0, 0.34), "range": (0, 9), "tickvals": (0, 5, 9), "tickformat": "d"},
        yaxis2=level_axis,
    )

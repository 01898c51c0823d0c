"""The archive's storm levels and Kp, a column a day."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.core import scales, status, times
from tecforecast.plots import style
from tecforecast.plots.style import GREY, LEVEL_COLOURS, RED
from tecforecast.storms import Course

_COLOURS = [LEVEL_COLOURS[name] for name in ("calm", "watch", "alert", "severe", "unknown")]


def by_day(course: Course) -> pd.DataFrame:
    """The highest level and Kp of each day that has TEC. The level is NaN where too little of the day is known."""
    days = pd.DataFrame({"level": course.level, "kp": course.kp}).groupby(course.hours // 24)
    return days.agg({"level": lambda day: status.level_of_day(day.to_numpy()), "kp": "max"})


def strip(days: pd.DataFrame) -> go.Figure:
    """Days without TEC are left out, so that stretches years apart stand side by side."""
    dates = np.datetime_as_string(times.to_datetime64(days.index.to_numpy() * 24), "D").tolist()
    level, kp = days["level"].fillna(len(_COLOURS) - 1).astype(int).to_numpy(), days["kp"].to_numpy()
    words = [(*scales.LEVEL_WORDS, "Unknown")[at] for at in level]
    bar = {"type": "bar", "x": dates, "showlegend": False, "unselected": {"marker": {"opacity": 1}}}
    traces = [
        bar | {"y": days["level"].fillna(3).to_numpy() + 0.4, "yaxis": "y2", "hovertext": words}
        | {"marker": {"color": [_COLOURS[at] for at in level], "opacity": np.where(days["level"].isna(), 0.25, 1)}}
        | {"hovertemplate": "%{hovertext}<extra></extra>"},
        bar | {"y": kp, "name": "Highest Kp", "marker": {"color": np.where(kp >= scales.STORM_KP, RED, GREY)}},
    ]  # fmt: skip
    level_axis = {
        "domain": (0.42, 1),
        "range": (0, 3.6),
        "tickvals": np.arange(4) + 0.4,
        "ticktext": scales.LEVEL_WORDS,
    }
    return style.chart(
        traces,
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

"""One look for all figures. The colours are told apart with colour blindness, on light and on dark."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from tecforecast.core import times
from tecforecast.core.arrays import Array

BLUE, ORANGE, GREEN, PINK, GREY, RED = "#2b83d6", "#e08a00", "#009e73", "#c76bb0", "#868e99", "#d6452c"
MODEL_COLOURS = {"adaptive": BLUE, "stankov": ORANGE, "median": GREY, "persistence": PINK}
LEVEL_COLOURS = {"calm": "#1d9e6b", "watch": "#dcae00", "alert": "#ee6f1e", "severe": "#dc2545", "unknown": GREY}
OBSERVED, TERMINATOR, NO_DATA = GREEN, "#ff9f1c", "#9aa1ab"
OUTLINE = "#16181d"  # around the area that the headline means
VEIL = 0.7  # opacity of the grey over a forecast from old data
# Streamlit adds its theme to this in the browser. Plotly's own template is large, and slow to apply.
BARE = {"layout": {"colorway": [BLUE]}}
TEC_AXIS = "TEC (TECU)"


def faint(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def moments(hours: Array | int) -> Any:
    return np.datetime_as_string(times.to_datetime64(hours), "m").tolist()


def line(
    x: Any, y: Array, name: str, colour: str, dash: str = "solid", width: float = 2, **more: Any
) -> dict[str, Any]:
    style = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style, **more}


def chart(traces: list[dict[str, Any]], x_title: str, y_title: str, height: int = 340, **layout: Any) -> go.Figure:
    """Keywords with underscores reach into the layout, as in Plotly."""
    hover = "%d %b %H:%M UTC" if x_title == "UTC" else None
    base = {
        "height": height,
        "template": BARE,
        "margin": {"l": 58, "r": 22, "t": 34, "b": 58, "pad": 3},  # fixed, as fitting them draws a figure thrice
        "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top", "title": {"text": ""}},
        "hovermode": "x unified",
        "dragmode": False,  # a finger on a phone must scroll the page
        "xaxis": {"title": {"text": x_title}, "automargin": False, "hoverformat": hover},
        "yaxis": {"title": {"text": y_title}, "automargin": False, "hoverformat": ".2f"},
    }
    return go.Figure(traces, base).update_layout(**layout)

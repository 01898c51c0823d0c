"""The colours and the layout that all figures share. The colours suit colour blindness, on light and on dark."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from tecforecast.core import times
from tecforecast.core.arrays import Array

Trace = dict[str, Any]  # a Plotly trace, as a plain dictionary

BLUE = "#2b83d6"
ORANGE = "#e08a00"
GREEN = "#009e73"
PINK = "#c76bb0"
PURPLE = "#7b5cd6"
GREY = "#868e99"
RED = "#d6452c"
WHITE = "#ffffff"
CHARCOAL = "#22262c"

_MODEL_COLOURS = {"adaptive": BLUE, "stankov": ORANGE, "median": GREY, "persistence": PINK}
# By the name of a lamp's colour. The first four also stand for the storm levels 0 to 3.
LEVEL_COLOURS = {"calm": "#1d9e6b", "watch": "#dcae00", "alert": "#ee6f1e", "severe": "#dc2545", "unknown": GREY}
OBSERVED = GREEN
TERMINATOR = "#ff9f1c"  # the line between day and night
NO_DATA = "#9aa1ab"
OUTLINE = "#16181d"  # around the area that the headline means
OLD_DATA_OPACITY = 0.7  # of the grey over a forecast from old data

# Streamlit adds its theme to this in the browser. Plotly's own template is large, and slow to apply.
BARE_TEMPLATE = {"layout": {"colorway": [BLUE]}}
TEC_AXIS = "TEC (TECU)"
MILLISECONDS_PER_HOUR = 3.6e6  # Plotly measures widths on a time axis in milliseconds


def model_colour(model: str) -> str:
    """Return the colour of a model's lines. One that has none of its own is purple."""
    return _MODEL_COLOURS.get(model, PURPLE)


def translucent(colour: str, opacity: float) -> str:
    """Give a colour written as "#rrggbb" an opacity from 0 to 1."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def timestamps(hours: Array | int) -> Any:
    """Write hours since 1970 as Plotly reads times: one string for one hour, and lists for an array."""
    return np.datetime_as_string(times.to_datetime64(hours), "m").tolist()


def line(x: Any, y: Array, name: str, colour: str, dash: str = "solid", width: float = 2, **properties: Any) -> Trace:
    """Make the trace of a line. Further keywords are properties of Plotly's scatter trace."""
    stroke = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": stroke, **properties}


def chart(traces: list[Trace], x_title: str, y_title: str, height: int = 340, **layout: Any) -> go.Figure:
    """Make a figure with the shared layout. Further keywords change it, with underscores for nesting as in Plotly."""
    x_format = "%d %b %H:%M UTC" if x_title == "UTC" else None
    shared_layout = {
        "height": height,
        "template": BARE_TEMPLATE,
        "margin": {"l": 58, "r": 22, "t": 34, "b": 58, "pad": 3},  # fixed, as fitting them draws a figure thrice
        "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top", "title": {"text": ""}},
        "hovermode": "x unified",
        "dragmode": False,  # a finger on a phone must scroll the page
        "xaxis": {"title": {"text": x_title}, "automargin": False, "hoverformat": x_format},
        "yaxis": {"title": {"text": y_title}, "automargin": False, "hoverformat": ".2f"},
    }
    return go.Figure(traces, shared_layout).update_layout(**layout)

"""The network's stations on a map, each with its bias and its leave-one-out error."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.core import grid
from tecforecast.core.arrays import Array
from tecforecast.monitoring.network_status import LEFT_OUT, USED, signed
from tecforecast.plots import maps, projection
from tecforecast.plots.colour_scales import palette
from tecforecast.plots.style import BLUE, GREY, RED, Trace, translucent

_LARGEST_BIAS = 6  # [TECU] at the ends of the colour bar
_FARTHEST_OUTSIDE = 9  # [deg] a station farther from the grid is not drawn
_MARGIN = 350e3  # [m] around the stations
_LONGEST_NAME = 12  # letters in a label; hovering shows all
# These two are in heights of the map.
_LABEL_SIZE = np.array([0.105, 0.05])
_DOT_RADIUS = 0.012
_DIRECTION_BY_SIDE = {"top center": (0, 1), "bottom center": (0, -1), "middle right": (1, 0), "middle left": (-1, 0)}


def near_the_grid(stations: pd.DataFrame) -> pd.DataFrame:
    """Return those stations of the network report's table that the map has room for."""
    for column, axis in (("lat", grid.LATS), ("lon", grid.LONS)):
        stations = stations[stations[column].between(axis[0] - _FARTHEST_OUTSIDE, axis[-1] + _FARTHEST_OUTSIDE)]
    return stations


def draw(stations: pd.DataFrame, mapped: Array | None) -> go.Figure:
    """Draw the stations of the network report's table. `mapped` is a mask of the newest map's nodes, to shade.

    The map closes in on a small network. Stations that make no map are shown in the whole of Europe.
    """
    stations = near_the_grid(stations)
    stations = stations.sort_values("loo_rmse", ascending=False)  # where there is little room, the worst get a label
    lon = stations["lon"].to_numpy(float)
    lat = stations["lat"].to_numpy(float)
    x, y = projection.project(lon, lat)
    window = None
    other_marker = {"size": 12, "color": BLUE}
    if mapped is not None and len(stations):
        window = projection.window_around(lon, lat, _MARGIN)
        other_marker = {"symbol": "circle-open", "size": 9, "color": GREY}
    _, visible_y = window or projection.fine_mesh()
    sides = _place_labels(np.column_stack([x, y]) / np.ptp(visible_y))
    stations = stations.assign(x=x, y=y, side=sides)

    is_used = stations["state"] == USED
    is_left_out = stations["state"].str.startswith(LEFT_OUT)
    traces = [
        _station_trace(stations[is_used], _bias_marker(stations[is_used])),
        _station_trace(stations[is_left_out], {"symbol": "x", "size": 14, "color": RED}),
        _station_trace(stations[~is_used & ~is_left_out], other_marker),
    ]
    return maps.base_map(mapped, translucent(BLUE, 0.13), traces, window)


def _bias_marker(stations: pd.DataFrame) -> dict[str, Any]:
    """Colour each dot by its station's bias, and size it by its leave-one-out error."""
    return {
        "color": stations["bias"],
        "cmin": -_LARGEST_BIAS,
        "cmax": _LARGEST_BIAS,
        "colorscale": palette("RdBu_r", 9, 0.1, 0.9),
        "colorbar": maps.colour_bar("Bias (TECU)") | {"len": 0.6},
        "size": np.clip(8 + 3 * stations["loo_rmse"], 9, 26),
        "opacity": 1,
        "line": {"color": GREY, "width": 1.5},
    }


def _station_trace(stations: pd.DataFrame, marker: dict[str, Any]) -> Trace:
    return {
        "type": "scatter",
        "x": stations["x"],
        "y": stations["y"],
        "mode": "markers+text",
        "marker": marker,
        "text": [_label(row) for row in stations.itertuples()],
        "textposition": [side or "top center" for side in stations["side"]],
        "textfont": {"size": 11},
        "hovertext": [_hover_text(row) for row in stations.itertuples()],
        "hoverinfo": "text",
        "cliponaxis": False,
    }


def _label(row: Any) -> str:
    if not row.side:
        return ""
    name = escape(row.station[:_LONGEST_NAME], quote=False)
    if row.state == USED:
        return f"{name}<br><b>{signed(row.bias)} | {row.loo_rmse:.1f}</b>"
    if row.hours:
        return f"{name}<br><b>{LEFT_OUT}</b>"
    return name


def _hover_text(row: Any) -> str:
    lines = [f"<b>{escape(row.station, quote=False)}</b>: {row.state}"]
    if row.state == USED:
        lines.append(f"bias {signed(row.bias)} TECU")
    if row.hours:
        lines.append(f"leave-one-out error {row.loo_rmse:.1f} TECU")
    return "<br>".join(lines)


def _place_labels(dots: Array) -> list[str]:
    """Choose for each dot, in turn, the first side with room for its label, or an empty string if none has.

    dots: stations x (x, y), in heights of the map.
    """
    label_centres = np.empty((0, 2))
    sides = []
    for dot in dots:
        free_side = ""
        for side, direction in _DIRECTION_BY_SIDE.items():
            centre = dot + np.array(direction) * (_LABEL_SIZE / 2 + 1.01 * _DOT_RADIUS)
            covers_label = (abs(label_centres - centre) < _LABEL_SIZE).all(1).any()
            covers_dot = (abs(dots - centre) < _LABEL_SIZE / 2 + _DOT_RADIUS).all(1).any()
            if not covers_label and not covers_dot:
                free_side = side
                label_centres = np.vstack([label_centres, centre])
                break
        sides.append(free_side)
    return sides

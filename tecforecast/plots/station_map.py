"""The network's stations on a map, each with its bias and its leave-one-out error."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.core import grid
from tecforecast.core.arrays import Array
from tecforecast.monitoring.network_report import LEFT_OUT, USED, signed
from tecforecast.plots import maps, projection
from tecforecast.plots.colour_scales import palette
from tecforecast.plots.style import BLUE, GREY, RED, faint

_BIAS_RANGE = 6  # [TECU] of the colours
_BEYOND = 9  # [deg] outside the grid, within which a station is drawn
_LABEL, _DOT = np.array([0.105, 0.05]), 0.012  # a label's width and height, and a dot's radius, in heights of the map
_SIDES = {"top center": (0, 1), "bottom center": (0, -1), "middle right": (1, 0), "middle left": (-1, 0)}


def _sides(points: Array) -> list[str]:
    """For each of the points, in heights of the map, a side with room for its label; empty if there is none."""
    taken, found = np.empty((0, 2)), []
    for point in points:
        middles = {side: point + np.array(way) * (_LABEL / 2 + 1.01 * _DOT) for side, way in _SIDES.items()}
        free = (
            side
            for side, middle in middles.items()
            if not (
                (abs(taken - middle) < _LABEL).all(1).any() or (abs(points - middle) < _LABEL / 2 + _DOT).all(1).any()
            )
        )
        found.append(next(free, ""))
        taken = np.vstack([taken, middles[found[-1]]]) if found[-1] else taken
    return found


def _words(station: Any) -> tuple[str, str]:
    """Its label, and what hovering says."""
    name, bias = escape(station.station, quote=False), signed(station.bias)
    short = f"{bias} | {station.loo_rmse:.1f}" if station.state == USED else LEFT_OUT * bool(station.hours)
    details = [f"<b>{name}</b>: {station.state}", *[f"bias {bias} TECU"] * (station.state == USED)]
    details += [f"leave-one-out error {station.loo_rmse:.1f} TECU"] * bool(station.hours)
    label = escape(station.station[:12], quote=False) + f"<br><b>{short}</b>" * bool(short)
    return label * bool(station.side), "<br>".join(details)


def _marks(stations: pd.DataFrame, marker: dict[str, Any]) -> maps.Trace:
    words = list(map(_words, stations.itertuples()))
    return {
        "type": "scatter", "x": stations["x"], "y": stations["y"], "mode": "markers+text", "marker": marker,
        "text": [label for label, _ in words], "textposition": [side or "top center" for side in stations["side"]],
        "textfont": {"size": 11}, "hovertext": [hover for _, hover in words], "hoverinfo": "text", "cliponaxis": False,
    }  # fmt: skip


def draw(stations: pd.DataFrame, mapped: Array | None) -> go.Figure:
    """`stations` is `network_report.table`, and `mapped` the nodes of the newest map."""
    for name, axis in (("lat", grid.LATS), ("lon", grid.LONS)):
        stations = stations[stations[name].between(axis[0] - _BEYOND, axis[-1] + _BEYOND)]
    stations = stations.sort_values("loo_rmse", ascending=False)  # where there is little room, the worst get a label
    lon, lat = stations["lon"].to_numpy(float), stations["lat"].to_numpy(float)
    window, (x, y) = projection.window(lon, lat, 350e3) if len(lat) else None, projection.project(lon, lat)
    height = np.ptp(window[1] if window else projection.fine_mesh()[1])
    stations = stations.assign(x=x, y=y, side=_sides(np.column_stack([x, y]) / height))
    used, out = stations["state"] == USED, stations["state"].str.startswith(LEFT_OUT)
    by_bias = {
        "color": stations["bias"][used], "cmin": -_BIAS_RANGE, "cmax": _BIAS_RANGE,
        "colorscale": palette("RdBu_r", 9, 0.1, 0.9), "colorbar": maps.colour_bar("Bias (TECU)") | {"len": 0.6},
        "size": np.clip(8 + 3 * stations["loo_rmse"][used], 9, 26), "opacity": 1, "line": {"color": GREY, "width": 1.5},
    }  # fmt: skip
    marks = [
        _marks(stations[used], by_bias),
        _marks(stations[out], {"symbol": "x", "size": 14, "color": RED}),
        _marks(stations[~used & ~out], {"symbol": "circle-open", "size": 9, "color": GREY}),
    ]
    return maps.plain(mapped, faint(BLUE, 0.13), marks, window)

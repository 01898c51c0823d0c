"""The network's stations on a map, each with its bias and its leave-one-out error."""

from html import escape

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast import grid
from tecforecast.arrays import Array
from tecforecast.plots import maps, projection
from tecforecast.plots.colour_scales import palette
from tecforecast.plots.style import BLUE, GREY, RED, faint
from tecforecast.products.network_report import LEFT_OUT, USED

MOST_LABELLED = 40  # with more stations the words would cover each other
_BIAS_RANGE = 6  # [TECU] of the colours
_BEYOND = 9  # [deg] outside the grid, within which a station is drawn


def _stations(stations: pd.DataFrame, marker: dict[str, object], labelled: bool) -> maps.Trace:
    names = [escape(name, quote=False) for name in stations["station"]]
    numbers = [
        f"{round(own.bias, 1) + 0.0:+.1f} | {own.loo_rmse:.1f}".replace("-", "−") if own.state == USED else own.state
        for own in stations.itertuples()
    ]
    hovers = [
        f"{own.state}<br>bias {own.bias:+.1f} TECU<br>leave-one-out error {own.loo_rmse:.1f} TECU".replace("+nan", "–")
        if own.hours
        else own.state
        for own in stations.itertuples()
    ]
    x, y = projection.project(stations["lon"].to_numpy(float), stations["lat"].to_numpy(float))
    return {
        "type": "scatter", "x": x, "y": y, "mode": "markers+text" if labelled else "markers", "marker": marker,
        "text": [f"{name[:14]}<br><b>{words}</b>" for name, words in zip(names, numbers, strict=True)],
        "textposition": "top center", "textfont": {"size": 11}, "cliponaxis": False,
        "hovertext": [f"<b>{name}</b>: {words}" for name, words in zip(names, hovers, strict=True)],
        "hoverinfo": "text",
    }  # fmt: skip


def draw(stations: pd.DataFrame, mapped: Array | None) -> go.Figure:
    """`stations` is `network_report.table`, and `mapped` the nodes of the newest map."""
    spans = {"lat": grid.LATS, "lon": grid.LONS}
    near = stations[
        np.all([stations[name].between(own[0] - _BEYOND, own[-1] + _BEYOND) for name, own in spans.items()], 0)
    ]
    used, out = near["state"] == USED, near["state"].str.startswith(LEFT_OUT)
    colours = palette("RdBu_r", 9, 0.1, 0.9)
    by_bias = {
        "color": near["bias"][used], "cmin": -_BIAS_RANGE, "cmax": _BIAS_RANGE, "colorscale": colours,
        "size": np.clip(8 + 3 * near["loo_rmse"][used], 9, 26), "opacity": 1, "line": {"color": GREY, "width": 1.5},
        "colorbar": maps.colour_bar("Bias (TECU)") | {"len": 0.6}, "showscale": bool(used.any()),
    }  # fmt: skip
    few = len(near) <= MOST_LABELLED
    return maps.plain(
        mapped,
        faint(BLUE, 0.13),
        [
            _stations(near[used], by_bias, few),
            _stations(near[out], {"symbol": "x", "size": 14, "color": RED}, True),
            _stations(
                near[~used & ~out], {"symbol": "circle-open", "size": 9, "color": GREY}, few and bool(used.any())
            ),
        ],
    )

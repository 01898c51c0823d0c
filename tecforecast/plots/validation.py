"""Figures of a hindcast's scores."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.core import scales
from tecforecast.core.arrays import Array
from tecforecast.plots import colour_scales, layers, maps
from tecforecast.plots.style import BLUE, GREY, LEVEL_COLOURS, MODEL_COLOURS, RED, TEC_AXIS, chart, faint, line

MEASURES = {
    "rmse": "RMSE (TECU)",
    "mae": "MAE (TECU)",
    "bias": "Bias (TECU)",
    "relative_error_pct": "Relative error (%)",
    "correlation": "Correlation",
    "coverage_pct": "Interval coverage (%)",
    "interval_score": "Interval score (TECU)",
}
_FEWEST_CASES = 20  # for a point of the reliability diagram
_GROUPINGS = {"lead": "Lead (hours)", "hour": "Hour of day (UTC)"}


def by_group(scores: pd.DataFrame, grouping: str, measure: str) -> go.Figure:
    traces = [
        line(own["group"].astype(int).to_numpy(), own[measure].to_numpy(), model.capitalize(), MODEL_COLOURS[model])
        for model, own in scores[scores["by"] == grouping].dropna(subset=measure).groupby("model", sort=False)
    ]
    from_zero = "normal" if measure in ("correlation", "coverage_pct") else "tozero"
    return chart(traces, _GROUPINGS[grouping], MEASURES[measure], xaxis_dtick=3, yaxis_rangemode=from_zero)


def skill_map(nodes: pd.DataFrame, model: str) -> go.Figure:
    percent = 100 * nodes.loc[nodes["model"] == model, "skill_vs_persistence"].to_numpy()
    scale = colour_scales.diverging((5, 10, 20, 30, 40), "PuOr")
    shown = layers.Shown(percent[None], scale, "RMSE below that of persistence (%)", "{:+.0f} %".format)
    return maps.still(shown)


def against_observed(forecast: Array, observed: Array, model: str) -> go.Figure:
    top = float(max(forecast.max(), observed.max())) * 1.03
    marker = {"size": 4, "color": faint(MODEL_COLOURS[model], 0.35)}
    points = {"type": "scatter", "mode": "markers", "x": observed, "y": forecast, "marker": marker, "name": ""}
    points["hovertemplate"] = "observed %{x:.1f}, forecast %{y:.1f}"
    traces = [points, line([0, top], np.array([0, top]), "", GREY, "dash", 1.5, hoverinfo="skip")]
    return chart(traces, f"Observed {TEC_AXIS}", f"Forecast {TEC_AXIS}", 480, showlegend=False, hovermode="closest")


def reliability(table: pd.DataFrame, model: str) -> go.Figure:
    traces = [line([0, 100], np.array([0, 100]), "Perfect", GREY, "dash", 1.5, hoverinfo="skip")]
    for sign, name, colour in (("positive", "W of +3 or more", RED), ("negative", "W of −3 or less", BLUE)):
        own = table[(table["model"] == model) & (table["sign"] == sign) & (table["cases"] >= _FEWEST_CASES)]
        cases = own["cases"].to_numpy()
        sized = {"mode": "lines+markers", "marker": {"size": 4 + 2.5 * np.log10(cases)}, "customdata": cases}
        trace = line(100 * own["probability"].to_numpy(), 100 * own["frequency"].to_numpy(), name, colour, **sized)
        traces.append(trace | {"hovertemplate": "said %{x:.0f} %, came in %{y:.0f} % of %{customdata:,} cases"})
    return chart(traces, "Forecast probability (%)", "How often it came (%)", 480, hovermode="closest")


def median_error_by_day(errors: pd.DataFrame) -> go.Figure:
    traces = [
        line(
            own["group"].to_numpy(), own["error_pct"].to_numpy(), str(method).capitalize(), colour, mode="lines+markers"
        )
        for (method, own), colour in zip(errors[errors["by"] == "day"].groupby("method"), (BLUE, GREY), strict=True)
    ]
    return chart(
        traces,
        "Days ahead",
        "Absolute error of the median (%)",
        yaxis_rangemode="tozero",
        xaxis={"range": (0.5, 15.5), "tick0": 1, "dtick": 2},
    )


def said_against_came(issues: pd.DataFrame) -> go.Figure:
    """The storm probability at each issue, above a strip of the level that was forecast and one of that which came."""
    when = issues["issue"].dt.strftime("%Y-%m-%dT%H:%M").tolist()
    step = issues["issue"].diff().min().total_seconds() * 1000 if len(issues) > 1 else 3.6e6
    traces = [line(when, 100 * issues["p_storm"].to_numpy(), "Storm chance", BLUE, mode="markers", showlegend=False)]
    for level, (words, colour) in enumerate(zip(scales.LEVEL_WORDS, LEVEL_COLOURS.values(), strict=False)):
        for base, column in ((-22, "level_ahead"), (-42, "level_came")):
            at = np.array(when)[issues[column] == level].tolist()
            # Higher levels are taller too, for colour blindness.
            bars = {"x": at or [None], "y": [7 + 3.5 * level] * max(len(at), 1), "base": base, "width": step}
            about = {"name": words, "legendgroup": words, "showlegend": column == "level_came", "hoverinfo": "skip"}
            traces.append({"type": "bar", "marker": {"color": colour, "line": {"width": 0}}, **bars, **about})
    ticks = {
        "tickvals": (-35, -15, 0, 100 * scales.WATCH_CHANCE, 100 * scales.LIKELY, 100),
        "ticktext": ("Came", "Said", "0 %", "Watch, 30 %", "Warning, 50 %", "100 %"),
    }
    return chart(
        traces,
        "UTC",
        "",
        barmode="overlay",
        legend_traceorder="normal",
        margin_l=100,
        yaxis={"range": (-44, 106), "hoverformat": ".0f", **ticks},
    )

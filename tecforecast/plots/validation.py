"""Figures of a hindcast's scores."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.core import scales
from tecforecast.core.arrays import Array
from tecforecast.plots import colour_scales, maps, style
from tecforecast.plots.layers import Shown
from tecforecast.plots.style import BLUE, GREY, LEVEL_COLOURS, RED, TEC_AXIS, Trace, chart, line, model_colour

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
_GROUPING_TITLES = {"lead": "Lead (hours)", "hour": "Hour of day (UTC)"}


def by_group(scores: pd.DataFrame, grouping: str, measure: str) -> go.Figure:
    """Draw one of the MEASURES for each model, by "lead" or by "hour" of the day."""
    scores = scores[scores["by"] == grouping].dropna(subset=measure)
    traces = []
    for model, rows in scores.groupby("model", sort=False):
        groups = rows["group"].astype(int).to_numpy()
        traces.append(line(groups, rows[measure].to_numpy(), model.capitalize(), model_colour(model)))
    range_mode = "normal" if measure in ("correlation", "coverage_pct") else "tozero"
    return chart(traces, _GROUPING_TITLES[grouping], MEASURES[measure], xaxis_dtick=3, yaxis_rangemode=range_mode)


def skill_map(nodes: pd.DataFrame, model: str) -> go.Figure:
    """Draw a model's skill against persistence at each node."""
    percent = 100 * nodes.loc[nodes["model"] == model, "skill_vs_persistence"].to_numpy()
    scale = colour_scales.diverging_scale((5, 10, 20, 30, 40), "PuOr")
    return maps.still(Shown(percent[None], scale, "RMSE below that of persistence (%)", "{:+.0f} %".format))


def against_observed(forecast: Array, observed: Array, model: str) -> go.Figure:
    """Draw forecast against observed TEC [TECU] as points, with the diagonal."""
    points = {
        "type": "scatter",
        "mode": "markers",
        "x": observed,
        "y": forecast,
        "marker": {"size": 4, "color": style.translucent(model_colour(model), 0.35)},
        "name": "",
        "hovertemplate": "observed %{x:.1f}, forecast %{y:.1f}",
    }
    top = float(max(forecast.max(), observed.max())) * 1.03
    traces = [points, _diagonal(top, name="")]
    return chart(traces, f"Observed {TEC_AXIS}", f"Forecast {TEC_AXIS}", 480, showlegend=False, hovermode="closest")


def reliability(table: pd.DataFrame, model: str) -> go.Figure:
    """Draw how often W reached ±3 against the probability that a model gave. Larger dots hold more cases."""
    table = table[(table["model"] == model) & (table["cases"] >= _FEWEST_CASES)]
    traces = [_diagonal(100, name="Perfect")]
    for sign, name, colour in (("positive", "W of +3 or more", RED), ("negative", "W of −3 or less", BLUE)):
        rows = table[table["sign"] == sign]
        cases = rows["cases"].to_numpy()
        trace = line(
            100 * rows["probability"].to_numpy(),
            100 * rows["frequency"].to_numpy(),
            name,
            colour,
            mode="lines+markers",
            marker={"size": 4 + 2.5 * np.log10(cases)},
            customdata=cases,
            hovertemplate="said %{x:.0f} %, came in %{y:.0f} % of %{customdata:,} cases",
        )
        traces.append(trace)
    return chart(traces, "Forecast probability (%)", "How often it came (%)", 480, hovermode="closest")


def median_error_by_day(errors: pd.DataFrame) -> go.Figure:
    """Draw the median's error against the days ahead, for each of the two methods in the table."""
    by_method = errors[errors["by"] == "day"].groupby("method")
    traces = []
    for (method, rows), colour in zip(by_method, (BLUE, GREY), strict=True):
        name = str(method).capitalize()
        traces.append(line(rows["group"].to_numpy(), rows["error_pct"].to_numpy(), name, colour, mode="lines+markers"))
    return chart(
        traces,
        "Days ahead",
        "Absolute error of the median (%)",
        yaxis_rangemode="tozero",
        xaxis={"range": (0.5, 15.5), "tick0": 1, "dtick": 2},
    )


def alarm_history(issues: pd.DataFrame) -> go.Figure:
    """Draw the chance of a storm at each issue, above strips of the forecast level and of the observed level."""
    issue_times = issues["issue"].dt.strftime("%Y-%m-%dT%H:%M").tolist()
    bar_width = style.MILLISECONDS_PER_HOUR
    if len(issues) > 1:
        bar_width = issues["issue"].diff().min().total_seconds() * 1000
    chance = 100 * issues["p_storm"].to_numpy()
    traces = [line(issue_times, chance, "Storm chance", BLUE, mode="markers", showlegend=False)]
    for level in range(len(scales.LEVEL_WORDS)):
        # The strips lie below zero on the axis of the chance.
        for base, column in ((-22, "level_ahead"), (-42, "level_came")):
            times_at_level = np.array(issue_times)[issues[column] == level].tolist()
            traces.append(_level_bars(level, times_at_level, base, bar_width, in_legend=column == "level_came"))
    y_axis = {
        "range": (-44, 106),
        "hoverformat": ".0f",
        "tickvals": (-35, -15, 0, 100 * scales.WATCH_CHANCE, 100 * scales.LIKELY, 100),
        "ticktext": ("Came", "Said", "0 %", "Watch, 30 %", "Warning, 50 %", "100 %"),
    }
    return chart(traces, "UTC", "", barmode="overlay", legend_traceorder="normal", margin_l=100, yaxis=y_axis)


def _level_bars(level: int, issue_times: list[str], base: int, width: float, in_legend: bool) -> Trace:
    name = scales.LEVEL_WORDS[level]
    colour = list(LEVEL_COLOURS.values())[level]
    x: Sequence[str | None] = issue_times or [None]  # an empty trace would drop out of the legend
    height = 7 + 3.5 * level  # higher levels are taller too, for colour blindness
    return {
        "type": "bar",
        "x": x,
        "y": [height] * len(x),
        "base": base,
        "width": width,
        "marker": {"color": colour, "line": {"width": 0}},
        "name": name,
        "legendgroup": name,
        "showlegend": in_legend,
        "hoverinfo": "skip",
    }


def _diagonal(top: float, name: str) -> Trace:
    return line([0, top], np.array([0, top]), name, GREY, "dash", 1.5, hoverinfo="skip")

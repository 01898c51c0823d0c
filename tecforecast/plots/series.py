"""TEC and Kp against time."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from tecforecast.core import scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.result import Forecast
from tecforecast.plots import style
from tecforecast.plots.style import GREY, MODEL_COLOURS, OBSERVED, ORANGE, RED, faint, line, moments
from tecforecast.products.surroundings import Panel
from tecforecast.stations.check import Fault, Finding

Trace = dict[str, Any]
_SHORT_NAMES = {"90 % interval": "90 % band", "What then happened": "What came"}


def _tec_traces(panel: Panel, back: int) -> list[Trace]:
    forecast, around = panel.forecast, panel.around
    ahead, colour = moments(forecast.hours), MODEL_COLOURS[forecast.model_run]
    past = moments(np.arange(forecast.issue + 1 - back, forecast.issue + 1))
    traces = []
    if not np.isnan(forecast.lower).all():
        band: Trace = {"fill": "tonexty", "fillcolor": faint(colour, 0.22), "customdata": forecast.upper[:, 0]}
        traces += [
            line(ahead, forecast.upper[:, 0], "", colour, width=0, showlegend=False, hoverinfo="skip"),
            line(ahead, forecast.lower[:, 0], "90 % interval", colour, width=0, **band)
            | {"hovertemplate": "%{y:.1f} to %{customdata:.1f}"},
        ]
    median = np.concatenate([around.median_before[-back:], forecast.median[:, 0]])
    traces += [
        line(past + ahead, median, panel.median_name, GREY, "dash", 1.6),
        line(past, around.before[-back:], "Observed", OBSERVED, mode="lines+markers", marker={"size": 3}),
        line(ahead, forecast.tec[:, 0], f"Forecast ({forecast.model_run})", colour, width=3),
    ]
    if around.as_imported is not None and not np.isnan(around.as_imported).all():
        crosses = {"size": 4, "symbol": "x", "color": GREY}
        traces.append(line(past, around.as_imported[-back:], "As imported", GREY, mode="markers", marker=crosses))
    if not np.isnan(around.after).all():
        marker = {"size": 6, "symbol": "circle-open", "color": OBSERVED, "line": {"width": 1.5}}
        traces.append(line(ahead, around.after, "What then happened", OBSERVED, mode="markers", marker=marker))
    return traces


def _kp_traces(panel: Panel, back: int, scenario: Forecast | None) -> list[Trace]:
    issue, around = panel.forecast.issue, panel.around

    def bars(last: int, kp: Array, name: str, opacity: float) -> Trace:
        """One bar for each run of equal hours within a slot."""
        hours = np.arange(last - len(kp), last)
        starts = np.flatnonzero((hours % 3 == 0) | (hours == hours[0]))
        widths = np.diff(starts, append=len(kp))
        values = np.add.reduceat(kp, starts) / widths
        colours = [faint(RED if value >= scales.STORM_KP else GREY, opacity) for value in values]
        shape = {"offset": 0, "width": (widths - 0.25) * 3.6e6, "marker": {"color": colours}, "showlegend": False}
        return {"type": "bar", "x": moments(hours[starts]), "y": values, "name": name, **shape}

    middles = [f"{moment[:-2]}30" for moment in moments(panel.forecast.hours - 1)]
    traces = [
        bars(issue, around.kp_before[-back:], "Kp", 0.95),
        bars(issue + 24, panel.forecast.kp_shown, "Kp forecast", 0.4),
    ]
    step: Trace = {"showlegend": False, "line_shape": "hvh"}
    if not np.isnan(around.kp_after).all():
        traces.append(line(middles, around.kp_after, "Kp as it came", OBSERVED, width=1.5, **step))
    if scenario:
        traces.append(line(middles, scenario.kp, "Kp in the scenario", RED, "dot", **step))
    return traces


def _beside(other: Forecast, issue: int) -> Trace:
    """Another model's forecast, or an earlier one, which begins with a diamond."""
    x, y, colour = moments(other.hours), other.tec[:, 0], MODEL_COLOURS[other.model]
    if other.issue == issue:
        return line(x, y, other.model.capitalize(), colour)
    earlier = issue - other.issue
    start: Trace = {"mode": "lines+markers", "marker": {"size": [8] + [0] * (len(x) - 1), "symbol": "diamond"}}
    dash = "dot" if earlier < 12 else "dash" if earlier < 24 else "dashdot" if earlier < 48 else "longdash"
    return line(x, y, f"Issued {earlier} h earlier", faint(colour, max(1 - earlier / 100, 0.5)), dash, **start)


def _step_time(step: Finding) -> str:
    return times.to_datetime(step.start).strftime("%Y-%m-%dT%H:%M")


def _step_label(step: Finding) -> dict[str, Any]:
    words = f"step {step.size:+.0f}".replace("-", "−") if step.fault is Fault.STEP else "step of unknown size"
    where = {"x": _step_time(step), "xanchor": "right", "y": 1, "yref": "paper", "yanchor": "top"}
    return {"text": words, "font": {"color": ORANGE}, **where}


def _step_line(step: Finding, bottom: float) -> dict[str, Any]:
    where = {"x0": _step_time(step), "x1": _step_time(step), "y0": bottom, "y1": 1, "yref": "paper"}
    return {"type": "line", "line": {"color": ORANGE, "width": 1}, **where}


def stacked(
    panels: list[Panel], back: int, others: tuple[Forecast, ...] = (), scenario: Forecast | None = None
) -> go.Figure:
    """TEC panels above one of Kp, from `back` hours before the issue. `others` and `scenario` join the first."""
    issue, count = panels[0].forecast.issue, len(panels)
    kp_share, gap = (0.2, 0.05) if count == 1 else (0.13, 0.055)
    height = (1 - kp_share) / count
    traces: list[Trace] = []
    axes: dict[str, Any] = {}
    notes = [{"text": "issued", "x": moments(issue), "xanchor": "left", "y": 1, "yref": "paper", "yanchor": "top"}]
    for number, panel in enumerate(panels, 1):
        own = _tec_traces(panel, back)
        if count > 1:  # the legend must fit a narrow column
            own = [trace | {"name": _SHORT_NAMES.get(trace["name"], trace["name"].split(" (")[0])} for trace in own]
        if number == 1:
            own += [_beside(other, issue) for other in others]
            own += [
                line(moments(f.hours), f.tec[:, 0], "SCENARIO, not a forecast", RED, "dot", 3) for f in [scenario] if f
            ]
        traces += [trace | {"yaxis": f"y{number + 1}"} | ({"showlegend": False} if number > 1 else {}) for trace in own]
        top = 1 - (number - 1) * height - (gap if panel.title else 0) * 0.8
        axes[f"yaxis{number + 1}"] = {
            "domain": (1 - number * height + gap * (0.4 if panel.title else 1), top),
            "title": {"text": "TECU" if panel.title else style.TEC_AXIS, "standoff": 10},
            "rangemode": "tozero",
            "hoverformat": ".1f",
            "automargin": False,
        }
        if panel.title:
            where = {"x": 0, "xref": "paper", "xanchor": "left", "y": top, "yref": "paper", "yanchor": "bottom"}
            notes.append({"text": f"<b>{panel.title}</b>", "font": {"size": 14}, "borderpad": 0, **where})
    if np.isnan(panels[0].forecast.kp_shown).all() and np.isnan(panels[0].around.kp_before[-back:]).all():
        notes.append({"text": "No Kp for these days", "x": 0.5, "xref": "paper", "y": 6.5})
    steps = panels[0].around.steps if count == 1 else ()
    notes += [_step_label(step) for step in steps]
    dotted = {"color": GREY, "width": 1, "dash": "dot"}
    figure = style.chart(
        traces + _kp_traces(panels[0], back, scenario),
        "UTC",
        "Kp",
        height=560,
        barmode="overlay",
        hoversubplots="axis",
        legend={"traceorder": "normal", "xref": "container"},
        margin={"t": 44, "r": 18} if count > 1 else {},
        xaxis={"range": moments(np.array([issue - back, issue + 25])), "tickformat": "%H:%M<br>%d %b", "tickangle": 0},
        yaxis={
            "domain": (0, kp_share - 0.015),
            "range": (0, 9),
            "tickvals": (0, 5, 9),
            "ticktext": ("0", "5", "9"),
            "hoverformat": ".1f",
        },
        annotations=[{"showarrow": False, **note} for note in notes],
        shapes=[
            {
                "type": "line",
                "x0": moments(issue),
                "x1": moments(issue),
                "y0": 0,
                "y1": 1,
                "yref": "paper",
                "line": dotted,
            },
            *(_step_line(step, kp_share + gap) for step in steps),
        ],
    )
    return figure.update_layout(axes)

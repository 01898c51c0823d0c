"""TEC and Kp against time, as a Plotly figure."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from tecforecast.briefings.surroundings import FirstDays, Panel
from tecforecast.core import scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import TEC_STEP, Tracks
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast
from tecforecast.core.times import Hour
from tecforecast.plots import style
from tecforecast.plots.style import GREY, OBSERVED, ORANGE, RED, Trace, line, model_colour, timestamps, translucent
from tecforecast.stations.checked import Finding

_SHORT_NAMES = {"90 % interval": "90 % band", "What then happened": "What came"}


def stacked(
    panels: list[Panel], back: int, others: tuple[Forecast, ...] = (), scenario: Forecast | None = None
) -> go.Figure:
    """Draw panels of TEC above one of Kp.

    back: how many hours before the issue to show.
    others: forecasts of other models or of earlier issues, which are added to the first panel.
    scenario: the outcome of a Kp scenario, which is added to the first panel and to Kp.
    """
    first_panel = panels[0]
    issue = first_panel.forecast.issue
    is_single = len(panels) == 1
    # Heights are shares of the figure's.
    kp_height = 0.2 if is_single else 0.13
    gap = 0.05 if is_single else 0.055
    panel_height = (1 - kp_height) / len(panels)

    traces = []
    tec_axes = {}
    annotations = [_issue_label(issue)]
    for row, panel in enumerate(panels):
        panel_traces = _tec_traces(panel, back)
        if not is_single:  # the legend must fit a narrow column
            panel_traces = [_with_short_name(trace) for trace in panel_traces]
        if row == 0:
            panel_traces += _comparison_traces(issue, others, scenario)
        else:
            panel_traces = [trace | {"showlegend": False} for trace in panel_traces]
        axis_number = row + 2  # Kp has the first y axis
        traces += [trace | {"yaxis": f"y{axis_number}"} for trace in panel_traces]

        top = 1 - row * panel_height
        bottom = 1 - (row + 1) * panel_height
        if panel.title:
            top -= gap * 0.8
            bottom += gap * 0.4
            annotations.append(_panel_title(panel.title, top))
        else:
            bottom += gap
        tec_axes[f"yaxis{axis_number}"] = _tec_axis("TECU" if panel.title else style.TEC_AXIS, bottom, top)

    traces += _kp_traces(first_panel, back, scenario)
    if np.isnan(first_panel.forecast.kp_shown).all() and np.isnan(first_panel.around.kp_before[-back:]).all():
        annotations.append({"text": "No Kp for these days", "x": 0.5, "xref": "paper", "y": 6.5})

    shapes = [_vertical_line(timestamps(issue), 0, {"color": GREY, "width": 1, "dash": "dot"})]
    if is_single:
        for jump in first_panel.around.jumps:
            annotations.append(_jump_label(jump))
            shapes.append(_vertical_line(_jump_time(jump), kp_height + gap, {"color": ORANGE, "width": 1}))

    time_range = timestamps(np.array([issue - back, issue + LEADS + 1]))
    figure = style.chart(
        traces,
        "UTC",
        "Kp",
        height=560,
        barmode="overlay",
        hoversubplots="axis",
        legend={"traceorder": "normal", "xref": "container"},
        margin={} if is_single else {"t": 44, "r": 18},
        xaxis={"type": "date", "range": time_range, "tickformat": "%H:%M<br>%d %b", "tickangle": 0},
        yaxis=_kp_axis(top=kp_height - 0.015),
        annotations=[{"showarrow": False, **annotation} for annotation in annotations],
        shapes=shapes,
    )
    return figure.update_layout(tec_axes)


def measurements(first_days: FirstDays) -> go.Figure:
    """Draw a station's samples before its satellites' tracks."""
    samples = first_days.samples
    usual_step = np.median(np.diff(samples.time)) if len(samples) > 1 else 0
    time, tec = _broken_at(np.diff(samples.time) > 2 * usual_step, samples.time, samples.value)
    traces = [*_track_traces(first_days.tracks), line(time, tec, "Measured", OBSERVED, width=2.5, showlegend=True)]
    return style.chart(
        traces,
        "UTC",
        style.TEC_AXIS,
        height=560,
        xaxis={"tickformat": "%H:%M<br>%d %b", "tickangle": 0, "type": "date"},
        yaxis={"rangemode": "tozero", "hoverformat": ".1f"},
    )


def _track_traces(tracks: Tracks | None) -> list[Trace]:
    """Make one faint trace of all satellites' passes, if there are any."""
    if tracks is None or not len(tracks.time):
        return []
    order = np.lexsort((tracks.time, tracks.satellite))
    ends_a_pass = (np.diff(tracks.time[order]) != TEC_STEP) | (np.diff(tracks.satellite[order]) != 0)
    time, tec = _broken_at(ends_a_pass, tracks.time[order], tracks.tec[order])
    return [line(time, tec, "Each satellite", translucent(GREY, 0.35), width=1, hoverinfo="skip")]


def _broken_at(is_before_gap: Array, seconds: Array, values: Array) -> tuple[Array, Array]:
    """Put a gap into a line after each marked point. The times become milliseconds, which Plotly takes as dates."""
    gaps = np.flatnonzero(is_before_gap) + 1
    return 1000.0 * np.insert(seconds, gaps, seconds[gaps]), np.insert(values, gaps, np.nan)


def _tec_traces(panel: Panel, back: int) -> list[Trace]:
    forecast = panel.forecast
    around = panel.around
    colour = model_colour(forecast.model_run)
    past = timestamps(np.arange(forecast.issue + 1 - back, forecast.issue + 1))
    ahead = timestamps(forecast.hours)
    traces = _track_traces(around.tracks)
    if not np.isnan(forecast.lower).all():
        traces += _interval_traces(forecast, colour)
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
        circles = {"size": 6, "symbol": "circle-open", "color": OBSERVED, "line": {"width": 1.5}}
        traces.append(line(ahead, around.after, "What then happened", OBSERVED, mode="markers", marker=circles))
    return traces


def _interval_traces(forecast: Forecast, colour: str) -> list[Trace]:
    """Make the interval's band: an invisible upper edge, and a lower edge that is filled up to it."""
    hours = timestamps(forecast.hours)
    upper_edge = line(hours, forecast.upper[:, 0], "", colour, width=0, showlegend=False, hoverinfo="skip")
    lower_edge = line(
        hours,
        forecast.lower[:, 0],
        "90 % interval",
        colour,
        width=0,
        fill="tonexty",
        fillcolor=translucent(colour, 0.22),
        customdata=forecast.upper[:, 0],
        hovertemplate="%{y:.1f} to %{customdata:.1f}",
    )
    return [upper_edge, lower_edge]


def _with_short_name(trace: Trace) -> Trace:
    name = trace["name"].split(" (")[0]
    return trace | {"name": _SHORT_NAMES.get(name, name)}


def _comparison_traces(issue: Hour, others: tuple[Forecast, ...], scenario: Forecast | None) -> list[Trace]:
    traces = []
    for other in others:
        if other.issue == issue:
            colour = model_colour(other.model)
            traces.append(line(timestamps(other.hours), other.tec[:, 0], other.model.capitalize(), colour))
        else:
            traces.append(_earlier_forecast_trace(other, issue - other.issue))
    if scenario:
        traces.append(line(timestamps(scenario.hours), scenario.tec[:, 0], "SCENARIO, not a forecast", RED, "dot", 3))
    return traces


def _earlier_forecast_trace(forecast: Forecast, hours_earlier: int) -> Trace:
    """Make a line that begins with a diamond. The older it is, the fainter it is and the longer its dashes are."""
    hours = timestamps(forecast.hours)
    opacity = max(1 - hours_earlier / 100, 0.5)
    marker_sizes = [0] * len(hours)
    marker_sizes[0] = 8
    return line(
        hours,
        forecast.tec[:, 0],
        f"Issued {hours_earlier} h earlier",
        translucent(model_colour(forecast.model), opacity),
        _dash_for(hours_earlier),
        mode="lines+markers",
        marker={"size": marker_sizes, "symbol": "diamond"},
    )


def _dash_for(hours_earlier: int) -> str:
    if hours_earlier < 12:
        return "dot"
    if hours_earlier < 24:
        return "dash"
    if hours_earlier < 48:
        return "dashdot"
    return "longdash"


def _kp_traces(panel: Panel, back: int, scenario: Forecast | None) -> list[Trace]:
    forecast = panel.forecast
    around = panel.around
    traces = [
        _kp_bars(around.kp_before[-back:], forecast.issue, "Kp", opacity=0.95),
        _kp_bars(forecast.kp_shown, forecast.issue + LEADS, "Kp forecast", opacity=0.4),
    ]
    # An hour's Kp is that of the 60 minutes before it, so its step is centred on half past.
    half_past = [f"{timestamp[:-2]}30" for timestamp in timestamps(forecast.hours - 1)]
    as_steps: Trace = {"showlegend": False, "line_shape": "hvh"}
    if not np.isnan(around.kp_after).all():
        traces.append(line(half_past, around.kp_after, "Kp as it came", OBSERVED, width=1.5, **as_steps))
    if scenario:
        traces.append(line(half_past, scenario.kp, "Kp in the scenario", RED, "dot", **as_steps))
    return traces


def _kp_bars(hourly_kp: Array, end: Hour, name: str, opacity: float) -> Trace:
    """Make one bar for each three-hour slot of the hours up to `end`. The first and the last may be cut short."""
    hours = np.arange(end - len(hourly_kp), end)
    starts = np.flatnonzero((hours % 3 == 0) | (hours == hours[0]))
    widths = np.diff(starts, append=len(hourly_kp))
    slot_kp = np.add.reduceat(hourly_kp, starts) / widths
    colours = [translucent(RED if kp >= scales.STORM_KP else GREY, opacity) for kp in slot_kp]
    return {
        "type": "bar",
        "x": timestamps(hours[starts]),
        "y": slot_kp,
        "name": name,
        "offset": 0,
        "width": (widths - 0.25) * style.MILLISECONDS_PER_HOUR,
        "marker": {"color": colours},
        "showlegend": False,
    }


def _tec_axis(title: str, bottom: float, top: float) -> dict[str, Any]:
    return {
        "domain": (bottom, top),
        "title": {"text": title, "standoff": 10},
        "rangemode": "tozero",
        "hoverformat": ".1f",
        "automargin": False,
    }


def _kp_axis(top: float) -> dict[str, Any]:
    return {
        "domain": (0, top),
        "range": (0, 9),
        "tickvals": (0, 5, 9),
        "ticktext": ("0", "5", "9"),
        "hoverformat": ".1f",
    }


def _issue_label(issue: Hour) -> dict[str, Any]:
    return {"text": "issued", "x": timestamps(issue), "xanchor": "left", "y": 1, "yref": "paper", "yanchor": "top"}


def _panel_title(title: str, top: float) -> dict[str, Any]:
    position = {"x": 0, "xref": "paper", "xanchor": "left", "y": top, "yref": "paper", "yanchor": "bottom"}
    return {"text": f"<b>{title}</b>", "font": {"size": 14}, "borderpad": 0, **position}


def _jump_time(jump: Finding) -> str:
    return times.to_datetime(jump.start).strftime("%Y-%m-%dT%H:%M")


def _jump_label(jump: Finding) -> dict[str, Any]:
    text = f"jump {jump.size:+.0f}".replace("-", "−")
    position = {"x": _jump_time(jump), "xanchor": "right", "y": 1, "yref": "paper", "yanchor": "top"}
    return {"text": text, "font": {"color": ORANGE}, **position}


def _vertical_line(time: str, bottom: float, stroke: dict[str, Any]) -> dict[str, Any]:
    return {"type": "line", "x0": time, "x1": time, "y0": bottom, "y1": 1, "yref": "paper", "line": stroke}

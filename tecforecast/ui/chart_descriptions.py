"""Text alternatives: what a figure shows, with its main numbers, for those who cannot see it."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.archive.inventory import Entry
from tecforecast.briefings.surroundings import Panel
from tecforecast.core import grid, scales, sites, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Kind
from tecforecast.core.times import Hour
from tecforecast.monitoring.network_status import LEFT_OUT, USED, list_names
from tecforecast.plots.layers import Shown


def describe_curves(figure: go.Figure) -> str:
    """Name a chart's axes, and give the lowest and the highest point of each curve in its legend."""
    sentences = [f"{figure.layout.yaxis.title.text} against {figure.layout.xaxis.title.text}."]
    for trace in figure.data:
        values = np.asarray(trace.y, float)
        if trace.showlegend is False or trace.hoverinfo == "skip" or np.isnan(values).all():  # fits and guides
            continue
        if np.nanmax(values) - np.nanmin(values) < 0.005:
            sentences.append(f"{trace.name}: level at {np.nanmax(values):.2f}.")
            continue
        lowest = _describe_point(trace.x, values, int(np.nanargmin(values)))
        highest = _describe_point(trace.x, values, int(np.nanargmax(values)))
        sentences.append(f"{trace.name}: lowest {lowest}, highest {highest}.")
    return " ".join(sentences)


def _describe_point(positions: Any, values: Array, index: int) -> str:
    position = positions[index]
    if isinstance(position, str):
        return f"{values[index]:.2f} on {position.replace('T', ' at ')}"
    return f"{values[index]:.2f} at {position:.3g}"


def describe_alarms(issues: pd.DataFrame) -> str:
    """Count the issues that forecast a storm and those that a storm followed, and give the highest chance."""
    said = issues["level_ahead"] >= scales.STORM
    came = issues["level_came"] >= scales.STORM
    description = (
        f"Of {len(issues)} issues, {said.sum()} forecast a storm, {came.sum()} were followed by one, "
        f"and {(said & came).sum()} did both."
    )
    if issues["p_storm"].notna().any():
        peak = issues.iloc[int(np.nanargmax(issues["p_storm"]))]
        description += f" The chance was highest on {peak['issue']:%Y-%m-%d at %H} UTC: {100 * peak['p_storm']:.0f} %."
    return description


def describe_scatter(forecast: Array, observed: Array) -> str:
    """Give the range of the observed TEC [TECU], and how far the forecasts lie from it."""
    errors = forecast - observed
    return (
        f"{len(observed):,} cases, observed at {observed.min():.0f} to {observed.max():.0f} TECU. The forecast is too "
        f"high in {100 * (errors > 0).mean():.0f} % of them, and nine in ten lie within "
        f"{np.quantile(abs(errors), 0.9):.1f} TECU."
    )


def describe_skill(nodes: pd.DataFrame, model: str) -> str:
    """Say at how many nodes a model beats persistence, and where it does best and worst."""
    scored = nodes[nodes["model"] == model].dropna(subset="skill_vs_persistence").sort_values("skill_vs_persistence")
    if scored.empty:
        return "No node could be scored."
    better = (scored["skill_vs_persistence"] > 0).sum()
    return (
        f"The {model} forecast beats persistence at {better} of {len(scored)} nodes. "
        f"Its skill is lowest, {_describe_node(scored.iloc[0])}, and highest, {_describe_node(scored.iloc[-1])}."
    )


def _describe_node(node: pd.Series) -> str:
    return f"{100 * node['skill_vs_persistence']:.0f} % at {sites.coordinates(node['lat'], node['lon'])}"


def describe_coverage(entries: list[Entry]) -> str:
    """Give the period that the TEC covers, and name the sources with gaps."""
    tec_entries = [entry for entry in entries if entry.kind in (Kind.MAPS, Kind.STATION)]
    dated = tec_entries or entries
    first = min(entry.stretches[0][0] for entry in dated)
    last = max(entry.stretches[-1][1] for entry in dated)
    subject = "TEC" if tec_entries else "data"
    period = f"The {subject} runs from {times.minute(first)} to {times.minute(last)} UTC."
    with_gaps = [f"“{entry.name}”" for entry in entries if entry.gaps]
    if not with_gaps:
        return f"{period} No source has a gap."
    return f"{period} There are gaps in {list_names(with_gaps)}."


def describe_stations(stations: pd.DataFrame) -> str:
    """Say where the stations on the map lie, and which are left out. `stations` is from `network_status.table`."""
    south_west = sites.coordinates(stations["lat"].min(), stations["lon"].min())
    if len(stations) == 1:
        return f"Map of Europe with the station {stations['station'].iloc[0]}, at {south_west}."
    north_east = sites.coordinates(stations["lat"].max(), stations["lon"].max())
    description = f"Map of {len(stations)} stations between {south_west} and {north_east}."
    if used := (stations["state"] == USED).sum():
        description += f" The maps are made from {used} of them."
    if left_out := stations.loc[stations["state"].str.startswith(LEFT_OUT), "station"].tolist():
        description += f" Left out: {list_names(left_out)}."
    return description


def describe_storm_days(days: pd.DataFrame) -> str:
    """Count the days with a storm, and give the highest Kp. `days` is from `storm_strip.by_day`."""
    stormy = (days["level"] >= scales.STORM).sum()
    description = f"Storm level and Kp by day: {stormy} of {len(days)} days had a storm."
    if days["kp"].notna().any():
        day = times.to_datetime(int(days["kp"].idxmax()) * times.DAY)
        description += f" Kp was highest on {day:%Y-%m-%d}, at {days['kp'].max():.1f}."
    return description


def describe_map(field: Shown, frame: int, hour: Hour) -> str:
    """Give the lowest and the highest value of one frame, and where they lie."""
    values = field.values[frame]
    opening = f"Map of Europe at {times.weekday(hour)}. {field.title}"
    if np.isnan(values).all():
        return f"{opening}: no data."
    lowest, highest = (
        f"{field.format_value(values[node])} at {sites.coordinates(grid.NODE_LAT[node], grid.NODE_LON[node])}"
        for node in (np.nanargmin(values), np.nanargmax(values))
    )
    caveat = " It rests on old data." if field.old_at(frame).any() else ""
    return f"{opening}: from {lowest} to {highest}.{caveat}"


def describe_panels(panels: list[Panel]) -> str:
    """Give the range of each panel's forecast, and of what it is compared with."""
    sentences = ["Observed and forecast TEC against time, above Kp."]
    for panel in panels:
        tec = panel.forecast.tec
        median = panel.forecast.median
        if np.isfinite(tec).all() and np.isfinite(median).all():
            sentences.append(
                f"{panel.title or 'Next 24 hours'}: forecast {tec.min():.0f} to {tec.max():.0f} TECU, "
                f"{panel.median_name.lower()} {median.min():.0f} to {median.max():.0f}."
            )
    return " ".join(sentences)

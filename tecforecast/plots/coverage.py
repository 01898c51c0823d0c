"""When each source has data."""

from html import escape

import numpy as np
import plotly.graph_objects as go

from tecforecast.archive.inventory import Entry
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY, HOUR
from tecforecast.plots.style import BLUE, GREY, chart, line, moments


def stretches(entries: list[Entry]) -> go.Figure:
    """Over the time that has TEC: the indices may reach back for decades."""
    with_tec = [entry for entry in entries if entry.kind in (Kind.MAPS, Kind.STATION)] or entries
    start, end = min(entry.stretches[0][0] for entry in with_tec), max(entry.stretches[-1][1] for entry in entries)
    least, traces, names = (end - start) // 600 + HOUR, [], []
    for row, entry in enumerate(entries):
        ends = np.array([(low, max(high, low + least)) for low, high in entry.stretches]) // HOUR
        x = [moment for pair in moments(ends) for moment in (*pair, None)]
        traces.append(
            line(x, np.full(len(x), -row), "", BLUE if entry in with_tec else GREY, width=9, hoverinfo="skip")
        )
        where = {"x": 0, "xref": "paper", "xanchor": "left", "y": -row + 0.1, "yanchor": "bottom"}
        names.append({"text": escape(entry.name, quote=False), "showarrow": False, **where})
    span = moments(np.array([start, end + DAY]) // HOUR)
    axes = {"xaxis_range": span, "yaxis": {"visible": False, "range": (0.6 - len(entries), 0.9)}}
    return chart(
        traces, "UTC", "", 70 + 38 * len(entries), showlegend=False, annotations=names, hovermode=False, **axes
    )

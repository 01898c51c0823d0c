"""The chart of when each source has data."""

from html import escape

import numpy as np
import plotly.graph_objects as go

from tecforecast.archive.inventory import Entry
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY, HOUR
from tecforecast.plots.style import BLUE, GREY, chart, line, timestamps


def stretches(entries: list[Entry]) -> go.Figure:
    """Draw a row of bars for each source. The chart begins with the first TEC, as indices reach back for decades."""
    tec_entries = [entry for entry in entries if entry.kind in (Kind.MAPS, Kind.STATION)]
    if not tec_entries:
        tec_entries = entries
    start = min(entry.stretches[0][0] for entry in tec_entries)
    end = max(entry.stretches[-1][1] for entry in entries)
    shortest_bar = (end - start) // 600 + HOUR  # [s] a shorter one would not be seen
    traces = []
    names = []
    for row, entry in enumerate(entries):
        bars = np.array([(first, max(last, first + shortest_bar)) for first, last in entry.stretches])
        x = []
        for bar_start, bar_end in timestamps(bars // HOUR):
            x += [bar_start, bar_end, None]  # None breaks the line
        colour = BLUE if entry in tec_entries else GREY
        traces.append(line(x, np.full(len(x), -row), "", colour, width=9, hoverinfo="skip"))
        position = {"x": 0, "xref": "paper", "xanchor": "left", "y": -row + 0.1, "yanchor": "bottom"}
        names.append({"text": escape(entry.name, quote=False), "showarrow": False, **position})
    return chart(
        traces,
        "UTC",
        "",
        height=70 + 38 * len(entries),
        showlegend=False,
        annotations=names,
        hovermode=False,
        xaxis_range=timestamps(np.array([start, end + DAY]) // HOUR),
        yaxis={"visible": False, "range": (0.6 - len(entries), 0.9)},
    )

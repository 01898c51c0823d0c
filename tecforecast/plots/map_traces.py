"""The Plotly traces that draw one field on the map: its colours, the coasts, the terminator and the labels."""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from tecforecast.core import grid, sites
from tecforecast.core.arrays import Array
from tecforecast.plots import projection, style
from tecforecast.plots.colour_scales import ColourScale
from tecforecast.plots.layers import Shown
from tecforecast.plots.style import CHARCOAL, NO_DATA, WHITE, Trace, translucent

NO_POINTS: tuple[Any, Any] = ([], [])


class TraceIndex(IntEnum):
    """The traces of a full-size map, from the bottom up. The browser's player updates them by these numbers."""

    MESH = 0
    COLOURS = 1
    GAPS = 2
    OLD_DATA = 3
    GRATICULE = 4
    BORDERS = 5
    COAST = 6
    TERMINATOR = 7
    TERMINATOR_LABELS = 8
    ISOLINES = 9
    ISOLINE_LABELS = 10
    OUTLINE_HALO = 11
    OUTLINE = 12  # of the area that the headline means
    OUTLINE_REMARK = 13
    WARNING = 14  # the text NO MAP or OLD DATA
    HOVER = 15  # the figure adds this one, right after the field's traces


def field_traces(field: Shown, frame: int, hour: int | None, subplot: int = 1, small: bool = False) -> list[Trace]:
    """Make the traces of one frame of a field, in the order of `TraceIndex`.

    hour: [h since 1970] for which the terminator is drawn; None draws none.
    subplot: the number of the axes to draw on.
    small: leave out borders, isolines, small labels and empty traces, and use a coarser mesh.
    """
    by_index = _fixed_traces(field, f"map{subplot}", small)
    for index, update in frame_updates(field, frame, hour).items():
        by_index[index] |= update
    traces = [by_index[index] for index in sorted(by_index)]
    if small:
        traces = [_coarsen(trace) for trace in traces if _draws_something(trace)]
    return [trace | {"xaxis": f"x{subplot}", "yaxis": f"y{subplot}"} for trace in traces]


def frame_updates(field: Shown, frame: int, hour: int | None) -> dict[TraceIndex, Trace]:
    """Return the properties of the traces that change from frame to frame, as values that JSON can hold."""
    values = projection.to_fine_mesh(field.values[frame])
    missing = np.isnan(values)
    bar_position = np.where(missing, 0, field.scale.position(values))  # on the colour bar
    # A contour that meets a mesh point exactly is filled on the wrong side, so no position is a whole number.
    bar_position = (np.floor(bar_position * 100) + 0.5) / 100
    updates: dict[TraceIndex, Trace] = {TraceIndex.COLOURS: {"z": bar_position.round(3).tolist()}}
    if missing.any():
        updates[TraceIndex.GAPS] = {"z": missing.astype(int).tolist(), "visible": True}
    else:
        updates[TraceIndex.GAPS] = {"z": None, "visible": False}
    if hour is not None:
        terminator = projection.terminator(hour)
        updates[TraceIndex.TERMINATOR] = _json_points(terminator.lines)
        updates[TraceIndex.TERMINATOR_LABELS] = _json_points(terminator.label_points) | {"text": terminator.labels}
    if field.scale.uneven:
        isolines = projection.isolines(field.values[frame], field.scale.bounds)
        updates[TraceIndex.ISOLINES] = _json_points(isolines.lines)
        updates[TraceIndex.ISOLINE_LABELS] = _json_points(isolines.label_points) | {"text": isolines.labels}
    if field.outlined is not None:
        updates |= _outline_updates(field, frame)
    old = field.old_at(frame)
    old_area = projection.mask_outline(old, projection.TO_NEXT_NODE) if old.any() else NO_POINTS
    updates[TraceIndex.OLD_DATA] = _json_points(old_area)
    if missing.all():
        updates[TraceIndex.WARNING] = _warning(np.ones_like(old), "NO MAP")
    else:
        updates[TraceIndex.WARNING] = _warning(old, "OLD DATA")
    return updates


def scatter(points: tuple[Any, Any], **properties: Any) -> Trace:
    """Make a scatter trace through x and y [m]. Unless the keywords say otherwise, it is a line without hovering."""
    x, y = points
    return {"type": "scatter", "x": x, "y": y, "mode": "lines", "hoverinfo": "skip", **properties}


def label_font(colour: str, size: int) -> dict[str, Any]:
    """Return a font with a contrasting halo, which can be read on any colour of the map."""
    halo = "#1b2330" if colour == WHITE else WHITE
    shadow = ", ".join(f"{x}px {y}px 1px {halo}" for x in (-1, 1) for y in (-1, 1))
    return {"color": colour, "size": size, "shadow": shadow}


def _fixed_traces(field: Shown, carpet: str, small: bool) -> dict[TraceIndex, Trace]:
    """Make every trace of a field, without the values that change from frame to frame."""
    colour = field.scale.line_colour
    borders = NO_POINTS if small else projection.geography("borders")
    coast_line = {"color": translucent(colour, 0.85), "width": 0.6 if small else 1}
    terminator_line = {"color": style.TERMINATOR, "width": 1.5 if small else 2.5, "dash": "dash"}
    graticule_line = {"color": translucent(colour, 0.25), "width": 0.6}
    isoline_font = label_font(colour, 15) | {"weight": 700}
    warning_font = label_font(CHARCOAL, 13 if small else 20)
    return {
        TraceIndex.MESH: _mesh(carpet),
        TraceIndex.COLOURS: _colour_bands(carpet, field.scale),
        TraceIndex.GAPS: _gaps(carpet),
        TraceIndex.OLD_DATA: _old_data_hatching(),
        TraceIndex.GRATICULE: scatter(projection.graticule(edges_only=small), line=graticule_line),
        TraceIndex.BORDERS: scatter(borders, line={"color": translucent(colour, 0.4), "width": 0.6}),
        TraceIndex.COAST: scatter(projection.geography("coast"), line=coast_line),
        TraceIndex.TERMINATOR: scatter(NO_POINTS, line=terminator_line),
        TraceIndex.TERMINATOR_LABELS: scatter(
            NO_POINTS, mode="text", textfont=label_font(colour, 14), visible=not small
        ),
        TraceIndex.ISOLINES: scatter(
            NO_POINTS, line={"color": translucent(colour, 0.75), "width": 1}, visible=not small
        ),
        TraceIndex.ISOLINE_LABELS: scatter(NO_POINTS, mode="text", textfont=isoline_font, visible=not small),
        TraceIndex.OUTLINE_HALO: scatter(NO_POINTS, line={"color": WHITE, "width": 5}),
        TraceIndex.OUTLINE: _dotted_area(),
        TraceIndex.OUTLINE_REMARK: scatter(
            NO_POINTS, mode="text", textposition="top center", textfont={"size": 13}, cliponaxis=False
        ),
        TraceIndex.WARNING: scatter(NO_POINTS, mode="text", textfont=warning_font, cliponaxis=False),
    }


def _mesh(carpet: str) -> Trace:
    """Make the invisible "carpet" that tells Plotly where each longitude and latitude lies."""
    x, y = projection.fine_mesh()
    hidden_axis = {
        "showgrid": False,
        "showticklabels": "none",
        "startline": False,
        "endline": False,
        "smoothing": 0,
        "arraydtick": 100,  # grid lines are computed even if they are not shown
    }
    return {
        "type": "carpet",
        "carpet": carpet,
        "a": projection.FINE_LONS,
        "b": projection.FINE_LATS,
        "x": x,
        "y": y,
        "aaxis": hidden_axis,
        "baxis": hidden_axis,
    }


def _colour_bands(carpet: str, scale: ColourScale) -> Trace:
    last_band = len(scale.colours) - 1
    return {
        "type": "contourcarpet",
        "carpet": carpet,
        "autocontour": False,
        "contours": {"start": 1, "end": last_band, "size": 1, "showlines": False},
        "colorscale": [[band / last_band, colour] for band, colour in enumerate(scale.colours)],
        "line": {"smoothing": 0},
        "showscale": False,
    }


def _gaps(carpet: str) -> Trace:
    contours = {"type": "constraint", "operation": "<", "value": 0.01, "showlines": False}
    return {"type": "contourcarpet", "carpet": carpet, "contours": contours, "fillcolor": NO_DATA, "line": {"width": 0}}


def _old_data_hatching() -> Trace:
    """Make a fill that is grey and hatched, so that it is taken neither for a value nor for "normal"."""
    grey = translucent(NO_DATA, style.OLD_DATA_OPACITY)
    pattern = {"shape": "/", "size": 9, "solidity": 0.16, "fgcolor": "#3c434d", "bgcolor": grey}
    return scatter(NO_POINTS, fill="toself", fillpattern=pattern, line={"width": 0})


def _dotted_area() -> Trace:
    """Make an outline with dots inside. With its halo it shows on any colour, and on a dark page."""
    pattern = {
        "shape": ".",
        "size": 7,
        "solidity": 0.1,
        "fgcolor": style.OUTLINE,
        "fgopacity": 1,
        "fillmode": "replace",
    }
    stroke = {"color": style.OUTLINE, "width": 2}
    return scatter(NO_POINTS, fill="toself", fillcolor="rgba(0,0,0,0)", fillpattern=pattern, line=stroke)


def _outline_updates(field: Shown, frame: int) -> dict[TraceIndex, Trace]:
    """Show the outline and its remark in the frames that they belong to, and clear them in the others."""
    nodes = field.outlined_at(frame)
    area = _json_points(NO_POINTS if nodes is None else projection.mask_outline(nodes, projection.HALF_WAY))
    x_range, y_range = projection.region_window(field.region) or projection.whole_window()
    above_the_map = NO_POINTS if nodes is None else ([np.mean(x_range)], [y_range[1]])
    remark = _json_points(above_the_map) | {"text": [] if nodes is None else [field.remark]}
    return {TraceIndex.OUTLINE_HALO: area, TraceIndex.OUTLINE: dict(area), TraceIndex.OUTLINE_REMARK: remark}


def _warning(nodes: Array, text: str) -> Trace:
    """Place a text near the middle of a mask of nodes and clear of the sites. An empty mask gets no text."""
    if not nodes.any():
        return {"x": [], "y": [], "text": []}
    lat = grid.NODE_LAT[nodes]
    lon = grid.NODE_LON[nodes]
    near_site = np.zeros(len(lat), bool)
    for site in sites.SITES:
        site_lat, site_lon = site.position
        near_site |= (abs(lat - site_lat) < 3) & (abs(lon - site_lon) < 9)
    distance = np.hypot(lat - lat.mean(), (lon - lon.mean()) / 2)
    best = [(distance + np.where(near_site, 10, 0)).argmin()]
    return _json_points(projection.project(lon[best], lat[best])) | {"text": [f"<b>{text}</b>"]}


def _json_points(points: tuple[Any, Any]) -> Trace:
    x, y = points
    return {"x": _whole_metres(x), "y": _whole_metres(y)}


def _whole_metres(coordinates: Any) -> list[int | None]:
    """Round coordinates, with None for NaN, which JSON lacks."""
    return [None if math.isnan(value) else round(value) for value in np.asarray(coordinates).tolist()]


def _draws_something(trace: Trace) -> bool:
    is_empty = "x" in trace and len(trace["x"]) == 0
    return trace.get("visible", True) and not is_empty


def _coarsen(trace: Trace) -> Trace:
    """Reduce a trace on the fine mesh to the nodes, which are enough for a small map and draw several times faster."""
    if "carpet" not in trace:
        return trace
    axes = {key: trace[key][::2] for key in ("a", "b") if key in trace}
    meshes = {key: np.asarray(trace[key])[::2, ::2].tolist() for key in ("x", "y", "z") if key in trace}
    return trace | axes | meshes

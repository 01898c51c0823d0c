"""Maps of Europe as Plotly figures."""

import json
import math
from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np
import plotly.graph_objects as go

from tecforecast.core import grid, sites
from tecforecast.core.arrays import Array
from tecforecast.plots import projection
from tecforecast.plots.colour_scales import Scale
from tecforecast.plots.frames import Frame, Small
from tecforecast.plots.layers import Shown
from tecforecast.plots.projection import Window
from tecforecast.plots.style import BARE, GREY, NO_DATA, OUTLINE, TERMINATOR, VEIL, faint

Trace = dict[str, Any]
_MARGIN = 60e3  # [m]
_LONGEST_NAME = 20  # letters of a site's name beside its marker; hovering shows all
_OUTLINE = {"color": OUTLINE, "width": 3}
# The traces that change with the hour, in the order in which _panel() makes them.
_CONTOURS, _GAPS, _VEIL, _DAY_EDGE, _DAY_NIGHT, _ISOLINES, _ISOLINE_WORDS, _VERDICT, _HOVER = (
    1,
    2,
    3,
    7,
    8,
    9,
    10,
    12,
    13,
)


class SiteMarker(NamedTuple):
    """A named site on a map."""

    site: sites.Place
    link: str  # the query that a click opens


def site_markers(added: Sequence[sites.Place] = (), stations: Sequence[sites.Place] = ()) -> list[SiteMarker]:
    """The built-in and the `added` sites. The `stations` matter only where one has taken a site's name."""
    return [SiteMarker(site, urlencode(sites.link_parameters(site, stations))) for site in (*sites.SITES, *added)]


def _scatter(xy: tuple[Any, Any], **style: Any) -> Trace:
    return {"type": "scatter", "x": xy[0], "y": xy[1], "mode": "lines", "hoverinfo": "skip", **style}


def _points(xy: tuple[Any, Any]) -> Trace:
    """For JSON, in which a gap is null."""
    x, y = ([None if math.isnan(value) else round(value) for value in np.asarray(axis).tolist()] for axis in xy)
    return {"x": x, "y": y}


def _changing(shown: Shown, frame: int, hour: int | None) -> dict[int, Trace]:
    values = projection.refined(shown.values[frame])
    missing = np.isnan(values)
    position = np.where(missing, 0, shown.scale.position(values))
    # A contour that meets a mesh point exactly is filled on the wrong side.
    changing = {_CONTOURS: {"z": ((np.floor(position * 100) + 0.5) / 100).round(3).tolist()}}
    changing[_GAPS] = {"z": missing.astype(int).tolist() if missing.any() else None, "visible": bool(missing.any())}
    if hour is not None:
        line, spots, words = projection.terminator(hour)
        changing |= {_DAY_EDGE: _points(line), _DAY_NIGHT: _points(spots) | {"text": words}}
    if shown.scale.uneven:
        line, spots, words = projection.isolines(shown.values[frame], shown.scale.bounds)
        changing |= {_ISOLINES: _points(line), _ISOLINE_WORDS: _points(spots) | {"text": words}}
    old = shown.old_at(frame)
    changing[_VEIL] = _points(projection.area(old) if old.any() else ([], []))
    changing[_VERDICT] = _label(np.ones_like(old), "NO MAP") if missing.all() else _label(old, "OLD DATA")
    return changing


def colour_bar(title: str) -> dict[str, Any]:
    return {
        "orientation": "h", "y": 0, "yanchor": "top", "ypad": 2, "thickness": 12, "len": 0.86, "outlinewidth": 0,
        "tickangle": 0, "tickfont": {"size": 13}, "title": {"text": title, "side": "top", "font": {"size": 14}},
    }  # fmt: skip


def _contours(name: str, scale: Scale) -> Trace:
    colours = scale.colours
    return {
        "type": "contourcarpet",
        "carpet": name,
        "autocontour": False,
        "contours": {"start": 1, "end": len(colours) - 1, "size": 1, "showlines": False},
        "colorscale": [[at / (len(colours) - 1), colour] for at, colour in enumerate(colours)],
        "line": {"smoothing": 0},
        "showscale": False,
    }


def _veil() -> Trace:
    """Grey and hatched, so that it is taken neither for a value nor for "normal"."""
    pattern = {"shape": "/", "size": 9, "solidity": 0.16, "fgcolor": "#3c434d", "bgcolor": faint(NO_DATA, VEIL)}
    return _scatter(([], []), fill="toself", fillpattern=pattern, line={"width": 0})


def _label(nodes: Array, words: str) -> Trace:
    """In the middle of the `nodes`, if there are any."""
    if not nodes.any():
        return {"x": [], "y": [], "text": []}
    lat, lon = grid.NODE_LAT[nodes], grid.NODE_LON[nodes]
    crowded = np.any([(abs(lat - site.position[0]) < 3) & (abs(lon - site.position[1]) < 9) for site in sites.SITES], 0)
    middle = [(np.hypot(lat - lat.mean(), (lon - lon.mean()) / 2) + 10 * crowded).argmin()]
    return _points(projection.project(lon[middle], lat[middle])) | {"text": [f"<b>{words}</b>"]}


def _panel(shown: Shown, frame: int, hour: int | None, number: int = 1, small: bool = False) -> list[Trace]:
    name, ink, (x, y) = f"map{number}", shown.scale.ink, projection.fine_mesh()
    hidden = {"showgrid": False, "showticklabels": "none", "startline": False, "endline": False, "smoothing": 0}
    hidden |= {"arraydtick": 100}  # grid lines are computed even if they are not shown
    mesh = {"a": projection.FINE_LONS, "b": projection.FINE_LATS, "x": x, "y": y, "aaxis": hidden, "baxis": hidden}
    gaps = {"type": "constraint", "operation": "<", "value": 0.01, "showlines": False}
    traces = [
        {"type": "carpet", "carpet": name, **mesh},
        _contours(name, shown.scale),
        {"type": "contourcarpet", "carpet": name, "contours": gaps, "fillcolor": NO_DATA, "line": {"width": 0}},
        _veil(),
        _scatter(projection.graticule(small), line={"color": faint(ink, 0.25), "width": 0.6}),
        _scatter(([], []) if small else projection.outline("borders"), line={"color": faint(ink, 0.4), "width": 0.6}),
        _scatter(projection.outline("coast"), line={"color": faint(ink, 0.85), "width": 0.6 if small else 1}),
        _scatter(([], []), line={"color": TERMINATOR, "width": 1.5 if small else 2.5, "dash": "dash"}),
        _scatter(([], []), mode="text", textfont=_label_font(ink, 14), visible=not small),
        _scatter(([], []), line={"color": faint(ink, 0.75), "width": 1}, visible=not small),
        _scatter(([], []), mode="text", textfont=_label_font(ink, 15) | {"weight": 700}, visible=not small),
        _scatter(([], []) if shown.outlined is None else projection.area(shown.outlined, 0.5), line=_OUTLINE),
        _scatter(([], []), mode="text", textfont=_label_font("#22262c", 13 if small else 20), cliponaxis=False),
    ]
    for index, change in _changing(shown, frame, hour).items():
        traces[index] |= change
    if small:  # the nodes alone are fine enough, and draw several times faster
        traces = [_on_nodes(trace) for trace in traces if trace.get("visible", True) and len(trace.get("x", "-"))]
    return [trace | {"xaxis": f"x{number}", "yaxis": f"y{number}"} for trace in traces]


def _on_nodes(trace: Trace) -> Trace:
    if "carpet" not in trace:
        return trace
    lines = {key: trace[key][::2] for key in ("a", "b") if key in trace}
    return trace | lines | {key: np.asarray(trace[key])[::2, ::2].tolist() for key in ("x", "y", "z") if key in trace}


def _label_font(ink: str, size: int) -> dict[str, Any]:
    halo = "#1b2330" if ink == "#ffffff" else "#ffffff"
    return {
        "color": ink,
        "size": size,
        "shadow": ", ".join(f"{x}px {y}px 1px {halo}" for x in (-1, 1) for y in (-1, 1)),
    }


def _axes(number: int, x_domain: tuple[float, float], window: Window | None) -> dict[str, Any]:
    x, y = projection.fine_mesh()
    across, along = window or ((x.min() - _MARGIN, x.max() + _MARGIN), (y.min() - 4 * _MARGIN, y.max() + _MARGIN))
    fixed = {"visible": False, "fixedrange": True, "constrain": "domain"}
    return {
        f"xaxis{number}": fixed | {"range": across, "domain": x_domain, "anchor": f"y{number}"},
        f"yaxis{number}": fixed
        | {"range": along, "domain": (0, 1), "anchor": f"x{number}", "scaleanchor": f"x{number}"},
    }


def _layout(**more: Any) -> dict[str, Any]:
    clear = "rgba(0,0,0,0)"
    return {
        "template": BARE,
        "showlegend": False,
        "dragmode": False,
        "plot_bgcolor": clear,
        "paper_bgcolor": clear,
        **more,
    }


def _degree_labels(window: Window | None) -> list[Trace]:
    if window:  # they stand at the edge of the grid, which it does not show
        return []
    font = {"size": 12, "color": GREY}
    parallels = [sites.coordinates(lat, None) + " " for lat in projection.PARALLELS]
    meridians = [sites.coordinates(None, lon) for lon in projection.MERIDIANS]
    west = projection.project(grid.LONS[0], np.array(projection.PARALLELS))
    south = projection.project(np.array(projection.MERIDIANS), grid.LATS[0] - 0.5)
    return [
        _scatter(west, mode="text", text=parallels, textposition="top left", textfont=font, cliponaxis=False),
        _scatter(south, mode="text", text=meridians, textposition="bottom center", textfont=font, cliponaxis=False),
    ]


def _readings(shown: Shown, markers: list[SiteMarker]) -> list[list[str]]:
    """For each frame, at the sites and then at the nodes."""
    values, old = (
        np.hstack([*(grid.at_place(field, *site.position) for site, _ in markers), field]).tolist()
        for field in (shown.values, np.broadcast_to(shown.old, shown.values.shape).astype(float))
    )
    return [
        [
            "no data" if math.isnan(value) else shown.hover(value) + ", from old data" * (is_old > 0)
            for value, is_old in zip(*frame, strict=True)
        ]
        for frame in zip(values, old, strict=True)
    ]


def _targets(shown: Shown, readings: list[str], markers: list[SiteMarker]) -> list[Trace]:
    """What hovering and clicking find: the sites, then every node. Each carries the link to its forecast."""
    places = [(escape(site.label, quote=False), link, *site.position) for site, link in markers]
    places += [
        (sites.coordinates(lat, lon), f"lat={lat:g}&lon={lon:g}", lat, lon)
        for lat, lon in zip(grid.NODE_LAT, grid.NODE_LON, strict=True)
    ]
    labels, links, lats, lons = zip(*places, strict=True)
    x, y = projection.project(np.array(lons), np.array(lats))
    named = len(markers)
    return [
        _scatter(
            (x, y),
            mode="markers",
            marker={"opacity": 0, "size": 4, "color": "#22262c"},
            text=readings,
            customdata=list(zip(labels, links, strict=True)),
            hoverinfo=None,
            hovertemplate="%{customdata[0]}<br><b>%{text}</b><extra></extra>",
        ),
        _scatter(
            (x[:named], y[:named]),
            mode="markers+text",
            marker={"size": 7, "color": "#ffffff", "line": {"color": "#22262c", "width": 1.5}},
            text=[escape(site.name[:_LONGEST_NAME], quote=False) for site, _ in markers],
            textposition=[_name_position(site) for site, _ in markers],
            textfont=_label_font(shown.scale.ink, 11),
        ),
    ]


def _name_position(site: sites.Place) -> str:
    """Clear of the map's edge and of the next name."""
    if site.name in ("Tromsø", "Dourbes", "Sodankylä"):
        return "bottom center"
    if site not in sites.SITES and _is_just_south_of_a_site(site):
        return "bottom center"
    return "middle left" if site.position[1] > 30 else "middle right" if site.position[1] < -10 else "top center"


def _is_just_south_of_a_site(site: sites.Place) -> bool:
    lat, lon = site.position
    return any(0 <= other.position[0] - lat < 3 and abs(other.position[1] - lon) < 7 for other in sites.SITES)


def _figure(traces: list[Trace], window: Window | None) -> go.Figure:
    margin = {"l": 6, "r": 0, "t": 0, "b": 52, "autoexpand": False}
    return go.Figure(traces, _layout(margin=margin, hovermode="closest", hoverdistance=40, **_axes(1, (0, 1), window)))


def _with_colour_bar(traces: list[Trace], shown: Shown) -> go.Figure:
    ticks, words = shown.scale.ticks()
    traces[_CONTOURS] |= {
        "showscale": True,
        "colorbar": colour_bar(shown.title) | {"tickvals": ticks, "ticktext": words},
    }
    return _figure(traces, projection.around(shown.region))


def plain(nodes: Array | None, shade: str, marks: list[Trace], window: Window | None) -> go.Figure:
    """The outlines, with these `nodes` shaded, under the `marks`."""
    area = ([], []) if nodes is None else projection.area(nodes, 0.5)
    ground = [
        _scatter(area, fill="toself", fillcolor=shade, line={"width": 0}),
        _scatter(projection.graticule(False), line={"color": faint(GREY, 0.3), "width": 0.6}),
        _scatter(projection.outline("coast"), line={"color": faint(GREY, 0.7), "width": 0.8}),
    ]
    return _figure([*ground, *_degree_labels(window), *marks], window).update_layout(margin={"t": 30, "l": 24, "r": 24})


def still(shown: Shown) -> go.Figure:
    """One map with no time, drawn lightly."""
    markers = site_markers()
    hover, _ = _targets(shown, _readings(shown, markers)[0], markers)
    traces = [*_panel(shown, 0, None, small=True), hover]
    return _with_colour_bar(traces, shown)


def loop(shown: Shown, frames: list[Frame], lead: int, markers: list[SiteMarker] | None = None) -> go.Figure:
    """The map at one lead. All frames travel with it in layout.meta, for the browser to play without the server."""
    markers = markers or site_markers()
    readings = _readings(shown, markers)
    at = lead - frames[0].lead
    packed = [
        vars(frame) | {"traces": _changing(shown, row, frame.hour) | {_HOVER: {"text": readings[row]}}}
        for row, frame in enumerate(frames)
    ]
    hover, names = _targets(shown, readings[at], markers)
    degrees = _degree_labels(projection.around(shown.region))
    traces = [*_panel(shown, at, frames[at].hour), hover, *degrees, names]  # page.css finds the names last
    meta = {"lead": lead, "frames": json.dumps(packed, separators=(",", ":"))}
    remark = {"text": shown.remark, "x": 0.5, "y": 1, "xref": "x domain", "yref": "y domain", "yanchor": "bottom"}
    notes = [remark | {"showarrow": False, "font": {"size": 13}, "borderpad": 0}] * bool(shown.remark)
    return _with_colour_bar(traces, shown).update_layout(meta=meta, annotations=notes, margin_t=16)


def side_by_side(pair: list[Small]) -> go.Figure:
    """Small maps without a colour bar of their own."""
    traces, titles = [], []
    axes: dict[str, Any] = {}
    for number, small in enumerate(pair, 1):
        left = 0.505 * (number - 1)
        traces += _panel(small.shown, small.frame, small.hour, number, small=True)
        axes |= _axes(number, (left, left + 0.495), projection.around(small.shown.region))
        where = {"xref": f"x{number} domain".replace("x1", "x"), "yref": f"y{number} domain".replace("y1", "y")}
        words = {"text": f"<b>{small.title}</b><br>{small.when}", "font": {"size": 13}, "showarrow": False}
        titles.append({"x": 0.5, "y": 1, "yanchor": "bottom", "borderpad": 0, **words, **where})
    margin = {"l": 0, "r": 0, "t": 36, "b": 0}
    return go.Figure(traces, _layout(margin=margin, annotations=titles, hovermode=False, **axes))

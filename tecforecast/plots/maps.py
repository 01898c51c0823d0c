"""Maps of Europe as Plotly figures."""

import json
from typing import Any

import numpy as np
import plotly.graph_objects as go

from tecforecast import grid, sites, times
from tecforecast.arrays import Array
from tecforecast.plots import projection
from tecforecast.plots.layers import Scale, Shown
from tecforecast.plots.style import BARE, GREY, NO_DATA, TERMINATOR, VEIL, faint

Trace = dict[str, Any]
_MARGIN = 60e3  # [m]
# The traces that change with the hour, in the order in which _panel() makes them.
_CONTOURS, _GAPS, _DAY_EDGE, _DAY_NIGHT, _HOVER = 1, 2, 7, 8, 10


def _scatter(xy: tuple[Any, Any], **style: Any) -> Trace:
    return {"type": "scatter", "x": xy[0], "y": xy[1], "mode": "lines", "hoverinfo": "skip", **style}


def _listed(values: Array) -> list[int | None]:
    """For JSON, in which a gap is null."""
    return [None if np.isnan(value) else round(value) for value in values.tolist()]


def _changing(shown: Shown, frame: int, hour: int | None) -> dict[int, Trace]:
    values = projection.refined(shown.values[frame])
    missing = np.isnan(values)
    position = np.where(missing, 0, shown.scale.position(values))
    # A contour that meets a mesh point exactly is filled on the wrong side.
    changing = {_CONTOURS: {"z": ((np.floor(position * 100) + 0.5) / 100).round(3).tolist()}}
    changing[_GAPS] = {"z": missing.astype(int).tolist() if missing.any() else None, "visible": bool(missing.any())}
    if hour is not None:
        line, spots, words = projection.terminator(hour)
        changing[_DAY_EDGE] = {"x": _listed(line[0]), "y": _listed(line[1])}
        changing[_DAY_NIGHT] = {"x": _listed(spots[0]), "y": _listed(spots[1]), "text": words}
    return changing


def _colour_bar(shown: Shown) -> dict[str, Any]:
    ticks, words = shown.scale.ticks()
    return {
        "orientation": "h", "y": 0, "yanchor": "top", "ypad": 2, "thickness": 12, "len": 0.86, "outlinewidth": 0,
        "tickvals": ticks, "ticktext": words, "tickangle": 0, "tickfont": {"size": 13},
        "title": {"text": shown.title, "side": "top", "font": {"size": 14}},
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


def _veil(old: Array) -> Trace:
    """Grey and hatched, so that it is taken neither for a value nor for "normal"."""
    pattern = {"shape": "/", "size": 9, "solidity": 0.16, "fgcolor": "#3c434d", "bgcolor": faint(NO_DATA, VEIL)}
    outline = projection.area(old) if old.any() else ([], [])
    return _scatter(outline, fill="toself", fillpattern=pattern, line={"width": 0})


def _old_label(old: Array, small: bool) -> Trace:
    if not old.any():
        return _scatter(([], []))
    lat, lon = grid.NODE_LAT[old], grid.NODE_LON[old]
    crowded = np.any([(abs(lat - site.position[0]) < 3) & (abs(lon - site.position[1]) < 9) for site in sites.SITES], 0)
    middle = [(np.hypot(lat - lat.mean(), (lon - lon.mean()) / 2) + 10 * crowded).argmin()]
    font = _label_font("#22262c", 13 if small else 20)
    return _scatter(projection.project(lon[middle], lat[middle]), mode="text", text=["<b>OLD DATA</b>"], textfont=font)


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
        _veil(shown.old),
        _scatter(projection.graticule(small), line={"color": faint(ink, 0.25), "width": 0.6}),
        _scatter(([], []) if small else projection.outline("borders"), line={"color": faint(ink, 0.4), "width": 0.6}),
        _scatter(projection.outline("coast"), line={"color": faint(ink, 0.85), "width": 0.6 if small else 1}),
        _scatter(([], []), line={"color": TERMINATOR, "width": 1.5 if small else 2.5, "dash": "dash"}),
        _scatter(([], []), mode="text", textfont=_label_font(ink, 14), visible=not small),
        _old_label(shown.old, small),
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


def _axes(number: int, x_domain: tuple[float, float], y_domain: tuple[float, float]) -> dict[str, Any]:
    x, y = projection.fine_mesh()
    fixed = {"visible": False, "fixedrange": True, "constrain": "domain"}
    return {
        f"xaxis{number}": fixed
        | {"range": [x.min() - _MARGIN, x.max() + _MARGIN], "domain": x_domain, "anchor": f"y{number}"},
        f"yaxis{number}": fixed
        | {
            "range": [y.min() - 4 * _MARGIN, y.max() + _MARGIN],
            "domain": y_domain,
            "anchor": f"x{number}",
            "scaleanchor": f"x{number}",
        },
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


def _degree_labels() -> list[Trace]:
    font = {"size": 12, "color": GREY}
    parallels = [sites.coordinates(lat, None) + " " for lat in projection.PARALLELS]
    meridians = [sites.coordinates(None, lon) for lon in projection.MERIDIANS]
    west = projection.project(grid.LONS[0], np.array(projection.PARALLELS))
    south = projection.project(np.array(projection.MERIDIANS), grid.LATS[0] - 0.5)
    return [
        _scatter(west, mode="text", text=parallels, textposition="top left", textfont=font, cliponaxis=False),
        _scatter(south, mode="text", text=meridians, textposition="bottom center", textfont=font, cliponaxis=False),
    ]


def _readings(shown: Shown, frame: int) -> list[str]:
    at_sites = [grid.at_place(shown.values[frame], *site.position)[0] for site in sites.SITES]
    old = [*(grid.worst_at_place(shown.old, *site.position)[0] for site in sites.SITES), *shown.old]
    return [
        "no data" if np.isnan(value) else shown.hover(value) + ", from old data" * bool(is_old)
        for value, is_old in zip((*at_sites, *shown.values[frame]), old, strict=True)
    ]


def _targets(shown: Shown, frame: int) -> list[Trace]:
    """What hovering and clicking find: the sites, then every node. Each carries the link to its forecast."""
    places = [(site.label, f"site={site.code}", *site.position) for site in sites.SITES]
    places += [
        (sites.coordinates(lat, lon), f"lat={lat:g}&lon={lon:g}", lat, lon)
        for lat, lon in zip(grid.NODE_LAT, grid.NODE_LON, strict=True)
    ]
    labels, links, lats, lons = zip(*places, strict=True)
    x, y = projection.project(np.array(lons), np.array(lats))
    named, ink = len(sites.SITES), shown.scale.ink
    return [
        _scatter(
            (x, y),
            mode="markers",
            marker={"opacity": 0, "size": 4, "color": "#22262c"},
            text=_readings(shown, frame),
            customdata=list(zip(labels, links, strict=True)),
            hoverinfo=None,
            hovertemplate="%{customdata[0]}<br><b>%{text}</b><extra></extra>",
        ),
        _scatter(
            (x[:named], y[:named]),
            mode="markers+text",
            marker={"size": 7, "color": "#ffffff", "line": {"color": "#22262c", "width": 1.5}},
            text=[site.name for site in sites.SITES],
            textposition=[_name_position(site) for site in sites.SITES],
            textfont=_label_font(ink, 11),
        ),
    ]


def _name_position(site: sites.Place) -> str:
    """Clear of the map's edge and of the next name."""
    if site.name in ("Tromsø", "Dourbes", "Sodankylä"):
        return "bottom center"
    return "middle left" if site.position[1] > 30 else "middle right" if site.position[1] < -10 else "top center"


def _single(shown: Shown, frame: int, hour: int | None) -> go.Figure:
    hover, names = _targets(shown, frame)
    traces = [*_panel(shown, frame, hour), hover, *_degree_labels(), names]  # page.css finds the names as the last
    return _with_colour_bar(traces, shown)


def _with_colour_bar(traces: list[Trace], shown: Shown) -> go.Figure:
    traces[_CONTOURS] |= {"showscale": True, "colorbar": _colour_bar(shown)}
    margin = {"l": 0, "r": 0, "t": 0, "b": 66, "autoexpand": False}
    return go.Figure(traces, _layout(margin=margin, hovermode="closest", hoverdistance=40, **_axes(1, (0, 1), (0, 1))))


def still(shown: Shown) -> go.Figure:
    """One map with no time, drawn lightly."""
    traces = [*_panel(shown, 0, None, small=True), _targets(shown, 0)[0]]
    return _with_colour_bar(traces, shown)


def loop(shown: Shown, issue: int, lead: int) -> go.Figure:
    """The map at one lead. All 24 travel with it in layout.meta, for the browser to play without the server."""
    frames = []
    for frame in range(len(shown.values)):
        hour = issue + frame + 1
        when = f"{times.to_datetime(hour * times.HOUR):%a %d %b %H} UTC"
        label = " · ".join(filter(None, (f"+{frame + 1} h", when, projection.daylight_words(hour))))
        frames.append(
            {"label": label, "traces": _changing(shown, frame, hour) | {_HOVER: {"text": _readings(shown, frame)}}}
        )
    meta = {"lead": lead, "frames": json.dumps(frames, separators=(",", ":"))}
    return _single(shown, lead - 1, issue + lead).update_layout(meta=meta)


def quartet(shown: Shown, issue: int, leads: tuple[int, int, int, int]) -> go.Figure:
    """Four small maps on the scale of the large one."""
    traces, titles = [], []
    axes: dict[str, Any] = {}
    for number, lead in enumerate(leads, 1):
        left, bottom = 0.51 * ((number - 1) % 2), 0.5 * (number <= 2)
        traces += _panel(shown, lead - 1, issue + lead, number, small=True)
        axes |= _axes(number, (left, left + 0.49), (bottom, bottom + 0.45))
        axes[f"yaxis{number}"]["constraintoward"] = "bottom" if number <= 2 else "top"
        text = f"<b>+{lead} h</b> {times.weekday(issue + lead)}"
        where = {"xref": f"x{number} domain".replace("x1", "x"), "yref": f"y{number} domain".replace("y1", "y")}
        titles.append(
            {"text": text, "x": 0.5, "y": 1, "yanchor": "bottom", "showarrow": False, "font": {"size": 15}} | where
        )
    return go.Figure(
        traces, _layout(margin={"l": 0, "r": 0, "t": 6, "b": 0}, annotations=titles, hovermode=False, **axes)
    )

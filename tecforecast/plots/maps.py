"""Maps of Europe as Plotly figures, with their sites, hovering and colour bars."""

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
from tecforecast.plots.frames import Frame, SmallMap
from tecforecast.plots.layers import Shown
from tecforecast.plots.map_traces import NO_POINTS, TraceIndex, field_traces, frame_updates, label_font, scatter
from tecforecast.plots.projection import Points, Window
from tecforecast.plots.style import BARE_TEMPLATE, CHARCOAL, GREY, WHITE, Trace, translucent

_MARGIN = 60e3  # [m] around the grid
_LONGEST_NAME = 20  # letters of a site's name beside its marker; hovering shows all
_NAMED_BELOW_MARKER = ("Tromsø", "Dourbes", "Sodankylä")


class SiteMarker(NamedTuple):
    """A named site on a map."""

    site: sites.Place
    link: str  # the query that a click opens


def site_markers(added: Sequence[sites.Place] = (), stations: Sequence[sites.Place] = ()) -> list[SiteMarker]:
    """List the built-in and the `added` sites. The `stations` matter only where one has taken a site's name."""
    return [SiteMarker(site, urlencode(sites.link_parameters(site, stations))) for site in (*sites.SITES, *added)]


def loop(field: Shown, frames: list[Frame], lead: int, markers: list[SiteMarker] | None = None) -> go.Figure:
    """Draw a field at one lead. All frames travel in `layout.meta`, for the browser to play without the server."""
    if not markers:
        markers = site_markers()
    hover_texts = _hover_texts(field, markers)
    player_frames = []
    for row, frame in enumerate(frames):
        updates = frame_updates(field, row, frame.hour)
        updates[TraceIndex.HOVER] = {"text": hover_texts[row]}
        player_frames.append(vars(frame) | {"traces": updates})
    meta = {"lead": lead, "frames": json.dumps(player_frames, separators=(",", ":"))}

    current = lead - frames[0].lead
    traces = [
        *field_traces(field, current, frames[current].hour),
        _hover_trace(hover_texts[current], markers),
        *_degree_labels(projection.region_window(field.region)),
        _site_trace(markers, field.scale.line_colour),  # page.css expects this one last
    ]
    return _figure_with_colour_bar(traces, field).update_layout(meta=meta, margin_t=16)


def still(field: Shown) -> go.Figure:
    """Draw a field that has one frame and no time, with little detail."""
    markers = site_markers()
    hover = _hover_trace(_hover_texts(field, markers)[0], markers)
    traces = [*field_traces(field, frame=0, hour=None, small=True), hover]
    return _figure_with_colour_bar(traces, field)


def small_pair(pair: list[SmallMap]) -> go.Figure:
    """Draw two small maps, without a colour bar."""
    traces = []
    titles = []
    axes: dict[str, Any] = {}
    for subplot, small in enumerate(pair, 1):
        left = 0.505 * (subplot - 1)
        traces += field_traces(small.field, small.frame, small.hour, subplot, small=True)
        axes |= _axes(subplot, (left, left + 0.495), projection.region_window(small.field.region))
        titles.append(_caption(f"<b>{small.title}</b><br>{small.when}", subplot))
    margin = {"l": 0, "r": 0, "t": 36, "b": 0}
    return go.Figure(traces, _layout(margin=margin, annotations=titles, hovermode=False, **axes))


def base_map(shaded_nodes: Array | None, shade: str, overlays: list[Trace], window: Window | None) -> go.Figure:
    """Draw the coasts with some nodes shaded, under the `overlays`."""
    area = NO_POINTS if shaded_nodes is None else projection.mask_outline(shaded_nodes, projection.HALF_WAY)
    traces = [
        scatter(area, fill="toself", fillcolor=shade, line={"width": 0}),
        scatter(projection.graticule(edges_only=False), line={"color": translucent(GREY, 0.3), "width": 0.6}),
        scatter(projection.geography("coast"), line={"color": translucent(GREY, 0.7), "width": 0.8}),
        *_degree_labels(window),
        *overlays,
    ]
    return _figure(traces, window).update_layout(margin={"t": 30, "l": 24, "r": 24})


def colour_bar(title: str) -> dict[str, Any]:
    """Return the properties of a horizontal colour bar under a map."""
    return {
        "orientation": "h",
        "y": 0,
        "yanchor": "top",
        "ypad": 2,
        "thickness": 12,
        "len": 0.86,
        "outlinewidth": 0,
        "tickangle": 0,
        "tickfont": {"size": 13},
        "title": {"text": title, "side": "top", "font": {"size": 14}},
    }


def _figure_with_colour_bar(traces: list[Trace], field: Shown) -> go.Figure:
    positions, labels = field.scale.ticks()
    bar = colour_bar(field.title) | {"tickvals": positions, "ticktext": labels}
    traces[TraceIndex.COLOURS] |= {"showscale": True, "colorbar": bar}
    return _figure(traces, projection.region_window(field.region))


def _figure(traces: list[Trace], window: Window | None) -> go.Figure:
    margin = {"l": 6, "r": 0, "t": 0, "b": 52, "autoexpand": False}
    axes = _axes(1, (0, 1), window)
    return go.Figure(traces, _layout(margin=margin, hovermode="closest", hoverdistance=40, **axes))


def _layout(**properties: Any) -> dict[str, Any]:
    transparent = "rgba(0,0,0,0)"
    return {
        "template": BARE_TEMPLATE,
        "showlegend": False,
        "dragmode": False,
        "plot_bgcolor": transparent,
        "paper_bgcolor": transparent,
        **properties,
    }


def _axes(subplot: int, x_domain: tuple[float, float], window: Window | None) -> dict[str, Any]:
    """Lay out a map's hidden axes, on one scale. Without a window they show the whole grid."""
    if window:
        x_range, y_range = window
    else:
        (west, east), (south, north) = projection.whole_window()
        x_range = (west - _MARGIN, east + _MARGIN)
        y_range = (south - 4 * _MARGIN, north + _MARGIN)  # with room for the meridians' labels
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    x_axis = hidden | {"range": x_range, "domain": x_domain, "anchor": f"y{subplot}"}
    y_axis = hidden | {"range": y_range, "domain": (0, 1), "anchor": f"x{subplot}", "scaleanchor": f"x{subplot}"}
    return {f"xaxis{subplot}": x_axis, f"yaxis{subplot}": y_axis}


def _caption(text: str, subplot: int) -> dict[str, Any]:
    """Make an annotation that is centred above a map."""
    number = "" if subplot == 1 else subplot  # Plotly's first axes have none
    return {
        "text": text,
        "x": 0.5,
        "y": 1,
        "xref": f"x{number} domain",
        "yref": f"y{number} domain",
        "yanchor": "bottom",
        "showarrow": False,
        "font": {"size": 13},
        "borderpad": 0,
    }


def _degree_labels(window: Window | None) -> list[Trace]:
    if window:  # the labels stand at the edge of the grid, which a window does not show
        return []
    font = {"size": 12}  # in the colour of the theme's text
    parallels = [sites.coordinates(lat, None) + " " for lat in projection.PARALLELS]
    meridians = [sites.coordinates(None, lon) for lon in projection.MERIDIANS]
    west = projection.project(grid.LONS[0], np.array(projection.PARALLELS))
    south = projection.project(np.array(projection.MERIDIANS), grid.LATS[0] - 0.5)
    return [
        scatter(west, mode="text", text=parallels, textposition="top left", textfont=font, cliponaxis=False),
        scatter(south, mode="text", text=meridians, textposition="bottom center", textfont=font, cliponaxis=False),
    ]


def _hover_texts(field: Shown, markers: list[SiteMarker]) -> list[list[str]]:
    """Write the field's values, for each frame at the sites and then at the nodes."""
    values = _at_sites_and_nodes(field.values, markers)
    old_shares = _at_sites_and_nodes(np.broadcast_to(field.old, field.values.shape).astype(float), markers)
    texts = []
    for frame_values, frame_old_shares in zip(values, old_shares, strict=True):
        frame_texts = []
        for value, old_share in zip(frame_values, frame_old_shares, strict=True):
            if math.isnan(value):
                frame_texts.append("no data")
            elif old_share > 0:
                frame_texts.append(f"{field.format_value(value)}, from old data")
            else:
                frame_texts.append(field.format_value(value))
        texts.append(frame_texts)
    return texts


def _at_sites_and_nodes(values: Array, markers: list[SiteMarker]) -> list[list[float]]:
    at_sites = [grid.at_place(values, *marker.site.position) for marker in markers]
    return np.hstack([*at_sites, values]).tolist()


def _hover_trace(texts: list[str], markers: list[SiteMarker]) -> Trace:
    """Make the invisible points that hovering and clicking find: the sites, then every node, each with its link."""
    names_and_links = [(escape(marker.site.label, quote=False), marker.link) for marker in markers]
    positions = [marker.site.position for marker in markers]
    for lat, lon in zip(grid.NODE_LAT, grid.NODE_LON, strict=True):
        names_and_links.append((sites.coordinates(lat, lon), f"lat={lat:g}&lon={lon:g}"))
        positions.append((lat, lon))
    return scatter(
        _project_positions(positions),
        mode="markers",
        marker={"opacity": 0, "size": 4, "color": CHARCOAL},
        text=texts,
        customdata=names_and_links,
        hoverinfo=None,
        hovertemplate="%{customdata[0]}<br><b>%{text}</b><extra></extra>",
    )


def _site_trace(markers: list[SiteMarker], text_colour: str) -> Trace:
    places = [marker.site for marker in markers]
    return scatter(
        _project_positions([site.position for site in places]),
        mode="markers+text",
        marker={"size": 7, "color": WHITE, "line": {"color": CHARCOAL, "width": 1.5}},
        text=[escape(site.name[:_LONGEST_NAME], quote=False) for site in places],
        textposition=[_name_position(site) for site in places],
        textfont=label_font(text_colour, 11),
    )


def _project_positions(positions: list[tuple[float, float]]) -> Points:
    lats, lons = np.transpose(positions)
    return projection.project(lons, lats)


def _name_position(site: sites.Place) -> str:
    """Choose the side of a marker on which its name is clear of the map's edge and of the next name."""
    if site.name in _NAMED_BELOW_MARKER:
        return "bottom center"
    if site not in sites.SITES and _is_just_south_of_a_site(site):
        return "bottom center"
    _, lon = site.position
    if lon > 30:
        return "middle left"
    if lon < -10:
        return "middle right"
    return "top center"


def _is_just_south_of_a_site(site: sites.Place) -> bool:
    lat, lon = site.position
    return any(0 <= other.position[0] - lat < 3 and abs(other.position[1] - lon) < 7 for other in sites.SITES)

"""What runs in the browser: style sheets, figures, the maps' player, the copy-link button and the heartbeat."""

import time
from functools import cache
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from tecforecast.core import times
from tecforecast.ui import chart_descriptions, text

_STATIC = Path(__file__).parent / "static"
ICON = str(_STATIC / "icon.svg")  # an emoji or a Material icon would be fetched from another host
_PLOTLY_CONFIG = {"displayModeBar": False, "responsive": False, "scrollZoom": False}


@cache
def static_text(name: str) -> str:
    """Return the text of a file in the folder `static`."""
    return (_STATIC / name).read_text(encoding="utf-8")


def _run_script(name: str, **arguments: Any) -> Any:
    """Run static/`name`.js as a Streamlit component, and return the component's state."""
    javascript = static_text("internals.js") + static_text(f"{name}.js")
    component = st.components.v2.component(name, js=javascript, isolate_styles=False)
    return component(key=name, **arguments)


def add_style_sheets(names: list[str]) -> None:
    """Apply these files from the folder `static` to the page, and after them the rules that every page needs."""
    sheets = [static_text(name) for name in (*names, "accessibility.css")]
    st.html(f"<style>{''.join(sheets)}</style>")


def fitted_chart(figure: go.Figure, description: str, key: str) -> None:
    """Draw a figure whose height the style sheets set by `key`, to fit the window."""
    with st.container(key=key, height=600, border=False):
        config = _PLOTLY_CONFIG | {"staticPlot": figure.layout.hovermode is False}  # quicker to draw
        st.plotly_chart(figure, config=config, alt=description, height="stretch")


def captioned_chart(
    title: str, how_to_read: str, figure: go.Figure, description: str | None = None, key: str | None = None
) -> None:
    """Draw a figure between its title and its explanation.

    description: what it shows, for those who cannot see it. By default the extremes of its curves.
    key: fits it to the window, as in `fitted_chart`.
    """
    alternative = f"{title}. {description or chart_descriptions.describe_curves(figure)}"
    text.heading(title)
    if key:
        fitted_chart(figure, alternative, key)
    else:
        st.plotly_chart(figure, config=_PLOTLY_CONFIG, alt=alternative)
    text.explanation(how_to_read)


def clickable_chart(figure: go.Figure, description: str) -> str | None:
    """Draw a figure, and return the x of the point that was clicked, if any."""
    event = st.plotly_chart(figure, config=_PLOTLY_CONFIG, alt=description, on_select="rerun", selection_mode="points")
    points = event["selection"]["points"]
    return str(points[0]["x"]) if points else None


def map_player(maps: dict[str, go.Figure], lead: int, autoplay: bool = False) -> str | None:
    """Draw maps under one slider, and return the link parameters of the place that was clicked, if any.

    maps: the figures by their descriptions.
    """
    with st.container(key="timeline", gap=None):
        player = _run_script("player", data={"lead": lead, "autoplay": autoplay}, on_place_change=lambda: None)
        with st.container(key="maps"):
            for number, (description, figure) in enumerate(maps.items()):
                fitted_chart(figure, description, f"fit_large_{number}")
    return player.place if isinstance(player.place, str) else None


def copy_link_button(parameters: dict[str, str], issue: int) -> None:
    """Draw the button that copies this page's address, with these parameters and pinned to `issue`."""
    pinned = parameters | {"issue": times.iso(issue)}
    listens_alone = st.get_option("server.address") in ("localhost", "127.0.0.1", "::1")
    _run_script("copy_link", data={"parameters": pinned, "listensAlone": listens_alone}, width="content")


def send_heartbeat(following: bool, kiosk: bool, patience: float) -> None:
    """Tell the browser that the page is current. After `patience` [s] without a heartbeat it shows NO CONNECTION."""
    _run_script("connection", data={"following": following, "kiosk": kiosk, "patience": patience, "sent": time.time()})

"""What runs in the browser: figures, the map's player, the button that copies the link, and the heartbeat."""

import time
from functools import cache
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from tecforecast.core import times
from tecforecast.ui import text

_STATIC = Path(__file__).parent / "static"
ICON = str(_STATIC / "icon.svg")  # an emoji or a Material icon would be fetched from another host
_PLOTLY = {"displayModeBar": False, "responsive": False, "scrollZoom": False}


@cache
def asset(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _mount(name: str, **arguments: Any) -> Any:
    component = st.components.v2.component(name, js=asset(f"{name}.js"), isolate_styles=False)
    return component(key=name, **arguments)


def style(*sheets: str) -> None:
    st.html(f"<style>{''.join(asset(f'{sheet}.css') for sheet in sheets)}</style>")


def fitted_chart(figure: go.Figure, description: str, key: str) -> None:
    """A figure whose height page.css sets by `key`, to fit the window."""
    with st.container(key=key, height=600, border=False):
        config = _PLOTLY | {"staticPlot": figure.layout.hovermode is False}  # quicker to draw
        st.plotly_chart(figure, config=config, alt=description, height="stretch")


def map_player(maps: dict[str, go.Figure], lead: int, autoplay: bool = False) -> str | None:
    """Maps by their descriptions, under one slider. Returns the link parameters of a place that was clicked."""
    with st.container(key="timeline", gap=None):
        clicked = _mount("player", data={"lead": lead, "autoplay": autoplay}, on_place_change=lambda: None).place
        with st.container(key="maps"):
            for number, (description, figure) in enumerate(maps.items()):
                fitted_chart(figure, description, f"fit_large_{number}")
    return clicked if isinstance(clicked, str) else None


def clicked_x(figure: go.Figure, description: str) -> str | None:
    """Draws the figure, and returns the x of a point that was clicked."""
    event = st.plotly_chart(figure, config=_PLOTLY, alt=description, on_select="rerun", selection_mode="points")
    return next((str(point["x"]) for point in event["selection"]["points"]), None)


def copy_link(parameters: dict[str, str], issue: int | None) -> None:
    pinned = parameters | ({} if issue is None else {"issue": times.iso(issue)})
    listens_alone = st.get_option("server.address") in ("localhost", "127.0.0.1", "::1")
    _mount("copy_link", data={"parameters": pinned, "listensAlone": listens_alone}, width="content")


def heartbeat(following: bool, kiosk: bool, patience: float) -> None:
    """Tells the browser that the page is current. After `patience` [s] without this, it says that it is cut off."""
    _mount("connection", data={"following": following, "kiosk": kiosk, "patience": patience, "sent": time.time()})


def captioned(title: str, how_to_read: str, figure: go.Figure, key: str | None = None) -> None:
    text.heading(title)
    if key:
        fitted_chart(figure, title, key)
    else:
        st.plotly_chart(figure, config=_PLOTLY, alt=title)
    text.explanation(how_to_read)

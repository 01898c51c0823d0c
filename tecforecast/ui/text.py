"""Text on the screen: headings, notices, tables, lamps and progress bars.

All of it is escaped here, so a user's text is never taken as markup. The server's paths are taken out here too.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Literal

import pandas as pd
import streamlit as st

from tecforecast import forecasting
from tecforecast.briefings.lamps import Lamp, LampColour
from tecforecast.monitoring.server_paths import without_paths
from tecforecast.plots.style import LEVEL_COLOURS

NoticeKind = Literal["info", "warning", "simulated", "replay"]

# While updates keep coming, the browser puts off drawing what it has already been sent.
_PROGRESS_INTERVAL = 1.0  # [s]

# A shape as well as a colour, for colour blindness and for a glance from across the room.
_LAMP_SHAPES = {
    LampColour.CALM: "●",
    LampColour.WATCH: "▲",
    LampColour.ALERT: "◆",
    LampColour.SEVERE: "■",
    LampColour.UNKNOWN: "?",
}


def _escape(text: str) -> str:
    return escape(without_paths(text))


def _as_html(text: str) -> str:
    """Escape the text, and keep each per cent sign on the line of its number."""
    return _escape(text).replace(" %", "\u00a0%")


def notice(text: str, kind: NoticeKind = "info") -> None:
    """Show a message in a coloured box."""
    role = "status" if kind == "info" else "alert"
    st.html(f'<div class="tec-notice {kind}" role="{role}">{_as_html(text)}</div>')


def heading(text: str, level: int = 3) -> None:
    """Show a heading. Level 1 is the largest."""
    st.html(f'<h{level} class="tec-heading">{_as_html(text)}</h{level}>')


def explanation(text: str) -> None:
    """Show a paragraph in small print, unless it is empty."""
    if text:
        st.html(f'<p class="tec-explanation">{_as_html(text)}</p>')


def line_list(lines: Iterable[str]) -> None:
    """Show lines as a list in small print."""
    items = "".join(f"<li>{_as_html(line)}</li>" for line in lines)
    st.html(f'<ul class="tec-explanation">{items}</ul>')


def verdict(text: str) -> None:
    """Show the main result of a page or section in large print."""
    st.html(f'<p class="tec-verdict">{_as_html(text)}</p>')


def facts(items: Iterable[tuple[str, bool]]) -> None:
    """Show short facts in one line. Each comes with whether it is a warning, which stands out."""
    spans = []
    for text, is_warning in items:
        css_class = "warning" if is_warning else ""
        spans.append(f'<span class="{css_class}">{_as_html(text)}</span>')
    st.html(f'<div class="tec-facts">{" ".join(spans)}</div>')


def table(frame: pd.DataFrame) -> None:
    """Show a table without its index, and with a dash in each gap. It takes the focus, so that keys can scroll it."""
    cells = frame.map(lambda cell: without_paths(cell) if isinstance(cell, str) else cell)
    html = cells.to_html(index=False, escape=True, border=0, na_rep="–")
    label = escape(f"Table: {', '.join(map(str, frame.columns))}")
    st.html(f'<div class="tec-table" tabindex="0" role="group" aria-label="{label}">{html}</div>')


def headline(text: str) -> None:
    """Show the briefing's headline. page.css fits it to one line by its number of letters."""
    html = _escape(text).replace(" %", "&nbsp;%")
    st.html(f'<h1 class="tec-heading tec-headline" style="--letters: {len(text)}">{html}</h1>')


def lamp_row(lamps: list[Lamp]) -> None:
    """Show lamps side by side, each with its title, state and detail."""
    cells = "".join(
        f'<div class="tec-lamp {lamp.level}" style="--lamp: {LEVEL_COLOURS[lamp.level]}">'
        f"<small>{escape(lamp.title)}</small>"
        f'<b><i aria-hidden="true">{_LAMP_SHAPES[lamp.level]}</i> {escape(lamp.state)}</b>'
        f"<span>{_escape(lamp.detail)}</span></div>"
        for lamp in lamps
    )
    st.html(f'<div class="tec-lamps">{cells}</div>')


def titled_paragraph(parts: list[tuple[str, str]]) -> None:
    """Show sentences as one paragraph, each after its title in bold. Without any, nothing is shown."""
    if parts:
        spans = "".join(f"<span><b>{_as_html(title)}:</b> {_as_html(text)}</span> " for title, text in parts)
        st.html(f'<p class="tec-story">{spans}</p>')


@contextmanager
def progress_bar(title: str) -> Iterator[forecasting.Progress]:
    """Show a progress bar while the block runs. Yields the function that advances it."""
    slot = st.empty()
    shown_at = time.monotonic()

    def advance(done: int, total: int) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at >= _PROGRESS_INTERVAL:
            slot.progress(done / total, f"{done} of {total}")
            shown_at = time.monotonic()

    try:
        with st.spinner(title):  # shows after a moment, also while waiting for another viewer's run
            yield advance
    finally:
        slot.empty()

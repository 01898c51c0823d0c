"""The briefing's headline, lamps and story."""

from html import escape

import streamlit as st

from tecforecast.briefings.lamps import Lamp, Level
from tecforecast.briefings.story import Story
from tecforecast.plots.style import LEVEL_COLOURS

# A shape as well as a colour, for colour blindness and for a glance from across the room.
_SIGNS = {Level.CALM: "●", Level.WATCH: "▲", Level.ALERT: "◆", Level.SEVERE: "■", Level.UNKNOWN: "?"}


def headline(words: str) -> None:
    """page.css fits it to one line by its length."""
    text = escape(words).replace(" %", "&nbsp;%")
    st.html(f'<h1 class="tec-heading tec-headline" style="--letters: {len(words)}">{text}</h1>')


def row(lamps: list[Lamp]) -> None:
    cells = "".join(
        f'<div class="tec-lamp {lamp.level}" style="--lamp: {LEVEL_COLOURS[lamp.level]}">'
        f"<small>{escape(lamp.title)}</small>"
        f'<b><i aria-hidden="true">{_SIGNS[lamp.level]}</i> {escape(lamp.state)}</b>'
        f"<span>{escape(lamp.detail)}</span></div>"
        for lamp in lamps
    )
    st.html(f'<div class="tec-lamps">{cells}</div>')


def story(told: Story) -> None:
    parts = "".join(f"<span><b>{escape(title)}:</b> {escape(words)}</span> " for title, words in told.titled())
    st.html(f'<p class="tec-story">{parts.replace(" %", "&nbsp;%")}</p>')

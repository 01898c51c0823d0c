"""The briefing's headline and lamps."""

from html import escape

import streamlit as st

from tecforecast.plots.style import LEVEL_COLOURS
from tecforecast.products.briefing import Briefing, Level

# A shape as well as a colour, for colour blindness and for a glance from across the room.
_SIGNS = {Level.CALM: "●", Level.WATCH: "▲", Level.ALERT: "◆", Level.SEVERE: "■", Level.UNKNOWN: "?"}


def headline(brief: Briefing) -> None:
    st.html(f'<h1 class="tec-heading tec-headline">{escape(brief.headline).replace(" %", "&nbsp;%")}</h1>')


def row(brief: Briefing) -> None:
    cells = "".join(
        f'<div class="tec-lamp {lamp.level}" style="--lamp: {LEVEL_COLOURS[lamp.level]}">'
        f"<small>{escape(lamp.title)}</small>"
        f'<b><i aria-hidden="true">{_SIGNS[lamp.level]}</i> {escape(lamp.state)}</b>'
        f"<span>{escape(lamp.detail)}</span></div>"
        for lamp in brief.lamps
    )
    st.html(f'<div class="tec-lamps">{cells}</div>')

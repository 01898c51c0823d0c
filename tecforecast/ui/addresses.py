"""The Data page's list of the routes."""

from html import escape
from urllib.parse import urljoin

import streamlit as st

from tecforecast.routes import answers, http
from tecforecast.ui import text

served = False  # only `tecforecast serve` has routes
_MEANINGS = {
    "forecast": "The next 24 hours, with intervals; .inx is IONEX",
    "median": "The median of the next 15 days",
    "briefing": "The headline and levels, the bulletin, and the picture",
    "events": "Past storms",
    answers.HEALTH: "200 while TEC and Kp are fresh, else 503 with the reason",
}


def show() -> None:
    text.heading("Addresses for other systems", 2)
    if not served:
        text.explanation("They come with “tecforecast serve”; this server was started in another way.")
        return
    rows = []
    for what, meaning in _MEANINGS.items():
        names = [name for name in answers.NAMES if name.partition(".")[0] == what]
        cells = " · ".join(f'<a href="{http.PREFIX}/{name}" target="_blank">{name}</a>' for name in names)
        rows.append(f"<li>{cells}<br>{escape(meaning)}</li>")
    base = urljoin(st.context.url or "", f"{http.PREFIX}/")
    text.explanation(
        f"Each is read-only, under {base}, and gives the latest issue for the whole grid. Add issue, site, lat and "
        f"lon, or model as in a link: {base}forecast.csv?site=Rome"
    )
    st.html(f'<ul class="tec-addresses">{"".join(rows)}</ul>')

"""Widgets that read their value from the address and write it back."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import Any

import streamlit as st

from tecforecast import simulation
from tecforecast.core import grid, sites, times
from tecforecast.core.sites import Place
from tecforecast.models.interface import MODELS
from tecforecast.views import links

DATES: dict[str, Any] = {
    "min_value": times.FIRST_DAY,
    "max_value": date(times.LAST_YEAR, 12, 31),
    "format": "YYYY-MM-DD",
}
_STEPS = {"−1 d": -24, "−6 h": -6, "+6 h": 6, "+1 d": 24}
_COORDINATES = "Coordinates…"
_MODEL_HELP = " ".join(f"{name.capitalize()} {model.summary}." for name, model in MODELS.items())


def change(**values: Any) -> None:
    """Writes fields of the view into the address."""
    for name, value in values.items():
        text = links.written(name, value)
        if text is None:
            st.query_params.pop(name, None)
        else:
            st.query_params[name] = text


def linked(
    widget: Callable[..., Any],
    label: str,
    name: str,
    value: Any,
    on_change: Callable[[Any], None] | None = None,
    **more: Any,
) -> None:
    """Draws a widget that shows `value`, and sets the view's field `name` when the viewer changes it."""
    key = f"link_{name}"
    write = on_change or (lambda chosen: change(**{name: chosen}))
    st.session_state[key] = value
    widget(label, key=key, on_change=lambda: write(st.session_state[key]), **more)


def issue(shown: int, following: bool, simulated: bool) -> None:
    def write(moment: datetime | None) -> None:
        change(issue=None if moment is None else times.to_seconds(moment) // times.HOUR)

    limits: dict[str, Any] = {
        "min_value": datetime(times.FIRST_YEAR, 1, 1),
        "max_value": datetime(times.LAST_YEAR, 12, 31, 23),
    }
    moment = times.to_datetime(shown * times.HOUR).replace(tzinfo=None)
    linked(
        st.datetime_input,
        "Issue time (UTC)",
        "issue",
        moment,
        write,
        step=timedelta(hours=1),
        format="YYYY-MM-DD",
        width=185,
        **limits,
    )
    for label, hours in _STEPS.items():
        allowed = times.FIRST_YEAR <= (moment + timedelta(hours=hours)).year <= times.LAST_YEAR
        st.button(label, on_click=change, kwargs={"issue": shown + hours}, disabled=not allowed)
    if simulated and following:  # it opens on its storm
        st.button("Quiet day", on_click=change, kwargs={"issue": simulation.QUIET_ISSUE})
    else:
        st.button("Storm day" if simulated else "Latest", on_click=change, kwargs={"issue": None}, disabled=following)


def model(current: str) -> None:
    linked(
        st.selectbox,
        "Model",
        "model",
        current,
        options=list(MODELS),
        format_func=str.capitalize,
        help=_MODEL_HELP,
        width=125,
    )


def place(current: Place, uploaded: list[Place], stations: list[Place], added: list[Place], has_maps: bool) -> None:
    nowhere = dict.fromkeys(("site", "lat", "lon", "upload"))
    choices: dict[str, tuple[Place | None, dict[str, Any]]] = {}
    choices |= {f"Your upload: {own.label}": (own, {"upload": own.name, "issue": None}) for own in uploaded}
    choices |= {f"Imported: {station.label}": (station, {"site": station.name}) for station in stations}
    if has_maps:
        choices |= {site.label: (site, sites.link_parameters(site, stations)) for site in (*added, *sites.SITES)}
        start = current if grid.contains(*current.position) else sites.DEFAULT_SITE
        choices[_COORDINATES] = (None, {"lat": start.lat, "lon": start.lon})
    chosen = next((label for label, (option, _) in choices.items() if option is current), None)
    chosen = chosen or next(
        (label for label, (option, _) in reversed(choices.items()) if option == current), _COORDINATES
    )
    linked(
        st.selectbox,
        "Place",
        "site",
        chosen,
        lambda label: change(**nowhere | choices[label][1]),
        options=list(choices),
        width=310,
    )
    if chosen == _COORDINATES:
        for label, name, axis in (("Latitude (°N)", "lat", grid.LATS), ("Longitude (°E)", "lon", grid.LONS)):
            limits: dict[str, Any] = {"min_value": float(axis[0]), "max_value": float(axis[-1])}
            linked(st.number_input, label, name, float(getattr(current, name)), step=0.5, width=130, **limits)

"""Widgets that read their value from the address and write it back."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import streamlit as st

from tecforecast import simulation
from tecforecast.archive.holdings import Holdings
from tecforecast.core import grid, sites, times
from tecforecast.core.sites import Place
from tecforecast.models.runner import MODELS
from tecforecast.views import links

DATE_LIMITS: dict[str, Any] = {
    "min_value": times.FIRST_DAY,
    "max_value": date(times.LAST_YEAR, 12, 31),
    "format": "YYYY-MM-DD",
}
_ISSUE_STEPS = {"−1 d": -24, "−6 h": -6, "+6 h": 6, "+1 d": 24}
_COORDINATES = "Coordinates…"
_MODEL_HELP = " ".join(f"{name.capitalize()} {model.summary}." for name, model in MODELS.items())


def change(**values: Any) -> None:
    """Write fields of the view into the address. A field that has its default is left out."""
    for name, value in values.items():
        text = links.format_parameter(name, value)
        if text is None:
            st.query_params.pop(name, None)
        else:
            st.query_params[name] = text


def linked_widget(
    widget: Callable[..., Any],
    label: str,
    name: str,
    value: Any,
    on_change: Callable[[Any], None] | None = None,
    **widget_options: Any,
) -> None:
    """Draw a Streamlit widget that shows `value`, and sets the view's field `name` when the viewer changes it.

    on_change: is called with the new value instead, if the field cannot take that as it is.
    """
    key = f"link_{name}"

    def write() -> None:
        chosen = st.session_state[key]
        if on_change is None:
            change(**{name: chosen})
        else:
            on_change(chosen)

    st.session_state[key] = value
    widget(label, key=key, on_change=write, **widget_options)


def choose_issue(shown: int, following: bool, simulated: bool) -> None:
    """Draw the issue time, the buttons that step it, and the button that returns to the latest issue."""

    def write(moment: datetime | None) -> None:
        change(issue=None if moment is None else times.to_seconds(moment) // times.HOUR)

    limits: dict[str, Any] = {
        "min_value": datetime(times.FIRST_YEAR, 1, 1),
        "max_value": datetime(times.LAST_YEAR, 12, 31, 23),
    }
    moment = times.to_datetime(shown * times.HOUR).replace(tzinfo=None)
    linked_widget(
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
    for label, hours in _ISSUE_STEPS.items():
        allowed = times.FIRST_YEAR <= (moment + timedelta(hours=hours)).year <= times.LAST_YEAR
        st.button(label, on_click=change, kwargs={"issue": shown + hours}, disabled=not allowed)
    if simulated and following:  # the simulation opens on its storm
        st.button("Quiet day", on_click=change, kwargs={"issue": simulation.QUIET_ISSUE})
    else:
        label = "Storm day" if simulated else "Latest"
        st.button(label, on_click=change, kwargs={"issue": None}, disabled=following)


def choose_model(current: str, width: int = 260) -> None:
    """Draw the list of models."""
    linked_widget(
        st.selectbox,
        "Model",
        "model",
        current,
        options=list(MODELS),
        format_func=str.capitalize,
        help=_MODEL_HELP,
        width=width,
    )


def choose_place(current: Place, uploaded: list[Place], holdings: Holdings) -> None:
    """Draw the list of places, and the fields for coordinates if `current` is not in it.

    uploaded: the stations in the viewer's own upload.
    """
    choices = _place_choices(current, uploaded, holdings)
    shown = _label_of(current, choices)

    def write(label: str) -> None:
        no_place = dict.fromkeys(("site", "lat", "lon", "upload"))
        change(**(no_place | choices[label].link_fields))

    width = 140 if shown == _COORDINATES else 310
    linked_widget(st.selectbox, "Place", "site", shown, write, options=list(choices), width=width)
    if shown == _COORDINATES:
        for label, name, axis in (("Latitude (°N)", "lat", grid.LATS), ("Longitude (°E)", "lon", grid.LONS)):
            limits: dict[str, Any] = {"min_value": float(axis[0]), "max_value": float(axis[-1])}
            linked_widget(st.number_input, label, name, float(getattr(current, name)), step=0.5, width=100, **limits)


class _PlaceChoice(NamedTuple):
    place: Place | None  # None for free coordinates
    link_fields: dict[str, Any]


def _place_choices(current: Place, uploaded: list[Place], holdings: Holdings) -> dict[str, _PlaceChoice]:
    """Return the entries of the list of places, by their labels."""
    stations = holdings.stations()
    choices = {}
    for station in uploaded:
        choices[f"Your upload: {station.label}"] = _PlaceChoice(station, {"upload": station.name, "issue": None})
    for station in stations:
        choices[f"Imported: {station.label}"] = _PlaceChoice(station, {"site": station.name})
    if holdings.has_maps:
        for site in (*holdings.added_sites(), *sites.SITES):
            choices[site.label] = _PlaceChoice(site, sites.link_parameters(site, stations))
        start = current if grid.contains(*current.position) else sites.DEFAULT_SITE
        choices[_COORDINATES] = _PlaceChoice(None, {"lat": start.lat, "lon": start.lon})
    return choices


def _label_of(place: Place, choices: dict[str, _PlaceChoice]) -> str:
    # An uploaded station may equal an imported one, so the very same object is looked for first.
    for label, choice in choices.items():
        if choice.place is place:
            return label
    for label, choice in reversed(choices.items()):
        if choice.place == place:
            return label
    return _COORDINATES

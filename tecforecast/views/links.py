"""Reads the view from the parameters of an address, and writes it back."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from tecforecast.archive.holdings import Holdings
from tecforecast.briefings.story import HOURS_BACK
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.history import LEADS, KpUse
from tecforecast.core.sites import Place
from tecforecast.models.median import DAYS_AHEAD
from tecforecast.models.runner import DEFAULT_MODEL, MODELS
from tecforecast.plots.layers import LAYERS
from tecforecast.plots.validation import MEASURES

SCOPES = ("grid", "site")
EARLIER_HOURS = ("6", "12", "24", "48")  # [h]


@dataclass(frozen=True)
class View:
    """What a page or route is asked to show. Each field is a parameter of the address."""

    issue: int | None = None  # None follows the latest forecast
    lead: int = 1
    day: int | None = None  # of the median, on the map page
    site: str | None = None
    lat: float | None = None
    lon: float | None = None
    model: str = DEFAULT_MODEL
    layer: str = "tec"
    kiosk: bool = False
    upload: str | None = None  # a station in the viewer's own upload
    compare: tuple[str, ...] = ()
    earlier: tuple[str, ...] = ()  # hours by which the forecasts to lay over this one are older
    kp: float | None = None  # the scenario: this Kp, from this UTC hour, for so many hours
    kp_from: int = 18
    kp_hours: int = 12
    scope: str | None = None  # from here on, the Validation page
    record: bool = False
    start: date | None = None
    end: date | None = None
    future_kp: str = KpUse.ISSUED
    delay: int = 0
    measure: str = "rmse"


def _one_of(choices: Collection[str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"the choices are {', '.join(choices)}")
        return text.lower()

    return parse


def _some_of(choices: Collection[str]) -> Callable[[str], tuple[str, ...]]:
    return lambda text: tuple(dict.fromkeys(map(_one_of(choices), text.split(","))))


def _number_within(kind: type, low: float, high: float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if low <= kind(text) <= high:
                return kind(text)
        except ValueError:
            pass
        noun = "whole number" if kind is int else "number"
        raise ValueError(f"it must be a {noun} from {low:g} to {high:g}")

    return parse


def _parse_flag(text: str) -> bool:
    return _one_of(("1", "0", "true", "false"))(text) in ("1", "true")


def _parse_hour(text: str) -> int:
    try:
        # In an address an unescaped "+" of a zone arrives as a blank.
        return times.parse_hour(text[:11] + text[11:].replace(" ", "+"))
    except TecForecastError:
        raise ValueError("it must be a time like 2025-04-01T12:00Z") from None


def _parse_date(text: str) -> date:
    return times.to_datetime(_parse_hour(text) * times.HOUR).date()


_PARSERS: dict[str, Callable[[str], Any]] = {
    "issue": _parse_hour,
    "lead": _number_within(int, -HOURS_BACK, LEADS),
    "day": _number_within(int, 1, DAYS_AHEAD),
    "site": str,
    "lat": _number_within(float, -90, 90),
    "lon": _number_within(float, -180, 360),
    "model": _one_of(MODELS),
    "layer": _one_of(LAYERS),
    "kiosk": _parse_flag,
    "upload": str,
    "compare": _some_of(MODELS),
    "earlier": _some_of(EARLIER_HOURS),
    "kp": _number_within(float, 0, 9),
    "kp_from": _number_within(int, 0, 23),
    "kp_hours": _number_within(int, 3, 24),
    "scope": _one_of(SCOPES),
    "record": _parse_flag,
    "start": _parse_date,
    "end": _parse_date,
    "future_kp": _one_of([str(use) for use in KpUse]),
    "delay": _number_within(int, 0, 96),
    "measure": _one_of(MEASURES),
}


def _parse_with_faults(parameters: Mapping[str, str]) -> tuple[View, dict[str, str]]:
    """Return the view, and what is wrong with each parameter that could not be used."""
    values = {}
    faults = {}
    for name, text in parameters.items():
        if name in _PARSERS and text.strip():
            try:
                values[name] = _PARSERS[name](text.strip())
            except ValueError as error:
                faults[f"{name} “{text[:60]}”"] = str(error)
    return View(**values), faults


def parse(parameters: Mapping[str, str]) -> tuple[View, list[str]]:
    """Return the view, and a notice for each wrong parameter. Such a parameter keeps its default."""
    view, faults = _parse_with_faults(parameters)
    return view, [f"The link's {given} was ignored: {fault}." for given, fault in faults.items()]


def parse_strictly(parameters: Mapping[str, str]) -> View:
    """Return the view, or raise for a wrong parameter: a program would not notice a default in its place."""
    view, faults = _parse_with_faults(parameters)
    if faults:
        given, fault = next(iter(faults.items()))
        raise TecForecastError(f"the {given} cannot be used: {fault}")
    return view


def format_parameter(name: str, value: Any) -> str | None:
    """Return a field of the view as it stands in an address, or None for its default, which is left out."""
    if value is None or value == getattr(View(), name):
        return None
    if name == "issue":
        return times.iso(value)
    if isinstance(value, bool):
        return "1"
    if isinstance(value, tuple | list):
        return ",".join(value) if value else None
    if isinstance(value, float):
        return f"{value:g}"
    return str(value)


def parameters_of(view: View) -> dict[str, str]:
    """Return the parameters of the address that describes this view."""
    texts = {name: format_parameter(name, value) for name, value in vars(view).items()}
    return {name: text for name, text in texts.items() if text is not None}


def find_place(view: View, holdings: Holdings) -> Place | None:
    """Return the place that the view names, or None for the whole grid. A site goes before coordinates."""
    if view.site:
        return holdings.place(view.site)
    return holdings.place(view.site, view.lat, view.lon)

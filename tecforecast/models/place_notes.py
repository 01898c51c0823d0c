"""Tells the user of a station outside Europe how well a model did in that zone of latitude.

The figures are in data/outside_europe.csv, which `python -m scripts.accuracy outside` measures and writes.
"""

from enum import Enum

from tecforecast.core import grid
from tecforecast.core.sites import Place
from tecforecast.models.coefficients import Coefficients

SKILL_TABLE = "outside_europe"
_MID_LATITUDES_FROM = 30.0  # [deg]
_HIGH_LATITUDES_FROM = 60.0  # [deg]
_LOW_COVERAGE = 87.0  # [%] below this, a 90 % interval is clearly too narrow


class Zone(Enum):
    """A band of geographic latitude. Its value is its title."""

    NORTH = "northern mid-latitudes"
    SOUTH = "southern mid-latitudes"
    LOW = "low latitudes"
    HIGH = "high latitudes"


def zone_of(lat: float) -> Zone:
    """The zone that holds a geographic latitude [deg]."""
    if abs(lat) >= _HIGH_LATITUDES_FROM:
        return Zone.HIGH
    if abs(lat) < _MID_LATITUDES_FROM:
        return Zone.LOW
    if lat > 0:
        return Zone.NORTH
    return Zone.SOUTH


def row_name(zone: Zone, model: str) -> str:
    """The name of a model's row for a zone in the shipped table."""
    return f"{zone.name.lower()}:{model}"


def place_notes(place: Place | None, model: str) -> list[str]:
    """The note for a station that lies outside the grid or lacks a coordinate; none for any other place.

    model: the name of the model that made the forecast.
    """
    if place is None or grid.contains(*place.position):
        return []
    if place.lat is None or place.lon is None:
        missing = "latitude, so the season is left out" if place.lat is None else "longitude"
        return [
            f"This station has no {missing}. Give its coordinates: the models were fitted in Europe, "
            "and their accuracy was measured only at places with coordinates."
        ]
    zone = zone_of(place.lat)
    skill = Coefficients().table(SKILL_TABLE).get(row_name(zone, model))
    if skill is None:  # persistence has no row: nothing in it is fitted, and it has no interval
        return []
    nodes, rmse_ratio, coverage = skill
    return [_describe_skill(zone, model, nodes, rmse_ratio, coverage)]


def _describe_skill(zone: Zone, model: str, nodes: float, rmse_ratio: float, coverage: float) -> str:
    note = (
        f"This station is outside the European grid where the models were fitted. At {nodes:.0f} nodes of global maps "
        f"at {zone.value}, which are smoother than a receiver's TEC, the {model} forecast had {rmse_ratio:.2f} times "
        "the RMSE of persistence"
    )
    if coverage < _LOW_COVERAGE:
        return f"{note}, and its 90 % interval held only {coverage:.0f} % of the values."
    return f"{note}."

"""Places to forecast for: named observatories, coordinates, and users' own stations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tecforecast.core import grid
from tecforecast.core.errors import TecForecastError
from tecforecast.core.times import Second


@dataclass(frozen=True)
class StatedOffset:
    """The operator's word that a station's TEC is too high by `size` [TECU], from `start` to `end` [s] inclusive."""

    start: Second
    end: Second
    size: float


@dataclass(frozen=True)
class Place:
    """A site, a station or a pair of coordinates [deg].

    A station has its own series, and may lack coordinates. Any other place is read off the maps.
    """

    name: str
    lat: float | None
    lon: float | None
    code: str = ""
    station: bool = False
    correct_steps: bool = True  # of a station: whether the checks may correct its level
    stated_offsets: tuple[StatedOffset, ...] = ()  # of a station; where they overlap, the later one holds

    @property
    def position(self) -> tuple[float, float]:
        """Latitude and longitude, with NaN for an unknown one."""
        lat = math.nan if self.lat is None else self.lat
        lon = math.nan if self.lon is None else self.lon
        return lat, lon

    @property
    def label(self) -> str:
        """The name, followed by the coordinates if they add to it."""
        where = coordinates(self.lat, self.lon)
        return self.name if where in ("", self.name) else f"{self.name} ({where})"


# Ionosondes by URSI code, GNSS receivers by IGS code; to a tenth of a degree.
SITES = (
    Place("Juliusruh", 54.6, 13.4, "JR055"),
    Place("Tromsø", 69.6, 19.2, "TR169"),
    Place("Sodankylä", 67.4, 26.6, "SO166"),
    Place("Höfn", 64.3, -15.2, "HOFN"),
    Place("Onsala", 57.4, 11.9, "ONSA"),
    Place("Moscow", 55.5, 37.3, "MO155"),
    Place("Chilton", 51.6, -1.3, "RL052"),
    Place("Dourbes", 50.1, 4.6, "DB049"),
    Place("Průhonice", 50.0, 14.6, "PQ052"),
    Place("Sofia", 42.6, 23.4, "SOFI"),
    Place("Rome", 41.8, 12.5, "RO041"),
    Place("Roquetes", 40.8, 0.5, "EB040"),
    Place("Athens", 38.0, 23.5, "AT138"),
    Place("El Arenosillo", 37.1, -6.7, "EA036"),
    Place("Nicosia", 35.0, 33.2, "NI135"),
)
DEFAULT_SITE = SITES[0]
_EARTH_RADIUS = 6371.0  # [km]
_PLAIN_LETTERS = str.maketrans("øäöů", "oaou")


def coordinates(lat: float | None, lon: float | None, *, decimals: int = 2) -> str:
    """Coordinates [deg] as text, such as "54.6°N 13.4°E". An unknown one is left out."""
    parts = []
    if lat is not None:
        hemisphere = "S" if lat < 0 else "N"
        parts.append(f"{abs(round(lat, decimals)):.9g}°{hemisphere}")
    if lon is not None:
        hemisphere = "W" if lon < 0 else "E"
        parts.append(f"{abs(round(lon, decimals)):.9g}°{hemisphere}")
    return " ".join(parts)


def exact_coordinates(place: Place) -> str:
    """A place's coordinates as text, with enough decimals to show a small move."""
    return coordinates(place.lat, place.lon, decimals=6)


def checked_position(lat: float | None, lon: float | None) -> tuple[float | None, float | None]:
    """The coordinates [deg] with the longitude in -180..180. Raises an error if they are not on Earth."""
    if lat is not None and not -90 <= lat <= 90:
        raise TecForecastError(f"latitude {lat:g} is not between -90 and 90")
    if lon is None:
        return lat, None
    if not -180 <= lon <= 360:
        raise TecForecastError(f"longitude {lon:g} is not between -180 and 360")
    return lat, round(float(grid.wrap(lon)), 6)


def find_place(
    site: str | None,
    lat: float | None,
    lon: float | None,
    stations: list[Place],
    has_maps: bool,
    added: Sequence[Place] = (),
) -> Place | None:
    """The place that a user means; None for the whole grid. An imported station goes before a named site."""
    if site is not None:
        if lat is not None or lon is not None:
            raise TecForecastError("give a site or coordinates, not both")
        return _find_by_name(site, stations, added)
    if lat is None and lon is None:
        return None
    lat, lon = checked_position(lat, lon)
    if lat is None or lon is None:
        raise TecForecastError("give both a latitude and a longitude")
    if not (has_maps and grid.contains(lat, lon)):
        for station in stations:
            if None not in (station.lat, station.lon) and not moved(station, lat, lon, tolerance=0.05):
                return station
    if not grid.contains(lat, lon):
        raise TecForecastError(f"{coordinates(lat, lon)} is outside the grid ({grid.EXTENT})")
    return Place(coordinates(lat, lon), lat, lon)


def moved(place: Place, lat: float | None, lon: float | None, tolerance: float = 0.5) -> bool:
    """Whether a coordinate differs by more than `tolerance` [deg] from the one known for the place."""
    for known, given in ((place.lat, lat), (place.lon, lon)):
        if known is not None and given is not None and not math.isclose(known, given, abs_tol=tolerance):
            return True
    return False


def distance(one: Place, other: Place) -> float:
    """The distance [km] along the ground between two places; NaN if a coordinate is unknown."""
    lat, lon = map(math.radians, one.position)
    other_lat, other_lon = map(math.radians, other.position)
    across = math.cos(lat) * math.cos(other_lat) * math.sin((lon - other_lon) / 2) ** 2
    half_chord = math.sqrt(math.sin((lat - other_lat) / 2) ** 2 + across)
    return 2 * _EARTH_RADIUS * math.asin(min(half_chord, 1.0))


def named_site(name: str, added: Sequence[Place] = ()) -> Place | None:
    """The site with this name or code, among SITES and the `added` ones. Case and accents are ignored."""
    wanted = _folded_name(name)
    for site in (*added, *SITES):
        if wanted and wanted in (_folded_name(site.code), _folded_name(site.name)):
            return site
    return None


def link_parameters(site: Place, stations: Sequence[Place]) -> dict[str, str | float | None]:
    """The query of a link to a named site: its code or name, or its position if a station has that name."""
    name = site.code or site.name
    if any(station.name.casefold() == name.casefold() for station in stations):
        return {"lat": site.lat, "lon": site.lon}
    return {"site": name}


def _folded_name(name: str) -> str:
    return name.strip().casefold().translate(_PLAIN_LETTERS)


def _find_by_name(name: str, stations: list[Place], added: Sequence[Place]) -> Place:
    wanted = name.strip().casefold()
    for station in stations:
        if station.name.casefold() == wanted:
            return station
    if site := named_site(name, added):
        return site
    known = ", ".join(place.name for place in (*stations, *added, *SITES))
    raise TecForecastError(f"there is no site named {name!r}; the sites are {known}")

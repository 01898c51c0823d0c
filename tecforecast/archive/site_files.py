"""The files that describe places: each station's station.json, and sites.json with the sites that were added."""

from pathlib import Path

from tecforecast.archive import disk, json_store
from tecforecast.core import grid
from tecforecast.core.sites import Place

FORMAT_VERSION = 1
STATION_FILE = "station.json"
SITES_FILE = "sites.json"


def read_station(path: Path) -> Place:
    """The station that a station.json describes. Its coordinates may be unknown."""
    stored = json_store.read(path, FORMAT_VERSION, default_version=1)  # the first releases wrote none
    name = stored.get("name")
    position = [stored.get(key, "") for key in ("lat", "lon")]
    if not isinstance(name, str) or not all(isinstance(value, int | float | None) for value in position):
        raise disk.Damaged(path, "it lacks the name or the coordinates")
    correct_steps = stored.get("correct_steps", True)
    if not isinstance(correct_steps, bool):
        raise disk.Damaged(path, "its correct_steps is neither true nor false")
    return Place(name, position[0], position[1], station=True, correct_steps=correct_steps)


def encode_station(station: Place) -> bytes:
    """The content of a station's station.json."""
    content = {"name": station.name, "lat": station.lat, "lon": station.lon, "correct_steps": station.correct_steps}
    return json_store.encode(content, FORMAT_VERSION)


def read_sites(path: Path) -> list[Place]:
    """The sites that a sites.json lists."""
    with json_store.decoding(path, FORMAT_VERSION) as stored:
        added = [Place(site["name"], float(site["lat"]), float(site["lon"])) for site in stored["sites"]]
    if not all(isinstance(site.name, str) and grid.contains(*site.position) for site in added):
        raise disk.Damaged(path, "a site lacks its name or is outside the grid")
    return added


def encode_sites(added: list[Place]) -> bytes:
    """The content of sites.json."""
    listed = [{"name": site.name, "lat": site.lat, "lon": site.lon} for site in added]
    return json_store.encode({"sites": listed}, FORMAT_VERSION)

"""The files that describe places: each station's station.json, and sites.json with the sites that were added."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tecforecast.archive import disk, json_store
from tecforecast.core import grid
from tecforecast.core.readings import MAX_TEC
from tecforecast.core.sites import Place, StatedOffset

_STATION_VERSION = 2  # version 1 has no stated offsets
_SITES_VERSION = 1
STATION_FILE = "station.json"
SITES_FILE = "sites.json"


def read_station(path: Path) -> Place:
    """The station that a station.json describes. Its coordinates may be unknown."""
    stored = json_store.read(path, _STATION_VERSION, default_version=1)  # the first releases wrote none
    name = stored.get("name")
    position = [stored.get(key, "") for key in ("lat", "lon")]
    if not isinstance(name, str) or not all(isinstance(value, int | float | None) for value in position):
        raise disk.Damaged(path, "it lacks the name or the coordinates")
    correct_steps = stored.get("correct_steps", True)
    if not isinstance(correct_steps, bool):
        raise disk.Damaged(path, "its correct_steps is neither true nor false")
    with disk.decoding(path):
        offsets = tuple(_decode_offset(stated) for stated in stored.get("stated_offsets", []))
    return Place(name, position[0], position[1], station=True, correct_steps=correct_steps, stated_offsets=offsets)


def _decode_offset(stored: dict[str, Any]) -> StatedOffset:
    if not abs(stored["size"]) <= MAX_TEC:
        raise ValueError("no TEC is that large")
    return StatedOffset(int(stored["start"]), int(stored["end"]), float(stored["size"]))


def encode_station(station: Place) -> bytes:
    """The content of a station's station.json."""
    content = {
        "name": station.name,
        "lat": station.lat,
        "lon": station.lon,
        "correct_steps": station.correct_steps,
        "stated_offsets": [asdict(stated) for stated in station.stated_offsets],
    }
    return json_store.encode(content, _STATION_VERSION)


def read_sites(path: Path) -> list[Place]:
    """The sites that a sites.json lists."""
    with json_store.decoding(path, _SITES_VERSION) as stored:
        added = [Place(site["name"], float(site["lat"]), float(site["lon"])) for site in stored["sites"]]
    for site in added:
        if not isinstance(site.name, str) or not all(map(math.isfinite, site.position)):
            raise disk.Damaged(path, "a site lacks its name or its coordinates")
        if not grid.contains(*site.position):
            raise disk.OtherGrid(f"{path} has {site.label}, outside the grid ({grid.EXTENT}). Take it out of that file")
    return added


def encode_sites(added: list[Place]) -> bytes:
    """The content of sites.json."""
    listed = [{"name": site.name, "lat": site.lat, "lon": site.lon} for site in added]
    return json_store.encode({"sites": listed}, _SITES_VERSION)

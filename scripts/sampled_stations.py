"""Stations that are SAMPLED from maps, for scoring and testing the maps that are made from stations."""

import tempfile

import numpy as np

from tecforecast.archive.store import Archive
from tecforecast.core import grid, sites, sources
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.mapping import runs

# With the named sites they make 25, all on land.
_TOWNS = {
    "Madeira": (32.8, -16.9),
    "Coruña": (43.4, -8.4),
    "Valentia": (51.9, -10.3),
    "Stornoway": (58.2, -6.4),
    "Trondheim": (63.4, 10.4),
    "Helsinki": (60.2, 24.9),
    "Kyiv": (50.4, 30.5),
    "Ankara": (39.9, 32.8),
    "Lampedusa": (35.5, 12.6),
    "Arkhangelsk": (64.5, 39.9),
}
EUROPE = [
    *(Place(f"{site.code}-gnss", site.lat, site.lon, station=True) for site in sites.SITES),
    *(Place(name, lat, lon, station=True) for name, (lat, lon) in _TOWNS.items()),
]
NOISE, BIAS, MISSING, WILDNESS = 1.0, 3.0, 0.2, 15.0  # [TECU], but for the share that is missing


def scattered(
    count: int, seed: int, lats: tuple[float, float] = (32.5, 70), lons: tuple[float, float] = (-20, 40)
) -> list[Place]:
    random = np.random.default_rng(seed)
    positions = np.transpose([random.uniform(*lats, count), random.uniform(*lons, count)]).round(2).tolist()
    return [Place(f"S{number:03d}", lat, lon, station=True) for number, (lat, lon) in enumerate(positions)]


def small() -> list[Place]:
    """Seven stations in and around Germany."""
    return scattered(7, 1, (46, 55), (5, 18))


def tidy(maps: Array, stations: list[Place], seed: int = 0) -> Array:
    """Times x stations [TECU], from maps that are times x nodes."""
    tec = np.hstack([grid.at_place(maps, *station.position) for station in stations])
    return tec + np.random.default_rng(seed).normal(0, NOISE, tec.shape)


def untidy(tec: Array, wild: int, seed: int = 0) -> Array:
    """Each station's bias is 3 TECU up or down. Half of what is missing goes in outages of a day."""
    random = np.random.default_rng([seed, 1])
    tec = tec + random.choice([-BIAS, BIAS], tec.shape[1])
    tec[:, wild] += random.normal(0, WILDNESS, len(tec))
    share = 1 - np.sqrt(1 - MISSING)
    outages = np.repeat(random.random((len(tec) // 24 + 2, tec.shape[1])) < share, 24, axis=0)
    starts = np.arange(len(tec))[:, None] + random.integers(0, 24, tec.shape[1])
    return np.where(np.take_along_axis(outages, starts, 0) | (random.random(tec.shape) < share), np.nan, tec)


def batches(seconds: Array, tec: Array, stations: list[Place]) -> list[Batch]:
    """As `import` would store them: a value of zero or less is a gap."""
    return [
        Batch(Kind.STATION, station.name, Rows.of(seconds, own)[own > 0], station)
        for station, own in zip(stations, tec.T, strict=True)
    ]


def mapped(seconds: Array, tec: Array, stations: list[Place]) -> Rows:
    """The maps that `map-stations` makes from them."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Archive(folder)
        archive.add(batches(seconds, tec, stations))
        runs.update(archive)
        return archive.rows(Kind.MAPS, sources.NETWORK)

"""Stations that are SAMPLED from maps, for scoring and testing the maps that are made from stations."""

import tempfile

import numpy as np

from tecforecast.archive.store import Archive
from tecforecast.archive.writer import Writer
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
NOISE = 1.0  # [TECU] the standard deviation at every station
BIAS = 3.0  # [TECU] up or down, at every untidy station
WILD_NOISE = 15.0  # [TECU] the standard deviation at the wild station
MISSING_SHARE = 0.2  # of an untidy station's samples


def scattered(
    count: int, seed: int, lats: tuple[float, float] = (32.5, 70), lons: tuple[float, float] = (-20, 40)
) -> list[Place]:
    """Place `count` stations at random within these latitudes and longitudes [deg]."""
    random = np.random.default_rng(seed)
    positions = np.transpose([random.uniform(*lats, count), random.uniform(*lons, count)]).round(2).tolist()
    return [Place(f"S{number:03d}", lat, lon, station=True) for number, (lat, lon) in enumerate(positions)]


def small() -> list[Place]:
    """Place seven stations in and around Germany."""
    return scattered(7, 1, (46, 55), (5, 18))


def tidy(maps: Array, stations: list[Place], seed: int = 0) -> Array:
    """Read TEC [TECU] off maps, times x nodes, at the stations and add noise. Returns times x stations."""
    tec = np.hstack([grid.at_place(maps, *station.position) for station in stations])
    return tec + np.random.default_rng(seed).normal(0, NOISE, tec.shape)


def untidy(tec: Array, wild: int, seed: int = 0) -> Array:
    """Add a real network's faults to hourly TEC [TECU], times x stations: biases, gaps and one wild station.

    wild: the column of the station that gets WILD_NOISE.
    Half of what is missing goes in outages of a day, and half in single samples.
    """
    random = np.random.default_rng([seed, 1])
    hours, station_count = tec.shape
    tec = tec + random.choice([-BIAS, BIAS], station_count)
    tec[:, wild] += random.normal(0, WILD_NOISE, hours)

    gap_chance = 1 - np.sqrt(1 - MISSING_SHARE)  # for each of the two kinds
    day_is_out = random.random((hours // 24 + 2, station_count)) < gap_chance
    shifted_hours = np.arange(hours)[:, None] + random.integers(0, 24, station_count)  # outages begin at any hour
    in_outage = np.take_along_axis(np.repeat(day_is_out, 24, axis=0), shifted_hours, 0)
    is_dropped = random.random(tec.shape) < gap_chance
    return np.where(in_outage | is_dropped, np.nan, tec)


def batches(seconds: Array, tec: Array, stations: list[Place]) -> list[Batch]:
    """Make a batch for each station, as `import` would store it: a value of zero or less is a gap."""
    return [
        Batch(Kind.STATION, station.name, Rows.of(seconds, series)[series > 0], station)
        for station, series in zip(stations, tec.T, strict=True)
    ]


def make_maps(seconds: Array, tec: Array, stations: list[Place]) -> Rows:
    """Make maps from the stations' TEC [TECU], times x stations, as `map-stations` does."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Archive(folder)
        Writer(archive).add(batches(seconds, tec, stations))
        runs.update(archive)
        return archive.rows(Kind.MAPS, sources.NETWORK)

"""A seeded simulation, shown while the archive is empty. It lives in memory and never enters an archive.

TEC follows a production and loss equation with a travelling storm disturbance: none of the forecast's own
ingredients (medians, Fourier series, Km, regression) is used to make it.
"""

from functools import cache

import numpy as np

from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.core import grid, sun, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.times import DAY, HOUR

SOURCE = "simulated"
_SEED = 55
_FIRST_HOUR = times.parse_hour("2024-07-01")
_LENGTH_DAYS = 477
_STORM_ONSET = times.parse_hour("2025-10-16T18:00")
_KP_THROUGH_A_STORM = (4.0, 5.67, 7.33, 8.0, 7.67, 7.0, 6.33, 5.67, 5.0, 4.33, 4.0, 3.33)
_OPENING_ISSUE = _STORM_ONSET + 15
QUIET_ISSUE = times.parse_hour("2025-10-05T12:00")


def or_simulation(holdings: Holdings) -> Holdings:
    """The holdings if they have TEC, and else the simulation with their added sites."""
    if holdings.has_tec:
        return holdings
    return simulation().with_sites(holdings.added_sites())


@cache
def simulation() -> Memory:
    """The simulated maps, Kp, F10.7 and Kp forecasts. They are the same in every run."""
    random = np.random.default_rng(_SEED)
    hours = _FIRST_HOUR + np.arange(_LENGTH_DAYS * 24)
    kp = _kp(random)
    flux = _flux(random)
    tec = _tec(random, hours, np.repeat(kp, 3), np.repeat(flux, 24))
    tables = {
        Kind.MAPS: Rows.of(hours * HOUR, tec),
        Kind.KP: Rows.of(hours[::3] * HOUR, kp),
        Kind.F107: Rows.of(hours[::24] * HOUR, flux),
        Kind.KP_FORECAST: _kp_forecasts(random, kp),
    }
    holdings = Memory((Batch(kind, SOURCE, rows) for kind, rows in tables.items()), simulated=True)
    holdings.opening_issue = _OPENING_ISSUE
    return holdings


def _smooth_noise(random: np.random.Generator, count: int, memory: float) -> Array:
    """Noise of unit variance, correlated over about `memory` steps."""
    kernel = np.exp(-np.arange(int(6 * memory)) / memory)
    white_noise = random.standard_normal(count + len(kernel) - 1)
    return np.convolve(white_noise, kernel / np.linalg.norm(kernel), "valid")


def _flux(random: np.random.Generator) -> Array:
    """Daily F10.7 [sfu]: a slow decline, and active regions that the 27-day rotation carries past."""
    day = np.arange(_LENGTH_DAYS)
    amplitude = 16 + 7 * _smooth_noise(random, _LENGTH_DAYS, 40)
    rotation = amplitude * np.sin(2 * np.pi * day / 27)
    return 175 - 0.07 * day + rotation + 7 * _smooth_noise(random, _LENGTH_DAYS, 6)


def _kp(random: np.random.Generator) -> Array:
    """Three-hourly Kp: a noisy background, recurrent streams, and sudden storms."""
    slots = _LENGTH_DAYS * 8
    day_of_rotation = np.arange(slots) / 8 % 27
    streams = 1.6 * np.exp(-((day_of_rotation - 6) ** 2) / 3)
    background = 1.7 * np.exp(0.42 * _smooth_noise(random, slots, 4))
    kp = background + streams + 0.35 * random.standard_normal(slots)
    storms = [(onset, random.uniform(0.6, 0.95)) for onset in random.integers(0, slots - 200, 14)]
    storms.append(((_STORM_ONSET - _FIRST_HOUR) // 3, 1.0))
    for onset, strength in storms:
        kp[onset : onset + len(_KP_THROUGH_A_STORM)] = strength * np.array(_KP_THROUGH_A_STORM)
    return _round_to_thirds(kp)


def _round_to_thirds(kp: Array) -> Array:
    return np.clip(np.round(kp * 3) / 3, 0, 9)


def _kp_forecasts(random: np.random.Generator, kp: Array) -> Rows:
    """Kp forecasts: each evening, a blurred and noisy view of the next three days."""
    blurred = np.convolve(kp, np.ones(5) / 5, "same")
    day = np.arange(_LENGTH_DAYS - 4)[:, None]
    slot = (day + 1) * 8 + np.arange(24)
    guess = 0.7 + 0.7 * blurred[slot] + 0.5 * random.standard_normal(day.shape)
    issued = np.broadcast_to(_FIRST_HOUR * HOUR + day * DAY + 22 * HOUR, slot.shape)
    values = _round_to_thirds(guess)
    return Rows.of((_FIRST_HOUR + 3 * slot.ravel()) * HOUR, values.ravel(), issued=issued.ravel())


def _weather(random: np.random.Generator, count: int) -> Array:
    """Day-to-day variability, hours x nodes: a few broad patterns, each waxing and waning."""
    wave_numbers = random.normal(0, (0.07, 0.04), (8, 2))  # [rad/deg] in latitude and longitude
    phases = random.uniform(0, 2 * np.pi, (8, 1))
    patterns = np.cos(wave_numbers @ np.stack([grid.NODE_LAT, grid.NODE_LON]) + phases)
    amplitudes = np.column_stack([_smooth_noise(random, count, memory) for memory in (2, 3, 4, 6, 9, 14, 24, 40)])
    return amplitudes @ patterns / 2


def _tec(random: np.random.Generator, hours: Array, kp: Array, flux: Array) -> Array:
    """TEC [TECU], hours x nodes, from d(TEC)/dt = production - loss x TEC, stepped hour by hour.

    kp, flux: Kp and F10.7 [sfu] at each of the `hours`.
    """
    lat = grid.NODE_LAT
    season = sun.season_angle(hours)[:, None]
    light = np.sqrt(np.clip(sun.cos_zenith(hours[:, None], lat, grid.NODE_LON) + 0.12, 0, None))
    composition = 1 - 0.27 * np.cos(season) - 0.14 * np.cos(2 * season)  # richer in winter and at the equinoxes
    latitude_factor = np.exp((50 - lat) / 55)
    solar_factor = (flux[:, None] - 35) / 130
    production = (15 * light * composition + 1.9 + 1.3 * np.cos(season)) * latitude_factor * solar_factor  # [TECU/h]
    production *= np.exp(0.13 * _weather(random, len(hours)))

    heating = np.clip(kp - 3, 0, None) ** 1.5
    auroral_weight = np.exp((lat - 70) / 32)
    tec = np.empty(production.shape, dtype=np.float32)
    content = production[0] * 3
    disturbance = np.zeros(grid.NODES)
    for hour in range(len(hours)):
        # Heated air spreads from the north and speeds up the loss; before it arrives, winds lift the layer.
        forcing = heating[hour] * auroral_weight
        response_hours = np.where(forcing > disturbance, 6 + (70 - lat) / 3, 22)
        disturbance += (forcing - disturbance) / response_hours
        lift = 1 + 0.05 * np.maximum(heating[hour] - 3 * disturbance, 0) * light[hour]
        loss = (0.2 + 0.2 * light[hour]) * (1 + 0.17 * disturbance)
        equilibrium = production[hour] * lift / loss
        content = content + (equilibrium - content) * -np.expm1(-loss)
        tec[hour] = content
    return np.maximum(tec + 0.12 * random.standard_normal(tec.shape, dtype=np.float32), 0.3)

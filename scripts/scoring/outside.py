"""Scores the models outside Europe, at nodes of the global maps that are each forecast as a station.

It also writes the shipped table from which such a station's note takes its figures.
"""

from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd

from scripts.reference_data import FOLDER, SETS, held_out
from scripts.scoring.forecast import Row, Table
from tecforecast.archive.holdings import Memory
from tecforecast.archive.store import Archive
from tecforecast.core import grid, sites
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.forecasting import Conditions
from tecforecast.io import compression, ionex
from tecforecast.io.limits import COMMAND_LINE
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.place_notes import SKILL_TABLE, Zone, row_name, zone_of
from tecforecast.models.runner import MODELS, REFERENCE
from tecforecast.verification import scores
from tecforecast.verification.hindcast import run_hindcast

# Latitude and longitude [deg], fixed before any was scored. They are on or near land, where the maps have receivers.
NODES = (
    # Northern mid-latitudes
    (52.5, -115.0),  # Alberta
    (40.0, -105.0),  # Colorado
    (42.5, -70.0),  # Boston
    (55.0, 85.0),  # Novosibirsk
    (40.0, 115.0),  # Beijing
    (35.0, 140.0),  # Tokyo
    # Southern mid-latitudes
    (-52.5, -70.0),  # Punta Arenas
    (-35.0, -60.0),  # Buenos Aires
    (-35.0, 20.0),  # Cape Town
    (-32.5, 115.0),  # Perth
    (-35.0, 150.0),  # Canberra
    (-42.5, 170.0),  # New Zealand
    # Low latitudes
    (20.0, -155.0),  # Hawaii
    (-12.5, -75.0),  # Lima
    (-22.5, -45.0),  # São Paulo
    (-17.5, 30.0),  # Harare
    (12.5, 80.0),  # Chennai
    (25.0, 120.0),  # Taipei
    # High latitudes
    (65.0, -150.0),  # Fairbanks
    (75.0, -95.0),  # Resolute
    (80.0, 10.0),  # Svalbard
    (62.5, 130.0),  # Yakutsk
    (-67.5, 65.0),  # Mawson
    (-77.5, 165.0),  # McMurdo
)
_GLOBAL_MAPS = {
    "code2025": "code_2025-03-13_2025-04-13",
    "jpl2000": "jpl_2000-11-21_2001-01-14",
    "code2023": "code_2023-04-15_2023-04-24",
}
_SCORED_MODELS = ("median", "stankov", "adaptive")


class _NodePicker(grid.Regridder):
    """Takes NODES out of global maps, in place of the European grid."""

    def __init__(self, lats: Array, lons: Array) -> None:
        self.rows = np.array([lats.tolist().index(lat) for lat, _ in NODES])
        self.columns = np.array([lons.tolist().index(lon) for _, lon in NODES])

    def __call__(self, maps: Array) -> Array:
        return maps.diagonal(axis1=1, axis2=2)


def read_stations(name: str) -> list[Batch]:
    """Read the TEC of a map set at each of NODES, as a station with the node's coordinates."""
    days = []
    for path in sorted((FOLDER / "maps" / _GLOBAL_MAPS[name]).iterdir()):
        text = compression.unpacked(path.read_bytes(), COMMAND_LINE)
        (batch,) = ionex.read(text, path.name, _NodePicker).batches
        days.append(batch.rows)
    maps = Rows.joined(days).deduplicated()
    stations = []
    for (lat, lon), tec in zip(NODES, maps.value.T, strict=True):
        place = Place(sites.coordinates(lat, lon), lat, lon, station=True)
        stations.append(Batch(Kind.STATION, place.name, Rows.of(maps.time, tec).present(), place))
    return stations


def sum_errors(archive: Archive, name: str, station: Batch) -> pd.DataFrame:
    """Hindcast one station through a map set's period, with the coefficients that were fitted without that set.

    archive: supplies Kp and the other indices.
    Returns a row for each model, with its zone, its map set and the totals of `scores.sums`.
    """
    assert station.station
    holdings = Memory([station], behind=archive)
    conditions = Conditions(coefficients=held_out(name))
    result = run_hindcast(holdings, station.station, SETS[name].issues(), list(MODELS), conditions)
    zone = zone_of(station.station.position[0])
    rows = []
    for model, fields in result.forecasts.items():
        sums = scores.sums(fields, result.observed, result.pairs(), axis=0)
        totals = {quantity: values.sum() for quantity, values in sums.items()}
        rows.append({"model": model, "zone": zone.name, "map_set": name, **totals})
    return pd.DataFrame(rows)


def pool_scores(sums: pd.DataFrame) -> pd.DataFrame:
    """Score each model over all the cases in rows of `sum_errors`, and add its RMSE over that of persistence."""
    totals = sums.groupby("model").sum(numeric_only=True)
    columns = {quantity: totals[quantity].to_numpy() for quantity in totals}
    pooled = pd.DataFrame(scores.from_sums(columns), index=totals.index)
    pooled["rmse_ratio"] = pooled["rmse"] / pooled.at[REFERENCE, "rmse"]
    return pooled


def format_row(sums: pd.DataFrame) -> Row:
    """Make the manual's row from rows of `sum_errors`."""
    pooled = pool_scores(sums)
    row = {
        "Cases": f"{pooled.at[REFERENCE, 'cases']:,}",
        "Persistence, TECU": f"{pooled.at[REFERENCE, 'rmse']:.2f}",
    }
    for model in _SCORED_MODELS:
        row[f"`{model}`"] = f"{pooled.at[model, 'rmse_ratio']:.3f} / {pooled.at[model, 'coverage_pct']:.1f} %"
    return row


def _write_shipped_table(sums: pd.DataFrame) -> None:
    rows = {}
    for zone in Zone:
        nodes = sum(zone_of(lat) is zone for lat, _ in NODES)
        pooled = pool_scores(sums[sums["zone"] == zone.name])
        for model in _SCORED_MODELS:
            rmse_ratio = round(pooled.at[model, "rmse_ratio"], 3)
            coverage = round(pooled.at[model, "coverage_pct"], 1)
            rows[row_name(zone, model)] = np.array([nodes, rmse_ratio, coverage])
    remark = "Nodes, RMSE over that of persistence, and % inside the 90 % interval; python -m scripts.accuracy outside"
    Coefficients().write(SKILL_TABLE, remark, rows)


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    """Write the shipped table, and return the manual's: by zone and map set, and pooled."""
    parts: list[pd.DataFrame] = []
    for name in _GLOBAL_MAPS:
        parts.extend(pool.map(partial(sum_errors, archive, name), read_stations(name)))
    sums = pd.concat(parts)
    _write_shipped_table(sums)
    table = {"**All zones**": format_row(sums)}
    for zone in Zone:
        in_zone = sums[sums["zone"] == zone.name]
        table[f"**{zone.value.capitalize()}**"] = format_row(in_zone)
        for name in _GLOBAL_MAPS:
            title = f"{zone.name.capitalize()}: {SETS[name].title}"
            table[title] = format_row(in_zone[in_zone["map_set"] == name])
    return {"outside": table}

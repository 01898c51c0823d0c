"""Scores the TEC that is computed from receivers' own files: against maps, and against itself."""

import gzip
import tempfile
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import interpn

import tecforecast
from scripts import simulated_rinex
from scripts.reference_data import FOLDER
from scripts.scoring.forecast import Row, Table
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.archive.user_files import list_files
from tecforecast.archive.writer import Writer
from tecforecast.core import grid, times
from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import GnssContent, Observations, Orbits, PublishedBiases, system_of
from tecforecast.core.readings import Batch, Kind, Reading, Rows
from tecforecast.core.times import DAY, HOUR
from tecforecast.gnss.receivers import compute_receivers
from tecforecast.io import ionex
from tecforecast.io.options import ReadOptions

EUROPE = "europe_2020-001_003"
OTHER_YEARS = ("zimmerwald_2015-235", "ankara_2015-139", "grasse_2010-001_002")
ASCENSION = "ascension_2003-103"
SIMULATED_RECEIVERS = [
    simulated_rinex.Receiver("SIM1", 54.0, 10.0),
    simulated_rinex.Receiver("SIM2", 50.5, 4.0),
    simulated_rinex.Receiver("SIM3", 51.0, 17.0),
    simulated_rinex.Receiver("SIM4", 47.0, 9.0),
]
SIMULATED_DAYS = range(times.parse_hour("2023-04-15") // 24, times.parse_hour("2023-04-25") // 24)
_SETTLED = 12 * HOUR  # after a receiver's first observation


@cache
def _readings(folder: Path) -> list[Reading]:
    outcomes = (outcome for file in list_files([folder]) for _, outcome in file.read(ReadOptions()))
    return [outcome for outcome in outcomes if isinstance(outcome, Reading)]


def contents_of(name: str | Path) -> list[Observations | Orbits]:
    """The observations and orbits in one folder of the reference data, or in any other."""
    return [
        reading.gnss
        for reading in _readings(FOLDER / "rinex" / name)
        if isinstance(reading.gnss, Observations | Orbits)
    ]


def settled_series(contents: Sequence[GnssContent]) -> list[Batch]:
    """Each receiver's TEC from its twelfth hour on."""
    batches = []
    for receiver in compute_receivers(contents):
        rows = receiver.batch.rows
        settled = rows[rows.time >= rows.time[0] // DAY * DAY + _SETTLED]
        batches.append(Batch(Kind.STATION, receiver.station.name, settled, receiver.station))
    return batches


def differences(batches: list[Batch], maps: Rows) -> dict[str, pd.Series]:
    """Each receiver's TEC less that of the maps there [TECU], by time."""
    by_receiver = {}
    for batch in batches:
        assert batch.station
        on_maps = grid.at_place(maps.value, *batch.station.position)[:, 0]
        expected = np.interp(batch.rows.time, maps.time, on_maps, left=np.nan, right=np.nan)
        by_receiver[batch.source] = pd.Series(batch.rows.value - expected, batch.rows.time).dropna()
    return by_receiver


def maps_in(name: str) -> Rows:
    """The maps in one folder of the reference data."""
    batches = [batch for reading in _readings(FOLDER / "rinex" / name) for batch in reading.batches]
    return Rows.joined([batch.rows for batch in batches]).deduplicated()


def rms(values: pd.Series) -> float:
    """The root mean square of the values present."""
    return float(np.sqrt((values**2).mean()))


def esbjerg_differences() -> dict[str, pd.Series]:
    """The differences [TECU] between the two kinds of orbit, and between the two systems, at Esbjerg."""
    contents = contents_of("esbjerg_2020-177")
    (observed,) = (content for content in contents if isinstance(content, Observations))
    broadcast, precise = sorted((each for each in contents if isinstance(each, Orbits)), key=lambda each: each.title)

    def tec(orbits: Orbits, systems: list[str]) -> pd.Series:
        samples = observed.samples[np.isin(system_of(observed.samples.satellite), systems)]
        (batch,) = settled_series([Observations(observed.station, samples), orbits])
        return pd.Series(batch.rows.value, batch.rows.time)

    return {
        "Broadcast less SP3 orbits, ESBC": tec(broadcast, ["G", "E"]) - tec(precise, ["G", "E"]),
        "GPS less Galileo, ESBC": tec(broadcast, ["G"]) - tec(broadcast, ["E"]),
    }


def network_maps(batches: list[Batch]) -> Rows:
    """The maps that `map-stations` makes from these stations."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Archive(folder)
        Writer(archive).add(batches)
        tecforecast.map_stations(archive)
        return archive.rows(Kind.MAPS, archive.sources(Kind.MAPS)[0])


def dutch_differences() -> dict[str, pd.Series]:
    """Each Dutch receiver's TEC less that of the map that is made from all five [TECU]."""
    batches = settled_series(contents_of("netherlands_2021-001"))
    return differences(batches, network_maps(batches))


def simulated_maps(holdings: Holdings) -> Rows:
    """The real maps that the SIMULATED receivers observe."""
    return holdings.rows(Kind.MAPS, "code-final", SIMULATED_DAYS[0] * DAY, SIMULATED_DAYS.stop * DAY)


def biases_in(name: str, days_earlier: int = 0) -> list[PublishedBiases]:
    """The biases in the headers of one folder's maps. Those of a single day serve only if they are dated back."""
    tables = [batch.biases for reading in _readings(FOLDER / "rinex" / name) for batch in reading.batches]
    return [
        replace(table, first_day=table.first_day - days_earlier, last_day=table.last_day - days_earlier)
        for table in tables
        if table
    ]


def ascension_difference(batch: Batch) -> pd.Series:
    """Ascension's TEC less that of CODE's map there [TECU], by time. It lies outside the grid."""
    assert batch.station
    lat, lon = batch.station.position

    class AtStation(grid.Regridder):
        def __init__(self, lats: Array, lons: Array) -> None:
            self.rows = np.arange(len(lats))
            self.columns = np.arange(len(lons))
            self.axes = (lats, lons)

        def __call__(self, maps: Array) -> Array:
            return interpn(self.axes, np.moveaxis(maps, 0, -1), [lat, lon]).T

    (path,) = (FOLDER / "rinex" / ASCENSION).glob("codg*")
    maps = ionex.read(gzip.decompress(path.read_bytes()), path.name, AtStation).batches[0].rows
    return pd.Series(batch.rows.value - np.interp(batch.rows.time, maps.time, maps.value[:, 0]), batch.rows.time)


def _row(difference: pd.Series, batches: Sequence[Batch] = (), scatter: float | None = None) -> Row:
    stated = [batch.rows.uncertainty for batch in batches]
    return {
        "Values": f"{difference.count():,}",
        "RMS": f"{rms(difference):.2f}",
        "Steady offset": f"{difference.mean():+.2f}".replace("-", "−"),
        "Scatter": f"{difference.std() if scatter is None else scatter:.2f}",
        "Stated uncertainty": f"{rms(pd.Series(np.concatenate(stated))):.2f}" if stated else "",
    }


def _pooled_row(by_receiver: dict[str, pd.Series], batches: Sequence[Batch] = ()) -> Row:
    scatter = rms(pd.concat([difference - difference.mean() for difference in by_receiver.values()]))
    return _row(pd.concat(by_receiver.values()), batches, scatter)


def _map_row(batches: list[Batch], maps: Rows) -> Row:
    made = network_maps(batches)
    on_both = np.isin(made.time, maps.time)
    return _row(pd.Series((made.value[on_both] - maps.value[np.isin(maps.time, made.time)]).ravel()))


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    """Return the manual's table."""
    european = settled_series(contents_of(EUROPE))
    from_code = differences(european, maps_in(EUROPE))
    rows = {f"{batch.source} less CODE, January 2020": _row(from_code[batch.source], [batch]) for batch in european}
    rows["**Those six together**"] = _pooled_row(from_code, european)
    with_biases = settled_series([*contents_of(EUROPE), *biases_in(EUROPE)])
    title = "The same, with the biases in CODE's maps from the second day on"
    rows[title] = _pooled_row(differences(with_biases, maps_in(EUROPE)), with_biases)
    rows["Their map less CODE's, at its nodes"] = _map_row(european, maps_in(EUROPE))
    for folder in OTHER_YEARS:
        batches = settled_series(contents_of(folder))
        for name, difference in differences(batches, maps_in(folder)).items():
            rows[f"{name} less its day's map, {folder.partition('_')[2][:4]}"] = _row(difference, batches)
    for title, biases in {"": [], ", with that map's biases as if a day older": biases_in(ASCENSION, 1)}.items():
        (batch,) = settled_series([*contents_of(ASCENSION), *biases])
        rows[f"Ascension less CODE, 2003{title}"] = _row(ascension_difference(batch), [batch])
    rows |= {title: _row(difference) for title, difference in esbjerg_differences().items()}
    rows["Five Dutch receivers less their common map"] = _pooled_row(dutch_differences())
    with tempfile.TemporaryDirectory() as written:
        maps = simulated_maps(archive)
        simulated_rinex.write_days(
            Path(written), SIMULATED_RECEIVERS, SIMULATED_DAYS, simulated_rinex.ionosphere_of(maps)
        )
        from_truth = differences(settled_series(contents_of(Path(written))), maps)
    rows["Four SIMULATED receivers less the maps that they saw, ten days of April 2023"] = _pooled_row(from_truth)
    return {"rinex": rows}

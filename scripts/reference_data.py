"""The real measurements that the models are fitted and scored on. They are read in place, and never committed."""

import os
from dataclasses import dataclass
from pathlib import Path

from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.archive.importing import import_paths
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Reading
from tecforecast.core.sites import Place
from tecforecast.io import netcdf
from tecforecast.io.limits import COMMAND_LINE
from tecforecast.io.options import ReadOptions
from tecforecast.models.coefficients import Coefficients

FOLDER = Path(os.environ.get("TECFORECAST_REFERENCE_DATA") or Path(__file__).parents[2] / "shared" / "data")
_STATIONS = {
    "code_40N_10E_2015-2017.csv": Place("code40", 40.0, 10.0, station=True),
    "code_70N_10E_2015-2016.csv": Place("code70", 70.0, 10.0, station=True),
    "athens_ionosonde_2012-2015.csv": Place("athens", 38.0, 23.5, station=True),
}
_CODE_40, _CODE_70, _ATHENS = _STATIONS.values()
_MARGIN = 10 * 24  # [h]


@dataclass(frozen=True)
class DataSet:
    title: str
    place: Place | None
    fitted: tuple[str, str]  # the first and last day that a fit may use
    scored: tuple[str, str]

    def issues(self, period: tuple[str, str] | None = None, every: int = 6) -> range:
        first, last = period or self.scored
        return range(times.parse_hour(first), times.parse_hour(last, end=True) + 1, every)

    def is_near(self, hours: Array) -> Array:
        """Whether a fit on these hours would have seen this set's days, in another set or in the stand-in."""
        span = self.issues(self.fitted, every=1)
        return (hours >= span[0] - _MARGIN) & (hours <= span[-1] + _MARGIN)


SETS = {
    "code40": DataSet(
        "CODE at 40N 10E, 2016-2017", _CODE_40, ("2015-01-01", "2017-12-31"), ("2016-01-01", "2017-12-31")
    ),
    "code70": DataSet("CODE at 70N 10E, 2016", _CODE_70, ("2015-01-01", "2016-12-31"), ("2016-01-01", "2016-12-31")),
    "athens": DataSet(
        "Athens ionosonde, 2013-04 to 2014-08", _ATHENS, ("2012-01-01", "2015-12-31"), ("2013-04-01", "2014-08-31")
    ),
    "glotec": DataSet(
        "GloTEC maps, 2026-07-01 to 07-24", None, ("2026-06-12", "2026-07-24"), ("2026-07-01", "2026-07-24")
    ),
    "code2025": DataSet(
        "CODE maps, 2025-03-27 to 04-13", None, ("2025-03-13", "2025-04-13"), ("2025-03-27", "2025-04-13")
    ),
    "jpl2000": DataSet(
        "JPL maps, 2000-12-05 to 2001-01-14", None, ("2000-11-21", "2001-01-14"), ("2000-12-05", "2001-01-14")
    ),
    "code2023": DataSet(
        "CODE maps, G4 storm, 2023-04-22 to 04-24", None, ("2023-04-15", "2023-04-24"), ("2023-04-22", "2023-04-24")
    ),
}
# Model output: for fitting and for scoring the alarm, never for a TEC error.
STAND_INS = {
    f"standin{first[:4]}": DataSet(f"STAND-IN, {title}", None, (first, last), (first, last))
    for title, first, last in (
        ("2023 from March", "2023-02-21", "2023-12-31"),
        ("2024", "2024-01-01", "2024-12-31"),
        ("2025 to April", "2025-01-01", "2025-04-30"),
    )
}
EVERY_SET = SETS | STAND_INS
CLEAN = DataSet("IGS maps, 2021-03-14 to 03-30", None, ("", ""), ("2021-03-14", "2021-03-30"))  # never fitted


def holdings_of(archive: Archive, name: str) -> Holdings:
    """The stand-in is kept apart, so that it is never the past of a real set."""
    if name not in STAND_INS:
        return archive
    (path,) = (FOLDER / "standin").glob("*.nc")
    return Memory(netcdf.read(path.read_bytes(), path.name, COMMAND_LINE).batches, behind=archive)


def held_out(name: str) -> Coefficients:
    """The coefficients that were fitted without this set."""
    return Coefficients(Path(__file__).parent / "held_out" / name)


def load(archive: Archive, paths: list[Path], options: ReadOptions | None = None) -> None:
    def fail_on_error(label: str, outcome: Reading | Exception) -> None:
        if isinstance(outcome, Exception):
            raise SystemExit(f"{label}: {outcome}")

    import_paths(archive, paths, options or ReadOptions(), fail_on_error)


def build_archive(path: Path) -> Archive:
    """One archive with every set; their periods do not meet."""
    archive = Archive(path)
    load(archive, [FOLDER / "maps", FOLDER / "indices"])
    for name, place in _STATIONS.items():
        options = ReadOptions(site=place.name, lat=place.lat, lon=place.lon)
        load(archive, [FOLDER / "sites" / name], options)
    return archive

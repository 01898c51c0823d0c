"""The real measurements that the models are fitted and scored on, and the coefficients fitted without each set.

The measurements are read in place, and never committed.
"""

import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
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
HELD_OUT_FILE = Path(__file__).parent / "held_out.zip"  # a folder of coefficients for each set that was left out
_CODE_40 = Place("code40", 40.0, 10.0, station=True)
_CODE_70 = Place("code70", 70.0, 10.0, station=True)
_ATHENS = Place("athens", 38.0, 23.5, station=True)
_STATION_FILES = {
    "code_40N_10E_2015-2017.csv": _CODE_40,
    "code_70N_10E_2015-2016.csv": _CODE_70,
    "athens_ionosonde_2012-2015.csv": _ATHENS,
}
_MARGIN = 10 * 24  # [h] on either side of a set that are left out with it


@dataclass(frozen=True)
class DataSet:
    """A period of one station's TEC, or of maps."""

    title: str
    place: Place | None  # None for maps
    fitted: tuple[str, str]  # the first and last day that a fit may use
    scored: tuple[str, str]  # the first and last day on which forecasts are scored

    def issues(self, period: tuple[str, str] | None = None, every: int = 6) -> range:
        """List the issue hours of a period, by default the scored one, `every` so many hours."""
        first, last = period or self.scored
        return range(times.parse_hour(first), times.parse_hour(last, end=True) + 1, every)

    def is_near(self, hours: Array) -> Array:
        """Mark the `hours` that lie in this set's fitted period or within the margin around it."""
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
    """Give the data of a set. The stand-in is kept out of the archive, so that it is never the past of a real set."""
    if name not in STAND_INS:
        return archive
    (path,) = (FOLDER / "standin").glob("*.nc")
    return Memory(netcdf.read(path.read_bytes(), path.name, COMMAND_LINE).batches, behind=archive)


def build_archive(path: Path) -> Archive:
    """Import every real set into one archive at `path`. Their periods do not meet."""
    archive = Archive(path)
    _import_files(archive, [FOLDER / "maps", FOLDER / "indices"], ReadOptions())
    for file_name, place in _STATION_FILES.items():
        options = ReadOptions(site=place.name, lat=place.lat, lon=place.lon)
        _import_files(archive, [FOLDER / "sites" / file_name], options)
    return archive


@contextmanager
def clean_archive() -> Iterator[Archive]:
    """Import the CLEAN set into a temporary archive of its own, so that nothing else can read it by accident."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Archive(Path(folder))
        _import_files(archive, [FOLDER / "unseen" / "igs_2021-03", FOLDER / "indices"], ReadOptions())
        yield archive


def _import_files(archive: Archive, paths: list[Path], options: ReadOptions) -> None:
    def fail_on_error(label: str, outcome: Reading | Exception) -> None:
        if isinstance(outcome, Exception):
            raise SystemExit(f"{label}: {outcome}")

    import_paths(archive, paths, options, fail_on_error)


class _PackedCoefficients(Coefficients):
    """Read-only coefficients whose folder is inside a zip file, as in held_out.zip/code40."""

    def read_bytes(self, file_name: str) -> bytes:
        with zipfile.ZipFile(self.folder.parent) as packed:
            return packed.read(f"{self.folder.name}/{file_name}")


def held_out(name: str) -> Coefficients:
    """Give the coefficients that were fitted without the set `name`."""
    return _PackedCoefficients(HELD_OUT_FILE / name)


def unpack_held_out(folder: Path) -> None:
    """Extract the held-out coefficients into `folder`, if there are any yet."""
    if HELD_OUT_FILE.exists():
        with zipfile.ZipFile(HELD_OUT_FILE) as packed:
            packed.extractall(folder)


def pack_held_out(folder: Path, target: Path = HELD_OUT_FILE) -> None:
    """Pack the sets' folders of coefficients under `folder` into one zip file.

    The same files always give the same bytes: the entries are sorted, undated and uncompressed.
    """
    names = sorted(path.relative_to(folder).as_posix() for path in folder.glob("*/*"))
    with zipfile.ZipFile(target, "w") as packed:
        for name in names:
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, on whichever system it is packed
            packed.writestr(entry, (folder / name).read_bytes())

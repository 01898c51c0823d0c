"""The archive on disk: <kind>/<source>/<month or year>.nc, written under one lock."""

import hashlib
import os
import re
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import platformdirs
from filelock import FileLock, Timeout

from tecforecast import sites, times
from tecforecast.archive import disk
from tecforecast.archive.holdings import FOREVER, Holdings, between
from tecforecast.arrays import Array
from tecforecast.errors import InputError, TecForecastError, cause
from tecforecast.readings import NO_ROWS, Batch, Kind, Rows
from tecforecast.sites import Place

ARCHIVE_VARIABLE = "TECFORECAST_ARCHIVE"
_LOCK_WAIT = 600  # [s]
_STATION_FILE = "station.json"


class Archive(Holdings):
    """Opening and reading never write; the folder is made by the first import."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        default = os.environ.get(ARCHIVE_VARIABLE) or platformdirs.user_data_path("tecforecast", appauthor=False)
        self.path = Path(path or default).expanduser().absolute()
        self._manifest = self.path / "archive.json"
        if self.path.exists() and not self.path.is_dir():
            raise TecForecastError(f"{self.path} is a file; the archive is a folder")
        if self._manifest.exists():
            version = disk.read_json(self._manifest).get("format_version")
            if version != disk.FORMAT_VERSION:
                raise TecForecastError(
                    f"{self._manifest} has format version {version}, and this release reads "
                    f"version {disk.FORMAT_VERSION}; upgrade tecforecast"
                )

    def __repr__(self) -> str:
        return f"Archive({str(self.path)!r})"

    def _folder(self, kind: Kind, source: str) -> Path:
        if kind is Kind.STATION:  # a name is the user's text, so only a tame part of it goes into the path
            name = source.casefold()
            source = f"{re.sub(r'[^a-z0-9]+', '_', name)[:30]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        return self.path / kind / source

    def _folders(self, kind: Kind) -> list[Path]:
        return sorted(folder for folder in (self.path / kind).glob("*") if _parts(folder))

    def sources(self, kind: Kind) -> list[str]:
        if kind is Kind.STATION:
            return [station.name for station in self.stations()]
        return [folder.name for folder in self._folders(kind)]

    def stations(self) -> list[Place]:
        return [_read_station(folder / _STATION_FILE) for folder in self._folders(Kind.STATION)]

    def rows(self, kind: Kind, source: str, start: int = -FOREVER, end: int = FOREVER) -> Rows:
        first, last = _periods(kind, np.clip([start, end], -(2**33), 2**33)).astype(str)
        paths = [path for path in _parts(self._folder(kind, source)) if first <= path.stem <= last]
        return Rows.joined([between(disk.read_rows(path), kind, start, end) for path in paths])

    def span(self, kind: Kind, source: str) -> tuple[int, int]:
        paths = _parts(self._folder(kind, source))
        return int(disk.read_rows(paths[0]).time.min()), int(disk.read_rows(paths[-1]).time.max())

    def stamp(self) -> Hashable:
        files = [entry for kind in Kind for folder in (self.path / kind).glob("*/") for entry in os.scandir(folder)]
        states = []
        for entry in files:
            if not entry.name.startswith("."):
                status = entry.stat()
                states.append((entry.path, status.st_mtime_ns, status.st_size, status.st_ino))
        # A month of the record only ever gains files, so the folder's own time is enough.
        states += [(str(month), month.stat().st_mtime_ns, 0, 0) for month in (self.path / "record").glob("*")]
        return str(self.path), hash(tuple(sorted(states)))

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Holds the lock that every change of the archive needs. The system frees it if the process dies."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            held = FileLock(self.path / ".write.lock").acquire(timeout=_LOCK_WAIT)
        except Timeout:
            raise TecForecastError(f"{self.path} has been locked by another process for ten minutes") from None
        except OSError as error:
            raise TecForecastError(f"{self.path} cannot be written: {cause(error)}") from None
        with held:
            if not self._manifest.exists():
                disk.write_json(self._manifest, {"format_version": disk.FORMAT_VERSION})
            yield

    def add(self, batches: Iterable[Batch]) -> int:
        """Stores the rows, and returns how many were new or changed. A file with no change is not touched."""
        grouped: dict[tuple[Kind, Path], list[Rows]] = {}
        with self.writing():
            for batch in batches:
                if batch.station:
                    self._register(batch.station)
                grouped.setdefault((batch.kind, self._folder(batch.kind, batch.source)), []).append(batch.rows)
            return sum(_store(kind, folder, Rows.joined(parts)) for (kind, folder), parts in grouped.items())

    def _register(self, station: Place) -> None:
        path = self._folder(Kind.STATION, station.name) / _STATION_FILE
        if path.exists():
            known = _read_station(path)
            if sites.moved(known, station.lat, station.lon):
                raise InputError(
                    f"the archive has {known.label}, and this is at {sites.coordinates(station.lat, station.lon)}; "
                    "give it another name with --site"
                )
            lat, lon = (b if a is None else a for a, b in ((known.lat, station.lat), (known.lon, station.lon)))
            station = replace(known, lat=lat, lon=lon)
            if station == known:
                return
        disk.write_json(path, {"name": station.name, "lat": station.lat, "lon": station.lon})


def _parts(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]*.nc"))


def _read_station(path: Path) -> Place:
    stored = disk.read_json(path)
    try:
        return Place(stored["name"], stored["lat"], stored["lon"], station=True)
    except KeyError as error:
        raise disk.damaged(path, error) from None


def _periods(kind: Kind, seconds: Array) -> Array:
    monthly = kind in (Kind.MAPS, Kind.MAP_FORECAST, Kind.STATION)
    return seconds.astype("datetime64[s]").astype("datetime64[M]" if monthly else "datetime64[Y]")


def _store(kind: Kind, folder: Path, rows: Rows) -> int:
    rows = rows.settled()
    periods, starts = np.unique(_periods(kind, rows.issued if kind.is_forecast else rows.time), return_index=True)
    changed = 0
    for period, start, end in zip(periods, starts, [*starts[1:], len(rows)], strict=True):
        path = folder / f"{period}.nc"
        old = disk.read_rows(path) if path.exists() else NO_ROWS
        news = _news(old, rows[start:end])
        if len(news):
            disk.write_atomically(path, disk.encode_rows(Rows.joined([old, news]).settled(), kind))
            changed += len(news)
    return changed


def _news(old: Rows, new: Rows) -> Rows:
    """The new rows that would change something. A gap in a new map keeps the old value."""
    if not len(old):
        return new
    old_keys, new_keys = (times.sort_key(rows.issued, rows.time) for rows in (old, new))
    at = np.minimum(old_keys.searchsorted(new_keys), len(old) - 1)
    twin, before = old_keys[at] == new_keys, old[at]
    by_row = (slice(None), *[None] * (new.value.ndim - 1))
    value = np.where(np.isnan(new.value) & twin[by_row], before.value, new.value)
    same = ((value == before.value) | (np.isnan(value) & np.isnan(before.value))).reshape(len(new), -1).all(1)
    wins = (new.rank > before.rank) | ((new.rank == before.rank) & ~same)
    return replace(new, value=value)[~twin | wins]

"""The archive on disk: <kind>/<source>/<month or year>.nc, written under one lock."""

import hashlib
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import platformdirs
from filelock import FileLock, Timeout

from tecforecast import sites
from tecforecast.archive import disk
from tecforecast.archive.changes import Changes, ChangesBySource
from tecforecast.archive.holdings import FOREVER, Holdings, between
from tecforecast.errors import InputError, TecForecastError, cause
from tecforecast.readings import NO_ROWS, Batch, Kind, Rows, with_satellites_merged
from tecforecast.sites import Place
from tecforecast.times import Second

ARCHIVE_VARIABLE = "TECFORECAST_ARCHIVE"
DAMAGED_FOLDER = "damaged"
_LOCK_WAIT = 600  # [s]
_STATION_FILE = "station.json"
_PART = re.compile(r"\d{4}(-\d\d)?\.nc")
_Content = TypeVar("_Content")


class Archive(Holdings):
    """Opening and reading never write; the folder is made by the first import. A damaged file is skipped."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        named = path or os.environ.get(ARCHIVE_VARIABLE)
        self.path = Path(named or platformdirs.user_data_path("tecforecast", appauthor=False)).expanduser().absolute()
        self.skipped: dict[Path, str] = {}  # the damaged files that were met, with what is wrong
        self.kept_copies: list[str] = []  # a sentence for each file that was set aside
        self._named, self._manifest = bool(named), self.path / "archive.json"
        if self._manifest in disk.listing(self.path):
            self._check_manifest()
        elif self.path.is_file():
            raise TecForecastError(f"{self.path} is a file; the archive is a folder")

    def _check_manifest(self) -> None:
        try:
            disk.require_version(self._manifest, disk.read_json(self._manifest).get("format_version"))
        except disk.Unreadable as error:
            raise TecForecastError(f"{self._manifest}: {error.reason}") from None
        except disk.Damaged as error:  # every file of data states its own version too
            self.note(self._manifest, error.reason)

    @property
    def misnamed(self) -> str:
        """A warning if the folder that the user named is likely not the one they meant."""
        if not self._named or self._manifest.exists() or self.has_tec:
            return ""
        if not self.path.exists():
            return f"The archive folder {self.path} does not exist."
        return f"The folder {self.path} is not an archive." if disk.listing(self.path) else ""

    def note(self, path: Path, reason: str) -> None:
        """Remembers what is wrong with a file; no reason means that it is sound."""
        if reason:
            self.skipped[path] = reason
        else:
            self.skipped.pop(path, None)

    def damage(self) -> tuple[str, ...]:
        return tuple(
            f"DAMAGED FILE: {path.relative_to(self.path).as_posix()} is skipped: {reason}."
            for path, reason in sorted(self.skipped.copy().items())
        )

    def __repr__(self) -> str:
        return f"Archive({str(self.path)!r})"

    def _folder(self, kind: Kind, source: str) -> Path:
        if kind is Kind.STATION:  # a name is the user's text, so only a tame part of it goes into the path
            name = source.casefold()
            source = f"{re.sub(r'[^a-z0-9]+', '_', name)[:30]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        return self.path / kind / source

    def _folders(self, kind: Kind) -> list[Path]:
        return [folder for folder in disk.listing(self.path / kind) if _parts(folder)]

    def files(self, kind: Kind, source: str) -> list[Path]:
        return _parts(self._folder(kind, source))

    def row_files(self) -> list[Path]:
        return [path for kind in Kind for folder in disk.listing(self.path / kind) for path in _parts(folder)]

    @property
    def has_tec(self) -> bool:
        """Also if all of it is damaged: a real archive never turns into the simulation."""
        return self.has_maps or bool(self._folders(Kind.STATION))

    def sources(self, kind: Kind) -> list[str]:
        if kind is Kind.STATION:
            return [station.name for station in self.stations()]
        return [folder.name for folder in self._folders(kind)]

    def stations(self) -> list[Place]:
        found = []
        for path in (folder / _STATION_FILE for folder in self._folders(Kind.STATION)):
            try:
                found.append(_read_station(path))
                self.note(path, "")
            except disk.Damaged as error:
                self.note(path, error.reason)
        return found

    def place(self, site: str | None = None, lat: float | None = None, lon: float | None = None) -> Place | None:
        if site is not None and _parts(folder := self._folder(Kind.STATION, site.strip())):
            _read_station(folder / _STATION_FILE)  # if it is damaged, a named site of the map must not stand in
        return super().place(site, lat, lon)

    def _read(self, path: Path) -> Rows:
        try:
            rows = disk.read_rows(path)
        except disk.Damaged as error:
            self.note(path, error.reason)
            return error.salvaged
        self.note(path, "")
        return rows

    def rows(self, kind: Kind, source: str, start: Second = -FOREVER, end: Second = FOREVER) -> Rows:
        first, last = disk.period_of(kind, np.clip([start, end], -(2**33), 2**33)).astype(str)
        paths = [path for path in self.files(kind, source) if first <= path.stem <= last]
        return Rows.joined([between(self._read(path), kind, start, end) for path in paths])

    def span(self, kind: Kind, source: str) -> tuple[Second, Second] | None:
        paths = self.files(kind, source)
        first, last = (next(filter(len, map(self._read, order)), NO_ROWS) for order in (paths, paths[::-1]))
        return (int(first.time.min()), int(last.time.max())) if len(first) and len(last) else None

    def stamp(self) -> Hashable:
        folders = [folder for kind in Kind for folder in disk.listing(self.path / kind)]
        files = [path for folder in folders for path in disk.listing(folder) if not path.name.startswith(".")]
        states = []
        # A month of the record only gains or loses files, so the folder's own time is enough.
        for path in (*files, *disk.listing(self.path / "record")):
            with suppress(FileNotFoundError):  # just set aside
                status = path.stat()
                states.append((path, status.st_mtime_ns, status.st_size, status.st_ino))
        return str(self.path), hash(tuple(states))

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
            if self._manifest in self.skipped:
                self.set_aside(self._manifest)
            if not self._manifest.exists():
                disk.write_json(self._manifest, {"format_version": disk.FORMAT_VERSION})
            yield

    def set_aside(self, path: Path, salvaged: Rows = NO_ROWS) -> None:
        """Moves a damaged file to damaged/, and leaves what is sound of it. The caller holds the lock."""
        if path.exists():
            content, name = path.read_bytes(), path.relative_to(self.path)
            copy = self.path / DAMAGED_FOLDER / f"{name}.{hashlib.sha256(content).hexdigest()[:8]}"
            disk.write_atomically(copy, content)
            self.kept_copies.append(f"{name.as_posix()} was damaged; a copy of it is kept as {copy}")
            if len(salvaged):
                disk.write_atomically(path, disk.encode_rows(salvaged, Kind(name.parts[0])))
            else:
                path.unlink()
        self.note(path, "")

    def mended(self, path: Path, read: Callable[[Path], _Content]) -> _Content | None:
        """A file's content, once any damage is set aside; None if nothing is left. The caller holds the lock."""
        try:
            return read(path) if path.exists() else None
        except disk.Unreadable:
            raise
        except disk.Damaged as error:
            self.set_aside(path, error.salvaged)
        return read(path) if path.exists() else None

    def add(self, batches: Iterable[Batch], changes: ChangesBySource | None = None, dry_run: bool = False) -> int:
        """Stores the rows, and returns how many were new or changed. A file with no change is not touched.

        `changes` is told what they did to each source. With `dry_run` nothing at all is written.
        """
        changes, grouped = {} if changes is None else changes, dict[tuple[Kind, Path], list[Batch]]()
        before = sum(change.rows for change in changes.values())
        with nullcontext() if dry_run else self.writing():
            batches = with_satellites_merged(batches)
            for path, station in self._stations_of(batches, dry_run).items():
                disk.write_json(path, {"name": station.name, "lat": station.lat, "lon": station.lon})
            for batch in batches:
                grouped.setdefault((batch.kind, self._folder(batch.kind, batch.source)), []).append(batch)
            for (kind, folder), own in grouped.items():
                change = changes.setdefault((kind, own[0].source), Changes())
                rows = change.settle(Rows.joined([batch.rows for batch in own]))
                self._store(kind, folder, rows, change, dry_run, own[0].remade)
        return sum(change.rows for change in changes.values()) - before

    def _stations_of(self, batches: list[Batch], dry_run: bool) -> dict[Path, Place]:
        """The station files to write. All are checked first, so that a refused file leaves nothing behind."""
        held: dict[Path, Place | None] = {}
        to_write: dict[Path, Place] = {}
        for station in filter(None, (batch.station for batch in batches)):
            path = self._folder(Kind.STATION, station.name) / _STATION_FILE
            if path not in held:
                stored = (place for place in self.stations() if self._folder(Kind.STATION, place.name) == path.parent)
                held[path] = next(stored, None) if dry_run else self.mended(path, _read_station)
            if known := held[path]:
                if sites.moved(known, station.lat, station.lon):
                    raise InputError(
                        f"the archive has {known.label}, and this is at {sites.coordinates(station.lat, station.lon)}; "
                        "a station at another place needs another name"
                    )
                lat, lon = (b if a is None else a for a, b in ((known.lat, station.lat), (known.lon, station.lon)))
                station = replace(known, lat=lat, lon=lon)
            if station != known:
                held[path] = to_write[path] = station
        return {} if dry_run else to_write

    def _store(self, kind: Kind, folder: Path, rows: Rows, change: Changes, dry_run: bool, remade: bool) -> None:
        periods, starts = np.unique(disk.periods(kind, rows), return_index=True)
        for period, start, end in zip(periods, starts, [*starts[1:], len(rows)], strict=True):
            path = folder / f"{period}.nc"
            old = (path.exists() and self._read(path) if dry_run else self.mended(path, disk.read_rows)) or NO_ROWS
            news = change.news(old, rows[start:end], remade)
            if len(news) and not dry_run:
                disk.write_atomically(path, disk.encode_rows(Rows.joined([old, news]).settled(), kind))


def _parts(folder: Path) -> list[Path]:
    return [path for path in disk.listing(folder) if _PART.fullmatch(path.name)]


def _read_station(path: Path) -> Place:
    stored = disk.read_json(path)
    name, position = stored.get("name"), [stored.get(key, "") for key in ("lat", "lon")]
    if not isinstance(name, str) or not all(isinstance(value, int | float | None) for value in position):
        raise disk.Damaged(path, "it lacks the name or the coordinates")
    return Place(name, position[0], position[1], station=True)

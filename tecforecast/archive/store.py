"""The archive on disk: <kind>/<source>/<month or year>.nc, written under one lock."""

import hashlib
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import platformdirs
from filelock import FileLock, Timeout

from tecforecast.archive import disk, site_files, transaction, undo
from tecforecast.archive.changes import Changes, ChangesBySource, move_command
from tecforecast.archive.holdings import FOREVER, Holdings, between
from tecforecast.archive.site_files import SITES_FILE, STATION_FILE, read_station
from tecforecast.core import sites, sources
from tecforecast.core.errors import InputError, TecForecastError, cause
from tecforecast.core.readings import NO_ROWS, Batch, Kind, Rows, with_satellites_merged
from tecforecast.core.sites import Place
from tecforecast.core.times import Second

ARCHIVE_VARIABLE = "TECFORECAST_ARCHIVE"
DAMAGED_FOLDER = "damaged"
_LOCK_WAIT = 600  # [s]
_WRITE_LOCK = ".write.lock"
_FINISH_WAIT = 2  # [s] for another process to finish its change, when the archive is opened
_SAME_POSITION = 1e-4  # [deg] about 10 m
_PART = re.compile(r"\d{4}(-\d\d)?\.nc")
_Content = TypeVar("_Content")


class Archive(Holdings):
    """The archive in a folder, which the first import makes. A damaged file is skipped.

    Reading never writes. Opening does so only to finish a change whose process was killed.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        named = path or os.environ.get(ARCHIVE_VARIABLE)
        self.path = Path(named or platformdirs.user_data_path("tecforecast", appauthor=False)).expanduser().absolute()
        self.skipped: dict[Path, str] = {}  # the damaged files that were met, with what is wrong
        self.kept_copies: list[str] = []  # a sentence for each file that was set aside
        self._named, self._manifest = bool(named), self.path / "archive.json"
        self._step: undo.Step | None = None  # of which `add` is a part, within `undoable`
        self._step_lock: ExitStack | None = None
        if self._manifest in disk.listing(self.path):
            self._check_manifest()
            self._finish_change()
        elif self.path.is_file():
            raise TecForecastError(f"{self.path} is a file; the archive is a folder")

    def _check_manifest(self) -> None:
        try:
            disk.require_version(self._manifest, disk.read_json(self._manifest).get("format_version"))
        except disk.Unreadable as error:
            raise TecForecastError(f"{self._manifest}: {error.reason}") from None
        except disk.Damaged as error:  # every file of data states its own version too
            self.note(self._manifest, error.reason)

    def _finish_change(self) -> None:
        if transaction.is_unfinished(self.path):
            # A reader may lack the right to write. The next writer finishes the change, or says why it cannot.
            with suppress(TecForecastError), self.locked(_WRITE_LOCK, _FINISH_WAIT):
                transaction.finish(self.path)

    @property
    def is_made(self) -> bool:
        """Whether anything was ever stored here."""
        return self._manifest.exists()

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

    def forget_removed_files(self) -> None:
        """Drops the damage of files that another process has removed since they were read."""
        for path in self.skipped.copy():
            is_needed = path.name == STATION_FILE and bool(row_files_in(path.parent))
            if not (is_needed or os.path.lexists(path)):
                self.note(path, "")

    def damage(self) -> tuple[str, ...]:
        self.forget_removed_files()
        return tuple(
            f"DAMAGED FILE: {path.relative_to(self.path).as_posix()} is skipped: {reason}."
            for path, reason in sorted(self.skipped.copy().items())
        )

    def __repr__(self) -> str:
        return f"Archive({str(self.path)!r})"

    def folder(self, kind: Kind, source: str) -> Path:
        if kind is Kind.STATION:  # a name is the user's text, so only a tame part of it goes into the path
            name = source.casefold()
            source = f"{re.sub(r'[^a-z0-9]+', '_', name)[:30]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        return self.path / kind / source

    def _folders(self, kind: Kind) -> list[Path]:
        return [folder for folder in disk.listing(self.path / kind) if row_files_in(folder)]

    def files(self, kind: Kind, source: str) -> list[Path]:
        return row_files_in(self.folder(kind, source))

    def row_files(self) -> list[Path]:
        return [path for kind in Kind for folder in disk.listing(self.path / kind) for path in row_files_in(folder)]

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
        for path in (folder / STATION_FILE for folder in self._folders(Kind.STATION)):
            try:
                found.append(read_station(path))
                self.note(path, "")
            except disk.Damaged as error:
                self.note(path, error.reason)
        return found

    def added_sites(self) -> list[Place]:
        path = self.path / SITES_FILE
        try:
            added = site_files.read_sites(path) if path.exists() else []
        except disk.Damaged as error:
            self.note(path, error.reason)
            return []
        self.note(path, "")
        return added

    def place(self, site: str | None = None, lat: float | None = None, lon: float | None = None) -> Place | None:
        if site is not None and row_files_in(folder := self.folder(Kind.STATION, site.strip())):
            read_station(folder / STATION_FILE)  # if it is damaged, a named site of the map must not stand in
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
        # A month of the record only gains or loses files, so the folder's own time is enough.
        return self._state_of([*files, self.path / SITES_FILE, *disk.listing(self.path / "record")])

    def _stamp_of(self, station: Place) -> Hashable:
        centres = [name for name in self.sources(Kind.MAPS) if name != sources.NETWORK]
        maps = [path for name in centres for path in self.files(Kind.MAPS, name)]
        return self._state_of([*self.files(Kind.STATION, station.name), *maps])

    def _state_of(self, paths: list[Path]) -> Hashable:
        states = []
        for path in paths:
            with suppress(FileNotFoundError):  # just set aside, or no site was added
                status = path.stat()
                states.append((path, status.st_mtime_ns, status.st_size, status.st_ino))
        return str(self.path), hash(tuple(states))

    @contextmanager
    def locked(self, name: str, wait: float = _LOCK_WAIT) -> Iterator[None]:
        """Holds the lock file of that name, after `wait` [s] at most. The system frees it if the process dies."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            held = FileLock(self.path / name).acquire(timeout=wait)
        except Timeout:
            raise TecForecastError(f"{self.path} has been locked by another process for ten minutes") from None
        except OSError as error:
            raise TecForecastError(f"{self.path} cannot be written: {cause(error)}") from None
        with held:
            yield

    def changing(self) -> AbstractContextManager[None]:
        """Lets one command that can be undone run at a time. Downloads go on. Take it before any other lock."""
        return self.locked(".change.lock")

    @contextmanager
    def undoable(self, title: str) -> Iterator[None]:
        """Makes all that `add` stores within the block one step for `undo`. If that is nothing, the last step stays."""
        self._step = undo.Step(title)
        try:
            yield
        finally:
            if self._step_lock:
                self._step_lock.close()
            self._step = None
            self._step_lock = None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Holds the lock that every change of the archive needs."""
        with self.locked(_WRITE_LOCK):
            transaction.finish(self.path)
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
        changes = {} if changes is None else changes
        before = sum(change.rows for change in changes.values())
        batches = with_satellites_merged(batches)
        grouped: dict[tuple[Kind, Path], list[Batch]] = {}
        for batch in batches:
            grouped.setdefault((batch.kind, self.folder(batch.kind, batch.source)), []).append(batch)
        with self._adding(dry_run) as edit:
            for path, station in self._stations_of(batches, changes, dry_run).items():
                write = edit.write_json if edit else disk.write_atomically
                write(path, site_files.encode_station(station))
            for (kind, folder), own in grouped.items():
                change = changes.setdefault((kind, own[0].source), Changes())
                rows = change.settle(Rows.joined([batch.rows for batch in own]))
                for path, part in _by_file(kind, folder, rows):
                    old = self._stored_rows(path, dry_run)
                    news = change.news(old, part, own[0].remade)
                    if edit and len(news):
                        edit.add_rows(path, kind, old, news)
                    elif not edit and not dry_run:
                        self._store(path, kind, old, news)
                        undo.note_download(self.path, path, kind, part)
        return sum(change.rows for change in changes.values()) - before

    @contextmanager
    def _adding(self, dry_run: bool) -> Iterator[undo.Edit | None]:
        """Holds the locks for `add`. Within `undoable`, it gives the edit through which to write."""
        if dry_run:
            yield None
        elif self._step is None:
            with self.writing():
                yield None
        else:
            if self._step_lock is None:  # only now, so that an import of unreadable files makes no folder
                lock = ExitStack()
                lock.enter_context(self.changing())
                self._step_lock = lock
            with self.writing(), undo.editing(self.path, self._step) as edit:
                yield edit

    def _stations_of(self, batches: list[Batch], changes: ChangesBySource, dry_run: bool) -> dict[Path, Place]:
        """The station files to write. All are checked first, so that a refused file leaves nothing behind."""
        held: dict[Path, Place | None] = {}
        to_write: dict[Path, Place] = {}
        not_moved: dict[str, tuple[Place, Place]] = {}
        for given in filter(None, (batch.station for batch in batches)):
            path = self.folder(Kind.STATION, given.name) / STATION_FILE
            if path not in held:
                stored = (place for place in self.stations() if self.folder(Kind.STATION, place.name) == path.parent)
                held[path] = next(stored, None) if dry_run else self.mended(path, read_station)
            known = held[path]
            station = given
            if known:
                _require_same_place(known, given)
                lat = given.lat if known.lat is None else known.lat
                lon = given.lon if known.lon is None else known.lon
                station = replace(known, lat=lat, lon=lon)
                if sites.moved(station, given.lat, given.lon, tolerance=_SAME_POSITION):
                    not_moved[given.name] = (station, given)
            if station != known:
                held[path] = station
                to_write[path] = station
        for name, positions in not_moved.items():
            changes.setdefault((Kind.STATION, name), Changes()).not_moved = positions
        return {} if dry_run else to_write

    def _stored_rows(self, path: Path, dry_run: bool) -> Rows:
        if dry_run:
            return self._read(path) if path.exists() else NO_ROWS
        return self.mended(path, disk.read_rows) or NO_ROWS

    def _store(self, path: Path, kind: Kind, old: Rows, news: Rows) -> None:
        if len(news):
            disk.write_atomically(path, disk.encode_rows(Rows.joined([old, news]).settled(), kind))


def _by_file(kind: Kind, folder: Path, rows: Rows) -> Iterator[tuple[Path, Rows]]:
    periods, starts = np.unique(disk.periods(kind, rows), return_index=True)
    for period, start, end in zip(periods, starts, [*starts[1:], len(rows)], strict=True):
        yield folder / f"{period}.nc", rows[start:end]


def row_files_in(folder: Path) -> list[Path]:
    """The monthly or yearly files of a source, in order."""
    return [path for path in disk.listing(folder) if _PART.fullmatch(path.name)]


def _require_same_place(known: Place, given: Place) -> None:
    if sites.moved(known, given.lat, given.lon):
        raise InputError(
            f"the archive has {known.label}, and this is at {sites.coordinates(given.lat, given.lon)}; "
            "a station at another place needs another name. If the archive is wrong, first run "
            f"“{move_command(known, given)}”"
        )

"""The archive on disk: <kind>/<source>/<month or year>.nc, written under one lock."""

import hashlib
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import platformdirs
from filelock import FileLock, Timeout

from tecforecast.archive import bias_files, disk, json_store, receiver_files, site_files, transaction, undo
from tecforecast.archive.changes import Changes, ChangesBySource, move_command
from tecforecast.archive.holdings import FOREVER, Holdings, between
from tecforecast.archive.kept_out import KeptOut
from tecforecast.archive.site_files import SITES_FILE, STATION_FILE, read_station
from tecforecast.core import sites, sources
from tecforecast.core.errors import InputError, TecForecastError, cause
from tecforecast.core.gnss_data import PublishedBiases, Tracks
from tecforecast.core.readings import NO_ROWS, Batch, Kind, Rows, with_satellites_merged
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, Second

ARCHIVE_VARIABLE = "TECFORECAST_ARCHIVE"
DAMAGED_FOLDER = "damaged"
_LOCK_WAIT = 600  # [s]
_WRITE_LOCK = ".write.lock"
_FINISH_WAIT = 2  # [s] for another process to finish its change, when the archive is opened
_SAME_POSITION = 1e-4  # [deg] about 10 m
_ROW_FILE_NAME = re.compile(r"\d{4}(-\d\d)?\.nc")
_FURTHEST_TIME = 2**33  # [s] from 1970; within it, years have four digits and so sort as text
_Content = TypeVar("_Content")


def archive_folder(path: str | os.PathLike[str] | None = None) -> Path:
    """The folder that `Archive(path)` opens, whether or not it can be opened."""
    named = path or os.environ.get(ARCHIVE_VARIABLE)
    return Path(named or platformdirs.user_data_path("tecforecast", appauthor=False)).expanduser().absolute()


class Archive(Holdings):
    """The archive in a folder, which the first import makes. A damaged file is skipped.

    Reading never writes. Opening does so only to finish a change whose process was killed.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        named = path or os.environ.get(ARCHIVE_VARIABLE)
        self.path = archive_folder(named)
        self.skipped: dict[Path, str] = {}  # the damaged files that were met, with what is wrong
        self.kept_copies: list[str] = []  # a sentence for each file that was set aside
        self._is_named = bool(named)
        self._manifest = self.path / "archive.json"
        self._step: undo.Step | None = None  # of which `add` is a part, within `undoable`
        self._step_lock: ExitStack | None = None
        if self._manifest in disk.listing(self.path):
            self._check_manifest()
            self._finish_change()
        elif self.path.is_file():
            raise TecForecastError(f"{self.path} is a file; the archive is a folder")

    def _check_manifest(self) -> None:
        try:
            json_store.read(self._manifest, disk.FORMAT_VERSION)
        except disk.Unreadable as error:
            raise TecForecastError(f"{self._manifest}: {error.reason}") from None
        except disk.Damaged as error:  # every file of data states its own version too
            self.note_damage(self._manifest, error.reason)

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
        """A warning if the folder that the user named is likely not the one they meant; otherwise empty."""
        if not self._is_named or self._manifest.exists() or self.has_tec:
            return ""
        if not self.path.exists():
            return f"The archive folder {self.path} does not exist."
        if disk.listing(self.path):
            return f"The folder {self.path} is not an archive."
        return ""

    def note_damage(self, path: Path, reason: str | None) -> None:
        """Remember what is wrong with a file. A reason of None means that it is sound."""
        if reason:
            self.skipped[path] = reason
        else:
            self.skipped.pop(path, None)

    def forget_removed_files(self) -> None:
        """Forget the damage of files that another process has removed since they were read."""
        for path in self.skipped.copy():
            is_needed = path.name == STATION_FILE and bool(row_files_in(path.parent))
            if not (is_needed or os.path.lexists(path)):
                self.note_damage(path, None)

    def damage(self) -> tuple[str, ...]:
        """A sentence for each file that had to be skipped so far."""
        self.forget_removed_files()
        return tuple(
            f"DAMAGED FILE: {path.relative_to(self.path).as_posix()} is skipped: {reason}."
            for path, reason in sorted(self.skipped.copy().items())
        )

    def __repr__(self) -> str:
        return f"Archive({str(self.path)!r})"

    def folder(self, kind: Kind, source: str) -> Path:
        """The folder of a source's files, whether or not it exists."""
        if kind is not Kind.STATION:
            return self.path / kind / source
        # A station's name is the user's text, so only its letters and digits go into the path.
        name = source.casefold()
        safe_part = re.sub(r"[^a-z0-9]+", "_", name)[:30]
        digest = hashlib.sha256(name.encode()).hexdigest()[:8]
        return self.path / kind / f"{safe_part}-{digest}"

    def receiver_folder(self, station_name: str) -> Path:
        """The folder of what a station's RINEX files held, whether or not it exists."""
        return self.path / receiver_files.FOLDER / self.folder(Kind.STATION, station_name).name

    def tracks(self, station: Place, start: Second, end: Second) -> Tracks | None:
        """The satellites' tracks from `start` to `end`; None unless the station has RINEX files of that time."""
        parts = []
        for day in range(start // DAY, end // DAY + 1):
            path = receiver_files.day_file(self.receiver_folder(station.name), Tracks, day)
            with suppress(disk.Damaged):  # they are only drawn, and mostly there are none
                parts.append(receiver_files.read(Tracks, path))
        return Tracks.joined(parts).between(start, end) if parts else None

    def _folders(self, kind: Kind) -> list[Path]:
        return [folder for folder in disk.listing(self.path / kind) if row_files_in(folder)]

    def files(self, kind: Kind, source: str) -> list[Path]:
        """A source's monthly or yearly files, in order."""
        return row_files_in(self.folder(kind, source))

    def row_files(self) -> list[Path]:
        """The monthly and yearly files of all sources."""
        return [path for folder in self._all_folders() for path in row_files_in(folder)]

    def _all_folders(self) -> list[Path]:
        return [folder for kind in Kind for folder in disk.listing(self.path / kind)]

    @property
    def has_tec(self) -> bool:
        """Whether any TEC is stored. Damaged files count, so that a real archive never turns into the simulation."""
        return self.has_maps or bool(self._folders(Kind.STATION))

    def sources(self, kind: Kind) -> list[str]:
        """The sources that hold rows of this kind."""
        if kind is Kind.STATION:
            return [station.name for station in self.stations()]
        return [folder.name for folder in self._folders(kind)]

    def stations(self) -> list[Place]:
        """The stations that have data and a sound station.json."""
        found = []
        for folder in self._folders(Kind.STATION):
            path = folder / STATION_FILE
            try:
                found.append(read_station(path))
                self.note_damage(path, None)
            except disk.Damaged as error:
                self.note_damage(path, error.reason)
        return found

    def added_sites(self) -> list[Place]:
        """The sites that the operator has added; none if sites.json is damaged."""
        path = self.path / SITES_FILE
        try:
            added = site_files.read_sites(path) if path.exists() else []
        except disk.Damaged as error:
            self.note_damage(path, error.reason)
            return []
        self.note_damage(path, None)
        return added

    def place(self, site: str | None = None, lat: float | None = None, lon: float | None = None) -> Place | None:
        """The place with this name or these coordinates. Raises if it is a station whose station.json is damaged."""
        if site is not None:
            folder = self.folder(Kind.STATION, site.strip())
            if row_files_in(folder):
                read_station(folder / STATION_FILE)  # if it is damaged, a named site of the map must not stand in
        return super().place(site, lat, lon)

    def _read(self, path: Path) -> Rows:
        try:
            rows = disk.read_rows(path)
        except disk.Damaged as error:
            self.note_damage(path, error.reason)
            return error.salvaged
        self.note_damage(path, None)
        return rows

    def rows(self, kind: Kind, source: str, start: Second = -FOREVER, end: Second = FOREVER) -> Rows:
        """A source's sound rows from `start` to `end` inclusive. Forecasts count by their issue time."""
        first, last = disk.period_of(kind, np.clip([start, end], -_FURTHEST_TIME, _FURTHEST_TIME)).astype(str)
        paths = [path for path in self.files(kind, source) if first <= path.stem <= last]
        return Rows.joined([between(self._read(path), kind, start, end) for path in paths])

    def span(self, kind: Kind, source: str) -> tuple[Second, Second] | None:
        """A source's first and last time stamp; None if nothing can be read."""
        paths = self.files(kind, source)
        oldest = self._first_readable(paths)
        newest = self._first_readable(paths[::-1])
        if not len(oldest) or not len(newest):
            return None
        return int(oldest.time.min()), int(newest.time.max())

    def _first_readable(self, paths: list[Path]) -> Rows:
        for path in paths:
            rows = self._read(path)
            if len(rows):
                return rows
        return NO_ROWS

    def stamp(self) -> Hashable:
        """A cache key that changes whenever a file of data, the sites or the record does."""
        files = []
        for folder in self._all_folders():
            files += [path for path in disk.listing(folder) if not path.name.startswith(".")]
        # A month of the record only gains or loses files, so the folder's own time is enough.
        return self._stamp_of_files([*files, self.path / SITES_FILE, *disk.listing(self.path / "record")])

    def _station_stamp(self, station: Place) -> Hashable:
        centres = [name for name in self.sources(Kind.MAPS) if name != sources.NETWORK]
        maps = [path for name in centres for path in self.files(Kind.MAPS, name)]
        others = disk.listing(self.path / Kind.STATION)  # a folder's time changes with any of its files
        return self._stamp_of_files([*self.files(Kind.STATION, station.name), *others, *maps])

    def _stamp_of_files(self, paths: list[Path]) -> Hashable:
        states = []
        for path in paths:
            with suppress(FileNotFoundError):  # just set aside, or no site was added
                status = path.stat()
                states.append((path, status.st_mtime_ns, status.st_size, status.st_ino))
        return str(self.path), hash(tuple(states))

    @contextmanager
    def locked(self, name: str, wait: float = _LOCK_WAIT) -> Iterator[None]:
        """Hold the lock file of that name, waiting `wait` [s] at most. The system frees it if the process dies."""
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
        """The lock that lets one undoable command run at a time. Downloads go on. Take it before any other lock."""
        return self.locked(".change.lock")

    @contextmanager
    def undoable(self, title: str) -> Iterator[None]:
        """Make all that `add` stores within the block one step for `undo`. If that is nothing, the last step stays."""
        self._step = undo.Step(title)
        try:
            yield
        finally:
            if self._step_lock:
                self._step_lock.close()
            self._step = None
            self._step_lock = None

    def note_imported_files(self, checksums: dict[str, int]) -> None:
        """List the user's files that the `undoable` step has stored, so that they stay out if it is undone."""
        if checksums and self._step and self._step.file_list(self.path).parent.exists():
            with self.writing():
                disk.write_atomically(self._step.file_list(self.path), KeptOut(files=checksums).encode())

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the lock that every change of the archive needs."""
        with self.locked(_WRITE_LOCK):
            transaction.finish(self.path)
            if self._manifest in self.skipped:
                self.set_aside(self._manifest)
            if not self._manifest.exists():
                json_store.write(self._manifest, {}, disk.FORMAT_VERSION)
            yield

    def set_aside(self, path: Path, salvaged: Rows = NO_ROWS) -> None:
        """Move a damaged file to damaged/, and leave its `salvaged` rows in its place. The caller holds the lock."""
        if path.exists():
            self.keep_copy(path, "was damaged")
            if len(salvaged):
                disk.write_atomically(path, disk.encode_rows(salvaged, Kind(path.relative_to(self.path).parts[0])))
            else:
                path.unlink()
        self.note_damage(path, None)

    def keep_copy(self, path: Path, reason: str) -> None:
        """Copy a file to damaged/, and note why. The caller holds the lock."""
        content = path.read_bytes()
        name = path.relative_to(self.path)
        copy = self.path / DAMAGED_FOLDER / f"{name}.{hashlib.sha256(content).hexdigest()[:8]}"
        disk.write_atomically(copy, content)
        self.kept_copies.append(f"{name.as_posix()} {reason}; a copy of it is kept as {copy}")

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
        """Store the rows, and return how many were new or changed. A file with no change is not touched.

        changes: a tally by source, to which this call adds what it changed.
        dry_run: count the changes, and write nothing at all.
        """
        if changes is None:
            changes = {}
        rows_before = sum(change.rows for change in changes.values())
        batches = with_satellites_merged(batches)
        by_folder: dict[tuple[Kind, Path], list[Batch]] = {}
        for batch in batches:
            folder = self.folder(batch.kind, batch.source)
            by_folder.setdefault((batch.kind, folder), []).append(batch)
        with self._adding(dry_run) as edit:
            for path, station in self._station_files_to_write(batches, changes, dry_run).items():
                write = edit.write_file if edit else disk.write_atomically
                write(path, site_files.encode_station(station))
            if not dry_run:
                self.add_biases(edit, [batch.biases for batch in batches if batch.biases])
            for (kind, folder), source_batches in by_folder.items():
                change = changes.setdefault((kind, source_batches[0].source), Changes())
                rows = change.settle(Rows.joined([batch.rows for batch in source_batches]))
                for path, given in _split_by_file(kind, folder, rows):
                    old = self._stored_rows(path, dry_run)
                    new = change.rows_to_store(old, given, source_batches[0].remade)
                    if dry_run:
                        continue
                    if edit is None:
                        self._store(path, kind, old, new)
                        undo.note_download(self.path, path, kind, given)
                    elif len(new):
                        edit.add_rows(path, kind, old, new)
        return sum(change.rows for change in changes.values()) - rows_before

    def add_biases(self, edit: undo.Edit | None, tables: list[PublishedBiases]) -> None:
        """Store published biases, through the edit if there is one. The caller holds the lock."""
        write = edit.write_file if edit else disk.write_atomically
        stored_in = partial(self.mended, read=bias_files.read)
        for path, content in bias_files.files_to_write(self.path, PublishedBiases.joined(tables), stored_in).items():
            write(path, content)

    def revise(self, edit: undo.Edit, batch: Batch, withdrawn: Rows, changes: ChangesBySource) -> None:
        """Store a station's sorted rows and take out the `withdrawn` ones, all within one edit."""
        folder = self.folder(Kind.STATION, batch.source)
        if len(batch.rows):
            for path, station in self._station_files_to_write([batch], changes, dry_run=False).items():
                edit.write_file(path, site_files.encode_station(station))
        change = changes.setdefault((Kind.STATION, batch.source), Changes())
        given = dict(_split_by_file(Kind.STATION, folder, batch.rows)) if len(batch.rows) else {}
        leaving = dict(_split_by_file(Kind.STATION, folder, withdrawn)) if len(withdrawn) else {}
        for path in sorted({*given, *leaving}):
            old = self._stored_rows(path, dry_run=False)
            new = change.rows_to_store(old, given[path], remade=True) if path in given else NO_ROWS
            if len(new) or path in leaving:
                edit.add_rows(path, Kind.STATION, old, new, leaving.get(path, NO_ROWS))

    @contextmanager
    def _adding(self, dry_run: bool) -> Iterator[undo.Edit | None]:
        """Hold the locks for `add`. Within `undoable`, give the edit through which to write."""
        if dry_run:
            yield None
        elif self._step is None:
            with self.writing():
                yield None
        else:
            with self.editing() as edit:
                yield edit

    @contextmanager
    def editing(self) -> Iterator[undo.Edit]:
        """Hold the locks for one more part of the `undoable` step, and give the edit through which to write."""
        assert self._step is not None
        if self._step_lock is None:  # only now, so that an import of unreadable files makes no folder
            lock = ExitStack()
            lock.enter_context(self.changing())
            self._step_lock = lock
        with self.writing(), undo.editing(self.path, self._step) as edit:
            yield edit

    def _station_files_to_write(
        self, batches: list[Batch], changes: ChangesBySource, dry_run: bool
    ) -> dict[Path, Place]:
        """The station files to write. All are checked first, so that a refused file leaves nothing behind."""
        held: dict[Path, Place | None] = {}
        to_write: dict[Path, Place] = {}
        not_moved: dict[str, tuple[Place, Place]] = {}
        for batch in batches:
            given = batch.station
            if given is None:
                continue
            path = self.folder(Kind.STATION, given.name) / STATION_FILE
            if path not in held:
                held[path] = self._stored_station(path, dry_run)
            known = held[path]
            station = given
            if known:
                require_same_place(known, given)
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

    def _stored_station(self, path: Path, dry_run: bool) -> Place | None:
        if not dry_run:
            return self.mended(path, read_station)
        for station in self.stations():
            if self.folder(Kind.STATION, station.name) == path.parent:
                return station
        return None

    def _stored_rows(self, path: Path, dry_run: bool) -> Rows:
        if dry_run:
            return self._read(path) if path.exists() else NO_ROWS
        return self.mended(path, disk.read_rows) or NO_ROWS

    def _store(self, path: Path, kind: Kind, old: Rows, new: Rows) -> None:
        if len(new):
            disk.write_atomically(path, disk.encode_rows(Rows.joined([old, new]).deduplicated(), kind))


def _split_by_file(kind: Kind, folder: Path, rows: Rows) -> Iterator[tuple[Path, Rows]]:
    periods, starts = np.unique(disk.periods(kind, rows), return_index=True)
    for period, start, end in zip(periods, starts, [*starts[1:], len(rows)], strict=True):
        yield folder / f"{period}.nc", rows[start:end]


def row_files_in(folder: Path) -> list[Path]:
    """The monthly or yearly files of a source, in order."""
    return [path for path in disk.listing(folder) if _ROW_FILE_NAME.fullmatch(path.name)]


def require_same_place(known: Place, given: Place) -> None:
    """Refuse a file that puts a known station far from where it is."""
    if sites.moved(known, given.lat, given.lon):
        raise InputError(
            f"the archive has {known.label}, and this is at {sites.coordinates(given.lat, given.lon)}; "
            "a station at another place needs another name. If the archive is wrong, first run "
            f"“{move_command(known, given)}”"
        )

"""Reads the archive on disk: <kind>/<source>/<month or year>.nc."""

import hashlib
import os
import re
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs

from tecforecast.archive import disk, json_store, receiver_files, site_files, transaction
from tecforecast.archive.holdings import FOREVER, Holdings, between
from tecforecast.archive.site_files import SITES_FILE, STATION_FILE, read_station
from tecforecast.core import sources
from tecforecast.core.errors import TecForecastError
from tecforecast.core.gnss_data import Tracks
from tecforecast.core.readings import NO_ROWS, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, Second

ARCHIVE_VARIABLE = "TECFORECAST_ARCHIVE"
DAMAGED_FOLDER = "damaged"
_ROW_FILE_NAME = re.compile(r"\d{4}(-\d\d)?\.nc")
_FURTHEST_TIME = 2**33  # [s] from 1970; within it, years have four digits and so sort as text


def archive_folder(path: str | os.PathLike[str] | None = None) -> Path:
    """The folder that `Archive(path)` opens, whether or not it can be opened."""
    named = path or os.environ.get(ARCHIVE_VARIABLE)
    return Path(named or platformdirs.user_data_path("tecforecast", appauthor=False)).expanduser().absolute()


class Archive(Holdings):
    """The archive in a folder, for reading; a `Writer` changes it. A damaged file is skipped.

    If a process was killed in the middle of a change, opening completes it, so that no reader meets half of one.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        named = path or os.environ.get(ARCHIVE_VARIABLE)
        self.path = archive_folder(named)
        self.skipped: dict[Path, str] = {}  # the damaged files that were met, with what is wrong
        self._is_named = bool(named)
        self.manifest = self.path / "archive.json"
        if self.manifest in disk.listing(self.path):
            self._check_manifest()
            transaction.finish_if_possible(self.path)
        elif self.path.is_file():
            raise TecForecastError(f"{self.path} is a file; the archive is a folder")

    def _check_manifest(self) -> None:
        try:
            json_store.read(self.manifest, disk.FORMAT_VERSION)
        except disk.Unreadable as error:
            raise TecForecastError(f"{self.manifest}: {error.reason}") from None
        except disk.Damaged as error:  # every file of data states its own version too
            self.note_damage(self.manifest, error.reason)

    @property
    def misnamed(self) -> str:
        """A warning if the folder that the user named is likely not the one they meant; otherwise empty."""
        if not self._is_named or self.manifest.exists() or self.has_tec:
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

    @property
    def has_station_maps(self) -> bool:
        """Whether any maps from the archive's own stations are stored."""
        return bool(self.files(Kind.MAPS, sources.NETWORK))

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


def row_files_in(folder: Path) -> list[Path]:
    """The monthly or yearly files of a source, in order."""
    return [path for path in disk.listing(folder) if _ROW_FILE_NAME.fullmatch(path.name)]

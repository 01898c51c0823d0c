"""Holds back from an import what `remove` and `undo` took out, unless the user asks for it."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from tecforecast.archive import disk, kept_out, receiver_files, receiver_names
from tecforecast.archive.store import Archive
from tecforecast.archive.user_files import UserFile
from tecforecast.archive.writer import Writer
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError, TecForecastError
from tecforecast.core.gnss_data import Observations
from tecforecast.core.readings import Kind, Reading


class ImportGate:
    """What one import leaves out, and what it brings back."""

    def __init__(self, archive: Archive, named: list[Path], restore: bool) -> None:
        """Take the paths that the user named, and whether all that was taken out is asked for."""
        self._archive = archive
        self._named = set(named)
        self._restore = restore
        self._path = archive.path / kept_out.FILE
        try:
            self._stored = kept_out.read(self._path)
        except disk.Damaged as error:
            raise TecForecastError(
                f"{self._path}: {error.reason}. It lists what was removed; delete it to let any of that come back"
            ) from None
        self._kept = deepcopy(self._stored)
        self._periods_checksum = receiver_files.checksum(self._stored.periods)
        self.left_out: set[UserFile] = set()  # wholly or in part
        self._brought_back: set[UserFile] = set()

    def is_asked_for(self, file: UserFile) -> bool:
        """Whether the user wants all of this file, whatever was taken out."""
        return self._restore or file.path in self._named

    def checksum_if_cut(self, checksum: int) -> int:
        """The checksum of a file that was stored without its removed periods. It holds while those are the same."""
        return receiver_files.checksum(checksum, self._periods_checksum)

    def lets_in(self, file: UserFile, checksum: int) -> bool:
        """Whether to read a file. One whose import was undone stays out while it and its options are the same."""
        undone = self._kept.files.get(file.full_path)
        if undone == checksum and not self.is_asked_for(file):
            self.left_out.add(file)
            return False
        if undone is not None:
            del self._kept.files[file.full_path]
            self._brought_back.add(file)
        return True

    def without_removed(self, file: UserFile, reading: Reading) -> Reading:
        """What a file holds, less the periods that were removed."""
        batches = []
        for batch in reading.batches:
            stamps = batch.rows.issued if batch.kind.is_forecast else batch.rows.time
            is_wanted = self._wanted(file, self._archive.folder(batch.kind, batch.source), stamps)
            if is_wanted.all():
                batches.append(batch)
            elif is_wanted.any():
                batches.append(replace(batch, rows=batch.rows[is_wanted]))
        gnss = reading.gnss
        if isinstance(gnss, Observations):
            station = gnss.station
            with suppress(InputError):  # the file is refused when it is stored
                station = receiver_names.station_of(self._archive, gnss)
            is_wanted = self._wanted(file, self._archive.folder(Kind.STATION, station.name), gnss.samples.time)
            gnss = replace(gnss, samples=gnss.samples[is_wanted]) if is_wanted.any() else None
        return replace(reading, batches=batches, gnss=gnss)

    def _wanted(self, file: UserFile, folder: Path, stamps: Array) -> Array:
        was_removed = self._stored.covers(folder, stamps)
        if was_removed.any() and self.is_asked_for(file):
            self._kept.let_in(folder, int(stamps.min()), int(stamps.max()))
            self._brought_back.add(file)
            was_removed[:] = False
        elif was_removed.any():
            self.left_out.add(file)
        return ~was_removed

    def save(self, writer: Writer) -> None:
        """Store that what was brought back is no longer kept out."""
        if self._kept != self._stored:
            with writer.changing() as plan:
                plan.write_file(self._path, self._kept.encode())

    def lines(self) -> list[str]:
        """A sentence each on what was left out and on what was brought back."""
        lines = []
        if self.left_out:
            lines.append(
                f"Left out: what “remove” or “undo” took out, in {_listed(self.left_out)}. "
                "To bring it back, name the file itself, or add --restore."
            )
        if self._brought_back:
            lines.append(f"Read again, though “remove” or “undo” had taken it out: {_listed(self._brought_back)}.")
        return lines


def _listed(files: set[UserFile]) -> str:
    first = min(file.path for file in files)
    return f"{first} and {len(files) - 1:,} more" if len(files) > 1 else str(first)

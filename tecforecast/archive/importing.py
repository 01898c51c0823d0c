"""Brings files and folders into the archive. A file that cannot be read costs only itself."""

import os
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.store import Archive
from tecforecast.core.errors import InputError, TecForecastError, cause
from tecforecast.core.readings import Batch, Kind, Reading
from tecforecast.io import compression, disagreement, reader, station_names
from tecforecast.io.limits import COMMAND_LINE, MB
from tecforecast.io.options import ReadOptions

_PENDING_VALUES = 2_000_000  # files are stored together, so that a month is rewritten once and not 31 times
_WAITING_BYTES = 256 * MB  # of station data in memory; more waits in a temporary file

Report = Callable[[str, Reading | Exception], None]


@dataclass
class Imported:
    """The totals of one import."""

    files: int = 0
    failures: int = 0
    changed_rows: int = 0
    changes: ChangesBySource = field(default_factory=dict)


def import_paths(
    archive: Archive, paths: Iterable[Path], options: ReadOptions, report: Report, dry_run: bool = False
) -> Imported:
    """Import files and folders. `report` is called once for each file, with what it held or why it was refused."""
    writer = _Writer(archive, report, dry_run)
    spool = tempfile.SpooledTemporaryFile(_WAITING_BYTES)  # noqa: SIM115 - closing it fails on a full disk
    try:
        stations = _StationFiles(spool)
        for label, outcome in _read_all(list(paths), options):
            if isinstance(outcome, Exception):
                writer.report_file(label, outcome)
            elif any(batch.kind is Kind.STATION for batch in outcome.batches):
                stations.add(label, outcome)
            else:
                writer.add(_ReadFile(label, outcome))
        for file in stations.without_disagreements():
            writer.add(file)
        writer.flush()
    finally:
        with suppress(OSError):
            spool.close()
    return writer.result


@dataclass(frozen=True)
class _ReadFile:
    """A file that has been read and is ready to be stored."""

    label: str
    reading: Reading  # what is to be stored
    refusal: InputError | None = None  # why the rest of the file is not


class _Writer:
    """Stores files in parts of a bounded size, and reports each."""

    def __init__(self, archive: Archive, report: Report, dry_run: bool) -> None:
        self.archive = archive
        self.report = report
        self.dry_run = dry_run
        self.result = Imported()
        self.pending: list[_ReadFile] = []
        self.pending_values = 0

    def report_file(self, label: str, outcome: Reading | Exception) -> None:
        self.result.files += 1
        if isinstance(outcome, Exception):
            self.result.failures += 1
        self.report(label, outcome)

    def add(self, file: _ReadFile) -> None:
        if file.refusal and not file.reading.batches:
            self.report_file(file.label, file.refusal)
            return
        self.pending.append(file)
        self.pending_values += sum(batch.rows.value.size for batch in file.reading.batches)
        # A station's satellites must be stored together. Their files come last.
        has_one_satellite = any(batch.one_satellite for batch in file.reading.batches)
        if self.pending_values > _PENDING_VALUES and not has_one_satellite:
            self.flush()

    def flush(self) -> None:
        if self.pending:
            self._store(self.pending)
        self.pending = []
        self.pending_values = 0

    def _store(self, files: list[_ReadFile]) -> None:
        batches = [batch for file in files for batch in file.reading.batches]
        try:
            self.result.changed_rows += self.archive.add(batches, self.result.changes, self.dry_run)
        except TecForecastError as error:
            if len(files) == 1:
                self.report_file(files[0].label, error)
            else:  # find the file at fault
                for file in files:
                    self._store([file])
        else:
            for file in files:
                self.report_file(file.label, file.refusal or file.reading)


@dataclass(frozen=True)
class _SpooledFile:
    """A station file whose batches wait in the spool."""

    label: str
    offsets: list[int]  # of its batches
    notes: list[str]
    one_satellite: bool


class _StationFiles:
    """Keeps station files back until all are read, because the last may contradict the first."""

    def __init__(self, spool: IO[bytes]) -> None:
        self.spool = spool
        self.files: list[_SpooledFile] = []
        self.by_station: dict[str, list[tuple[str, int]]] = defaultdict(list)  # file label and batch offset

    def add(self, label: str, reading: Reading) -> None:
        offsets = [self._save(batch) for batch in reading.batches]
        for batch, offset in zip(reading.batches, offsets, strict=True):
            if station := disagreement.station_key(batch):
                self.by_station[station].append((label, offset))
        one_satellite = any(batch.one_satellite for batch in reading.batches)
        self.files.append(_SpooledFile(label, offsets, reading.notes, one_satellite))

    def without_disagreements(self) -> Iterator[_ReadFile]:
        """Yield each file, without the stations about which the files disagree."""
        refusals = {}
        for station, spooled in self.by_station.items():
            if len(spooled) < 2:
                continue
            refusal = disagreement.refusal([(label, self._load(offset)) for label, offset in spooled])
            if refusal:
                refusals[station] = refusal
        for file in sorted(self.files, key=lambda file: file.one_satellite):
            whole = Reading([self._load(offset) for offset in file.offsets], file.notes)
            kept = disagreement.without(whole, refusals)
            stations = [batch.source.casefold() for batch in whole.batches]
            reasons = [refusals[station] for station in stations if station in refusals]
            if reasons and kept.batches:
                reasons.append(f"Its other stations are taken: {', '.join(batch.source for batch in kept.batches)}")
            error = InputError(". ".join(reasons)) if reasons else None
            yield _ReadFile(file.label, kept, error)

    def _save(self, batch: Batch) -> int:
        try:
            offset = self.spool.seek(0, os.SEEK_END)
            pickle.dump(batch, self.spool, pickle.HIGHEST_PROTOCOL)
            self.spool.flush()
        except OSError as error:
            raise TecForecastError(
                f"the station files cannot be kept in the temporary folder until all are read: {cause(error)}; "
                "import fewer at a time, or set TMPDIR"
            ) from None
        return offset

    def _load(self, offset: int) -> Batch:
        self.spool.seek(offset)
        batch: Batch = pickle.load(self.spool)
        return batch


def _read_all(paths: list[Path], options: ReadOptions) -> Iterator[reader.Outcome]:
    """Yield the label of each file at or under the paths, with its reading or its error."""
    folders = {path for path in paths if path.is_dir()}
    above_folders = _common_parent(folders)
    above_files = _common_parent(set(paths) - folders)
    files: list[Path] = []
    relative: list[Path] = []  # with only those folders that the user pointed at
    for path in paths:
        found = _files_in(path) if path in folders else [path]
        if not found:
            yield str(path), InputError("the folder holds no files")
        depth = len(above_folders if path in folders else above_files)
        files += found
        relative += [Path(*_absolute_parts(file)[depth:]) for file in found]
    for file, folder in zip(files, station_names.from_folders(relative), strict=True):
        yield from _read(file, options, folder)


def _absolute_parts(path: Path) -> tuple[str, ...]:
    return Path(os.path.normpath(path.absolute())).parts


def _common_parent(paths: set[Path]) -> list[str]:
    """The parts of the deepest folder that holds them all."""
    common = []
    for names in zip(*(_absolute_parts(path)[:-1] for path in paths), strict=False):
        if len(set(names)) > 1:
            break
        common.append(names[0])
    return common


def _files_in(folder: Path) -> list[Path]:
    return [
        file
        for file in sorted(folder.rglob("*"))
        if not file.is_dir() and not any(map(compression.is_clutter, file.relative_to(folder).parts))
    ]


def _read(path: Path, options: ReadOptions, folder: str | None) -> Iterator[reader.Outcome]:
    try:
        COMMAND_LINE.check_file(path.stat().st_size)
        if not path.is_file():
            raise InputError("it is not a regular file")
        data = path.read_bytes()
    except (OSError, InputError) as error:
        yield str(path), InputError(cause(error))
        return
    name = path.name.encode(errors="replace").decode()
    for label, outcome in reader.read(data, name, options, folder=folder):
        yield str(path) + label.removeprefix(name), outcome

"""Brings files and folders into the archive. A file that cannot be read costs only itself."""

import os
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

from tecforecast.archive import receiver_files
from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.receiver_import import ReceiverImport, waiting_lines
from tecforecast.archive.receiver_series import Progress
from tecforecast.archive.store import Archive
from tecforecast.archive.user_files import UserFile, list_files
from tecforecast.core import cores
from tecforecast.core.errors import InputError, TecForecastError, cause
from tecforecast.core.gnss_data import GnssContent
from tecforecast.core.readings import Batch, Kind, Reading
from tecforecast.core.times import Second
from tecforecast.gnss.receivers import codes_not_wanted
from tecforecast.io import disagreement
from tecforecast.io.limits import MB
from tecforecast.io.options import ReadOptions
from tecforecast.io.reader import Outcome

_PENDING_VALUES = 2_000_000  # files are stored together, so that a month is rewritten once and not 31 times
_WAITING_BYTES = 256 * MB  # of station data in memory; more waits in a temporary file
_NOT_COMPUTED = "A dry run computes no TEC from RINEX files, so their rows are not counted."

Report = Callable[[str, Reading | Exception], None]


@dataclass
class Imported:
    """The totals of one import."""

    files: int = 0
    failures: int = 0
    changed_rows: int = 0
    read_before: int = 0  # RINEX and orbit files, which were not opened
    changes: ChangesBySource = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on the import as a whole
    first_computed: dict[str, Second] = field(default_factory=dict)  # the start of each receiver's new TEC
    has_renewed: bool = False  # whether a receiver's whole series was computed again


def import_paths(
    archive: Archive,
    paths: Iterable[Path],
    options: ReadOptions,
    report: Report,
    dry_run: bool = False,
    progress: Progress = lambda task, done, total: None,
) -> Imported:
    """Import files and folders. `report` is called once for each file, with what it held or why it was refused."""
    writer = _Writer(archive, report, dry_run)
    checksums = {}
    for file in list_files(list(paths)):
        # Taken before the file is read, as it may still be growing.
        checksum = receiver_files.checksum(file.state(), options)
        if writer.receivers.was_read(checksum):
            writer.result.read_before += 1
        else:
            checksums[file] = checksum

    spool = tempfile.SpooledTemporaryFile(_WAITING_BYTES)  # noqa: SIM115 - closing it fails on a full disk
    try:
        stations = _StationFiles(spool)
        for file, outcomes in _read_files(list(checksums), options, writer.result, progress):
            stored_in = [writer.take(label, outcome, stations) for label, outcome in outcomes]
            if all(stored_in):
                writer.receivers.note_as_read(checksums[file], chain.from_iterable(stored_in))
        for read_file in stations.without_disagreements():
            writer.add(read_file)
        writer.flush()
    finally:
        with suppress(OSError):
            spool.close()
        with suppress(TecForecastError):  # the files would only be read again
            writer.receivers.save_files_read()
    if not dry_run:
        writer.compute_receivers(progress)
    return writer.result


def _read_files(
    files: list[UserFile], options: ReadOptions, result: Imported, progress: Progress
) -> Iterator[tuple[UserFile, Iterable[Outcome]]]:
    """Yield each file with what it holds. RINEX observations come last, and are read on all cores."""
    observed = dict.fromkeys((file for file in files if file.holds_observations()), "")
    if options.site:
        observed = {file: file.receiver_code() for file in observed}
    not_wanted = codes_not_wanted(options.site, set(observed.values()) - {""})
    if not_wanted:
        result.notes.append(f"Not taken: the receivers {', '.join(sorted(not_wanted))}.")
    for file in files:
        if file not in observed:
            yield file, file.read(options)
    wanted = [file for file, code in observed.items() if code not in not_wanted]
    outcomes = cores.map_in_order(partial(_read_whole, options), wanted, partial(progress, "Reading RINEX files"))
    yield from zip(wanted, outcomes, strict=True)


def _read_whole(options: ReadOptions, file: UserFile) -> list[Outcome]:
    return list(file.read(options))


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
        self.receivers = ReceiverImport(archive)

    def take(self, label: str, outcome: Reading | InputError, stations: "_StationFiles") -> list[Path]:
        """Send what was read on its way. Of a receiver's file, return the stored files that it went into."""
        if isinstance(outcome, Exception):
            self.report_file(label, outcome)
        elif outcome.gnss:
            return self._store_gnss(label, outcome, outcome.gnss)
        elif any(batch.kind is Kind.STATION for batch in outcome.batches):
            stations.add(label, outcome)
        else:
            self.add(_ReadFile(label, outcome))
        return []

    def _store_gnss(self, label: str, reading: Reading, content: GnssContent) -> list[Path]:
        try:
            stored_in = [] if self.dry_run else self.receivers.store(content)
        except TecForecastError as error:
            self.report_file(label, error)
            return []
        if self.dry_run and _NOT_COMPUTED not in self.result.notes:
            self.result.notes.append(_NOT_COMPUTED)
        self.report_file(label, reading)
        return stored_in

    def compute_receivers(self, progress: Progress) -> None:
        """Compute the TEC that this import, or one that was stopped, has made possible."""
        result = self.result
        for summary in self.receivers.compute(result.changes, progress):
            result.notes += summary.lines()
            result.has_renewed |= summary.is_renewed
            if summary.ends:
                result.first_computed[summary.station.name] = min(summary.ends)
        result.changed_rows = sum(change.rows for change in result.changes.values())
        result.notes += waiting_lines(self.archive)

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

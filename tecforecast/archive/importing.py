"""Brings files and folders into the archive. A file that cannot be read costs only itself."""

import os
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

from tecforecast.archive import receiver_files
from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.import_gate import ImportGate
from tecforecast.archive.receiver_import import ReceiverImport, waiting_lines
from tecforecast.archive.receiver_series import Progress
from tecforecast.archive.store import Archive
from tecforecast.archive.user_files import UserFile, list_files, receiver_codes
from tecforecast.core import cores
from tecforecast.core.errors import InputError, TecForecastError, cause
from tecforecast.core.gnss_data import GnssContent, Observations
from tecforecast.core.readings import Batch, Kind, Reading
from tecforecast.gnss.receiver_summary import Summary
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
    receivers: list[Summary] = field(default_factory=list)  # whose TEC was computed


def import_paths(
    archive: Archive,
    paths: Iterable[Path],
    options: ReadOptions,
    report: Report,
    dry_run: bool = False,
    progress: Progress = lambda task, done, total: None,
    restore: bool = False,
) -> Imported:
    """Import files and folders. `report` is called once for each file, with what it held or why it was refused.

    restore: bring back from folders too what `remove` or `undo` took out.
    """
    paths = list(paths)
    gate = ImportGate(archive, paths, restore)
    writer = _Writer(archive, gate, report, dry_run)
    checksums = _files_to_read(list_files(paths), options, writer)
    spool = tempfile.SpooledTemporaryFile(_WAITING_BYTES)  # noqa: SIM115 - closing it fails on a full disk
    try:
        stations = _StationFiles(spool)
        for file, outcomes in _read_files(list(checksums), options, writer.result, progress):
            stored_in = [writer.take(file, label, outcome, stations) for label, outcome in outcomes]
            if all(stored_in):
                checksum = gate.checksum_if_cut(checksums[file]) if file in gate.left_out else checksums[file]
                writer.receivers.note_as_read(checksum, chain.from_iterable(stored_in))
        for read_file in stations.without_disagreements():
            writer.add(read_file)
        writer.flush()
        if not dry_run:
            gate.save()
    finally:
        with suppress(OSError):
            spool.close()
        with suppress(TecForecastError):  # the files would only be read again
            writer.receivers.save_files_read()
            archive.note_imported_files({file.full_path: checksums[file] for file in writer.files_stored()})
    writer.result.notes += gate.lines()
    if not dry_run:
        writer.compute_receivers(progress)
    return writer.result


def _files_to_read(files: list[UserFile], options: ReadOptions, writer: "_Writer") -> dict[UserFile, int]:
    """The files that were neither read before nor are kept out, each with the checksum of it and the options."""
    checksums = {}
    gate = writer.gate
    for file in files:
        # Taken before the file is read, as it may still be growing.
        checksum = receiver_files.checksum(file.state(), options)
        if not gate.lets_in(file, checksum):
            continue
        if writer.receivers.was_read(checksum):
            writer.result.read_before += 1
        elif writer.receivers.was_read(gate.checksum_if_cut(checksum)) and not gate.is_asked_for(file):
            gate.left_out.add(file)
        else:
            checksums[file] = checksum
    return checksums


def _read_files(
    files: list[UserFile], options: ReadOptions, result: Imported, progress: Progress
) -> Iterator[tuple[UserFile, Iterable[Outcome]]]:
    """Yield each file with what it holds. RINEX observations come last, and are read on all cores."""
    observed = dict.fromkeys((file for file in files if file.holds_observations()), "")
    if options.given("site", "lat", "lon"):
        observed = {file: file.receiver_code() for file in observed}
    codes = set(observed.values()) - {""}
    not_wanted = codes_not_wanted(options.site, codes)
    if not_wanted:
        result.notes.append(f"Not taken: the receivers {', '.join(sorted(not_wanted))}.")
    in_zips = []
    for file in files:
        if file in observed:
            continue
        if not options.given("lat", "lon"):
            yield file, file.read(options)
        elif zipped_codes := receiver_codes(whole := _read_whole(options, file)):
            in_zips.append((file, whole))  # it waits until it is known how many receivers there are
            codes |= zipped_codes
        else:
            yield file, whole
    wanted = [file for file, code in observed.items() if code not in not_wanted]
    read = cores.map_in_order(partial(_read_whole, options), wanted, partial(progress, "Reading RINEX files"))
    for file, whole in chain(in_zips, zip(wanted, read, strict=True)):
        are_several = len((codes - not_wanted) | receiver_codes(whole)) > 1
        yield file, list(map(_as_in_header, whole)) if are_several else whole


def _as_in_header(labelled: Outcome) -> Outcome:
    """A receiver's observations at their own position, as --lat and --lon cannot be meant for several receivers."""
    label, outcome = labelled
    if isinstance(outcome, Reading) and isinstance(gnss := outcome.gnss, Observations):
        is_overruled = gnss.as_in_header().station != gnss.station
        notes = ["it is one of several receivers, so --lat and --lon are not used"] if is_overruled else []
        outcome = replace(outcome, gnss=gnss.as_in_header(), notes=[*outcome.notes, *notes])
    return label, outcome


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

    def __init__(self, archive: Archive, gate: ImportGate, report: Report, dry_run: bool) -> None:
        self.archive = archive
        self.gate = gate
        self.report = report
        self.dry_run = dry_run
        self.result = Imported()
        self.pending: list[_ReadFile] = []
        self.pending_values = 0
        self.receivers = ReceiverImport(archive)
        self._origins: dict[UserFile, set[str]] = defaultdict(set)  # of each file's rows
        self._gnss_files: set[UserFile] = set()

    def take(self, file: UserFile, label: str, outcome: Reading | InputError, stations: "_StationFiles") -> list[Path]:
        """Send what was read on its way. Of a receiver's file, return the stored files that it went into."""
        if isinstance(outcome, Exception):
            self.report_file(label, outcome)
            return []
        reading = self.gate.without_removed(file, outcome)
        if reading.gnss:
            stored_in = self._store_gnss(label, reading, reading.gnss)
            if stored_in:
                self._gnss_files.add(file)
            return stored_in
        if not reading.batches:
            self.report_file(label, reading)
            return [receiver_files.files_read_path(self.archive.path)] if outcome.gnss and not self.dry_run else []
        self._origins[file].update(*(batch.rows.origin for batch in reading.batches))
        if any(batch.kind is Kind.STATION for batch in reading.batches):
            stations.add(label, reading)
        else:
            self.add(_ReadFile(label, reading))
        return []

    def files_stored(self) -> set[UserFile]:
        """The files that were stored, without those whose rows were all there already."""
        changed = set().union(*(change.origins for change in self.result.changes.values()))
        return self._gnss_files | {file for file, origins in self._origins.items() if origins & changed}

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
        result.receivers = list(self.receivers.compute(result.changes, progress))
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

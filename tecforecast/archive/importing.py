"""Brings files and folders into the archive. A file that cannot be read costs only itself."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path

from tecforecast.archive import receiver_files, receiver_import
from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.import_gate import ImportGate
from tecforecast.archive.kept_out import KeptOut
from tecforecast.archive.receiver_series import Progress
from tecforecast.archive.station_spool import ReadFile, StationSpool
from tecforecast.archive.store import Archive
from tecforecast.archive.undo_files import Step
from tecforecast.archive.user_files import UserFile, list_files, receiver_codes
from tecforecast.archive.writer import DryRun, StepWriter, Writer
from tecforecast.core import cores
from tecforecast.core.errors import InputError, TecForecastError
from tecforecast.core.gnss_data import GnssContent, Observations
from tecforecast.core.readings import Kind, Reading
from tecforecast.gnss.receiver_summary import Summary
from tecforecast.gnss.receivers import codes_not_wanted
from tecforecast.io.limits import MB
from tecforecast.io.options import ReadOptions
from tecforecast.io.reader import Outcome

_PENDING_VALUES = 2_000_000  # files are stored together, so that a month is rewritten once and not 31 times
_WAITING_BYTES = 256 * MB  # of station data in memory; more waits in a temporary file

Report = Callable[[str, Reading | Exception], None]


@dataclass
class Imported:
    """The totals of one import."""

    changes: ChangesBySource
    kept_copies: list[str]  # a sentence for each stored file that was set aside
    files: int = 0
    failures: int = 0
    read_before: int = 0  # RINEX and orbit files, which were not opened
    notes: list[str] = field(default_factory=list)  # on the import as a whole
    receivers: list[Summary] = field(default_factory=list)  # whose TEC was computed


def import_paths(
    archive: Archive,
    paths: list[Path],
    options: ReadOptions,
    report: Report,
    progress: Progress = lambda task, done, total: None,
    restore: bool = False,
) -> Imported:
    """Import files and folders, as one step for `undo`.

    report: is called once for each file, with what it held or why it was refused.
    restore: bring back from folders too what `remove` or `undo` took out.
    """
    with closing(StepWriter(archive, _title(paths))) as writer:
        run = _Import(writer, paths, restore, report)
        try:
            run.take_files(options, progress)
        finally:
            with suppress(TecForecastError):  # the files would only be read again
                run.remember_files(writer.step)
        run.result.receivers = receiver_import.compute(writer, progress)
    run.result.notes += receiver_import.waiting_lines(archive)
    return run.result


def preview(
    archive: Archive, paths: list[Path], options: ReadOptions, report: Report, progress: Progress, restore: bool
) -> Imported:
    """Plan the same import as `import_paths`, and store nothing."""
    run = _Import(DryRun(archive), paths, restore, report)
    run.take_files(options, progress)
    if run.gnss_files:
        run.result.notes.append("A dry run computes no TEC from RINEX files, so their rows are not counted.")
    return run.result


def _title(paths: list[Path]) -> str:
    title = f"the import of {paths[0]}"
    if len(paths) > 1:
        title += f" and {len(paths) - 1} more"
    return title


class _Import:
    """Hands files to a writer in parts of a bounded size, and reports each."""

    def __init__(self, writer: Writer, paths: list[Path], restore: bool, report: Report) -> None:
        self.result = Imported(writer.changes, writer.kept_copies)
        self.gnss_files: set[UserFile] = set()
        self._writer = writer
        self._root = writer.archive.path
        self._paths = paths
        self._gate = ImportGate(writer.archive, paths, restore)
        self._report = report
        self._checksums: dict[UserFile, int] = {}  # of each file to read, with the options
        self._origins: dict[UserFile, set[str]] = defaultdict(set)  # of each file's rows
        self._newly_read: list[tuple[int, int]] = []  # as in `FilesRead`
        self._pending: list[ReadFile] = []
        self._pending_values = 0

    def take_files(self, options: ReadOptions, progress: Progress) -> None:
        """Read the files, and hand what they hold to the writer."""
        self._choose_files(options)
        with closing(StationSpool(_WAITING_BYTES)) as stations:
            for file, outcomes in _read_files(list(self._checksums), options, self.result, progress):
                stored_in = [self._take(file, label, outcome, stations) for label, outcome in outcomes]
                if all(stored_in):
                    self._note_as_read(file, chain.from_iterable(stored_in))
            for read_file in stations.without_disagreements():
                self._add_pending(read_file)
        self._store_pending()
        self._gate.save(self._writer)
        self.result.notes += self._gate.lines()

    def remember_files(self, step: Step) -> None:
        """Store which files need not be read again, and which are to stay out if the step is undone."""
        changed = set().union(*(change.origins for change in self.result.changes.values()))
        stored = self.gnss_files | {file for file, origins in self._origins.items() if origins & changed}
        has_files_to_undo = bool(stored) and step.file_list(self._root).parent.exists()
        if not (self._newly_read or has_files_to_undo):
            return
        with Writer(self._writer.archive).changing() as plan:  # these lists are no part of the step
            if self._newly_read:
                files_read = receiver_files.encode_files_read(self._root, self._newly_read)
                plan.write_file(receiver_files.files_read_path(self._root), files_read)
            if has_files_to_undo:
                checksums = {file.full_path: self._checksums[file] for file in stored}
                plan.write_file(step.file_list(self._root), KeptOut(files=checksums).encode())

    def _choose_files(self, options: ReadOptions) -> None:
        """Choose the files that were neither read before nor are kept out."""
        gate = self._gate
        read_before = set(receiver_files.load_files_read(self._root).source.tolist())
        for file in list_files(self._paths):
            # Taken before the file is read, as it may still be growing.
            checksum = receiver_files.checksum(file.state(), options)
            if not gate.lets_in(file, checksum):
                continue
            if checksum in read_before:
                self.result.read_before += 1
            elif gate.checksum_if_cut(checksum) in read_before and not gate.is_asked_for(file):
                gate.left_out.add(file)
            else:
                self._checksums[file] = checksum

    def _note_as_read(self, file: UserFile, stored_in: Iterable[Path]) -> None:
        checksum = self._checksums[file]
        if file in self._gate.left_out:
            checksum = self._gate.checksum_if_cut(checksum)
        self._newly_read += [(checksum, receiver_files.stored_checksum(path)) for path in stored_in]

    def _take(self, file: UserFile, label: str, outcome: Reading | InputError, stations: StationSpool) -> list[Path]:
        """Send what was read on its way. Of a receiver's file, return the stored files that it went into."""
        if isinstance(outcome, Exception):
            self._report_file(label, outcome)
            return []
        reading = self._gate.without_removed(file, outcome)
        if reading.gnss:
            return self._store_gnss(file, label, reading, reading.gnss)
        if not reading.batches:
            self._report_file(label, reading)
            return [receiver_files.files_read_path(self._root)] if outcome.gnss else []
        self._origins[file].update(*(batch.rows.origin for batch in reading.batches))
        if any(batch.kind is Kind.STATION for batch in reading.batches):
            stations.add(label, reading)
        else:
            self._add_pending(ReadFile(label, reading))
        return []

    def _store_gnss(self, file: UserFile, label: str, reading: Reading, content: GnssContent) -> list[Path]:
        try:
            with self._writer.changing() as plan:
                stored_in = receiver_import.add_content(plan, content)
        except TecForecastError as error:
            self._report_file(label, error)
            return []
        self._report_file(label, reading)
        self.gnss_files.add(file)
        return stored_in or [receiver_files.files_read_path(self._root)]  # a file with nothing to store is done too

    def _add_pending(self, file: ReadFile) -> None:
        if file.refusal and not file.reading.batches:
            self._report_file(file.label, file.refusal)
            return
        self._pending.append(file)
        self._pending_values += sum(batch.rows.value.size for batch in file.reading.batches)
        # A station's satellites must be stored together. Their files come last.
        has_one_satellite = any(batch.one_satellite for batch in file.reading.batches)
        if self._pending_values > _PENDING_VALUES and not has_one_satellite:
            self._store_pending()

    def _store_pending(self) -> None:
        if self._pending:
            self._store(self._pending)
        self._pending = []
        self._pending_values = 0

    def _store(self, files: list[ReadFile]) -> None:
        try:
            self._writer.add(batch for file in files for batch in file.reading.batches)
        except TecForecastError as error:
            if len(files) == 1:
                self._report_file(files[0].label, error)
            else:  # find the file at fault
                for file in files:
                    self._store([file])
        else:
            for file in files:
                self._report_file(file.label, file.refusal or file.reading)

    def _report_file(self, label: str, outcome: Reading | Exception) -> None:
        self.result.files += 1
        if isinstance(outcome, Exception):
            self.result.failures += 1
        self._report(label, outcome)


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

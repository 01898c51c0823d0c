"""Brings files and folders into the archive. A file that cannot be read costs only itself."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.store import Archive
from tecforecast.errors import InputError, TecForecastError, cause
from tecforecast.io import compression, reader
from tecforecast.io.limits import COMMAND_LINE
from tecforecast.io.options import ReadOptions
from tecforecast.readings import Reading

_PENDING_VALUES = 2_000_000  # files are stored together, so that a month is rewritten once and not 31 times


@dataclass
class Imported:
    files: int = 0
    failures: int = 0
    changed_rows: int = 0
    changes: ChangesBySource = field(default_factory=dict)


def import_paths(
    archive: Archive,
    paths: Iterable[Path],
    options: ReadOptions,
    report: Callable[[str, Reading | Exception], None],
    dry_run: bool = False,
) -> Imported:
    """`report` hears of every file once: what it held, or why it was not imported."""
    result = Imported()
    pending: list[tuple[str, Reading]] = []

    def tell(label: str, outcome: Reading | Exception) -> None:
        result.files += 1
        result.failures += isinstance(outcome, Exception)
        report(label, outcome)

    def store(readings: list[tuple[str, Reading]]) -> None:
        try:
            result.changed_rows += archive.add(
                [batch for _, reading in readings for batch in reading.batches], result.changes, dry_run
            )
        except TecForecastError as error:
            if len(readings) == 1:
                tell(readings[0][0], error)
            else:  # find the file at fault
                for one in readings:
                    store([one])
        else:
            for label, reading in readings:
                tell(label, reading)

    values = 0
    for label, outcome in (outcome for path in paths for outcome in _read(path, options)):
        if isinstance(outcome, Exception):
            tell(label, outcome)
            continue
        pending.append((label, outcome))
        values += sum(batch.rows.value.size for batch in outcome.batches)
        # A station's satellites must be stored together, wherever their files lie.
        if values > _PENDING_VALUES and not any(batch.one_satellite for batch in outcome.batches):
            store(pending)
            pending, values = [], 0
    if pending:
        store(pending)
    return result


def _read(path: Path, options: ReadOptions) -> Iterator[reader.Outcome]:
    if path.is_dir():
        files = [
            file
            for file in sorted(path.rglob("*"))
            if not file.is_dir() and not any(map(compression.is_clutter, file.relative_to(path).parts))
        ]
        if not files:
            yield str(path), InputError("the folder holds no files")
        for file in files:
            yield from _read(file, options)
        return
    try:
        COMMAND_LINE.check_file(path.stat().st_size)
        if not path.is_file():
            raise InputError("it is not a regular file")
        data = path.read_bytes()
    except (OSError, InputError) as error:
        yield str(path), InputError(cause(error))
        return
    name = path.name.encode(errors="replace").decode()
    for label, outcome in reader.read(data, name, options):
        yield str(path) + label.removeprefix(name), outcome

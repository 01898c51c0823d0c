"""What the last import, removal or change of a site did, kept in undo/ so that it can be reversed.

Only the rows that changed are kept, under the archive's own paths: in <step>/added/ those that were written, and in
<step>/removed/ those that they replaced or that were taken out. So rows that are downloaded later survive an undo.
"""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from tecforecast.archive import disk
from tecforecast.archive.transaction import Transaction, all_or_nothing
from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import TecForecastError
from tecforecast.core.readings import NO_ROWS, Kind, Rows
from tecforecast.core.times import Second

FORMAT_VERSION = 1
ADDED = "added"
REMOVED = "removed"
_FOLDER = "undo"


@dataclass
class Step:
    """One command that changed the archive."""

    title: str  # such as "the import of day.csv"
    changes_data: bool = True  # False if it changed only the list of added sites
    had_station_maps: bool = False
    renamed_folders: list[str] = field(default_factory=list)  # a station's old and new folder
    time: Second = field(default_factory=lambda: times.now())
    folder: str = field(default_factory=lambda: secrets.token_hex(4))  # of its rows, in undo/

    def copy_of(self, root: Path, side: str, path: Path) -> Path:
        """Where the ADDED or REMOVED part of an archive's file is kept."""
        return root / _FOLDER / self.folder / side / path.relative_to(root)

    def changed_files(self, root: Path) -> list[Path]:
        """The archive's files that it changed."""
        found = set()
        for side in (ADDED, REMOVED):
            copies = self.copy_of(root, side, root)
            found |= {root / copy.relative_to(copies) for copy in copies.rglob("[!.]*") if copy.is_file()}
        return sorted(found)


def step_file(root: Path) -> Path:
    return root / _FOLDER / "step.json"


def last_step(root: Path) -> Step | None:
    """The step that an undo would reverse, if there is one."""
    path = step_file(root)
    if not path.exists():
        return None
    stored = disk.read_json(path)
    disk.require_version(path, stored.pop("format_version", None), FORMAT_VERSION)
    try:
        step = Step(**stored)
        times.minute(step.time)
        for folder in (stored["folder"], *step.renamed_folders):
            disk.inside(root, folder)
    except disk.DAMAGE:
        raise disk.Damaged(path, disk.GARBLED) from None
    return step


class Edit:
    """Changes files within a transaction, and keeps what is needed to reverse that."""

    def __init__(self, step: Step, transaction: Transaction) -> None:
        self._step = step
        self._transaction = transaction

    def _copy(self, side: str, path: Path) -> Path:
        return self._step.copy_of(self._transaction.root, side, path)

    def write_json(self, path: Path, content: bytes) -> None:
        is_first_change = not any(self._copy(side, path).exists() for side in (ADDED, REMOVED))
        if is_first_change and path.exists():
            self._transaction.write(self._copy(REMOVED, path), path.read_bytes())
        elif is_first_change:
            self._transaction.write(self._copy(ADDED, path), content)
        self._transaction.write(path, content)

    def add_rows(self, path: Path, kind: Kind, old: Rows, new: Rows) -> None:
        """Stores the `new` rows in a file that holds the `old` ones. One import may do so several times."""
        added_before = kept_rows(self._copy(ADDED, path))
        replaced = old[_is_among(old, new) & ~_is_among(old, added_before)]
        if len(replaced):
            replaced_before = kept_rows(self._copy(REMOVED, path))
            self._transaction.write(self._copy(REMOVED, path), _encode_merged(replaced, replaced_before, kind))
        self._transaction.write(self._copy(ADDED, path), _encode_merged(added_before, new, kind))
        self._transaction.write(path, _encode_merged(old, new, kind))

    def remove_rows(self, path: Path, kind: Kind, removed: Rows, left: Rows) -> None:
        self._transaction.write(self._copy(REMOVED, path), disk.encode_rows(removed, kind))
        self._transaction.write(path, disk.encode_rows(left, kind))

    def remove_file(self, path: Path) -> None:
        self._transaction.move(path, self._copy(REMOVED, path))

    def move_station(self, files: list[Path], old_folder: Path, new_folder: Path) -> None:
        self._step.renamed_folders = [old_folder.name, new_folder.name]
        for path in files:
            self._transaction.move(path, new_folder / path.name)


@contextmanager
def editing(root: Path, step: Step) -> Iterator[Edit]:
    """A transaction that becomes the step to undo, if it changes anything. The caller holds the archive's lock."""
    with all_or_nothing(root) as transaction:
        yield Edit(step, transaction)
        if transaction.moves:
            transaction.write(step_file(root), disk.encode_json({"format_version": FORMAT_VERSION, **asdict(step)}))
    if transaction.moves:
        drop_copies(root, except_of=step)


def drop_copies(root: Path, except_of: Step | None = None) -> None:
    """Deletes the rows of steps that can no longer be undone."""
    for folder in disk.listing(root / _FOLDER):
        if folder.is_dir() and (except_of is None or folder.name != except_of.folder):
            shutil.rmtree(folder, ignore_errors=True)


def note_download(root: Path, path: Path, kind: Kind, downloaded: Rows) -> None:
    """Lets an undo put downloaded rows in place of the imported ones that hid them. The caller holds the lock."""
    with suppress(TecForecastError):  # a damaged undo must not stop the downloads
        step = last_step(root)
        if step is None:
            return
        hidden = downloaded[_is_among(downloaded, kept_rows(step.copy_of(root, ADDED, path)))]
        if not len(hidden):
            return
        copy = step.copy_of(root, REMOVED, path)
        content = _encode_merged(kept_rows(copy), hidden, kind)
        if not copy.exists() or disk.read_bytes(copy) != content:
            disk.write_atomically(copy, content)


def kept_rows(copy: Path) -> Rows:
    return disk.read_rows(copy) if copy.exists() else NO_ROWS


def without(stored: Rows, added: Rows) -> Rows:
    """The stored rows, less the added ones that nothing has replaced since."""
    if not (len(stored) and len(added)):
        return stored
    nearest = np.minimum(_keys(added).searchsorted(_keys(stored)), len(added) - 1)
    twins = added[nearest]
    same_values = (stored.value == twins.value) | (np.isnan(stored.value) & np.isnan(twins.value))
    unchanged = same_values.reshape(len(stored), -1).all(1) & (stored.rank == twins.rank)
    return stored[~(unchanged & (_keys(stored) == _keys(twins)))]


def _keys(rows: Rows) -> Array:
    return times.sort_key(rows.issued, rows.time)


def _is_among(rows: Rows, others: Rows) -> Array:
    return np.isin(_keys(rows), _keys(others))


def _encode_merged(earlier: Rows, later: Rows, kind: Kind) -> bytes:
    return disk.encode_rows(Rows.joined([earlier, later]).settled(), kind)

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

from tecforecast.archive import disk, json_store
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

    def file_list(self, root: Path) -> Path:
        """Where an import lists the user's files that changed something, in the layout of kept_out.json."""
        return root / _FOLDER / self.folder / "files.json"

    def changed_files(self, root: Path) -> list[Path]:
        """The archive's files that the step changed."""
        found = set()
        for side in (ADDED, REMOVED):
            copies = self.copy_of(root, side, root)
            for copy in copies.rglob("[!.]*"):
                if copy.is_file():
                    found.add(root / copy.relative_to(copies))
        return sorted(found)


def step_file(root: Path) -> Path:
    """The file that describes the last step."""
    return root / _FOLDER / "step.json"


def last_step(root: Path) -> Step | None:
    """The step that an undo would reverse, if there is one."""
    path = step_file(root)
    if not path.exists():
        return None
    with json_store.decoding(path, FORMAT_VERSION) as stored:
        del stored[json_store.VERSION_KEY]
        step = Step(**stored)
        times.minute(step.time)  # raises if it is no time
        for folder in (stored["folder"], *step.renamed_folders):
            disk.inside(root, folder)  # raises if it leads out of the archive
    return step


class Edit:
    """Changes files within a transaction, and keeps what is needed to reverse that."""

    def __init__(self, step: Step, transaction: Transaction) -> None:
        self._step = step
        self._transaction = transaction

    def _copy(self, side: str, path: Path) -> Path:
        return self._step.copy_of(self._transaction.root, side, path)

    def write_file(self, path: Path, content: bytes) -> None:
        """Write a file that an undo restores whole, such as station.json."""
        is_first_change = not any(self._copy(side, path).exists() for side in (ADDED, REMOVED))
        if is_first_change and path.exists():
            self._transaction.write(self._copy(REMOVED, path), path.read_bytes())
        elif is_first_change:
            self._transaction.write(self._copy(ADDED, path), b"")  # an undo needs only its name
        self._transaction.write(path, content)

    def add_rows(self, path: Path, kind: Kind, old: Rows, new: Rows, withdrawn: Rows = NO_ROWS) -> None:
        """Store the `new` rows in a file that holds the `old` ones. One import may do so several times.

        withdrawn: those of the old rows that go without a new one in their place.
        """
        added_before = read_copy(self._copy(ADDED, path))
        is_withdrawn = _is_among(old, withdrawn)
        replaced = old[(_is_among(old, new) | is_withdrawn) & ~_is_among(old, added_before)]
        if len(replaced):
            replaced_before = read_copy(self._copy(REMOVED, path))
            self._transaction.write(self._copy(REMOVED, path), _encode_merged(replaced, replaced_before, kind))
        if len(new):
            self._transaction.write(self._copy(ADDED, path), _encode_merged(added_before, new, kind))
        if len(new) or not is_withdrawn.all():
            self._transaction.write(path, _encode_merged(old[~is_withdrawn], new, kind))
        else:
            self._transaction.delete(path)

    def remove_rows(self, path: Path, kind: Kind, removed: Rows, left: Rows) -> None:
        """Take the `removed` rows out of a file, which then holds those that are `left`."""
        removed_before = read_copy(self._copy(REMOVED, path))
        self._transaction.write(self._copy(REMOVED, path), _encode_merged(removed, removed_before, kind))
        self._transaction.write(path, disk.encode_rows(left, kind))

    def remove_file(self, path: Path) -> None:
        """Take a whole file out of the archive."""
        self._transaction.move(path, self._copy(REMOVED, path))

    def move_station(self, files: list[Path], old_folder: Path, new_folder: Path) -> None:
        """Move a renamed station's files to its new folder, among the stations or among the receivers."""
        self._step.renamed_folders = [old_folder.name, new_folder.name]
        for path in files:
            self._transaction.move(path, new_folder / path.name)


@contextmanager
def editing(root: Path, step: Step) -> Iterator[Edit]:
    """Give an edit that becomes the step to undo, if it changes anything. The caller holds the archive's lock."""
    with all_or_nothing(root) as transaction:
        yield Edit(step, transaction)
        if transaction.moves:
            transaction.write(step_file(root), json_store.encode(asdict(step), FORMAT_VERSION))
    if transaction.moves:
        drop_copies(root, keep=step)


def drop_copies(root: Path, keep: Step | None = None) -> None:
    """Delete the kept rows of all steps but `keep`, as they can no longer be undone."""
    for folder in disk.listing(root / _FOLDER):
        if folder.is_dir() and (keep is None or folder.name != keep.folder):
            shutil.rmtree(folder, ignore_errors=True)


def note_download(root: Path, path: Path, kind: Kind, downloaded: Rows) -> None:
    """Keep downloaded rows that the last import hides, so that an undo can store them. The caller holds the lock."""
    with suppress(TecForecastError):  # a damaged undo must not stop the downloads
        step = last_step(root)
        if step is None:
            return
        imported = read_copy(step.copy_of(root, ADDED, path))
        hidden = downloaded[_is_among(downloaded, imported)]
        if not len(hidden):
            return
        copy = step.copy_of(root, REMOVED, path)
        content = _encode_merged(read_copy(copy), hidden, kind)
        if not copy.exists() or disk.read_bytes(copy) != content:
            disk.write_atomically(copy, content)


def read_copy(copy: Path) -> Rows:
    """The rows in an ADDED or REMOVED copy, or none if there is no such copy."""
    return disk.read_rows(copy) if copy.exists() else NO_ROWS


def without_added(stored: Rows, added: Rows) -> Rows:
    """The stored rows, less the added ones that nothing has replaced since."""
    if not (len(stored) and len(added)):
        return stored
    nearest = np.minimum(_keys(added).searchsorted(_keys(stored)), len(added) - 1)
    counterparts = added[nearest]
    same_values = (stored.value == counterparts.value) | (np.isnan(stored.value) & np.isnan(counterparts.value))
    unchanged = same_values.reshape(len(stored), -1).all(1) & (stored.rank == counterparts.rank)
    return stored[~(unchanged & (_keys(stored) == _keys(counterparts)))]


def _keys(rows: Rows) -> Array:
    return times.sort_key(rows.issued, rows.time)


def _is_among(rows: Rows, others: Rows) -> Array:
    return np.isin(_keys(rows), _keys(others))


def _encode_merged(earlier: Rows, later: Rows, kind: Kind) -> bytes:
    return disk.encode_rows(Rows.joined([earlier, later]).deduplicated(), kind)

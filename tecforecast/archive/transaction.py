"""Changes several files of the archive together: all of them or none.

New content is first written to a folder of drafts, so a full disk stops the change before anything stored is touched.
Writing the plan commits it. What remains is renaming, which the next process finishes if this one is killed.
"""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tecforecast.archive import disk, json_store
from tecforecast.core.errors import TecForecastError, cause

FORMAT_VERSION = 1
_DRAFTS = ".pending"
_PLAN = "plan.json"


class Transaction:
    """A change of the archive, as a list of moves of files in order.

    A path that is moved away must not be the target of a later move.
    """

    def __init__(self, root: Path) -> None:
        self.root = root
        self.moves: list[tuple[Path, Path]] = []

    def write(self, path: Path, content: bytes) -> None:
        """Draft a file, and plan to put it in place."""
        draft = self._next_draft()
        disk.write_atomically(draft, content)
        self.move(draft, path)

    def delete(self, path: Path) -> None:
        """Plan to delete a file, by moving it among the drafts."""
        self.move(path, self._next_draft())

    def move(self, source: Path, target: Path) -> None:
        """Plan to move a file. Its folders are made and checked now: after the commit it is too late to refuse.

        A command that is killed before its commit leaves them behind, so an empty folder must never mean anything.
        """
        self.moves.append((source, target))
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise TecForecastError(f"{target} cannot be written: {cause(error)}") from None
        for folder in (source.parent, target.parent):
            if not os.access(folder, os.W_OK):
                raise TecForecastError(f"{folder} cannot be written: {os.strerror(errno.EACCES)}")

    def files_left_in(self, folder: Path) -> set[Path]:
        """The files that the folder will hold after the moves so far."""
        arriving = {target for _, target in self.moves if target.parent == folder}
        leaving = {source for source, _ in self.moves}
        return (set(disk.listing(folder)) | arriving) - leaving

    def _next_draft(self) -> Path:
        return self.root / _DRAFTS / str(len(self.moves))


@contextmanager
def all_or_nothing(root: Path) -> Iterator[Transaction]:
    """Give a transaction, and commit it unless the block raises. The caller holds the archive's lock."""
    transaction = Transaction(root)
    try:
        yield transaction
        if transaction.moves:
            _write_plan(root, transaction.moves)
    except Exception:
        shutil.rmtree(root / _DRAFTS, ignore_errors=True)
        _remove_empty_folders(root, [target for _, target in transaction.moves])
        raise
    finish(root)


def is_unfinished(root: Path) -> bool:
    """Whether a change was committed and not yet carried out."""
    return os.path.lexists(root / _DRAFTS / _PLAN)


def finish(root: Path) -> None:
    """Complete a committed change, and drop the drafts of any other. The caller holds the archive's lock."""
    if is_unfinished(root):
        moves = _read_plan(root)
        try:
            for source, target in moves:
                if os.path.lexists(source):
                    _move(source, target)
            _remove_empty_folders(root, [source for source, _ in moves])
            (root / _DRAFTS / _PLAN).unlink()
        except OSError as error:
            raise TecForecastError(
                f"a change of {root} cannot be finished: {cause(error)}. Nothing is lost; the next command tries again"
            ) from None
    shutil.rmtree(root / _DRAFTS, ignore_errors=True)


def _write_plan(root: Path, moves: list[tuple[Path, Path]]) -> None:
    relative = [(source.relative_to(root).as_posix(), target.relative_to(root).as_posix()) for source, target in moves]
    json_store.write(root / _DRAFTS / _PLAN, {"moves": relative}, FORMAT_VERSION)


def _read_plan(root: Path) -> list[tuple[Path, Path]]:
    with json_store.decoding(root / _DRAFTS / _PLAN, FORMAT_VERSION) as stored:
        return [(disk.inside(root, source), disk.inside(root, target)) for source, target in stored["moves"]]


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        disk.retry_while_open(source.replace, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        disk.write_atomically(target, source.read_bytes())  # a folder of the archive is linked to another disk
        source.unlink()


def _remove_empty_folders(root: Path, files: list[Path]) -> None:
    folders = {root / folder for file in files for folder in file.relative_to(root).parents}
    for folder in sorted(folders - {root}, reverse=True):
        with suppress(OSError):  # it is not empty
            folder.rmdir()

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

from tecforecast.archive import disk
from tecforecast.core.errors import TecForecastError, cause

FORMAT_VERSION = 1
_DRAFTS = ".pending"
_PLAN = "plan.json"


class Transaction:
    """Moves of files, in order. A path that is moved away must not be the target of a later move."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.moves: list[tuple[Path, Path]] = []

    def write(self, path: Path, content: bytes) -> None:
        draft = self._next_draft()
        disk.write_atomically(draft, content)
        self.move(draft, path)

    def delete(self, path: Path) -> None:
        self.move(path, self._next_draft())

    def move(self, source: Path, target: Path) -> None:
        """The folders are made and checked now, because after the commit it is too late to refuse."""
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
    """Commits at the end of the block, unless that raises. The caller holds the archive's lock."""
    transaction = Transaction(root)
    try:
        yield transaction
        if transaction.moves:
            moves = [[path.relative_to(root).as_posix() for path in move] for move in transaction.moves]
            disk.write_json(root / _DRAFTS / _PLAN, {"format_version": FORMAT_VERSION, "moves": moves})
    except Exception:
        shutil.rmtree(root / _DRAFTS, ignore_errors=True)
        _remove_empty_folders(root, [target for _, target in transaction.moves])
        raise
    finish(root)


def is_unfinished(root: Path) -> bool:
    return os.path.lexists(root / _DRAFTS / _PLAN)


def finish(root: Path) -> None:
    """Completes a committed change, and drops the drafts of any other. The caller holds the archive's lock."""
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


def _read_plan(root: Path) -> list[tuple[Path, Path]]:
    path = root / _DRAFTS / _PLAN
    stored = disk.read_json(path)
    disk.require_version(path, stored.get("format_version"), FORMAT_VERSION)
    try:
        return [(disk.inside(root, source), disk.inside(root, target)) for source, target in stored["moves"]]
    except disk.DAMAGE:
        raise disk.Damaged(path, disk.GARBLED) from None


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        disk.PATIENTLY(source.replace, target)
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

"""Changes several files of the archive together: all of them or none.

New content is first written to a folder of drafts, so a full disk stops the change before anything stored is touched.
Writing the list of moves commits it. What remains is renaming, which the next process finishes if this one is killed.
"""

import errno
import os
import shutil
from contextlib import suppress
from pathlib import Path

from tecforecast.archive import disk, json_store, locks
from tecforecast.core.errors import TecForecastError, cause

FORMAT_VERSION = 1
_DRAFTS = ".pending"
_MOVES = "plan.json"
_FINISH_WAIT = 2  # [s] for another process to finish its own change

# By path, in order: its new content, the file that is moved to it, or None to delete it.
# A file that is moved away must not be among the paths.
Files = dict[Path, bytes | Path | None]


def commit(root: Path, files: Files) -> None:
    """Change all of these files, or raise and change none. The caller holds the write lock."""
    if not files:
        return
    moves = []
    try:
        for number, (path, content) in enumerate(files.items()):
            moves.append(_prepare_move(path, content, draft=root / _DRAFTS / str(number)))
        _write_moves(root, moves)
    except Exception:
        shutil.rmtree(root / _DRAFTS, ignore_errors=True)
        _remove_empty_folders(root, list(files))
        raise
    finish(root)


def _prepare_move(path: Path, content: bytes | Path | None, draft: Path) -> tuple[Path, Path]:
    """The source and target of the move that changes a file. After the commit it is too late to refuse one.

    A command that is killed before its commit leaves the folders behind, so an empty folder must never mean anything.
    """
    try:
        if content is None:
            source, target = path, draft
        elif isinstance(content, Path):
            source, target = content, path
        else:
            disk.write_through(draft, content)
            source, target = draft, path
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TecForecastError(f"{path} cannot be written: {cause(error)}") from None
    for folder in (source.parent, target.parent):
        if not os.access(folder, os.W_OK):
            raise TecForecastError(f"{folder} cannot be written: {os.strerror(errno.EACCES)}")
    return source, target


def is_unfinished(root: Path) -> bool:
    """Whether a change was committed and not yet carried out."""
    return os.path.lexists(root / _DRAFTS / _MOVES)


def finish(root: Path) -> None:
    """Complete a committed change, and drop the drafts of any other. The caller holds the write lock."""
    if is_unfinished(root):
        moves = _read_moves(root)
        try:
            for source, target in moves:
                if os.path.lexists(source):
                    _move(source, target)
            _remove_empty_folders(root, [source for source, _ in moves])
            (root / _DRAFTS / _MOVES).unlink()
        except OSError as error:
            raise TecForecastError(
                f"a change of {root} cannot be finished: {cause(error)}. Nothing is lost; the next command tries again"
            ) from None
    shutil.rmtree(root / _DRAFTS, ignore_errors=True)


def finish_if_possible(root: Path) -> None:
    """Complete a committed change for a reader, who may lack the right to write. If so, the next writer does it."""
    if is_unfinished(root):
        with suppress(TecForecastError), locks.held(root, locks.WRITE, _FINISH_WAIT):
            finish(root)


def _write_moves(root: Path, moves: list[tuple[Path, Path]]) -> None:
    relative = [(source.relative_to(root).as_posix(), target.relative_to(root).as_posix()) for source, target in moves]
    json_store.write(root / _DRAFTS / _MOVES, {"moves": relative}, FORMAT_VERSION)


def _read_moves(root: Path) -> list[tuple[Path, Path]]:
    with json_store.decoding(root / _DRAFTS / _MOVES, FORMAT_VERSION) as stored:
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

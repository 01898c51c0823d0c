"""Finds the archive's damaged files, so that one which no forecast reads is still reported."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

from tecforecast.archive import disk, record
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.core.errors import cause

_RECORD_HOURS = 31 * 24  # checked in any case; a year of it would take seconds, and is checked when it is scored


@lru_cache(maxsize=20_000)
def _fault(read: Callable[[Path], object], path: Path, *state: int) -> str:
    """A file is read once for as long as its `state` lasts."""
    try:
        read(path)
    except disk.Damaged as error:
        return error.reason
    return ""


def _checked(read: Callable[[Path], object], path: Path) -> str:
    try:
        state = path.stat()
    except FileNotFoundError:  # just set aside by another process
        return ""
    except OSError as error:
        return cause(error)
    return _fault(read, path, state.st_mtime_ns, state.st_ctime_ns, state.st_size)


def damaged_files(archive: Archive) -> dict[Path, str]:
    """Each with what is wrong. The archive remembers them for `Archive.damage`."""
    archive.stations()
    archive.added_sites()
    newest = record.newest(archive) or 0
    records = map(partial(record.path_of, archive), record.issues(archive, newest - _RECORD_HOURS, newest))
    for read, paths in ((disk.read_rows, archive.row_files()), (record.unpacked, records)):
        for path in paths:
            archive.note(path, _checked(read, path))
    archive.forget_removed_files()
    return dict(archive.skipped)


def survey(holdings: Holdings) -> tuple[str, ...]:
    """The damage of all files, in words."""
    if isinstance(holdings, Archive):
        damaged_files(holdings)
    return holdings.damage()

"""Finds the archive's damaged files, so that one which no forecast reads is still reported."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from tecforecast.archive import disk, record
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.core.errors import cause

_RECORD_HOURS = 31 * 24  # checked in any case; a year of it would take seconds, and is checked when it is scored


@lru_cache(maxsize=20_000)
def _cached_fault(read: Callable[[Path], object], path: Path, *file_stamp: int) -> str | None:
    """What is wrong with a file, if anything. It is read again only when its `file_stamp` changes."""
    try:
        read(path)
    except disk.Damaged as error:
        return error.reason
    return None


def _find_fault(read: Callable[[Path], object], path: Path) -> str | None:
    try:
        status = path.stat()
    except FileNotFoundError:  # just set aside by another process
        return None
    except OSError as error:
        return cause(error)
    return _cached_fault(read, path, status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def damaged_files(archive: Archive) -> dict[Path, str]:
    """The damaged files, each with what is wrong. The archive remembers them for `Archive.damage`."""
    archive.stations()  # these two note any damage of the files that they read
    archive.added_sites()
    newest = record.newest(archive) or 0
    recent_issues = record.issues(archive, newest - _RECORD_HOURS, newest)
    for path in archive.row_files():
        archive.note_damage(path, _find_fault(disk.read_rows, path))
    for issue in recent_issues:
        path = record.path_of(archive, issue)
        archive.note_damage(path, _find_fault(record.unpacked, path))
    archive.forget_removed_files()
    return dict(archive.skipped)


def survey(holdings: Holdings) -> tuple[str, ...]:
    """Check all files, and return a sentence for each that is damaged."""
    if isinstance(holdings, Archive):
        damaged_files(holdings)
    return holdings.damage()

"""A change of the archive that is worked out and not yet made. Planning only reads; a `Writer` applies the plan."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from tecforecast.archive import disk
from tecforecast.archive.changes import Changes, ChangesBySource
from tecforecast.archive.store import Archive
from tecforecast.archive.transaction import Files
from tecforecast.archive.undo_files import Step
from tecforecast.core.readings import NO_ROWS, Rows

_Content = TypeVar("_Content")


class RowChange(NamedTuple):
    """The rows that enter and leave one file."""

    added: Rows
    removed: Rows


class Plan:
    """What a change would do to an archive."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.files: Files = {}
        self.rows: dict[Path, RowChange] = {}  # for those of the files of which only some rows change
        self.given: dict[Path, Rows] = {}  # all rows that were offered for a file, whether or not they change it
        self.changes: ChangesBySource = defaultdict(Changes)
        self.damaged: dict[Path, Rows] = {}  # the files to set aside, each with its sound rows
        self.to_copy: dict[Path, str] = {}  # the sound files of which a copy is to be kept, each with the reason
        self.stale: list[Path] = []  # stored receivers' files that lose content, so that their RINEX is read again
        self.step: Step | None = None  # what `undo` will reverse; None for a change that it does not concern
        self.outdates_station_maps = False

    def begin_step(self, title: str, changes_data: bool = True) -> None:
        """Make this change the step that `undo` will reverse."""
        self.step = Step(title, changes_data, self.archive.has_station_maps)
        self.outdates_station_maps = changes_data and self.step.had_station_maps

    def read(self, path: Path, read: Callable[[Path], _Content]) -> _Content | None:
        """A file's content; None if it is missing, or is damaged and so will be set aside."""
        try:
            return read(path) if path.exists() else None
        except disk.Unreadable:
            raise
        except disk.Damaged as error:
            self.damaged[path] = error.salvaged
            return None

    def read_rows(self, path: Path) -> Rows:
        """The sound rows of a file. If it is damaged, it will be set aside."""
        return self.read(path, disk.read_rows) or self.damaged.get(path, NO_ROWS)

    def write_file(self, path: Path, content: bytes) -> None:
        """Plan to write a whole file."""
        self.files[path] = content

    def move_file(self, path: Path, target: Path) -> None:
        """Plan to move a file."""
        self.files[target] = path

    def remove_file(self, path: Path) -> None:
        """Plan to take a whole file out."""
        self.files[path] = None

    def change_rows(self, path: Path, old: Rows, new: Rows = NO_ROWS, withdrawn: Rows = NO_ROWS) -> None:
        """Plan to store `new` rows in a file that holds the `old` ones, and to take out the `withdrawn` ones."""
        if not (len(new) or len(withdrawn)):
            return
        is_withdrawn = disk.is_among(old, withdrawn)
        self.rows[path] = RowChange(added=new, removed=old[disk.is_among(old, new) | is_withdrawn])
        if len(new) or not is_withdrawn.all():
            self.write_file(path, disk.encode_merged(old[~is_withdrawn], new, path))
        else:
            self.remove_file(path)

    def leaves_rows_in(self, folder: Path) -> bool:
        """Whether a source's folder will hold any rows after the changes so far."""
        lost = {path for path, sound_rows in self.damaged.items() if not len(sound_rows)}
        files = set(disk.listing(folder)) - lost
        for path, content in self.files.items():
            if content is None:
                files.discard(path)
            elif path.parent == folder:
                files.add(path)
            elif isinstance(content, Path):  # it is moved to another folder
                files.discard(content)
        return any(path.suffix == ".nc" for path in files)

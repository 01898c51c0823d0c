"""What the last import, removal or change of a site did, kept in undo/ so that it can be reversed.

Only the rows that changed are kept, under the archive's own paths: in <step>/added/ those that were written, and in
<step>/removed/ those that they replaced or that were taken out. So rows that are downloaded later survive an undo.
"""

import secrets
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from tecforecast.archive import disk, json_store
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.readings import NO_ROWS, Rows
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

    def encode(self) -> bytes:
        """The content of step.json."""
        return json_store.encode(asdict(self), FORMAT_VERSION)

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


def drop_old_copies(root: Path) -> None:
    """Delete the kept rows of all steps but the last, as they can no longer be undone."""
    with suppress(TecForecastError):  # if step.json cannot be read, any of them may be needed
        last = last_step(root)
        for folder in disk.listing(root / _FOLDER):
            if folder.is_dir() and (last is None or folder.name != last.folder):
                shutil.rmtree(folder, ignore_errors=True)


def read_copy(copy: Path) -> Rows:
    """The rows in an ADDED or REMOVED copy, or none if there is no such copy."""
    return disk.read_rows(copy) if copy.exists() else NO_ROWS

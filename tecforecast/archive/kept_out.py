"""What `remove` and `undo` took out, kept in kept_out.json, so that the next import of a folder does not bring it back.

A removal keeps out a period of a source or station. An undo keeps out the files of its import, until they change.
The user asks for either again by naming a file, or with --restore.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from tecforecast.archive import json_store
from tecforecast.core.arrays import Array
from tecforecast.core.times import Second

FORMAT_VERSION = 1
FILE = "kept_out.json"


@dataclass
class KeptOut:
    """The content of kept_out.json."""

    periods: dict[str, list[tuple[Second, Second]]] = field(default_factory=dict)  # by `key`; both ends included
    files: dict[str, int] = field(default_factory=dict)  # by path: the checksum of the file and its options

    def add(self, folder: Path, first: Second, last: Second) -> None:
        """Keep out a period of the rows that belong in a folder of the archive."""
        self.periods.setdefault(key(folder), []).append((first, last))

    def covers(self, folder: Path, stamps: Array) -> Array:
        """A mask of the times [s] that are kept out of a folder."""
        is_covered = np.zeros(len(stamps), bool)
        for first, last in self.periods.get(key(folder), []):
            is_covered |= (stamps >= first) & (stamps <= last)
        return is_covered

    def let_in(self, folder: Path, first: Second, last: Second) -> None:
        """Keep a period out of a folder no longer."""
        left = []
        for start, end in self.periods.pop(key(folder), []):
            left += [(start, min(end, first - 1)), (max(start, last + 1), end)]
        for start, end in left:
            if start <= end:
                self.add(folder, start, end)

    def encode(self) -> bytes:
        """The file's bytes."""
        return json_store.encode(asdict(self), FORMAT_VERSION)


def key(folder: Path) -> str:
    """The name under which the periods of a source's or station's folder are listed."""
    return f"{folder.parent.name}/{folder.name}"


def read(path: Path) -> KeptOut:
    """Read a kept_out.json. One that does not exist keeps nothing out."""
    if not path.exists():
        return KeptOut()
    with json_store.decoding(path, FORMAT_VERSION) as stored:
        periods = dict(stored["periods"])
        return KeptOut(
            {name: [(int(first), int(last)) for first, last in periods[name]] for name in periods},
            {name: int(checksum) for name, checksum in dict(stored["files"]).items()},
        )

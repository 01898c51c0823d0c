"""Importing real gzipped IONEX, against only decompressing it."""

import gzip
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import Result, seconds
from scripts.reference_data import FOLDER
from tecforecast.archive.importing import import_paths
from tecforecast.archive.store import Archive
from tecforecast.io.options import ReadOptions


def run(folder: Path) -> Iterator[Result]:
    """Time the import of the reference maps."""
    files = sorted(FOLDER.glob("maps/*/*.INX.gz"))
    if not files:
        yield Result("Import of gzipped IONEX", f"not measured: no files in {FOLDER}", "4", False)
        return

    def import_all() -> None:
        import_paths(Archive(tempfile.mkdtemp(dir=folder)), files, ReadOptions(), lambda *_: None)

    unpacking = seconds(lambda: sum(len(gzip.decompress(path.read_bytes())) for path in files))
    importing = seconds(import_all)
    found = f"{importing:.2f} s, {importing / unpacking:.1f} times the decompression"
    yield Result(f"Import of {len(files)} days of CODE's maps", found, "4 times", importing / unpacking <= 4)

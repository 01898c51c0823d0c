"""Reads and writes the project's JSON files. Each holds one object, whose key "format_version" names its layout."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tecforecast.archive import disk

VERSION_KEY = "format_version"


def encode(content: dict[str, Any], version: int) -> bytes:
    """The bytes of a file with this content and format version. Equal content gives equal bytes."""
    return json.dumps({VERSION_KEY: version, **content}, indent=1, sort_keys=True).encode()


def write(path: Path, content: dict[str, Any], version: int) -> None:
    """Write a file atomically. The caller holds the lock."""
    disk.write_atomically(path, encode(content, version))


def read_unchecked(path: Path) -> dict[str, Any]:
    """A file's content, whatever its format version. Raises `Damaged` if it is not a JSON object."""
    try:
        return dict(json.loads(disk.read_bytes(path)))
    except (ValueError, TypeError):
        raise disk.Damaged(path, disk.GARBLED) from None


def read(path: Path, newest_version: int, default_version: int | None = None) -> dict[str, Any]:
    """A file's content, once its format version is checked.

    default_version: that of a file which states none. Without it, such a file is damaged.
    Raises `Damaged` for a damaged file, and a plain `TecForecastError` for one of a later release.
    """
    content = read_unchecked(path)
    disk.require_version(path, content.get(VERSION_KEY, default_version), newest_version)
    return content


@contextmanager
def decoding(path: Path, newest_version: int) -> Iterator[dict[str, Any]]:
    """Give a file's content as `read` does, and raise `Damaged` if the block meets a missing key or a wrong type."""
    content = read(path, newest_version)
    with disk.decoding(path):
        yield content

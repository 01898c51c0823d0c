"""Unpacks gzip, LZW (.Z), bzip2, xz and zip, recognised by their first bytes."""

import bz2
import gzip
import io
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

import ncompress

from tecforecast.core.errors import InputError
from tecforecast.io.limits import MB, Limits

_MAX_NESTING = 3
_KEPT_UNMEASURED = 64 * MB
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

Member = tuple[str, Callable[[], bytes]]


class _Sink(io.BytesIO):
    """Measures all that is written but keeps only `room` bytes, so that a bomb is refused in little memory."""

    def __init__(self, limits: Limits, room: int) -> None:
        super().__init__()
        self.limits, self.room, self.size, self.lines = limits, room, 0, 0

    def write(self, chunk: Any) -> int:
        self.size += len(chunk)
        self.limits.check_unpacked(self.size)
        if self.size <= self.room:
            return super().write(chunk)
        self.lines += bytes(chunk).count(b"\n")
        self.limits.check_rows(self.lines)
        return len(chunk)


def _poured(pour: Callable[[IO[bytes]], object], packing: str, limits: Limits) -> bytes:
    try:
        pour(sink := _Sink(limits, _KEPT_UNMEASURED))
        if sink.size > sink.room:
            pour(sink := _Sink(limits, sink.size))
    except _DAMAGE:
        raise InputError(f"the {packing} data is damaged, cut short or protected by a password") from None
    return sink.getvalue()


def _copy(opened: Callable[[], Any], sink: IO[bytes]) -> None:
    with opened() as stream:
        shutil.copyfileobj(stream, sink, 4 * MB)


def _opened(opener: Callable[..., Any], data: bytes) -> Any:
    return opener(io.BytesIO(data))


def _unpacked_once(data: bytes, limits: Limits) -> bytes | None:
    # The name does not tell: some mirrors serve gzip under ".Z".
    if data.startswith(b"\x1f\x9d"):
        return _poured(lambda sink: ncompress.decompress(io.BytesIO(data), sink), "LZW", limits)
    openers: dict[str, tuple[bytes, Callable[..., Any]]] = {
        "gzip": (b"\x1f\x8b", gzip.open),
        "bzip2": (b"BZh", bz2.open),
        "xz": (b"\xfd7zXZ", lzma.open),
    }
    for packing, (magic, opener) in openers.items():
        if data.startswith(magic):
            return _poured(partial(_copy, partial(_opened, opener, data)), packing, limits)
    return None


def unpacked(data: bytes, limits: Limits) -> bytes:
    """The content of a compressed stream; other data as it is."""
    for _ in range(_MAX_NESTING):
        inner = _unpacked_once(data, limits)
        if inner is None:
            return data
        data = inner
    raise InputError(f"it is compressed {_MAX_NESTING} or more times over")


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_zip(data: bytes, limits: Limits) -> zipfile.ZipFile:
    try:
        packed = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        raise InputError("the zip data is damaged or cut short") from None
    if len(packed.infolist()) > limits.members:
        raise InputError(f"it holds more than the limit of {limits.members:,} files")
    limits.check_unpacked(sum(entry.file_size for entry in packed.infolist()))
    return packed


def zip_members(packed: zipfile.ZipFile, limits: Limits) -> Iterator[Member]:
    """Each file's path, and a function that reads it. Nothing is extracted to disk."""
    for entry in packed.infolist():
        path = PurePosixPath(entry.filename)
        if not entry.filename.endswith("/") and not is_clutter(path.name) and "__MACOSX" not in path.parts:
            yield str(path), partial(_poured, partial(_copy, partial(packed.open, entry)), "zip", limits)


def is_clutter(name: str) -> bool:
    """Files that operating systems and editors leave in folders."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")

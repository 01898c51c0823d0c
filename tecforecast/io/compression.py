"""Unpacks gzip, LZW (.Z), bzip2, xz and zip, recognised by their first bytes."""

import bz2
import copy
import gzip
import io
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import PurePosixPath
from typing import IO, Any

import ncompress

from tecforecast.core.errors import InputError
from tecforecast.io.limits import COMMAND_LINE, MB, Limits

_MAX_NESTING = 3
_PIECE = 65_536  # [bytes]
_ZIP_STEP = 4096  # [bytes] zipfile unpacks this much LZMA at once, whatever it grows to
_KEPT_UNMEASURED = 64 * MB
_DAMAGE_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
# By the bytes with which each begins. The file's name does not tell: some mirrors serve gzip under ".Z".
_LZW_SIGNATURE = b"\x1f\x9d"
_STREAM_FORMATS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (b"\x1f\x8b", gzip.open),
    "bzip2": (b"BZh", bz2.open),
    "xz": (b"\xfd7zXZ", lzma.open),
}

Member = tuple[str, Callable[[], bytes]]


class _MeasuringSink(io.BytesIO):
    """Measures all that is written but keeps only the start, so that a bomb is refused in little memory."""

    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self.limits = limits
        self.size = 0
        self.lines = 0

    def write(self, chunk: Any) -> int:
        self.size += len(chunk)
        self.limits.check_unpacked(self.size)
        self.limits.spend_on(bytes(chunk))
        if self.size <= _KEPT_UNMEASURED:
            return super().write(chunk)
        self.lines += bytes(chunk).count(b"\n")
        self.limits.check_rows(self.lines)
        return len(chunk)


def _unpack_within_limits(write_into: Callable[[IO[bytes]], object], packing: str, limits: Limits) -> bytes:
    """Collect what `write_into` unpacks. Large content is unpacked twice: to measure it, and then to keep it."""
    try:
        with _MeasuringSink(limits) as measuring:
            write_into(measuring)
            if measuring.size <= _KEPT_UNMEASURED:
                return measuring.getvalue()
        sink = io.BytesIO()
        write_into(sink)
    except _DAMAGE_ERRORS:
        raise InputError(f"the {packing} data is damaged, cut short or protected by a password") from None
    return sink.getvalue()


def _unpack_stream(open_stream: Callable[[], Any], packing: str, limits: Limits) -> bytes:
    def write_into(sink: IO[bytes]) -> None:
        with open_stream() as stream:
            shutil.copyfileobj(stream, sink, _ZIP_STEP if packing == "zip" else MB)

    return _unpack_within_limits(write_into, packing, limits)


def _unpack_once(data: bytes, limits: Limits) -> bytes | None:
    """Undo one layer of compression; None if the data is not compressed."""
    if data.startswith(_LZW_SIGNATURE):
        return _unpack_within_limits(partial(_unpack_lzw, data), "LZW", limits)
    for packing, (signature, opener) in _STREAM_FORMATS.items():
        if data.startswith(signature):
            return _unpack_stream(partial(_open_bytes, opener, data), packing, limits)
    return None


def _unpack_lzw(data: bytes, sink: IO[bytes]) -> None:
    """Unpack one LZW file, or several that were joined. The format marks no end, so their starts are searched for."""
    starts = [match.start() for match in re.finditer(re.escape(data[:3]), data)]
    joints = [start for start in starts[1:] if _is_lzw(data[start : start + 200])]
    for start, end in pairwise([0, *joints, len(data)]):
        ncompress.decompress(io.BytesIO(data[start:end]), sink)


def _is_lzw(beginning: bytes) -> bool:
    """Whether the bytes unpack. After a signature that is there by chance, every other code is impossible."""
    try:
        return len(ncompress.decompress(beginning)) > 100
    except ValueError:
        return False


def _open_bytes(opener: Callable[..., Any], data: bytes) -> Any:
    return opener(io.BytesIO(data))


def unpacked(data: bytes, limits: Limits) -> bytes:
    """Undo every layer of compression. Data that is not compressed, or is a zip, is returned unchanged."""
    for _ in range(_MAX_NESTING):
        inner = _unpack_once(data, limits)
        if inner is None:
            return data
        data = inner
    raise InputError(f"it is compressed {_MAX_NESTING} or more times over")


class Damaged(Exception):
    """Packed data breaks off. What came before is sound."""


def pieces(source: IO[bytes], limits: Limits) -> Iterator[bytes]:
    """Yield an open file's content in small pieces, with one layer of compression undone. May raise `Damaged`."""
    signature = source.read(8)
    source.seek(0)
    try:
        if signature.startswith(_LZW_SIGNATURE):
            yield from _lzw_pieces(source, limits)
            return
        stream: Any = source
        for start, opener in _STREAM_FORMATS.values():
            if signature.startswith(start):
                stream = opener(source)
        # Unlike `read`, `read1` hands over what it has before it meets the damage.
        while piece := stream.read1(_PIECE):
            limits.spend_on(piece)
            yield piece
    except _DAMAGE_ERRORS:
        raise Damaged from None


def _lzw_pieces(source: IO[bytes], limits: Limits) -> Iterator[bytes]:
    """The library unpacks all at once, so that goes through a temporary file."""

    class Spool(tempfile.SpooledTemporaryFile[bytes]):
        def write(self, chunk: Any) -> int:
            limits.check_streamed(self.tell() + len(chunk))
            limits.spend_on(bytes(chunk))
            return super().write(chunk)

    with Spool(_KEPT_UNMEASURED) as spool:
        is_whole = False
        with suppress(ValueError):
            _unpack_lzw(source.read(), spool)
            is_whole = True
        spool.seek(0)
        yield from iter(partial(spool.read, _PIECE), b"")
    if not is_whole:
        raise Damaged


def beginning(source: IO[bytes]) -> bytes:
    """The first bytes of an open file, with one layer of compression undone; empty if they are damaged."""
    start = source.read(_PIECE)
    if start.startswith(_LZW_SIGNATURE):
        start = start[:500]  # all that is given is unpacked
    elif start.startswith(_STREAM_FORMATS["bzip2"][0]):
        start += source.read(MB)  # it gives nothing before a block is whole
    source.seek(0)
    try:
        return next(pieces(io.BytesIO(start), COMMAND_LINE), b"")
    except Damaged:
        return b""


def is_zip(data: bytes) -> bool:
    """Whether the data is a zip, which an xlsx workbook is too."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_zip(data: bytes, limits: Limits) -> zipfile.ZipFile:
    """Open a zip, and refuse it if the sizes that it states pass the limits."""
    try:
        packed = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE_ERRORS:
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
            yield str(path), partial(read_member, packed, entry, limits)


def read_member(packed: zipfile.ZipFile, entry: zipfile.ZipInfo, limits: Limits) -> bytes:
    """Unpack one file of a zip within the limits, whatever size the zip states for it."""
    entry = copy.copy(entry)
    entry.file_size = sys.maxsize
    if entry.compress_type != zipfile.ZIP_BZIP2:
        return _unpack_stream(partial(packed.open, entry), "zip", limits)
    # zipfile would unpack gigabytes of bzip2 in one step. It is asked for the packed bytes, which check themselves.
    entry.compress_type = zipfile.ZIP_STORED
    del entry.CRC
    return _unpack_stream(lambda: bz2.open(io.BytesIO(packed.read(entry))), "zip", limits)


def is_clutter(name: str) -> bool:
    """Whether the name is that of a file that operating systems and editors leave in folders."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")

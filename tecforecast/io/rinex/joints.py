"""Finds where each file begins, in RINEX files that were joined end to end, as by `cat`."""

import re
from collections.abc import Iterator
from itertools import groupby

from tecforecast.io import compression

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_BEFORE_THE_TEXT = re.compile(rb"(\xef\xbb\xbf)?(\s*[\r\n])?")
_LABEL = re.compile(rb"RINEX VERS")
_LABEL_COLUMN = 60
_VERSION = re.compile(rb" {0,8}[1-4][ \d.]{3}[^\r\n]+")  # the columns before that label
# A first line is part of the same file after the two lines of compact RINEX, and in an event that repeats the header.
_SAME_FILE = re.compile(rb"(CRINEX PROG.*|[\r\n][>& ][ \d.]{25,29} [2-5] +[1-9]\d*) *[\r\n]+\Z")
_CONTEXT = 300  # [bytes] enough for a first line and the line before it


def from_first_line(beginning: bytes) -> bytes:
    """The beginning of a file, without a byte order mark and empty lines."""
    return _BEFORE_THE_TEXT.sub(b"", beginning, count=1)


def split(pieces: Iterator[bytes]) -> Iterator[Iterator[bytes]]:
    """Yield the pieces of each file in turn. The first piece of each holds its first line."""
    try:
        for _, numbered in groupby(_numbered(pieces), lambda pair: pair[0]):
            yield (piece for _, piece in numbered)
    except compression.Damaged:  # within a file that its reader has given up
        return


def _numbered(pieces: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    """Cut the pieces at the joints, and give each the number of its file."""
    number = 0
    held = b""  # what may yet turn out to be the start of a first line, or the line before one
    try:
        for index, piece in enumerate(pieces):
            text = held + piece if index else from_first_line(piece)
            start = 0
            for joint in _joints(text, searched=len(held)):
                yield number, text[start:joint].removesuffix(_BYTE_ORDER_MARK)
                number += 1
                start = joint
            held = text[start:]
            if len(held) > 2 * _CONTEXT:
                yield number, held[:-_CONTEXT]
                held = held[-_CONTEXT:]
    except compression.Damaged:
        yield number, held
        raise
    yield number, held


def _joints(text: bytes, searched: int) -> Iterator[int]:
    """The places at which another file begins, less those whose label lies within the first `searched` bytes."""
    for label in _LABEL.finditer(text):
        start = label.start() - _LABEL_COLUMN
        if text[label.start() - 1 : label.start()] == b"C":
            start -= 1
        if start <= 0 or label.end() <= searched or not _VERSION.fullmatch(text, start, start + _LABEL_COLUMN):
            continue
        if not _SAME_FILE.search(text, max(start - _CONTEXT, 0), start):
            yield start

"""Brings text in any common encoding to UTF-8 with plain line ends."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator

from tecforecast.core.errors import InputError
from tecforecast.io.limits import MB, check_line_length

_BLOCK = 2 * MB  # with a line end in the next as many bytes, as no line is that long
_JSON_START = re.compile(rb"[\s\xef\xbb\xbf\xff\xfe]*(\{|\[[][{\s])")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _detect_utf16_or_32(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: in mostly Latin text every other byte is zero.
    even_zeros = data[:400:2].count(0)
    odd_zeros = data[1:400:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:400]) / 3 and min(even_zeros, odd_zeros) < 5:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def normalised(data: bytes, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text as UTF-8, and a note if its encoding had to be assumed."""
    if not _JSON_START.match(data[:1000].replace(b"\0", b"")):  # JSON needs no lines, and has a limit of its own
        check_line_length(data)
    notes = []
    encoding = _detect_utf16_or_32(data) or encoding
    if encoding:
        try:
            b"\0\0\0\0".decode(encoding)  # refuses a codec that is not of text, such as zlib
            data = _recoded(data, encoding, errors="strict")
        except LookupError:
            raise InputError(f"there is no code page named {encoding!r}") from None
        except UnicodeError:
            raise InputError(f"it cannot be read as {encoding} text") from None
    elif not data.isascii():
        if _is_utf8(data):
            data = _recoded(data, "utf-8")
        else:
            data = _recoded(data, "cp1252")
            notes.append("not UTF-8, so read as Windows-1252; if a name looks wrong, give --encoding")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a"), notes  # DOS ended its files with this byte


def blocks(text: bytes, start: int = 0) -> Iterator[bytes]:
    """The text from `start` in blocks of whole lines, so that the work on it needs little memory."""
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK, start + 2 * _BLOCK) + 1 or start + _BLOCK
        yield text[start:end]
        start = end


def _is_utf8(data: bytes) -> bool:
    """Whether most of what is not ASCII is UTF-8. A stray byte among good UTF-8 is no reason to misread the rest."""
    broken = 0
    non_ascii = 0
    for decoded in codecs.iterdecode(blocks(data), "utf-8", "replace"):
        broken += decoded.count("\ufffd")
        non_ascii += len(decoded) - len(decoded.encode("ascii", "ignore"))
    return 2 * broken <= non_ascii


def _recoded(data: bytes, encoding: str, errors: str = "replace") -> bytes:
    """The text in UTF-8, with plain forms for no-break spaces, full-width digits and the minus sign."""
    recoded = io.BytesIO()
    for count, decoded in enumerate(codecs.iterdecode(blocks(data), encoding, errors), 1):
        recoded.write(unicodedata.normalize("NFKC", decoded).replace("\ufeff", "").replace("\u2212", "-").encode())
        if recoded.tell() > (1.5 * count + 2) * _BLOCK:  # digits do not grow
            raise InputError("it is a large text with hardly any numbers, in no known format")
    return recoded.getvalue()

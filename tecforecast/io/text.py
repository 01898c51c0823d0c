"""Brings text in any common encoding to UTF-8 with plain line ends."""

import codecs
import unicodedata

from tecforecast.core.errors import InputError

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
    notes = []
    encoding = _detect_utf16_or_32(data) or encoding
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"there is no code page named {encoding!r}") from None
        except UnicodeError:
            raise InputError(f"it cannot be read as {encoding} text") from None
    if not data.isascii():
        decoded = data.decode(errors="replace")
        broken = decoded.count("\ufffd")
        non_ascii = len(decoded) - len(decoded.encode("ascii", "ignore"))
        # A stray byte among good UTF-8 is no reason to misread all the rest.
        if not encoding and 2 * broken > non_ascii:
            decoded = data.decode("cp1252", errors="replace")
            notes.append("not UTF-8, so read as Windows-1252; if a name looks wrong, give --encoding")
        # This also turns no-break spaces and full-width digits into plain ones.
        data = unicodedata.normalize("NFKC", decoded).replace("\ufeff", "").replace("\u2212", "-").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a"), notes  # DOS ended its files with this byte

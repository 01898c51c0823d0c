"""Brings text in any common encoding to UTF-8 with plain line ends."""

import codecs

from tecforecast.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: in mostly Latin text every other byte is zero.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 3 and min(even, odd) < 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def normalised(data: bytes, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text as UTF-8, and a note if its encoding had to be assumed."""
    notes = []
    encoding = _marked_encoding(data) or encoding
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(f"it cannot be read as {encoding} text ({error})") from None
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            data = data.decode("cp1252", errors="replace").encode()
            notes.append("not UTF-8, so read as Windows-1252; if a name looks wrong, give --encoding")
    if not data.isascii():
        for typographic, plain in (("\ufeff", ""), ("\u00a0", " "), ("\u202f", " "), ("\u2212", "-")):
            data = data.replace(typographic.encode(), plain.encode())
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a"), notes

"""Latitudes and longitudes as people write them, in a table's columns or in the remarks above it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.tables.table import Cells, Table

Position = tuple[float | None, float | None]


@dataclass(frozen=True)
class Axis:
    """The words by which latitude or longitude is recognised."""

    option: str
    title: str  # a pattern for one word of a title
    positive: str  # a pattern for the hemisphere
    negative: str


LATITUDE = Axis(
    "lat",
    r"(?:g|gd|geo|rx|sta)?lat(?:itude?|itudine)?r?|breite(?:ngrad)?|широта|enlem",
    r"north|norte|nord|n",
    r"south|süd|sud|sur|sul|s",
)
LONGITUDE = Axis(
    "lon",
    r"(?:g|gd|geo|rx|sta)?(?:long?(?:itude?|itudine)?r?|lng)|länge(?:ngrad)?|долгота|boylam",
    r"east|este?|ost|e",
    r"west|oeste|ouest|ovest|w",
)
AXES = (LATITUDE, LONGITUDE)
_OF_RECEIVER = r"\b(rx|rcv\w*|rec|recv|receiver|station|sta|stn|site|antenna|ant)|gd(lat|lon)r"
_OF_SOMETHING_ELSE = (
    r"\b(ipp|pp|ip|sip|pierce\w*|piercing|iono\w*|subiono\w*|sat|satellite|sv|\w*magnetic|\w*mag|aacgm|cgm|dip|apex"
    r"|sun|solar|subsolar|err\w*|sigma|std|rms|delta|\w*tecu?|gradient|min|minutes|sec|seconds)\b"
)
_NUMBER = r"\d{1,3}(?:[.,]\d+)?"
_DEGREE = r"(?:°|deg(?:rees?)?\.?|[od](?= ?\d)|o(?= ?[nsew]))"
_SIDE = r"(?:north|south|east|west|[nsew])"
_MINUTES = rf"{_NUMBER} ?(?:['′’:]|min|m)?"
_SECONDS = rf"{_NUMBER} ?(?:\"+|”|''|′′|sec|s(?= ?[nsew]\b))?"
_MARKED = rf"{_NUMBER} ?(?:{_DEGREE}|:) ?{_MINUTES}(?: ?{_SECONDS})?"
_SPACED = r"\d{1,3}[ -]\d\d?(?:[ -]\d\d?)?(?:[.,]\d+)?"
_ANGLE = rf"(?:{_MARKED}|{_NUMBER} ?{_DEGREE}?)"
_IN_CELL = re.compile(rf"([^\W\d]+)? ?([-+–]?) ?({_SPACED}|{_ANGLE}) ?([^\W\d]+)?\.?")
# Among other text, numbers with blanks between them are one angle only if a hemisphere or a sign of degrees says so.
_SIDE_FIRST = rf"{_SIDE} ?(?:{_SPACED}(?![\d.])|{_ANGLE})"
_SIDE_LAST = rf"[-+]?{_SPACED} ?{_SIDE}\b|[-+]?{_ANGLE}(?: *(?:{_SIDE}|o)\b(?! ?=))?"
_IN_TEXT = f"{_SIDE_FIRST}|{_SIDE_LAST}"
_MISSING = r"|-+|\?|nan?|n/a|null|none|-?999+(\.\d*)?"


def degrees(written: str, axis: Axis, title: str = "") -> float:
    """Read one coordinate as degrees north or east.

    Raises ValueError, with the reason in the user's words, if it is unreadable or can mean two things.
    """
    match = _IN_CELL.fullmatch(" ".join(written.casefold().split()))
    if not match or (match[1] and match[4]):
        raise ValueError("is no coordinate in a known form")
    parts = [float(part.replace(",", ".")) for part in re.findall(_NUMBER, match[3])]
    if any(part >= 60 for part in parts[1:]):
        raise ValueError("has 60 or more minutes or seconds")
    size = sum(part / 60**place for place, part in enumerate(parts))
    has_minus = match[2] in ("-", "–")
    side = match[1] or match[4]
    if side == "o":
        raise ValueError("can be east (Ost) or west (oeste, ouest)")
    if side and not re.fullmatch(f"{axis.positive}|{axis.negative}", side):
        raise ValueError(f"has {side!r}, which is no hemisphere of this coordinate")
    is_negative_side = bool(re.fullmatch(axis.negative, side)) if side else _counts_west_or_south(title, axis)
    if has_minus and is_negative_side:
        raise ValueError("has a minus sign and is also marked as west or south")
    return -size if has_minus or is_negative_side else size


def _words(title: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return " ".join(re.findall(r"[^\W\d_]+", spaced.casefold()))


def _counts_west_or_south(title: str, axis: Axis) -> bool:
    """True for "Longitude (W)", but not for "(E/W)", "(west negative)" or "(d m s)"."""
    words = _words(title)
    if re.search(rf"\bneg|\bm s\b|\b({axis.positive})\b", words) or re.search(r"(?i)[(\[ ]-[ws]|\b[ws] ?[-<]", title):
        return False
    return bool(re.search(rf"\b(deg|o)?({axis.negative})\b", words))


@dataclass(frozen=True)
class Columns:
    """The columns that together give one coordinate."""

    axis: Axis
    degrees: int
    subdivisions: tuple[int, ...]  # minutes, then seconds
    hemisphere: tuple[int, ...]
    of_receiver: bool  # the title says so; a plain "lat" beside satellites may be a pierce point's

    @property
    def all(self) -> list[int]:
        return [self.degrees, *self.subdivisions, *self.hemisphere]


def find(table: Table, axis: Axis) -> Columns | None:
    """Find the columns of one coordinate, if the table has them.

    The receiver's coordinate goes before a plain one, and a pierce point's or a magnetic one is never taken.
    """
    words = [_words(title) for title in table.titles]
    named = [index for index, title in enumerate(words) if re.search(rf"\b({axis.title})\b", title)]
    possible = [index for index in named if not re.search(_OF_SOMETHING_ELSE, re.sub("deg.* min.*", "", words[index]))]
    possible = [index for index in possible if not table.mostly_matches(index, r"\D+")]
    of_receiver = [index for index in possible if re.search(_OF_RECEIVER, words[index])]
    if not possible:
        return None
    column = of_receiver[0] if of_receiver else possible[0]
    subdivisions = []
    for index, unit in ((column + 1, r"\b(min|minutes)\b"), (column + 2, r"\b(sec|seconds)\b")):
        if index in named and re.search(unit, words[index]):
            subdivisions.append(index)
    after = column + len(subdivisions) + 1
    sides = f"{axis.positive}|{axis.negative}"
    beside = [index for index in (after, column - 1) if 0 <= index < len(words)]
    beside = [index for index in beside if not re.fullmatch(r"station|site|name|receiver", words[index])]  # such as Süd
    hemisphere = [index for index in beside if table.mostly_matches(index, sides)]
    return Columns(axis, column, tuple(subdivisions), tuple(hemisphere[:1]), bool(of_receiver))


def read(table: Table, cells: Cells, columns: Columns, is_given: bool) -> Array:
    """Each row's coordinate [deg], or NaN. One that cannot be read stops the file, unless an option `is_given`."""
    title = table.titles[columns.degrees]
    if len(columns.all) == 1 and not _counts_west_or_south(title, columns.axis):
        plain = cells.numbers(columns.degrees)
        if (np.abs(plain) <= 360).all():
            return plain
    codes, distinct = pd.factorize(cells.text(*columns.all))
    values = np.full(len(distinct), np.nan)
    for code, written in enumerate(distinct):
        if re.fullmatch(_MISSING, written.strip(), re.I) or written.casefold() == title.casefold():
            continue
        try:
            values[code] = degrees(written, columns.axis, title)
        except ValueError as error:
            if not is_given:
                raise InputError(
                    f"{table.quote(written)} under {title!r} {error}; "
                    f"write it like 44.5N or 3.7W, or give --{columns.axis.option}"
                ) from None
    return values[codes]


def position_in_text(remarks: str, file_name: str = "") -> Position:
    """Read "lat: 39.89N, lon: 32.76E", "GEO 42°36'N 71°30'W" or a name like "code_40N_10E".

    Raises ValueError as `degrees` does.
    """
    lat = _after_label(remarks, LATITUDE)
    lon = _after_label(remarks, LONGITUDE)
    if lat and lon:
        return _degrees_in_text(lat[2], LATITUDE, title=lat[1]), _degrees_in_text(lon[2], LONGITUDE, title=lon[1])
    angle = rf"(?:{_SPACED}|{_ANGLE})".replace("[nsew]", "[NSEW]")
    pairs = (
        rf"(?<![\d.])([-+]?{_ANGLE} *[NS])[\s_,;/]*([-+]?{_ANGLE} *[EW])(?![A-Za-z])",
        rf"(?<![\d.])({angle} *[NS])[\s_,;/]*({angle} *[EW])(?![A-Za-z])",
        rf"(?<![A-Za-z\d])([NS] ?{angle})[\s_,;/]+([EW] ?{angle})",
    )
    for text in (remarks, file_name):
        for pattern in pairs:
            if pair := re.search(pattern, text):
                return _degrees_in_text(pair[1], LATITUDE), _degrees_in_text(pair[2], LONGITUDE)
    return None, None


def _after_label(remarks: str, axis: Axis) -> re.Match[str] | None:
    """Find a coordinate that follows its label. The match has the label as group 1 and the angle as group 2."""
    label = rf"(?<![^\W_])(?:{axis.title})(?:_\w+| (?:north|south|east|west))?\.? *(?:[(\[][^)\]]*[)\]])?"
    for match in re.finditer(rf"({label})[\s:=;,\"]*({_IN_TEXT})", remarks, re.I):
        word_before = _words(remarks[: match.start()].rpartition("\n")[2][-14:]).rpartition(" ")[2]
        if not re.search(r"mag|ipp|pierce|dip", word_before):
            return match
    return None


def _degrees_in_text(written: str, axis: Axis, title: str = "") -> float:
    """Read a coordinate as `degrees` does, and quote it in the error."""
    try:
        return round(degrees(written, axis, title), 6)
    except ValueError as error:
        raise ValueError(f"{written.strip()!r} {error}") from None

"""Septentrio's ISMR files: a row for each satellite and minute, with slant TEC and without titles."""

import re

from tecforecast.io.options import ReadOptions
from tecforecast.io.tools.prepared import Prepared

# GPS week, seconds of the week, satellite, receiver state, azimuth, elevation, and 18 or more further cells.
_ROW = re.compile(rb"\s*[1-3]\d{3}, *\d{1,6}(\.0*)?, *\d{1,3},[^,\n]*(, *([\d.]+|nan)){2}(,[^,\n]*){18,}")
_TITLES = {
    1: "week",
    2: "tow",
    3: "satellite",
    5: "azimuth",
    6: "elevation",
    17: "slant TEC 45 s before",
    19: "slant TEC 30 s before",
    21: "slant TEC 15 s before",
    23: "slant TEC",
}


def prepare(text: bytes, name: str, given: ReadOptions) -> Prepared | None:
    row = _ROW.match(text[:4000])
    if not row:
        return None
    titles = [_TITLES.get(number, f"column {number}") for number in range(1, row[0].count(b",") + 2)]
    return Prepared(",".join(titles).encode() + b"\n" + text, ReadOptions(column="23"), notes=("read as an ISMR file",))

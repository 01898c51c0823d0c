"""GFZ's older layouts of Kp: the WDC files, in tenths, and the monthly tables, in thirds."""

import re
from datetime import date, timedelta

import numpy as np

from tecforecast.core.readings import Reading
from tecforecast.io.indices import kp_from_tenths
from tecforecast.io.tools import kp_days

_WDC_ROW = re.compile(r"[ \d]\d[ 01]\d[ 0-3]\d[12]\d{3}[ 0-2]\d(?:[ \d]\d){8}(?:[ \d]{2}\d){9}[ \d]{2}\d\d\.\d")
_TAB_ROW = re.compile(r"\d{6} +(?:\d[-+o] +){7}\d[-+o]\s")
_BARTELS_START = date(1832, 2, 8)  # the first day of rotation 1


def _lines(text: bytes) -> list[str]:
    return [line for line in text.decode(errors="replace").split("\n") if line.strip() and not line.startswith("#")]


def recognises(text: bytes) -> bool:
    return any(row.match(line) for line in _lines(text[:8000])[:5] for row in (_WDC_ROW, _TAB_ROW))


def _wdc(line: str) -> kp_days.Row:
    # The year has two digits, and the Bartels rotation settles the century.
    day = _BARTELS_START + timedelta(27 * (int(line[6:10]) - 1) + int(line[10:12]) - 1)
    if (day.year % 100, day.month, day.day) != (int(line[:2]), int(line[2:4]), int(line[4:6])) or len(line) < 28:
        raise ValueError
    kp = np.array([float(line[at : at + 2].strip() or 99) for at in range(12, 28, 2)])
    return day, list(kp_from_tenths(np.where(kp <= 90, kp, np.nan))), float(line[55:58].strip() or "nan")


def _tab(line: str) -> kp_days.Row:
    year, cells = int(line[:2]), line[6:].split()
    kp = [kp_days.thirds(cell) for cell in cells[:8]]  # today's row may not be whole yet
    ap = re.search(r"(\d+) +\d\.\d\s*$", line)
    day = date(year + (1900 if year >= 32 else 2000), int(line[2:4]), int(line[4:6]))
    return day, kp + [np.nan] * (8 - len(kp)), float(ap[1]) if ap else np.nan


def read(text: bytes, name: str) -> Reading:
    lines = _lines(text)
    if any(map(_TAB_ROW.match, lines[:5])):
        return kp_days.read(
            [line for line in lines if re.match(r"\d{6} ", line)], _tab, "a Kp table of GFZ", "gfz", name
        )
    return kp_days.read(lines, _wdc, "a Kp file in GFZ's WDC layout", "gfz", name)

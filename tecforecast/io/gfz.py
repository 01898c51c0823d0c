"""Reads GFZ's Kp, Ap and F10.7: the daily and three-hourly files, the JSON service, and the two classic layouts."""

import re
from datetime import date, datetime, timedelta

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Kind, Reading
from tecforecast.io import indices
from tecforecast.io.indices import KpDay
from tecforecast.io.options import InputFile

_FIRST_ROW = re.compile(
    rb"(?m)^\s*\d{4} \d\d \d\d (\d+ \d+\.5 \d+|[\d.]+ [\d.]+ \d+\.\d{5})\s".replace(b" ", rb"[ \t]+")
)
_DAILY_FIELDS = 28
_THREE_HOURLY_FIELDS = 10
_JSON_KINDS = {"Kp": Kind.KP, "Ap": Kind.AP, "Fobs": Kind.F107}
_NOT_KP = "it holds the half-hourly or hourly Hp index; the forecast needs the three-hourly Kp"
_WDC_ROW = re.compile(r"[ \d]\d[ 01]\d[ 0-3]\d[12]\d{3}[ 0-2]\d(?:[ \d]\d){8}(?:[ \d]{2}\d){9}[ \d]{2}\d\d\.\d")
_MONTHLY_TABLE_ROW = re.compile(r"\d{6} +(?:\d[-+o] +){7}\d[-+o]\s")
_BARTELS_START = date(1832, 2, 8)  # the first day of rotation 1


def is_text(file: InputFile) -> bool:
    """Whether the file is GFZ's daily or three-hourly text."""
    return bool(_FIRST_ROW.search(file.data[:8000]))


def read_text(file: InputFile) -> Reading:
    """Read GFZ's daily or three-hourly text. Definitive values outrank preliminary ones."""
    day_starts = []
    rows: list[list[float]] = []
    for number, line in enumerate(file.data.split(b"\n"), 1):
        fields = line.split()
        if not fields or fields[0].startswith(b"#") or (not rows and not fields[0].isdigit()):
            continue
        allowed_widths = [len(rows[0])] if rows else [_DAILY_FIELDS, _THREE_HOURLY_FIELDS]
        try:
            if len(fields) not in allowed_widths:
                raise ValueError
            day_starts.append(times.to_seconds(date(*map(int, fields[:3]))))
            rows.append([float(field) for field in fields])
            if not np.isfinite(rows[-1]).all():
                raise ValueError
        except (ValueError, OverflowError):
            raise InputError(f"line {number} of the GFZ file is damaged or cut short") from None
    table = np.array(rows)
    days = np.array(day_starts)
    definitive = table[:, -1] > 0
    if table.shape[1] == _DAILY_FIELDS:
        batches = indices.daily_batches(
            "gfz", file.name, days, kp=table[:, 7:15], ap=table[:, 23], f107=table[:, 25], rank=definitive
        )
        return Reading(batches)
    start_hour = table[:, 3]
    middle_hour = table[:, 4]
    if not np.isin(start_hour, range(0, 24, 3)).all() or not np.allclose(middle_hour - start_hour, 1.5):
        raise InputError(_NOT_KP)
    slots = days + start_hour.astype(np.int64) * times.HOUR
    return Reading([indices.index_batch(Kind.KP, "gfz", file.name, slots, table[:, 7], rank=definitive)])


def is_json(file: InputFile) -> bool:
    """Whether the file is a reply of GFZ's JSON service."""
    return isinstance(file.json, dict) and "datetime" in file.json


def read_json(file: InputFile) -> Reading:
    """Read the one index that a reply of GFZ's JSON service holds."""
    document = file.json
    seconds = [times.to_seconds(datetime.fromisoformat(text)) for text in document["datetime"]]
    statuses = document.get("status") or [""] * len(seconds)
    definitive = [status == "def" for status in statuses]
    for key, kind in _JSON_KINDS.items():
        if key in document:
            if not seconds or len(document[key]) != len(seconds):
                raise ValueError("each time needs one value")
            values = np.array(list(document[key]), float)
            return Reading([indices.index_batch(kind, "gfz", file.name, seconds, values, rank=definitive)])
    raise InputError(_NOT_KP if "Hp30" in document else "the GFZ reply holds none of Kp, Ap and Fobs")


def is_classic(file: InputFile) -> bool:
    """Whether the file has one of GFZ's older layouts: WDC, in tenths, or the monthly table, in thirds."""
    return any(_WDC_ROW.match(line) or _MONTHLY_TABLE_ROW.match(line) for line in _data_lines(file.data[:8000])[:5])


def read_classic(file: InputFile) -> Reading:
    """Read Kp and Ap from a WDC file or a monthly table."""
    lines = _data_lines(file.data)
    if any(map(_MONTHLY_TABLE_ROW.match, lines[:5])):
        day_lines = [line for line in lines if re.match(r"\d{6} ", line)]
        return indices.read_kp_days(day_lines, _monthly_table_row, "a Kp table of GFZ", "gfz", file.name)
    return indices.read_kp_days(lines, _wdc_row, "a Kp file in GFZ's WDC layout", "gfz", file.name)


def _data_lines(text: bytes) -> list[str]:
    return [line for line in text.decode(errors="replace").split("\n") if line.strip() and not line.startswith("#")]


def _wdc_row(line: str) -> KpDay:
    # The year has two digits, and the Bartels rotation settles the century.
    rotation = int(line[6:10])
    day_of_rotation = int(line[10:12])
    day = _BARTELS_START + timedelta(27 * (rotation - 1) + day_of_rotation - 1)
    if (day.year % 100, day.month, day.day) != (int(line[:2]), int(line[2:4]), int(line[4:6])) or len(line) < 28:
        raise ValueError
    tenths = np.array([float(line[start : start + 2].strip() or 99) for start in range(12, 28, 2)])
    kp = indices.kp_from_tenths(np.where(tenths <= 90, tenths, np.nan))
    return KpDay(day, list(kp), ap=float(line[55:58].strip() or "nan"))


def _monthly_table_row(line: str) -> KpDay:
    year = int(line[:2])
    year += 1900 if year >= 32 else 2000
    kp = [indices.kp_from_thirds(cell) for cell in line[6:].split()[:8]]
    kp += [np.nan] * (8 - len(kp))  # today's row may not be whole yet
    ap = re.search(r"(\d+) +\d\.\d\s*$", line)
    return KpDay(date(year, int(line[2:4]), int(line[4:6])), kp, float(ap[1]) if ap else np.nan)

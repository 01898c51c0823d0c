"""Reads GFZ's Kp, Ap and F10.7: the daily file, the three-hourly file, and replies of the JSON service."""

import re
from datetime import date, datetime
from typing import Any

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Kind, Reading
from tecforecast.io.indices import daily_batches, index_batch

_FIRST_ROW = re.compile(
    rb"(?m)^\s*\d{4} \d\d \d\d (\d+ \d+\.5 \d+|[\d.]+ [\d.]+ \d+\.\d{5})\s".replace(b" ", rb"[ \t]+")
)
_DAILY_FIELDS, _SLOT_FIELDS = 28, 10
_JSON_KINDS = {"Kp": Kind.KP, "Ap": Kind.AP, "Fobs": Kind.F107}
_NOT_KP = "it holds the half-hourly or hourly Hp index; the forecast needs the three-hourly Kp"


def recognises_text(text: bytes) -> bool:
    return bool(_FIRST_ROW.search(text[:8000]))


def read_text(text: bytes, name: str) -> Reading:
    days, rows = [], list[list[float]]()
    for number, line in enumerate(text.split(b"\n"), 1):
        fields = line.split()
        if not fields or fields[0].startswith(b"#") or (not rows and not fields[0].isdigit()):
            continue
        try:
            if len(fields) not in ((len(rows[0]),) if rows else (_DAILY_FIELDS, _SLOT_FIELDS)):
                raise ValueError
            days.append(times.to_seconds(date(*map(int, fields[:3]))))
            rows.append([float(field) for field in fields])
            if not np.isfinite(rows[-1]).all():
                raise ValueError
        except (ValueError, OverflowError):
            raise InputError(f"line {number} of the GFZ file is damaged or cut short") from None
    table, stamps = np.array(rows), np.array(days)
    definitive = table[:, -1] > 0
    if table.shape[1] == _DAILY_FIELDS:
        return Reading(daily_batches("gfz", name, stamps, table[:, 7:15], table[:, 23], table[:, 25], definitive))
    if not np.isin(table[:, 3], range(0, 24, 3)).all() or not np.allclose(table[:, 4] - table[:, 3], 1.5):
        raise InputError(_NOT_KP)
    slots = stamps + table[:, 3].astype(np.int64) * times.HOUR
    return Reading([index_batch(Kind.KP, "gfz", name, slots, table[:, 7], rank=definitive)])


def read_json(document: dict[str, Any], name: str) -> Reading:
    stamps = [times.to_seconds(datetime.fromisoformat(text)) for text in document["datetime"]]
    definitive = [status == "def" for status in document.get("status") or [""] * len(stamps)]
    for key, kind in _JSON_KINDS.items():
        if key in document:
            _, values = zip(*zip(stamps, document[key], strict=True), strict=True)
            return Reading([index_batch(kind, "gfz", name, stamps, np.array(values, float), rank=definitive)])
    raise InputError(_NOT_KP if "Hp30" in document else "the GFZ reply holds none of Kp, Ap and Fobs")

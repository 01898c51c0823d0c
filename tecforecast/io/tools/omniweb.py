"""NASA OMNIWeb's listings: numbered columns, explained in a legend above them."""

import re

import numpy as np

from tecforecast.core import arrays, sun, times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import KP_SLOT, Kind, Reading, one_a_time
from tecforecast.io.indices import in_range, index_batch, kp_from_tenths

_HEAD = re.compile(rb"(?is)Selected parameters:(.*?)\n[ \t]*YEAR +(?:DOY|DAY) +HR( +MN)?[ \d]*\n")
_KINDS = {Kind.KP: r"kp", Kind.AP: r"ap[ _]index", Kind.F107: r"f10\.7"}


def recognises(text: bytes) -> bool:
    return bool(_HEAD.search(text[:8000]))


def read(text: bytes, name: str) -> Reading:
    head = _HEAD.search(text[:8000])
    assert head
    legend = re.findall(r"(?m)^\s*\d+\s+(.*\S)", head[1].decode(errors="replace"))
    first = 4 if head[2] else 3
    lines = [line.split() for line in text[head.end() :].split(b"\n") if re.match(rb"\s*\d{4}\s", line)]
    if not lines or any(len(cells) != first + len(legend) for cells in lines):
        raise InputError("the OMNIWeb listing is cut short, or its rows do not match its list of parameters")
    table = np.array(lines, dtype=float)
    days = (table[:, 0] - 1970).astype("datetime64[Y]").astype("datetime64[s]").astype(np.int64)
    days += (table[:, 1].astype(np.int64) - 1) * times.DAY
    daily = not table[:, 2].any() and (len(table) > 1 or b"daily" in text[:400])
    if re.search(rb"(?i)27.?day|yearly", text[: head.start()]):
        raise InputError("it is an OMNIWeb listing of 27-day or yearly means; choose hourly or daily data")
    batches, notes, left = [], ["read as an OMNIWeb listing"], []
    for title, values in zip(legend, table[:, first:].T, strict=True):
        kind, seconds = next((kind for kind, sign in _KINDS.items() if re.match(sign, title, re.I)), None), days
        if kind is None or kind is (Kind.KP if daily else Kind.AP):
            left.append(title + {Kind.KP: " (a daily mean, not a slot)", Kind.AP: " (not daily)", None: ""}[kind])
            continue
        if kind is Kind.KP:
            seconds = days + table[:, 2].astype(np.int64) * times.HOUR // KP_SLOT * KP_SLOT
            values = kp_from_tenths(np.where(values <= 90, values, np.nan))
        elif kind is Kind.F107:
            values = np.where(in_range(kind, values), values, np.nan) / sun.distance(days / times.HOUR + 20) ** 2
            notes.append("OMNI's F10.7 is adjusted to 1 AU; it is stored as it was observed, at the Earth's distance")
        valid = in_range(kind, arrays.filled(values, -1))
        batches.append(index_batch(kind, "omni", name, *one_a_time(seconds[valid], values[valid])))
    if not batches:
        raise InputError(f"the OMNIWeb listing holds no three-hourly Kp, daily Ap or F10.7, only {'; '.join(left)}")
    return Reading(batches, notes + [f"not taken: {'; '.join(left)}"] * bool(left))

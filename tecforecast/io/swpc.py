"""Reads NOAA SWPC's Kp and Ap forecasts: the JSON product in both shapes, and the text products."""

import re
from datetime import date, datetime
from typing import Any

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import KP_SLOT, Kind, Reading
from tecforecast.io.indices import index_batch
from tecforecast.io.tools import swpc_daily

_ISSUED = re.compile(r"(?m)^:?Issued: (\d{4} \w{3} \d\d? \d{4}) UTC")


def read_json(document: list[Any], name: str, seen: int | None) -> Reading:
    """The product has no issue time, so it counts from `seen` [s], when it was downloaded."""
    if isinstance(document[0], list):  # the shape before 2026-03-31: a row of titles, then rows of strings
        document = [dict(zip(document[0], row, strict=True)) for row in document[1:]]
    if not document or not all(isinstance(row, dict) for row in document):
        raise InputError("the JSON is a list of bare values, without times")
    rows = [{key.lower(): value for key, value in row.items()} for row in document]
    if "flux" in rows[0] and "time_tag" in rows[0]:
        return swpc_daily.read_flux(rows, name)
    if "estimated_kp" in rows[0]:
        raise InputError("it holds the running one-minute Kp, which is not read; the three-hourly Kp is needed")
    if not {"time_tag", "kp"} <= set(rows[0]):
        raise InputError(
            f"the JSON lists {', '.join(list(rows[0])[:8])}, and is not SWPC's Kp or flux; save TEC as CSV"
        )
    slots = np.array([times.to_seconds(datetime.fromisoformat(row["time_tag"])) for row in rows])
    kp = np.array([row["kp"] for row in rows], dtype=float)
    # "estimated" covers the rest of today, so it is a forecast too.
    observed = np.array([str(row.get("observed", "observed")).strip().lower() == "observed" for row in rows])
    notes = []
    if seen is None:
        seen = int(slots[observed].max() + 2 * KP_SLOT if observed.any() else slots.min())
        notes.append(f"no issue time in the file: counted from {times.minute(seen)}, after its last observation")
    ended = slots + KP_SLOT <= seen
    batches = [
        index_batch(Kind.KP, "swpc", name, slots[observed & ended], kp[observed & ended]),
        index_batch(Kind.KP_FORECAST, "swpc", name, slots[~observed & ~ended], kp[~observed & ~ended], seen),
    ]
    return Reading(batches, notes)


def recognises_text(text: bytes) -> bool:
    return bool(re.match(rb"\s*:?Product:", text[:100]))


def read_text(data: bytes, name: str) -> Reading:
    text = data.decode(errors="replace")
    stamp = _ISSUED.search(text)
    if stamp and "45-DAY AP FORECAST" in text:
        return _read_45_days(text, name, _issue_time(stamp[1]))
    heads = re.search(r"NOAA Kp index (?:forecast|breakdown).*\s+((?:\w{3} +\d\d?\s+){3})", text)
    if not stamp or not heads:
        raise InputError(
            f"it is SWPC's “{text.split(':', 2)[-1].splitlines()[0].strip()[:60]}”, "
            "which holds no three-hourly Kp forecast"
        )
    issued = _issue_time(stamp[1])
    days = [_day_near(head, issued) for head in re.findall(r"\w{3} +\d\d?", heads[1])]
    lines = re.findall(r"(?m)^(\d\d)-\d\dUT(.*)", text[heads.start() :])[:8]
    cells = [re.sub(r"\(G\d\)", "", line).split() for _, line in lines]
    if [int(hour) for hour, _ in lines] != list(range(0, 24, 3)) or any(len(row) != 3 for row in cells):
        raise InputError("its Kp table is damaged or cut short")
    slots = np.add.outer(KP_SLOT * np.arange(8), days).ravel()
    ahead = slots + KP_SLOT > issued
    kp = np.array(cells, dtype=float).ravel()
    batches = [index_batch(Kind.KP_FORECAST, "swpc", name, slots[ahead], kp[ahead], issued)]
    if ap := re.search(r"Predicted Ap .* (\d{3})-(\d{3})-(\d{3})", text):
        batches.append(index_batch(Kind.AP_FORECAST, "swpc", name, days, list(map(int, ap.groups())), issued))
    return Reading(batches)


def _read_45_days(text: str, name: str, issued: int) -> Reading:
    section = text.partition("45-DAY AP FORECAST")[2].partition("45-DAY F10.7")[0]
    pairs = re.findall(r"(\d\d[A-Za-z]{3}\d\d) (\d{3})", section)
    days = [times.to_seconds(datetime.strptime(day, "%d%b%y")) for day, _ in pairs]
    return Reading([index_batch(Kind.AP_FORECAST, "swpc", name, days, [int(ap) for _, ap in pairs], issued)])


def _issue_time(text: str) -> int:
    return times.to_seconds(datetime.strptime(text, "%Y %b %d %H%M"))


def _day_near(head: str, issued: int) -> int:
    """Column heads have no year, and may lie across New Year from the issue."""
    month, day = datetime.strptime(head.split()[0], "%b").month, int(head.split()[1])
    issue = times.to_datetime(issued)
    year = issue.year + round((issue.month - month) / 12)
    return times.to_seconds(date(year, month, day))

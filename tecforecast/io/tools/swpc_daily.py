"""NOAA SWPC's daily observations: the flux as JSON, and the daily solar and geomagnetic data."""

import re
from datetime import date, datetime
from typing import Any

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Kind, Reading, one_a_time
from tecforecast.io.indices import index_batch
from tecforecast.io.tools import kp_days

_PRODUCT = re.compile(rb"(?i)\s*:?Product: *Daily (Solar|Geomagnetic) Data")
_DAILY_HOUR = 20  # [UTC] of the day's three measurements, the one that is the index


def recognises(text: bytes) -> bool:
    return bool(_PRODUCT.match(text[:100]))


def _day(line: str) -> date:
    return date(*map(int, line.split()[:3]))


def _geomagnetic(line: str) -> kp_days.Row:
    """The last nine of the 27 numbers are the planetary ones. A missing value, -1, may touch its neighbour."""
    numbers = [float(cell) for cell in re.findall(r"-?\d+(?:\.\d+)?", line[10:])]
    if len(numbers) != 27:
        raise ValueError
    return _day(line), numbers[-8:], numbers[-9]


def read(text: bytes, name: str) -> Reading:
    lines = re.findall(r"(?m)^\d{4} \d\d \d\d\s.*", text.decode(errors="replace"))
    if b"geomagnetic" in text[:100].lower():
        return kp_days.read(lines, _geomagnetic, "SWPC's daily geomagnetic data", "swpc", name)
    if not lines or any(len(line.split()) < 6 for line in lines):
        raise InputError("SWPC's daily solar data is cut short")
    days, flux = [times.to_seconds(_day(line)) for line in lines], [float(line.split()[3]) for line in lines]
    return Reading([index_batch(Kind.F107, "swpc", name, days, flux)], ["not taken: sunspots, X-rays and flares"])


def read_flux(rows: list[dict[str, Any]], name: str) -> Reading:
    """`rows` have their keys in lower case."""
    at_2800 = [row for row in rows if float(row.get("frequency") or 2800) == 2800 and row["flux"] is not None]
    seconds = np.array([times.to_seconds(datetime.fromisoformat(row["time_tag"])) for row in at_2800], dtype=np.int64)
    daily = np.isin(seconds % times.DAY // times.HOUR, (0, _DAILY_HOUR))
    flux = np.array([row["flux"] for row in at_2800], dtype=float)
    batch = index_batch(Kind.F107, "swpc", name, *one_a_time(seconds[daily] // times.DAY * times.DAY, flux[daily]))
    others = len(rows) - int(daily.sum())
    return Reading([batch], [f"not taken: {others} rows that are not the 2800 MHz flux of 20 UTC"] * bool(others))

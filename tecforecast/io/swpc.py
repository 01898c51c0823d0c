"""Reads NOAA SWPC's products: Kp and Ap forecasts as JSON and as text, the flux, and the daily observations."""

import re
from datetime import date, datetime
from typing import Any

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import KP_SLOT, Kind, Reading, merge_repeated_times
from tecforecast.io.indices import FLUX_HOUR, KpDay, index_batch, read_kp_days
from tecforecast.io.options import InputFile

_ISSUED = re.compile(r"(?m)^:?Issued: (\d{4} \w{3} \d\d? \d{4}) UTC")
_DAILY_PRODUCT = re.compile(rb"(?i)\s*:?Product: *Daily (Solar|Geomagnetic) Data")


def is_json(file: InputFile) -> bool:
    """Whether the file is a JSON list, as all of SWPC's JSON products of indices are."""
    return isinstance(file.json, list)


def read_json(file: InputFile) -> Reading:
    """Read SWPC's JSON of the three-hourly Kp, observed and forecast, or of the flux."""
    document = file.json
    if isinstance(document[0], list):  # the shape before 2026-03-31: a row of titles, then rows of strings
        document = [dict(zip(document[0], row, strict=True)) for row in document[1:]]
    if not document or not all(isinstance(row, dict) for row in document):
        raise InputError("the JSON is a list of bare values, without times")
    rows = [{key.lower(): value for key, value in row.items()} for row in document]
    if "flux" in rows[0] and "time_tag" in rows[0]:
        return _read_flux(rows, file.name)
    if "estimated_kp" in rows[0]:
        raise InputError("it holds the running one-minute Kp, which is not read; the three-hourly Kp is needed")
    if not {"time_tag", "kp"} <= set(rows[0]):
        raise InputError(
            f"the JSON lists {', '.join(list(rows[0])[:8])}, and is not SWPC's Kp or flux; save TEC as CSV"
        )
    return _read_kp(rows, file.name, file.download_time)


def _read_kp(rows: list[dict[str, Any]], name: str, issued: int | None) -> Reading:
    """Split Kp into observations and a forecast. The product has no issue time, so `issued` is its download's [s]."""
    slots = np.array([times.to_seconds(datetime.fromisoformat(row["time_tag"])) for row in rows])
    kp = np.array([row["kp"] for row in rows], dtype=float)
    # "estimated" covers the rest of today, so it is a forecast too.
    observed = np.array([str(row.get("observed", "observed")).strip().lower() == "observed" for row in rows])
    notes = []
    if issued is None:
        issued = int(slots[observed].max() + 2 * KP_SLOT if observed.any() else slots.min())
        notes.append(f"no issue time in the file: counted from {times.minute(issued)}, after its last observation")
    ended = slots + KP_SLOT <= issued
    is_observation = observed & ended
    is_forecast = ~observed & ~ended
    batches = [
        index_batch(Kind.KP, "swpc", name, slots[is_observation], kp[is_observation]),
        index_batch(Kind.KP_FORECAST, "swpc", name, slots[is_forecast], kp[is_forecast], issued),
    ]
    return Reading(batches, notes)


def _read_flux(rows: list[dict[str, Any]], name: str) -> Reading:
    """Take the daily F10.7 from rows of several frequencies and hours, whose keys are in lower case."""
    at_2800 = [row for row in rows if float(row.get("frequency") or 2800) == 2800 and row["flux"] is not None]
    seconds = np.array([times.to_seconds(datetime.fromisoformat(row["time_tag"])) for row in at_2800], dtype=np.int64)
    flux = np.array([row["flux"] for row in at_2800], dtype=float)
    is_daily = np.isin(seconds % times.DAY // times.HOUR, (0, FLUX_HOUR))
    days = seconds[is_daily] // times.DAY * times.DAY
    batch = index_batch(Kind.F107, "swpc", name, *merge_repeated_times(days, flux[is_daily]))
    notes = []
    if others := len(rows) - int(is_daily.sum()):
        notes.append(f"not taken: {others} rows that are not the 2800 MHz flux of 20 UTC")
    return Reading([batch], notes)


def is_text_product(file: InputFile) -> bool:
    """Whether the file is any of SWPC's text products."""
    return bool(re.match(rb"\s*:?Product:", file.data[:100]))


def read_text_forecast(file: InputFile) -> Reading:
    """Read a three-day forecast of Kp and Ap, or the 45-day forecast of Ap."""
    name = file.name
    text = file.data.decode(errors="replace")
    stamp = _ISSUED.search(text)
    if stamp and "45-DAY AP FORECAST" in text:
        return _read_45_days(text, name, _issue_time(stamp[1]))
    heads = re.search(r"NOAA Kp index (?:forecast|breakdown).*\s+((?:\w{3} +\d\d?\s+){3})", text)
    if not stamp or not heads:
        product = text.split(":", 2)[-1].splitlines()[0].strip()[:60]
        raise InputError(f"it is SWPC's “{product}”, which holds no three-hourly Kp forecast")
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
    """The start [s] of the day in a column head such as "Jan 01", in the year that puts it nearest to the issue."""
    month_name, day = head.split()
    month = datetime.strptime(month_name, "%b").month
    issue = times.to_datetime(issued)
    year = issue.year + round((issue.month - month) / 12)
    return times.to_seconds(date(year, month, int(day)))


def is_daily_data(file: InputFile) -> bool:
    """Whether the file is SWPC's Daily Solar Data or Daily Geomagnetic Data."""
    return bool(_DAILY_PRODUCT.match(file.data[:100]))


def read_daily_data(file: InputFile) -> Reading:
    """Read F10.7 from the daily solar data, or the planetary Kp and Ap from the daily geomagnetic data."""
    lines = re.findall(r"(?m)^\d{4} \d\d \d\d\s.*", file.data.decode(errors="replace"))
    if b"geomagnetic" in file.data[:100].lower():
        return read_kp_days(lines, _geomagnetic_row, "SWPC's daily geomagnetic data", "swpc", file.name)
    if not lines or any(len(line.split()) < 6 for line in lines):
        raise InputError("SWPC's daily solar data is cut short")
    days = [times.to_seconds(_date_of_row(line)) for line in lines]
    flux = [float(line.split()[3]) for line in lines]
    return Reading([index_batch(Kind.F107, "swpc", file.name, days, flux)], ["not taken: sunspots, X-rays and flares"])


def _date_of_row(line: str) -> date:
    return date(*map(int, line.split()[:3]))


def _geomagnetic_row(line: str) -> KpDay:
    # The last nine of the 27 numbers are the planetary ones. A missing value, -1, may touch its neighbour.
    numbers = [float(cell) for cell in re.findall(r"-?\d+(?:\.\d+)?", line[10:])]
    if len(numbers) != 27:
        raise ValueError
    return KpDay(_date_of_row(line), kp=numbers[-8:], ap=numbers[-9])

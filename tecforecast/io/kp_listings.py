"""Reads the text listings of Kp, Ap and F10.7 from CelesTrak, WDC Kyoto and NASA OMNIWeb.

GFZ's and SWPC's files have modules of their own, and plain tables are read by `tables.index_table`.
"""

import re
from datetime import date, datetime

import numpy as np

from tecforecast.core import arrays, sun, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import KP_SLOT, Batch, Kind, Reading, merge_repeated_times
from tecforecast.io import indices
from tecforecast.io.indices import KpDay
from tecforecast.io.options import InputFile

_CELESTRAK_FLUX_NOT_MEASURED = (3, 4)  # the qualifiers for "no observation" and "interpolated"
_CELESTRAK_LINE_LENGTH = 130
_KYOTO_TITLES = re.compile(r"(?im)^.*YYYYMMDD\W+Kp\[8\].*$")
_SIGNS_OF_THIRDS = ("+", "-", "o")
_OMNIWEB_HEAD = re.compile(rb"(?is)Selected parameters:(.*?)\n[ \t]*YEAR +(?:DOY|DAY) +HR( +MN)?[ \d]*\n")
_OMNIWEB_TITLES = {Kind.KP: r"kp", Kind.AP: r"ap[ _]index", Kind.F107: r"f10\.7"}


def is_celestrak(file: InputFile) -> bool:
    """Whether the file is CelesTrak's space-weather text."""
    return b"DATATYPE CssiSpaceWeather" in file.data[:400]


def read_celestrak(file: InputFile) -> Reading:
    """Read the observed Kp, Ap and F10.7 of CelesTrak's space-weather text. Predicted rows are left out."""
    observed = re.search(rb"(?s)BEGIN OBSERVED(.*?)END OBSERVED", file.data)
    if not observed:
        raise InputError("the CelesTrak file is cut short: its observed section never ends")
    day_starts = []
    rows = []
    for line in observed[1].split(b"\n"):
        if not line.strip() or line.startswith(b"#"):
            continue
        try:
            day_start, row = _celestrak_row(line)
        except ValueError:
            raise InputError(f"it has a damaged row: {line[:40].decode(errors='replace')!r}") from None
        day_starts.append(day_start)
        rows.append(row)
    table = np.reshape(rows, (-1, 10))
    days = np.array(day_starts, dtype=np.int64)
    # Whatever its section says, a day that had not ended when the file was made was not yet observed.
    if updated := re.search(rb"UPDATED (\d{4} \w{3} \d\d)", file.data[:400]):
        ended = days < times.to_seconds(datetime.strptime(updated[1].decode(), "%Y %b %d"))
        table = table[ended]
        days = days[ended]
    kp = indices.kp_from_tenths(table[:, :8])
    batches = indices.daily_batches("celestrak", file.name, days, kp, ap=table[:, 8], f107=table[:, 9])
    return Reading(batches, ["predicted rows left out"] if b"PREDICTED" in file.data else [])


def _celestrak_row(line: bytes) -> tuple[int, list[float]]:
    """The day's start [s], and its ten numbers: eight Kp in tenths, Ap, and the observed flux."""
    if len(line.rstrip()) != _CELESTRAK_LINE_LENGTH:
        raise ValueError
    day = date(int(line[:4]), int(line[4:7]), int(line[7:10]))
    kp_tenths = [int(line[start : start + 3]) for start in range(18, 42, 3)]
    ap = int(line[78:82])
    flux = np.nan if int(line[98:100]) in _CELESTRAK_FLUX_NOT_MEASURED else float(line[112:118])
    return times.to_seconds(day), [*kp_tenths, ap, flux]


def is_kyoto(file: InputFile) -> bool:
    """Whether the file is a Kp listing of the World Data Center in Kyoto."""
    return bool(_KYOTO_TITLES.search(file.data[:4000].decode(errors="replace")))


def read_kyoto(file: InputFile) -> Reading:
    """Read Kyoto's Kp and Ap, in fixed columns or as a spreadsheet has split them."""
    text = file.data.decode(errors="replace")
    titles = _KYOTO_TITLES.search(text)
    assert titles
    body = text[titles.end() :].split("\n")
    lines = [line for line in body if re.search(r"(?<!\d)\d{8}\b", line[:20]) and not line.startswith("#")]
    for separator in ";\t,":
        if titles[0].count(separator) >= 8:
            return _read_kyoto_table(titles[0], lines, separator, file)
    return indices.read_kp_days(lines, _kyoto_fixed_row, "a Kp listing of WDC Kyoto", "kyoto", file.name)


def _kyoto_fixed_row(line: str) -> KpDay:
    line = line.strip()
    kp = [indices.kp_from_thirds(line[start : start + 2]) for start in range(9, 25, 2)]
    return KpDay(datetime.strptime(line[:8], "%Y%m%d").date(), kp, ap=float(line[52:55].strip() or "nan"))


def _read_kyoto_table(title_line: str, lines: list[str], separator: str, file: InputFile) -> Reading:
    def split(line: str) -> list[str]:
        return [cell.strip(' "').replace(",", ".") for cell in line.split(separator)]

    titles = [title.lower() for title in split(title_line)]
    day_column = titles.index("yyyymmdd")
    first_kp_column = titles.index("kp[8]")
    kp_columns = slice(first_kp_column, first_kp_column + 8)
    kp_cells = [cell for line in lines for cell in split(line)[kp_columns]]
    if file.options.kp_scale:
        in_tenths = file.options.kp_scale == "tenths"
    else:
        in_tenths = any(re.fullmatch(r"\d\d(\.0)?", cell) for cell in kp_cells)
    if in_tenths and any(cell.endswith(_SIGNS_OF_THIRDS) for cell in kp_cells):
        raise InputError(indices.THIRDS_ARE_NOT_TENTHS)

    def parse_row(line: str) -> KpDay:
        row = split(line)
        kp = np.array([_kyoto_kp(cell) for cell in row[kp_columns]]).reshape(8)  # a short row raises ValueError
        if in_tenths:
            kp = indices.kp_from_tenths(kp)
        ap = float(row[titles.index("ap")] or "nan") if "ap" in titles else np.nan
        return KpDay(datetime.strptime(row[day_column], "%Y%m%d").date(), list(kp), ap)

    return indices.read_kp_days(lines, parse_row, "a table of WDC Kyoto's Kp", "kyoto", file.name)


def _kyoto_kp(cell: str) -> float:
    if cell.endswith(_SIGNS_OF_THIRDS):
        return indices.kp_from_thirds(cell)
    return float(cell or "nan")


def is_omniweb(file: InputFile) -> bool:
    """Whether the file is an OMNIWeb listing: numbered columns, explained in a legend above them."""
    return bool(_OMNIWEB_HEAD.search(file.data[:8000]))


def read_omniweb(file: InputFile) -> Reading:
    """Read F10.7 from an OMNIWeb listing, with Kp if it is hourly and Ap if it is daily."""
    text = file.data
    head = _OMNIWEB_HEAD.search(text[:8000])
    assert head
    legend = re.findall(r"(?m)^\s*\d+\s+(.*\S)", head[1].decode(errors="replace"))
    time_columns = 4 if head[2] else 3  # year, day of the year, hour, and perhaps minute
    rows = [line.split() for line in text[head.end() :].split(b"\n") if re.match(rb"\s*\d{4}\s", line)]
    if not rows or any(len(row) != time_columns + len(legend) for row in rows):
        raise InputError("the OMNIWeb listing is cut short, or its rows do not match its list of parameters")
    table = np.array(rows, dtype=float)
    year, day_of_year, hour = table[:, :3].T
    days = (year - 1970).astype("datetime64[Y]").astype("datetime64[s]").astype(np.int64)
    days += (day_of_year.astype(np.int64) - 1) * times.DAY
    is_daily = not hour.any() and (len(table) > 1 or b"daily" in text[:400])
    if re.search(rb"(?i)27.?day|yearly", text[: head.start()]):
        raise InputError("it is an OMNIWeb listing of 27-day or yearly means; choose hourly or daily data")

    batches = []
    notes = ["read as an OMNIWeb listing"]
    not_taken = []
    for title, values in zip(legend, table[:, time_columns:].T, strict=True):
        kind = next((kind for kind, pattern in _OMNIWEB_TITLES.items() if re.match(pattern, title, re.I)), None)
        if kind is None:
            not_taken.append(title)
        elif kind is Kind.KP and is_daily:
            not_taken.append(f"{title} (a daily mean, not a slot)")
        elif kind is Kind.AP and not is_daily:
            not_taken.append(f"{title} (not daily)")
        else:
            batches.append(_omniweb_batch(kind, days, hour, values, file.name))
            if kind is Kind.F107:
                notes.append(
                    "OMNI's F10.7 is adjusted to 1 AU; it is stored as it was observed, at the Earth's distance"
                )
    if not batches:
        raise InputError(
            f"the OMNIWeb listing holds no three-hourly Kp, daily Ap or F10.7, only {'; '.join(not_taken)}"
        )
    if not_taken:
        notes.append(f"not taken: {'; '.join(not_taken)}")
    return Reading(batches, notes)


def _omniweb_batch(kind: Kind, days: Array, hour: Array, values: Array, name: str) -> Batch:
    """One column as a batch, from each row's day [s] and hour. Kp is in tenths, and F10.7 is adjusted to 1 AU."""
    seconds = days
    if kind is Kind.KP:
        seconds = days + hour.astype(np.int64) * times.HOUR // KP_SLOT * KP_SLOT
        values = indices.kp_from_tenths(np.where(values <= 90, values, np.nan))
    elif kind is Kind.F107:
        sun_distance = sun.distance(days / times.HOUR + indices.FLUX_HOUR)
        values = np.where(indices.in_range(kind, values), values, np.nan) / sun_distance**2
    valid = indices.in_range(kind, arrays.filled(values, -1))
    return indices.index_batch(kind, "omni", name, *merge_repeated_times(seconds[valid], values[valid]))

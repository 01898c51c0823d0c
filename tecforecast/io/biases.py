"""Reads published code biases of GPS and Galileo: Bias-SINEX, Bernese's .DCB, and the header of an IONEX file."""

import calendar
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import SATELLITES, SYSTEMS, Orbits, PublishedBiases, signals_number
from tecforecast.core.readings import Reading
from tecforecast.core.times import DAY, Day
from tecforecast.io.options import InputFile

_SATELLITES = set(SATELLITES)
_LARGEST_BIAS = 500.0  # [ns]
_LARGEST_ERROR = 2.0  # [ns]
_UNSTATED_ERROR = 0.5  # [ns]
_OLD_CODES = {"P1": "1W", "P2": "2W", "C1": "1C", "C2": "2X"}  # as the observations of RINEX 2 are named
_IONEX_CODES = {"G": ("1W", "2W"), "E": ("1X", "5X")}  # unless the header names others
_IONEX_SYSTEMS = {"GPS": "G", "GALILEO": "E"}
_NUMBER = r"[-+]?\d*\.\d+"
_NOT_NEEDED = Reading([], gnss=Orbits("Passed over: it has no code biases of GPS or Galileo", {}, 0, 0))

# A line of a .DCB file or of an IONEX header: a satellite, or a system and a station; then the bias and its error.
_TABLE_LINE = (
    r" *+(?:([A-Z])(?: +|(?=\d\d? )))?(?:(\d\d?)|(\w{4})(?:\w{5})?(?: ++\w++)?)"
    rf" ++({_NUMBER})(?: ++({_NUMBER}))? *+"
)
_DCB_LINE = re.compile(_TABLE_LINE, re.ASCII)
_IONEX_LINE = re.compile(rf"\n{_TABLE_LINE}(?:PRN|STATION) / BIAS", re.ASCII)
_DCB_TITLE = re.compile(rb"(?s).{0,400}?(\bDCB SOLUTION|DIFFERENTIAL \(\S+\) CODE BIASES)")
_OLD_PAIR = re.compile(r"\b([PC][12])-([PC][12])\b")
_DCB_MONTH = re.compile(r"YEAR-MONTH (\d\d|\d{4})-(\d\d)|YEAR (\d{4}), MONTH (\d\d)")
_DCB_DAYS = re.compile(r"(?:(\d+)-DAY.*)?\b(?:DAY|D) ?(\d{1,3}),? (\d{4})")
_REFERENCE_CODES = re.compile(r"Reference observables for (\w+)(?:[^(:]*\((\w)\))? *: C(\d[A-Z])-C(\d[A-Z])")
# A comment, an empty line or a count; a bias between systems; or one of the phase.
_SINEX_OTHER_LINE = re.compile(r"\*|[ \d]*$| ?ISB | ?[OD][SC]B .{0,30} L\d\w? ")
_SINEX_LINE = re.compile(
    r" ?(?P<kind>OSB|DSB|DCB) (?P<owner>.*?) C(?P<first>\d[A-Z]) +(?:C(?P<second>\d[A-Z]) +)?"
    r"(?P<start>\d+:\d+:\d+) +(?P<end>\d+:\d+:\d+) +ns +(?P<value>\S+)(?: +(?P<error>\S+))?"
)


class _Row(NamedTuple):
    """One bias, as `PublishedBiases` describes it."""

    owner: str
    first: str
    second: str  # empty for the bias of one code alone
    value: float
    error: float
    first_day: Day
    last_day: Day


def is_sinex(file: InputFile) -> bool:
    """Whether it is Bias-SINEX."""
    return file.data[:1000].lstrip().startswith(b"%=BIA")


def is_dcb(file: InputFile) -> bool:
    """Whether it is a table of biases as the Bernese software writes them."""
    return bool(_DCB_TITLE.match(file.data)) and b"VALUE (NS)" in file.data[:1000].upper()


def read_sinex(file: InputFile) -> Reading:
    """Read Bias-SINEX, with biases of single codes or of pairs. A line that is damaged is left out."""
    solution, ended, _ = file.data.decode().partition("+BIAS/SOLUTION")[2].partition("-BIAS/SOLUTION")
    if not ended:
        raise InputError("it is cut short or damaged: its block BIAS/SOLUTION never ends")
    rows = []
    damaged = 0
    for line in solution.splitlines():
        if _SINEX_OTHER_LINE.match(line):
            continue
        try:
            rows.append(_sinex_row(line))
        except (ValueError, OverflowError):
            damaged += 1
    pairs = [row for row in rows if row.second]
    return _reading(pairs + _differences([row for row in rows if not row.second]), damaged)


def _sinex_row(line: str) -> _Row:
    found = _SINEX_LINE.match(line)
    if not found or (found["kind"] == "OSB") == bool(found["second"]):
        raise ValueError("it is no bias")
    # A satellite has its serial number and its PRN. A station has its system in their place, and then its name.
    *before, last = found["owner"].split()
    if before and len(before[-1]) == 1:
        owner = before[-1] + last[:4].upper() if len(last) > 3 else last
    else:
        owner = last if len(before) < 2 else ""  # a station's bias towards one satellite is not used
    first_day = _sinex_time(found["start"]) // DAY
    last_day = (_sinex_time(found["end"]) - 1) // DAY
    error = float(found["error"] or 0)
    return _Row(owner, found["first"], found["second"] or "", float(found["value"]), error, first_day, last_day)


def _sinex_time(text: str) -> int:
    year, day, second = map(int, text.split(":"))
    return _day_of_year(year, day) * DAY + second


def _day_of_year(year: int, day: int) -> Day:
    if not 1 <= day <= 367:
        raise ValueError("no such day")
    return times.to_seconds(date(_full_year(year), 1, 1)) // DAY + day - 1


def _full_year(year: int) -> int:
    if year >= 100:
        return year
    return year + (1900 if year >= 80 else 2000)


def _differences(single_codes: list[_Row]) -> list[_Row]:
    """The biases of all pairs of codes, from those of single codes."""
    by_owner: dict[tuple[str, Day, Day], dict[str, _Row]] = defaultdict(dict)
    for row in single_codes:
        by_owner[row.owner, row.first_day, row.last_day][row.first] = row
    differences = []
    for rows in by_owner.values():
        pairs = [
            one._replace(second=other.first, value=one.value - other.value, error=math.hypot(one.error, other.error))
            for one, other in combinations(rows.values(), 2)
        ]
        # Products for positioning set two bands' codes to zero, and then say nothing of any difference between bands.
        within_bands = [pair for pair in pairs if pair.first[0] == pair.second[0]]
        has_no_bands = any(pair.value == 0 and pair.first[0] != pair.second[0] for pair in pairs)
        differences += within_bands if has_no_bands else pairs
    return differences


def read_dcb(file: InputFile) -> Reading:
    """Read a .DCB file. Its title says which days it is of, and a heading which codes."""
    title, *lines = file.data.decode().strip().upper().splitlines()
    days = _dcb_days(title)
    codes = _old_codes(title)
    rows = []
    damaged = 0
    for line in lines:
        if "DIFFERENTIAL" in line:
            codes = _old_codes(line)
        elif codes and (found := _DCB_LINE.fullmatch(line)):
            owner, value, error = _table_line(*found.groups(""))
            rows.append(_Row(owner, *codes, value, error, *days))
        elif codes and re.match(r" *[GE][ \d]", line):
            damaged += 1
    return _reading([row for row in rows if row.owner[0] == "G"], damaged)


def _dcb_days(title: str) -> tuple[Day, Day]:
    if found := _DCB_MONTH.search(title):
        year, month = (int(number) for number in found.groups() if number)
        first = times.to_seconds(date(_full_year(year), month, 1)) // DAY
        return first, first + calendar.monthrange(_full_year(year), month)[1] - 1
    if found := _DCB_DAYS.search(title):
        last = _day_of_year(int(found[3]), int(found[2]))
        return last - int(found[1] or 1) + 1, last
    raise InputError(
        "its first line does not say which days its biases are of, as in “YEAR 2020, MONTH 01” or “DAY 031, 2020”"
    )


def _old_codes(heading: str) -> tuple[str, str] | None:
    pair = _OLD_PAIR.search(heading)
    return (_OLD_CODES[pair[1]], _OLD_CODES[pair[2]]) if pair else None


def _table_line(system: str, number: str, station: str, value: str, error: str) -> tuple[str, float, float]:
    """The owner, the bias and its error, from the groups of _TABLE_LINE."""
    return (system or "G") + (station.upper() if station else number.zfill(2)), float(value), float(error or 0)


def from_ionex_header(header: bytes, days: tuple[Day, Day]) -> PublishedBiases | None:
    """The biases in the header of an IONEX file whose maps are of these days, if it has any."""
    pieces = header.decode("latin-1").split("START OF AUX DATA")
    rows = []
    for before, block in pairwise(pieces):
        of_title = _old_codes(before.rpartition("\n")[2])
        codes = dict(_IONEX_CODES)  # by system, or by system and station
        for name, system, first, second in _REFERENCE_CODES.findall(block):
            codes[system + name.upper() if system else _IONEX_SYSTEMS.get(name, "")] = (first, second)
        for found in _IONEX_LINE.findall(block):
            owner, value, error = _table_line(*found)
            if pair := of_title or codes.get(owner) or codes.get(owner[0]):
                rows.append((owner, *pair, value, error, *days))
    return _table(rows)


def _reading(rows: list[_Row], damaged: int) -> Reading:
    table = _table(rows)
    if table is None and (damaged or not rows):
        raise InputError("it has no code bias that can be read")
    if table is None:
        return _NOT_NEEDED
    return Reading([], [f"{damaged:,} lines are damaged, and left out"] if damaged else [], table)


def _table(rows: Sequence[tuple[Any, ...]]) -> PublishedBiases | None:
    """The usable rows, each laid out as a `_Row`, with the codes of each pair in order. None if there are none."""
    if not rows:
        return None
    owners, firsts, seconds, *numbers = zip(*rows, strict=True)
    value, error, first_day, last_day = map(np.array, numbers)
    pairs = list(zip(firsts, seconds, strict=True))
    signals = {pair: signals_number(*sorted(pair)) for pair in set(pairs)}
    table = PublishedBiases(
        owner=np.array([owner.encode() for owner in owners], "S5"),
        signals=np.array([signals[pair] for pair in pairs], np.uint32),
        first_day=first_day.astype(np.int32),
        last_day=last_day.astype(np.int32),
        value=np.where([first < second for first, second in pairs], value, -value).astype(np.float32),
        error=np.where(error == 0, _UNSTATED_ERROR, error).astype(np.float32),
    )
    is_known = np.array([owner in _SATELLITES or (len(owner) == 5 and owner[0] in SYSTEMS) for owner in owners])
    is_in_range = (np.abs(value) < _LARGEST_BIAS) & (error >= 0) & (error < _LARGEST_ERROR) & (first_day <= last_day)
    table = table[is_known & is_in_range & (value != 0)]  # zero stands for a bias that was not estimated
    if not times.is_plausible(np.append(table.first_day, table.last_day).astype(np.int64) * DAY).all():
        raise InputError(f"it has a date outside the years {times.FIRST_YEAR} to {times.LAST_YEAR}")
    return PublishedBiases.joined([table]) if table else None

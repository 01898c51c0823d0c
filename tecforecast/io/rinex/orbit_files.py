"""Reads the orbits of GPS and Galileo: RINEX navigation files of version 2, 3 and 4, and SP3."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import Orbits
from tecforecast.core.readings import Reading
from tecforecast.core.times import DAY, Day, Second
from tecforecast.gnss import orbits
from tecforecast.gnss.orbits import Ephemerides, Trajectory
from tecforecast.io import gps_time
from tecforecast.io.options import InputFile
from tecforecast.io.rinex.header import epoch_seconds
from tecforecast.io.rinex.signals import satellite_index

_NAVIGATION_FIRST_LINE = re.compile(rb"\s*([234])[. \d]*([NEGHMCJIL]).{39,44}RINEX VERSION")
_SP3_FIRST_LINE = re.compile(rb"\s*#[a-d ][PV ]\d{4} ")
# The start of a record: its system, its satellite's number and its time, as in RINEX 3 or as in RINEX 2.
# The file's version does not tell which: Galileo's files of RINEX 2.12 have the records of RINEX 3.
_RECORD_START = re.compile(
    rb"(?P<system>[A-Z])?(?P<number>[ \d]\d)(?P<time> \d{4}(?: [ \d]\d){5}|(?: [ \d]\d){5}[ \d]{3}\.\d)"
)
_KEPLERIAN_MESSAGES = (b"LNAV", b"INAV", b"FNAV")  # the others of RINEX 4 have other layouts
_RECORD_LINES = 7  # that are needed; the eighth has nothing about the orbit
_NUMBER_WIDTH = 19
_MOST_DAYS = 62
_LARGEST_DELAY = 120.0  # [ns] that a satellite can broadcast
# A receiver writes such files beside those that are needed, so they are no error.
_NOT_NEEDED = Reading([], gnss=Orbits("Passed over: it has no orbits of GPS or Galileo", {}, 0, 0))


def is_navigation(file: InputFile) -> bool:
    """Whether it is a RINEX file of navigation data, or of other data beside the observations."""
    return bool(_NAVIGATION_FIRST_LINE.match(file.data))


def is_sp3(file: InputFile) -> bool:
    """Whether it is a precise orbit."""
    return bool(_SP3_FIRST_LINE.match(file.data))


def read_navigation(file: InputFile) -> Reading:
    """Read broadcast ephemerides. A record that is damaged or cut short is left out."""
    first_line = _NAVIGATION_FIRST_LINE.match(file.data)
    _, _, body = file.data.partition(b"END OF HEADER")
    if not (first_line and body):
        raise InputError("it is cut short or damaged within its header")
    version = int(first_line[1])
    system = {b"N": b"G", b"E": b"E"}.get(first_line[2])  # of RINEX 2, which has a file for each
    if system is None:
        return _NOT_NEEDED
    by_satellite: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    delays: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    damaged = 0
    # A last line without its end may be cut short, and would then seem to end in zeros.
    for start, lines in _records(body.split(b"\n")[1:-1], version):
        name = (start["system"] or system) + start["number"]
        satellite = satellite_index(name)
        if satellite < 0:
            continue
        try:
            ephemeris = _ephemeris(start, lines)
        except (ValueError, IndexError):
            damaged += 1
            continue
        by_satellite[satellite].append(ephemeris)
        delays[satellite].append((ephemeris[0], *_delays(start, lines, is_galileo=name.startswith(b"E"))))
    if not by_satellite and damaged:
        raise InputError("its ephemerides are damaged or cut short")
    if not by_satellite:
        return _NOT_NEEDED

    trajectories: dict[int, Trajectory] = {}
    for satellite, rows in by_satellite.items():
        # Of several records for one time, an unhealthy one sorts first and is the one that is kept.
        table = np.array(sorted(rows))
        time, is_healthy, *elements = table[np.diff(table[:, 0], prepend=0) != 0].T
        trajectories[satellite] = partial(orbits.broadcast_positions, Ephemerides(time, is_healthy > 0, *elements))
    stamps = [int(row[0]) for rows in by_satellite.values() for row in rows]
    notes = [f"{damaged:,} ephemerides are damaged or cut short, and left out"] if damaged else []
    delay_tables = {satellite: np.array(sorted(rows)) for satellite, rows in delays.items()}
    return _tabulated("Broadcast orbits", trajectories, delay_tables, stamps, notes)


def _records(lines: list[bytes], version: int) -> Iterator[tuple[re.Match[bytes], list[bytes]]]:
    """Yield the start of each record, and its lines."""
    for index, line in enumerate(lines):
        start = _RECORD_START.match(line)
        if start is None or (version > 2 and not start["system"]):
            continue
        if version < 4 or lines[index - 1].rstrip().endswith(_KEPLERIAN_MESSAGES):
            yield start, lines[index : index + _RECORD_LINES]


def _number(start: re.Match[bytes], lines: list[bytes], row: int, column: int) -> float:
    """One number of a record. Blanks are zero, as in Fortran, and may be trimmed from the end of a line."""
    indent = start.end("number") + 1
    field = lines[row][indent + column * _NUMBER_WIDTH :][:_NUMBER_WIDTH]
    if lines[row][:indent].strip() or (field.strip() and len(field) < _NUMBER_WIDTH):
        raise ValueError("the record is cut short")
    return float(field.strip().upper().replace(b"D", b"E") or 0)


def _delays(start: re.Match[bytes], lines: list[bytes], is_galileo: bool) -> tuple[float, float]:
    """A record's TGD, or its two BGD [ns]. Zero stands for none; the orbit is of use without them."""
    try:
        first = 1e9 * _number(start, lines, 6, 2)
        second = 1e9 * _number(start, lines, 6, 3) if is_galileo else 0
    except ValueError:
        return 0, 0
    return (first, second) if abs(first) < _LARGEST_DELAY and abs(second) < _LARGEST_DELAY else (0, 0)


def _ephemeris(start: re.Match[bytes], lines: list[bytes]) -> tuple[float, ...]:
    """One record's numbers, in the order of `Ephemerides`. Raises ValueError or IndexError if it is damaged."""
    number = partial(_number, start, lines)
    clock_time = _parse_epoch(start["time"])
    _, *elements = (number(row, column) for row in range(1, 5) for column in range(4))  # the first is a serial number
    elements.append(number(5, 0))
    named = dict(zip(Ephemerides._fields[2:], elements, strict=True))
    if not (all(map(math.isfinite, elements)) and 0 <= named["e"] < 0.3 and 4000 < named["sqrt_a"] < 6500):
        raise ValueError("it is no orbit")
    # The week's number is not read, as some programs write it modulo 1024. The clock's time is near enough to tell.
    half_week = gps_time.WEEK // 2
    time = clock_time + (named["toe"] - gps_time.second_of_week(clock_time) + half_week) % gps_time.WEEK - half_week
    return time, number(6, 1) == 0, *elements


def read_sp3(file: InputFile) -> Reading:
    """Read a precise orbit. A position that is zero, damaged or cut short is left out."""
    by_satellite: dict[int, dict[Second, list[float]]] = defaultdict(dict)
    damaged = 0
    time = None
    for line in file.data.split(b"\n"):
        try:
            if line.startswith(b"* "):
                time = None  # if the line is damaged, so are the positions below it
                time = _parse_epoch(line[1:])
            elif line.startswith(b"P") and time is not None:
                satellite = satellite_index((line[1:2].strip() or b"G") + line[2:4])
                if satellite >= 0 and (position := _sp3_position(line)):
                    by_satellite[satellite][time] = position
        except ValueError:
            damaged += 1
    if not by_satellite and (damaged or b"EOF" not in file.data[-200:]):
        raise InputError("it is damaged, or cut short before its first positions")
    if not by_satellite:
        return _NOT_NEEDED

    trajectories: dict[int, Trajectory] = {}
    for satellite, positions in by_satellite.items():
        epochs = sorted(positions)
        table = np.array([positions[epoch] for epoch in epochs])
        trajectories[satellite] = partial(orbits.precise_positions, np.array(epochs), table)
    notes = [f"{damaged:,} lines are damaged, and left out"] if damaged else []
    stamps = [epoch for positions in by_satellite.values() for epoch in positions]
    if b"EOF" not in file.data[-200:]:
        notes.append(f"it is cut short after {times.minute(max(stamps))}; its complete lines are kept")
    return _tabulated("Precise orbits", trajectories, {}, stamps, notes)


def _sp3_position(line: bytes) -> list[float] | None:
    """The position [km] in a line, or None if it is written as missing."""
    if len(line) < 46:
        raise ValueError("the line is cut short")
    position = [float(line[start : start + 14]) for start in (4, 18, 32)]
    if not all(abs(value) < 1e6 for value in position):
        raise ValueError("it is no position")
    return position if any(position) else None


def _parse_epoch(text: bytes) -> Second:
    year, month, day, hour, minute, second = text.split()
    time = epoch_seconds(int(year), int(month), int(day), int(hour), int(minute), float(second))
    if not times.is_plausible(np.array(time)):
        raise ValueError("no such year")
    return time


def _tabulated(
    title: str, trajectories: dict[int, Trajectory], delays: dict[int, Array], stamps: list[Second], notes: list[str]
) -> Reading:
    own_days: set[Day] = {stamp // DAY for stamp in stamps}
    if len(own_days) > _MOST_DAYS:
        raise InputError(f"it has orbits of more than {_MOST_DAYS} days; split it")
    days = orbits.tabulate(trajectories, delays, sorted({day + shift for day in own_days for shift in (-1, 0, 1)}))
    if not days:
        raise InputError("it has too few positions to interpolate between")
    first, last = np.percentile(stamps, [1, 99], method="nearest")  # a receiver may hold a few old ephemerides
    return Reading([], notes, Orbits(title, days, int(first), int(last)))

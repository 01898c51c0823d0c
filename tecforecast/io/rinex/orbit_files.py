"""Reads the orbits of GPS and Galileo: RINEX navigation files of version 2, 3 and 4, and SP3."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import Orbits
from tecforecast.core.readings import Reading
from tecforecast.core.times import DAY, Day, Second
from tecforecast.gnss import orbits
from tecforecast.gnss.orbits import Ephemerides, Trajectory
from tecforecast.io.options import InputFile
from tecforecast.io.rinex.header import epoch_seconds
from tecforecast.io.rinex.signals import satellite_index
from tecforecast.io.tables import gps_time

_NAVIGATION_FIRST_LINE = re.compile(rb"( *[234][. \d]{0,8}?) *[NEGHMC].{39}RINEX VERSION")
_SP3_FIRST_LINE = re.compile(rb"#[a-d ][PV ]\d{4} ")
# The start of a record: its satellite and its time.
_RECORD_STARTS = {
    2: re.compile(rb"([ \d]\d)((?: [ \d]\d){5}[ \d]{3}\.\d)"),
    3: re.compile(rb"([GE][ \d]\d)( \d{4}(?: [ \d]\d){5})"),
}
_KEPLERIAN_MESSAGES = (b"LNAV", b"INAV", b"FNAV")  # the others of RINEX 4 have other layouts
_RECORD_LINES = 7  # that are needed; the eighth has nothing about the orbit
_NUMBER_WIDTH = 19
_MOST_DAYS = 62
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
    header, _, body = file.data.partition(b"END OF HEADER")
    if not body:
        raise InputError("it is cut short or damaged within its header")
    version = int(float(header[:9]))
    system = {b"N": b"G", b"E": b"E"}.get(header[20:21])  # of RINEX 2, which has a file for each
    if system is None:
        return _NOT_NEEDED
    by_satellite: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    damaged = 0
    for start, lines in _records(body.split(b"\n")[1:], version):
        satellite = satellite_index(start[1] if version > 2 else system + start[1])
        try:
            ephemeris = _ephemeris(start[2], lines, indent=4 if version > 2 else 3)
        except (ValueError, IndexError):
            damaged += 1
            continue
        if satellite >= 0:
            by_satellite[satellite].append(ephemeris)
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
    return _tabulated("Broadcast orbits", trajectories, stamps, notes)


def _records(lines: list[bytes], version: int) -> Iterator[tuple[re.Match[bytes], list[bytes]]]:
    """Yield the start of each record of GPS or Galileo, and its lines."""
    record_start = _RECORD_STARTS[min(version, 3)]
    for index, line in enumerate(lines):
        start = record_start.match(line)
        if start is None:
            continue
        if version < 4 or lines[index - 1].rstrip().endswith(_KEPLERIAN_MESSAGES):
            yield start, lines[index : index + _RECORD_LINES]


def _ephemeris(epoch: bytes, lines: list[bytes], indent: int) -> tuple[float, ...]:
    """One record's numbers, in the order of `Ephemerides`. Raises ValueError or IndexError if it is damaged."""

    def number(row: int, column: int) -> float:
        start = indent + column * _NUMBER_WIDTH
        field = lines[row][start : start + _NUMBER_WIDTH]
        if len(field) < _NUMBER_WIDTH or lines[row][:indent].strip():
            raise ValueError("the record is cut short")
        return float(field.upper().replace(b"D", b"E"))

    clock_time = _parse_epoch(epoch)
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
    return _tabulated("Precise orbits", trajectories, stamps, notes)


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


def _tabulated(title: str, trajectories: dict[int, Trajectory], stamps: list[Second], notes: list[str]) -> Reading:
    own_days: set[Day] = {stamp // DAY for stamp in stamps}
    if len(own_days) > _MOST_DAYS:
        raise InputError(f"it has orbits of more than {_MOST_DAYS} days; split it")
    days = orbits.tabulate(trajectories, sorted({day + shift for day in own_days for shift in (-1, 0, 1)}))
    if not days:
        raise InputError("it has too few positions to interpolate between")
    first, last = np.percentile(stamps, [1, 99], method="nearest")  # a receiver may hold a few old ephemerides
    return Reading([], notes, Orbits(title, days, int(first), int(last)))

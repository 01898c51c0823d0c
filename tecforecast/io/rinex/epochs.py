"""Walks through the body of an observation file, epoch by epoch."""

import math
import re
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from tecforecast.core.gnss_data import SAMPLE_STEP, Samples
from tecforecast.core.times import Second
from tecforecast.io import gps_time
from tecforecast.io.rinex import signals
from tecforecast.io.rinex.header import Header, epoch_seconds, moving_receiver
from tecforecast.io.rinex.signals import FIELD_WIDTH, NAME_WIDTH
from tecforecast.io.rinex.stream import Lines

# The groups are the time, the event flag and the number of satellites or lines. An event need not have a time.
# Not every program keeps to the columns, so the blanks before the flag are not counted.
_EPOCH_LINES = {
    2: re.compile(rb"((?: [ \d]\d){5}[ \d]{2,3}\.\d* +| {27,29})([0-6])([ \d]{2}\d)"),
    3: re.compile(rb">( *\d{4}(?: +\d\d?){5}\.\d* +| +)([0-6])( {0,2}\d{1,3})"),
}
_POWER_FAILURE = 1  # the highest flag of an epoch with observations
_STARTS_MOVING = 2
_STANDS_STILL = 3
_CYCLE_SLIPS = 6
_SATELLITES_A_LINE = 12  # in RINEX 2
_NAMES_COLUMN = 32
_FIELDS_A_LINE = 5
_RECORDS_AT_ONCE = 10_000
_BEIDOU_LAG = 14  # [s] behind GPS time


@dataclass
class Body:
    """What a file's body held."""

    parts: list[Samples] = field(default_factory=list)
    record_count: int = 0  # of GPS and Galileo, with or without two frequencies
    last_time: Second | None = None  # of the last complete epoch, in the file's own time system
    damaged_places: int = 0
    is_cut_short: bool = False


class BodyReader:
    """Reads the epochs that follow the header. An epoch counts once the next line shows that it was whole."""

    def __init__(self, lines: Lines, header: Header) -> None:
        self._source = lines
        self._lines = iter(lines)
        self._header = header
        self._body = Body()
        self._records: list[bytes] = []
        self._times: list[Second] = []
        self._kept_step: int | None = None
        self._is_moving = False

    def read(self) -> Body:
        """Read to the end of the file."""
        epoch_line = _EPOCH_LINES[min(self._header.version, 3)]
        pending: tuple[Second, list[bytes]] | None = None
        is_lost = False
        last_line = b""
        for line in self._lines:
            if not line.strip():
                continue
            match = epoch_line.match(line)
            if match is None and self._source.last_is_unfinished:
                self._body.is_cut_short = True
                break
            if match is None:
                if not is_lost:
                    self._body.damaged_places += 1
                is_lost = True
                pending = None
                continue
            is_lost = False
            if pending:
                self._keep(*pending)
            pending, last_line = self._read_epoch(line, match)
        if pending and self._source.last_is_unfinished and not self._body.is_cut_short and self._is_cut(last_line):
            self._body.is_cut_short = True
        elif pending:
            self._keep(*pending)
        self._body.is_cut_short |= self._source.ends_abruptly
        self._convert_records()
        return self._body

    def _read_epoch(self, line: bytes, match: re.Match[bytes]) -> tuple[tuple[Second, list[bytes]] | None, bytes]:
        """Read the lines of one epoch. Returns its time and lines if it has observations, and its last line."""
        flag = int(match[2])
        count = int(match[3].replace(b" ", b"0"))
        is_event = _POWER_FAILURE < flag < _CYCLE_SLIPS
        line_count = count if is_event else self._line_count(count)
        following = list(islice(self._lines, line_count))
        if len(following) < line_count:
            self._body.is_cut_short = True
            return None, b""
        if flag in (_STARTS_MOVING, _STANDS_STILL):
            self._is_moving = flag == _STARTS_MOVING
        if is_event:
            self._convert_records()  # while the old types still hold
            for header_line in following:
                self._header.take(header_line)
        if flag > _POWER_FAILURE:
            return None, b""
        if self._is_moving:
            raise moving_receiver("an event in the file says so")
        self._header.has_epochs = True
        try:
            year, month, day, hour, minute, second = match[1].split()
            time = epoch_seconds(int(year), int(month), int(day), int(hour), int(minute), float(second))
        except ValueError:
            self._body.damaged_places += 1
            return None, b""
        return (time, [line, *following]), following[-1] if following else b""

    def _line_count(self, satellites: int) -> int:
        if self._header.version > 2:
            return satellites
        return max(satellites - 1, 0) // _SATELLITES_A_LINE + satellites * self._lines_a_record

    @property
    def _lines_a_record(self) -> int:
        return math.ceil(self._header.rinex_2_type_count / _FIELDS_A_LINE)

    def _is_cut(self, last_line: bytes) -> bool:
        """Whether a last line without its end stops within a value."""
        name_width = NAME_WIDTH if self._header.version > 2 else 0
        return 0 < (len(last_line.rstrip()) - name_width) % FIELD_WIDTH < FIELD_WIDTH - 2

    def _keep(self, time: Second, lines: list[bytes]) -> None:
        """Keep the first epoch of each SAMPLE_STEP."""
        self._body.last_time = time
        time = self._as_gps_time(time)
        if time // SAMPLE_STEP == self._kept_step:
            return
        self._kept_step = time // SAMPLE_STEP
        records = lines[1:] if self._header.version > 2 else self._rinex_2_records(lines)
        wanted = [record for record in records if record.startswith((b"G", b"E"))]
        self._records += wanted
        self._times += [time] * len(wanted)
        if len(self._records) >= _RECORDS_AT_ONCE:
            self._convert_records()

    def _as_gps_time(self, time: Second) -> Second:
        if self._header.time_system in ("GLO", "UTC"):
            return time + gps_time.lead_over_utc(time)
        if self._header.time_system == "BDT":
            return time + _BEIDOU_LAG
        return time

    def _rinex_2_records(self, lines: list[bytes]) -> list[bytes]:
        """Rewrite an epoch's wrapped lines as the records of RINEX 3."""
        epoch = _EPOCH_LINES[2].match(lines[0])
        assert epoch
        count = int(epoch[3].replace(b" ", b"0"))
        name_lines = 1 + max(count - 1, 0) // _SATELLITES_A_LINE
        names_width = _SATELLITES_A_LINE * NAME_WIDTH
        names = lines[0][epoch.end() :][:names_width].ljust(names_width)
        for line in lines[1:name_lines]:
            # Where the first line is out of its columns, the others may be too.
            is_in_columns = (len(line.rstrip()) - _NAMES_COLUMN) % NAME_WIDTH == 0
            start = _NAMES_COLUMN if is_in_columns else epoch.end()
            names += line[start:][:names_width].ljust(names_width)
        line_width = _FIELDS_A_LINE * FIELD_WIDTH
        values = b"".join([line[:line_width].ljust(line_width) for line in lines[name_lines:]])
        record_width = self._lines_a_record * line_width
        systems = names[::NAME_WIDTH].replace(b" ", b"G")
        return [
            systems[index : index + 1]
            + names[NAME_WIDTH * index + 1 : NAME_WIDTH * (index + 1)]
            + values[record_width * index : record_width * (index + 1)]
            for index in range(count)
        ]

    def _convert_records(self) -> None:
        if self._records:
            self._body.parts += signals.to_samples(self._records, np.array(self._times), self._header)
            self._body.record_count += len(self._records)
        self._records = []
        self._times = []

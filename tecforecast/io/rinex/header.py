"""The header of a RINEX observation file. Events in the body bring further lines of the same kind."""

import math
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import SYSTEMS
from tecforecast.core.times import Second
from tecforecast.io.rinex import observation_types

_GROUND_RADII = (6.34e6, 6.39e6)  # [m]
_LARGEST_MOVE = 1000.0  # [m] between positions that one file states
_LONGEST_HEADER = 5000  # lines
_VEHICLES = re.compile(r"SPACEBORNE|AIRBORNE|CRAFT|FLOATING|BALLISTIC|ANIMAL|HUMAN")


def moving_receiver(evidence: str) -> InputError:
    """The refusal of a file whose receiver does not stand still."""
    return InputError(f"its receiver is moving: {evidence}. Only a fixed station gives a series of TEC")


@dataclass
class Header:
    """What the header's lines have said so far."""

    version: int = 0
    marker: str = ""
    position: tuple[float, float, float] | None = None  # [m] Earth-fixed
    has_other_position: bool = False  # far from `position`, and stated before it
    has_epochs: bool = False  # from then on, another position means that the receiver has moved
    time_system: str = ""
    last_time: Second | None = None
    is_simulated: bool = False
    _types: dict[str, list[str]] = field(default_factory=dict)  # by system; RINEX 2 has one list, under ""
    _scales: dict[tuple[str, str], int] = field(default_factory=dict)  # by system and type, or "" for all types
    _equipment: dict[str, str] = field(default_factory=dict)
    _continued: str = ""  # the start of the last line that a list may go on from

    def types(self, system: str) -> list[str]:
        """The observation types in a system's records, by their RINEX 3 names."""
        return observation_types.full_names(self._written_types(system), system, self.version)

    def _written_types(self, system: str) -> list[str]:
        return self._types.get(system if self.version > 2 else "", [])

    @property
    def rinex_2_type_count(self) -> int:
        """The number of values in each record of RINEX 2."""
        return len(self._types[""])

    def scale(self, system: str, observation_type: str) -> int:
        """The factor by which the file has multiplied the values of one type."""
        written = self._written_types(system)[self.types(system).index(observation_type)]
        return self._scales.get((system, written), self._scales.get((system, ""), 1))

    @property
    def equipment(self) -> int:
        """A checksum that changes with the receiver, its firmware or the antenna."""
        return zlib.crc32(repr(sorted(self._equipment.items())).encode())

    def take(self, line: bytes) -> None:
        """Take in one line. Raises InputError if it says that the receiver moves."""
        text = line.decode("latin-1")
        if len(line) != len(decoded := line.decode(errors="replace")) and decoded[59:60] == " ":
            text = decoded  # an editor may have counted the columns in letters, not in bytes
        content = text[:60]
        label = text[60:].strip().upper()
        if label.startswith("RINEX VERSION"):
            self.version = int(float(content[:9]))
            if content[20] not in "Oo":
                raise InputError("it holds no observations; import it as a file of its own")
        elif label == "COMMENT":
            self.is_simulated |= "SIMULATED" in content
        elif label == "MARKER NAME":
            self.marker = self.marker or content.strip()
        elif label == "MARKER TYPE" and _VEHICLES.search(content.upper()):
            raise moving_receiver(f"the marker type is {content.strip()}")
        elif label == "APPROX POSITION XYZ":
            self._take_position(content)
        elif label in ("REC # / TYPE / VERS", "ANT # / TYPE"):
            self._equipment[label] = " ".join(content.split())
        elif label == "# / TYPES OF OBSERV":
            self._take_types("", content, is_first_line=bool(content[:6].strip()))
        elif label == "SYS / # / OBS TYPES":
            self._continued = content[0].strip() or self._continued
            self._take_types(self._continued, content, is_first_line=content[0] != " ")
        elif label == "SYS / SCALE FACTOR":
            self._continued = content[:6].strip() or self._continued
            for name in content[10:].split() or [""]:
                self._scales[self._continued[0], name] = int(self._continued[1:])
        elif label == "TIME OF FIRST OBS":
            self.time_system = content[48:51].strip()
        elif label == "TIME OF LAST OBS":
            self.last_time = _time_or_none(content)

    def _take_types(self, system: str, content: str, is_first_line: bool) -> None:
        earlier = [] if is_first_line else self._types.get(system, [])
        self._types[system] = earlier + content[6:].split()

    def _take_position(self, content: str) -> None:
        numbers = [float(number) for number in re.findall(r"-?\d+(?:\.\d*)?", content)]
        if len(numbers) != 3 or not _GROUND_RADII[0] < math.hypot(*numbers) < _GROUND_RADII[1]:
            return
        if self.position is not None:
            distance = math.dist(numbers, self.position)
            if distance <= _LARGEST_MOVE:
                return
            if self.has_epochs:
                raise moving_receiver(f"it states positions that are {distance / 1000:.1f} km apart")
            self.has_other_position = True
        self.position = (numbers[0], numbers[1], numbers[2])


def read_header(lines: Iterator[bytes]) -> Header:
    """Read the lines up to the end of the header."""
    header = Header()
    for _, line in zip(range(_LONGEST_HEADER), lines, strict=False):
        if b"END OF HEADER" in line[50:]:
            break
        header.take(line)
    else:
        raise InputError("it is cut short or damaged within its header")
    if header.version not in (2, 3, 4):
        raise InputError(f"it is RINEX {header.version}, and only RINEX 2, 3 and 4 can be read")
    if not any(header.types(system) for system in SYSTEMS):
        raise InputError("it has no observations of GPS or Galileo, and other systems are not used")
    return header


def epoch_seconds(year: int, month: int, day: int, hour: int, minute: int, second: float) -> Second:
    """The time of a RINEX or SP3 epoch, to the nearest second. Raises ValueError if there is no such time."""
    if year < 100:
        year += 1900 if year >= 80 else 2000
    if not 0 <= second <= 61:
        raise ValueError("no such second")
    return times.to_seconds(datetime(year, month, day, hour, minute)) + round(second)


def _time_or_none(content: str) -> Second | None:
    try:
        year, month, day, hour, minute, second = content.split()[:6]
        return epoch_seconds(int(year), int(month), int(day), int(hour), int(minute), float(second))
    except ValueError:
        return None

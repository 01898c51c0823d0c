"""Reads a RINEX observation file: plain, compact or packed, of version 2, 3 or 4."""

import io
import re
from contextlib import closing
from dataclasses import replace
from typing import IO

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import SYSTEMS, Observations, Samples
from tecforecast.core.readings import Reading
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR
from tecforecast.gnss.arcs import LONGEST_GAP
from tecforecast.gnss.geometry import geodetic_position
from tecforecast.io.limits import LimitError, Limits
from tecforecast.io.options import InputFile, ReadOptions
from tecforecast.io.rinex import joints
from tecforecast.io.rinex.epochs import Body, BodyReader
from tecforecast.io.rinex.header import Header, read_header
from tecforecast.io.rinex.receiver_code import receiver_code
from tecforecast.io.rinex.stream import Lines, joined_files

_FIRST_LINE = re.compile(rb".{20}COMPACT RINEX|.{20}[Oo].{19}[^D].{19}RINEX VERSION")  # D is DORIS
_POSITION_DECIMALS = 3  # [deg] 100 m, so that the small differences between a receiver's files do not count


def begins_like_observations(beginning: bytes) -> bool:
    """Whether these first bytes, unpacked, are those of an observation file."""
    return bool(_FIRST_LINE.match(joints.from_first_line(beginning[:10_000])))


def recognises(file: InputFile) -> bool:
    """Whether it is an observation file."""
    return begins_like_observations(file.data)


def read_file(file: InputFile) -> Reading:
    """Read a file that is in memory."""
    outcome, *others = read(io.BytesIO(file.data), file.name, file.options, file.limits)
    if isinstance(outcome, InputError):
        raise outcome
    if others:
        raise InputError("it is joined from files that cannot be read as one; import them apart")
    return outcome


def read(source: IO[bytes], name: str, options: ReadOptions, limits: Limits) -> list[Reading | InputError]:
    """Read an open file piece by piece. Files that were joined end to end give what they would give apart.

    Returns a reading for each receiver, and a refusal for each file that cannot be used.
    """
    by_station: dict[Place, list[Reading]] = {}
    refusals: dict[int, InputError] = {}
    markers = []
    with closing(joined_files(source, limits)) as files:
        for number, lines in enumerate(files, 1):
            try:
                header = read_header(iter(lines))
                markers.append(header.marker)
                # The name of the whole tells nothing about a later receiver.
                reading = _read_body(lines, header, name if header.marker == markers[0] else "", options)
            except LimitError:
                raise
            except InputError as error:
                refusals[number] = error
            except (ValueError, IndexError, KeyError):
                refusals[number] = InputError("it is damaged: a number is not where RINEX puts one")
            else:
                assert isinstance(reading.gnss, Observations)
                by_station.setdefault(reading.gnss.station, []).append(reading)
    if by_station or len(refusals) > 1:
        refusals = {
            number: InputError(f"file {number} of those joined in it: {why}") for number, why in refusals.items()
        }
    return [*map(_joined, by_station.values()), *refusals.values()]


def _joined(readings: list[Reading]) -> Reading:
    """The readings of one receiver as one."""
    if len(readings) == 1:
        return readings[0]
    parts = [reading.gnss for reading in readings if isinstance(reading.gnss, Observations)]
    notes = dict.fromkeys(note for reading in readings for note in reading.notes)
    return Reading([], list(notes), replace(parts[0], samples=Samples.joined([part.samples for part in parts])))


def _read_body(lines: Lines, header: Header, file_name: str, options: ReadOptions) -> Reading:
    """Read what follows a header. Of a file that is cut short or damaged, the complete epochs are kept."""
    body = BodyReader(lines, header).read()
    station = _station(header, file_name, options)  # an event may have brought the position
    notes = []
    if header.has_other_position:
        notes.append("it states two positions before its first epoch; the later one is taken for the header's")
    samples = _usable_samples(body, header)
    if header.is_simulated:
        notes.append("its header says that it is SIMULATED: keep it out of an archive of measurements")
    in_future = samples.time > times.now() + HOUR
    if in_future.all():
        raise InputError("its time has not yet passed; check the receiver's date")
    if in_future.any():
        notes.append(f"{in_future.sum():,} observations left out: their time has not yet passed")
    observations = Observations(station, samples[~in_future])
    if options.given("lat", "lon"):
        typed = replace(
            station,
            lat=station.lat if options.lat is None else options.lat,
            lon=station.lon if options.lon is None else options.lon,
        )
        observations = replace(observations, station=typed, header=station)
    return Reading([], notes + _damage_notes(body, header), observations)


def read_code(source: IO[bytes], name: str, limits: Limits) -> str:
    """Read only the receiver's code from an open file."""
    with closing(joined_files(source, limits)) as files:
        return receiver_code(read_header(iter(next(files))).marker, name)


def _station(header: Header, file_name: str, options: ReadOptions) -> Place:
    """The receiver's name, and the position that its header gives."""
    code = receiver_code(header.marker, file_name)
    site = (options.site or "").strip()
    name = code if site.upper() in ("", code) else site
    if not name:
        raise InputError("neither its MARKER NAME nor its file name gives the receiver's code; name it with --site")
    if header.position is None:
        if options.lat is None or options.lon is None:
            raise InputError("its header has no position (APPROX POSITION XYZ); give it with --lat and --lon")
        return Place(name, options.lat, options.lon, code, station=True)
    lat, lon = (round(degrees, _POSITION_DECIMALS) for degrees in geodetic_position(*header.position))
    return Place(name, lat, lon, code, station=True)


def _usable_samples(body: Body, header: Header) -> Samples:
    if body.last_time is None:
        raise InputError("it is cut short or damaged before its first complete epoch")
    if not body.record_count:
        raise InputError("it has no observations of GPS or Galileo, and other systems are not used")
    if not body.parts:
        types = sorted({name for system in SYSTEMS for name in header.types(system) if name[0] in "CL"})
        raise InputError(
            "it has only one frequency with both code and phase, and TEC needs two: "
            f"L1 with L2 or L5, or E1 with E5a or E5b. Its header lists {' '.join(types) or 'none'}"
        )
    samples = Samples.joined(body.parts)
    epochs = np.unique(samples.time)
    if not times.is_plausible(epochs).all():
        raise InputError(f"it has a date outside the years {times.FIRST_YEAR} to {times.LAST_YEAR}")
    if len(epochs) > 10 and (step := float(np.median(np.diff(epochs)))) > LONGEST_GAP:
        raise InputError(
            f"it has an epoch every {times.duration(step)}, and following the phase needs one "
            f"every {times.duration(LONGEST_GAP)} at least"
        )
    return samples


def _damage_notes(body: Body, header: Header) -> list[str]:
    assert body.last_time is not None
    notes = []
    # Some programs announce the end of the day as its last time.
    ends_early = header.last_time is not None and LONGEST_GAP < header.last_time - body.last_time < 2 * DAY
    if body.is_cut_short or ends_early:
        notes.append(f"it is cut short or damaged after {times.minute(body.last_time)}; its complete epochs are kept")
    if body.damaged_places:
        notes.append(f"it is damaged in {body.damaged_places:,} places; the epochs there are left out")
    return notes

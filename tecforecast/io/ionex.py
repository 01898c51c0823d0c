"""Reads IONEX 1.0 TEC maps (Schaer, Gurtner and Feltens 1998). Only the part over Europe is converted."""

import re
from collections.abc import Iterator
from datetime import date

import numpy as np

from tecforecast.core import grid, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Batch, Kind, Reading, Rows, measured_tec
from tecforecast.io import biases, ionex_product
from tecforecast.io.options import InputFile

MISSING = 9999
FIELD = 5  # columns of one value; neighbours may touch, so lines are sliced and never split
ROW_LABEL = b"LAT/LON1/LON2/DLON/H"
_LATITUDE = re.compile(rb" *-?\d+\.\d")
_MAX_AXIS = 7201


def recognises(file: InputFile) -> bool:
    """Whether the file is IONEX."""
    return b"IONEX VERSION / TYPE" in file.data[:400]


def read_file(file: InputFile) -> Reading:
    """Read an IONEX file as a reader of `formats.READERS`."""
    return read(file.data, file.name)


def read(text: bytes, name: str, regridder: type[grid.Regridder] = grid.Regridder) -> Reading:
    """Read the TEC maps of one IONEX file, as observations or as a prediction.

    regridder: takes the nodes from the maps; by default, those of the European grid.
    """
    header, ended, body = text.partition(b"END OF HEADER")
    if not ended:
        raise InputError("the IONEX file is cut short: its header never ends")
    if b"SIMULATED" in header:
        raise InputError("it holds SIMULATED data, which never enters an archive")
    run_record = _record(header, b"PGM / RUN BY / DATE", b"").decode(errors="replace")
    remarks = re.findall(rb"(?m)^(.{60})(?:COMMENT|DESCRIPTION)", header[:8000])
    source, predicted = ionex_product.identify(name, run_record[:40], b" ".join(remarks).decode(errors="replace"))
    if ionex_product.is_model(name, header[:6000].decode(errors="replace")):
        source = f"{sources.centre(source)}-model"
        predicted = True
    is_realtime = sources.tier(source) == "realtime"
    try:
        epochs, values = _read_maps(header, _whole_maps(body) if is_realtime else body, regridder)
        promised = int(float(_record(header, b"# OF MAPS IN FILE", b"0")))
    except (ValueError, OverflowError):
        raise InputError("the IONEX file has a damaged record: a grid, an epoch or a value is no number") from None
    # Old files lack END OF FILE, some lack epochs, and real-time files grow: only both signs mean a cut.
    if len(epochs) < promised and b"END OF FILE" not in body[-400:] and not is_realtime:
        raise InputError(f"the IONEX file is cut short: it has {len(epochs)} of its {promised} maps")
    if predicted:
        issued = ionex_product.creation_time(run_record[40:])
        if issued is None:
            issued = ionex_product.usual_issue_time(source, epochs)
        else:
            source = ionex_product.prediction_source(source, name, epochs, issued)
        rows = Rows.of(epochs, values, issued=issued, origin=name)
        description = "a model's maps" if sources.tier(source) == "model" else "a prediction"
        return Reading([Batch(Kind.MAP_FORECAST, source, rows)], [f"{description}: kept apart from observations"])
    # Two days' files both hold midnight. The earlier file's map wins: it is the one known first, so a
    # forecast from midnight does not change when the next day's file arrives.
    is_closing_midnight = (epochs % times.DAY == 0) & (epochs > epochs.min())
    rows = Rows.of(epochs, values, rank=is_closing_midnight, origin=name)
    days = epochs[~is_closing_midnight] // times.DAY
    published = biases.from_ionex_header(header, (int(days.min()), int(days.max())))
    return Reading([Batch(Kind.MAPS, source, rows, biases=published)])


def _whole_maps(body: bytes) -> bytes:
    """Cut off an unfinished last map: a real-time file may be fetched while it is being written."""
    end = body.rfind(b"END OF TEC MAP")
    return body if end < 0 else body[: end + len(b"END OF TEC MAP")]


def _record(block: bytes, label: bytes, default: bytes | None = None) -> bytes:
    """The content of the first line that ends in the label."""
    position = block.find(label)
    while position >= 0:
        start = block.rfind(b"\n", 0, position) + 1
        if not block[position + len(label) : position + 80].partition(b"\n")[0].strip():
            return block[start:position]
        position = block.find(label, position + 1)
    if default is None:
        raise InputError(f"the IONEX file has no {label.decode()} record")
    return default


def _axis(header: bytes, label: bytes) -> Array:
    record = _record(header, label)
    first, last, step = (float(number) for number in re.findall(rb"-?\d+\.?\d*", record))
    count = round((last - first) / step) + 1 if step else 1
    if not 1 <= count <= _MAX_AXIS:
        raise InputError(f"the IONEX file has a damaged record: {label.decode()} describes no grid")
    return first + step * np.arange(count)


def _epoch(block: bytes) -> int:
    year, month, day, hour, minute, second = map(float, _record(block, b"EPOCH OF CURRENT MAP").split())
    if not (times.FIRST_YEAR <= year <= times.LAST_YEAR and 0 <= hour <= 24 and 0 <= minute <= 60):
        raise InputError("the IONEX file has a damaged record: a map's epoch is no time")
    if not 0 <= second <= 60:
        raise InputError("the IONEX file has a damaged record: a map's epoch has impossible seconds")
    # Added as a duration, because hour 24 and second 60 occur.
    return times.to_seconds(date(int(year), int(month), int(day))) + round(hour * 3600 + minute * 60 + second)


def _map_blocks(body: bytes) -> Iterator[bytes]:
    tail = body[-400:].rstrip()
    position = body.find(b"START OF TEC MAP")
    if position < 0:
        raise InputError("the IONEX file holds no TEC map")
    if b"END OF FILE" not in tail and not tail.endswith((b"END OF TEC MAP", b"END OF RMS MAP")):
        raise InputError("the IONEX file is cut short: it ends inside a map")
    while position >= 0:
        end = body.find(b"END OF TEC MAP", position)
        if end < 0:
            raise InputError("the IONEX file is cut short: a TEC map never ends")
        yield body[position:end]
        position = body.find(b"START OF TEC MAP", end)


def _exponent(block: bytes, current: int) -> int:
    """The power of ten that the block states for its values, or else the current one."""
    exponent = int(_record(block, b"EXPONENT", b"%d" % current))
    if abs(exponent) > 6:
        raise InputError(f"the IONEX file has a damaged record: EXPONENT {exponent}")
    return exponent


def _read_maps(header: bytes, body: bytes, regridder: type[grid.Regridder]) -> tuple[Array, Array]:
    """The epochs [s], and TEC [TECU] as epochs x nodes."""
    if float(_record(header, b"MAP DIMENSION", b"2")) != 2:
        raise InputError("it holds 3-dimensional maps; only vertical TEC on one shell can be read")
    lats = _axis(header, b"LAT1 / LAT2 / DLAT")
    lons = _axis(header, b"LON1 / LON2 / DLON")
    regrid = regridder(lats, lons)
    if not regrid.overlaps:
        raise InputError(f"its maps cover no node of the grid ({grid.EXTENT})")
    exponent = _exponent(header, -1)
    epochs = []
    lines = []
    exponents = []
    for number, block in enumerate(_map_blocks(body), 1):
        # Each piece is a row's values followed by the first 60 columns of the next record.
        pieces = block.split(ROW_LABEL)
        if len(pieces) != len(lats) + 1:
            raise InputError(f"TEC map {number} has {len(pieces) - 1} of its {len(lats)} latitude rows")
        epochs.append(_epoch(pieces[0]))
        row_exponents = [exponent] * len(pieces)
        has_exponents = b"X" in block  # one letter is found much faster than a word
        if has_exponents:
            for row, piece in enumerate(pieces):
                exponent = _exponent(piece, exponent)
                row_exponents[row] = exponent
        for row in regrid.rows.tolist():
            parts = pieces[row + 1].split(b"\n")[1:-1]
            if has_exponents:  # of the lines between two rows' labels, only such a record has an X
                parts = [part for part in parts if b"X" not in part]
            line = b"".join(map(bytes.rstrip, parts))
            if len(line) != FIELD * len(lons):  # shifted, but unambiguous if the blanks part it into the right number
                line = b"".join([cell.rjust(FIELD) for cell in b" ".join(parts).split()])
            stated_lat = _LATITUDE.match(pieces[row].rpartition(b"\n")[2])
            if len(line) != FIELD * len(lons) or not stated_lat or abs(float(stated_lat[0]) - lats[row]) > 0.06:
                raise InputError(f"TEC map {number} has a damaged row at latitude {lats[row]:g}")
            lines.append(line)
            exponents.append(row_exponents[row])
    shape = (len(epochs), len(regrid.rows), -1)
    counts = np.frombuffer(b"".join(lines), f"S{FIELD}").reshape(shape)[..., regrid.columns].astype(float)
    tec = np.where(counts == MISSING, np.nan, counts * 10.0 ** np.reshape(exponents, shape))
    return np.array(epochs), regrid(measured_tec(tec))

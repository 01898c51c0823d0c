"""The list of formats that can be read. A file is recognised by its content, not by its name.

To add a format, write two functions and put them in `READERS`, above the readers that take what is left:

    def recognises(file: InputFile) -> bool
    def read(file: InputFile) -> Reading

A `Reading` holds one `Batch` for each quantity and source, with times in seconds since 1970 UTC and TEC in TECU, and
notes for the user. `read` refuses a file by raising `InputError` with the cause. It need not unpack, decode or sort,
nor drop rows whose time has not yet come: `tecforecast.io.reader` does that for every format.

A program whose output is nearly a plain table of TEC needs no reader, only an entry in `tec_programs.PROGRAMS`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from tecforecast.core.errors import InputError, UnclearTime
from tecforecast.core.readings import Reading
from tecforecast.io import biases, gfz, glotec, ionex, kp_listings, netcdf, swpc, tec_programs, text
from tecforecast.io.options import InputFile, ReadOptions
from tecforecast.io.rinex import observations, orbit_files


@dataclass(frozen=True)
class Reader:
    """How to recognise and read one format."""

    recognises: Callable[[InputFile], bool]
    read: Callable[[InputFile], Reading]
    is_binary: bool = False  # it is given the bytes as they are; the others are given UTF-8 with plain line ends
    states_time_and_unit: bool = True  # so --utc-offset and --unit are refused, and --column and the like do nothing


def _refuse_json(file: InputFile) -> Reading:
    raise InputError("the JSON is not from GloTEC, GFZ or SWPC")


def _read_table(file: InputFile) -> Reading:
    """Read a table of indices or of stations' TEC."""
    # Imported here because pandas is slow to import, and maps do without it.
    from tecforecast.io.tables import index_table, station, tec_column
    from tecforecast.io.tables.table import Table

    prepared = tec_programs.prepare(file)
    table = Table(prepared.text, file.limits, file.options.time_format)
    options = prepared.options(file.options)
    if index_table.is_celestrak(table):
        reading = index_table.read_celestrak(table, file.name, options)
        return check_unused_options(reading, replace(file.options, time_format=None))

    index_columns = index_table.columns(table)
    wanted_title = (options.column or "").casefold()
    chosen = [column for column, title in enumerate(table.titles) if title and title.casefold() == wanted_title]
    if chosen and chosen[0] in index_columns:
        return index_table.read(table, file.name, options)
    if not chosen and index_columns and not tec_column.candidates(table):
        # A column that is named for the station files of the same import is not this file's.
        return index_table.read(table, file.name, replace(options, column=None))
    return station.read(table, file.name, options, file.limits, prepared, file.folder)


# The first reader that recognises a file reads it.
READERS = (
    # TEC maps
    Reader(netcdf.recognises, netcdf.read_file, is_binary=True),
    Reader(glotec.is_map, glotec.read_map),
    # Indices as JSON
    Reader(swpc.is_json, swpc.read_json),
    Reader(gfz.is_json, gfz.read_json),
    Reader(lambda file: file.json is not None, _refuse_json),
    # A receiver's files. Observations come this way only if `reader` could not take them as a stream.
    Reader(observations.recognises, observations.read_file),
    Reader(orbit_files.is_navigation, orbit_files.read_navigation),
    Reader(orbit_files.is_sp3, orbit_files.read_sp3),
    Reader(biases.is_sinex, biases.read_sinex),
    Reader(biases.is_dcb, biases.read_dcb),
    # TEC maps as text
    Reader(ionex.recognises, ionex.read_file),
    # Indices as text
    Reader(kp_listings.is_celestrak, kp_listings.read_celestrak),
    Reader(swpc.is_daily_data, swpc.read_daily_data),
    Reader(swpc.is_text_product, swpc.read_text_forecast),
    Reader(gfz.is_text, gfz.read_text),
    Reader(gfz.is_classic, gfz.read_classic),
    Reader(kp_listings.is_omniweb, kp_listings.read_omniweb),
    Reader(kp_listings.is_kyoto, kp_listings.read_kyoto),
    # Any other text is tried as a table.
    Reader(lambda file: True, _read_table, states_time_and_unit=False),
)

_STATE_THE_FORMAT = 'To state how its times are written, give --time-format, such as "%d/%m/%Y %H:%M"'
_SAVE_AS_CSV = "save its table as CSV"
# Files that people try and that cannot be read: how each begins, and what to tell the user.
_UNSUPPORTED = (
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook or a protected one; save it as .xlsx or CSV"),
    (rb"%PDF", f"a PDF document; {_SAVE_AS_CSV}"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "a picture, not data"),
    (rb"MATLAB ", f"a MATLAB file; {_SAVE_AS_CSV}"),
    (rb"PAR1|ARROW1|\x93NUMPY|\x80[\x02-\x05]|SQLite format", f"a program's own binary file; {_SAVE_AS_CSV}"),
    (rb"\xcd\xf3\x00\x01|\xcd\xf2\x60\x02", f"a NASA CDF file, which is not NetCDF; {_SAVE_AS_CSV}"),
    (rb"Rar!|7z\xbc\xaf|(?s:.{257})ustar", "a RAR, 7z or tar archive; unpack it first"),
    (rb"(?i:\s*<(!doctype|html|\?xml|head))", "a web page, not data"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the file itself; fetch it with “git lfs pull”"),
    (rb"%=SNX", "a SINEX file of coordinates, and holds no TEC"),
)


def read(file: InputFile) -> Reading:
    """Read an unpacked file with the first reader that recognises it. Raises InputError if it cannot be read."""
    for reader in READERS:
        if reader.is_binary and reader.recognises(file):
            return _read_with(reader, file)

    _refuse_unsupported(file.data)
    utf8, encoding_notes = text.normalised(file.data, file.options.encoding)
    if not utf8[:1000].strip():
        raise InputError("the file is empty")
    _refuse_unsupported(utf8)  # some show only once they are decoded
    file = replace(file, data=utf8)
    reader = next(reader for reader in READERS if not reader.is_binary and reader.recognises(file))
    reading = _read_with(reader, file)
    return replace(reading, notes=reading.notes + encoding_notes)


def _read_with(reader: Reader, file: InputFile) -> Reading:
    try:
        reading = reader.read(file)
    except UnclearTime as error:
        if file.download_time is not None:  # a download takes no options
            raise
        if file.options.time_format:
            raise UnclearTime(f"{error} (read with the format {file.options.time_format!r})") from None
        raise UnclearTime(f"{error}. {_STATE_THE_FORMAT}") from None
    if reader.states_time_and_unit:
        return check_unused_options(reading, file.options)
    return reading


def check_unused_options(reading: Reading, options: ReadOptions) -> Reading:
    """Refuse the options that would change a format's own times or unit, and note those that have no effect."""
    is_tec = reading.gnss is not None or reading.batches[0].kind.is_tec
    if options.utc_offset or (options.unit not in (None, "tecu") and is_tec):
        raise InputError("its format states its own unit and is in UTC, so its values and times cannot be changed")
    unused = options.given("column", "time_column", "time_format", "date", "year", "tec_kind")
    if not unused:
        return reading
    return replace(reading, notes=[*reading.notes, f"its format leaves nothing to {', '.join(unused)}"])


def _refuse_unsupported(data: bytes) -> None:
    for signature, description in _UNSUPPORTED:
        if re.match(signature, data[:1000]):
            raise InputError(f"it is {description}")

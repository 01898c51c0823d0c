"""The layouts of the programs and services that compute a receiver's TEC.

Each is nearly a plain table. Its function in `PROGRAMS` recognises it and rewrites it as one, for `tables` to read.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from tecforecast.core.errors import InputError
from tecforecast.io.options import InputFile, ReadOptions

_NUMBER = rb"(-?\d+(?:\.\d+)?)"
_CMN_TITLES = re.compile(rb"(?im)^[ \t]*M?Jdatet[\s,;]+Time[\s,;]+PRN\b.*\n")
_STD_ROW = re.compile(rb"[ \t]*(?:2[0-4]|1?\d)\.\d+(?:[ \t]+(?:-|-?[\d.]+)){2}[ \t]+(-?[0-8]?\d\.\d+)[ \t]*")
_MADRIGAL_TITLES = re.compile(rb"(?im)^(?=.*\b(GDLAT|UT[12]_UNIX)\b)(?=.*\b(GLON|LOS_TEC|ELM)\b).*$")
# GPS week, seconds of the week, satellite, receiver state, azimuth, elevation, and 18 or more further cells.
_ISMR_ROW = re.compile(rb"\s*[1-3]\d{3}, *\d{1,6}(\.0*)?, *\d{1,3},[^,\n]*(, *([\d.]+|nan)){2}(,[^,\n]*){18,}")
_ISMR_TITLES = {
    1: "week",
    2: "tow",
    3: "satellite",
    5: "azimuth",
    6: "elevation",
    17: "slant TEC 45 s before",
    19: "slant TEC 30 s before",
    21: "slant TEC 15 s before",
    23: "slant TEC",
}


@dataclass(frozen=True)
class PreparedTable:
    """A program's file as a plain table, with what its layout says about it."""

    text: bytes  # with the columns in their own order, so that --column 5 means the same
    defaults: ReadOptions = field(default_factory=ReadOptions)
    station: str | None = None
    position: tuple[float | None, float | None] = (None, None)  # latitude and longitude [deg]
    notes: tuple[str, ...] = ()
    is_grid: bool = False  # its places are the cells of a map, and not stations
    not_times: str | None = None  # a pattern for titles that give the time only if --time-column says so

    def options(self, given: ReadOptions) -> ReadOptions:
        """The options that the user gave, with the layout's defaults for the rest."""
        return replace(self.defaults, **{name: value for name, value in vars(given).items() if value is not None})


def _gps_tec_cmn(file: InputFile) -> PreparedTable | None:
    """G. Seemala's GPS-TEC, .Cmn: a row for each satellite and time."""
    titles = _CMN_TITLES.search(file.data[:2000])
    if not titles:
        return None
    head = file.data[: titles.start()]
    place = re.search(rb"(?m)^[ \t]*" + rb"[\s,;]+".join([_NUMBER] * 3), head)
    station = re.match(rb"\s*([A-Za-z]\w*)\s*,", head)
    header = b" ".join(re.split(rb"[\s,;]+", titles[0].strip()))
    header = re.sub(rb"(?i)\b(lat|lon)\b", rb"pierce_\1", header)  # they are where the ray pierces the ionosphere
    rows = re.sub(rb"[,;\t]", b" ", file.data[titles.end() :])
    rows = re.sub(rb"(?m)^(\s*\S+\s+)-24\.0*(?=\s)", rb"\g<1>0.0", rows)  # hour -24 is midnight
    return PreparedTable(
        header + b"\n" + rows,
        defaults=ReadOptions(time_column="1", column="Stec" if file.options.tec_kind == "slant" else "Vtec"),
        station=station[1].decode() if station and not station[1].lower().startswith(b"unknown") else None,
        position=(float(place[1]), float(place[2])) if place else (None, None),
        notes=("read as a GPS-TEC .Cmn file",),
    )


def _gps_tec_std(file: InputFile) -> PreparedTable | None:
    """GPS-TEC, .Std: four columns without titles, of hours, mean TEC, its spread, and the receiver's latitude."""
    latitudes = set()
    for line in file.data[:4000].strip().split(b"\n")[:20]:
        row = _STD_ROW.fullmatch(line)
        if not row:
            return None
        latitudes.add(row[1])
    if len(latitudes) != 1:
        return None
    return PreparedTable(
        b"hour vtec spread receiver_latitude\n" + file.data,
        position=(float(latitudes.pop()), None),
        notes=("read as a GPS-TEC .Std file",),
    )


def _tec_suite(file: InputFile) -> PreparedTable | None:
    """tec-suite, of the SIMuRG project: one file for each satellite and day, with the titles in a comment."""
    head = file.data[:3000].decode(errors="replace")
    columns = re.search(r"(?m)^# *Columns: *(.*\btec\..*)", head)
    satellite = re.search(r"# *Satellite: *(\w+)", head)
    if not columns or not satellite:
        return None
    titles = re.findall(r"[\w.]+", columns[1])
    if not file.options.tec_kind:
        if "el" in titles:
            remedy = "--tec-kind slant maps it to the vertical"
        else:
            remedy = "--tec-kind vertical takes it as it is"
        raise InputError(
            f"it is tec-suite's slant TEC of one satellite ({satellite[1]}), "
            "which still holds the instruments' biases; "
            f"the forecast needs calibrated vertical TEC. If they are already removed, {remedy}"
        )
    site = re.search(r"# *Site: *(\S+)", head)
    place = re.search(r"# *Position \(L, B, H\): *([-+\d.eE]+), *([-+\d.eE]+)", head)  # the longitude comes first
    day = None
    if day_and_year := re.search(r"_(\d{3})_(\d\d|\d{4})\b", file.name):
        year = file.options.year or int(day_and_year[2]) % 2000 + 2000
        day = date(year, 1, 1) + timedelta(int(day_and_year[1]) - 1)
    rows = re.sub(rb"(?m)^#.*\n", b"", file.data)
    rows = re.sub(rb"(?m)^(?!#)(.*\S)[ \t]*$", rb"\1 " + satellite[1].encode(), rows)
    return PreparedTable(
        " ".join([*titles, "satellite\n"]).encode() + rows,
        defaults=ReadOptions(date=None if "datetime" in titles else day),
        station=site[1] if site else None,
        position=(float(place[2]), float(place[1])) if place else (None, None),
        notes=("read as a tec-suite file",),
    )


def _ionolab(file: InputFile) -> PreparedTable | None:
    """IONOLAB-TEC: one file for each day, with the receiver named in a remark."""
    head = file.data[:3000].decode(errors="replace")
    if not re.search(r"(?im)^#.*ionolab", head):
        return None
    receiver = re.search(r"(?i)(?:GPS|GNSS) receiver (\w+)", head) or re.search(r"RINEX file: *(\w{4})", head)
    return PreparedTable(file.data, station=receiver[1] if receiver else None)


def _madrigal(file: InputFile) -> PreparedTable | None:
    """Madrigal's GNSS TEC as text: lines of sight, or cells of one degree."""
    titles = _MADRIGAL_TITLES.search(file.data[:20_000])
    if not titles:
        return None
    header = titles[0]
    rows = file.data[titles.end() :].replace(header, b"")  # the titles may be repeated for each time
    # Its own calendar columns give the middle of each interval; the Unix times are its two ends.
    unix_titles = re.findall(r"(?i)\bUT[12]_UNIX\b", header.decode(errors="replace"))
    has_calendar = re.search(rb"(?i)\bYEAR\b", header)
    defaults = ReadOptions(time_column=min(unix_titles) if unix_titles and not has_calendar else None)
    has_lines_of_sight = bool(re.search(rb"(?i)\b(LOS_TEC|ELM)\b", header))
    if has_lines_of_sight and re.search(rb"(?i)\bTEC\b", header):  # TEC is then LOS_TEC mapped to the vertical
        if file.options.tec_kind == "slant":
            defaults = replace(defaults, column="LOS_TEC")
        elif (file.options.column or "TEC").upper() == "TEC":
            defaults = replace(defaults, column="TEC", tec_kind="vertical")
    return PreparedTable(
        header + rows,
        defaults,
        notes=("read as Madrigal text",),
        is_grid=not has_lines_of_sight,
        not_times="ut[12] unix" if has_calendar else None,
    )


def _ismr(file: InputFile) -> PreparedTable | None:
    """Septentrio's ISMR files: a row for each satellite and minute, with slant TEC and without titles."""
    first_row = _ISMR_ROW.match(file.data[:4000])
    if not first_row:
        return None
    column_count = first_row[0].count(b",") + 1
    titles = [_ISMR_TITLES.get(number, f"column {number}") for number in range(1, column_count + 1)]
    return PreparedTable(
        ",".join(titles).encode() + b"\n" + file.data,
        defaults=ReadOptions(column="23"),
        notes=("read as an ISMR file",),
    )


# Each returns None for a file that is not its own. They are tried in this order.
PROGRAMS: tuple[Callable[[InputFile], PreparedTable | None], ...] = (
    _gps_tec_cmn,
    _gps_tec_std,
    _tec_suite,
    _ionolab,
    _madrigal,
    _ismr,
)


def prepare(file: InputFile) -> PreparedTable:
    """Rewrite a known program's file as a plain table. Any other text is passed on unchanged."""
    for program in PROGRAMS:
        if prepared := program(file):
            return prepared
    return PreparedTable(file.data)

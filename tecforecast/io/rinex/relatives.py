"""Recognises the files that lie beside a receiver's observations and orbits, so that none is taken for a table."""

import re

from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import Orbits
from tecforecast.core.readings import Reading
from tecforecast.io.rinex import joints

_BEGINNING = 10_000  # [bytes] that are looked at
# How each begins. The labels of clock files stand at column 61, or since version 3.04 at column 66.
_NOT_NEEDED = {
    "a RINEX clock file": rb"[ \d.]{10,25}C.{30,50}RINEX VERSION",
    "a RINEX meteorological file": rb"[ \d.]{10,25}M.{30,50}RINEX VERSION",
    "a RINEX file of DORIS": rb".{20}O.{19}D.{19}RINEX VERSION",
    "an ANTEX file of antennas": rb".{50,70}ANTEX VERSION",
    "a SINEX file of positions": rb"%=SNX(?!(?s:.*)\+BIAS/)",
    "a SINEX file of the troposphere": rb"%=TRO",
    "an ORBEX file of attitudes": rb"%=ORBEX",
    "a file of the Earth's rotation": rb"(?is:version 2\s.{0,2000}MJD +X-?p.{0,30}UT1)",
    "a station's log": rb"(?i:.{0,40}Site Information Form)",
}
# Lines that give a file away when its first line is lost or wrong.
_TRACES = {
    "IONEX": rb".{60}(IONEX VERSION|START OF TEC MAP|LAT/LON1/LON2/DLON/H)",
    "RINEX": rb"[^#%\n].{40,70}(RINEX VERS|PGM / RUN BY / DATE|APPROX POSITION XYZ|OBS TYPES|TYPES OF OBSERV).{0,12}$"
    rb"| {55,70}END OF HEADER"
    rb"|> \d{4}( [ \d]\d){4} [ \d]\d\.\d+ +[0-6][ \d]{3}"  # an epoch of version 3
    rb"|( [ \d]\d){6}\.\d{7} +[01][ \d]{3}([A-Z ][ \d]\d){2}"  # and of version 2
    rb"| {3,4}([ -][ \d]\.\d{12}[DEde][-+]\d\d){4}"  # an ephemeris
    rb"|A[RS] \w+ +\d{4}( [ \d]\d){4} [ \d]\d\.\d{6} "  # a clock
    rb"|(\d&-?\d+ +){3}",  # the start of an arc in compact RINEX
    "SP3": rb"\*  \d{4}( [ \d]\d){4} [ \d]\d\.\d{8}|#[a-d][PV]\d{4} |P[A-Z ][ \d]\d([ \d-]{7}\.\d{6}){4}",
    "SINEX": rb"[-+](FILE/REFERENCE|SITE/ID|SOLUTION/[A-Z]+|BIAS/[A-Z]+|TROP/[A-Z]+)\b",
    "ANTEX": rb" {60}START OF (ANTENNA|FREQUENCY)",
}


def not_needed(what: str) -> Reading:
    """The reading of a file that is passed over. Receivers write such files beside the others, so it is no error."""
    return Reading([], gnss=Orbits(f"Passed over: {what}", {}, 0, 0))


def passed_over(beginning: bytes) -> Reading | None:
    """The reading of a file that begins like one that holds nothing for TEC; else None. It need not be unpacked."""
    beginning = joints.from_first_line(beginning[:_BEGINNING])
    for what, signature in _NOT_NEEDED.items():
        if re.match(signature, beginning):
            return not_needed(what)
    return None


def refuse_if_damaged(text: bytes) -> None:
    """Raise InputError if a text that no reader has recognised has the lines of RINEX or of one of its relatives."""
    for name, trace in _TRACES.items():
        if re.search(b"(?m)^(?:" + trace + b")", text[:_BEGINNING]):
            raise InputError(
                f"it looks like {name}, but its first line is missing, damaged, or of a kind that cannot be read"
            )

"""G. Seemala's GPS-TEC: .Cmn has a row for each satellite and time, and .Std their mean."""

import re

from tecforecast.io.options import ReadOptions
from tecforecast.io.tools.prepared import Prepared

_CMN_TITLES = re.compile(rb"(?im)^[ \t]*M?Jdatet[\s,;]+Time[\s,;]+PRN\b.*\n")
_NUMBER = rb"(-?\d+(?:\.\d+)?)"
_STD_ROW = re.compile(rb"[ \t]*(?:2[0-4]|1?\d)\.\d+(?:[ \t]+(?:-|-?[\d.]+)){2}[ \t]+(-?[0-8]?\d\.\d+)[ \t]*")


def prepare_cmn(text: bytes, name: str, given: ReadOptions) -> Prepared | None:
    titles = _CMN_TITLES.search(text[:2000])
    if not titles:
        return None
    head = text[: titles.start()]
    place = re.search(rb"(?m)^[ \t]*" + rb"[\s,;]+".join([_NUMBER] * 3), head)
    station = re.match(rb"\s*([A-Za-z]\w*)\s*,", head)
    # Lat and Lon are where the ray pierces the ionosphere, and hour -24 is midnight.
    header = re.sub(rb"(?i)\b(lat|lon)\b", rb"pierce_\1", b" ".join(re.split(rb"[\s,;]+", titles[0].strip())))
    rows = re.sub(rb"(?m)^(\s*\S+\s+)-24\.0*(?=\s)", rb"\g<1>0.0", re.sub(rb"[,;\t]", b" ", text[titles.end() :]))
    return Prepared(
        header + b"\n" + rows,
        ReadOptions(time_column="1", column="Stec" if given.tec_kind == "slant" else "Vtec"),
        station[1].decode() if station and not station[1].lower().startswith(b"unknown") else None,
        (float(place[1]), float(place[2])) if place else (None, None),
        ("read as a GPS-TEC .Cmn file",),
    )


def prepare_std(text: bytes, name: str, given: ReadOptions) -> Prepared | None:
    """Four columns without titles: hours, mean TEC, its spread, and the receiver's latitude."""
    rows = [_STD_ROW.fullmatch(line) for line in text[:4000].strip().split(b"\n")[:20]]
    latitudes = {row and row[1] for row in rows}
    if len(latitudes) != 1 or not (latitude := latitudes.pop()):
        return None
    titled = b"hour vtec spread receiver_latitude\n" + text
    return Prepared(titled, position=(float(latitude), None), notes=("read as a GPS-TEC .Std file",))

"""tec-suite, of the SIMuRG project: one file for each satellite and day, with the titles in a comment."""

import re
from datetime import date, timedelta

from tecforecast.core.errors import InputError
from tecforecast.io.options import ReadOptions
from tecforecast.io.tools.prepared import Prepared


def prepare(text: bytes, name: str, given: ReadOptions) -> Prepared | None:
    head = text[:3000].decode(errors="replace")
    columns, satellite = re.search(r"(?m)^# *Columns: *(.*\btec\..*)", head), re.search(r"# *Satellite: *(\w+)", head)
    if not columns or not satellite:
        return None
    titles = re.findall(r"[\w.]+", columns[1])
    if not given.tec_kind:
        remedy = (
            "--tec-kind slant maps it to the vertical" if "el" in titles else "--tec-kind vertical takes it as it is"
        )
        raise InputError(
            f"it is tec-suite's slant TEC of one satellite ({satellite[1]}), "
            "which still holds the instruments' biases; "
            f"the forecast needs calibrated vertical TEC. If they are already removed, {remedy}"
        )
    site = re.search(r"# *Site: *(\S+)", head)
    place = re.search(r"# *Position \(L, B, H\): *([-+\d.eE]+), *([-+\d.eE]+)", head)  # the longitude comes first
    day = re.search(r"_(\d{3})_(\d\d|\d{4})\b", name)
    first = day and date(given.year or int(day[2]) % 2000 + 2000, 1, 1) + timedelta(int(day[1]) - 1)
    rows = re.sub(rb"(?m)^(?!#)(.*\S)[ \t]*$", rb"\1 " + satellite[1].encode(), re.sub(rb"(?m)^#.*\n", b"", text))
    return Prepared(
        " ".join([*titles, "satellite\n"]).encode() + rows,
        ReadOptions(date=first if "datetime" not in titles else None),
        site and site[1],
        (float(place[2]), float(place[1])) if place else (None, None),
        ("read as a tec-suite file",),
    )

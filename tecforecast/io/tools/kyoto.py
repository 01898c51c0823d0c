"""The Kp listings of the World Data Center in Kyoto, in fixed columns or as a spreadsheet has split them."""

import re
from datetime import datetime

import numpy as np

from tecforecast.core.errors import InputError
from tecforecast.core.readings import Reading
from tecforecast.io.indices import kp_from_tenths
from tecforecast.io.options import ReadOptions
from tecforecast.io.tools import kp_days

_TITLES = re.compile(r"(?im)^.*YYYYMMDD\W+Kp\[8\].*$")


def recognises(text: bytes) -> bool:
    return bool(_TITLES.search(text[:4000].decode(errors="replace")))


def _fixed(line: str) -> kp_days.Row:
    line = line.strip()
    kp = [kp_days.thirds(line[at : at + 2]) for at in range(9, 25, 2)]
    return datetime.strptime(line[:8], "%Y%m%d").date(), kp, float(line[52:55].strip() or "nan")


def read(data: bytes, name: str, options: ReadOptions) -> Reading:
    text = data.decode(errors="replace")
    titles = _TITLES.search(text)
    assert titles
    lines = [
        line for line in text[titles.end() :].split("\n") if re.search(r"(?<!\d)\d{8}\b", line[:20]) and line[0] != "#"
    ]
    separator = next((sign for sign in ";\t," if titles[0].count(sign) >= 8), None)
    if separator is None:
        return kp_days.read(lines, _fixed, "a Kp listing of WDC Kyoto", "kyoto", name)

    def cells(line: str) -> list[str]:
        return [cell.strip(' "').replace(",", ".") for cell in line.split(separator)]

    names = [title.lower() for title in cells(titles[0])]
    day, first = names.index("yyyymmdd"), names.index("kp[8]")
    written = [cell for line in lines for cell in cells(line)[first : first + 8]]
    tenths = options.kp_scale == "tenths" or (
        not options.kp_scale and any(re.fullmatch(r"\d\d(\.0)?", c) for c in written)
    )
    if tenths and any(cell.endswith(("+", "-", "o")) for cell in written):
        raise InputError("its Kp is written in thirds, like 3+, so it cannot be in tenths")

    def split(line: str) -> kp_days.Row:
        row = cells(line)
        kp = np.array(
            [kp_days.thirds(c) if c.endswith(("+", "-", "o")) else float(c or "nan") for c in row[first : first + 8]]
        )
        ap = float(row[names.index("ap")] or "nan") if "ap" in names else np.nan
        return datetime.strptime(row[day], "%Y%m%d").date(), list((kp_from_tenths(kp) if tenths else kp).reshape(8)), ap

    return kp_days.read(lines, split, "a table of WDC Kyoto's Kp", "kyoto", name)

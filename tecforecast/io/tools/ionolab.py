"""IONOLAB-TEC: one file for each day, with the receiver named in a remark."""

import re

from tecforecast.io.options import ReadOptions
from tecforecast.io.tools.prepared import Prepared


def prepare(text: bytes, name: str, given: ReadOptions) -> Prepared | None:
    head = text[:3000].decode(errors="replace")
    if not re.search(r"(?im)^#.*ionolab", head):
        return None
    receiver = re.search(r"(?i)(?:GPS|GNSS) receiver (\w+)", head) or re.search(r"RINEX file: *(\w{4})", head)
    return Prepared(text, station=receiver and receiver[1])

"""Reads CelesTrak's space-weather text files. Predicted rows are left out."""

import re
from datetime import date, datetime

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Reading
from tecforecast.io.indices import daily_batches, kp_from_tenths

_FLUX_NOT_MEASURED = (3, 4)  # the qualifiers for "no observation" and "interpolated"
_LINE_LENGTH = 130


def recognises_text(text: bytes) -> bool:
    return b"DATATYPE CssiSpaceWeather" in text[:400]


def read_text(text: bytes, name: str) -> Reading:
    observed = re.search(rb"(?s)BEGIN OBSERVED(.*?)END OBSERVED", text)
    if not observed:
        raise InputError("the CelesTrak file is cut short: its observed section never ends")
    days, numbers = [], []
    for line in observed[1].split(b"\n"):
        if not line.strip() or line.startswith(b"#"):
            continue
        try:
            if len(line.rstrip()) != _LINE_LENGTH:
                raise ValueError
            days.append(times.to_seconds(date(int(line[:4]), int(line[4:7]), int(line[7:10]))))
            flux = np.nan if int(line[98:100]) in _FLUX_NOT_MEASURED else float(line[112:118])
            numbers.append([*(int(line[at : at + 3]) for at in range(18, 42, 3)), int(line[78:82]), flux])
        except ValueError:
            raise InputError(f"it has a damaged row: {line[:40].decode(errors='replace')!r}") from None
    table, stamps = np.reshape(numbers, (-1, 10)), np.array(days, dtype=np.int64)
    # Whatever its section says, a day that had not ended when the file was made was not yet observed.
    if updated := re.search(rb"UPDATED (\d{4} \w{3} \d\d)", text[:400]):
        ended = stamps < times.to_seconds(datetime.strptime(updated[1].decode(), "%Y %b %d"))
        table, stamps = table[ended], stamps[ended]
    batches = daily_batches("celestrak", name, stamps, kp_from_tenths(table[:, :8]), table[:, 8], table[:, 9])
    return Reading(batches, ["predicted rows left out"] if b"PREDICTED" in text else [])

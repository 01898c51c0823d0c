"""What the layouts with one day of Kp in each row share."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Reading
from tecforecast.io.indices import daily_batches

Row = tuple[date, Sequence[float], float]  # with its eight Kp and its Ap


def thirds(cell: str) -> float:
    """Kp from "3+", "3o", "3" or "3-"; NaN from nothing."""
    cell = cell.strip()
    return int(cell[0]) + {"+": 1, "-": -1, "o": 0, "": 0}[cell[1:]] / 3 if cell else np.nan


def read(lines: list[str], parse: Callable[[str], Row], layout: str, source: str, name: str) -> Reading:
    days = []
    for line in lines:
        try:
            days.append(parse(line))
        except (ValueError, KeyError, IndexError):
            raise InputError(f"it is {layout} with a damaged row: {line[:40]!r}") from None
    if not days:
        raise InputError(f"it is {layout} without any row")
    dates, kp, ap = zip(*days, strict=True)
    seconds = np.array([times.to_seconds(day) for day in dates])
    batches = daily_batches(source, name, seconds, np.array(kp), np.array(ap), np.full(len(ap), np.nan))
    return Reading(batches, [f"read as {layout}; not taken: the sums and the three-hourly ap"])

"""What the holdings contain: each source's coverage, gaps and age."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tecforecast.archive.holdings import Holdings
from tecforecast.core import sources
from tecforecast.core.readings import QUANTITIES, Kind, Rows
from tecforecast.core.times import DAY, HOUR, Second

# [s] A longer step between two rows is a gap.
DEFAULT_LONGEST_STEP = 3 * HOUR
_LONGEST_STEP = {Kind.AP: DAY, Kind.F107: DAY} | {kind: 2 * DAY for kind in Kind if kind.is_forecast}


@dataclass(frozen=True)
class Entry:
    """The coverage of one kind of data from one source."""

    kind: Kind
    name: str
    credit: str
    rows: int
    stretches: list[tuple[int, int]]  # [s] of unbroken data; for forecasts, of issue times
    newest: Second  # when the last row could first be known

    @property
    def gaps(self) -> list[int]:
        """The lengths [s] of the gaps between the stretches."""
        return [next_start - end for (_, end), (next_start, _) in pairwise(self.stretches)]


def inventory(holdings: Holdings) -> list[Entry]:
    """An entry for each source that has rows, by kind and with the preferred source first."""
    entries = []
    for kind in Kind:
        for source in sorted(holdings.sources(kind), key=sources.preference):
            rows = holdings.rows(kind, source)
            if len(rows):
                entries.append(_entry(kind, source, rows))
    return entries


def _entry(kind: Kind, source: str, rows: Rows) -> Entry:
    stamps = rows.issued if kind.is_forecast else rows.time
    before_gaps = np.flatnonzero(np.diff(stamps) > _LONGEST_STEP.get(kind, DEFAULT_LONGEST_STEP))
    starts = stamps[np.append(0, before_gaps + 1)].tolist()
    ends = stamps[np.append(before_gaps, -1)].tolist()
    if kind is Kind.STATION:
        title = source
        credit = sources.credit("table")
    else:
        title = sources.title(source)
        credit = sources.credit(source)
    return Entry(
        kind=kind,
        name=f"{QUANTITIES[kind]}, {title}",
        credit=credit,
        rows=len(rows),
        stretches=list(zip(starts, ends, strict=True)),
        newest=int(rows.known(kind)[-1]),
    )

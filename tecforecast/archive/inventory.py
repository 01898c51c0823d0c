"""What the holdings contain: each source's coverage, gaps and age."""

from dataclasses import dataclass

import numpy as np

from tecforecast.archive.holdings import Holdings
from tecforecast.core import sources
from tecforecast.core.readings import Kind, Rows
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.io.report import QUANTITIES

_LONGEST_STEP = {Kind.AP: DAY, Kind.F107: DAY} | {kind: 2 * DAY for kind in Kind if kind.is_forecast}


@dataclass(frozen=True)
class Entry:
    kind: Kind
    name: str
    credit: str
    rows: int
    stretches: list[tuple[int, int]]  # [s] of unbroken data; for forecasts, of issue times
    newest: Second  # when the last row could first be known

    @property
    def gaps(self) -> list[int]:
        """Their lengths [s]."""
        return [later[0] - earlier[1] for earlier, later in zip(self.stretches, self.stretches[1:], strict=False)]


def inventory(holdings: Holdings) -> list[Entry]:
    return [
        _entry(kind, source, rows)
        for kind in Kind
        for source in sorted(holdings.sources(kind), key=sources.preference)
        if len(rows := holdings.rows(kind, source))
    ]


def _entry(kind: Kind, source: str, rows: Rows) -> Entry:
    stamps = rows.issued if kind.is_forecast else rows.time
    breaks = np.flatnonzero(np.diff(stamps) > _LONGEST_STEP.get(kind, 3 * HOUR))
    stretches = zip(stamps[np.append(0, breaks + 1)].tolist(), stamps[np.append(breaks, -1)].tolist(), strict=True)
    own = kind is Kind.STATION
    title, credit = (source, sources.credit("table")) if own else (sources.title(source), sources.credit(source))
    return Entry(kind, f"{QUANTITIES[kind]}, {title}", credit, len(rows), list(stretches), int(rows.known(kind)[-1]))

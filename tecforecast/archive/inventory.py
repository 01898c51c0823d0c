"""What the holdings contain: each source's coverage, gaps and age."""

from dataclasses import dataclass

import numpy as np

from tecforecast import sources
from tecforecast.archive.holdings import Holdings
from tecforecast.records import Kind
from tecforecast.times import DAY, HOUR

# Data older than this is called old. Daily maps alone are up to 30 h behind; a Kp slot lasts 3 h.
STALE_TEC, STALE_KP = 36 * HOUR, 9 * HOUR
_LONGEST_STEP = {Kind.AP: DAY, Kind.F107: DAY} | {kind: 2 * DAY for kind in Kind if kind.is_forecast}


@dataclass(frozen=True)
class Entry:
    kind: Kind
    source: str
    title: str
    credit: str
    rows: int
    stretches: list[tuple[int, int]]  # [s] of unbroken data; for forecasts, of issue times
    newest: int  # [s] when the last row could first be known

    @property
    def gaps(self) -> list[int]:
        """Their lengths [s]."""
        return [later[0] - earlier[1] for earlier, later in zip(self.stretches, self.stretches[1:], strict=False)]


def inventory(holdings: Holdings) -> list[Entry]:
    return [
        _entry(holdings, kind, source)
        for kind in Kind
        for source in sorted(holdings.sources(kind), key=sources.preference)
    ]


def _entry(holdings: Holdings, kind: Kind, source: str) -> Entry:
    rows = holdings.rows(kind, source)
    stamps = rows.issued if kind.is_forecast else rows.time
    breaks = np.flatnonzero(np.diff(stamps) > _LONGEST_STEP.get(kind, 3 * HOUR))
    stretches = zip(stamps[np.append(0, breaks + 1)].tolist(), stamps[np.append(breaks, -1)].tolist(), strict=True)
    own = kind is Kind.STATION
    title, credit = (source, sources.credit("table")) if own else (sources.title(source), sources.credit(source))
    return Entry(kind, source, title, credit, len(rows), list(stretches), int(rows.known(kind)[-1]))


def staleness(entries: list[Entry], now: int) -> list[str]:
    """What a monitor should complain of; empty when all is fresh."""
    complaints = []
    tec = Kind.MAPS if any(entry.kind is Kind.MAPS for entry in entries) else Kind.STATION
    for name, kind, limit in (("TEC", tec, STALE_TEC), ("Kp", Kind.KP, STALE_KP)):
        newest = max((entry.newest for entry in entries if entry.kind is kind), default=None)
        if newest is None:
            complaints.append(f"There is no {name}.")
        elif now - newest > limit:
            complaints.append(f"The newest {name} is more than {limit // HOUR} h old.")
    return complaints

"""What the holdings contain: each source's coverage, gaps and age."""

from dataclasses import dataclass

import numpy as np

from tecforecast import sources
from tecforecast.archive.holdings import Holdings
from tecforecast.io.report import QUANTITIES
from tecforecast.readings import Kind
from tecforecast.times import DAY, HOUR

# Data older than this is called old. Daily maps alone are up to 30 h behind; a Kp slot lasts 3 h.
STALE_AFTER = {"TEC": 36 * HOUR, "Kp": 9 * HOUR}
_LONGEST_STEP = {Kind.AP: DAY, Kind.F107: DAY} | {kind: 2 * DAY for kind in Kind if kind.is_forecast}


@dataclass(frozen=True)
class Entry:
    kind: Kind
    name: str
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
    return Entry(kind, f"{QUANTITIES[kind]}, {title}", credit, len(rows), list(stretches), int(rows.known(kind)[-1]))


def newest(entries: list[Entry]) -> tuple[int | None, int | None]:
    """The newest TEC and the newest Kp [s]. A station's TEC counts only where there are no maps."""
    tec = Kind.MAPS if any(entry.kind is Kind.MAPS for entry in entries) else Kind.STATION
    tec_time, kp_time = (max((e.newest for e in entries if e.kind is kind), default=None) for kind in (tec, Kind.KP))
    return tec_time, kp_time


def staleness(entries: list[Entry], now: int) -> list[str]:
    """What a monitor should complain of; empty when all is fresh."""
    return [
        f"There is no {name}." if time is None else f"The newest {name} is more than {limit // HOUR} h old."
        for (name, limit), time in zip(STALE_AFTER.items(), newest(entries), strict=True)
        if time is None or now - time > limit
    ]

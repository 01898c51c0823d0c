"""An index as the archive holds it and the models see it."""

import pandas as pd

from tecforecast.archive.holdings import FOREVER, Holdings
from tecforecast.core import sources, times
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.readings import Kind
from tecforecast.io.report import QUANTITIES


def table(holdings: Holdings, index: str, start: str | None, end: str | None) -> pd.DataFrame:
    """By the start of each interval; where sources overlap, the preferred one."""
    kind = Kind(index)
    first = times.parse_hour(start) * times.HOUR if start else -FOREVER
    last = times.parse_hour(end, end=True) * times.HOUR if end else FOREVER
    parts = [
        pd.DataFrame(
            {"time": rows.time.astype("datetime64[s]"), index: rows.value.astype(float).round(3), "source": name}
        )
        for name in sorted(holdings.sources(kind), key=sources.preference)
        if len(rows := holdings.rows(kind, name, first, last))
    ]
    if not parts:
        raise NotEnoughData(f"the archive holds no {QUANTITIES[kind]}{' in that period' * bool(start or end)}")
    frame = pd.concat(parts).drop_duplicates("time").sort_values("time", ignore_index=True)
    frame.attrs["notes"] = "\n".join(holdings.damage())
    return frame

"""An index as the archive holds it and the models see it."""

import pandas as pd

from tecforecast.archive.holdings import FOREVER, Holdings
from tecforecast.core import sources, times
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.readings import QUANTITIES, Kind


def table(holdings: Holdings, index: str, start: str | None, end: str | None) -> pd.DataFrame:
    """Tabulate an index such as "kp" by the start of each interval. Where sources overlap, the preferred one counts."""
    kind = Kind(index)
    first = times.parse_hour(start) * times.HOUR if start else -FOREVER
    last = times.parse_hour(end, end=True) * times.HOUR if end else FOREVER
    parts = []
    for source in sorted(holdings.sources(kind), key=sources.preference):
        rows = holdings.rows(kind, source, first, last)
        if len(rows):
            values = rows.value.astype(float).round(3)
            parts.append(pd.DataFrame({"time": rows.time.astype("datetime64[s]"), index: values, "source": source}))
    if not parts:
        period = " in that period" if start or end else ""
        raise NotEnoughData(f"the archive holds no {QUANTITIES[kind]}{period}")
    frame = pd.concat(parts).drop_duplicates("time").sort_values("time", ignore_index=True)
    frame.attrs["notes"] = "\n".join(holdings.damage())
    return frame

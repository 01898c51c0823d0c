"""The archive's sources and downloads as tables, for the Data page and the `status` command."""

import pandas as pd

from tecforecast import times
from tecforecast.archive.inventory import Entry
from tecforecast.archive.journal import Journal


def source_table(entries: list[Entry], now: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Data": entry.name,
            "From (UTC)": times.minute(entry.stretches[0][0]),
            "To (UTC)": times.minute(entry.stretches[-1][1]),
            "Age": times.duration(max(now - entry.newest, 0)),
            "Rows": f"{entry.rows:,}",
            "Gaps": f"{len(entry.gaps)}, the longest {times.duration(max(entry.gaps))}" if entry.gaps else "none",
            "Credit": entry.credit,
        }
        for entry in entries
    )


def feed_table(journal: Journal) -> pd.DataFrame:
    failing = journal.failing()
    return pd.DataFrame(
        {
            "Feed": title,
            "State": "FAILING" if title in failing else "working",
            "Last success (UTC)": times.minute(feed["success"]) if "success" in feed else "never",
            "Last error": f"{times.minute(feed['error_time'])} {feed['error']}" if "error" in feed else "none",
        }
        for title, feed in journal.feeds.items()
    )

"""The archive's sources and downloads as tables, for the Data page and the `status` command."""

import pandas as pd

from tecforecast.archive.holdings import Holdings
from tecforecast.archive.inventory import Entry
from tecforecast.archive.journal import Journal
from tecforecast.archive.store import DAMAGED_FOLDER, Archive
from tecforecast.core import times
from tecforecast.core.freshness import Fact, doubt_kp_forecast
from tecforecast.core.readings import Kind
from tecforecast.core.times import Second
from tecforecast.live import feed_state
from tecforecast.stations import report


def source_table(entries: list[Entry], now: Second) -> pd.DataFrame:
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


def feed_table(journal: Journal, now: Second) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Feed": feed.title,
            "State": feed.state,
            "Its newest data": "–" if feed.newest is None else f"{times.duration(max(now - feed.newest, 0))} old",
            "Last success (UTC)": "never" if feed.success is None else times.minute(feed.success),
            "Last error": feed.error or "none",
        }
        for feed in feed_state.states(journal, now)
    )


def live_lines(entries: list[Entry], journal: Journal, now: Second) -> list[str]:
    """Why the updater is waiting for a host, and whether the Kp forecast has stopped."""
    issued = max((entry.newest for entry in entries if entry.kind is Kind.KP_FORECAST), default=None)
    doubt = doubt_kp_forecast(issued, now) if journal.feeds or issued else ""
    waits = [f"{wait}." for host in journal.resting if (wait := journal.wait(host, now))]
    return [*waits, *[f"Storms cannot be foreseen from Kp: {doubt}."] * bool(doubt)]


def station_findings(holdings: Holdings) -> list[Fact]:
    """What the checks found in all the stations' series."""
    return [line for station in holdings.stations() for line in report.lines(station, holdings.checked(station))]


def damage_lines(archive: Archive) -> list[str]:
    """The damaged files that were found, what to do about them, and the copies of earlier ones."""
    lines = list(archive.damage())
    if lines:
        lines.append(
            "“tecforecast update”, or importing that data again, replaces a damaged file and keeps a copy of it. "
            "If the data is not to be had, move the file out of the archive."
        )
    if copies := sum(path.is_file() for path in (archive.path / DAMAGED_FOLDER).rglob("*")):
        lines.append(f"Damaged files that were set aside: {copies}, in the archive's folder “{DAMAGED_FOLDER}”.")
    return lines

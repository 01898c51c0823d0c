"""The archive's sources and downloads as tables, for the Data page and the `status` command."""

from dataclasses import replace

import pandas as pd

from tecforecast.archive.holdings import Holdings
from tecforecast.archive.inventory import DEFAULT_LONGEST_STEP, Entry
from tecforecast.archive.journal import Journal
from tecforecast.archive.receiver_import import outdated_receivers
from tecforecast.archive.store import DAMAGED_FOLDER, Archive
from tecforecast.core import times
from tecforecast.core.freshness import Fact, kp_forecast_caveat
from tecforecast.core.readings import QUANTITIES, Kind
from tecforecast.core.times import Second
from tecforecast.gnss import uncertainty
from tecforecast.live import feed_state
from tecforecast.monitoring.network_status import name_stations
from tecforecast.stations import finding_notes


def source_table(entries: list[Entry], now: Second) -> pd.DataFrame:
    """Tabulate each source's period, age, size, gaps and credit, as text."""
    return pd.DataFrame(
        {
            "Data": entry.name,
            "From (UTC)": times.minute(entry.stretches[0][0]),
            "To (UTC)": times.minute(entry.stretches[-1][1]),
            "Age": _format_age(entry.newest, now),
            "Rows": f"{entry.rows:,}",
            "Gaps": f"{len(entry.gaps)}, the longest {times.duration(max(entry.gaps))}" if entry.gaps else "none",
            "Credit": entry.credit,
        }
        for entry in entries
    )


def join_stations(entries: list[Entry]) -> list[Entry]:
    """Return the entries with those of the stations as one. Its gaps are the times in which no station has data."""
    stations = [entry for entry in entries if entry.kind is Kind.STATION]
    stretches: list[tuple[int, int]] = []
    for start, end in sorted(stretch for entry in stations for stretch in entry.stretches):
        if stretches and start - stretches[-1][1] <= DEFAULT_LONGEST_STEP:
            earlier_start, earlier_end = stretches[-1]
            stretches[-1] = (earlier_start, max(earlier_end, end))
        else:
            stretches.append((start, end))
    joined = replace(
        stations[0],
        name=f"{QUANTITIES[Kind.STATION]}, {len(stations)} stations",
        rows=sum(entry.rows for entry in stations),
        stretches=stretches,
        newest=max(entry.newest for entry in stations),
    )
    others = [entry for entry in entries if entry.kind is not Kind.STATION]
    others.insert(entries.index(stations[0]), joined)
    return others


def silent_stations(stations: list[Entry]) -> list[str]:
    """Name the stations whose data ends over a day before the newest station's, with the longest silent first."""
    newest = max(entry.newest for entry in stations)
    silent = [entry for entry in stations if newest - entry.newest > times.DAY]
    silent.sort(key=lambda entry: entry.newest)
    return [entry.name.removeprefix(f"{QUANTITIES[Kind.STATION]}, ") for entry in silent]


def feed_table(journal: Journal, now: Second) -> pd.DataFrame:
    """Tabulate each feed's state, the age of its data, its last success and its last error, as text."""
    return pd.DataFrame(
        {
            "Feed": feed.title,
            "State": feed.state,
            "Its newest data": "–" if feed.newest is None else f"{_format_age(feed.newest, now)} old",
            "Last success (UTC)": "never" if feed.success is None else times.minute(feed.success),
            "Last error": feed.error or "none",
        }
        for feed in feed_state.states(journal, now)
    )


def live_lines(entries: list[Entry], journal: Journal, now: Second) -> list[str]:
    """Say which hosts the updater is waiting for, and whether the Kp forecast has stopped."""
    lines = []
    for host in journal.resting:
        wait = journal.wait(host, now)
        if wait:
            lines.append(f"{wait}.")
    kp_issued = max((entry.newest for entry in entries if entry.kind is Kind.KP_FORECAST), default=None)
    if journal.feeds or kp_issued:  # an archive of imported files alone is not expected to have a Kp forecast
        problem = kp_forecast_caveat(kp_issued, now)
        if problem:
            lines.append(f"Storms cannot be foreseen from Kp: {problem}.")
    return lines


def station_findings(holdings: Holdings) -> list[Fact]:
    """List what the checks found in all the stations' series."""
    return [line for station in holdings.stations() for line in finding_notes.lines(station, holdings.checked(station))]


def station_findings_in_brief(holdings: Holdings) -> list[Fact]:
    """Name the stations whose newest values are doubtful, and those with earlier faults."""
    doubtful = []
    with_faults = []
    for station in holdings.stations():
        for _, is_ongoing in finding_notes.lines(station, holdings.checked(station)):
            if is_ongoing:
                doubtful.append(station.name)
            else:
                with_faults.append(station.name)
    lines = []
    if doubtful:
        lines.append(
            (name_stations("DOUBTFUL, as the newest values are frozen or filled, or follow a jump", doubtful), True)
        )
    if with_faults:
        lines.append((name_stations("Corrections, jumps in level, or frozen or filled periods", with_faults), False))
    return lines


def level_lines(archive: Archive, now: Second) -> list[str]:
    """Name the receivers whose level is very uncertain, and those whose TEC an earlier release computed."""
    lines = [
        uncertainty.recent_warning(station.name, archive.checked(station).stored, now) for station in archive.stations()
    ]
    if outdated := outdated_receivers(archive):
        lines.append(name_stations("TEC of an earlier release, which the next import computes again", outdated))
    return [line for line in lines if line]


def damage_lines(archive: Archive) -> list[str]:
    """Name the damaged files, say what to do about them, and count those that were set aside earlier."""
    lines = list(archive.damage())
    if lines:
        lines.append(
            "“tecforecast update”, or importing that data again, replaces a damaged file and keeps a copy of it. "
            "If the data is not to be had, move the file out of the archive."
        )
    copies = sum(path.is_file() for path in (archive.path / DAMAGED_FOLDER).rglob("*"))
    if copies:
        lines.append(f"Damaged files that were set aside: {copies}, in the archive's folder “{DAMAGED_FOLDER}”.")
    return lines


def _format_age(moment: Second, now: Second) -> str:
    return times.duration(max(now - moment, 0))

"""Decides whether the sheets of a workbook are parts of one series, different stations, or notes."""

from collections.abc import Callable, Iterator
from itertools import pairwise

from tecforecast.core.errors import InputError
from tecforecast.core.readings import Reading
from tecforecast.io import station_names
from tecforecast.io.tables import layout

# Reads a sheet's text. The second argument names its station, if the sheet does not.
ReadSheet = Callable[[bytes, str | None], Reading | InputError]


def read(
    sheets: dict[str, bytes], read_sheet: ReadSheet, label: str, site: str | None
) -> Iterator[tuple[str, Reading | InputError]]:
    """What each sheet of data holds, or why it cannot be read. A sheet of notes beside the data is no fault."""
    found = {title: read_sheet(sheet, None) for title, sheet in sheets.items()}
    tables = _readings(found)
    if not tables:
        raise InputError("; ".join(f"sheet {title!r}: {error}" for title, error in found.items()))
    failed = [title for title in found if title not in tables and _has_tec_rows(sheets[title])]
    skipped = [f"sheet {title!r} skipped: {found[title]}" for title in found if title not in [*tables, *failed]]
    if _are_stations(tables, failed):
        wanted = [title for title in tables if site and title.casefold() == site.casefold()]
        if wanted:
            skipped.append(f"not taken: the sheets {', '.join(title for title in found if title not in wanted)}")
            failed = []
        found |= {title: read_sheet(sheets[title], title) for title in wanted or tables}
        tables = _readings({title: found[title] for title in wanted or tables})
    if _overlap(tables):
        raise InputError(
            f"its sheets {', '.join(tables)} cover the same times of one station; "
            "name each sheet after its station and give no other name, or save the one to keep"
        )
    for title, reading in tables.items():
        own_label = label if len(tables) + len(failed) == 1 else f"{label}: {title}"
        yield own_label, Reading(reading.batches, reading.notes + skipped)
    for title in failed:
        yield f"{label}: {title}", found[title]


def _readings(outcomes: dict[str, Reading | InputError]) -> dict[str, Reading]:
    return {title: outcome for title, outcome in outcomes.items() if isinstance(outcome, Reading)}


def _has_tec_rows(sheet: bytes) -> bool:
    try:
        table = layout.find(sheet)
    except InputError:
        return False
    has_times = any(layout.is_time_title(title) for title in table.titles)
    return has_times and len(table.sample) > 2 and any("tec" in title.lower() for title in table.titles)


def _are_stations(tables: dict[str, Reading], failed: list[str]) -> bool:
    titles = [title for title, reading in tables.items() if any(batch.station for batch in reading.batches)] + failed
    if len(titles) < 2 or not all(map(station_names.is_name, titles)):
        return False
    stations = {batch.station for reading in tables.values() for batch in reading.batches if batch.station}
    at_several_places = len(stations) > len({station.name for station in stations})
    return at_several_places or _overlap(tables) or all(map(station_names.is_code, titles))


def _overlap(tables: dict[str, Reading]) -> bool:
    spans = sorted(
        (batch.source, batch.rows.time.min(), batch.rows.time.max())
        for reading in tables.values()
        for batch in reading.batches
        if batch.station
    )
    return any(earlier[0] == later[0] and later[1] < earlier[2] for earlier, later in pairwise(spans))

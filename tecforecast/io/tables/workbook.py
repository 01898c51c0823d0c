"""Reads xlsx workbooks, whose sheets may be parts of one series, different stations, or notes."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from tecforecast.core.errors import InputError
from tecforecast.core.readings import Reading
from tecforecast.io import compression, station_names
from tecforecast.io.limits import MB, Limits, check_line_length
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import layout

_MAX_COLUMNS = 1000
_CELL_BYTES = 16  # of an empty cell in memory; in the file it takes none
_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
_HALF_SECOND = timedelta(milliseconds=500)
# Reads a sheet's text. The second argument names its station, if the sheet does not.
ReadSheet = Callable[[bytes, str | None], Reading | InputError]


def recognises(packed: zipfile.ZipFile) -> bool:
    """Whether the zip is an xlsx workbook."""
    return "xl/workbook.xml" in packed.namelist()


def sheets_as_csv(data: bytes, packed: zipfile.ZipFile, limits: Limits) -> dict[str, bytes]:
    """Convert each sheet to CSV text, and return them by title."""
    import openpyxl  # slow to import, and seldom needed

    _check_size(packed, limits)
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _as_csv(sheet, packed, limits) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError("the workbook is damaged") from None


def _check_size(packed: zipfile.ZipFile, limits: Limits) -> None:
    """Measure the workbook's parts, as openpyxl believes their stated sizes and holds a whole row in memory."""
    if sum(entry.file_size for entry in packed.infolist()) > limits.workbook_bytes:
        raise InputError(f"the workbook unpacks to more than the limit of {limits.workbook_bytes // MB} MB")
    for entry in packed.infolist():
        part = compression.read_member(packed, entry, limits)
        if len(part) != entry.file_size:
            raise InputError("the workbook is damaged")
        check_line_length(part[: part.rfind(b"sheetData>") + 1], line_end=rb"</(\w+:)?row>|<(\w+:)?row ")


def _as_csv(sheet: Any, packed: zipfile.ZipFile, limits: Limits) -> bytes:
    sheet.reset_dimensions()  # writers often state them wrongly
    rows = []
    for count, row in enumerate(sheet.iter_rows(values_only=True)):
        limits.check_rows(count * 16)  # a cell in memory costs far more than one in text
        rows.append([_as_text(cell) for cell in row[:_MAX_COLUMNS]])
        limits.spend(len(row) * _CELL_BYTES)
    width = max(map(len, rows), default=0)
    limits.spend((width * len(rows) - sum(map(len, rows))) * _CELL_BYTES)
    rows = [row + [""] * (width - len(row)) for row in rows]
    _fill_merged(rows, packed.read(sheet._worksheet_path))  # openpyxl gives no merges when it only reads
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _fill_merged(rows: list[list[str]], sheet_xml: bytes) -> None:
    """Repeat each merged cell in the rows that it covers. Across columns it stays one title, as in a CSV file."""
    from openpyxl.utils import column_index_from_string

    for letters, first, last in _MERGED_RANGE.findall(sheet_xml):
        column = column_index_from_string(letters.decode()) - 1
        covered = rows[int(first) - 1 : int(last)]
        if covered and column < len(covered[0]):
            for row in covered[1:]:
                row[column] = covered[0][column]


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime):  # stored as a fraction of a day, so often a hair short of its second
        return (cell + _HALF_SECOND).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return "" if cell is None else " ".join(str(cell).split())


def read_sheets(
    sheets: dict[str, bytes], read_sheet: ReadSheet, label: str, options: ReadOptions
) -> Iterator[tuple[str, Reading | InputError]]:
    """Yield a label with the reading or the refusal of each sheet of data. Sheets of notes are skipped.

    sheets: the text of each sheet, by its title.
    """
    outcomes = {title: read_sheet(sheet, None) for title, sheet in sheets.items()}
    readings = _readings(outcomes)
    if not readings:
        raise InputError("; ".join(f"sheet {title!r}: {error}" for title, error in outcomes.items()))
    unread = [title for title in outcomes if title not in readings]
    failed = [title for title in unread if _has_tec_rows(sheets[title], options.time_format)]
    notes = [f"sheet {title!r} skipped: {outcomes[title]}" for title in unread if title not in failed]
    if _are_stations(readings, failed):
        wanted = [title for title in readings if title.casefold() == (options.site or "").casefold()]
        if wanted:
            notes.append(f"not taken: the sheets {', '.join(title for title in outcomes if title not in wanted)}")
            failed = []
        else:
            wanted = list(readings)
        # Read again, now with each title as its station's name.
        outcomes |= {title: read_sheet(sheets[title], title) for title in wanted}
        readings = _readings({title: outcomes[title] for title in wanted})
        failed += [title for title in wanted if title not in readings]
    if _overlap(readings):
        raise InputError(
            f"its sheets {', '.join(readings)} cover the same times of one station; "
            "name each sheet after its station and give no other name, or save the one to keep"
        )
    is_only_sheet = len(readings) + len(failed) == 1
    for title, reading in readings.items():
        sheet_label = label if is_only_sheet else f"{label}: {title}"
        yield sheet_label, Reading(reading.batches, reading.notes + notes)
    for title in failed:
        yield f"{label}: {title}", outcomes[title]


def _readings(outcomes: dict[str, Reading | InputError]) -> dict[str, Reading]:
    return {title: outcome for title, outcome in outcomes.items() if isinstance(outcome, Reading)}


def _has_tec_rows(sheet: bytes, time_format: str | None) -> bool:
    try:
        table = layout.find(sheet, time_format)
    except InputError:
        return False
    has_times = any(layout.is_time_title(title) for title in table.titles)
    return has_times and len(table.sample) > 2 and any("tec" in title.lower() for title in table.titles)


def _are_stations(readings: dict[str, Reading], failed: list[str]) -> bool:
    """Whether the sheets are of different stations, and not parts of one series."""
    titles = [title for title, reading in readings.items() if any(batch.station for batch in reading.batches)] + failed
    if len(titles) < 2 or not all(map(station_names.is_name, titles)):
        return False
    stations = {batch.station for reading in readings.values() for batch in reading.batches if batch.station}
    at_several_places = len(stations) > len({station.name for station in stations})
    return at_several_places or _overlap(readings) or all(map(station_names.is_code, titles))


def _overlap(readings: dict[str, Reading]) -> bool:
    """Whether two sheets cover the same times of one station."""
    spans = sorted(
        (batch.source, batch.rows.time.min(), batch.rows.time.max())
        for reading in readings.values()
        for batch in reading.batches
        if batch.station
    )
    for (station, _, end), (next_station, next_start, _) in pairwise(spans):
        if station == next_station and next_start < end:
            return True
    return False

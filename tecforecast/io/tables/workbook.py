"""Turns the sheets of an xlsx workbook into CSV text."""

import csv
import io
import re
import warnings
import zipfile
from datetime import datetime, timedelta
from typing import Any

from tecforecast.core.errors import InputError
from tecforecast.io.limits import MB, Limits

_MAX_COLUMNS = 1000
_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
_HALF_SECOND = timedelta(milliseconds=500)


def recognises(packed: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in packed.namelist()


def sheets(data: bytes, packed: zipfile.ZipFile, limits: Limits) -> dict[str, bytes]:
    import openpyxl  # slow to import, and seldom needed

    if sum(entry.file_size for entry in packed.infolist()) > limits.workbook_bytes:
        raise InputError(f"the workbook unpacks to more than the limit of {limits.workbook_bytes // MB} MB")
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _as_csv(sheet, packed, limits) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError("the workbook is damaged") from None


def _as_csv(sheet: Any, packed: zipfile.ZipFile, limits: Limits) -> bytes:
    sheet.reset_dimensions()  # writers often state them wrongly
    rows = []
    for count, row in enumerate(sheet.iter_rows(values_only=True)):
        limits.check_rows(count * 16)  # a cell in memory costs far more than one in text
        rows.append([_as_text(cell) for cell in row[:_MAX_COLUMNS]])
    width = max(map(len, rows), default=0)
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

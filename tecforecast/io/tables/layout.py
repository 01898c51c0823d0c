"""Finds a table in text: its separator, its titles, and where its rows begin."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from tecforecast.core.errors import InputError
from tecforecast.io.tables.clocks import CLOCK, WITH_POINTS

BLANKS = " "
_SEPARATORS = (";", "\t", "|", ",", BLANKS)
_HEAD_BYTES, _HEAD_LINES = 400_000, 600
_MAX_COLUMNS = 1000
_COMMENT = ("#", "%", "//", "!")
_NUMBER = r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?"
DATE = (
    r"(?:\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?|\d{1,4}[-/. ]*[a-z]{3,9}[-/., ]*\d{1,4}"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4}|\d{4}-\d{3})"
)
STAMP = rf"({DATE}|\d{{8}})[t_, ]+({CLOCK}|{WITH_POINTS}|\d\d(\d\d){{0,2}}z?|\d{{3}})( [a-z]{{3,5}})?"
_VALUE = re.compile(rf"{_NUMBER}( ?tecu?|[-+o])?|{CLOCK}|{DATE}|{STAMP}", re.I)
_TITLE = re.compile(r"time|date|tec|kp|year|doy|hour|mjd|epoch|zeit|datum|issued|\b(utc?|ap|day)\b|f10", re.I)


@dataclass(frozen=True)
class Layout:
    separator: str
    titles: list[str]  # "" for a column without one
    preamble: str  # the lines above the rows
    sample: list[list[str]]  # the first rows
    offset: int  # [bytes] where the rows begin


def _cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"\s+#\s.*", "", line)
    if separator == BLANKS:
        line = " ".join(line.split())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return []


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a date or a time."""
    return len(cell) < 50 and bool(_VALUE.fullmatch(cell))


def is_time_title(title: str) -> bool:
    return bool(_TITLE.search(re.sub(r"(?i)tec", "", title)))


def _values(cells: list[str]) -> int:
    return sum(map(is_value, cells))


def _data_rows(lines: list[str], separator: str) -> dict[int, list[str]]:
    """The lines that hold at least two values and have the commonest number of cells."""
    split = {at: _cells(line, separator) for at, line in enumerate(lines) if not line.startswith(_COMMENT)}
    rows = {at: cells for at, cells in split.items() if _values(cells) >= 2}
    widths = Counter(len(cells) for cells in rows.values())
    return {at: cells for at, cells in rows.items() if len(cells) == widths.most_common(1)[0][0]}


def _best_separator(lines: list[str]) -> tuple[str, dict[int, list[str]]]:
    found = {separator: _data_rows(lines, separator) for separator in _SEPARATORS}
    most = max(map(len, found.values()))
    if not most:
        raise InputError("it has no rows of times and numbers")
    return next((separator, rows) for separator, rows in found.items() if len(rows) >= 0.6 * most)


def _titles(line: str, separator: str, row: list[str]) -> list[str] | None:
    """The line as one title for each cell of the row, if it can be that."""
    line = line.lstrip("#%/! ")
    readings = [_cells(line, separator)]
    if separator in (BLANKS, "\t"):
        readings += [re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line), re.split(r"\s{2,}|\t", line.strip())]
    used = max(at for at, cell in enumerate(row) if cell) + 1
    for titles in readings:
        if separator == BLANKS:
            if any(title.startswith(("(", "[")) for title in titles[1:]) and not line.startswith(("(", "[")):
                continue
            # A blank inside a time stamp makes two cells under one title.
            clocks = [at for at, cell in enumerate(row) if at and re.fullmatch(CLOCK, cell, re.I)]
            if len(titles) + len(clocks) == len(row):
                for at in clocks:
                    titles.insert(at, "")
        if len(titles) >= used and not any(titles[len(row) + (separator != BLANKS) * 8 :]) and not _values(titles):
            return (titles + [""] * len(row))[: max(len(row), len(titles))]
    return None


def _spread(titles: list[str], is_used: list[bool]) -> list[str]:
    """The titles, each repeated over the blank ones to its right that `is_used` marks, as a merged cell covers them."""
    spread = list(titles)
    for at in range(1, min(len(titles), len(is_used))):
        if not titles[at] and is_used[at]:
            spread[at] = spread[at - 1]
    return spread


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """One title for each column from two rows: a title above its unit, or a merged title above several others."""
    lower = [title.strip("()[]") if title.startswith(("(", "[")) else title for title in lower]
    lower = (lower + [""] * len(upper))[: len(upper)]
    spread = _spread(upper, [bool(title) for title in lower])
    titles = []
    for above, below in zip(spread, lower, strict=True):
        if not above or not below or above == below:
            titles.append(above or below)
        elif spread.count(above) > 1 and "tec" not in above.lower():
            titles.append(f"{below} ({above})")
        else:
            titles.append(f"{above} ({below})")
    return titles


def _needs_row_above(titles: list[str], above: list[str], row: list[str]) -> bool:
    """Whether the titles repeat or have gaps, and the row above can be their upper half."""
    own = [title for title, cell in zip(titles, row, strict=False) if cell]
    return any(above[1:]) and ("" in own or len(set(own)) < len(own))


def find(text: bytes) -> Layout:
    raw = text[:_HEAD_BYTES].split(b"\n")[:_HEAD_LINES]
    if b"\0\0" in text[:2000]:
        raise InputError("it is a binary file in no known format")
    lines = [line.decode(errors="replace").strip(" ")[:20_000] for line in raw]
    separator, rows = _best_separator(lines)
    first, row = next(iter(rows.items()))
    if len(row) > _MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {_MAX_COLUMNS} columns")
    # Metadata above the titles can look like a row, so the titles may come a few rows later.
    last = list(rows)[min(4, len(rows) - 1)]
    candidates = {at: titles for at in range(last) if (titles := _titles(lines[at], separator, row))}
    scores = {at: sum(bool(_TITLE.search(title)) for title in candidates[at]) for at in candidates}
    titles = [""] * len(row)
    if candidates:
        best = max(scores, key=lambda at: (scores[at], at < first, at if at < first else -at))
        best = best - 1 if scores.get(best - 1) == scores[best] and best - 1 not in rows else best
        if scores[best] or (best < first and not lines[best].startswith(_COMMENT)):
            titles = candidates[best]
            first = best + 1
            if first in candidates:
                titles = _joined(titles, candidates[first])
                first += 1
            elif separator != BLANKS and _needs_row_above(titles, candidates.get(best - 1, []), row):
                titles = _joined(candidates[best - 1], titles)
    sample = [(cells + [""] * len(titles))[: len(titles)] for at, cells in rows.items() if at >= first]
    return Layout(separator, titles, "\n".join(lines[:first]), sample, sum(len(line) + 1 for line in raw[:first]))

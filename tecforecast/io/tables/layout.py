"""Finds a table in text: its separator, its titles, and where its rows begin."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from tecforecast.core.errors import InputError, UnclearTime
from tecforecast.io.tables.clocks import CLOCK, WITH_POINTS

BLANKS = " "
_SEPARATORS = (";", "\t", "|", ",", BLANKS)
_HEAD_BYTES = 400_000
_HEAD_LINES = 600
_MAX_COLUMNS = 1000
_COMMENT = ("#", "%", "//", "!")
_NUMBER = r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?"
DATE = (
    r"(?:\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?|\d{1,4}[-/. ]*[a-z]{3,9}[-/., ]*\d{1,4}"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4}|\d{4}-\d{3})"
)
STAMP = rf"({DATE}|\d{{8}})[t_, ]+({CLOCK}|{WITH_POINTS}|\d\d(\d\d){{0,2}}z?|\d{{3}})( [a-z]{{3,5}})?"
_VALUE = re.compile(rf"{_NUMBER}( ?tecu?|[-+o])?|{CLOCK}|{DATE}|{STAMP}", re.I)
_USUAL_TITLE = re.compile(r"time|date|tec|kp|year|doy|hour|mjd|epoch|zeit|datum|issued|\b(utc?|ap|day)\b|f10", re.I)


@dataclass(frozen=True)
class Layout:
    """How a table is laid out in its text."""

    separator: str
    titles: list[str]  # "" for a column without one
    preamble: str  # the lines above the rows
    sample: list[list[str]]  # the first rows
    offset: int  # [bytes] where the rows begin


def _split_line(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        line = " ".join(line.split())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return []


def without_remark(line: str, separator: str) -> str:
    """The row without a remark that begins with #. The sign is part of a name such as "Graz #2"."""
    for sign in re.finditer("#", line):
        before = line[: sign.start()]
        after = line[sign.end() :]
        if before.count('"') % 2:
            continue
        cell = before.rstrip(" ").rpartition(separator)[2].strip()
        stands_apart = not cell or (before[-1].isspace() and (separator == BLANKS or after[:1].isspace()))
        is_numbering = bool(re.match(r" ?\d", after))
        if not before.strip() or is_value(cell) or (stands_apart and not is_numbering):
            return before
    return line


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a date or a time."""
    return len(cell) < 50 and bool(_VALUE.fullmatch(cell))


def is_time_title(title: str) -> bool:
    """Whether the title is one of the usual ones that are not of TEC, such as "time", "date" or "doy"."""
    return bool(_USUAL_TITLE.search(re.sub(r"(?i)tec", "", title)))


def _count_values(cells: list[str]) -> int:
    return sum(map(is_value, cells))


def time_words(text: str) -> list[str]:
    """The pieces of a time, or of its format, between blanks and whatever may part columns."""
    return re.findall(r"[^\s,;|]+", text)


def _is_row(cells: list[str], words_in_time: int) -> bool:
    """Whether the cells hold two values. With a stated format, any cell that is short enough may be the time."""
    if words_in_time and _count_values(cells) == 1:
        return sum(bool(re.search(r"\d", cell)) and len(time_words(cell)) <= words_in_time for cell in cells) >= 2
    return _count_values(cells) >= 2


def _data_rows(lines: list[str], separator: str, words_in_time: int) -> dict[int, list[str]]:
    """The lines that hold at least two values and have the commonest number of cells."""
    split = {
        number: _split_line(without_remark(line, separator), separator)
        for number, line in enumerate(lines)
        if not line.startswith(_COMMENT)
    }
    rows = {number: cells for number, cells in split.items() if _is_row(cells, words_in_time)}
    widths = Counter(len(cells) for cells in rows.values())
    if not widths:
        return {}
    commonest_width, _ = widths.most_common(1)[0]
    return {number: cells for number, cells in rows.items() if len(cells) == commonest_width}


def _best_separator(lines: list[str], words_in_time: int) -> tuple[str, dict[int, list[str]]]:
    """The first separator that gives nearly as many data rows as any, and those rows by line number."""
    rows_by_separator = {separator: _data_rows(lines, separator, words_in_time) for separator in _SEPARATORS}
    most = max(map(len, rows_by_separator.values()))
    if not most:
        last = next((line for line in reversed(lines) if line), "")
        raise UnclearTime(f"it has no rows of times and numbers, only lines like {last[:60]!r}")
    return next((separator, rows) for separator, rows in rows_by_separator.items() if len(rows) >= 0.6 * most)


def _line_as_titles(line: str, separator: str, row: list[str], words_in_time: int) -> list[str] | None:
    """The line as one title for each cell of the row, if it can be that."""
    line = line.lstrip("#%/! ")
    splittings = [_split_line(re.sub(r"\s+#\s(?!\d).*", "", line), separator)]
    if separator in (BLANKS, "\t"):
        splittings += [re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line), re.split(r"\s{2,}|\t", line.strip())]
    used = max(column for column, cell in enumerate(row) if cell) + 1
    most_titles = len(row) if separator == BLANKS else len(row) + 8  # a row may omit its last, empty cells
    for titles in splittings:
        if separator == BLANKS:
            if any(title.startswith(("(", "[")) for title in titles[1:]) and not line.startswith(("(", "[")):
                continue
            # A blank inside a time stamp makes two cells under one title.
            clocks = [column for column, cell in enumerate(row) if column and re.fullmatch(CLOCK, cell, re.I)]
            if len(titles) + len(clocks) == len(row):
                for column in clocks:
                    titles.insert(column, "")
            elif words_in_time and len(titles) + words_in_time - 1 == len(row):
                first = next((at for at, title in enumerate(titles) if re.search("(?i)time|date|epoch", title)), 0)
                titles[first + 1 : first + 1] = [""] * (words_in_time - 1)
        if len(titles) >= used and not any(titles[most_titles:]) and not _count_values(titles):
            return (titles + [""] * len(row))[: max(len(row), len(titles))]
    return None


def _spread_titles(titles: list[str], is_used: list[bool]) -> list[str]:
    """The titles, each repeated over the blank ones to its right that `is_used` marks, as a merged cell covers them."""
    spread = list(titles)
    for column in range(1, min(len(titles), len(is_used))):
        if not titles[column] and is_used[column]:
            spread[column] = spread[column - 1]
    return spread


def _join_title_rows(upper: list[str], lower: list[str]) -> list[str]:
    """One title for each column from two rows: a title above its unit, or a merged title above several others."""
    lower = [title.strip("()[]") if title.startswith(("(", "[")) else title for title in lower]
    lower = (lower + [""] * len(upper))[: len(upper)]
    spread = _spread_titles(upper, [bool(title) for title in lower])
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
    titles_of_cells = [title for title, cell in zip(titles, row, strict=False) if cell]
    return any(above[1:]) and ("" in titles_of_cells or len(set(titles_of_cells)) < len(titles_of_cells))


def _find_titles(
    lines: list[str], separator: str, rows: dict[int, list[str]], words_in_time: int
) -> tuple[list[str], int]:
    """The titles, blank if the table has none, and the number of the line at which the rows begin."""
    first_row_line, row = next(iter(rows.items()))
    no_titles = [""] * len(row)
    # Metadata above the titles can look like a row, so the titles may come a few rows later.
    search_end = list(rows)[min(4, len(rows) - 1)]
    candidates = {}
    scores = {}
    for number in range(search_end):
        if titles := _line_as_titles(lines[number], separator, row, words_in_time):
            candidates[number] = titles
            scores[number] = sum(bool(_USUAL_TITLE.search(title)) for title in titles)
    if not candidates:
        return no_titles, first_row_line

    def preference(number: int) -> tuple[int, bool, int]:
        """Prefer the most usual titles, then a line above the first row, then the line nearest to it."""
        return scores[number], number < first_row_line, -abs(number - first_row_line)

    best = max(scores, key=preference)
    if scores.get(best - 1) == scores[best] and best - 1 not in rows:
        best -= 1
    is_plain_line_above = best < first_row_line and not lines[best].startswith(_COMMENT)
    if not scores[best] and not is_plain_line_above:
        return no_titles, first_row_line
    titles = candidates[best]
    if best + 1 in candidates:
        return _join_title_rows(titles, candidates[best + 1]), best + 2
    if separator != BLANKS and _needs_row_above(titles, candidates.get(best - 1, []), row):
        return _join_title_rows(candidates[best - 1], titles), best + 1
    return titles, best + 1


def find(text: bytes, time_format: str | None) -> Layout:
    """Find the layout of a table from its first lines. Raises InputError if the text holds no table."""
    raw_lines = text[:_HEAD_BYTES].split(b"\n")[:_HEAD_LINES]
    if b"\0\0" in text[:2000]:
        raise InputError("it is a binary file in no known format")
    lines = [line.decode(errors="replace").strip(" ")[:20_000] for line in raw_lines]
    words_in_time = len(time_words(time_format or ""))
    separator, rows = _best_separator(lines, words_in_time)
    if len(next(iter(rows.values()))) > _MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {_MAX_COLUMNS} columns")
    titles, start = _find_titles(lines, separator, rows, words_in_time)
    padding = [""] * len(titles)
    return Layout(
        separator,
        titles,
        preamble="\n".join(lines[:start]),
        sample=[(cells + padding)[: len(titles)] for number, cells in rows.items() if number >= start],
        offset=sum(len(line) + 1 for line in raw_lines[:start]),
    )

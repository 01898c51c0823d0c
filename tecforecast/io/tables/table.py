"""A table's titles and cells, loaded column by column as text or numbers, and its merged cells."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.limits import MB, Limits
from tecforecast.io.rinex import relatives
from tecforecast.io.tables import layout
from tecforecast.io.text import blocks

_PLAIN_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_MOST_COLUMNS_LISTED = 12  # columns in a message
_LONGEST_CELL = 200  # letters that are kept; no time, number or name has more
_LONGEST_QUOTE = 12 * MB
_FEWEST_BLANKS = 0.3  # as a share of the rows; fewer are cells that someone forgot


@dataclass(frozen=True)
class Cells:
    """The loaded columns of a table, as text, keyed by their numbers from 0."""

    frame: pd.DataFrame
    overlong: int  # rows left out for having more cells than the table has columns

    def __len__(self) -> int:
        return len(self.frame)

    def text(self, column: int, *more: int) -> pd.Series:
        """The column's cells as they are written, with those of `more` columns behind them."""
        text = self.frame[column]
        for other in more:
            text = text + " " + self.frame[other]
        return text

    def numbers(self, column: int) -> Array:
        """The column's cells as numbers; NaN for a cell that is none."""
        return numbers(self.frame[column])


def numbers(text: pd.Series) -> Array:
    """Convert cells to numbers, or NaN. A comma is a decimal mark, and a unit such as TECU may follow."""
    text = text.str.replace(",", ".", regex=False)
    plain = text.str.fullmatch(_PLAIN_NUMBER)
    if not plain.all():
        text = text.str.replace(r"(?i) ?(tecu?|sfu|nt)$", "", regex=True)
        text = text.where(text.str.fullmatch(_PLAIN_NUMBER))
    values = text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


class Table:
    """A table in text. Its titles and first rows are known at once, and `load` reads all the rows."""

    def __init__(self, text: bytes, limits: Limits, time_format: str | None) -> None:
        relatives.refuse_if_damaged(text)
        limits.check_rows(text.count(b"\n"))
        self._text = text
        self._layout = layout.find(text, time_format)
        self.titles = self._layout.titles
        self.preamble = self._layout.preamble
        self.first_rows = Cells(pd.DataFrame(self._layout.sample, dtype=str), overlong=0)

    @cached_property
    def words(self) -> list[str]:
        """The titles in lower case, without units and punctuation, but for the plus of an ion such as H+."""
        bare = (re.sub(r"[(\[].*?[)\]]", " ", title.casefold()) for title in self.titles)
        return [" ".join(re.findall(r"[^\W_]+(?:\+(?!\d))?", title)) for title in bare]

    def name(self, column: int) -> str:
        """Name a column for a message: by its title, or else by its number."""
        return repr(self.titles[column]) if self.titles[column] else f"column {column + 1}"

    def names(self, columns: Iterable[int]) -> str:
        """List columns for a message."""
        return ", ".join(map(self.name, columns))

    def names_of_others(self, used: Iterable[int]) -> str:
        """List for a message the columns that are not `used` and not empty."""
        unused = sorted(set(range(len(self.titles))) - set(used))
        others = [column for column in unused if self.titles[column] or len(self.sample(column))]
        listed = self.names(others[:_MOST_COLUMNS_LISTED])
        if len(others) > _MOST_COLUMNS_LISTED:
            listed += f" and {len(others) - _MOST_COLUMNS_LISTED} more"
        return listed

    def titled(self, pattern: str) -> list[int]:
        """The columns whose words match the pattern."""
        return [column for column, words in enumerate(self.words) if re.fullmatch(pattern, words)]

    def sample(self, column: int) -> pd.Series:
        """The column's cells in the first rows, without the blank ones."""
        return pd.Series([row[column] for row in self._layout.sample if row[column]], dtype=str)

    def are_copies(self, columns: list[int]) -> bool:
        """Whether the columns all have the same first cells."""
        return all(self.sample(column).equals(self.sample(columns[0])) for column in columns)

    def varying(self, columns: list[int]) -> list[int]:
        """Those of the columns whose first cells are not all the same."""
        return [column for column in columns if self.sample(column).nunique() > 1]

    def quote(self, cell: str) -> str:
        """The cell for a message, with the first line on which it stands."""
        pattern = re.compile(rb"(?<![\w.])" + re.escape(cell.encode()) + rb"(?![\w.])")
        match = pattern.search(self._text, self._layout.offset)
        if not match:
            return repr(cell[:40])
        line = self._text.count(b"\n", 0, match.start()) + 1
        return f"{cell[:40]!r} on line {line}"

    def find_all(self, pattern: bytes) -> set[bytes]:
        """What the pattern's group matches anywhere in the text."""
        return set(re.findall(pattern, self._text))

    def mostly_matches(self, column: int, pattern: str) -> bool:
        """Whether most of the column's first cells match the pattern."""
        cells = [row[column] for row in self._layout.sample if row[column]]
        matches = re.compile(pattern, re.I).fullmatch
        return sum(bool(matches(cell)) for cell in cells) > len(cells) / 2

    def holding(self, pattern: str) -> list[int]:
        """The columns in which most of the first cells match the pattern."""
        return [column for column in range(len(self.titles)) if self.mostly_matches(column, pattern)]

    def find_column(self, wanted: str) -> int:
        """The column that a user named by its title or its number."""
        wanted = wanted.strip().casefold()
        for candidates in ([title.casefold() for title in self.titles], self.words):
            if candidates.count(wanted) == 1:
                return candidates.index(wanted)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.titles):
            return int(wanted) - 1
        raise InputError(f"it has no column {wanted!r}; it has {self.names(range(len(self.titles)))}")

    def load(self, columns: Iterable[int]) -> Cells:
        """Read every row of these columns. Blank rows are skipped, and overlong ones are counted."""
        spare = len(self.titles)
        wanted = sorted(set(columns))
        frames = []
        block = b""
        for lines in blocks(self._text, self._layout.offset):
            block += lines
            try:
                frames.append(self._load_block(block, wanted))
                block = b""
            except pd.errors.ParserError:  # a quoted cell may go on in the next lines
                if len(block) > _LONGEST_QUOTE:
                    break
        if block:
            raise InputError("the table is damaged; is a quotation mark left open?")
        frame = pd.concat(frames or [self._load_block(b"", wanted)])
        overlong = frame.pop(spare) != ""
        used = (frame != "").any(axis=1)
        return Cells(frame[used & ~overlong].reset_index(drop=True), int(overlong.sum()))

    def _load_block(self, block: bytes, wanted: list[int]) -> pd.DataFrame:
        """Read the wanted columns of some rows, and one more after the last column."""
        separator = self._layout.separator
        spare = len(self.titles)
        if b"#" in block:  # a spreadsheet's error value must not pass for a remark
            block = re.sub(rb"#(?:N/A|NV|[A-Z/0]+[!?])", b"nan", block)
            block = re.sub(rb"(?m)^.*#.*", self._without_remark, block)
        # A first row with one spare cell fixes the width, and lets overlong rows be told from the others.
        first_row = separator.join(["0"] * (spare + 1)).encode() + b"\n"
        frame = pd.read_csv(
            io.BytesIO(first_row + block.replace(b"\0", b"?")),
            sep=r"\s+" if separator == layout.BLANKS else separator,
            header=None,
            usecols=[*wanted, spare],
            dtype=str,
            keep_default_na=False,
            skipinitialspace=True,
            encoding_errors="replace",
            low_memory=False,
        )
        return frame.iloc[1:].fillna("").apply(lambda text: text.str.strip().str.slice(0, _LONGEST_CELL))

    def _without_remark(self, row: re.Match[bytes]) -> bytes:
        return layout.without_remark(row[0].decode(errors="replace"), self._layout.separator).encode()


def covered_columns(table: Table, column: int) -> list[int]:
    """The column, and the untitled ones with cells to its right, over which its title may be merged."""
    covered = [column]
    for neighbour in range(column + 1, len(table.titles)):
        if table.titles[neighbour] or not len(table.sample(neighbour)):
            break
        covered.append(neighbour)
    return covered


def fill_down(table: Table, cells: Cells, columns: Iterable[int], notes: list[str]) -> Cells:
    """Fill the blanks of those `columns` whose value is written once for a block of rows, and add notes of it."""
    frame = cells.frame.copy(deep=False)
    for column in sorted(set(columns)):
        text = cells.text(column)
        blank = (text == "").to_numpy()
        if blank.all() or blank.mean() < _FEWEST_BLANKS:
            continue
        repeats_row_above = ~blank & (text == text.shift()).to_numpy(bool, na_value=False)
        if repeats_row_above.sum() > (~blank).sum() / 4:
            continue
        if blank[0]:
            raise InputError(
                f"{table.name(column)} is given once for a block of rows, but {table.quote(text[~blank].iloc[0])} "
                "is not in the first row, so it is not clear where a block begins; write it in each block's first row"
            )
        frame[column] = text.mask(blank).ffill()
        notes.append(f"{table.name(column)} is given once for a block of rows: repeated in {blank.sum():,} rows")
    return replace(cells, frame=frame)

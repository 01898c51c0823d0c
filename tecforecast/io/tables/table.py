"""A table's cells, loaded column by column as text or numbers."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io.limits import Limits
from tecforecast.io.tables import layout

_PLAIN_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_NAMED = 12  # columns in a message
_CHUNK_ROWS = 250_000


@dataclass(frozen=True)
class Cells:
    frame: pd.DataFrame
    overlong: int  # rows left out for having more cells than the table has columns

    def __len__(self) -> int:
        return len(self.frame)

    def text(self, column: int) -> pd.Series:
        return self.frame[column]

    def numbers(self, column: int) -> Array:
        return numbers(self.frame[column])


def numbers(text: pd.Series) -> Array:
    """NaN for a cell that is no number. A comma is a decimal mark."""
    text = text.str.replace(",", ".", regex=False)
    plain = text.str.fullmatch(_PLAIN_NUMBER)
    if not plain.all():
        text = text.str.replace(r"(?i) ?(tecu?|sfu|nt)$", "", regex=True)
        text = text.where(text.str.fullmatch(_PLAIN_NUMBER))
    values = text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


class Table:
    def __init__(self, text: bytes, limits: Limits) -> None:
        limits.check_rows(text.count(b"\n"))
        self._text, self._layout = text, layout.find(text)
        self.titles, self.preamble = self._layout.titles, self._layout.preamble

    @cached_property
    def words(self) -> list[str]:
        """The titles in lower case, without units and punctuation, but for the plus of an ion such as H+."""
        bare = (re.sub(r"[(\[].*?[)\]]", " ", title.casefold()) for title in self.titles)
        return [" ".join(re.findall(r"[^\W_]+(?:\+(?!\d))?", title)) for title in bare]

    def name(self, column: int) -> str:
        return repr(self.titles[column]) if self.titles[column] else f"column {column + 1}"

    def names(self, columns: Iterable[int]) -> str:
        return ", ".join(map(self.name, columns))

    def names_of_others(self, used: Iterable[int]) -> str:
        others = [
            at for at in sorted(set(range(len(self.titles))) - set(used)) if self.titles[at] or len(self.sample(at))
        ]
        return self.names(others[:_NAMED]) + f" and {len(others) - _NAMED} more" * (len(others) > _NAMED)

    def titled(self, pattern: str) -> list[int]:
        """The columns whose words match the pattern."""
        return [column for column, words in enumerate(self.words) if re.fullmatch(pattern, words)]

    def sample(self, column: int) -> pd.Series:
        return pd.Series([row[column] for row in self._layout.sample if row[column]], dtype=str)

    def sample_numbers(self, column: int) -> Array:
        """The column's first numbers, row for row; NaN for a blank."""
        return numbers(pd.Series([row[column] for row in self._layout.sample], dtype=str))

    def has_decimal_commas(self) -> bool:
        return any(self.holds(column, r"-?\d+,\d+") for column in range(len(self.titles)))

    def quote(self, cell: str) -> str:
        """The cell for a message, with the first line on which it stands."""
        pattern = re.compile(rb"(?<![\w.])" + re.escape(cell.encode()) + rb"(?![\w.])")
        found = pattern.search(self._text, self._layout.offset)
        if not found:
            return repr(cell[:40])
        line = self._text.count(b"\n", 0, found.start()) + 1
        return f"{cell[:40]!r} on line {line}"

    def find_all(self, pattern: bytes) -> set[bytes]:
        """What the pattern's group matches anywhere in the text."""
        return set(re.findall(pattern, self._text))

    def holds(self, column: int, pattern: str) -> bool:
        """Whether most of the column's first cells match the pattern."""
        cells = self.sample(column)
        return sum(bool(re.fullmatch(pattern, cell, re.I)) for cell in cells) > len(cells) / 2

    def chosen(self, wanted: str) -> int:
        """The column that a user named by its title or its number."""
        wanted = wanted.strip().casefold()
        for candidates in ([title.casefold() for title in self.titles], self.words):
            if candidates.count(wanted) == 1:
                return candidates.index(wanted)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.titles):
            return int(wanted) - 1
        raise InputError(f"it has no column {wanted!r}; it has {self.names(range(len(self.titles)))}")

    def load(self, columns: Iterable[int]) -> Cells:
        separator, spare = self._layout.separator, len(self.titles)
        wanted = sorted(set(columns))
        # A first row with one spare cell fixes the width, and lets overlong rows be told from the others.
        body = separator.join(["0"] * (spare + 1)).encode() + b"\n" + memoryview(self._text)[self._layout.offset :]
        if b"#" in body:  # a spreadsheet's error value must not pass for a comment
            body = re.sub(rb"#(?:N/A|NV|[A-Z/0]+[!?])", b"nan", body)
        chunks = pd.read_csv(
            io.BytesIO(body.replace(b"\0", b"?")),
            sep=r"\s+" if separator == layout.BLANKS else separator,
            header=None,
            usecols=[*wanted, spare],
            dtype=str,
            keep_default_na=False,
            skipinitialspace=True,
            comment="#",
            encoding_errors="replace",
            chunksize=_CHUNK_ROWS,
        )
        try:
            frame = pd.concat(chunk.fillna("").apply(lambda text: text.str.strip()) for chunk in chunks).iloc[1:]
        except pd.errors.ParserError:
            raise InputError("the table is damaged; is a quotation mark left open?") from None
        overlong = frame.pop(spare) != ""
        used = (frame != "").any(axis=1)
        return Cells(frame[used & ~overlong].reset_index(drop=True), int(overlong.sum()))

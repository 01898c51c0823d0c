"""A spreadsheet's merged cells: a value given once for a block of rows, or a title over several columns."""

from collections.abc import Iterable
from dataclasses import replace

from tecforecast.core.errors import InputError
from tecforecast.io.tables.table import Cells, Table

_FEWEST_BLANKS = 0.3  # as a share of the rows; fewer are cells that someone forgot


def covered_columns(table: Table, column: int) -> list[int]:
    """The column, and the untitled ones with cells to its right, over which its title may be merged."""
    covered = [column]
    for at in range(column + 1, len(table.titles)):
        if table.titles[at] or not len(table.sample(at)):
            break
        covered.append(at)
    return covered


def filled_down(table: Table, cells: Cells, columns: Iterable[int], notes: list[str]) -> Cells:
    """The cells, with the blanks of those `columns` filled that are written once a block."""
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

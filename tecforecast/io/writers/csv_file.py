"""Writes CSV. What a comment would say stands in columns instead, so that any program can read the file."""

import io
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import xarray as xr

from tecforecast.io.writers import rows

_LABELS = ("issue", "site", "model", "units", "sources", "data", "future_kp", "status", "delay_h")
_AFTER_LABELS = ("age_h", "fell_back")  # programs that count columns find each where it was released


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def write(dataset: xr.Dataset) -> Iterator[bytes]:
    about = {"units": "TECU", **dataset.attrs}
    for number, frame in enumerate(rows.in_parts(dataset)):
        if "source" in frame:
            frame["source"] = frame["source"].astype("category").map(as_text)
        for label in _LABELS:
            if label in about:
                frame[label] = pd.Categorical.from_codes(
                    np.zeros(len(frame), np.int8), pd.Index([as_text(str(about[label]))])
                )
        frame = frame[sorted(frame.columns, key=_AFTER_LABELS.__contains__)]
        yield table(frame, header=number == 0)


def table(frame: pd.DataFrame, header: bool = True) -> bytes:
    columns = pa.Table.from_pandas(frame, preserve_index=False)
    try:
        body = _encoded(columns, "none")
    except pa.ArrowInvalid:  # some text holds a comma or a quotation mark
        body = _encoded(columns, "needed")
    return (",".join(frame.columns) + "\n").encode() * header + body


def _encoded(columns: pa.Table, quoting: str) -> bytes:
    out = io.BytesIO()
    pyarrow.csv.write_csv(columns, out, pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting))
    return out.getvalue()

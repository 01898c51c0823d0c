"""Writes CSV and JSON, which hold the same flat rows.

In CSV, what a comment would say stands in columns instead, so that any program can read the file.
"""

import io
import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import xarray as xr

JSON_FORMAT_VERSION = 1
_LEADING_COLUMNS = ("issue", "time", "lead_h", "lat", "lon")
_LABELS = ("issue", "site", "model", "units", "sources", "data", "future_kp", "status", "delay_h")
_AFTER_LABELS = ("age_h", "fell_back", "uncertainty")  # programs that count columns find each where it was released
_ROWS_AT_ONCE = 200_000


def write_csv(dataset: xr.Dataset) -> Iterator[bytes]:
    """Yield the dataset as CSV, with its labels repeated in every row."""
    attributes = {"units": "TECU", **dataset.attrs}
    for number, frame in enumerate(_rows_in_parts(dataset)):
        if "source" in frame:
            frame["source"] = frame["source"].astype("category").map(as_text)
        for label in _LABELS:
            if label in attributes:
                categories = pd.Index([as_text(str(attributes[label]))])
                frame[label] = pd.Categorical.from_codes(np.zeros(len(frame), np.int8), categories)
        order = sorted(frame.columns, key=lambda name: name in _AFTER_LABELS)
        yield table(frame[order], header=number == 0)


def write_json(dataset: xr.Dataset) -> Iterator[bytes]:
    """Yield the dataset as one JSON object: its labels, its units, and its rows."""
    units = {name: variable.attrs["units"] for name, variable in dataset.variables.items() if "units" in variable.attrs}
    head = {"format_version": JSON_FORMAT_VERSION, **dataset.attrs, "units": units}
    if "issue" in dataset.coords and dataset["issue"].ndim == 0:
        head["issue"] = f"{dataset['issue'].values.astype('datetime64[s]')}Z"
    yield json.dumps(head).removesuffix("}").encode() + b', "rows": [\n'
    separator = b""
    for frame in _rows_in_parts(dataset):
        if len(frame):
            yield separator + frame.to_json(orient="records")[1:-1].encode()  # without the list's brackets
            separator = b",\n"
    yield b"\n]}\n"


def as_text(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def table(frame: pd.DataFrame, header: bool = True) -> bytes:
    """Encode a frame as CSV, with quotation marks only if some cell needs them."""
    columns = pa.Table.from_pandas(frame, preserve_index=False)
    try:
        body = _csv_rows(columns, quoting="none")
    except pa.ArrowInvalid:  # some text holds a comma or a quotation mark
        body = _csv_rows(columns, quoting="needed")
    if not header:
        return body
    return (",".join(frame.columns) + "\n").encode() + body


def _csv_rows(columns: pa.Table, quoting: str) -> bytes:
    out = io.BytesIO()
    pyarrow.csv.write_csv(columns, out, pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting))
    return out.getvalue()


def _rows_in_parts(dataset: xr.Dataset) -> Iterator[pd.DataFrame]:
    """Flatten the dataset to rows, in parts so that a year of the grid never stands in memory as one table.

    Rows in which the first variable has no value are left out.
    """
    main = next(iter(dataset.data_vars.values()))
    step = max(_ROWS_AT_ONCE * main.shape[0] // main.size, 1)
    for start in range(0, main.shape[0], step):
        part = dataset.isel({main.dims[0]: slice(start, start + step)})
        sizes = dict(part[main.name].sizes)
        present = part[main.name].notnull().values.ravel()
        names = [name for name in _LEADING_COLUMNS if name in part.coords] + list(part.data_vars)
        yield pd.DataFrame({name: _column(part[name].variable, str(name), sizes, present) for name in names})


def _column(variable: xr.Variable, name: str, sizes: dict, present: np.ndarray) -> pd.Categorical | np.ndarray:
    """One value of the variable for each `present` row, with times as text and numbers rounded."""

    def flatten(values: np.ndarray) -> np.ndarray:
        return xr.Variable(variable.dims, values).set_dims(sizes).transpose(*sizes).values.ravel()[present]

    if variable.dtype.kind == "M":
        moments, codes = np.unique(variable.values, return_inverse=True)
        text = np.datetime_as_string(moments, "s", timezone="UTC")
        return pd.Categorical.from_codes(flatten(codes.reshape(variable.shape)), pd.Index(text))
    if variable.dtype.kind == "f":
        rounded = variable.values.astype(float).round(_decimals(name))
        return flatten(rounded + 0.0)  # adding zero clears the sign of -0.0
    return flatten(variable.values)


def _decimals(name: str) -> int:
    if name in _LEADING_COLUMNS:
        return 6
    if name.startswith("p_"):  # a probability
        return 3
    return 2

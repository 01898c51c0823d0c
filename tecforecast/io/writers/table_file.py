"""Writes a table of scores, alarms, events or stations as CSV, or as JSON with one object for each row."""

import numpy as np
import pandas as pd

from tecforecast.io.writers import csv_file

TABLE_TYPES = ("csv", "json")


def write(table: pd.DataFrame, file_type: str) -> bytes:
    table = table.copy()
    for name, column in table.items():
        if column.dtype.kind == "M":
            table[name] = np.datetime_as_string(column.to_numpy(), "s", timezone="UTC")
        elif name in ("where", "station") and file_type == "csv":  # a station's name is the user's text
            table[name] = column.map(csv_file.as_text)
    table = table.round(4)
    return csv_file.table(table) if file_type == "csv" else table.to_json(orient="records").encode()

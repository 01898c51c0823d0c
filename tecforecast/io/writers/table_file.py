"""Writes a table of scores, alarms, events or stations as CSV, or as JSON with one object for each row."""

import numpy as np
import pandas as pd

from tecforecast.io.writers import csv_file

TABLE_TYPES = ("csv", "json")


def write(frame: pd.DataFrame, file_type: str) -> bytes:
    """Encode a table of scores, alarms, events or stations as one of the `TABLE_TYPES`."""
    frame = frame.copy()
    for name, column in frame.items():
        if column.dtype.kind == "M":
            frame[name] = np.datetime_as_string(column.to_numpy(), "s", timezone="UTC")
        elif name in ("where", "station") and file_type == "csv":  # a station's name is the user's text
            frame[name] = column.map(csv_file.as_text)
    frame = frame.round(4)
    if file_type == "csv":
        return csv_file.table(frame)
    return frame.to_json(orient="records").encode()

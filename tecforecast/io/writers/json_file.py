"""Writes JSON: the labels, the units, and the rows that the CSV has."""

import json
from collections.abc import Iterator

import xarray as xr

from tecforecast.io.writers import rows

FORMAT_VERSION = 1


def write(dataset: xr.Dataset) -> Iterator[bytes]:
    units = {name: variable.attrs["units"] for name, variable in dataset.variables.items() if "units" in variable.attrs}
    head = {"format_version": FORMAT_VERSION, **dataset.attrs, "units": units}
    if "issue" in dataset.coords and dataset["issue"].ndim == 0:
        head["issue"] = f"{dataset['issue'].values.astype('datetime64[s]')}Z"
    yield json.dumps(head)[:-1].encode() + b', "rows": [\n'
    parts = (frame.to_json(orient="records")[1:-1] for frame in rows.in_parts(dataset) if len(frame))
    for number, part in enumerate(parts):
        yield b",\n" * (number > 0) + part.encode()
    yield b"\n]}\n"

"""Atomic files, and rows stored as CF NetCDF in the classic format, which needs no HDF5 and so no lock to read."""

import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import tenacity
from scipy.io import netcdf_file

from tecforecast import grid
from tecforecast.errors import TecForecastError, cause
from tecforecast.readings import Kind, Rows

FORMAT_VERSION = 1
SECONDS = "seconds since 1970-01-01 00:00:00"
TECU = "1e16 m-2"
_UNITS = {Kind.KP: "1", Kind.KP_FORECAST: "1", Kind.AP: "2 nT", Kind.AP_FORECAST: "2 nT", Kind.F107: "1e-22 W m-2 Hz-1"}
# What SciPy's reader raises on a damaged file.
DAMAGE = (OSError, EOFError, ValueError, TypeError, KeyError, IndexError, AttributeError, MemoryError)


# Windows refuses to replace a file for the moment that a reader has it open.
_PATIENTLY = tenacity.Retrying(
    retry=tenacity.retry_if_exception_type(PermissionError),
    wait=tenacity.wait_fixed(0.05),
    stop=tenacity.stop_after_attempt(20),
    reraise=True,
)


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, never a part. The caller holds the lock."""
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _PATIENTLY(draft.replace, path)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise TecForecastError(f"{path} cannot be written: {cause(error)}") from None


def damaged(path: Path, error: BaseException) -> TecForecastError:
    return TecForecastError(f"{path} is damaged ({cause(error)}); restore it, or move it away and import again")


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise damaged(path, error) from None


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(content, indent=1, sort_keys=True).encode())


class NetcdfDraft:
    """A classic NetCDF file built in memory."""

    def __init__(self, attributes: dict[str, Any]) -> None:
        self._buffer = io.BytesIO()
        self._file = netcdf_file(self._buffer, "w", version=2)
        for name, value in {"Conventions": "CF-1.8", "format_version": FORMAT_VERSION, **attributes}.items():
            setattr(self._file, name, value)

    def add(self, name: str, dimensions: tuple[str, ...], values: np.ndarray, **attributes: Any) -> None:
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if dimension not in self._file.dimensions:
                self._file.createDimension(dimension, size)
        variable = self._file.createVariable(name, values.dtype, dimensions)
        variable[:] = values
        for key, value in attributes.items():
            setattr(variable, key, value)

    def add_grid(self) -> None:
        self.add("lat", ("lat",), grid.LATS, units="degrees_north")
        self.add("lon", ("lon",), grid.LONS, units="degrees_east")

    def content(self) -> bytes:
        self._file.flush()
        content = self._buffer.getvalue()
        self._buffer.close()
        return content


def encode_rows(rows: Rows, kind: Kind) -> bytes:
    changes = np.flatnonzero(np.append(True, rows.origin[1:] != rows.origin[:-1]))
    names, codes = np.unique(rows.origin[changes], return_inverse=True)
    draft = NetcdfDraft({"origin_files": json.dumps(names.tolist())})
    draft.add("time", ("row",), rows.time.astype(float), units=SECONDS)
    if kind.is_forecast:
        draft.add("issued", ("row",), rows.issued.astype(float), units=SECONDS)
    origin = np.repeat(codes, np.diff(changes, append=len(rows))).astype(np.int32)
    draft.add("origin", ("row",), origin, long_name="index into origin_files")
    draft.add("rank", ("row",), rows.rank, long_name="a row is replaced only by one of at least its rank")
    dimensions = ("row", "lat", "lon") if rows.value.ndim > 1 else ("row",)
    values = rows.value
    if values.ndim > 1:
        draft.add_grid()
        values = values.reshape(-1, *grid.SHAPE)
    draft.add("value", dimensions, values, units=_UNITS.get(kind, TECU), long_name=str(kind), coordinates="time")
    return draft.content()


def read_rows(path: Path) -> Rows:
    try:
        with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
            stored = {name: variable.data for name, variable in file.variables.items()}
            names = np.array(json.loads(file.origin_files), dtype=object)
        time, value = stored["time"].astype(np.int64), stored["value"].astype(np.float32)
        return Rows(
            time,
            value.reshape(len(time), grid.NODES) if value.ndim > 1 else value,
            stored["issued"].astype(np.int64) if "issued" in stored else np.zeros_like(time),
            stored["rank"],
            names[stored["origin"]],
        )
    except DAMAGE as error:
        raise damaged(path, error) from None

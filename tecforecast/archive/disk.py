"""Reads and writes single files: atomically, and with damage reported as `Damaged`.

Rows are stored as CF NetCDF in the classic format, which needs no HDF5 and so no lock to read.
"""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tenacity
from scipy.io import netcdf_file

from tecforecast.core import grid, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import TecForecastError, cause
from tecforecast.core.readings import MAX_TEC, NO_ROWS, Kind, Rows
from tecforecast.io.indices import in_range

FORMAT_VERSION = 1
_WITH_UNCERTAINTY = 2  # the format version of rows that have one, which an earlier release would drop
SECONDS = "seconds since 1970-01-01 00:00:00"
TECU = "1e16 m-2"
_UNITS = {Kind.KP: "1", Kind.KP_FORECAST: "1", Kind.AP: "2 nT", Kind.AP_FORECAST: "2 nT", Kind.F107: "1e-22 W m-2 Hz-1"}
# What SciPy's reader, or code that unpacks stored content, raises on a damaged file.
_DECODING_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    TypeError,
    KeyError,
    IndexError,
    AttributeError,
    MemoryError,
    OverflowError,
)
GARBLED = "it is cut short or garbled"


# Windows refuses to replace a file for the moment that a reader has it open.
retry_while_open = tenacity.Retrying(
    retry=tenacity.retry_if_exception_type(PermissionError),
    wait=tenacity.wait_fixed(0.05),
    stop=tenacity.stop_after_attempt(20),
    reraise=True,
)


def write_through(path: Path, content: bytes) -> None:
    """Write a file, and wait until it is on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that readers see the old one or the new one, never a part. The caller holds the lock."""
    draft = path.with_name(f".{path.name}.part")
    try:
        write_through(draft, content)
        retry_while_open(draft.replace, path)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise TecForecastError(f"{path} cannot be written: {cause(error)}") from None


class Damaged(TecForecastError):
    """The error for a stored file that cannot be used. `salvaged` holds any of its rows that are still sound."""

    def __init__(self, path: Path, reason: str, salvaged: Rows = NO_ROWS) -> None:
        super().__init__(f"{path} is damaged: {reason}")
        self.reason = reason
        self.salvaged = salvaged


class Unreadable(Damaged):
    """The error for a file that the system refuses to read. It may be sound, so it is never replaced."""


class OtherGrid(TecForecastError):
    """The error for a file that was written for another grid. It is sound, so it is neither skipped nor replaced."""


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Raise `Damaged` if the block fails to make sense of this file's content."""
    try:
        yield
    except _DECODING_ERRORS:
        raise Damaged(path, GARBLED) from None


def read_bytes(path: Path) -> bytes:
    """A file's content. Raises `Damaged` if it is missing, empty or unreadable."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise Damaged(path, "it is missing") from None
    except OSError as error:
        raise Unreadable(path, f"it cannot be read ({cause(error)})") from None
    if not content:
        raise Damaged(path, "it is empty")
    return content


def listing(folder: Path) -> list[Path]:
    """A folder's entries in order, or none if it does not exist. Raises if it cannot be read."""
    try:
        return sorted(folder.iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise TecForecastError(f"{folder} cannot be read: {cause(error)}") from None


def require_version(path: Path, version: object, newest: int = FORMAT_VERSION) -> None:
    """Raise unless this release can read a file's format version.

    A later release's file does not raise `Damaged`, because it must be neither skipped nor replaced.
    """
    if not isinstance(version, int) or version < 1:
        raise Damaged(path, "it has no format version")
    if version > newest:
        raise TecForecastError(
            f"{path} has format version {version}, and this release reads up to version {newest}; upgrade tecforecast"
        )


def require_grid(path: Path, lats: Array, lons: Array) -> None:
    """Raise unless a file's axes [deg] are those of the grid."""
    if np.array_equal(lats, grid.LATS) and np.array_equal(lons, grid.LONS):
        return
    for axis in (lats, lons):
        if not np.isfinite(axis).all() or len(np.unique(axis)) < len(axis):  # such as the zeros that a crash leaves
            raise Damaged(path, GARBLED)
    raise OtherGrid(
        f"{path} lies on another grid: it has {_describe_axes(lats, lons)}, and this release has "
        f"{_describe_axes(grid.LATS, grid.LONS)}. Move it out of the archive, or use the program that wrote it"
    )


def _describe_axes(lats: Array, lons: Array) -> str:
    return (
        f"{len(lats)} latitudes from {lats[0]:g} to {lats[-1]:g} "
        f"and {len(lons)} longitudes from {lons[0]:g} to {lons[-1]:g}"
    )


def inside(root: Path, relative: str) -> Path:
    """The path that a stored file names. Raises ValueError if it leads out of `root`."""
    path = Path(relative)
    if path.anchor or not path.parts or ".." in path.parts:
        raise ValueError(f"{relative} is not inside {root}")
    return root / path


class NetcdfDraft:
    """A classic NetCDF file built in memory."""

    def __init__(self, attributes: dict[str, Any]) -> None:
        self._buffer = io.BytesIO()
        self._file = netcdf_file(self._buffer, "w", version=2)
        for name, value in {"Conventions": "CF-1.8", "format_version": FORMAT_VERSION, **attributes}.items():
            setattr(self._file, name, value)

    def add(self, name: str, dimensions: tuple[str, ...], values: np.ndarray, **attributes: Any) -> None:
        """Add a variable, and any of its dimensions that are new."""
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if dimension not in self._file.dimensions:
                self._file.createDimension(dimension, size)
        variable = self._file.createVariable(name, values.dtype, dimensions)
        variable[:] = values
        for key, value in attributes.items():
            setattr(variable, key, value)

    def add_grid(self) -> None:
        """Add the grid's latitudes and longitudes."""
        self.add("lat", ("lat",), grid.LATS, units="degrees_north")
        self.add("lon", ("lon",), grid.LONS, units="degrees_east")

    def content(self) -> bytes:
        """Finish the file and return its bytes."""
        self._file.flush()
        content = self._buffer.getvalue()
        self._buffer.close()
        return content


def encode_rows(rows: Rows, kind: Kind) -> bytes:
    """The NetCDF file that holds these rows, which must be sorted."""
    # Neighbouring rows mostly come from one file, so only the first name of each run is looked up.
    run_starts = np.flatnonzero(np.append(True, rows.origin[1:] != rows.origin[:-1]))
    names, codes = np.unique(rows.origin[run_starts], return_inverse=True)
    has_uncertainty = np.isfinite(rows.uncertainty).any()
    version = _WITH_UNCERTAINTY if has_uncertainty else FORMAT_VERSION
    draft = NetcdfDraft({"origin_files": json.dumps(names.tolist()), "format_version": version})
    draft.add("time", ("row",), rows.time.astype(float), units=SECONDS)
    if kind.is_forecast:
        draft.add("issued", ("row",), rows.issued.astype(float), units=SECONDS)
    origin = np.repeat(codes, np.diff(run_starts, append=len(rows))).astype(np.int32)
    draft.add("origin", ("row",), origin, long_name="index into origin_files")
    draft.add("rank", ("row",), rows.rank, long_name="a row is replaced only by one of at least its rank")
    dimensions: tuple[str, ...] = ("row",)
    values = rows.value
    if values.ndim > 1:
        draft.add_grid()
        dimensions = ("row", "lat", "lon")
        values = values.reshape(-1, *grid.SHAPE)
    draft.add("value", dimensions, values, units=_UNITS.get(kind, TECU), long_name=str(kind), coordinates="time")
    if has_uncertainty:
        draft.add("uncertainty", ("row",), rows.uncertainty, units=TECU, long_name="standard error of the level")
    return draft.content()


def encode_merged(earlier: Rows, later: Rows, path: Path) -> bytes:
    """The content of a file with both sets of rows. Where they have equal rank, the later ones stay."""
    return encode_rows(Rows.joined([earlier, later]).deduplicated(), kind_of(path))


def is_among(rows: Rows, others: Rows) -> Array:
    """A mask of the rows for whose time and issue time there is one among the others."""
    return np.isin(times.sort_key(rows.issued, rows.time), times.sort_key(others.issued, others.time))


def kind_of(path: Path) -> Kind:
    """The kind of the rows in a file <kind>/<source>/<period>.nc."""
    return Kind(path.parents[1].name)


def read_rows(path: Path) -> Rows:
    """The rows of a file <kind>/<source>/<period>.nc. Raises `Damaged` if it holds impossible times or values."""
    content = read_bytes(path)
    with decoding(path):
        rows = _decode_rows(path, content)
        kind = kind_of(path)
        in_order = (np.diff(times.sort_key(rows.issued, rows.time)) > 0).all()
        first_and_last = rows[np.array([0, -1])]
        in_period = (periods(kind, first_and_last).astype(str) == path.stem).all()
    if not (in_order and in_period):
        raise Damaged(path, "its times are garbled")
    impossible = _is_impossible(kind, rows.value)  # a crash can leave a block of zeros in a file of the right length
    if impossible.any():
        sound = replace(rows, value=np.where(impossible, np.nan, rows.value)).present()
        raise Damaged(path, f"{impossible.sum():,} of its values are no measurement, and only they are left out", sound)
    return rows


def count_sound_rows(path: Path) -> int:
    """The number of a file's rows that can be read."""
    try:
        return len(read_rows(path))
    except Damaged as error:
        return len(error.salvaged)


def _is_impossible(kind: Kind, value: Array) -> Array:
    if kind.is_tec:
        return (value <= 0) | (value > MAX_TEC)
    return ~in_range(kind, value)


def _decode_rows(path: Path, content: bytes) -> Rows:
    with netcdf_file(io.BytesIO(content)) as file:
        require_version(path, int(file.format_version), _WITH_UNCERTAINTY)
        stored = {name: variable.data for name, variable in file.variables.items()}
        names = np.array(json.loads(file.origin_files), dtype=object)
    with np.errstate(all="ignore"):
        time = stored["time"].astype(np.int64)
        value = stored["value"].astype(np.float32)
        issued = stored["issued"].astype(np.int64) if "issued" in stored else np.zeros_like(time)
        uncertainty = stored.get("uncertainty", np.full(len(time), np.nan)).astype(np.float32)
    if value.ndim > 1:
        require_grid(path, stored["lat"], stored["lon"])
        value = value.reshape(len(time), grid.NODES)
    return Rows(time, value, issued, stored["rank"], names[stored["origin"]], uncertainty)


def period_of(kind: Kind, seconds: Array) -> Array:
    """The month or year that names the file for each time."""
    return seconds.astype("datetime64[s]").astype("datetime64[M]" if kind.is_tec else "datetime64[Y]")


def periods(kind: Kind, rows: Rows) -> Array:
    """The month or year of the file that each row belongs in."""
    return period_of(kind, rows.issued if kind.is_forecast else rows.time)

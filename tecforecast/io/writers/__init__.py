"""Writes a dataset as CSV, JSON, NetCDF or IONEX, chosen by the file's ending."""

import re
from collections.abc import Callable, Iterable
from pathlib import PurePath

import xarray as xr

from tecforecast.core.errors import TecForecastError
from tecforecast.io.writers import csv_file, ionex_file, netcdf_file

Writer = Callable[[xr.Dataset], Iterable[bytes]]  # yields the file in parts
_BY_ENDING: dict[str, Writer] = {
    ".csv": csv_file.write_csv,
    ".json": csv_file.write_json,
    ".nc": netcdf_file.write,
    ".inx": ionex_file.write,
    ".ionex": ionex_file.write,
}


def writer_for(name: str) -> Writer:
    """The writer for a file of this name. Raises TecForecastError if its ending is unknown."""
    ending = PurePath(name).suffix.lower()
    ending = re.sub(r"^\.\d\di$", ".inx", ending)  # the short names end in the year, as in .25i
    if ending not in _BY_ENDING:
        raise TecForecastError(f"{name}: the ending must be one of {', '.join(_BY_ENDING)}")
    return _BY_ENDING[ending]


def encoded(dataset: xr.Dataset, file_type: str) -> bytes:
    """Encode the dataset as one whole file. `file_type` is an ending without its point, such as "csv"."""
    return b"".join(_BY_ENDING[f".{file_type}"](dataset))

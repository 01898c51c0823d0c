"""Writes NetCDF that follows the CF conventions, in the classic format that every reader opens."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

_TECU = "1e16 m-2"  # UDUNITS does not know the TECU by name
_TIME_ENCODING = {"units": "hours since 1970-01-01 00:00:00", "calendar": "standard", "dtype": "float64"}
_COORDINATE_MEANINGS = {
    "time": {"standard_name": "time", "long_name": "valid time"},
    "issue": {"standard_name": "forecast_reference_time", "long_name": "issue time"},
    "lead_h": {"standard_name": "forecast_period", "long_name": "lead", "units": "hours"},
}


def write(dataset: xr.Dataset) -> Iterator[bytes]:
    """Yield the dataset as a NetCDF file, with the names and units that CF asks for."""
    dataset = dataset.copy()
    dataset = dataset.drop_vars([name for name in ("lat", "lon") if dataset[name].isnull().any()])
    for name, attributes in _COORDINATE_MEANINGS.items():
        if name in dataset.coords:
            dataset[name].attrs = attributes
    if "source" in dataset:
        dataset["source"] = _numbered_sources(dataset["source"])
    for variable in dataset.data_vars.values():
        if variable.attrs.get("units") == "TECU":
            variable.attrs = {"long_name": f"{variable.attrs['long_name']} in TECU", "units": _TECU}
    if dataset["time"].ndim == 2:  # CF puts the axis of time after any other but those of space
        dataset = dataset.transpose("lead_h", ...)
    labels = {name: text for name, text in dataset.attrs.items() if text != ""}
    dataset.attrs = {"Conventions": "CF-1.8", "source": "tecforecast", "history": "written by tecforecast", **labels}
    encoding: dict[Any, Any] = {}
    for coordinate_name, coordinate in dataset.coords.items():
        encoding[coordinate_name] = {"_FillValue": None}
        if coordinate.dtype.kind == "M":
            encoding[coordinate_name] |= _TIME_ENCODING
    yield bytes(dataset.to_netcdf(engine="scipy", encoding=encoding))


def _numbered_sources(source: xr.DataArray) -> xr.Variable:
    """Replace each source's name by a number, and list the names in an attribute."""
    names, codes = np.unique(source.values, return_inverse=True)
    attributes = {"long_name": "source of the value, as an index into source_names", "source_names": "\n".join(names)}
    return xr.Variable(source.dims, codes.reshape(source.shape).astype(np.int32), attributes | {"units": "1"})

"""Writes the map's forecast as IONEX 1.0, marked as a prediction, with RMS maps."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from tecforecast.core.arrays import Array
from tecforecast.core.errors import TecForecastError
from tecforecast.core.scales import SIGMAS_IN_INTERVAL
from tecforecast.io.ionex import FIELD, MISSING, ROW_LABEL

# [km] as in the IGS maps that the forecast continues
_SHELL_HEIGHT = 450.0
_EARTH_RADIUS = 6371.0
_VALUES_A_LINE = 16


def _record(content: str, label: str) -> str:
    return f"{content:<60}{label:<20}\n"


def _remarks(text: str, label: str) -> list[str]:
    return [_record(line, label) for line in textwrap.wrap(text.encode("ascii", "replace").decode(), 60)]


def _epoch(moment: np.datetime64) -> str:
    return "".join(f"{part:6d}" for part in pd.Timestamp(moment).timetuple()[:6])


def _axis(values: Array) -> str:
    return f"{values[0]:6.1f}{values[-1]:6.1f}{values[1] - values[0]:6.1f}"


def write(dataset: xr.Dataset) -> Iterator[bytes]:
    """Yield one forecast of the whole grid as an IONEX file, in units of 0.1 TECU."""
    if "lower" not in dataset or dataset["tec"].dims != ("time", "lat", "lon"):
        raise TecForecastError("IONEX holds one forecast of the whole grid; for anything else use .csv, .json or .nc")
    dataset = dataset.sortby("lat")  # RTKLIB loads no map whose latitudes fall and end north of the equator
    maps = {"TEC": dataset["tec"].values}
    if dataset["lower"].notnull().any():
        maps["RMS"] = (dataset["upper"] - dataset["lower"]).values / SIGMAS_IN_INTERVAL
    lines = _header(dataset, "RMS" in maps)
    for kind, values in maps.items():
        counts = np.where(np.isnan(values), MISSING, np.clip(np.round(10 * values), 1, MISSING - 1)).astype(int)
        for number, (moment, one_map) in enumerate(zip(dataset["time"].values, counts, strict=True), 1):
            lines.append(_record(f"{number:6d}", f"START OF {kind} MAP"))
            lines.append(_record(_epoch(moment), "EPOCH OF CURRENT MAP"))
            lines += _latitude_rows(one_map, dataset["lat"].values, dataset["lon"].values)
            lines.append(_record(f"{number:6d}", f"END OF {kind} MAP"))
    lines.append(_record("", "END OF FILE"))
    yield "".join(lines).encode()


def _latitude_rows(counts: Array, lats: Array, lons: Array) -> list[str]:
    lines = []
    for lat, row in zip(lats, counts, strict=True):
        lines.append(_record(f"  {lat:6.1f}{_axis(lons)}{_SHELL_HEIGHT:6.1f}", ROW_LABEL.decode()))
        for start in range(0, len(row), _VALUES_A_LINE):
            lines.append("".join(f"{count:{FIELD}d}" for count in row[start : start + _VALUES_A_LINE]) + "\n")
    return lines


def _header(dataset: xr.Dataset, has_rms: bool) -> list[str]:
    labels = dataset.attrs
    moments = dataset["time"].values
    issue = pd.Timestamp(dataset["issue"].values)
    simulation_remark = "SIMULATED DATA, NOT FOR USE" if labels["data"] == "SIMULATED" else ""
    rms_remark = "RMS is the width of the 90 % interval divided by 3.29." if has_rms else ""
    return [
        _record(f"{1.0:8.1f}{'':12}{'IONOSPHERE MAPS':<20}GPS", "IONEX VERSION / TYPE"),
        _record(f"{'tecforecast':<20}{'tecforecast':<20}{issue:%Y-%m-%d %H:%M}", "PGM / RUN BY / DATE"),
        *_remarks(simulation_remark, "COMMENT"),
        *_remarks("PREDICTED IONOSPHERE MAPS FOR EUROPE, NOT OBSERVATIONS", "COMMENT"),
        *_remarks(f"Prediction issued {issue:%Y-%m-%dT%H:%M}Z, model {labels['model']}.", "DESCRIPTION"),
        *_remarks(f"Sources: {labels['sources']}. Credit: {labels['credit']}.", "DESCRIPTION"),
        *_remarks(labels["notes"], "DESCRIPTION"),
        *_remarks(rms_remark, "DESCRIPTION"),
        _record(_epoch(moments[0]), "EPOCH OF FIRST MAP"),
        _record(_epoch(moments[-1]), "EPOCH OF LAST MAP"),
        _record(f"{3600:6d}", "INTERVAL"),
        _record(f"{len(moments):6d}", "# OF MAPS IN FILE"),
        _record("  NONE", "MAPPING FUNCTION"),
        _record(f"{0:8.1f}", "ELEVATION CUTOFF"),
        _record("", "OBSERVABLES USED"),  # blank, as the format asks of a model
        _record(f"{_EARTH_RADIUS:8.1f}", "BASE RADIUS"),
        _record(f"{2:6d}", "MAP DIMENSION"),
        _record(f"  {_SHELL_HEIGHT:6.1f}{_SHELL_HEIGHT:6.1f}{0:6.1f}", "HGT1 / HGT2 / DHGT"),
        _record(f"  {_axis(dataset['lat'].values)}", "LAT1 / LAT2 / DLAT"),
        _record(f"  {_axis(dataset['lon'].values)}", "LON1 / LON2 / DLON"),
        _record(f"{-1:6d}", "EXPONENT"),
        *_remarks(f"TEC/RMS values in 0.1 TECU; {MISSING} if there is no value", "COMMENT"),
        _record("", "END OF HEADER"),
    ]

"""The record: each hour's forecast as it was issued, written once and never changed.

record/<month>/<issue>.nc.gz is CF NetCDF with TEC in steps of 0.1 TECU and probabilities in steps of 0.01.
"""

import gzip
import io
import json
import zlib
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from tecforecast import grid, times
from tecforecast.archive import disk
from tecforecast.archive.store import Archive
from tecforecast.arrays import Array
from tecforecast.history import LEADS
from tecforecast.result import FIELDS, TEC_FIELDS, Forecast, Provenance

_GAP = np.int16(-1)
_KP_FIELDS = ("kp", "kp_issued")
_PROVENANCE = ("sources", "simulated", "future_kp", "recorded")
_NAME = "%Y%m%dT%H"


def _path(archive: Archive, issue: int) -> Path:
    moment = times.to_datetime(issue * times.HOUR)
    return archive.path / "record" / f"{moment:%Y-%m}" / f"{moment.strftime(_NAME)}.nc.gz"


def has(archive: Archive, issue: int) -> bool:
    return _path(archive, issue).exists()


def _issues_in(month: Path) -> list[int]:
    names = sorted(path.name.partition(".")[0] for path in month.glob("[0-9]*T[0-9][0-9].nc.gz"))
    return [times.parse_hour(datetime.strptime(name, _NAME)) for name in names]


def issues(archive: Archive, first: int, last: int) -> list[int]:
    months = (_path(archive, first).parent, _path(archive, last).parent)
    within = sorted(month for month in (archive.path / "record").glob("*") if months[0] <= month <= months[1])
    return [issue for month in within for issue in _issues_in(month) if first <= issue <= last]


def newest(archive: Archive) -> int | None:
    months = sorted((archive.path / "record").glob("*"), reverse=True)
    return next((found[-1] for month in months if (found := _issues_in(month))), None)


def add(archive: Archive, forecast: Forecast, persistence: Array, now: int) -> None:
    """`persistence` is that baseline from the same data, so that the record can be scored fairly."""
    provenance = replace(forecast.provenance, recorded=now)
    about = {name: getattr(forecast, name) for name in ("model", "newest_tec", "newest_kp", "notes")}
    draft = disk.NetcdfDraft(
        {"forecast": json.dumps(about | {"provenance": {name: getattr(provenance, name) for name in _PROVENANCE}})}
    )
    draft.add("time", ("time",), forecast.hours * float(times.HOUR), units=disk.SECONDS)
    draft.add_grid()
    for name in _KP_FIELDS:
        draft.add(name, ("time",), getattr(forecast, name).astype(np.float32), units="1")
    for name, values in ({name: getattr(forecast, name) for name in FIELDS} | {"persistence": persistence}).items():
        step, least, units = (0.01, 0, "1") if name not in (*TEC_FIELDS, "persistence") else (0.1, 1, disk.TECU)
        counts = np.where(np.isnan(values), _GAP, np.clip(np.round(values / step), least, 32767)).astype(np.int16)
        packing = {"scale_factor": np.float32(step), "_FillValue": _GAP, "units": units}
        draft.add(name, ("time", "lat", "lon"), counts.reshape(LEADS, *grid.SHAPE), **packing)
    with archive.writing():
        if not has(archive, forecast.issue):
            disk.write_atomically(_path(archive, forecast.issue), gzip.compress(draft.content(), mtime=0))


def read(archive: Archive, issue: int) -> dict[str, Forecast]:
    """The issued model's forecast first, then the two baselines; empty if this hour was not recorded."""
    path = _path(archive, issue)
    if not path.exists():
        return {}
    try:
        with netcdf_file(io.BytesIO(gzip.decompress(path.read_bytes()))) as file:
            about = json.loads(file.forecast) | {name: file.variables[name].data.astype(float) for name in _KP_FIELDS}
            fields = {name: _unpacked(file.variables[name]) for name in (*FIELDS, "persistence")}
        persistence, stored = fields.pop("persistence"), about.pop("provenance")
        provenance = Provenance(**stored | {"sources": tuple(stored["sources"])})
        about["notes"] = tuple(about["notes"])
        forecast = Forecast(issue=issue, place=None, provenance=provenance, **about | fields)
    except (*disk.DAMAGE, zlib.error) as error:
        raise disk.damaged(path, error) from None
    unknown: dict[str, Any] = {
        name: np.full_like(persistence, np.nan) for name in FIELDS if name not in ("tec", "median", "normal")
    }
    baselines = {"median": forecast.median, "persistence": persistence}
    return {forecast.model: forecast} | {
        model: replace(forecast, model=model, tec=tec, **unknown) for model, tec in baselines.items()
    }


def _unpacked(variable: Any) -> Array:
    counts = variable.data.reshape(LEADS, grid.NODES)
    return np.where(counts == _GAP, np.nan, counts * variable.scale_factor).astype(np.float32)

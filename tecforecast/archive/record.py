"""The record: each hour's forecast as it was issued, written once and never changed.

record/<month>/<issue>.nc.gz is CF NetCDF with TEC in steps of 0.1 TECU and probabilities in steps of 0.01.
"""

import gzip
import io
import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from tecforecast.archive import disk
from tecforecast.archive.store import Archive
from tecforecast.core import grid, times
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.core.result import FIELDS, TEC_FIELDS, Alarm, Forecast, Provenance
from tecforecast.core.times import Hour, Second

FORMAT_VERSION = 2  # version 1 lacks each node's age and fallback, and the alarm
_GAP = np.int16(-1)
_KP_FIELDS = ("kp", "kp_issued")
_PROVENANCE = ("sources", "simulated", "future_kp", "recorded")
_STORED_AS = {"w_reference": "normal"}  # the name that the released format has
_NAME = "%Y%m%dT%H"


def path_of(archive: Archive, issue: Hour) -> Path:
    moment = times.to_datetime(issue * times.HOUR)
    return archive.path / "record" / f"{moment:%Y-%m}" / f"{moment.strftime(_NAME)}.nc.gz"


def has(archive: Archive, issue: Hour) -> bool:
    return path_of(archive, issue).exists()


def _issues_in(month: Path) -> list[Hour]:
    found = []
    for path in disk.listing(month):
        with suppress(ValueError):  # not a file of ours
            found.append(times.to_seconds(datetime.strptime(path.name, f"{_NAME}.nc.gz")) // times.HOUR)
    return found


def issues(archive: Archive, first: Hour, last: Hour) -> list[Hour]:
    earliest, latest = path_of(archive, first).parent, path_of(archive, last).parent
    within = [month for month in disk.listing(archive.path / "record") if earliest <= month <= latest]
    return [issue for month in within for issue in _issues_in(month) if first <= issue <= last]


def newest(archive: Archive) -> Hour | None:
    months = reversed(disk.listing(archive.path / "record"))
    return next((found[-1] for month in months if (found := _issues_in(month))), None)


def add(archive: Archive, forecast: Forecast, persistence: Array, now: Second) -> None:
    """`persistence` is that baseline from the same data, so that the record can be scored fairly."""
    provenance = replace(forecast.provenance, recorded=now)
    about = {name: getattr(forecast, name) for name in ("model", "newest_tec", "newest_kp", "notes")}
    about["provenance"] = {name: getattr(provenance, name) for name in _PROVENANCE}
    draft = disk.NetcdfDraft(
        {
            "format_version": FORMAT_VERSION,
            "forecast": json.dumps(about),
            "uncalibrated": json.dumps(forecast.uncalibrated),
        }
    )
    draft.add("time", ("time",), forecast.hours * float(times.HOUR), units=disk.SECONDS)
    draft.add_grid()
    for name in _KP_FIELDS:
        draft.add(name, ("time",), getattr(forecast, name).astype(np.float32), units="1")
    for name, values in ({name: getattr(forecast, name) for name in FIELDS} | {"persistence": persistence}).items():
        step, least, units = (0.01, 0, "1") if name not in (*TEC_FIELDS, "persistence") else (0.1, 1, disk.TECU)
        counts = np.where(np.isnan(values), _GAP, np.clip(np.round(values / step), least, 32767)).astype(np.int16)
        packing = {"scale_factor": np.float32(step), "_FillValue": _GAP, "units": units}
        draft.add(_STORED_AS.get(name, name), ("time", "lat", "lon"), counts.reshape(LEADS, *grid.SHAPE), **packing)
    draft.add("ages", ("lat", "lon"), forecast.ages.astype(np.float32).reshape(grid.SHAPE), units="hours")
    draft.add("fell_back", ("lat", "lon"), forecast.fell_back.astype(np.int8).reshape(grid.SHAPE), units="1")
    if forecast.region is not None:
        draft.add("region", ("lat", "lon"), forecast.region.astype(np.int8).reshape(grid.SHAPE), units="1")
    if alarm := forecast.alarm:
        draft.add("chance", ("level",), alarm.chances.astype(float), long_name="of level 1, 2 and 3 or more")
        draft.add("issued_level", ("when",), np.array([alarm.level_now, alarm.level_ahead]), long_name="now, and ahead")
    with archive.writing():
        if not has(archive, forecast.issue):
            disk.write_atomically(path_of(archive, forecast.issue), gzip.compress(draft.content(), mtime=0))


def unpacked(path: Path) -> bytes:
    """The checksum of gzip finds any damage."""
    try:
        return gzip.decompress(disk.read_bytes(path))
    except (OSError, EOFError, zlib.error):
        raise disk.Damaged(path, disk.GARBLED) from None


def read(archive: Archive, issue: Hour, least_ages: Callable[[], Array | int] = lambda: 0) -> dict[str, Forecast]:
    """The issued model's forecast first, then the two baselines; empty if this hour has no sound record.

    `least_ages` gives the nodes' ages [h] by today's archive, for a record of version 1.
    """
    path = path_of(archive, issue)
    if not path.exists():
        return {}
    try:
        forecast, persistence = _decoded(path, issue, least_ages)
    except disk.Damaged as error:
        archive.note(path, error.reason)
        return {}
    lacking: dict[str, Any] = {
        name: np.full_like(persistence, np.nan) for name in FIELDS if name not in ("tec", "median", "w_reference")
    }
    lacking["fell_back"] = np.zeros_like(forecast.fell_back)
    baselines = {"median": forecast.median, "persistence": persistence}
    return {forecast.model: forecast} | {
        model: replace(forecast, model=model, tec=tec, **lacking) for model, tec in baselines.items()
    }


def _decoded(path: Path, issue: Hour, least_ages: Callable[[], Array | int]) -> tuple[Forecast, Array]:
    try:
        with netcdf_file(io.BytesIO(unpacked(path))) as file:
            disk.require_version(path, int(file.format_version), FORMAT_VERSION)
            stored, about = dict(file.variables), json.loads(file.forecast)
            about["uncalibrated"] = json.loads(getattr(file, "uncalibrated", '""'))
        about |= {name: stored[name].data.astype(float) for name in _KP_FIELDS}
        about |= {name: _scaled(stored[_STORED_AS.get(name, name)]) for name in FIELDS}
        if "ages" in stored:
            about["ages"] = stored["ages"].data.ravel().astype(float)
            about["fell_back"] = stored["fell_back"].data.ravel() > 0
        else:  # one age stood for the whole map, and a fallback shows as a forecast that is the median throughout
            age = np.fmax(issue - (about["newest_tec"] + times.HOUR // 4) // times.HOUR, least_ages())
            about["ages"] = np.where(np.isnan(about["tec"][0]), np.nan, age)
            about["fell_back"] = (about["tec"] == about["median"]).all(0)
        if "region" in stored:
            about["region"] = stored["region"].data.ravel() > 0
        if "chance" in stored:
            now, ahead = stored["issued_level"].data.tolist()
            about["alarm"] = Alarm(now, ahead, stored["chance"].data.astype(float))
        origin = about.pop("provenance")
        about |= {"notes": tuple(about["notes"])}
        provenance = Provenance(**origin | {"sources": tuple(origin["sources"])})
        return Forecast(issue=issue, place=None, provenance=provenance, **about), _scaled(stored["persistence"])
    except disk.DAMAGE:
        raise disk.Damaged(path, disk.GARBLED) from None


def _scaled(variable: Any) -> Array:
    counts = variable.data.reshape(LEADS, grid.NODES)
    return np.where(counts == _GAP, np.nan, counts * variable.scale_factor).astype(np.float32)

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
from tecforecast.archive.writer import Writer
from tecforecast.core import grid, times
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.core.result import FIELDS, TEC_FIELDS, Alarm, Forecast, Provenance
from tecforecast.core.times import Hour, Second

FORMAT_VERSION = 2  # version 1 lacks each node's age and fallback, and the alarm
_GAP = np.int16(-1)
_LARGEST_COUNT = 32767
_KP_FIELDS = ("kp", "kp_issued")
_PROVENANCE = ("sources", "simulated", "future_kp", "recorded")
_BASELINE_FIELDS = ("tec", "median", "w_reference")  # a baseline has NaN in the others
_STORED_AS = {"w_reference": "normal"}  # the name that the released format has
_NAME_FORMAT = "%Y%m%dT%H"


def path_of(archive: Archive, issue: Hour) -> Path:
    """The file of an issue's record, whether or not it exists."""
    moment = times.to_datetime(issue * times.HOUR)
    return archive.path / "record" / f"{moment:%Y-%m}" / f"{moment.strftime(_NAME_FORMAT)}.nc.gz"


def has(archive: Archive, issue: Hour) -> bool:
    """Whether an issue has a file in the record."""
    return path_of(archive, issue).exists()


def _issues_in(month: Path) -> list[Hour]:
    found = []
    for path in disk.listing(month):
        with suppress(ValueError):  # not a file of ours
            found.append(times.to_seconds(datetime.strptime(path.name, f"{_NAME_FORMAT}.nc.gz")) // times.HOUR)
    return found


def issues(archive: Archive, first: Hour, last: Hour) -> list[Hour]:
    """The recorded issues from hour `first` to hour `last`, in order."""
    first_month = path_of(archive, first).parent
    last_month = path_of(archive, last).parent
    found = []
    for month in disk.listing(archive.path / "record"):
        if first_month <= month <= last_month:
            found += [issue for issue in _issues_in(month) if first <= issue <= last]
    return found


def newest(archive: Archive) -> Hour | None:
    """The last recorded issue, if there is any."""
    for month in reversed(disk.listing(archive.path / "record")):
        if found := _issues_in(month):
            return found[-1]
    return None


def add(archive: Archive, forecast: Forecast, persistence: Array, now: Second) -> None:
    """Record a forecast of the grid, unless its issue is already recorded.

    persistence: that baseline from the same data [TECU], leads x nodes, so that the record can be scored fairly.
    """
    content = _encode(forecast, persistence, now)
    with Writer(archive).changing() as plan:
        if not has(archive, forecast.issue):
            plan.write_file(path_of(archive, forecast.issue), gzip.compress(content, mtime=0))


def _encode(forecast: Forecast, persistence: Array, now: Second) -> bytes:
    provenance = replace(forecast.provenance, recorded=now)
    fields = {name: getattr(forecast, name) for name in ("model", "newest_tec", "newest_kp", "notes")}
    fields["provenance"] = {name: getattr(provenance, name) for name in _PROVENANCE}
    draft = disk.NetcdfDraft(
        {
            "format_version": FORMAT_VERSION,
            "forecast": json.dumps(fields),
            "uncalibrated": json.dumps(forecast.uncalibrated),
        }
    )
    draft.add("time", ("time",), forecast.hours * float(times.HOUR), units=disk.SECONDS)
    draft.add_grid()
    for name in _KP_FIELDS:
        draft.add(name, ("time",), getattr(forecast, name).astype(np.float32), units="1")
    for name in FIELDS:
        _add_packed(draft, _STORED_AS.get(name, name), getattr(forecast, name), is_tec=name in TEC_FIELDS)
    _add_packed(draft, "persistence", persistence, is_tec=True)
    draft.add("ages", ("lat", "lon"), forecast.ages.astype(np.float32).reshape(grid.SHAPE), units="hours")
    draft.add("fell_back", ("lat", "lon"), forecast.fell_back.astype(np.int8).reshape(grid.SHAPE), units="1")
    if forecast.region is not None:
        draft.add("region", ("lat", "lon"), forecast.region.astype(np.int8).reshape(grid.SHAPE), units="1")
    if alarm := forecast.alarm:
        draft.add("chance", ("level",), alarm.chances.astype(float), long_name="of level 1, 2 and 3 or more")
        draft.add("issued_level", ("when",), np.array([alarm.level_now, alarm.level_ahead]), long_name="now, and ahead")
    return draft.content()


def _add_packed(draft: disk.NetcdfDraft, name: str, values: Array, is_tec: bool) -> None:
    """Add TEC or probabilities, leads x nodes, as 16-bit counts of a fixed step."""
    if is_tec:
        step = 0.1
        least_count = 1  # TEC is never stored as zero
        units = disk.TECU
    else:
        step = 0.01
        least_count = 0
        units = "1"
    counts = np.clip(np.round(values / step), least_count, _LARGEST_COUNT)
    counts = np.where(np.isnan(values), _GAP, counts).astype(np.int16)
    packing = {"scale_factor": np.float32(step), "_FillValue": _GAP, "units": units}
    draft.add(name, ("time", "lat", "lon"), counts.reshape(LEADS, *grid.SHAPE), **packing)


def unpacked(path: Path) -> bytes:
    """The NetCDF content of a record's file. Raises `Damaged` for any damage, which gzip's checksum finds."""
    try:
        return gzip.decompress(disk.read_bytes(path))
    except (OSError, EOFError, zlib.error):
        raise disk.Damaged(path, disk.GARBLED) from None


def read(archive: Archive, issue: Hour, least_ages: Callable[[], Array | int] = lambda: 0) -> dict[str, Forecast]:
    """An issue's forecasts by model: the issued one first, then the two baselines. Empty if it has no sound record.

    least_ages: gives the nodes' ages [h] by today's archive, for a record of version 1.
    """
    path = path_of(archive, issue)
    if not path.exists():
        return {}
    try:
        with disk.decoding(path):
            forecast, persistence = _decode(path, issue, least_ages)
    except disk.Damaged as error:
        archive.note_damage(path, error.reason)
        return {}
    lacking: dict[str, Any] = {"fell_back": np.zeros_like(forecast.fell_back)}
    for name in FIELDS:
        if name not in _BASELINE_FIELDS:
            lacking[name] = np.full_like(persistence, np.nan)
    forecasts = {forecast.model: forecast}
    forecasts["median"] = replace(forecast, model="median", tec=forecast.median, **lacking)
    forecasts["persistence"] = replace(forecast, model="persistence", tec=persistence, **lacking)
    return forecasts


def _decode(path: Path, issue: Hour, least_ages: Callable[[], Array | int]) -> tuple[Forecast, Array]:
    """The forecast in a file, and the TEC of its persistence baseline."""
    with netcdf_file(io.BytesIO(unpacked(path))) as file:
        disk.require_version(path, int(file.format_version), FORMAT_VERSION)
        stored = dict(file.variables)
        disk.require_grid(path, stored["lat"].data, stored["lon"].data)
        fields = json.loads(file.forecast)
        fields["uncalibrated"] = json.loads(getattr(file, "uncalibrated", '""'))
    for name in _KP_FIELDS:
        fields[name] = stored[name].data.astype(float)
    for name in FIELDS:
        fields[name] = _read_packed(stored[_STORED_AS.get(name, name)])
    if "ages" in stored:
        fields["ages"] = stored["ages"].data.ravel().astype(float)
        fields["fell_back"] = stored["fell_back"].data.ravel() > 0
    else:  # in version 1, one age stood for the whole map, and a fallback shows as the median at every lead
        newest_hour = (fields["newest_tec"] + times.HOUR // 4) // times.HOUR
        age = np.fmax(issue - newest_hour, least_ages())
        fields["ages"] = np.where(np.isnan(fields["tec"][0]), np.nan, age)
        fields["fell_back"] = (fields["tec"] == fields["median"]).all(0)
    if "region" in stored:
        fields["region"] = stored["region"].data.ravel() > 0
    if "chance" in stored:
        level_now, level_ahead = stored["issued_level"].data.tolist()
        fields["alarm"] = Alarm(level_now, level_ahead, stored["chance"].data.astype(float))
    fields["notes"] = tuple(fields["notes"])
    provenance = fields["provenance"]
    provenance["sources"] = tuple(provenance["sources"])
    fields["provenance"] = Provenance(**provenance)
    return Forecast(issue=issue, place=None, **fields), _read_packed(stored["persistence"])


def _read_packed(variable: Any) -> Array:
    counts = variable.data.reshape(LEADS, grid.NODES)
    return np.where(counts == _GAP, np.nan, counts * variable.scale_factor).astype(np.float32)

"""Keeps network.json: which months of station maps are up to date, and how each station did at the newest map."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tecforecast.archive import disk, json_store
from tecforecast.archive.store import Archive
from tecforecast.archive.writer import Writer
from tecforecast.core import sources
from tecforecast.core.readings import Kind
from tecforecast.core.times import Hour
from tecforecast.mapping.review import StationFault

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Standing:
    """How well one station agreed with the others over the week up to a map."""

    bias: float  # [TECU] that was taken off its values at the end of the week
    error: float  # [TECU] RMS against the map of the other stations
    hours: int  # with a value
    left_out: int  # of those hours, the ones in which it was left out of the map
    fault: StationFault  # at the end of the week


@dataclass(frozen=True)
class Report:
    """The standing of the stations at the map of one hour."""

    hour: Hour = 0
    stations: dict[str, Standing] = field(default_factory=dict)  # those with a value in that week


@dataclass
class State:
    """The content of network.json."""

    months: dict[str, str] = field(default_factory=dict)  # by month: a digest of its inputs and maps
    report: Report = field(default_factory=Report)


def _path(archive: Archive) -> Path:
    return archive.path / Kind.MAPS / sources.NETWORK / "network.json"


def _read(path: Path) -> State:
    with json_store.decoding(path, FORMAT_VERSION) as stored:
        report = stored["report"]
        stations = {name: _decode_standing(standing) for name, standing in report["stations"].items()}
        months = {str(np.datetime64(month, "M")): digest for month, digest in stored["months"].items()}
        return State(months, Report(int(report["hour"]), stations))


def _decode_standing(stored: dict[str, Any]) -> Standing:
    return Standing(
        bias=float(stored["bias"]),
        error=float(stored["error"]),
        hours=int(stored["hours"]),
        left_out=int(stored["left_out"]),
        fault=StationFault(stored["fault"]),
    )


def load(archive: Archive) -> State:
    """The stored state. It is empty if the file is missing or damaged, as all of it can be made again."""
    try:
        return _read(_path(archive))
    except disk.Damaged:
        return State()


def note(writer: Writer, months: dict[str, str | None], report: Report | None) -> None:
    """Store the months' digests, and the report if one is given. A month whose digest is None is forgotten."""
    path = _path(writer.archive)
    with writer.changing() as plan:
        before = plan.read(path, _read) or State()
        merged = {**before.months, **months}
        digests = {month: digest for month, digest in merged.items() if digest}
        after = State(digests, report or before.report)
        if after != before:
            plan.write_file(path, json_store.encode(asdict(after), FORMAT_VERSION))


def delete(writer: Writer) -> None:
    """Delete the file. Call it once no map is left."""
    if _path(writer.archive).exists():
        with writer.changing() as plan:
            plan.remove_file(_path(writer.archive))

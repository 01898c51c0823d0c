"""network.json, beside the maps: which months are up to date, and how each station stood at the newest map."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from tecforecast.archive import disk
from tecforecast.archive.store import Archive
from tecforecast.core import sources
from tecforecast.core.readings import Kind
from tecforecast.core.times import Hour
from tecforecast.mapping.review import Fault

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Standing:
    """Of one station, over the week up to a map."""

    bias: float  # [TECU] that was taken off at the end
    error: float  # [TECU] RMS against the map of the other stations
    hours: int  # with a value
    left_out: int  # of those
    fault: Fault  # at the end


@dataclass(frozen=True)
class Report:
    hour: Hour = 0
    stations: dict[str, Standing] = field(default_factory=dict)  # those with a value in that week


@dataclass
class State:
    months: dict[str, str] = field(default_factory=dict)  # a digest of each one's inputs and maps
    report: Report = field(default_factory=Report)


def _path(archive: Archive) -> Path:
    return archive.path / Kind.MAPS / sources.NETWORK / "network.json"


def _read(path: Path) -> State:
    stored = disk.read_json(path)
    disk.require_version(path, stored.get("format_version"), FORMAT_VERSION)
    try:
        stations = {
            name: Standing(
                float(own["bias"]), float(own["error"]), int(own["hours"]), int(own["left_out"]), Fault(own["fault"])
            )
            for name, own in stored["report"]["stations"].items()
        }
        months = {str(np.datetime64(month, "M")): digest for month, digest in stored["months"].items()}
        return State(months, Report(int(stored["report"]["hour"]), stations))
    except disk.DAMAGE:
        raise disk.Damaged(path, disk.GARBLED) from None


def load(archive: Archive) -> State:
    """Empty if it is damaged: all of it can be made again."""
    try:
        return _read(_path(archive))
    except disk.Damaged:
        return State()


def note(archive: Archive, months: dict[str, str | None], report: Report | None) -> None:
    """Stores the months' digests, and any report. A month with None is forgotten."""
    with archive.writing():
        before = archive.mended(_path(archive), _read) or State()
        digests = {month: digest for month, digest in {**before.months, **months}.items() if digest}
        after = State(digests, report or before.report)
        if after != before:
            disk.write_json(_path(archive), {"format_version": FORMAT_VERSION, **asdict(after)})


def delete(archive: Archive) -> None:
    """Deletes the file and its folder, once no map is left."""
    path = _path(archive)
    if path.parent.exists():
        with archive.writing():
            path.unlink(missing_ok=True)
            with suppress(OSError):  # something else is kept there
                path.parent.rmdir()

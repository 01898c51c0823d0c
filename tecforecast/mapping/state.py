"""network.json, beside the maps: which months are up to date, and how each station stood at the newest map."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from tecforecast import sources
from tecforecast.archive import disk
from tecforecast.archive.store import Archive
from tecforecast.mapping.review import Fault
from tecforecast.readings import Kind
from tecforecast.times import Hour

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
        return State(dict(stored["months"]), Report(int(stored["report"]["hour"]), stations))
    except disk.DAMAGE:
        raise disk.Damaged(path, disk.GARBLED) from None


def load(archive: Archive) -> State:
    """Empty if it is damaged: all of it can be made again."""
    try:
        return _read(_path(archive))
    except disk.Damaged:
        return State()


def note(archive: Archive, months: dict[str, str], report: Report | None) -> None:
    with archive.writing():
        before = archive.mended(_path(archive), _read) or State()
        after = State(before.months | months, report or before.report)
        if after != before:
            disk.write_json(_path(archive), {"format_version": FORMAT_VERSION, **asdict(after)})

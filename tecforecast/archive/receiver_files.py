"""The files in which the archive keeps what receivers' files held, so that their TEC can be computed again.

    receivers/<station>/receiver.json              its name and position, and the days that are still to be done
    receivers/<station>/<date>.samples.npz         its observations, every 30 s
    receivers/<station>/<date>.tracks.npz          each satellite's vertical TEC, for the site page
    receivers/orbits/<date>.orbits.npz             the satellites' positions and broadcast delays
    receivers/biases/                              published biases; see `bias_files`
    receivers/files_read.npz                       which files need not be read again

These are NumPy's zipped arrays, because classic NetCDF cannot be compressed.
"""

import hashlib
import io
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from tecforecast.archive import disk, json_store
from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import OrbitDay, Samples, Tracks
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Day, Second

FORMAT_VERSION = 2  # in 1, orbits have no delays, samples no ranges, and a state has fewer fields
METHOD = 2  # raise it when the level of TEC would change, so that each stored series is renewed
FOLDER = "receivers"
STATE_FILE = "receiver.json"
_SUFFIXES: dict[type, str] = {Samples: ".samples.npz", Tracks: ".tracks.npz", OrbitDay: ".orbits.npz"}
_Table = TypeVar("_Table")


def orbit_folder(root: Path) -> Path:
    """The folder of the orbits, which all receivers share."""
    return root / FOLDER / "orbits"


def receiver_folders(root: Path) -> list[Path]:
    """The folders of all receivers."""
    return [folder for folder in disk.listing(root / FOLDER) if (folder / STATE_FILE).exists()]


def day_file(folder: Path, kind: type, day: Day) -> Path:
    """The file of one day's Samples, Tracks or OrbitDay."""
    return folder / f"{times.to_datetime(day * DAY):%Y-%m-%d}{_SUFFIXES[kind]}"


def day_files(folder: Path) -> list[Path]:
    """The files of all days in a folder, of any kind."""
    return sorted(folder.glob("*.npz"))


def stored_days(folder: Path, kind: type) -> list[Day]:
    """The days for which a folder has a file of that kind, in order."""
    paths = sorted(folder.glob(f"[12][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]{_SUFFIXES[kind]}"))
    return [int(np.datetime64(path.name[:10], "D").astype(int)) for path in paths]


def equipment_since(folder: Path, day: Day) -> int | None:
    """The equipment of a receiver's first sample from that day on; None if there is no such sample."""
    for later in stored_days(folder, Samples):
        if later >= day:
            with suppress(disk.Damaged):
                return read(Samples, day_file(folder, Samples, later)).first_equipment
    return None


def outer_times(folder: Path, first: Second, last: Second) -> Array:
    """The times [s] of a receiver's samples in a period, on its first and last days with any."""
    days = [day for day in stored_days(folder, Samples) if first // DAY <= day <= last // DAY]
    found = [np.empty(0, np.int64)]
    for day in {*days[:2], *days[-2:]}:  # the outermost day may have samples only outside the period
        with suppress(disk.Damaged):
            found.append(read(Samples, day_file(folder, Samples, day)).time)
    time = np.concatenate(found)
    return time[(time >= first) & (time <= last)]


def encode(table: Any) -> bytes:
    """The file for a dataclass of arrays. Equal arrays give equal bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for name, values in {json_store.VERSION_KEY: FORMAT_VERSION, **vars(table)}.items():
            array = io.BytesIO()
            np.save(array, values)
            packed.writestr(zipfile.ZipInfo(f"{name}.npy"), array.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def read(kind: type[_Table], path: Path) -> _Table:
    """Read a file that `encode` made. Raises `Damaged` if its checksums or its layout are wrong."""
    content = disk.read_bytes(path)
    try:
        with disk.decoding(path), np.load(io.BytesIO(content)) as stored:
            version = int(stored[json_store.VERSION_KEY])
            disk.require_version(path, version, FORMAT_VERSION)
            if version == 1 and kind is OrbitDay:
                return replace(OrbitDay.empty(), position=stored["position"], age=stored["age"])  # type: ignore[return-value]
            if version == 1 and kind is Samples:
                columns = {name: stored[name] for name in stored if name != json_store.VERSION_KEY}
                return kind(**columns, code_range=np.zeros(len(stored["time"]), np.float32))  # type: ignore[call-arg]
            return kind(*(stored[column.name] for column in fields(kind)))  # type: ignore[arg-type]
    except (zipfile.BadZipFile, zlib.error, RuntimeError):
        raise disk.Damaged(path, disk.GARBLED) from None


@dataclass
class ReceiverState:
    """The content of receiver.json."""

    station: Place
    code: str  # the receiver's own, which a renaming leaves as it is
    method: int = METHOD  # by which all of its stored TEC was computed
    to_compute: set[Day] = field(default_factory=set)  # their samples, orbits or biases are newer than their TEC
    to_continue: dict[Day, int] = field(default_factory=dict)  # the same, but only from this hour of the day on
    waiting: set[Day] = field(default_factory=set)  # for orbits
    is_code_guessed: bool = False  # from the station's name, as version 1 did not keep it
    overruled: set[tuple[float, float]] = field(default_factory=set)  # headers' positions that the user has corrected

    def move(self, folder: Path, station: Place) -> None:
        """Take the station's new name or position. At another position all of its TEC is to be computed again."""
        if station.position != self.station.position:
            self.overruled.add(self.station.position)
            self.to_compute.update(stored_days(folder, Samples))
        self.station = station

    @property
    def is_outdated(self) -> bool:
        """Whether its TEC is that of an earlier release, whose level was another."""
        return self.method != METHOD

    def note_change(self, folder: Path, moment: Second) -> None:
        """Mark the TEC that rests on what has changed at a moment [s]: the rest of its day, and the next day."""
        day, hour = divmod(moment // HOUR, 24)
        if day not in self.to_compute:
            self.to_continue[day] = min(hour, self.to_continue.get(day, hour))
        if day_file(folder, Samples, day + 1).exists():
            self.to_compute.add(day + 1)

    def encode(self) -> bytes:
        """The file's bytes."""
        place = {
            "name": self.station.name,
            "lat": self.station.lat,
            "lon": self.station.lon,
            "overruled": sorted(self.overruled),
        }
        days = {
            "to_compute": sorted(self.to_compute),
            "to_continue": sorted(self.to_continue.items()),
            "waiting": sorted(self.waiting),
        }
        code = {"code": self.code, "is_code_guessed": self.is_code_guessed}
        return json_store.encode({**place, **code, "method": self.method, **days}, FORMAT_VERSION)


def read_state(path: Path) -> ReceiverState:
    """Read a receiver.json."""
    with json_store.decoding(path, FORMAT_VERSION) as stored:
        station = Place(str(stored["name"]), float(stored["lat"]), float(stored["lon"]), station=True)
        if stored[json_store.VERSION_KEY] == 1:
            stored |= {
                "code": station.name.upper(),
                "is_code_guessed": True,
                "method": 1,
                "to_continue": [],
                "overruled": [],
            }
        return ReceiverState(
            station,
            code=str(stored["code"]),
            is_code_guessed=bool(stored.get("is_code_guessed")),
            method=int(stored["method"]),
            to_compute=set(map(int, stored["to_compute"])),
            to_continue={int(day): int(hour) % 24 for day, hour in stored["to_continue"]},
            waiting=set(map(int, stored["waiting"])),
            overruled={(float(lat), float(lon)) for lat, lon in stored["overruled"]},
        )


@dataclass(frozen=True)
class FilesRead:
    """Pairs of a user's file and a stored file that it went into, both as checksums."""

    source: Array  # of its path, size and time of change, and the options that it was read with
    stored: Array  # of its path in the archive

    def without(self, stale: Array) -> "FilesRead":
        """The pairs, less all those of a user's file that has a pair marked in `stale`."""
        keep = ~np.isin(self.source, self.source[stale])
        return FilesRead(self.source[keep], self.stored[keep])


def checksum(*parts: object) -> int:
    """A number of 63 bits that stands for these parts."""
    return int.from_bytes(hashlib.blake2b(ascii(parts).encode(), digest_size=8).digest()) >> 1


def stored_checksum(path: Path) -> int:
    """The checksum that stands for a day's file."""
    return checksum(path.parent.name, path.name)


def files_read_path(root: Path) -> Path:
    """The file of the FilesRead."""
    return root / FOLDER / "files_read.npz"


def load_files_read(root: Path) -> FilesRead:
    """The users' files whose content is still stored. The list only saves time, so damage merely empties it."""
    try:
        files = read(FilesRead, files_read_path(root))
    except disk.Damaged:
        return FilesRead(np.empty(0, np.int64), np.empty(0, np.int64))
    paths = list((root / FOLDER).rglob("*.npz"))
    with np.load(files_read_path(root)) as stored:
        if stored[json_store.VERSION_KEY] == 1:  # the navigation files are read again, for their delays
            paths = [path for path in paths if path.parent != orbit_folder(root)]
    present = [stored_checksum(path) for path in paths]
    return files.without(~np.isin(files.stored, np.array(present, dtype=np.int64)))


def encode_files_read(root: Path, newly_read: list[tuple[int, int]]) -> bytes:
    """The list of the files that were read, with these further pairs of a user's file and a stored one."""
    earlier = load_files_read(root)
    source, stored = np.array(newly_read, dtype=np.int64).T
    return encode(FilesRead(np.append(earlier.source, source), np.append(earlier.stored, stored)))


def forget_sources(root: Path, changed: list[Path]) -> None:
    """Let the users' files that went into these stored files be read again. The caller holds the archive's lock."""
    if files_read_path(root).exists():
        files = load_files_read(root)
        stale = np.isin(files.stored, np.array([stored_checksum(path) for path in changed], dtype=np.int64))
        disk.write_atomically(files_read_path(root), encode(files.without(stale)))

"""What has been told and what is still to be delivered: alerts/state.json, with the waiting pictures beside it.

Both are in one file, so that a change is noted exactly when its message is stored. It holds no address.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, get_type_hints

from filelock import FileLock, Timeout

from tecforecast import times
from tecforecast.alerts.message import Kind, Message
from tecforecast.alerts.rules import Told
from tecforecast.archive import disk
from tecforecast.archive.store import Archive
from tecforecast.errors import TecForecastError, cause
from tecforecast.times import Day, Second

FORMAT_VERSION = 1
_LOCK_WAIT = 120  # [s]


@dataclass
class Letter:
    id: str
    written: Second
    kind: str
    title: str
    body: str
    waiting: list  # the receivers that have not had it yet


@dataclass
class Progress:
    """Of one receiver."""

    failures: int = 0  # in a row
    next_try: Second = 0
    error: str = ""
    delivered: Second = 0


@dataclass
class State:
    places: dict[str, Told] = field(default_factory=dict)
    stale: dict[str, bool] = field(default_factory=dict)
    bulletin_day: Day = 0
    letters: list[Letter] = field(default_factory=list)
    receivers: dict[str, Progress] = field(default_factory=dict)


def _typed(kind: Any, stored: dict[str, Any]) -> Any:
    made = kind(**stored)
    if not all(isinstance(getattr(made, name), hint) for name, hint in get_type_hints(kind).items()):
        raise TypeError
    return made


def _read(path: Path) -> State:
    stored = disk.read_json(path)
    disk.require_version(path, stored.get("format_version"), FORMAT_VERSION)
    try:
        return State(
            {name: _typed(Told, told) for name, told in stored["places"].items()},
            {name: bool(stale) for name, stale in stored["stale"].items()},
            int(stored["bulletin_day"]),
            [_typed(Letter, letter) for letter in stored["letters"]],
            {name: _typed(Progress, progress) for name, progress in stored["receivers"].items()},
        )
    except (KeyError, TypeError, ValueError, AttributeError):
        raise disk.Damaged(path, disk.GARBLED) from None


class Ledger:
    def __init__(self, archive: Archive) -> None:
        self._archive, self.folder = archive, archive.path / "alerts"
        self._path = self.folder / "state.json"
        self._unsaved: State | None = None  # while the disk is full, a server goes by what it remembers

    def read(self) -> State:
        return deepcopy(self._unsaved) or (_read(self._path) if self._path.exists() else State())

    def lock(self, name: str) -> FileLock:
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise TecForecastError(f"{self.folder} cannot be written: {cause(error)}") from None
        return FileLock(self.folder / f".{name}.lock")

    @contextmanager
    def changing(self) -> Iterator[State]:
        """Nothing is kept if the block fails. A server and an update from cron take turns."""
        try:
            held = self.lock("state").acquire(timeout=_LOCK_WAIT)
        except Timeout:
            raise TecForecastError(f"{self._path} is locked by another process") from None
        with held:
            state = deepcopy(self._unsaved) or self._archive.mended(self._path, _read) or State()
            before = deepcopy(state)
            yield state
            if state != before or self._unsaved:
                self._save(state)

    def _save(self, state: State) -> None:
        state.letters = [letter for letter in state.letters if letter.waiting]
        self._unsaved = state
        disk.write_json(self._path, {"format_version": FORMAT_VERSION, **asdict(state)})
        self._unsaved = None
        for path in set(self.folder.glob("*.png")) - {self._picture(letter.id) for letter in state.letters}:
            with suppress(OSError):
                path.unlink()

    def _picture(self, letter_id: str) -> Path:
        return self.folder / Path(f"{letter_id}.png").name

    def post(self, state: State, message: Message, receivers: list[str]) -> None:
        letter = Letter(uuid.uuid4().hex, times.now(), str(message.kind), message.title, message.body, receivers)
        state.letters.append(letter)
        if message.picture:
            with suppress(TecForecastError):  # the words matter more
                disk.write_atomically(self._picture(letter.id), message.picture)

    def message(self, letter: Letter) -> Message:
        picture = b""
        with suppress(OSError):
            picture = self._picture(letter.id).read_bytes()
        return Message(Kind(letter.kind), letter.title, letter.body, picture)

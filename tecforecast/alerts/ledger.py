"""Keeps the alerts that were sent and those still waiting, in alerts/state.json with the waiting pictures beside it.

What was sent and what waits are in one file, so that a change is noted exactly when its message is stored.
The file holds no address.

On a full disk the state goes to a spare file: first to alerts/state.spare, whose space was taken in advance, and else
to a temporary folder. Each save has a higher revision, and the highest that can be read counts.
"""

import hashlib
import os
import stat
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, field, is_dataclass
from enum import Enum
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from filelock import FileLock, Timeout

from tecforecast.alerts.message import Message, MessageKind
from tecforecast.alerts.rules import Data, Sent
from tecforecast.alerts.transport import Failure
from tecforecast.archive import disk, json_store
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.status import Reason
from tecforecast.core.times import HOUR, Second

FORMAT_VERSION = 2
LONGEST_STEP = HOUR  # [s] that the queue's clock advances at one look
_LOCK_WAIT = 120  # [s]
_SPARE_SIZE = 2**18  # [bytes] room for some 60 bulletins
_SHARED_MEMORY = Path("/dev/shm")  # on Linux it has room when every disk is full


@dataclass
class Delivery:
    """The progress of one message to one recipient. Times are on the queue's clock."""

    done: bool = False
    failure: Failure | None = None
    last_try: int | None = None
    unanswered: int = 0  # tries that may have arrived
    next_try: int = 0
    overtaken: bool = False  # by a newer message of the same priority


@dataclass
class QueuedMessage:
    """A message that has not yet reached all of its recipients."""

    id: str
    written: Second
    kind: MessageKind
    title: str
    body: str
    waiting: list[str]  # the receivers with a recipient that has not had it yet
    short_body: str = ""
    queued: int = 0  # on the queue's clock
    deliveries: dict[str, Delivery] = field(default_factory=dict)  # by recipient's key


@dataclass
class Backoff:
    """The pause of a recipient whose last try failed."""

    failure: Failure
    rounds: int  # that failed in a row
    next_try: int  # on the queue's clock


@dataclass
class ReceiverProgress:
    """When a receiver last had a message, and which of its recipients are failing."""

    delivered: Second = 0
    failing: dict[str, Backoff] = field(default_factory=dict)  # by recipient's key


@dataclass
class QueueClock:
    """A clock [s] for pauses and expiry. It never runs back, and a jump of the system's clock moves it little."""

    elapsed: int = 0
    last_reading: Second = 0  # of the system's clock

    def advance(self) -> None:
        """Add the time since the last reading, but at most LONGEST_STEP."""
        now = times.now()
        self.elapsed += min(abs(now - self.last_reading), LONGEST_STEP)
        self.last_reading = now


@dataclass
class State:
    """The content of state.json."""

    sent: Sent = field(default_factory=Sent)
    queue: list[QueuedMessage] = field(default_factory=list)  # oldest first
    receivers: dict[str, ReceiverProgress] = field(default_factory=dict)
    clock: QueueClock = field(default_factory=QueueClock)
    revision: int = 0


def _typed(hint: Any, stored: Any) -> Any:
    """The value of the annotated type `hint` that a piece of JSON holds. Raises if it does not fit."""
    origin = get_origin(hint)
    if origin is UnionType:  # always `X | None`
        return None if stored is None else _typed(get_args(hint)[0], stored)
    if origin is dict:
        key_hint, value_hint = get_args(hint)
        return {_typed(key_hint, key): _typed(value_hint, value) for key, value in stored.items()}
    if origin is list:
        return [_typed(get_args(hint)[0], value) for value in _typed(list, stored)]
    if isinstance(hint, type) and is_dataclass(hint):
        hints = get_type_hints(hint)
        return hint(**{name: _typed(hints[name], value) for name, value in stored.items()})
    if issubclass(hint, Enum):
        return hint(stored)
    if not isinstance(stored, hint):
        raise TypeError
    return stored


def _sent_from_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    levels = {}
    for place, old in stored["places"].items():
        last_active = old["calm_since"] - 1 if old["calm_since"] else old["judged"]
        levels[place] = {
            "under_way": old["now"],
            "highest": old["worst"],
            "opened": old["judged"],
            "last_active": last_active,
        }
    # Version 1 keyed these by the words of the messages: "TEC", "Kp" and "TEC at <station>".
    old_stale = stored["stale"]
    blind = {}
    stale = {}
    for name in old_stale:
        if name.startswith("TEC at ") and old_stale[name]:
            blind[name.removeprefix("TEC at ")] = Reason.OLD_DATA
    for kind, name in ((Data.TEC, "TEC"), (Data.KP, "Kp")):
        if name in old_stale:
            stale[kind] = old_stale[name]
    return {"levels": levels, "blind": blind, "stale": stale, "bulletin_days": [stored["bulletin_day"]]}


def _from_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Convert the content of a file of version 1 to the present layout.

    Its pauses and faults were of whole addresses. They are dropped, so that each recipient is tried at once.
    """
    return {
        "sent": _sent_from_version_1(stored),
        "queue": stored["letters"],
        "receivers": {name: {"delivered": progress["delivered"]} for name, progress in stored["receivers"].items()},
    }


def _read(path: Path) -> State:
    with json_store.decoding(path, FORMAT_VERSION) as stored:
        version = stored.pop(json_store.VERSION_KEY)
        if version == 1:
            return _typed(State, _from_version_1(stored))
        return _typed(State, stored)


def _overwrite(path: Path, content: bytes) -> None:
    """Write a file in place, padded with blanks to its old length, which needs no free space."""
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b") as file:
        file.write(content.ljust(path.stat().st_size))
        file.flush()
        os.fsync(file.fileno())


def _temporary_folders(archive: Archive) -> list[Path]:
    # Not tempfile.gettempdir(), whose answer changes when a disk fills up.
    temporary = Path(os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp")
    digest = hashlib.sha256(os.fsencode(archive.path.resolve())).hexdigest()[:16]
    name = f"tecforecast-alerts-{digest}"
    return [temporary / name, _SHARED_MEMORY / name]


def _is_own_folder(folder: Path) -> bool:
    """Whether this user owns the folder. Anyone can make a temporary one, and must not plant messages there."""
    try:
        status = folder.lstat()
    except OSError:
        return False
    if not stat.S_ISDIR(status.st_mode):
        return False
    if not hasattr(os, "getuid"):  # Windows
        return True
    return status.st_uid == os.getuid()


class Ledger:
    """The store of the alerts' state. A failure to write it is logged, and stops nothing."""

    def __init__(self, archive: Archive, log: Callable[[str], None] = lambda line: None) -> None:
        self._log = log
        self.folder = archive.path / "alerts"
        self._path = self.folder / "state.json"
        self._spare = self.folder / "state.spare"
        self._temporary = _temporary_folders(archive)
        self._unsaved: State | None = None  # the last state that state.json could not take
        self._unsaved_pictures: dict[str, bytes] = {}
        self._last_warning = ""
        self._thread_lock = threading.Lock()

    def read(self) -> State:
        """The newest state. Raises `Damaged` if state.json is damaged and there is no spare."""
        states = self._spare_states()
        try:
            if self._path.exists():
                states.insert(0, _read(self._path))
        except disk.Damaged:
            if not states:
                raise
        return max(states, key=lambda state: state.revision, default=State())

    def _spare_files(self) -> list[Path]:
        paths = [self._spare]
        for folder in self._temporary:
            if _is_own_folder(folder):
                paths.append(folder / self._spare.name)
        return [path for path in paths if path.exists()]

    def _spare_states(self) -> list[State]:
        states = []
        for path in self._spare_files():
            with suppress(disk.Damaged):  # blank while it is not needed
                states.append(_read(path))
        if self._unsaved is not None:
            states.append(deepcopy(self._unsaved))
        return states

    def _usable_folders(self) -> Iterator[Path]:
        """The alerts folder and then the temporary ones, each made only when it is reached."""
        with suppress(OSError):
            self.folder.mkdir(exist_ok=True)
        if self.folder.is_dir():
            yield self.folder
        for folder in self._temporary:
            with suppress(OSError):
                folder.mkdir(mode=0o700, exist_ok=True)
            if _is_own_folder(folder):
                yield folder

    @contextmanager
    def lock(self, name: str, timeout: float) -> Iterator[None]:
        """Hold a lock between processes, or raise `Timeout`. If no lock file can be made, go on without one."""
        with ExitStack() as held:
            for folder in self._usable_folders():
                try:
                    held.enter_context(FileLock(folder / f".{name}.lock").acquire(timeout=timeout))
                except Timeout:
                    raise
                except OSError:
                    continue
                break
            yield

    @contextmanager
    def changing(self) -> Iterator[State]:
        """Give the state and then save it, unless the block fails. A server and an update from cron take turns."""
        with self._thread_lock, ExitStack() as held:
            try:
                held.enter_context(self.lock("state", _LOCK_WAIT))
            except Timeout:
                raise TecForecastError(f"{self._path} is locked by another process") from None
            try:
                state = self.read()
                before = deepcopy(state)
            except disk.Unreadable:
                raise
            except disk.Damaged:
                state = State()
                before = None
            yield state
            if state != before or self._spare_states():
                self._save(state)
            self._reserve_space()

    def _reserve_space(self) -> None:
        with suppress(OSError), self._spare.open("ab") as file:
            file.write(b" " * (_SPARE_SIZE - file.tell()))

    def _save(self, state: State) -> None:
        state.queue = [queued for queued in state.queue if queued.waiting]
        state.revision += 1
        content = json_store.encode(asdict(state), FORMAT_VERSION)
        try:
            self._keep_copy_if_damaged()
            disk.write_atomically(self._path, content)
        except (TecForecastError, OSError) as error:
            self._unsaved = state
            self._save_spare(content, error)
        else:
            self._unsaved = None
            self._last_warning = ""
            self._clear_spares()
        self._remove_pictures_except({queued.id for queued in state.queue})

    def _keep_copy_if_damaged(self) -> None:
        try:
            if self._path.exists():
                _read(self._path)
        except disk.Damaged:
            content = self._path.read_bytes()
            name = f"{self._path.name}.{hashlib.sha256(content).hexdigest()[:8]}"
            disk.write_atomically(self.folder.parent / "damaged" / self.folder.name / name, content)

    def _save_spare(self, content: bytes, error: Exception) -> None:
        consequence = "Alerts are still sent, but the next run may repeat them."
        for folder in self._usable_folders():
            with suppress(OSError):
                _overwrite(folder / self._spare.name, content)
                consequence = f"The state of the alerts is kept in {folder / self._spare.name} meanwhile."
                break
        warning = f"warning: {error}. {consequence}"
        if warning != self._last_warning:
            self._log(warning)
        self._last_warning = warning

    def _clear_spares(self) -> None:
        for path in self._spare_files():
            with suppress(OSError):
                if path != self._spare:
                    path.unlink()
                elif not path.read_bytes().isspace():
                    _overwrite(path, b"")

    def _picture_path(self, message_id: str) -> Path:
        return self.folder / Path(f"{message_id}.png").name

    def _remove_pictures_except(self, message_ids: set[str]) -> None:
        for message_id in set(self._unsaved_pictures) - message_ids:
            del self._unsaved_pictures[message_id]
        needed = {self._picture_path(message_id) for message_id in message_ids}
        for path in set(self.folder.glob("*.png")) - needed:
            with suppress(OSError):
                path.unlink()

    def post(self, state: State, message: Message, receivers: list[str]) -> None:
        """Add a message to the queue of a state that is being changed."""
        state.clock.advance()
        queued = QueuedMessage(
            id=uuid.uuid4().hex,
            written=times.now(),
            kind=message.kind,
            title=message.title,
            body=message.body,
            waiting=list(receivers),
            short_body=message.short_body,
            queued=state.clock.elapsed,
        )
        state.queue.append(queued)
        if message.picture:
            try:
                disk.write_atomically(self._picture_path(queued.id), message.picture)
            except TecForecastError:
                self._unsaved_pictures[queued.id] = message.picture

    def message(self, queued: QueuedMessage) -> Message:
        """A queued message with its picture, if that could be kept."""
        picture = self._unsaved_pictures.get(queued.id, b"")
        with suppress(OSError):
            picture = self._picture_path(queued.id).read_bytes()
        return Message(queued.kind, queued.title, queued.body, picture, queued.short_body)

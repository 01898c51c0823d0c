"""Opens the ledger, an SQLite database in the archive's alerts/ folder, and says what keeps it from working."""

import shutil
import sqlite3
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from tecforecast.alerts import migration
from tecforecast.alerts.ledger import FORMAT_VERSION, Ledger
from tecforecast.archive import disk
from tecforecast.core.errors import TecForecastError, cause

_LOCK_WAIT = 120  # [s]
_ROOM = 2**20  # [bytes] for a message with its picture


class LedgerFile:
    """The ledger of one archive. Threads and processes may share it, and take turns to change it."""

    def __init__(self, archive_folder: Path) -> None:
        self._archive_folder = archive_folder
        self.folder = archive_folder / "alerts"
        self.path = self.folder / "ledger.sqlite"
        # An empty file needs no room, so it can tell other processes of a full disk or quota.
        self._failure_mark = archive_folder / ".alerts-held-back"

    def prepare(self, log: Callable[[str], None]) -> None:
        """Make the ledger ready for changes: create it from any earlier release's state, or replace a damaged one."""
        with self._writing():
            self.folder.mkdir(exist_ok=True)
            with FileLock(self.folder / ".state.lock", timeout=_LOCK_WAIT):
                while damaged := self._create_or_check():
                    self._set_aside(damaged)
                    log(f"warning: {damaged} was damaged and is set aside. A storm that still holds is sent again.")
                migration.retire(self.folder)

    def _create_or_check(self) -> Path | None:
        """Create the ledger if it is empty, and check it. Return the damaged file that prevents this, if any."""
        if not self.path.exists():
            self.path.touch()  # SQLite would make it writable for its owner alone
        source = self.path
        try:
            with self._transaction("BEGIN IMMEDIATE") as connection:
                if self._is_empty(connection):
                    source = migration.state_file(self.folder)
                    migration.fill(Ledger(connection), source)
                self._check(connection)
        except disk.Unreadable:
            raise
        except disk.Damaged:
            return source
        return None

    def _is_empty(self, connection: sqlite3.Connection) -> bool:
        """Whether no ledger has been made in the file yet. Raises for one of a later release."""
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version == 0:
            return True
        disk.require_version(self.path, version, FORMAT_VERSION)
        return False

    def _check(self, connection: sqlite3.Connection) -> None:
        if connection.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise disk.Damaged(self.path, disk.GARBLED)
        with disk.decoding(self.path):
            Ledger(connection).sent()

    def _set_aside(self, path: Path) -> None:
        kept = self._archive_folder / "damaged" / self.folder.name
        kept.mkdir(parents=True, exist_ok=True)
        path.replace(kept / f"{path.name}.{uuid.uuid4().hex[:8]}")

    @contextmanager
    def changing(self) -> Iterator[Ledger]:
        """Give the prepared ledger, and store the changes unless the block fails."""
        with self._writing(), self._transaction("BEGIN IMMEDIATE") as connection:
            yield Ledger(connection)

    @contextmanager
    def reading(self) -> Iterator[Ledger]:
        """Give the ledger without changing a file. Until it is prepared, give what it will begin with."""
        try:
            if self.path.exists():
                with self._transaction("BEGIN") as connection:
                    if not self._is_empty(connection):
                        self._check(connection)
                        yield Ledger(connection)
                        return
        except (sqlite3.Error, OSError) as error:
            raise TecForecastError(f"{self.path} cannot be read: {cause(error)}") from None
        with closing(sqlite3.connect(":memory:")) as connection:
            migration.fill(Ledger(connection), migration.state_file(self.folder))
            yield Ledger(connection)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=_LOCK_WAIT, isolation_level=None)) as connection:
                # The journal keeps its room, so a message that went out can be noted although the disk is now full.
                connection.execute("PRAGMA journal_mode = PERSIST")
                connection.execute("PRAGMA foreign_keys = ON")
                connection.execute(begin)
                yield connection
                connection.commit()
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                raise disk.Damaged(self.path, disk.GARBLED) from None
            raise

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            with suppress(OSError):
                self._failure_mark.touch()
            raise TecForecastError(f"alerts are held back, as {self.path} cannot be written: {cause(error)}") from None

    def forget_write_failure(self) -> None:
        """Note that all that was due has been stored."""
        with suppress(OSError):
            self._failure_mark.unlink()

    def write_fault(self) -> str | None:
        """A sentence if messages cannot be stored, here or in the process that sends them. It writes nothing."""
        if shutil.disk_usage(self._archive_folder).free < _ROOM:
            return "The archive's disk is full. An alert that cannot be stored is held back until there is room."
        if self._failure_mark.exists():
            return f"Alerts are held back, as alerts/{self.path.name} could not be written. The log has the cause."
        return None

"""What the updater remembers between runs, and what it tells the screens: feeds.json in the archive."""

from contextlib import ExitStack, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from tecforecast.archive import json_store, locks
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.times import DAY, Second

FORMAT_VERSION = 1
_FILE = "feeds.json"
_FORGET_AFTER = 45 * DAY
_PROGRESS_STALE_AFTER = 600  # [s]
_PROGRESS_FIELDS = ("task", "done", "total", "time")
# The last journal that could not be written, so that a full disk still shows as the cause on the screens.
_unsaved: dict[str, dict[str, Any]] = {}

_TABLES = ("files", "resting", "reasons", "feeds", "progress")
_NUMBERS = ("asked", "failures", "success", "error_time", "newest", "time")


def _is_sound(table: str, entry: Any) -> bool:
    if table == "progress":
        return True
    if table == "resting":
        return isinstance(entry, int)
    if not isinstance(entry, dict):
        return False
    if not all(isinstance(entry.get(name, 0), int) for name in _NUMBERS):
        return False
    if table == "files":
        return "asked" in entry
    return ("error" in entry) == ("error_time" in entry)


def _read_tables(archive: Archive) -> dict[str, dict[str, Any]]:
    """The stored tables, without the entries that cannot be understood. The format version is not checked."""
    stored = deepcopy(_unsaved.get(str(archive.path), {}))
    if not stored:
        with suppress(TecForecastError):
            stored = json_store.read_unchecked(archive.path / _FILE)
    tables = {}
    for name in _TABLES:
        table = stored.get(name)
        if not isinstance(table, dict):
            table = {}
        tables[name] = {key: entry for key, entry in table.items() if _is_sound(name, entry)}
    return tables


def _merge(stored: dict[str, Any], loaded: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """The `stored` table, with the deletions and changes that turned `loaded` into `own`."""
    deleted = loaded.keys() - own.keys()
    kept = {key: entry for key, entry in stored.items() if key not in deleted}
    changed = {key: entry for key, entry in own.items() if entry != loaded.get(key)}
    return kept | changed


@dataclass
class Journal:
    """The updater's notes on files, hosts and feeds.

    Times are in seconds. Losing the journal costs some repeated requests and no data.
    """

    files: dict[str, dict[str, Any]] = field(default_factory=dict)  # by address: asked, failures, validators
    resting: dict[str, int] = field(default_factory=dict)  # by host: until when it is left alone
    reasons: dict[str, dict[str, Any]] = field(default_factory=dict)  # by host: why, and whether the host asked for it
    feeds: dict[str, dict[str, Any]] = field(default_factory=dict)  # by title: success, newest, error, error_time
    progress: dict[str, Any] = field(default_factory=dict)  # task, done, total, time; empty when idle
    _loaded: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def load(cls, archive: Archive) -> "Journal":
        """The archive's journal, which is empty if the file is missing or damaged."""
        stored = _read_tables(archive)
        return cls(**deepcopy(stored), _loaded=stored)

    def save(self, archive: Archive, now: Second) -> None:
        """Store this journal's changes and take up those of others: a live round and a past period can run at once."""
        with ExitStack() as lock:
            with suppress(TecForecastError):
                lock.enter_context(locks.held(archive.path, locks.WRITE))
            merged = _read_tables(archive)
            for name in _TABLES:
                merged[name] = _merge(merged[name], self._loaded.get(name, {}), getattr(self, name))
            files = merged["files"]
            merged["files"] = {url: entry for url, entry in files.items() if now - entry["asked"] < _FORGET_AFTER}
            for name in _TABLES:
                setattr(self, name, deepcopy(merged[name]))
            self._loaded = merged
            try:
                json_store.write(archive.path / _FILE, merged, FORMAT_VERSION)
                _unsaved.pop(str(archive.path), None)
            except TecForecastError:
                _unsaved[str(archive.path)] = merged

    def succeeded(self, title: str, now: Second, newest: Second | None = None) -> None:
        """Note that a request to a feed succeeded. `newest` is the time of the data that came, if any did."""
        feed = self.feeds.setdefault(title, {})
        feed["success"] = now
        if newest is not None:
            feed["newest"] = max(newest, feed.get("newest", 0))

    def failed(self, title: str, now: Second, error: str) -> None:
        """Note that a request to a feed failed."""
        self.feeds.setdefault(title, {}).update(error=error, error_time=now)

    def rest(self, host: str, until: Second, why: str, binding: bool) -> None:
        """Leave a host alone until a time. A `binding` rest is the host's wish; any other only spares us time-outs."""
        if until >= self.resting.get(host, 0) or self._began_in_the_future(host):
            self.resting[host] = until
            self.reasons[host] = {"why": why, "binding": binding, "time": times.now()}

    def _began_in_the_future(self, host: str) -> bool:
        """Whether the host's rest was set while the clock was ahead, which would stop the downloads until then."""
        return bool(self.reasons.get(host, {}).get("time", 0) > times.now() + times.HOUR)

    def lift_rests(self) -> None:
        """End the rests that are not binding."""
        for host, reason in list(self.reasons.items()):
            if not reason.get("binding"):
                self.resting.pop(host, None)
                del self.reasons[host]

    def wait(self, host: str, now: Second) -> str:
        """Why the host is not asked, and until when; empty if it may be."""
        if now >= self.resting.get(host, 0) or self._began_in_the_future(host):
            return ""
        why = self.reasons.get(host, {}).get("why", "after an earlier fault")
        return f"{host} is left alone until {times.minute(self.resting[host])} UTC: {why}"

    def running(self, now: Second) -> str | None:
        """The download under way, in words. None if there is none, or if its process has gone silent."""
        reported = self.progress.get("time")
        if len(self.progress) < len(_PROGRESS_FIELDS) or not isinstance(reported, int):
            return None
        if now - reported > _PROGRESS_STALE_AFTER:
            return None
        return "{task}: {done} of {total}".format_map(self.progress)

"""What the updater remembers between runs, and what it tells the screens: feeds.json in the archive."""

from contextlib import ExitStack, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from tecforecast.archive import disk
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.times import DAY, Second

_FORGET_AFTER = 45 * DAY
# The last journal that could not be written, so that a full disk still shows as the cause on the screens.
_unsaved: dict[str, dict[str, Any]] = {}


_TABLES = ("files", "resting", "reasons", "feeds", "progress")
_NUMBERS = ("asked", "failures", "success", "error_time", "newest", "time")


def _is_sound(table: str, entry: Any) -> bool:
    if table in ("resting", "progress"):
        return table == "progress" or isinstance(entry, int)
    if not isinstance(entry, dict) or not all(isinstance(entry.get(name, 0), int) for name in _NUMBERS):
        return False
    return "asked" in entry if table == "files" else ("error" in entry) == ("error_time" in entry)


def _stored(archive: Archive) -> dict[str, dict[str, Any]]:
    """Whatever cannot be understood is left out."""
    stored: dict[str, Any] = {}
    with suppress(TecForecastError):
        stored = deepcopy(_unsaved.get(str(archive.path), {})) or disk.read_json(archive.path / "feeds.json")
    tables: dict[str, dict] = {name: stored[name] if isinstance(stored.get(name), dict) else {} for name in _TABLES}
    return {
        name: {key: entry for key, entry in table.items() if _is_sound(name, entry)} for name, table in tables.items()
    }


@dataclass
class Journal:
    """Times are in seconds. Losing it costs some repeated requests and no data."""

    files: dict[str, dict[str, Any]] = field(default_factory=dict)  # by address: asked, failures, validators
    resting: dict[str, int] = field(default_factory=dict)  # by host: until when it is left alone
    reasons: dict[str, dict[str, Any]] = field(default_factory=dict)  # by host: why, and whether the host asked for it
    feeds: dict[str, dict[str, Any]] = field(default_factory=dict)  # by title: success, newest, error, error_time
    progress: dict[str, Any] = field(default_factory=dict)  # task, done, total, time; empty when idle
    _loaded: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def load(cls, archive: Archive) -> "Journal":
        stored = _stored(archive)
        return cls(**deepcopy(stored), _loaded=stored)

    def save(self, archive: Archive, now: Second) -> None:
        """Stores its own changes and takes up those of others: a live round and a past period can run at once."""
        with ExitStack() as lock:
            with suppress(TecForecastError):
                lock.enter_context(archive.writing())
            merged = _stored(archive)
            for name in _TABLES:
                own, before = getattr(self, name), self._loaded.get(name, {})
                merged[name] = {key: entry for key, entry in merged[name].items() if key in own or key not in before}
                merged[name] |= {key: entry for key, entry in own.items() if entry != before.get(key)}
            merged["files"] = {
                url: entry for url, entry in merged["files"].items() if now - entry["asked"] < _FORGET_AFTER
            }
            vars(self).update(deepcopy(merged), _loaded=merged)
            content = {"format_version": disk.FORMAT_VERSION, **merged}
            try:
                disk.write_json(archive.path / "feeds.json", content)
                _unsaved.pop(str(archive.path), None)
            except TecForecastError:
                _unsaved[str(archive.path)] = content

    def succeeded(self, title: str, now: Second, newest: Second | None = None) -> None:
        """`newest` is the time of the data that came, if any did."""
        feed = self.feeds.setdefault(title, {})
        feed.update({"success": now} | ({} if newest is None else {"newest": max(newest, feed.get("newest", 0))}))

    def failed(self, title: str, now: Second, error: str) -> None:
        self.feeds.setdefault(title, {}).update(error=error, error_time=now)

    def rest(self, host: str, until: Second, why: str, binding: bool) -> None:
        """A `binding` rest is the host's own wish. Any other only spares us time-outs."""
        if until >= self.resting.get(host, 0) or self._began_in_the_future(host):
            self.resting[host] = until
            self.reasons[host] = {"why": why, "binding": binding, "time": times.now()}

    def _began_in_the_future(self, host: str) -> bool:
        """Such a rest was set while the clock was ahead, and would stop the downloads until then."""
        return bool(self.reasons.get(host, {}).get("time", 0) > times.now() + times.HOUR)

    def lift_rests(self) -> None:
        """Those that are not binding."""
        for host in [host for host, reason in self.reasons.items() if not reason.get("binding")]:
            self.resting.pop(host, None)
            del self.reasons[host]

    def wait(self, host: str, now: Second) -> str:
        """Why the host is not asked, and until when; empty if it may be."""
        if now >= self.resting.get(host, 0) or self._began_in_the_future(host):
            return ""
        why = self.reasons.get(host, {}).get("why", "after an earlier fault")
        return f"{host} is left alone until {times.minute(self.resting[host])} UTC: {why}"

    def running(self, now: Second) -> str | None:
        """The download under way, in words. Word from a process that has died goes stale."""
        if (
            len(self.progress) < 4
            or not isinstance(self.progress.get("time"), int)
            or now - self.progress["time"] > 600
        ):
            return None
        return "{task}: {done} of {total}".format_map(self.progress)

"""What the updater remembers between runs, and what it tells the screens: feeds.json in the archive."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from tecforecast.archive import disk
from tecforecast.archive.store import Archive
from tecforecast.errors import TecForecastError
from tecforecast.times import DAY, Second

_FORGET_AFTER = 45 * DAY
# The last journal that could not be written, so that a full disk still shows as the cause on the screens.
_unsaved: dict[str, dict[str, Any]] = {}


@dataclass
class Journal:
    """Times are in seconds. Losing it costs some repeated requests and no data."""

    files: dict[str, dict[str, Any]] = field(default_factory=dict)  # by address: asked, failures, validators
    resting: dict[str, int] = field(default_factory=dict)  # by host: until when it is left alone
    feeds: dict[str, dict[str, Any]] = field(default_factory=dict)  # by title: success, error, error_time
    progress: dict[str, Any] = field(default_factory=dict)  # task, done, total, time; empty when idle

    @classmethod
    def load(cls, archive: Archive) -> "Journal":
        with suppress(TecForecastError):
            stored = _unsaved.get(str(archive.path)) or disk.read_json(archive.path / "feeds.json")
            return cls(**{name: dict(stored[name]) for name in vars(cls()) if isinstance(stored.get(name), dict)})
        return cls()

    def save(self, archive: Archive, now: Second) -> None:
        """The caller holds the update lock."""
        self.files = {url: entry for url, entry in self.files.items() if now - entry["asked"] < _FORGET_AFTER}
        content = {"format_version": disk.FORMAT_VERSION, **asdict(self)}
        try:
            disk.write_json(archive.path / "feeds.json", content)
            _unsaved.pop(str(archive.path), None)
        except TecForecastError:
            _unsaved[str(archive.path)] = content

    def succeeded(self, title: str, now: Second) -> None:
        self.feeds.setdefault(title, {}).update(success=now)

    def failed(self, title: str, now: Second, error: str) -> None:
        self.feeds.setdefault(title, {}).update(error=error, error_time=now)

    def failing(self) -> dict[str, str]:
        """The cause for each feed that has not worked since its last error."""
        return {
            title: feed["error"]
            for title, feed in self.feeds.items()
            if feed.get("error_time", 0) > feed.get("success", 0)
        }

    def running(self, now: Second) -> str | None:
        """The download under way, in words. Word from a process that has died goes stale."""
        if now - self.progress.get("time", 0) > 600:
            return None
        return "{task}: {done} of {total}".format_map(self.progress)

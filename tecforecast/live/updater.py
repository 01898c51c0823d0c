"""One round of updating. Newest first: the forecast is issued before the year behind it is filled in."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from tecforecast import forecasting
from tecforecast.archive import damage, disk, record
from tecforecast.archive.store import Archive
from tecforecast.archive.writer import Writer
from tecforecast.core import sources, times
from tecforecast.core.errors import NotEnoughData, TecForecastError, cause
from tecforecast.core.freshness import USABLE_HOURS, is_usable
from tecforecast.core.history import HISTORY_DAYS
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY, HOUR, Day, Second
from tecforecast.feeds import catalogue
from tecforecast.feeds.client import Client
from tecforecast.feeds.settings import load_settings
from tecforecast.live import plan
from tecforecast.live.fetcher import Fetcher
from tecforecast.mapping import runs
from tecforecast.models.runner import DEFAULT_MODEL, REFERENCE

FIRST_FETCH_DAYS = 31  # are fetched before the first forecast
ROUND_INTERVAL = 900  # [s] between two looks at the newest files, even during a long backfill
_MAP_ARRIVES = 420  # [s] after the hour, by when the map of that hour has normally been published
_DAILY_MAPS_DUE = 9 * HOUR  # after the end of a day, from when it counts as missing
_FETCHED_CENTRES = ("code", "esa", "upc", "glotec", "gfz", "celestrak", "swpc")

# Two steps that the journal lists beside the feeds.
_RECORD_TITLE = "Forecast record"
_STATION_MAPS_TITLE = "Maps from stations"

TaskProgress = Callable[[str, int, int], None]  # task, done, total


class Busy(TecForecastError):
    """Another process is updating this archive."""


@dataclass
class Summary:
    """What an update achieved."""

    files: int = 0  # that were downloaded
    problems: list[str] = field(default_factory=list)  # what is still missing after every fallback
    remarks: list[str] = field(default_factory=list)


class Updater:
    """Fills an archive from the public services. `log` hears of each fault and each issued forecast."""

    def __init__(
        self, archive: Archive, log: Callable[[str], None], progress: TaskProgress, mirror: str | None = None
    ) -> None:
        self.archive = archive
        self.log = log
        self.progress = progress
        self.mirror = mirror

    def update_to_now(self, by_hand: bool = False) -> Summary:
        """Bring the archive up to now, and issue this hour's forecast.

        by_hand: failed downloads are tried again at once, unless their host has asked for a pause.
        """
        with self._locked_fetcher(".update.lock", by_hand) as fetcher:
            today = times.now() // DAY
            _set_aside_damaged_files(fetcher, today - HISTORY_DAYS, today)
            stored = self._fetch_newest_and_issue(fetcher)
            last_round = times.now()

            older_days = range(today - FIRST_FETCH_DAYS - 1, today - HISTORY_DAYS - 1, -1)
            backfill = [day for day in older_days if not stored.has(catalogue.CODE_FINAL.source, day)]
            for day in self._with_progress(fetcher, "Filling in the past 13 months, days", backfill):
                plan.fetch_daily_maps(fetcher, stored, day)
                if times.now() - last_round > ROUND_INTERVAL:
                    fetcher.new_round()
                    stored = self._fetch_newest_and_issue(fetcher)
                    last_round = times.now()
            plan.fetch_esa_overlap(fetcher, stored)

            summary = Summary(fetcher.files_downloaded)
            if not self._has_usable_tec():
                summary.problems.append(f"No TEC of the last {USABLE_HOURS} hours could be had.")
            if not fetcher.files_downloaded and fetcher.next_due:
                due, title = fetcher.next_due
                summary.remarks.append(
                    "What was asked for lately is not asked again so soon. "
                    f"The next is {title}, from {times.minute(due)} UTC."
                )
            return summary

    def fetch_period(self, first: Day, last: Day) -> Summary:
        """Fetch the maps of the days from `first` to `last`, with their indices."""
        if last < first:
            raise TecForecastError("the end is before the start")
        last = min(last, times.now() // DAY)
        if last < first:
            raise TecForecastError("the period lies in the future")
        with self._locked_fetcher(".period.lock", by_hand=True) as fetcher:  # its own lock, so live rounds go on
            fetcher.requested_days = range(first, last + 1)
            _set_aside_damaged_files(fetcher, first, last)
            stored = plan.StoredDays(self.archive, first - 30, last + 30)
            is_kp_complete = plan.fetch_past_indices(fetcher, first * DAY, (last + 1) * DAY)
            if last >= times.now() // DAY - 2:
                plan.fetch_current_indices(fetcher, first * DAY)
                plan.fetch_todays_maps(fetcher)
            days = range(last, first - 1, -1)
            for day in self._with_progress(fetcher, "Fetching days", days):
                plan.fetch_daily_maps(fetcher, stored, day)
                plan.fetch_past_kp_forecast(fetcher, day)
            plan.fetch_esa_overlap(fetcher, stored)

            problems = []
            if not is_kp_complete:
                problems.append("Kp is incomplete for this period.")
            due_days = [day for day in days if times.now() > (day + 1) * DAY + _DAILY_MAPS_DUE]
            missing = [day for day in due_days if not stored.has_daily(day)]
            if missing:
                problems.append(f"No maps could be had for {len(missing)} days, from {times.spoken(missing[-1] * 24)}.")
            return Summary(fetcher.files_downloaded, problems)

    @contextmanager
    def _locked_fetcher(self, lock_name: str, by_hand: bool) -> Iterator[Fetcher]:
        """A fetcher under the named lock. Its journal is saved at the end, whatever happens."""
        settings = load_settings(self.archive.path, self.mirror)
        writer = Writer(self.archive)
        with writer.changing():  # this makes the archive's folder, which the lock file needs
            lock = FileLock(self.archive.path / lock_name)
        try:
            acquired = lock.acquire(timeout=0)
        except Timeout:
            raise Busy(f"another update of {self.archive.path} is running") from None
        with acquired, closing(Client(settings)) as client:
            fetcher = Fetcher(writer, settings, client, self.log, by_hand)
            try:
                yield fetcher
            finally:
                for line in writer.kept_copies:
                    self.log(line)
                if fetcher.files_downloaded:  # without downloads it wrote no progress, and so clears none
                    fetcher.journal.progress = {}
                fetcher.journal.save(self.archive, times.now())

    def _with_progress(self, fetcher: Fetcher, task: str, days: Sequence[Day]) -> Iterator[Day]:
        """Yield the days, with progress for the terminal and the screens once something is being downloaded."""
        files_before = fetcher.files_downloaded
        last_saved = 0.0
        for done, day in enumerate(days, 1):
            yield day
            if fetcher.files_downloaded == files_before:
                continue
            self.progress(task, done, len(days))
            if time.monotonic() - last_saved > 1:
                fetcher.journal.progress = {"task": task, "done": done, "total": len(days), "time": times.now()}
                fetcher.journal.save(self.archive, times.now())
                last_saved = time.monotonic()

    def _fetch_newest_and_issue(self, fetcher: Fetcher) -> plan.StoredDays:
        """Fetch what this hour's forecast needs, and issue it. Returns the days that are then stored."""
        today = times.now() // DAY
        history_start = (today - HISTORY_DAYS) * DAY
        stored = plan.StoredDays(self.archive, today - HISTORY_DAYS, today)
        plan.fetch_current_indices(fetcher, history_start)
        plan.fetch_todays_maps(fetcher)
        last_weeks = range(today - 1, today - FIRST_FETCH_DAYS - 1, -1)
        for day in self._with_progress(fetcher, "Fetching the last weeks, days", last_weeks):
            plan.fetch_daily_maps(fetcher, stored, day)
        plan.fetch_bridging_maps(fetcher)
        plan.fetch_past_indices(fetcher, history_start, times.now())
        plan.fetch_esa_overlap(fetcher, stored)
        self._map_stations(fetcher)
        self._issue_forecast(fetcher)
        plan.fetch_predictions(fetcher)
        return stored

    def _has_usable_tec(self) -> bool:
        try:
            _, newest = self.archive.tec_span(None)
        except NotEnoughData:
            return False
        return is_usable(newest, times.now())

    def _map_stations(self, fetcher: Fetcher) -> None:
        if not runs.is_wanted(self.archive):
            return
        try:
            run = runs.update(self.archive)
        except (TecForecastError, OSError) as error:
            fetcher.journal.failed(_STATION_MAPS_TITLE, times.now(), cause(error))
            self.log(f"No maps were made from the stations: {cause(error)}")
        else:
            fetcher.journal.succeeded(_STATION_MAPS_TITLE, times.now())
            fetcher.writer.kept_copies += run.kept_copies
            if run.changed:
                self.log(f"Maps from the stations: {run.changed:,} are new or changed.")

    def _issue_forecast(self, fetcher: Fetcher) -> None:
        """Record this hour's forecast, once. Hours in which nothing ran stay empty: nothing was issued then."""
        now = times.now()
        issue = now // HOUR
        if record.has(self.archive, issue) or not self.archive.has_maps:
            return
        try:
            forecaster = forecasting.Forecaster(self.archive, None, issue)
            forecast = forecaster.forecast(DEFAULT_MODEL, recompute=True)
            baseline = forecaster.forecast(REFERENCE, recompute=True)
            alarm = forecasting.alarm(forecaster.history, forecast)
            record.add(self.archive, replace(forecast, alarm=alarm), baseline.tec, now)
        except TecForecastError as error:
            fetcher.journal.failed(_RECORD_TITLE, now, str(error))
            self.log(f"No forecast was issued: {error}")
        else:
            fetcher.journal.succeeded(_RECORD_TITLE, now)
            self.log(f"Issued the forecast of {times.spoken(issue)}.")


def _set_aside_damaged_files(fetcher: Fetcher, first: Day, last: Day) -> None:
    """Set aside the damaged files of the record, and those that can be fetched again for these days.

    Imported data is left alone.
    """
    archive = fetcher.archive
    for path in damage.damaged_files(archive):
        relative_path = path.relative_to(archive.path)
        is_record = relative_path.parts[0] == "record"
        if not is_record and not _can_be_fetched(relative_path, first, last):
            continue
        try:
            # Reading marks a damaged file, and the end of the block moves it to damaged/.
            with fetcher.writer.changing() as repair:
                repair.read(path, record.unpacked if is_record else disk.read_rows)
        except disk.Unreadable as error:
            fetcher.log(str(error))
        else:
            fetcher.damaged_sources.add(relative_path.parts[1])


def _can_be_fetched(relative_path: Path, first: Day, last: Day) -> bool:
    """Whether a stored file, KIND/SOURCE/PERIOD, holds a service's data of the days from `first` to `last`."""
    folder = relative_path.parts[0]
    if folder not in list(Kind) or folder == Kind.STATION:
        return False
    if sources.centre(relative_path.parts[1]) not in _FETCHED_CENTRES:
        return False
    earliest, latest = disk.period_of(Kind(folder), np.array([first, last]) * DAY).astype(str)
    return earliest <= relative_path.stem <= latest


def seconds_to_next_round(now: Second) -> int:
    """The wait until the next round. Rounds fall every quarter of an hour, the first just after the hour's map."""
    return ROUND_INTERVAL - (now - _MAP_ARRIVES) % ROUND_INTERVAL

"""One round of updating. Newest first: the forecast is issued before the year behind it is filled in."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace

from filelock import FileLock, Timeout

from tecforecast import forecasting
from tecforecast.archive import record
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import NotEnoughData, TecForecastError, cause
from tecforecast.core.freshness import USABLE_HOURS, is_usable
from tecforecast.core.history import HISTORY_DAYS
from tecforecast.core.times import DAY, HOUR, Day, Second
from tecforecast.feeds import code, settings
from tecforecast.feeds.client import Client
from tecforecast.live import plan, repair
from tecforecast.live.fetcher import Fetcher
from tecforecast.mapping import runs
from tecforecast.models.interface import DEFAULT_MODEL, REFERENCE

FIRST_FETCH_DAYS = 31  # are fetched before the first forecast
REFRESH = 900  # [s] between two looks at the newest files, even during a long backfill
_MAP_ARRIVES = 420  # [s] after the hour, by when the map of that hour has normally been published
_RECORD, _STATION_MAPS = "Forecast record", "Maps from stations"

Report = Callable[[str, int, int], None]  # task, done, total


class Busy(TecForecastError):
    """Another process is updating this archive."""


@dataclass
class Summary:
    files: int = 0
    problems: list[str] = field(default_factory=list)  # what is still missing after every fallback
    remarks: list[str] = field(default_factory=list)


class Updater:
    def __init__(self, archive: Archive, log: Callable[[str], None], report: Report, mirror: str | None = None) -> None:
        """`log` hears of each fault and each issued forecast."""
        self.archive, self.log, self.report, self.mirror = archive, log, report, mirror

    def current(self, by_hand: bool = False) -> Summary:
        """Brings the archive up to now, and issues this hour's forecast. `by_hand`, what failed is tried at once."""
        with self._session(".update.lock", insist=by_hand) as fetcher:
            today = times.now() // DAY
            repair.set_aside(fetcher, today - HISTORY_DAYS, today)
            held, refreshed = self._newest(fetcher), times.now()
            older = [
                day
                for day in range(today - FIRST_FETCH_DAYS - 1, today - HISTORY_DAYS - 1, -1)
                if not held.has(code.FINAL.source, day)
            ]
            for day in self._counted(fetcher, "Filling in the past 13 months, days", older):
                plan.daily_maps(fetcher, held, day)
                if times.now() - refreshed > REFRESH:
                    fetcher.new_round()
                    held, refreshed = self._newest(fetcher), times.now()
            plan.overlap(fetcher, held)
            return Summary(fetcher.files, self._lack_of_tec(), _next_request(fetcher))

    def period(self, first: Day, last: Day) -> Summary:
        """Fetches the days from `first` to `last`, with their indices."""
        if last < first:
            raise TecForecastError("the end is before the start")
        last = min(last, times.now() // DAY)
        if last < first:
            raise TecForecastError("the period lies in the future")
        with self._session(".period.lock", insist=True) as fetcher:  # its own, so that live rounds go on
            fetcher.wanted = range(first, last + 1)
            repair.set_aside(fetcher, first, last)
            held, days = plan.Held(self.archive, first - 30, last + 30), range(last, first - 1, -1)
            has_kp = plan.past_indices(fetcher, first * DAY, (last + 1) * DAY)
            if last >= times.now() // DAY - 2:
                plan.current_indices(fetcher, first * DAY)
                plan.todays_maps(fetcher)
            for day in self._counted(fetcher, "Fetching days", days):
                plan.daily_maps(fetcher, held, day)
                plan.past_kp_forecast(fetcher, day)
            plan.overlap(fetcher, held)
            missing = [day for day in days if not held.has_daily(day) and times.now() > (day + 1) * DAY + 9 * HOUR]
            problems = [] if has_kp else ["Kp is incomplete for this period."]
            if missing:
                problems.append(f"No maps could be had for {len(missing)} days, from {times.spoken(missing[-1] * 24)}.")
            return Summary(fetcher.files, problems)

    @contextmanager
    def _session(self, lock_name: str, insist: bool) -> Iterator[Fetcher]:
        chosen = settings.load(self.archive.path, self.mirror)
        with self.archive.writing():  # makes the folder
            lock = FileLock(self.archive.path / lock_name)
        try:
            held = lock.acquire(timeout=0)
        except Timeout:
            raise Busy(f"another update of {self.archive.path} is running") from None
        with held, closing(Client(chosen)) as client:
            fetcher = Fetcher(self.archive, chosen, client, self.log, insist)
            try:
                yield fetcher
            finally:
                if fetcher.files:  # any other progress is another update's
                    fetcher.journal.progress = {}
                fetcher.journal.save(self.archive, times.now())

    def _counted(self, fetcher: Fetcher, task: str, days: Sequence[int]) -> Iterator[int]:
        """The days, with progress for the terminal and the screens once something is being downloaded."""
        before, saved = fetcher.files, 0.0
        for done, day in enumerate(days, 1):
            yield day
            if fetcher.files > before:
                self.report(task, done, len(days))
                if time.monotonic() - saved > 1:
                    fetcher.journal.progress = {"task": task, "done": done, "total": len(days), "time": times.now()}
                    fetcher.journal.save(self.archive, times.now())
                    saved = time.monotonic()

    def _newest(self, fetcher: Fetcher) -> plan.Held:
        today = times.now() // DAY
        held, start = plan.Held(self.archive, today - HISTORY_DAYS, today), (today - HISTORY_DAYS) * DAY
        plan.current_indices(fetcher, start)
        plan.todays_maps(fetcher)
        for day in self._counted(
            fetcher, "Fetching the last weeks, days", range(today - 1, today - FIRST_FETCH_DAYS - 1, -1)
        ):
            plan.daily_maps(fetcher, held, day)
        plan.bridging_maps(fetcher)
        plan.past_indices(fetcher, start, times.now())
        plan.overlap(fetcher, held)
        self._map_stations(fetcher)
        self._issue(fetcher)
        plan.predictions(fetcher)
        return held

    def _lack_of_tec(self) -> list[str]:
        with suppress(NotEnoughData):
            if is_usable(self.archive.tec_span(None)[1], times.now()):
                return []
        return [f"No TEC of the last {USABLE_HOURS} hours could be had."]

    def _map_stations(self, fetcher: Fetcher) -> None:
        if not runs.is_wanted(self.archive):
            return
        try:
            changed = runs.update(self.archive).changed
        except (TecForecastError, OSError) as error:
            fetcher.journal.failed(_STATION_MAPS, times.now(), cause(error))
            self.log(f"No maps were made from the stations: {cause(error)}")
        else:
            fetcher.journal.succeeded(_STATION_MAPS, times.now())
            if changed:
                self.log(f"Maps from the stations: {changed:,} are new or changed.")

    def _issue(self, fetcher: Fetcher) -> None:
        """Records this hour's forecast, once. Hours in which nothing ran stay empty: nothing was issued then."""
        now = times.now()
        issue = now // HOUR
        if record.has(self.archive, issue) or not self.archive.has_maps:
            return
        try:
            forecaster = forecasting.Forecaster(self.archive, None, issue)
            forecast, reference = (forecaster.forecast(model, recompute=True) for model in (DEFAULT_MODEL, REFERENCE))
            alarm = forecasting.alarm(forecaster.history, forecast)
            record.add(self.archive, replace(forecast, alarm=alarm), reference.tec, now)
        except TecForecastError as error:
            fetcher.journal.failed(_RECORD, now, str(error))
            self.log(f"No forecast was issued: {error}")
        else:
            fetcher.journal.succeeded(_RECORD, now)
            self.log(f"Issued the forecast of {times.spoken(issue)}.")


def _next_request(fetcher: Fetcher) -> list[str]:
    if fetcher.files or not fetcher.next_due:
        return []
    due, title = fetcher.next_due
    return [f"What was asked for lately is not asked again so soon. The next is {title}, from {times.minute(due)} UTC."]


def seconds_to_next_round(now: Second) -> int:
    """Rounds fall every quarter of an hour, the first just after the map of the hour has arrived."""
    return REFRESH - (now - _MAP_ARRIVES) % REFRESH

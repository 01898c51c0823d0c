"""Plans the removal of a site, or of a station's or a source's data. Each function says what its plan does."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tecforecast.archive import disk, kept_out, receiver_files, site_changes, site_files
from tecforecast.archive.holdings import FOREVER, between
from tecforecast.archive.plan import Plan
from tecforecast.archive.receiver_files import STATE_FILE
from tecforecast.archive.site_files import STATION_FILE
from tecforecast.archive.store import Archive
from tecforecast.core import sources, times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.gnss_data import Samples, Tracks
from tecforecast.core.readings import QUANTITIES, Kind
from tecforecast.core.times import DAY, HOUR, Hour, Second


@dataclass(frozen=True)
class Period:
    """The time from the hour `start` to the end of the hour `end`. None stands for an open end."""

    start: Hour | None = None
    end: Hour | None = None

    def __post_init__(self) -> None:
        times.require_order(self.start, self.end)

    @property
    def is_all_time(self) -> bool:
        """Whether both ends are open."""
        return self.start is None and self.end is None

    @property
    def seconds(self) -> tuple[Second, Second]:
        """The first and last second of the period."""
        first = -FOREVER if self.start is None else self.start * HOUR
        last = FOREVER if self.end is None else (self.end + 1) * HOUR - 1
        return first, last

    def describe(self, what: str) -> str:
        """The words `what`, followed by those ends of the period that are not open."""
        first, last = self.seconds
        words = [what]
        if self.start is not None:
            words.append(f"from {times.minute(first)}")
        if self.end is not None:
            words.append(f"up to {times.minute(last)}")
        if not self.is_all_time:
            words.append("UTC")
        return " ".join(words)


def remove_site(plan: Plan, name: str, period: Period) -> str:
    """Take out an added site, or a station's data. A station with no data left is gone."""
    name = name.strip()
    if not site_changes.holds_station_data(plan.archive, name):
        site = site_changes.changeable_place(plan.archive, name)
        if not period.is_all_time:
            raise TecForecastError(f"{site.name} is read from the maps and has no data of its own; give no period")
        return site_changes.remove_added_site(plan, site)
    folder = plan.archive.folder(Kind.STATION, name)
    with suppress(disk.Damaged):  # it can still be removed
        name = site_files.read_station(folder / STATION_FILE).name
    plan.begin_step(period.describe(f"the removal of {name}"))
    _keep_out(plan, [Kind.STATION], name, period)
    count = _remove_rows(plan, Kind.STATION, name, period)
    observed_days = _remove_observations(plan, name, period)
    if count is None and not observed_days:
        raise TecForecastError(period.describe(f"{name} has no data"))
    message = period.describe(f"Removed {count or 0:,} rows of {name}") + "."
    if observed_days:
        message += " Its RINEX observations of that time are removed too."
    if not plan.leaves_rows_in(folder):
        message += " It has no data left, and is no longer a station."
    return message


def remove_source(plan: Plan, name: str, period: Period) -> str:
    """Take out a source's maps and indices. Forecasts count by their issue time."""
    source, kinds = _find_source(plan.archive, name)
    if source == sources.NETWORK and not period.is_all_time:
        raise TecForecastError(
            f"{source} is made from the stations, and that period would be made again; "
            "remove a station's data with --site, or all of these maps without --start and --end"
        )
    plan.begin_step(period.describe(f"the removal of {source}"))
    _keep_out(plan, kinds, source, period)
    counts = {kind: _remove_rows(plan, kind, source, period) for kind in kinds}
    removed = [f"{count:,} rows of {QUANTITIES[kind]}" for kind, count in counts.items() if count is not None]
    if not removed:
        raise TecForecastError(period.describe(f"{source} has no data"))
    heading = period.describe(f"Removed {source}")
    message = f"{heading}: {', '.join(removed)}."
    if source == sources.NETWORK:
        plan.outdates_station_maps = False
        message += " No maps are made from the stations until “tecforecast map-stations” is run."
    return message


def _find_source(archive: Archive, name: str) -> tuple[str, list[Kind]]:
    """The source with this name or title, and the kinds of data that the archive holds of it."""
    held: dict[str, list[Kind]] = {}
    for kind in Kind:
        if kind is not Kind.STATION:
            for source in archive.sources(kind):
                held.setdefault(source, []).append(kind)
    for source, kinds in held.items():
        if name.strip().casefold() in (source.casefold(), sources.title(source).casefold()):
            return source, kinds
    known = ", ".join(sorted(held)) or "none"
    raise TecForecastError(f"there is no source named {name!r}; the archive has {known}. For a station use --site")


def _keep_out(plan: Plan, kinds: list[Kind], source: str, period: Period) -> None:
    """Keep out the part of a period that has data. Data that comes before or after it was never removed."""
    archive = plan.archive
    first, last = period.seconds
    kept = plan.read(archive.path / kept_out.FILE, kept_out.read) or kept_out.KeptOut()
    for kind in kinds:
        rows = archive.rows(kind, source, first, last)
        stamps = rows.issued if kind.is_forecast else rows.time
        if kind is Kind.STATION:
            stamps = np.append(stamps, receiver_files.outer_times(archive.receiver_folder(source), first, last))
        if len(stamps):
            kept.add(archive.folder(kind, source), int(stamps.min()), int(stamps.max()))
            plan.write_file(archive.path / kept_out.FILE, kept.encode())


def _remove_observations(plan: Plan, name: str, period: Period) -> int:
    """Remove what a station's RINEX files held in a period, and return on how many days there was any."""
    folder = plan.archive.receiver_folder(name)
    first, last = period.seconds
    days = receiver_files.stored_days(folder, Samples)
    touched = [day for day in days if first // DAY <= day <= last // DAY]
    emptied = set()
    for day in touched:
        path = receiver_files.day_file(folder, Samples, day)
        plan.stale.append(path)
        is_whole_day = first <= day * DAY and (day + 1) * DAY - 1 <= last
        samples = None if is_whole_day else plan.read(path, partial(receiver_files.read, Samples))
        if samples and (left := samples[(samples.time < first) | (samples.time > last)]):
            plan.write_file(path, receiver_files.encode(left))
        else:
            plan.remove_file(path)
            emptied.add(day)
        if (tracks := receiver_files.day_file(folder, Tracks, day)).exists():
            plan.remove_file(tracks)
    state = plan.read(folder / STATE_FILE, receiver_files.read_state)
    if state and emptied == set(days):
        plan.remove_file(folder / STATE_FILE)
    elif state and touched:
        state.waiting -= emptied
        plan.write_file(folder / STATE_FILE, state.encode())
    return len(touched)


def _remove_rows(plan: Plan, kind: Kind, source: str, period: Period) -> int | None:
    """Remove a source's rows of one kind, and return how many were readable. None if the period has no data."""
    first, last = period.seconds
    counts = []
    for path in plan.archive.files(kind, source):
        begins, ends = _span_of(path)
        if first <= begins and ends <= last:  # it need not be readable
            counts.append(disk.count_sound_rows(path))
            plan.remove_file(path)
        elif first <= ends and begins <= last:
            rows = plan.read_rows(path)
            if inside := between(rows, kind, first, last):
                counts.append(len(inside))
                plan.change_rows(path, rows, withdrawn=inside)
    folder = plan.archive.folder(kind, source)
    if not plan.leaves_rows_in(folder):
        for path in sorted(folder.glob("*.json")):
            plan.remove_file(path)
    return sum(counts) if counts else None


def _span_of(path: Path) -> tuple[Second, Second]:
    """The first and last second of the month or year that names a file."""
    period = np.datetime64(path.stem)
    begins = int(period.astype("datetime64[s]").astype(int))
    next_begins = int((period + 1).astype("datetime64[s]").astype(int))
    return begins, next_begins - 1

"""Makes and stores the maps a month at a time, and only the months whose stations' hourly values have changed."""

import hashlib
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from tecforecast.archive import disk
from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.site_files import STATION_FILE
from tecforecast.archive.store import Archive
from tecforecast.core import sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import NO_ROWS, Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import HOUR, Hour
from tecforecast.mapping import analysis, network, review, samples, state
from tecforecast.mapping.review import Fault
from tecforecast.mapping.state import Report, Standing
from tecforecast.mapping.weighting import FEWEST

_REPORT_HOURS = 7 * 24
_METHOD = 1  # raise it when the maps would change, so that stored ones are made again
_RUN_UP = review.BIAS_HOURS + 24  # [h] before a month, so that it begins as the last one ended

Progress = Callable[[int, int], None]  # months done, and months in all


@dataclass
class Run:
    maps: int = 0  # that were worked out, whether or not they changed
    dropped: int = 0  # stored maps of hours that no longer have one
    changes: ChangesBySource = field(default_factory=dict)
    report: Report = field(default_factory=Report)  # at the last map of the period
    faults: Counter[tuple[str, Fault]] = field(default_factory=Counter)  # hours, by station

    @property
    def changed(self) -> int:
        return sum(change.rows for change in self.changes.values())


@dataclass(frozen=True)
class HourlyValues:
    """What the stations give to the maps."""

    stations: list[Place]
    hours: Array
    tec: Array  # [TECU] hours x stations, with NaN in gaps

    def between(self, first: Hour, last: Hour) -> "HourlyValues":
        """Those hours up to the last with a value, and only the stations that have one."""
        rows = slice(self.hours.searchsorted(first), self.hours.searchsorted(last, "right"))
        present = ~np.isnan(self.tec[rows])
        count = int(np.flatnonzero(present.any(1)).max(initial=-1)) + 1
        columns = np.flatnonzero(present.any(0))
        stations = [self.stations[column] for column in columns]
        return HourlyValues(stations, self.hours[rows][:count], self.tec[rows][:count, columns])


def is_wanted(archive: Archive) -> bool:
    """Whether live operation keeps the maps up: from the first `map-stations`, for as long as there are any."""
    return sources.NETWORK in archive.sources(Kind.MAPS)


def mapping_lock(archive: Archive) -> AbstractContextManager[None]:
    """Held during a run and while stations are mended, so that no map is stored from stations as they were."""
    return archive.locked(".mapping.lock")


def update(
    archive: Archive, start: Hour | None = None, end: Hour | None = None, progress: Progress | None = None
) -> Run:
    """Brings the maps of a period in line with the stations. Raises NotEnoughData if the period has no map."""
    times.require_order(start, end)
    in_period = start is not None or end is not None
    if not archive.has_tec:
        raise network.why_no_map(archive, in_period)
    with mapping_lock(archive):
        run = remake(archive, start, end, progress)
    low, high = _bounds(start, end)
    if not (run.maps or len(archive.rows(Kind.MAPS, sources.NETWORK, low * HOUR, high * HOUR))):
        raise network.why_no_map(archive, in_period)
    return run


@ThreadpoolController().wrap(limits=1)  # the matrices are small
def remake(
    archive: Archive, start: Hour | None = None, end: Hour | None = None, progress: Progress | None = None
) -> Run:
    """Leaves the period with the maps that its stations give now, and no others. The caller holds `mapping_lock`.

    A month is always worked out from the same run-up, so its maps do not depend on when they were asked for.
    """
    stations = network.usable_stations(archive)
    if len(stations) < FEWEST and any(path.name == STATION_FILE for path in archive.skipped):
        raise network.why_no_map(archive, in_period=False)  # a station that cannot be read has not been removed
    known = state.load(archive)
    low, high = _bounds(start, end)
    months = [
        month
        for month in _months_concerned(archive, stations, known)
        if _first_hour(month) <= high and _last_hour(month) >= low
    ]
    values = _hourly_values(archive, stations, months)
    run = Run()
    for done, month in enumerate(months, 1):
        fed = _fed_to(month, values)
        if known.months.get(str(month)) != _digest(archive, month, fed):
            _remake_month(archive, month, fed, low, high, run)
        if progress:
            progress(done, len(months))
    _settle_state(archive, months, values)
    if end is None or not run.maps:
        run.report = state.load(archive).report
    return run


def _bounds(start: Hour | None, end: Hour | None) -> tuple[Hour, Hour]:
    now = times.now() // HOUR
    low = -(2**31) if start is None else start
    high = now if end is None else min(end, now)
    return low, high


def _first_hour(month: np.datetime64) -> Hour:
    return int(month.astype("datetime64[h]").astype(int))


def _last_hour(month: np.datetime64) -> Hour:
    return _first_hour(month + 1) - 1


def _months_concerned(archive: Archive, stations: list[Place], known: state.State) -> list[np.datetime64]:
    """The months that have or had maps, and those for which the stations may give some."""
    months = {np.datetime64(path.stem, "M") for path in archive.files(Kind.MAPS, sources.NETWORK)}
    months |= {np.datetime64(month, "M") for month in known.months}
    for station in stations:
        for path in archive.files(Kind.STATION, station.name):
            month = np.datetime64(path.stem, "M")
            months |= {month, month + 1}  # a month's last sample may stand for the next one's first hour
    return sorted(months)


def _hourly_values(archive: Archive, stations: list[Place], months: list[np.datetime64]) -> HourlyValues:
    """The values of these months and their run-ups, up to the present. Each station is asked once."""
    if not months:
        return HourlyValues([], np.empty(0, int), np.empty((0, 0)))
    now = times.now() // HOUR
    spans = [np.arange(_first_hour(month) - _RUN_UP, min(_last_hour(month), now) + 1) for month in months]
    needed = np.unique(np.concatenate(spans))
    whole_period = np.arange(needed[0], needed[-1] + 1)
    tec = np.empty((len(needed), len(stations)))
    for column, station in enumerate(stations):
        tec[:, column] = samples.station_hours(archive, station, whole_period)[needed - needed[0]]
    return HourlyValues(stations, needed, tec)


def _fed_to(month: np.datetime64, values: HourlyValues) -> HourlyValues:
    return values.between(_first_hour(month) - _RUN_UP, _last_hour(month))


def _map_file(archive: Archive, month: np.datetime64) -> Path:
    return archive.folder(Kind.MAPS, sources.NETWORK) / f"{month}.nc"


def _digest(archive: Archive, month: np.datetime64, fed: HourlyValues) -> str:
    """A digest of all that a month's maps rest on, and of the maps, so that a lost or damaged file is made again."""
    places = [(station.name, *map(float, station.position)) for station in fed.stations]
    digest = hashlib.sha256(repr((_METHOD, places)).encode())
    digest.update(np.nan_to_num(fed.tec, nan=-1.0).tobytes())  # NaN has several bit patterns
    if _map_file(archive, month).exists():
        digest.update(_map_file(archive, month).read_bytes())
    return digest.hexdigest()[:16]


def _remake_month(archive: Archive, month: np.datetime64, fed: HourlyValues, low: Hour, high: Hour, run: Run) -> None:
    """Stores the month's maps from hour `low` to hour `high`, and takes out those that it no longer has."""
    first = max(_first_hour(month), low)
    last = min(_last_hour(month), high)
    maps, report = _map_hours(fed.between(_first_hour(month) - _RUN_UP, last), first, run)
    if len(maps):
        archive.add([Batch(Kind.MAPS, sources.NETWORK, maps, remade=True)], run.changes)
    run.dropped += _drop_other_maps(archive, _map_file(archive, month), first, last, maps)
    run.report = report or run.report
    if not is_wanted(archive):
        return
    is_whole = first == _first_hour(month) and not (fed.hours > last).any()
    digests: dict[str, str | None] = {}
    if not _map_file(archive, month).exists():
        digests[str(month)] = None
    elif is_whole:
        digests[str(month)] = _digest(archive, month, fed)
    is_newest = report is not None and report.hour == _newest_map(archive)
    state.note(archive, digests, report if is_newest else None)


def _drop_other_maps(archive: Archive, path: Path, first: Hour, last: Hour, maps: Rows) -> int:
    """Leaves only these `maps` in a file's hours from `first` to `last`, and returns how many others there were."""
    if not path.exists():
        return 0
    with archive.writing():
        stored = archive.mended(path, disk.read_rows) or NO_ROWS
        outdated = (stored.time >= first * HOUR) & (stored.time <= last * HOUR) & ~np.isin(stored.time, maps.time)
        if outdated.all():
            path.unlink(missing_ok=True)
        elif outdated.any():
            disk.write_atomically(path, disk.encode_rows(stored[~outdated], Kind.MAPS))
    return int(outdated.sum())


def _newest_map(archive: Archive) -> Hour | None:
    span = archive.span(Kind.MAPS, sources.NETWORK)
    return span[1] // HOUR if span else None


def _settle_state(archive: Archive, months: list[np.datetime64], values: HourlyValues) -> None:
    """After the newest maps were taken out, the report moves back to the newest that is left."""
    if not is_wanted(archive):
        state.delete(archive)
        return
    newest = _newest_map(archive)
    if newest is None or newest == state.load(archive).report.hour:
        return
    month = np.datetime64(newest, "h").astype("datetime64[M]")
    if month in months:
        _, report = _map_hours(_fed_to(month, values), _first_hour(month), Run())
        if report and report.hour == newest:
            state.note(archive, {}, report)


def _standings(made: analysis.Analysis, names: list[str], row: int) -> dict[str, Standing]:
    week, found = slice(max(row + 1 - _REPORT_HOURS, 0), row + 1), {}
    for at, name in enumerate(names):
        misfit, fault = made.misfit[week, at], made.fault[week, at]
        if (present := ~np.isnan(misfit)).any():
            bias, error = (round(float(n), 2) for n in (made.bias[row, at], np.sqrt(np.mean(misfit[present] ** 2))))
            left_out = present & (made.stray[week, at] | (fault > 0))
            found[name] = Standing(bias, error, int(present.sum()), int(left_out.sum()), Fault(fault[present][-1]))
    return found


def _map_hours(fed: HourlyValues, first: Hour, run: Run) -> tuple[Rows, Report | None]:
    """The maps from hour `first` on, and the report at the last of them. The run counts them and their faults."""
    wanted = fed.hours >= first
    if not (np.isfinite(fed.tec[wanted]).sum(1) >= FEWEST).any():
        return NO_ROWS, None
    made = analysis.analyse(fed.hours, fed.tec, *np.transpose([station.position for station in fed.stations]))
    rows = np.flatnonzero(wanted & ~np.isnan(made.maps).all(1))
    if not len(rows):
        return NO_ROWS, None
    names = [station.name for station in fed.stations]
    run.maps += len(rows)
    faults = np.where(np.isnan(made.misfit[rows]), 0, made.fault[rows])
    run.faults.update((names[at], Fault(faults[row, at])) for row, at in np.argwhere(faults).tolist())
    maps = Rows.of(fed.hours[rows] * HOUR, made.maps[rows].round(2), origin="map-stations")
    return maps, Report(int(fed.hours[rows[-1]]), _standings(made, names, int(rows[-1])))

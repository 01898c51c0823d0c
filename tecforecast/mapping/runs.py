"""Makes and stores the maps a month at a time, and only the months whose stations' hourly values have changed."""

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from tecforecast.archive import addition, locks
from tecforecast.archive.changes import ChangesBySource, changed_rows
from tecforecast.archive.holdings import between
from tecforecast.archive.site_files import STATION_FILE
from tecforecast.archive.store import Archive
from tecforecast.archive.writer import Writer
from tecforecast.core import sources, times
from tecforecast.core.readings import NO_ROWS, Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import HOUR, Hour
from tecforecast.mapping import analysis, network, review, state
from tecforecast.mapping.network import HourlyValues
from tecforecast.mapping.review import StationFault
from tecforecast.mapping.state import Report, Standing
from tecforecast.mapping.weighting import FEWEST_STATIONS

_REPORT_HOURS = 7 * 24
_METHOD_VERSION = 1  # raise it when the maps would change, so that stored ones are made again
_RUN_UP = review.BIAS_HOURS + 24  # [h] before a month, so that it begins as the last one ended

Progress = Callable[[int, int], None]  # months done, and months in all


@dataclass
class Run:
    """What one run of the mapping did."""

    maps: int = 0  # that were worked out, whether or not they changed
    dropped: int = 0  # stored maps of hours that no longer have one
    changes: ChangesBySource = field(default_factory=dict)
    report: Report = field(default_factory=Report)  # at the last map of the period
    faults: Counter[tuple[str, StationFault]] = field(default_factory=Counter)  # hours, by station
    kept_copies: list[str] = field(default_factory=list)  # a sentence for each file that was set aside

    @property
    def changed(self) -> int:
        """The number of stored maps that are new or changed."""
        return changed_rows(self.changes)


def is_wanted(archive: Archive) -> bool:
    """Whether live operation keeps the maps up to date, which it does while the archive has any from its stations."""
    return archive.has_station_maps


def update(
    archive: Archive, start: Hour | None = None, end: Hour | None = None, progress: Progress | None = None
) -> Run:
    """Bring the maps of a period in line with the stations. Raises NotEnoughData if the period has no map."""
    times.require_order(start, end)
    in_period = start is not None or end is not None
    if not archive.has_tec:
        raise network.no_map_error(archive, in_period)
    with locks.held(archive.path, locks.MAPPING):
        run = remake(archive, start, end, progress)
    if run.maps:
        return run
    period_first, period_last = _period_bounds(start, end)
    if not len(archive.rows(Kind.MAPS, sources.NETWORK, period_first * HOUR, period_last * HOUR)):
        raise network.no_map_error(archive, in_period)
    return run


@ThreadpoolController().wrap(limits=1)  # the matrices are small
def remake(
    archive: Archive, start: Hour | None = None, end: Hour | None = None, progress: Progress | None = None
) -> Run:
    """Store the maps that the stations now give for a period, and drop any others. The caller holds the mapping lock.

    A month is always worked out from the same run-up, so its maps do not depend on when they were asked for.
    """
    stations = network.usable_stations(archive)
    if len(stations) < FEWEST_STATIONS and any(path.name == STATION_FILE for path in archive.skipped):
        raise network.no_map_error(archive, in_period=False)  # a station that cannot be read has not been removed
    saved_state = state.load(archive)
    period_first, period_last = _period_bounds(start, end)
    months = [
        month
        for month in _months_concerned(archive, stations, saved_state)
        if _first_hour(month) <= period_last and _last_hour(month) >= period_first
    ]
    values = _hourly_values(archive, stations, months)
    writer = Writer(archive)
    run = Run(changes=writer.changes, kept_copies=writer.kept_copies)
    for done, month in enumerate(months, 1):
        inputs = _inputs_of(month, values)
        if saved_state.months.get(str(month)) != _digest(archive, month, inputs):
            _remake_month(writer, month, inputs, period_first, period_last, run)
        if progress:
            progress(done, len(months))
    _tidy_state(writer, months, values)
    if end is None or not run.maps:
        run.report = state.load(archive).report
    return run


def _period_bounds(start: Hour | None, end: Hour | None) -> tuple[Hour, Hour]:
    """The first and last hour to map. An open start is the distant past, and the end is never in the future."""
    now = times.now() // HOUR
    period_first = -(2**31) if start is None else start
    period_last = now if end is None else min(end, now)
    return period_first, period_last


def _first_hour(month: np.datetime64) -> Hour:
    return int(month.astype("datetime64[h]").astype(int))


def _last_hour(month: np.datetime64) -> Hour:
    return _first_hour(month + 1) - 1


def _months_concerned(archive: Archive, stations: list[Place], saved_state: state.State) -> list[np.datetime64]:
    """The months that have or had maps, and those for which the stations may give some."""
    months = {np.datetime64(path.stem, "M") for path in archive.files(Kind.MAPS, sources.NETWORK)}
    months |= {np.datetime64(month, "M") for month in saved_state.months}
    for station in stations:
        for path in archive.files(Kind.STATION, station.name):
            month = np.datetime64(path.stem, "M")
            months |= {month, month + 1}  # a month's last sample may stand for the next one's first hour
    return sorted(months)


def _hourly_values(archive: Archive, stations: list[Place], months: list[np.datetime64]) -> HourlyValues:
    """The values of these months and their run-ups, up to the present. Each station is asked once."""
    if not (months and stations):
        return HourlyValues([], np.empty(0, int), np.empty((0, 0)), np.empty(0, bool))
    now = times.now() // HOUR
    spans = [np.arange(_first_hour(month) - _RUN_UP, min(_last_hour(month), now) + 1) for month in months]
    needed = np.unique(np.concatenate(spans))
    whole_period = np.arange(needed[0], needed[-1] + 1)
    tec = np.empty((len(needed), len(stations)))
    is_corrected = np.zeros(len(needed), bool)
    for column, station in enumerate(stations):
        tec[:, column] = network.hourly_tec(archive, station, whole_period)[needed - needed[0]]
        is_corrected |= np.isin(needed, network.corrected_hours(archive, station))
    tec = network.without_lone_jumps(archive, stations, needed, tec)
    return HourlyValues(stations, needed, tec, is_corrected)


def _inputs_of(month: np.datetime64, values: HourlyValues) -> HourlyValues:
    """The values that a month's maps rest on: its own and those of its run-up."""
    return values.between(_first_hour(month) - _RUN_UP, _last_hour(month))


def _map_file(archive: Archive, month: np.datetime64) -> Path:
    return archive.folder(Kind.MAPS, sources.NETWORK) / f"{month}.nc"


def _digest(archive: Archive, month: np.datetime64, inputs: HourlyValues) -> str:
    """A digest of all that a month's maps rest on, and of the maps, so that a lost or damaged file is made again."""
    places = [(station.name, *map(float, station.position)) for station in inputs.stations]
    digest = hashlib.sha256(repr((_METHOD_VERSION, places)).encode())
    digest.update(np.nan_to_num(inputs.tec, nan=-1.0).tobytes())  # NaN has several bit patterns
    if _map_file(archive, month).exists():
        digest.update(_map_file(archive, month).read_bytes())
    return digest.hexdigest()[:16]


def _remake_month(
    writer: Writer, month: np.datetime64, inputs: HourlyValues, period_first: Hour, period_last: Hour, run: Run
) -> None:
    """Store those of a month's maps that fall in the period, and drop those that it no longer has."""
    archive = writer.archive
    first = max(_first_hour(month), period_first)
    last = min(_last_hour(month), period_last)
    maps, report = _map_hours(inputs.between(_first_hour(month) - _RUN_UP, last), first, run)
    run.dropped += _store_maps(writer, month, first, last, maps)
    run.report = report or run.report
    if not archive.has_station_maps:
        return
    is_whole = first == _first_hour(month) and not (inputs.hours > last).any()
    digests: dict[str, str | None] = {}
    if not _map_file(archive, month).exists():
        digests[str(month)] = None
    elif is_whole:
        digests[str(month)] = _digest(archive, month, inputs)
    is_newest = report is not None and report.hour == _newest_map(archive)
    state.note(writer, digests, report if is_newest else None)


def _store_maps(writer: Writer, month: np.datetime64, first: Hour, last: Hour, maps: Rows) -> int:
    """Make `maps` a month's only ones from hour `first` to `last`, and return how many others are dropped."""
    with writer.changing() as plan:
        stored = between(plan.read_rows(_map_file(writer.archive, month)), Kind.MAPS, first * HOUR, last * HOUR)
        outdated = stored[~np.isin(stored.time, maps.time)]
        addition.revise(plan, Batch(Kind.MAPS, sources.NETWORK, maps), outdated)
    return len(outdated)


def _newest_map(archive: Archive) -> Hour | None:
    span = archive.span(Kind.MAPS, sources.NETWORK)
    return span[1] // HOUR if span else None


def _tidy_state(writer: Writer, months: list[np.datetime64], values: HourlyValues) -> None:
    """Delete the state if no map is left. If the newest maps were dropped, report on the newest that is left."""
    archive = writer.archive
    if not archive.has_station_maps:
        state.delete(writer)
        return
    newest = _newest_map(archive)
    if newest is None or newest == state.load(archive).report.hour:
        return
    month = np.datetime64(newest, "h").astype("datetime64[M]")
    if month in months:
        _, report = _map_hours(_inputs_of(month, values), _first_hour(month), Run())
        if report and report.hour == newest:
            state.note(writer, {}, report)


def _map_hours(inputs: HourlyValues, first: Hour, run: Run) -> tuple[Rows, Report | None]:
    """Make the maps from hour `first` on, and the report at the last of them. Add them and their faults to `run`."""
    is_asked_for = inputs.hours >= first
    stations_per_hour = np.isfinite(inputs.tec[is_asked_for]).sum(1)
    if not (stations_per_hour >= FEWEST_STATIONS).any():
        return NO_ROWS, None
    lat, lon = np.transpose([station.position for station in inputs.stations])
    result = analysis.analyse(inputs.hours, inputs.tec, lat, lon)
    has_map = ~np.isnan(result.maps).all(1)
    rows = np.flatnonzero(is_asked_for & has_map)
    if not len(rows):
        return NO_ROWS, None

    names = [station.name for station in inputs.stations]
    run.maps += len(rows)
    has_value = ~np.isnan(result.leave_one_out_residual[rows])
    faults = np.where(has_value, result.fault[rows], StationFault.NONE)
    for row, column in np.argwhere(faults).tolist():
        run.faults[names[column], StationFault(faults[row, column])] += 1

    origin = np.where(inputs.is_corrected[rows], sources.CORRECTED_ORIGIN, sources.NETWORK_ORIGIN)
    maps = Rows.of(inputs.hours[rows] * HOUR, result.maps[rows].round(2), origin=origin)
    last_row = int(rows[-1])
    return maps, Report(int(inputs.hours[last_row]), _summarise_stations(result, names, last_row))


def _summarise_stations(result: analysis.Analysis, names: list[str], row: int) -> dict[str, Standing]:
    """The bias, error and fault of each station that had a value in the week up to the map in `row`."""
    week = slice(max(row + 1 - _REPORT_HOURS, 0), row + 1)
    summaries = {}
    for column, name in enumerate(names):
        residual = result.leave_one_out_residual[week, column]
        has_value = ~np.isnan(residual)
        if not has_value.any():
            continue
        fault = result.fault[week, column]
        is_left_out = has_value & (result.is_outlier[week, column] | (fault != StationFault.NONE))
        rms_error = np.sqrt(np.mean(residual[has_value] ** 2))
        summaries[name] = Standing(
            bias=round(float(result.bias[row, column]), 2),
            error=round(float(rms_error), 2),
            hours=int(has_value.sum()),
            left_out=int(is_left_out.sum()),
            fault=StationFault(fault[has_value][-1]),
        )
    return summaries

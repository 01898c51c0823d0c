"""Makes and stores the maps a month at a time, and only the months whose stations' data has changed."""

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import ThreadpoolController

from tecforecast import sources, times
from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.store import Archive
from tecforecast.arrays import Array
from tecforecast.mapping import analysis, network, review, samples, state
from tecforecast.mapping.review import Fault
from tecforecast.mapping.state import Report, Standing
from tecforecast.mapping.weighting import FEWEST
from tecforecast.readings import Batch, Kind, Rows
from tecforecast.sites import Place
from tecforecast.times import HOUR, Hour

_REPORT_HOURS = 7 * 24
_METHOD = 1  # raise it when the maps would change, so that stored ones are made again
_RUN_UP = review.BIAS_HOURS + 24  # [h] before a month, so that it begins as the last one ended


@dataclass
class Run:
    maps: int = 0  # that were worked out, whether or not they changed
    changes: ChangesBySource = field(default_factory=dict)
    report: Report = field(default_factory=Report)  # at the last map of the period
    faults: Counter[tuple[str, Fault]] = field(default_factory=Counter)  # hours, by station

    @property
    def changed(self) -> int:
        return sum(change.rows for change in self.changes.values())


def is_wanted(archive: Archive) -> bool:
    """The operator asks for these maps by making them once, and stops them by deleting their folder."""
    return sources.NETWORK in archive.sources(Kind.MAPS)


def _inputs(archive: Archive, stations: list[Place]) -> dict[np.datetime64, list[object]]:
    """By month, what its maps rest on: the stations' files of that month and the one before."""
    found: dict[np.datetime64, list[object]] = {}
    for station in stations:
        for path in archive.files(Kind.STATION, station.name):
            status = path.stat()
            for month in np.datetime64(path.stem, "M") + np.arange(2):
                found.setdefault(month, []).append((station, path.name, status.st_size, status.st_mtime_ns))
    return found


def _digest(archive: Archive, month: np.datetime64, basis: object) -> str:
    """With the maps themselves, so that a lost or damaged file is made again."""
    stored = [path.read_bytes() for path in archive.files(Kind.MAPS, sources.NETWORK) if path.stem == str(month)]
    return hashlib.sha256(b"".join([repr((_METHOD, basis)).encode(), *stored])).hexdigest()[:16]


def _first_hour(month: np.datetime64) -> Hour:
    return int(month.astype("datetime64[h]").astype(int))


def _standings(made: analysis.Analysis, names: list[str], row: int) -> dict[str, Standing]:
    week, found = slice(max(row + 1 - _REPORT_HOURS, 0), row + 1), {}
    for at, name in enumerate(names):
        misfit, fault = made.misfit[week, at], made.fault[week, at]
        if (present := ~np.isnan(misfit)).any():
            bias, error = (round(float(n), 2) for n in (made.bias[row, at], np.sqrt(np.mean(misfit[present] ** 2))))
            left_out = present & (made.stray[week, at] | (fault > 0))
            found[name] = Standing(bias, error, int(present.sum()), int(left_out.sum()), Fault(fault[present][-1]))
    return found


def _map_hours(archive: Archive, stations: list[Place], hours: Array, first: Hour, run: Run) -> Report | None:
    """Stores the maps from hour `first` on. None if there are none."""
    span = int(hours[0]) * HOUR - samples.REACH_BACK, int(hours[-1]) * HOUR
    values = {
        place: samples.on_the_hour(archive.rows(Kind.STATION, place.name, *span), place, hours) for place in stations
    }
    values = {place: own for place, own in values.items() if not np.isnan(own).all()}
    measured, wanted = np.transpose(list(values.values())), hours >= first
    if len(values) < FEWEST or np.isnan(measured[wanted]).all():
        return None
    made = analysis.analyse(hours, measured, *np.transpose([place.position for place in values]))
    rows, names = np.flatnonzero(wanted & ~np.isnan(made.maps).all(1)), [place.name for place in values]
    if not len(rows):
        return None
    maps = Rows.of(hours[rows] * HOUR, made.maps[rows].round(2), origin="map-stations")
    archive.add([Batch(Kind.MAPS, sources.NETWORK, maps, remade=True)], run.changes)
    run.maps += len(rows)
    faults = np.where(np.isnan(made.misfit[rows]), 0, made.fault[rows])
    run.faults.update((names[at], Fault(faults[row, at])) for row, at in np.argwhere(faults).tolist())
    return Report(int(hours[rows[-1]]), _standings(made, names, int(rows[-1])))


@ThreadpoolController().wrap(limits=1)  # the matrices are small
def update(
    archive: Archive,
    start: Hour | None = None,
    end: Hour | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Run:
    """A month is always worked out from the same run-up, so its maps do not depend on when they were asked for."""
    times.require_order(start, end)
    stations, known, run, now = network.of(archive), state.load(archive), Run(), times.now() // HOUR
    low, high = (-(2**31) if start is None else start), (now if end is None else min(end, now))
    inputs = _inputs(archive, stations)
    months = [month for month in sorted(inputs) if _first_hour(month) <= high and _first_hour(month + 1) > low]
    for done, month in enumerate(months, 1):
        first, last = _first_hour(month), min(_first_hour(month + 1) - 1, now)
        basis, whole = (last, inputs[month]), low <= first and last <= high
        if known.months.get(str(month)) != _digest(archive, month, basis):
            hours = np.arange(first - _RUN_UP, min(last, high) + 1)
            report = _map_hours(archive, stations, hours, max(first, low), run)
            run.report = report or run.report
            has_newest = known.report.hour <= hours[-1]
            if is_wanted(archive):
                up_to_date = {str(month): _digest(archive, month, basis)} if whole else {}
                state.note(archive, up_to_date, report if has_newest else None)
        if progress:
            progress(done, len(months))
    if not (run.maps or len(archive.rows(Kind.MAPS, sources.NETWORK, low * HOUR, high * HOUR))):
        raise network.never_together(archive, stations, start is not None or end is not None)
    if end is None or not run.maps:
        run.report = state.load(archive).report
    return run

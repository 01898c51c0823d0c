"""Plans the storing of rows, with their stations and biases. A file in which nothing changes is not touched."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from tecforecast.archive import bias_files, disk, receiver_files, site_files
from tecforecast.archive.changes import move_command
from tecforecast.archive.plan import Plan
from tecforecast.core import sites
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import PublishedBiases
from tecforecast.core.readings import NO_ROWS, Batch, Kind, Rows, with_satellites_merged
from tecforecast.core.sites import Place
from tecforecast.core.times import Day

_SAME_POSITION = 1e-4  # [deg] about 10 m


def add_batches(plan: Plan, batches: Iterable[Batch]) -> None:
    """Plan to store the rows that are new, or that replace stored ones."""
    batches = with_satellites_merged(batches)
    add_biases(plan, PublishedBiases.joined([batch.biases for batch in batches if batch.biases]))
    by_folder: dict[Path, list[Batch]] = {}
    for batch in batches:
        by_folder.setdefault(plan.archive.folder(batch.kind, batch.source), []).append(batch)
    for source_batches in by_folder.values():
        first = source_batches[0]
        _add_station(plan, [batch.station for batch in source_batches if batch.station])
        rows = plan.changes[first.kind, first.source].settle(Rows.joined([batch.rows for batch in source_batches]))
        _change_rows(plan, replace(first, rows=rows), NO_ROWS)


def revise(plan: Plan, batch: Batch, withdrawn: Rows) -> None:
    """Plan to store sorted rows that were computed anew, and to take out the `withdrawn` ones."""
    if batch.station and len(batch.rows):
        _add_station(plan, [batch.station])
    _change_rows(plan, replace(batch, remade=True), withdrawn)


def add_biases(plan: Plan, biases: PublishedBiases) -> None:
    """Plan to store published biases, and to list their days for the next import of the receivers."""
    root = plan.archive.path
    changed_days: set[Day] = set()
    for path, given in bias_files.by_file(root, biases):
        earlier = plan.read(path, bias_files.read) or PublishedBiases.joined([])
        merged = PublishedBiases.joined([given, earlier] if earlier else [given])
        if days := [day for day in given.days if not bias_files.is_same_on(day, earlier, merged)]:
            changed_days.update(days)
            plan.write_file(path, receiver_files.encode(merged))
    if changed_days and receiver_files.receiver_folders(root):
        new_days = bias_files.new_days(root) | changed_days
        plan.write_file(bias_files.new_days_file(root), bias_files.encode_new_days(new_days))


def _change_rows(plan: Plan, batch: Batch, withdrawn: Rows) -> None:
    folder = plan.archive.folder(batch.kind, batch.source)
    change = plan.changes[batch.kind, batch.source]
    given = _by_file(batch.kind, folder, batch.rows)
    leaving = _by_file(batch.kind, folder, withdrawn)
    plan.given |= given
    for path in sorted({*given, *leaving}):
        old = plan.read_rows(path)
        new = change.rows_to_store(old, given[path], batch.remade) if path in given else NO_ROWS
        plan.change_rows(path, old, new, leaving.get(path, NO_ROWS))


def _by_file(kind: Kind, folder: Path, rows: Rows) -> dict[Path, Rows]:
    """Sorted rows, by the file that they belong in."""
    periods, starts, counts = np.unique(disk.periods(kind, rows), return_index=True, return_counts=True)
    return {
        folder / f"{period}.nc": rows[start : start + count]
        for period, start, count in zip(periods, starts, counts, strict=True)
    }


def _add_station(plan: Plan, as_given: list[Place]) -> None:
    """Plan a station's station.json from what its files say. They may add a missing position, but not move it."""
    if not as_given:
        return
    path = plan.archive.folder(Kind.STATION, as_given[0].name) / site_files.STATION_FILE
    stored = plan.read(path, site_files.read_station)
    station = stored or as_given[0]
    for given in as_given:
        require_same_place(station, given)
        lat = given.lat if station.lat is None else station.lat
        lon = given.lon if station.lon is None else station.lon
        station = replace(station, lat=lat, lon=lon)
        if sites.moved(station, given.lat, given.lon, tolerance=_SAME_POSITION):
            plan.changes[Kind.STATION, given.name].not_moved = (station, given)
    if station != stored:
        plan.write_file(path, site_files.encode_station(station))


def require_same_place(known: Place, given: Place) -> None:
    """Refuse a file that puts a known station far from where it is."""
    if sites.moved(known, given.lat, given.lon):
        raise InputError(
            f"the archive has {known.label}, and this is at {sites.coordinates(given.lat, given.lon)}; "
            "a station at another place needs another name. If the archive is wrong, first run "
            f"“{move_command(known, given)}”"
        )

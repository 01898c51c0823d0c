"""The part of an import that concerns receivers: it stores observations and orbits, and then computes TEC.

Each day that a file changes is noted as still to compute, in the same transaction. So an import that is stopped
loses nothing, and the order of the files does not matter.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import TypeVar

import numpy as np

from tecforecast.archive import disk, receiver_files
from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.receiver_files import STATE_FILE, FilesRead, ReceiverState, day_file, stored_days
from tecforecast.archive.store import Archive, require_same_place
from tecforecast.archive.undo import Edit
from tecforecast.core import cores, times
from tecforecast.core.gnss_data import Observations, OrbitDay, Orbits, Samples, Tracks
from tecforecast.core.readings import Kind
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, Day
from tecforecast.gnss import receivers, report
from tecforecast.gnss.vertical_tec import DayTec, compute_day

Progress = Callable[[str, int, int], None]  # a task, how much of it is done, and its total
_Table = TypeVar("_Table")


@dataclass(frozen=True)
class _Task:
    """One day of one receiver, to be computed on any core."""

    station: Place
    day: Day
    folder: Path
    orbit_folder: Path

    @property
    def station_and_month(self) -> tuple[Place, str]:
        return self.station, f"{times.to_datetime(self.day * DAY):%Y-%m}"


def _compute(task: _Task) -> tuple[DayTec | None, list[tuple[type, Path]]]:
    """Compute a day from the stored files. Returns None if it has no samples, and any damaged files."""
    damaged: list[tuple[type, Path]] = []

    def load(kind: type[_Table], folder: Path) -> dict[Day, _Table]:
        tables = {}
        for day in (task.day - 1, task.day):
            path = day_file(folder, kind, day)
            try:
                if path.exists():
                    tables[day] = receiver_files.read(kind, path)
            except disk.Damaged:
                damaged.append((kind, path))
        return tables

    samples = load(Samples, task.folder)
    if task.day not in samples:
        return None, damaged
    return compute_day(task.station, task.day, samples.get, load(OrbitDay, task.orbit_folder).get), damaged


class ReceiverImport:
    """Takes the contents of GNSS files into an archive. Use it within `Archive.undoable`."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._orbit_folder = receiver_files.orbit_folder(archive.path)
        self._newly_read: list[tuple[int, int]] = []

    # Files that were read before

    @cached_property
    def _read_before(self) -> set[int]:
        return set(receiver_files.load_files_read(self._archive.path).source.tolist())

    def was_read(self, file_checksum: int) -> bool:
        """Whether the content of a user's file is stored already."""
        return file_checksum in self._read_before

    def note_as_read(self, file_checksum: int, stored: Iterable[Path]) -> None:
        """Remember that a user's file went into these stored files."""
        self._newly_read += [(file_checksum, receiver_files.stored_checksum(path)) for path in stored]

    def save_files_read(self) -> None:
        """Write the list of the files that were read."""
        if not self._newly_read:
            return
        with self._archive.writing():
            earlier = receiver_files.load_files_read(self._archive.path)
            source, stored = np.array(self._newly_read, dtype=np.int64).T
            files = FilesRead(np.append(earlier.source, source), np.append(earlier.stored, stored))
            disk.write_atomically(receiver_files.files_read_path(self._archive.path), receiver_files.encode(files))
        self._newly_read = []

    # Storing

    def store(self, content: Observations | Orbits) -> list[Path]:
        """Merge one file's content with what is stored, and return the files that hold it."""
        if isinstance(content, Orbits) and not content.days:  # it need not be read again either
            return [receiver_files.files_read_path(self._archive.path)]
        with self._archive.editing() as edit:
            if isinstance(content, Orbits):
                return self._store_orbits(edit, content)
            return self._store_observations(edit, content)

    def _store_observations(self, edit: Edit, observations: Observations) -> list[Path]:
        given = observations.station
        folder = self._archive.receiver_folder(given.name)
        state = self._state_of(folder) or self._new_state(folder, given)
        require_same_place(state.station, given)
        days = observations.samples.by_day()
        changed = set()
        for day, samples in days.items():
            path = day_file(folder, Samples, day)
            earlier = self._archive.mended(path, partial(receiver_files.read, Samples))
            if _write_if_changed(edit, path, Samples.joined([earlier, samples]) if earlier else samples):
                changed.add(day)
        if changed or not (folder / STATE_FILE).exists():
            _mark_to_compute(edit, folder, state, changed)
        return [day_file(folder, Samples, day) for day in days]

    def _new_state(self, folder: Path, given: Place) -> ReceiverState:
        """The state of a receiver that has none. A station of its name keeps its spelling and its position."""
        station = replace(given, code="")
        for known in self._archive.stations():
            if known.name.casefold() == given.name.casefold():
                station = replace(station, name=known.name) if None in (known.lat, known.lon) else known
        return ReceiverState(station, to_compute=set(stored_days(folder, Samples)))

    def _store_orbits(self, edit: Edit, orbits: Orbits) -> list[Path]:
        changed = set()
        for day, table in orbits.days.items():
            path = day_file(self._orbit_folder, OrbitDay, day)
            earlier = self._archive.mended(path, partial(receiver_files.read, OrbitDay))
            if _write_if_changed(edit, path, table.merged(earlier or table)):
                changed.add(day)
        for folder in self._receiver_folders():
            observed = {day for day in changed if day_file(folder, Samples, day).exists()}
            if observed and (state := self._state_of(folder)):
                _mark_to_compute(edit, folder, state, observed)
        return [day_file(self._orbit_folder, OrbitDay, day) for day in orbits.days]

    def _receiver_folders(self) -> list[Path]:
        folders = disk.listing(self._archive.path / receiver_files.FOLDER)
        return [folder for folder in folders if (folder / STATE_FILE).exists()]

    def _state_of(self, folder: Path) -> ReceiverState | None:
        """A receiver's state. If it is damaged, the receiver's files will be read again. The caller holds the lock."""
        had_file = (folder / STATE_FILE).exists()
        state = self._archive.mended(folder / STATE_FILE, receiver_files.read_state)
        if had_file and state is None:
            receiver_files.forget_sources(self._archive.path, disk.listing(folder))
        return state

    def _states(self) -> Iterator[tuple[Path, ReceiverState]]:
        for folder in self._receiver_folders():
            try:
                yield folder, receiver_files.read_state(folder / STATE_FILE)
            except disk.Damaged:
                with self._archive.writing():
                    self._state_of(folder)

    # Computing

    def compute(self, changes: ChangesBySource, progress: Progress) -> Iterator[report.Summary]:
        """Compute and store the TEC of all days that need it, on all cores. Yields a summary for each receiver."""
        if not any(state.to_compute for _, state in self._states()):
            return
        with self._archive.editing():  # from here on no other import can change the receivers
            pass
        tasks = [
            _Task(state.station, day, folder, self._orbit_folder)
            for folder, state in self._states()
            for day in sorted(state.to_compute)
        ]
        results = cores.map_in_order(_compute, tasks, partial(progress, "Computing TEC, days"))
        summaries: dict[Place, report.Summary] = {}
        for (station, _), month in groupby(zip(tasks, results, strict=True), lambda pair: pair[0].station_and_month):
            month_tasks, outcomes = zip(*month, strict=True)
            days = [computed for computed, _ in outcomes if computed]
            self._set_aside({file for _, damaged in outcomes for file in damaged})
            self._store_tec(station, days, changes)
            self._store_tracks_and_state(month_tasks[0].folder, {task.day for task in month_tasks}, days)
            for computed in days:
                summaries.setdefault(station, report.Summary(station)).add(computed)
        yield from summaries.values()

    def _set_aside(self, damaged: set[tuple[type, Path]]) -> None:
        for kind, path in damaged:
            with self._archive.writing():
                self._archive.mended(path, partial(receiver_files.read, kind))

    def _store_tec(self, station: Place, days: list[DayTec], changes: ChangesBySource) -> None:
        """Store the values of some days in one month, and take out any earlier ones that no longer hold."""
        if not days:
            return
        batch = receivers.as_batch(station, days)
        month = disk.period_of(Kind.STATION, np.array(days[0].day * DAY))
        path = self._archive.folder(Kind.STATION, station.name) / f"{month}.nc"
        with self._archive.editing() as edit:
            stored = self._archive.mended(path, disk.read_rows)
            if stored:
                left_out = np.concatenate([day.time[np.isnan(day.tec)] for day in days])
                withdrawn = np.isin(stored.time, left_out) & (stored.origin == receivers.ORIGIN)
                if withdrawn.all():
                    edit.remove_file(path)
                elif withdrawn.any():
                    edit.remove_rows(path, Kind.STATION, stored[withdrawn], stored[~withdrawn])
        if len(batch.rows):
            self._archive.add([batch], changes)

    def _store_tracks_and_state(self, folder: Path, done: set[Day], days: list[DayTec]) -> None:
        with self._archive.editing() as edit:
            for computed in days:
                _write_if_changed(edit, day_file(folder, Tracks, computed.day), computed.tracks)
            if state := self._state_of(folder):
                state.to_compute -= done
                state.waiting -= done
                state.waiting |= {computed.day for computed in days if computed.waits_for_orbits}
                edit.write_file(folder / STATE_FILE, state.encode())


def waiting_lines(archive: Archive) -> list[str]:
    """A sentence for each receiver whose observations wait for orbits. This writes nothing."""
    return list(waiting_receivers(archive).values())


def waiting_receivers(archive: Archive) -> dict[str, str]:
    """The sentences of `waiting_lines`, by the receivers' names."""
    lines = {}
    for path in sorted((archive.path / receiver_files.FOLDER).glob(f"*/{STATE_FILE}")):
        with suppress(disk.Damaged):
            state = receiver_files.read_state(path)
            if waiting := sorted(state.waiting):
                name = state.station.name
                lines[name] = report.waiting_line(name, waiting, _nearest_orbits(archive, waiting[0]))
    return lines


def _nearest_orbits(archive: Archive, day: Day) -> dict[Day, OrbitDay]:
    folder = receiver_files.orbit_folder(archive.path)
    tables = {}
    for other in sorted(stored_days(folder, OrbitDay), key=lambda other: abs(other - day))[:5]:
        with suppress(disk.Damaged):
            tables[other] = receiver_files.read(OrbitDay, day_file(folder, OrbitDay, other))
    return tables


def _write_if_changed(edit: Edit, path: Path, table: object) -> bool:
    content = receiver_files.encode(table)
    if path.exists() and disk.read_bytes(path) == content:
        return False
    edit.write_file(path, content)
    return True


def _mark_to_compute(edit: Edit, folder: Path, state: ReceiverState, changed: set[Day]) -> None:
    """Mark the changed days, and those after them, whose window reaches back into them."""
    state.to_compute |= changed | {day + 1 for day in changed if day_file(folder, Samples, day + 1).exists()}
    edit.write_file(folder / STATE_FILE, state.encode())

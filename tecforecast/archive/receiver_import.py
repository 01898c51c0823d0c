"""The part of an import that concerns receivers: it stores observations, orbits and biases, and then computes TEC.

The hours that a file changes are noted as still to compute, in the same transaction. So an import that is stopped
loses nothing, and the order of the files does not matter.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from tecforecast.archive import bias_files, disk, receiver_files, receiver_names, receiver_series
from tecforecast.archive.changes import ChangesBySource
from tecforecast.archive.receiver_files import STATE_FILE, FilesRead, ReceiverState, day_file, stored_days
from tecforecast.archive.receiver_series import Progress
from tecforecast.archive.store import Archive, require_same_place
from tecforecast.archive.undo import Edit
from tecforecast.core import sites
from tecforecast.core.gnss_data import (
    BIAS_REACH,
    TEC_STEP,
    GnssContent,
    Observations,
    OrbitDay,
    Orbits,
    PublishedBiases,
    Samples,
)
from tecforecast.core.readings import Kind
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, Day
from tecforecast.gnss import receiver_summary, receivers


class ReceiverImport:
    """Takes the contents of GNSS files into an archive. Use it within `Archive.undoable`."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._orbit_folder = receiver_files.orbit_folder(archive.path)
        self._newly_read: list[tuple[int, int]] = []
        # Once so large a block has been freed, glibc reuses its memory for smaller arrays, and does not ask the
        # system anew for each. That saves a third of the time for a receiver's hour.
        np.empty(16 * 2**20, np.uint8)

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

    def store(self, content: GnssContent) -> list[Path]:
        """Merge one file's content with what is stored, and return the files that hold it."""
        if isinstance(content, Orbits) and not content.days:  # it need not be read again either
            return [receiver_files.files_read_path(self._archive.path)]
        with self._archive.editing() as edit:
            if isinstance(content, Orbits):
                return self._store_orbits(edit, content)
            if isinstance(content, Observations):
                return self._store_observations(edit, content)
            self._archive.add_biases(edit, [content])
            return [path for path, _ in bias_files.by_file(self._archive.path, content)]

    def _store_observations(self, edit: Edit, observations: Observations) -> list[Path]:
        given = receiver_names.station_of(self._archive, observations)
        folder = self._archive.receiver_folder(given.name)
        state = self._state_of(folder) or self._new_state(folder, given)
        state_before = state.encode()
        self._settle_position(folder, state, observations)
        days = observations.samples.by_day()
        has_changed = not (folder / STATE_FILE).exists() or state.encode() != state_before
        for day, samples in days.items():
            path = day_file(folder, Samples, day)
            earlier = self._archive.mended(path, partial(receiver_files.read, Samples))
            merged = Samples.joined([earlier, samples]) if earlier else samples
            first_change = merged.first_change(earlier, samples.time.min()) if earlier else day * DAY
            if first_change is None:
                continue
            equipment = earlier.first_equipment if earlier else receiver_files.equipment_since(folder, day)
            if equipment not in (None, merged.first_equipment):
                self._note_other_equipment(folder, state, day)
            edit.write_file(path, receiver_files.encode(merged))
            state.note_change(folder, first_change)
            has_changed = True
        if has_changed:
            state.code = given.code or state.code
            state.is_code_guessed = False
            edit.write_file(folder / STATE_FILE, state.encode())
        return [day_file(folder, Samples, day) for day in days]

    def _settle_position(self, folder: Path, state: ReceiverState, observations: Observations) -> None:
        """Let a typed position go before the header's, and remember that. Refuse a file from another place."""
        given = observations.station
        header = observations.header
        if header and not self._archive.files(Kind.STATION, given.name):  # a series moves only with `sites move`
            state.move(folder, replace(state.station, lat=given.lat, lon=given.lon))
        if header or all(sites.moved(given, *position) for position in state.overruled):
            require_same_place(state.station, given)
        if header and sites.moved(state.station, header.lat, header.lon):
            state.overruled.add(header.position)

    def _note_other_equipment(self, folder: Path, state: ReceiverState, day: Day) -> None:
        """Mark the days on which a published bias serves that may have been measured with this day's equipment."""
        later_days = [later for later in stored_days(folder, Samples) if later > day]
        published = PublishedBiases.joined(self._stored_biases(day, max(later_days, default=day)))
        own = published[published.is_of_receiver(state.code) & (published.first_day <= day)]
        if own:
            state.to_compute.update(later for later in later_days if later <= own.days[-1] + BIAS_REACH + 1)

    def _stored_biases(self, first: Day, last: Day) -> list[PublishedBiases]:
        """The months of biases that may serve from one day to another. The caller holds the lock."""
        months = (
            self._archive.mended(path, bias_files.read)
            for path in bias_files.month_files(self._archive.path, first, last)
        )
        return [month for month in months if month]

    def _new_state(self, folder: Path, given: Place) -> ReceiverState:
        """The state of a receiver that has none. A station of its name keeps its spelling and its position."""
        station = replace(given, code="")
        for known in self._archive.stations():
            if known.name.casefold() == given.name.casefold():
                station = replace(station, name=known.name) if None in (known.lat, known.lon) else known
        state = ReceiverState(station, given.code, to_compute=set(stored_days(folder, Samples)))
        stored = self._archive.rows(Kind.STATION, station.name)  # its state may have been lost
        if np.isnan(stored.uncertainty[stored.origin == receivers.ORIGIN]).any():
            state.method = 1
        return state

    def _store_orbits(self, edit: Edit, orbits: Orbits) -> list[Path]:
        first_changes = []
        for day, table in orbits.days.items():
            path = day_file(self._orbit_folder, OrbitDay, day)
            earlier = self._archive.mended(path, partial(receiver_files.read, OrbitDay)) or OrbitDay.empty()
            merged = table.merged(earlier)
            content = receiver_files.encode(merged)
            if not path.exists() or disk.read_bytes(path) != content:
                edit.write_file(path, content)
            if (step := merged.first_difference(earlier)) is not None:
                first_changes.append(day * DAY + step * TEC_STEP)
        for folder in receiver_files.receiver_folders(self._archive.path):
            observed = [moment for moment in first_changes if day_file(folder, Samples, moment // DAY).exists()]
            if observed and (state := self._state_of(folder)):
                for moment in observed:
                    state.note_change(folder, moment)
                _write_if_changed(edit, folder, state)
        return [day_file(self._orbit_folder, OrbitDay, day) for day in orbits.days]

    def _state_of(self, folder: Path) -> ReceiverState | None:
        """A receiver's state. If it is damaged, the receiver's files will be read again. The caller holds the lock."""
        had_file = (folder / STATE_FILE).exists()
        state = self._archive.mended(folder / STATE_FILE, receiver_files.read_state)
        if had_file and state is None:
            receiver_files.forget_sources(self._archive.path, disk.listing(folder))
        return state

    def _states(self) -> Iterator[tuple[Path, ReceiverState]]:
        for folder in receiver_files.receiver_folders(self._archive.path):
            try:
                yield folder, receiver_files.read_state(folder / STATE_FILE)
            except disk.Damaged:
                with self._archive.writing():
                    self._state_of(folder)

    # Computing

    def compute(self, changes: ChangesBySource, progress: Progress) -> Iterator[receiver_summary.Summary]:
        """Compute and store the TEC of all hours that need it. Yields a summary for each receiver."""
        self._take_up_new_biases()
        if not any(state.to_compute or state.to_continue or state.is_outdated for _, state in self._states()):
            return
        with self._archive.editing():  # from here on no other import can change the receivers
            pass
        yield from receiver_series.compute(self._archive, dict(self._states()), changes, progress)

    def _take_up_new_biases(self) -> None:
        """Mark the days on which a newly stored bias serves."""
        root = self._archive.path
        if not bias_files.new_days(root):
            return
        with self._archive.editing() as edit:
            new_days = bias_files.new_days(root)
            months = self._stored_biases(min(new_days, default=0), max(new_days, default=0) + BIAS_REACH + 1)
            is_used = False
            for folder in receiver_files.receiver_folders(root):
                if state := self._state_of(folder):
                    published = PublishedBiases.joined([month.concerning(state.code) for month in months])
                    for day in stored_days(folder, Samples):
                        if new_days & {*published.known_on(day - 1).days, *published.known_on(day).days}:
                            state.to_compute.add(day)
                    is_used |= _write_if_changed(edit, folder, state)
            write = edit.write_file if is_used else disk.write_atomically  # which leaves the last step to undo
            write(bias_files.new_days_file(root), bias_files.encode_new_days(set()))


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
                lines[name] = receiver_summary.waiting_line(name, waiting, _nearest_orbits(archive, waiting[0]))
    return lines


def outdated_receivers(archive: Archive) -> list[str]:
    """The names of the receivers whose TEC is still that of an earlier release. This writes nothing."""
    names = []
    for folder in receiver_files.receiver_folders(archive.path):
        with suppress(disk.Damaged):
            state = receiver_files.read_state(folder / STATE_FILE)
            if state.is_outdated and archive.files(Kind.STATION, state.station.name):
                names.append(state.station.name)
    return names


def _nearest_orbits(archive: Archive, day: Day) -> dict[Day, OrbitDay]:
    folder = receiver_files.orbit_folder(archive.path)
    tables = {}
    for other in sorted(stored_days(folder, OrbitDay), key=lambda other: abs(other - day))[:5]:
        with suppress(disk.Damaged):
            tables[other] = receiver_files.read(OrbitDay, day_file(folder, OrbitDay, other))
    return tables


def _write_if_changed(edit: Edit, folder: Path, state: ReceiverState) -> bool:
    has_changed = state != receiver_files.read_state(folder / STATE_FILE)
    if has_changed:
        edit.write_file(folder / STATE_FILE, state.encode())
    return has_changed

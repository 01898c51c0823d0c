"""The part of an import that concerns receivers: it stores observations, orbits and biases, and then computes TEC.

The hours that a file changes are noted as still to compute, in the same transaction. So an import that is stopped
loses nothing, and the order of the files does not matter.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tecforecast.archive import addition, bias_files, disk, receiver_files, receiver_names, receiver_series
from tecforecast.archive.plan import Plan
from tecforecast.archive.receiver_files import STATE_FILE, ReceiverState, day_file, stored_days
from tecforecast.archive.receiver_series import Progress
from tecforecast.archive.store import Archive
from tecforecast.archive.writer import Writer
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


def add_content(plan: Plan, content: GnssContent) -> list[Path]:
    """Plan to merge one file's content with what is stored, and return the files that will hold it."""
    if isinstance(content, Orbits):
        return _add_orbits(plan, content)
    if isinstance(content, Observations):
        return _add_observations(plan, content)
    addition.add_biases(plan, content)
    return [path for path, _ in bias_files.by_file(plan.archive.path, content)]


def _add_observations(plan: Plan, observations: Observations) -> list[Path]:
    given = receiver_names.station_of(plan.archive, observations)
    folder = plan.archive.receiver_folder(given.name)
    stored_state = _state_of(plan, folder)
    state = stored_state or _new_state(plan.archive, folder, given)
    state_before = state.encode()
    _settle_position(plan.archive, folder, state, observations)
    days = observations.samples.by_day()
    has_changed = stored_state is None or state.encode() != state_before
    for day, samples in days.items():
        path = day_file(folder, Samples, day)
        earlier = plan.read(path, partial(receiver_files.read, Samples))
        merged = Samples.joined([earlier, samples]) if earlier else samples
        first_change = merged.first_change(earlier, samples.time.min()) if earlier else day * DAY
        if first_change is None:
            continue
        equipment = earlier.first_equipment if earlier else receiver_files.equipment_since(folder, day)
        if equipment not in (None, merged.first_equipment):
            _note_other_equipment(plan, folder, state, day)
        plan.write_file(path, receiver_files.encode(merged))
        state.note_change(folder, first_change)
        has_changed = True
    if has_changed:
        state.code = given.code or state.code
        state.is_code_guessed = False
        plan.write_file(folder / STATE_FILE, state.encode())
    return [day_file(folder, Samples, day) for day in days]


def _settle_position(archive: Archive, folder: Path, state: ReceiverState, observations: Observations) -> None:
    """Let a typed position go before the header's, and remember that. Refuse a file from another place."""
    given = observations.station
    header = observations.header
    if header and not archive.files(Kind.STATION, given.name):  # a series moves only with `sites move`
        state.move(folder, replace(state.station, lat=given.lat, lon=given.lon))
    if header or all(sites.moved(given, *position) for position in state.overruled):
        addition.require_same_place(state.station, given)
    if header and sites.moved(state.station, header.lat, header.lon):
        state.overruled.add(header.position)


def _note_other_equipment(plan: Plan, folder: Path, state: ReceiverState, day: Day) -> None:
    """Mark the days on which a published bias serves that may have been measured with this day's equipment."""
    later_days = [later for later in stored_days(folder, Samples) if later > day]
    published = PublishedBiases.joined(_stored_biases(plan, day, max(later_days, default=day)))
    own = published[published.is_of_receiver(state.code) & (published.first_day <= day)]
    if own:
        state.to_compute.update(later for later in later_days if later <= own.days[-1] + BIAS_REACH + 1)


def _stored_biases(plan: Plan, first: Day, last: Day) -> list[PublishedBiases]:
    """The months of biases that may serve from one day to another."""
    months = (plan.read(path, bias_files.read) for path in bias_files.month_files(plan.archive.path, first, last))
    return [month for month in months if month]


def _new_state(archive: Archive, folder: Path, given: Place) -> ReceiverState:
    """The state of a receiver that has none. A station of its name keeps its spelling and its position."""
    station = replace(given, code="")
    for known in archive.stations():
        if known.name.casefold() == given.name.casefold():
            station = replace(station, name=known.name) if None in (known.lat, known.lon) else known
    state = ReceiverState(station, given.code, to_compute=set(stored_days(folder, Samples)))
    stored = archive.rows(Kind.STATION, station.name)  # its state may have been lost
    if np.isnan(stored.uncertainty[stored.origin == receivers.ORIGIN]).any():
        state.method = 1
    return state


def _add_orbits(plan: Plan, orbits: Orbits) -> list[Path]:
    orbit_folder = receiver_files.orbit_folder(plan.archive.path)
    first_changes = []
    for day, table in orbits.days.items():
        path = day_file(orbit_folder, OrbitDay, day)
        earlier = plan.read(path, partial(receiver_files.read, OrbitDay)) or OrbitDay.empty()
        merged = table.merged(earlier)
        content = receiver_files.encode(merged)
        if not path.exists() or disk.read_bytes(path) != content:
            plan.write_file(path, content)
        if (step := merged.first_difference(earlier)) is not None:
            first_changes.append(day * DAY + step * TEC_STEP)
    for folder in receiver_files.receiver_folders(plan.archive.path):
        observed = [moment for moment in first_changes if day_file(folder, Samples, moment // DAY).exists()]
        if observed and (state := _state_of(plan, folder)):
            for moment in observed:
                state.note_change(folder, moment)
            _write_if_changed(plan, folder, state)
    return [day_file(orbit_folder, OrbitDay, day) for day in orbits.days]


def _state_of(plan: Plan, folder: Path) -> ReceiverState | None:
    """A receiver's state. If it is damaged, the receiver's files will be read again."""
    state = plan.read(folder / STATE_FILE, receiver_files.read_state)
    if folder / STATE_FILE in plan.damaged:
        plan.stale += disk.listing(folder)
    return state


def compute(writer: Writer, progress: Progress) -> list[receiver_summary.Summary]:
    """Compute and store the TEC of all hours that need it, and return a summary for each receiver."""
    if bias_files.new_days(writer.archive.path):
        with writer.changing() as plan:
            _take_up_new_biases(plan)
    if not any(map(_needs_work, receiver_files.receiver_folders(writer.archive.path))):
        return []
    with writer.changing() as plan:  # from here on no other import can change the receivers
        folders = receiver_files.receiver_folders(writer.archive.path)
        states = {folder: state for folder in folders if (state := _state_of(plan, folder))}
    return list(receiver_series.compute(writer, states, progress))


def _needs_work(folder: Path) -> bool:
    try:
        state = receiver_files.read_state(folder / STATE_FILE)
    except disk.Damaged:  # it is to be set aside
        return True
    return bool(state.to_compute or state.to_continue or state.is_outdated)


def _take_up_new_biases(plan: Plan) -> None:
    """Mark the days on which a newly stored bias serves."""
    root = plan.archive.path
    new_days = bias_files.new_days(root)
    months = _stored_biases(plan, min(new_days, default=0), max(new_days, default=0) + BIAS_REACH + 1)
    for folder in receiver_files.receiver_folders(root):
        if state := _state_of(plan, folder):
            published = PublishedBiases.joined([month.concerning(state.code) for month in months])
            for day in stored_days(folder, Samples):
                if new_days & {*published.known_on(day - 1).days, *published.known_on(day).days}:
                    state.to_compute.add(day)
            _write_if_changed(plan, folder, state)
    if not plan.files:  # no receiver is concerned, so the last step stays the one to undo
        plan.step = None
    plan.write_file(bias_files.new_days_file(root), bias_files.encode_new_days(set()))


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


def _write_if_changed(plan: Plan, folder: Path, state: ReceiverState) -> None:
    if state != receiver_files.read_state(folder / STATE_FILE):
        plan.write_file(folder / STATE_FILE, state.encode())

"""Computes the TEC of the receivers' days that need it, and stores it as their stations' series."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from tecforecast.archive import addition, bias_files, disk, receiver_files
from tecforecast.archive.plan import Plan
from tecforecast.archive.receiver_files import STATE_FILE, ReceiverState, day_file, stored_days
from tecforecast.archive.writer import Writer
from tecforecast.core import cores, times
from tecforecast.core.gnss_data import OrbitDay, PublishedBiases, Samples, Tracks
from tecforecast.core.readings import Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, Day
from tecforecast.gnss import receiver_summary, receivers
from tecforecast.gnss.vertical_tec import DayTec, ReceiverData, compute_day

Progress = Callable[[str, int, int], None]  # a task, how much of it is done, and its total
_Table = TypeVar("_Table")


@dataclass(frozen=True)
class _Task:
    """One day of one receiver, to be computed on any core."""

    root: Path
    folder: Path
    station: Place
    code: str
    day: Day
    first_hour: int


class _Outcome(NamedTuple):
    """What came of a task."""

    task: _Task
    computed: DayTec | None  # None if the day has no samples
    whole_tracks: Tracks | None  # with those of the hours before the first
    damaged: list[tuple[type, Path]]


def _compute(task: _Task) -> _Outcome:
    """Compute a day from the stored files."""
    damaged: list[tuple[type, Path]] = []

    def load(kind: type[_Table], path: Path) -> _Table | None:
        try:
            return receiver_files.read(kind, path) if path.exists() else None
        except disk.Damaged:
            damaged.append((kind, path))
            return None

    def samples_of(day: Day) -> Samples | None:
        return load(Samples, day_file(task.folder, Samples, day))

    def orbits_of(day: Day) -> OrbitDay | None:
        return load(OrbitDay, day_file(receiver_files.orbit_folder(task.root), OrbitDay, day))

    samples = {day: samples_of(day) for day in (task.day - 1, task.day)}
    if not samples[task.day]:
        return _Outcome(task, None, None, damaged)
    months = [load(PublishedBiases, path) for path in bias_files.month_files(task.root, task.day - 1, task.day)]
    published = PublishedBiases.joined([month.concerning(task.code) for month in months if month])
    equipment_since = cache(partial(receiver_files.equipment_since, task.folder))
    data = ReceiverData(task.station, task.code, samples.get, orbits_of, published, equipment_since)

    earlier = load(Tracks, day_file(task.folder, Tracks, task.day)) if task.first_hour else None
    computed = compute_day(data, task.day, task.first_hour if earlier else 0)
    kept = [earlier.between(0, computed.start - 1)] if earlier else []
    return _Outcome(task, computed, Tracks.joined([*kept, computed.tracks]), damaged)


def compute(
    writer: Writer, states: dict[Path, ReceiverState], progress: Progress
) -> Iterator[receiver_summary.Summary]:
    """Compute and store what these receivers need, on all cores, and yield a summary for each.

    states: by the receivers' folders. The caller holds the lock that keeps other imports from changing them.
    """
    tasks = [
        _Task(writer.archive.path, folder, state.station, state.code, day, hour)
        for folder, state in states.items()
        for day, hour in _first_hours(folder, state).items()
    ]
    outcomes = cores.map_in_order(_compute, tasks, partial(progress, "Computing TEC, days"))
    for folder, of_receiver in groupby(outcomes, lambda outcome: outcome.task.folder):
        state = states[folder]
        summary = receiver_summary.Summary(state.station, is_renewed=state.is_outdated)
        held_back: list[DayTec] = []
        for _, of_month in groupby(of_receiver, lambda outcome: _month(outcome.task.day)):
            month = list(of_month)
            days = [outcome.computed for outcome in month if outcome.computed]
            with writer.changing() as plan:
                _set_aside_damaged(plan, month)
                _store_tracks(plan, month)
                _note_as_done(state, month)
                if state.is_outdated:
                    held_back += [replace(day, tracks=day.tracks.between(0, 0)) for day in days]
                elif days:
                    _store_tec(plan, state.station, days)
                if not state.is_outdated:
                    plan.write_file(folder / STATE_FILE, state.encode())
            for computed in days:
                summary.add(computed)
        if state.is_outdated:
            with writer.changing() as plan:
                summary.not_renewed = _renew(plan, folder, state, held_back)
        yield summary


def _first_hours(folder: Path, state: ReceiverState) -> dict[Day, int]:
    """The days to compute, in order, each with the hour from which on."""
    whole_days = state.to_compute | (state.waiting & set(state.to_continue))
    if state.is_outdated:
        whole_days |= {*stored_days(folder, Samples), *state.to_continue}
    return dict(sorted((state.to_continue | dict.fromkeys(whole_days, 0)).items()))


def _month(day: Day) -> str:
    return f"{times.to_datetime(day * DAY):%Y-%m}"


def _set_aside_damaged(plan: Plan, outcomes: list[_Outcome]) -> None:
    for outcome in outcomes:
        for kind, path in outcome.damaged:
            plan.read(path, partial(receiver_files.read, kind))


def _store_tracks(plan: Plan, outcomes: list[_Outcome]) -> None:
    for task, _, tracks, _ in outcomes:
        if tracks is not None:
            plan.write_file(day_file(task.folder, Tracks, task.day), receiver_files.encode(tracks))


def _note_as_done(state: ReceiverState, outcomes: list[_Outcome]) -> None:
    for task, computed, _, _ in outcomes:
        state.to_compute.discard(task.day)
        state.to_continue.pop(task.day, None)
        state.waiting.discard(task.day)
        if computed and computed.waits_for_orbits:
            state.waiting.add(task.day)


def _store_tec(plan: Plan, station: Place, days: list[DayTec]) -> None:
    """Store the values of some days in one month, and take out any earlier ones that no longer hold."""
    path = plan.archive.folder(Kind.STATION, station.name) / f"{_month(days[0].day)}.nc"
    stored = _computed_rows(plan, path)
    left_out = np.concatenate([day.time[np.isnan(day.tec)] for day in days])
    addition.revise(plan, receivers.as_batch(station, days), stored[np.isin(stored.time, left_out)])


def _renew(plan: Plan, folder: Path, state: ReceiverState, days: list[DayTec]) -> int:
    """Replace a whole series in one plan, so that it never has the levels of two methods.

    Returns the number of old values whose observations are lost. They go too, but a copy of their file is kept.
    """
    batch = receivers.as_batch(state.station, days)
    withdrawn = []
    lost_count = 0
    for path in plan.archive.files(Kind.STATION, state.station.name):
        stored = _computed_rows(plan, path)
        withdrawn.append(stored[~np.isin(stored.time, batch.rows.time)])
        is_lost = ~np.isin(stored.time // DAY, [day.day for day in days])
        if is_lost.any():
            plan.to_copy[path] = "has values that cannot be computed again"
            lost_count += int(is_lost.sum())
    addition.revise(plan, batch, Rows.joined(withdrawn))
    plan.write_file(folder / STATE_FILE, replace(state, method=receiver_files.METHOD).encode())
    return lost_count


def _computed_rows(plan: Plan, path: Path) -> Rows:
    """The rows of a station's file that were computed from RINEX."""
    stored = plan.read_rows(path)
    return stored[stored.origin == receivers.ORIGIN]

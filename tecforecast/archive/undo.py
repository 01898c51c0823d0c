"""Keeps what is needed to reverse a step, and plans its reversal. `undo_files` has the layout of what is kept."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from tecforecast.archive import disk, kept_out, receiver_files, transaction, undo_files
from tecforecast.archive.plan import Plan, RowChange
from tecforecast.archive.site_files import STATION_FILE
from tecforecast.archive.store import Archive, row_files_in
from tecforecast.archive.transaction import Files
from tecforecast.archive.undo_files import ADDED, REMOVED, Step, read_copy
from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import TecForecastError
from tecforecast.core.readings import Kind, Rows


def commit_as_step(plan: Plan, step: Step) -> None:
    """Commit a plan's files together with the copies that reverse them. One step may have several plans."""
    if not plan.files:
        return
    root = plan.archive.path
    files: Files = {}
    for path, content in plan.files.items():
        added_copy = step.copy_of(root, ADDED, path)
        removed_copy = step.copy_of(root, REMOVED, path)
        if path in plan.rows:
            files |= _row_copies(plan.rows[path], added_copy, removed_copy)
        elif content is None:
            files[removed_copy] = path  # it is moved there, and not deleted
            continue
        elif isinstance(content, bytes):
            files |= _file_copy(path, added_copy, removed_copy)
        files[path] = content
    files[undo_files.step_file(root)] = step.encode()
    transaction.commit(root, files)


def _row_copies(change: RowChange, added_copy: Path, removed_copy: Path) -> Files:
    """The copies of the rows that enter and leave a file, joined with those of the step's earlier plans."""
    copies: Files = {}
    added_before = read_copy(added_copy)
    removed = change.removed[~disk.is_among(change.removed, added_before)]
    if len(removed):
        copies[removed_copy] = disk.encode_merged(removed, read_copy(removed_copy), removed_copy)
    if len(change.added):
        copies[added_copy] = disk.encode_merged(added_before, change.added, added_copy)
    return copies


def _file_copy(path: Path, added_copy: Path, removed_copy: Path) -> Files:
    """The copy of a file that is restored whole, such as station.json, unless an earlier plan has made it."""
    if added_copy.exists() or removed_copy.exists():
        return {}
    if path.exists():
        return {removed_copy: path.read_bytes()}
    return {added_copy: b""}  # an undo needs only its name


def keep_hidden_downloads(plan: Plan) -> None:
    """Keep the downloaded rows that the last import hides, so that an undo can store them."""
    root = plan.archive.path
    for path, downloaded in plan.given.items():
        with suppress(TecForecastError):  # a damaged undo must not stop the downloads
            step = undo_files.last_step(root)
            if step is None:
                return
            hidden = downloaded[disk.is_among(downloaded, read_copy(step.copy_of(root, ADDED, path)))]
            if not len(hidden):
                continue
            copy = step.copy_of(root, REMOVED, path)
            content = disk.encode_merged(read_copy(copy), hidden, copy)
            if not copy.exists() or disk.read_bytes(copy) != content:
                disk.write_atomically(copy, content)


def step_to_undo(archive: Archive) -> Step:
    """The last step. Raises if there is none."""
    step = undo_files.last_step(archive.path)
    if step is None:
        raise TecForecastError("there is nothing to undo; only the last import, removal or change of a site is kept")
    return step


def reverse(plan: Plan, step: Step) -> str:
    """Plan to undo the step, which must still be the last, and say what that does. Later downloads stay."""
    if step_to_undo(plan.archive) != step:
        raise TecForecastError("another command has changed the archive meanwhile; nothing was undone")
    root = plan.archive.path
    changed = step.changed_files(root)
    if not changed:
        raise TecForecastError(f"{step.title} cannot be undone: its files are missing from {root / 'undo'}")
    row_files = [path for path in changed if path.suffix == ".nc"]
    whole_files = [path for path in changed if path.suffix != ".nc"]
    restored = [path for path in whole_files if step.copy_of(root, REMOVED, path).exists()]

    for path in restored:  # first, so that no reader meets a station's rows without its station.json
        plan.move_file(step.copy_of(root, REMOVED, path), path)
    if step.renamed_folders:
        _reverse_renaming(plan, *step.renamed_folders)
    taken_out = 0
    put_back = 0
    for path in row_files:
        fewer, more = _reverse_rows(plan, step, path)
        taken_out += fewer
        put_back += more
    for path in whole_files:
        is_still_needed = path.name == STATION_FILE and plan.leaves_rows_in(path.parent)
        if path not in restored and not is_still_needed:
            plan.remove_file(path)
    _keep_out_files(plan, step)
    plan.remove_file(undo_files.step_file(root))
    plan.stale += whole_files
    plan.outdates_station_maps = step.changes_data and (step.had_station_maps or plan.archive.has_station_maps)

    message = f"Undid {step.title}, made at {times.minute(step.time)} UTC."
    if taken_out or put_back:
        message += f" {taken_out:,} rows were taken out, and {put_back:,} put back."
    return message


def _reverse_renaming(plan: Plan, old_folder_name: str, new_folder_name: str) -> None:
    root = plan.archive.path
    rows = row_files_in(root / Kind.STATION / new_folder_name)
    observations = receiver_files.day_files(root / receiver_files.FOLDER / new_folder_name)
    for path in [*rows, *observations]:
        plan.move_file(path, path.parents[1] / old_folder_name / path.name)


def _keep_out_files(plan: Plan, step: Step) -> None:
    """Keep the files of an import that is being undone out of later ones."""
    root = plan.archive.path
    path = root / kept_out.FILE
    if imported := kept_out.read(step.file_list(root)).files:
        restored = step.copy_of(root, REMOVED, path)
        kept = plan.read(restored if restored.exists() else path, kept_out.read) or kept_out.KeptOut()
        kept.files |= imported
        plan.write_file(path, kept.encode())


def _reverse_rows(plan: Plan, step: Step, path: Path) -> tuple[int, int]:
    """Reverse the step in one file, and return how many rows are taken out and how many put back."""
    added_copy = step.copy_of(plan.archive.path, ADDED, path)
    removed_copy = step.copy_of(plan.archive.path, REMOVED, path)
    stored = plan.read_rows(path)
    if not len(stored) and not added_copy.exists():
        plan.move_file(removed_copy, path)
        return 0, disk.count_sound_rows(removed_copy)
    left = _without_added(stored, read_copy(added_copy))
    rows = Rows.joined([read_copy(removed_copy), left]).deduplicated()
    if len(rows):
        plan.write_file(path, disk.encode_rows(rows, disk.kind_of(path)))
    elif len(stored):
        plan.remove_file(path)
    return len(stored) - len(left), len(rows) - len(left)


def _without_added(stored: Rows, added: Rows) -> Rows:
    """The stored rows, less the added ones that nothing has replaced since."""
    if not (len(stored) and len(added)):
        return stored
    nearest = np.minimum(_keys(added).searchsorted(_keys(stored)), len(added) - 1)
    counterparts = added[nearest]
    same_values = (stored.value == counterparts.value) | (np.isnan(stored.value) & np.isnan(counterparts.value))
    unchanged = same_values.reshape(len(stored), -1).all(1) & (stored.rank == counterparts.rank)
    return stored[~(unchanged & (_keys(stored) == _keys(counterparts)))]


def _keys(rows: Rows) -> Array:
    return times.sort_key(rows.issued, rows.time)

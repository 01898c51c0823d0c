"""Applies plans to the archive, under its locks: each wholly or not at all."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tecforecast.archive import addition, disk, json_store, locks, receiver_files, transaction, undo, undo_files
from tecforecast.archive.changes import Changes, ChangesBySource, changed_rows
from tecforecast.archive.plan import Plan
from tecforecast.archive.store import DAMAGED_FOLDER, Archive
from tecforecast.archive.undo_files import Step
from tecforecast.core.readings import NO_ROWS, Batch, Rows


class Writer:
    """Changes an archive for one command or one update, and keeps count of what it did."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.changes: ChangesBySource = defaultdict(Changes)
        self.kept_copies: list[str] = []  # a sentence for each file that was set aside

    @contextmanager
    def changing(self) -> Iterator[Plan]:
        """Give an empty plan, and apply it unless the block raises. Nothing else can write meanwhile."""
        with locks.held(self.archive.path, locks.WRITE):
            transaction.finish(self.archive.path)
            plan = Plan(self.archive)
            yield plan
            self._apply(plan)
        self._count(plan)

    def add(self, batches: Iterable[Batch]) -> int:
        """Store rows, and return how many were new or changed."""
        with self.changing() as plan:
            addition.add_batches(plan, batches)
        return changed_rows(plan.changes)

    def _apply(self, plan: Plan) -> None:
        self._make_archive()
        for path, sound_rows in plan.damaged.items():
            self._set_aside(path, sound_rows)
        for path, reason in plan.to_copy.items():
            self._keep_copy(path, reason)
        if plan.stale:
            receiver_files.forget_sources(self.archive.path, plan.stale)
        if plan.step:
            undo.commit_as_step(plan, plan.step)
        else:
            transaction.commit(self.archive.path, plan.files)
            undo.keep_hidden_downloads(plan)
        if plan.step or undo_files.step_file(self.archive.path) in plan.files:
            undo_files.drop_old_copies(self.archive.path)

    def _count(self, plan: Plan) -> None:
        for source, change in plan.changes.items():
            self.changes[source].include(change)

    def _make_archive(self) -> None:
        manifest = self.archive.manifest
        if manifest in self.archive.skipped:
            self._set_aside(manifest, NO_ROWS)
        if not manifest.exists():
            json_store.write(manifest, {}, disk.FORMAT_VERSION)

    def _set_aside(self, path: Path, sound_rows: Rows) -> None:
        """Move a damaged file to damaged/, and leave any sound rows in its place."""
        if path.exists():
            self._keep_copy(path, "was damaged")
            if len(sound_rows):
                disk.write_atomically(path, disk.encode_rows(sound_rows, disk.kind_of(path)))
            else:
                path.unlink()
        self.archive.note_damage(path, None)

    def _keep_copy(self, path: Path, reason: str) -> None:
        content = path.read_bytes()
        name = path.relative_to(self.archive.path)
        copy = self.archive.path / DAMAGED_FOLDER / f"{name}.{hashlib.sha256(content).hexdigest()[:8]}"
        disk.write_atomically(copy, content)
        self.kept_copies.append(f"{name.as_posix()} {reason}; a copy of it is kept as {copy}")


class StepWriter(Writer):
    """A writer whose plans together are one step for `undo`. If they change nothing, the last step stays.

    It takes the change lock with its first plan, so that an import of unreadable files makes no folder.
    """

    def __init__(self, archive: Archive, title: str) -> None:
        super().__init__(archive)
        self.step = Step(title)
        self._change_lock = ExitStack()
        self._has_change_lock = False

    @contextmanager
    def changing(self) -> Iterator[Plan]:
        if not self._has_change_lock:
            self._change_lock.enter_context(locks.held(self.archive.path, locks.CHANGE))
            self._has_change_lock = True
        with super().changing() as plan:
            plan.step = self.step
            yield plan

    def close(self) -> None:
        """End the step, so that another command may change the archive."""
        self._change_lock.close()


class DryRun(Writer):
    """Counts what each plan would change, and applies none."""

    @contextmanager
    def changing(self) -> Iterator[Plan]:
        plan = Plan(self.archive)
        yield plan
        self._count(plan)

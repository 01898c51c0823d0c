"""Scores the shipped coefficients on the one set that no fit and no choice has seen. Choose nothing by it."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

from scripts.reference_data import CLEAN, FOLDER, load
from scripts.scoring import forecast
from scripts.scoring.forecast import Table
from tecforecast.archive.store import Archive
from tecforecast.forecasting import Conditions
from tecforecast.models.interface import MODELS
from tecforecast.verification.hindcast import hindcast


@contextmanager
def own_archive() -> Iterator[Archive]:
    """So that nothing else can read it by accident."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Archive(Path(folder))
        load(archive, [FOLDER / "unseen" / "igs_2021-03", FOLDER / "indices"])
        yield archive


def measure_all(_reference: Archive, _pool: Executor) -> dict[str, Table]:
    with own_archive() as archive:
        rows = forecast.scores_of(hindcast(archive, None, CLEAN.issues(), list(MODELS), Conditions()))
    coverage = rows["intervals"]
    covered = f"{coverage['`adaptive`, all hours']} / {coverage['`adaptive`, storm hours']}"
    return {"clean": {CLEAN.title: rows["skill"] | {"Inside its interval, all / storm hours, %": covered}}}

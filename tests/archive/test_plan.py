"""Planning writes nothing, and only what was applied is counted."""

import errno
import os

import pandas as pd
import pytest

from scripts.simulated_rinex import Receiver, observation_file
from tecforecast.archive import addition, removal, site_changes, undo
from tecforecast.archive.plan import Plan
from tecforecast.archive.store import Archive
from tecforecast.core.readings import Kind
from tests.released.versions import VERSION_3, copy_archive
from tests.support import made, rinex

PLANNERS = {
    "addition": lambda plan: addition.add_batches(plan, [made.station_batch(2)]),
    "renaming": lambda plan: site_changes.rename_site(plan, "SIMA", "Roof"),
    "removal": lambda plan: removal.remove_site(plan, "SIMA", removal.Period(start=made.H("2021-03-05T03"))),
    "undo": lambda plan: undo.reverse(plan, undo.step_to_undo(plan.archive)),
}


def everything_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("planner", PLANNERS)
def test_planning_writes_nothing_even_where_it_meets_damage(archive, planner):
    copy_archive(VERSION_3, archive.path)
    archive.files(Kind.STATION, "SIMA")[0].write_text("garbled")
    before = everything_in(archive.path)
    plan = Plan(Archive(archive.path))
    PLANNERS[planner](plan)
    assert plan.files
    assert everything_in(archive.path) == before


def test_a_dry_run_counts_and_refuses_as_the_import_does(cli, archive, tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / "maps.inx").write_bytes(made.ionex(dict.fromkeys(pd.date_range("2021-03-01", periods=5, freq="h"), 70)))
    (folder / "elsewhere.rnx").write_text(rinex.text_of(rinex.observed(0, 0.1)))
    cli("import", folder / "elsewhere.rnx")
    (folder / "elsewhere.rnx").write_text(observation_file(Receiver("SIMA", 60, 20), rinex.observed(0, 0.1)))
    made.store(archive, [made.map_batch(1)])
    (archive.path / "maps/code-final/2021-03.nc").write_text("garbled")
    before = everything_in(archive.path)
    dry = cli("import", folder, "--dry-run")
    assert everything_in(archive.path) == before
    real = cli("import", folder)
    for ran in (dry, real):
        assert ran.status == 1
        assert "sites move SIMA --lat 60 --lon 20" in ran.err
        assert made.numbers(ran.err.splitlines()[-1]) == [1, 2, 5]  # files taken, files, and new rows


def test_rows_that_could_not_be_stored_are_not_counted(cli, archive, tmp_path, monkeypatch):
    made.store(archive, [made.map_batch(1)])
    (tmp_path / "maps.inx").write_bytes(made.ionex({pd.Timestamp("2021-03-09"): 70}))

    def disk_full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", disk_full)
    ran = cli("import", tmp_path / "maps.inx")
    assert ran.status == 1
    assert made.numbers(ran.err.splitlines()[-1]) == [0, 1, 0]

"""A series that commit 8bc179a computed from RINEX is renewed as a whole, and never has the levels of two methods."""

import numpy as np
import pytest

from scripts import simulated_rinex
from tecforecast.archive import receiver_files, transaction
from tecforecast.archive.receiver_import import outdated_receivers
from tecforecast.archive.store import Archive
from tecforecast.core import cores, sources
from tecforecast.core.gnss_data import OrbitDay, PublishedBiases, Samples
from tecforecast.core.readings import Kind
from tecforecast.gnss import receivers
from tecforecast.gnss.vertical_tec import ReceiverData, compute_day
from tests.released.invented_receivers import FIRST_DAY, SIMA
from tests.released.versions import VERSION_3, copy_archive


@pytest.fixture
def unrelated(archive, tmp_path):
    """A file that changes nothing at SIMA, beside the released archive."""
    copy_archive(VERSION_3, archive.path)
    (tmp_path / "later.sp3").write_text(simulated_rinex.sp3_file(FIRST_DAY + 100))
    return tmp_path / "later.sp3"


def series(archive):
    return Archive(archive.path).rows(Kind.STATION, "SIMA")


def computed_afresh(archive):
    def tables(kind, folder):
        return {
            day: receiver_files.read(kind, receiver_files.day_file(folder, kind, day))
            for day in receiver_files.stored_days(folder, kind)
        }

    samples = tables(Samples, archive.receiver_folder("SIMA"))
    orbits = tables(OrbitDay, receiver_files.orbit_folder(archive.path))
    data = ReceiverData(archive.place("SIMA"), "SIMA", samples.get, orbits.get, PublishedBiases.joined([]), {}.get)
    return receivers.as_batch(data.station, [compute_day(data, day) for day in samples]).rows


def test_the_next_import_renews_the_series_and_its_maps_and_can_be_undone(cli, archive, unrelated):
    old = series(archive)
    assert "which the next import computes again" in cli("status").out
    assert outdated_receivers(archive) == ["SIMA"]
    assert cli("map-stations").status == 0
    old_maps = archive.rows(Kind.MAPS, sources.NETWORK)
    assert "SIMA: its whole series was computed again" in cli("import", unrelated).err
    np.testing.assert_equal(vars(series(archive)), vars(computed_afresh(archive)))
    assert np.mean(series(archive).value) - np.mean(old.value) > 1
    assert outdated_receivers(archive) == []

    maps = archive.rows(Kind.MAPS, sources.NETWORK)
    assert np.nanmax(np.abs(maps.value - old_maps.value)) > 0.1
    cli("map-stations")
    np.testing.assert_equal(archive.rows(Kind.MAPS, sources.NETWORK).value, maps.value)

    assert cli("undo").status == 0
    np.testing.assert_equal(vars(series(archive)), vars(old))
    cli("import", unrelated)
    np.testing.assert_equal(vars(series(archive)), vars(computed_afresh(archive)))


@pytest.mark.parametrize("change", [["undo"], ["remove", "--site", "SIMA", "--start", "2021-03-05T03"]])
def test_a_series_that_is_mended_first_is_still_renewed(cli, archive, unrelated, change):
    assert cli(*change).status == 0
    assert np.isnan(series(archive).uncertainty).all()
    cli("import", unrelated)
    np.testing.assert_equal(vars(series(archive)), vars(computed_afresh(archive)))


def test_a_renewal_over_two_months_is_whole_after_every_transaction(cli, archive, unrelated, tmp_path, monkeypatch):
    """So it is whole wherever it is killed."""
    time = (FIRST_DAY - 7) * 86400 + np.arange(0, 4 * 3600, 120)
    observed = simulated_rinex.observe(SIMA, time, lambda time, *_: 20 + 0 * time)
    (tmp_path / "february.rnx").write_text(simulated_rinex.observation_file(SIMA, observed))
    unrelated.write_text(simulated_rinex.sp3_file(FIRST_DAY - 7))
    shares_renewed = set()
    finish = transaction.finish

    def finish_and_look(root):
        finish(root)
        shares_renewed.add(np.isfinite(archive.rows(Kind.STATION, "SIMA").uncertainty).mean())

    monkeypatch.setattr(transaction, "finish", finish_and_look)
    monkeypatch.setattr(cores, "count", lambda: 1)
    assert cli("import", unrelated, tmp_path / "february.rnx").status == 0
    assert len(archive.files(Kind.STATION, "SIMA")) == 2
    assert shares_renewed == {0, 1}


def test_values_whose_observations_are_lost_go_and_a_copy_is_kept(cli, archive, unrelated):
    receiver_files.day_file(archive.receiver_folder("SIMA"), Samples, FIRST_DAY).unlink()
    (month,) = archive.files(Kind.STATION, "SIMA")
    content = month.read_bytes()
    assert "SIMA: 252 values of the earlier release were taken out" in cli("import", unrelated).err
    np.testing.assert_equal(vars(series(archive)), vars(computed_afresh(archive)))
    assert [path.read_bytes() for path in (archive.path / "damaged").rglob("*.nc.*")] == [content]


def test_a_receiver_whose_state_is_lost_is_renewed_with_its_next_file(cli, archive, unrelated):
    (archive.receiver_folder("SIMA") / receiver_files.STATE_FILE).unlink()
    receiver_files.day_file(archive.receiver_folder("SIMA"), Samples, FIRST_DAY).unlink()
    observed = simulated_rinex.observe(
        SIMA, (FIRST_DAY + 5) * 86400 + np.arange(0, 600, 30), lambda time, *_: 20 + 0 * time
    )
    unrelated.write_text(simulated_rinex.observation_file(SIMA, observed))
    cli("import", unrelated)
    assert len(series(archive)) > 30
    assert np.isfinite(series(archive).uncertainty).all()


def test_old_orbits_take_delays_and_their_files_are_read_again(cli, archive, unrelated):
    path = receiver_files.day_file(receiver_files.orbit_folder(archive.path), OrbitDay, FIRST_DAY)
    old = receiver_files.read(OrbitDay, path)
    assert np.isnan(old.delay).all()
    read_before = receiver_files.load_files_read(archive.path).stored
    samples_path = receiver_files.day_file(archive.receiver_folder("SIMA"), Samples, FIRST_DAY)
    assert receiver_files.stored_checksum(samples_path) in read_before
    assert receiver_files.stored_checksum(path) not in read_before

    unrelated.write_text(simulated_rinex.navigation_file(FIRST_DAY, with_delays=True))
    assert cli("import", unrelated).status == 0
    new = receiver_files.read(OrbitDay, path)
    assert np.isfinite(new.delay[:, :30, 0]).all()
    np.testing.assert_equal(new.position[old.age == 0], old.position[old.age == 0])

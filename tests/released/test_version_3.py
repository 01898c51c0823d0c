"""An archive that commit 8bc179a wrote opens whole, with its receivers, sites, undo, alerts and rests.

In it, three messages have reached the night shift, and still wait for the receiver on duty.
"""

import json
import shutil
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from scripts import simulated_rinex
from tecforecast.feeds import settings
from tecforecast.live import host_rests
from tests.released import invented_network
from tests.released import invented_receivers as invented
from tests.released.versions import VERSION_3, copy_archive
from tests.support.receivers import Webhook, picture

ALERTS = VERSION_3 / "archive" / "alerts"
SIMA = pd.read_csv(VERSION_3 / "sima.csv")


@pytest.fixture
def released(tmp_path):
    folder = tmp_path / "archive"
    copy_archive(VERSION_3, folder)
    return folder


def test_the_sites_keep_their_places_and_their_corrections(released, cli):
    listed = cli("sites").table.set_index("name")
    name, lat, lon = invented.ADDED_SITE
    assert listed.loc[name, ["kind", "lat", "lon"]].tolist() == ["added", lat, lon]
    assert listed.loc[["Nord", "Süd", "SIMA"], "correction"].tolist() == ["on", "off", "on"]


def test_each_station_keeps_its_values(released, cli):
    for name, measured in invented_network.station_table(invented_network.HOURS).groupby("station"):
        exported = cli("export", "--site", name).table
        assert (exported["tec"] + exported["offset"]).values == pytest.approx(measured["tec"].values, abs=0.011)


def test_a_receiver_keeps_its_series(released, cli):
    pd.testing.assert_frame_equal(cli("export", "--site", "SIMA").table[["time", "tec"]], SIMA)


def test_observations_that_waited_for_orbits_give_tec(released, cli, tmp_path):
    assert "SIMB" in cli("status").out
    (tmp_path / "orbits.sp3").write_text(simulated_rinex.sp3_file(invented.WAITING_DAY))
    assert cli("import", tmp_path / "orbits.sp3").status == 0
    exported = cli("export", "--site", "SIMB").table
    seconds = (pd.to_datetime(exported["time"]) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    assert len(exported) >= 3
    assert np.abs(exported["tec"] - invented.ionosphere(seconds, invented.SIMB.lat, invented.SIMB.lon)).max() < 4


def test_the_last_import_can_be_undone(released, cli):
    assert cli("undo").status == 0
    first_day = SIMA["time"][SIMA["time"] < "2021-03-05"].tolist()
    assert cli("export", "--site", "SIMA", "--end", "2021-03-04").table["time"].tolist() == first_day
    assert cli("export", "--site", "SIMA").table["time"].max() <= "2021-03-05T00:00:00Z"


def test_a_renaming_that_was_killed_after_its_plan_is_finished(released, cli):
    shutil.copytree(VERSION_3 / "pending_rename", released / ".pending")
    pd.testing.assert_frame_equal(cli("export", "--site", "Napoli").table[["time", "tec"]], SIMA)
    assert cli("export", "--site", "SIMA").status == 1


def test_the_waiting_alerts_are_delivered_once_with_their_pictures(winter, released, cli, clock):
    waiting = json.loads((ALERTS / "state.json").read_text())["queue"]
    winter.overrides["/"] = 503
    with closing(Webhook()) as duty, closing(Webhook()) as night_shift:
        alerts = (VERSION_3 / "archive" / "alerts.toml").read_text(encoding="utf-8")
        alerts = alerts.replace("duty.invalid", duty.host).replace("night.invalid", night_shift.host)
        (released / "alerts.toml").write_text(alerts, encoding="utf-8")
        for moment in ("2021-03-06 12:22", "2021-03-06 12:37"):
            clock(moment)
            cli("update", "--mirror", winter.url)
    assert sorted(duty.titles) == sorted(message["title"] for message in waiting)
    assert {picture(message) for message in duty.messages} == {path.read_bytes() for path in ALERTS.glob("*.png")}
    assert night_shift.messages == []
    assert not winter.asked(invented.RESTING_HOST)
    assert not (released / "damaged").exists()


def test_a_rest_in_the_users_cache_is_kept(winter, archive, cli, clock):
    cached = host_rests._cache_path(settings.load_settings(archive.path, winter.url), invented.RESTING_HOST)
    cached.parent.mkdir(parents=True)
    shutil.copy(VERSION_3 / "host_rest.json", cached)
    clock("2021-03-06 18:00")
    winter.overrides["/"] = 503
    cli("update", "--check", "--mirror", winter.url)
    assert winter.requests
    assert not winter.asked(invented.RESTING_HOST)

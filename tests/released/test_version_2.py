"""An archive that commit fd9e041 wrote opens whole, and its station maps and alerts go on from where they stood.

In it, both receivers have been told of a storm in the region, and have had the day's bulletin.
The alert for the station Süd has reached the night shift, and still waits for the receiver on duty.
"""

import json
import shutil
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import tecforecast
from tecforecast.alerts.composer import Composer
from tests.released import invented_network as invented
from tests.released.versions import VERSION_2, copy_archive
from tests.support.receivers import Webhook, picture

ALERTS = VERSION_2 / "archive" / "alerts"
STATION_MAPS = pd.read_csv(VERSION_2 / "station_maps.csv", index_col="time", parse_dates=True)


@pytest.fixture
def released(tmp_path):
    folder = tmp_path / "archive"
    copy_archive(VERSION_2, folder)
    return folder


@pytest.fixture
def duty():
    with closing(Webhook()) as webhook:
        yield webhook


@pytest.fixture
def night_shift():
    with closing(Webhook()) as webhook:
        yield webhook


@pytest.fixture
def update(winter, released, duty, night_shift, cli, clock):
    """Runs `tecforecast update` at a given time, with the alerts on and every data service down."""
    settings = (VERSION_2 / "archive" / "alerts.toml").read_text(encoding="utf-8")
    settings = settings.replace("duty.invalid", duty.host).replace("night.invalid", night_shift.host)
    (released / "alerts.toml").write_text(settings, encoding="utf-8")
    winter.overrides["/"] = 503

    def at(moment):
        clock(moment)
        ran = cli("update", "--mirror", winter.url)
        assert ran.status == 0, ran.err

    return at


def import_later_hours(cli, tmp_path):
    invented.station_table(invented.LATER_HOURS).to_csv(tmp_path / "later.csv", index=False)
    assert cli("import", tmp_path / "later.csv").status == 0


def observed_maps(folder):
    return tecforecast.observations(tecforecast.open_archive(folder)).tec


def assert_pinned_maps(maps, last_hour):
    expected = STATION_MAPS[:last_hour]
    assert np.array_equal(maps.time, expected.index)
    assert np.array_equal(maps.count(["lat", "lon"]), expected["nodes"])
    assert maps.mean(["lat", "lon"]).values == pytest.approx(expected["mean"].values, abs=0.002)
    assert maps.sel(lat=50, lon=10).values == pytest.approx(expected["at_50n_10e"].values, abs=0.011)


def test_each_station_keeps_its_place_and_its_values(released, cli):
    for name, measured in invented.station_table(invented.HOURS).groupby("station"):
        exported = cli("export", "--site", name).table
        exported["tec"] += exported["offset"]
        assert exported[["lat", "lon", "tec"]].values == pytest.approx(
            measured[["lat", "lon", "tec"]].values, abs=0.011
        )


def test_the_indices_keep_their_values(released, cli):
    assert cli("export", "--index", "kp").table["kp"].tolist() == invented.KP.tolist()
    assert cli("export", "--index", "ap").table["ap"].tolist() == [4 + day for day in range(8)]
    assert cli("export", "--index", "f107").table["f107"].tolist() == [100.5 + day for day in range(8)]


def test_the_record_gives_the_alarm_that_was_issued(released):
    archive = tecforecast.open_archive(released)
    alarms = tecforecast.alarms(archive, "2021-03-06", "2021-03-06", record=True)
    assert alarms[["level_now", "level_ahead", "p_storm"]].values.tolist() == [[3, 3, 0.99]]
    briefing = tecforecast.briefing(archive, issue=invented.ISSUE)
    assert [briefing[key] for key in ("level_now", "level_ahead", "p_storm", "p_severe")] == [3, 3, 0.99, 0.95]


def test_the_record_keeps_the_region_of_the_network(released):
    forecast = tecforecast.forecast(tecforecast.open_archive(released), issue=invented.ISSUE)
    assert forecast.attrs["status"] == "as issued"
    assert forecast.tec.count(["lat", "lon"]).values.tolist() == [47] * 24


def test_the_station_maps_are_the_same(released):
    assert_pinned_maps(observed_maps(released), invented.HOURS[-1])


@pytest.mark.slow
def test_map_stations_reports_the_same_of_each_station(released, cli, clock):
    clock("2021-03-06 12:20")
    then = pd.read_csv(VERSION_2 / "stations.csv").drop(columns="state")
    pd.testing.assert_frame_equal(cli("map-stations").table[then.columns], then, atol=0.011)


@pytest.mark.slow
def test_map_stations_goes_on_from_the_stored_maps(released, cli, tmp_path):
    before = observed_maps(released)
    import_later_hours(cli, tmp_path)
    assert cli("map-stations").status == 0
    after = observed_maps(released)
    assert_pinned_maps(after, invented.LATER_HOURS[-1])
    np.testing.assert_allclose(after[: len(before)], before, atol=0.011)


def test_the_waiting_alert_is_delivered_once_with_its_picture(update, duty, night_shift):
    (waiting,) = json.loads((ALERTS / "state.json").read_text())["letters"]
    update("2021-03-06 12:22")
    update("2021-03-06 12:37")
    (message,) = duty.messages
    assert (message["title"], message["type"]) == (waiting["title"], "warning")
    assert waiting["body"] in message["message"]
    assert picture(message) == (ALERTS / f"{waiting['id']}.png").read_bytes()
    assert night_shift.messages == []


def test_the_storm_is_not_told_again_and_the_next_bulletin_is_sent(update, released, night_shift, cli, tmp_path):
    import_later_hours(cli, tmp_path)
    slots = pd.date_range(invented.ISSUE, periods=6, freq="3h")
    pd.DataFrame({"time": slots, "kp": 7.0}).to_csv(tmp_path / "kp.csv", index=False)
    assert cli("import", tmp_path / "kp.csv", "--kp-scale", "plain").status == 0
    update("2021-03-07 05:07")
    assert tecforecast.briefing(tecforecast.open_archive(released))["level_now"] >= 2
    assert night_shift.messages == []
    update("2021-03-07 06:07")
    (bulletin,) = night_shift.messages
    assert bulletin["type"] == "info"
    assert "https://tec.example.org/storms/" in bulletin["message"]


def test_it_is_the_stored_state_that_keeps_the_storm_from_being_told_again(update, released, night_shift, monkeypatch):
    monkeypatch.setattr(Composer, "_picture", lambda *_: b"")  # drawing takes most of the time
    shutil.rmtree(released / "alerts")
    update("2021-03-06 12:22")
    assert sorted(message["type"] for message in night_shift.messages) == ["info", "warning", "warning"]


def test_an_update_finds_nothing_damaged_and_leaves_the_record_alone(update, released):
    update("2021-03-06 12:22")
    assert not (released / "damaged").exists()
    record = "record/2021-03/20210306T12.nc.gz"
    assert (released / record).read_bytes() == (VERSION_2 / "archive" / record).read_bytes()


def test_the_operators_addresses_are_still_used(update, winter, cli):
    cli("update", "--check", "--mirror", winter.url)
    assert winter.asked("/glotec.example.org/list.json")


def test_a_trial_reaches_both_receivers(update, cli, duty, night_shift):
    assert cli("test-alert").status == 0
    assert len(duty.messages) == len(night_shift.messages) == 1

import gzip
import json
import signal
import subprocess
import sys
import threading

import ncompress
import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

import tecforecast
from tecforecast import forecasting
from tecforecast.archive import record
from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.readings import Kind
from tecforecast.feeds import catalogue
from tecforecast.live import refresher, updater
from tests.support import made
from tests.support.made import H
from tests.support.services import UPC_OFFSET, send


def test_a_cold_start_ends_in_a_forecast_before_the_backfill(update, services, archive, cli):
    seen = []

    def note_progress(handler):
        seen.append(record.newest(archive))
        send(handler, 404, b"")

    services.overrides["COD0OPSFIN_2025059"] = note_progress
    ran = update("2025-04-10 12:07")
    assert ran.status == 0
    assert "Issued the forecast of 2025-04-10 12 UTC" in ran.err
    assert seen == [H("2025-04-10T12")]
    finals = services.asked("COD0OPSFIN")
    assert finals == sorted(finals, reverse=True)
    assert len(finals) > 385
    assert all(headers["User-Agent"].startswith("tecforecast") for _, _, headers in services.requests)
    assert not services.asked("celestrak")
    assert len(services.asked("glotec_icao")) <= 24

    forecast = cli("forecast").table
    assert set(forecast.issue) == {"2025-04-10T12:00:00Z"}
    assert set(forecast.status) == {"as issued"}
    assert set(forecast.sources) == {"code-final + code-rapid + glotec-realtime + upc-realtime"}
    assert forecast.upper.notna().all()
    today = cli("export", "--site", "Rome", "--start", "2025-04-10T01").table
    assert today.offset.tolist() == pytest.approx([5] * 11 + [UPC_OFFSET], abs=0.7)
    assert cli("status").status == 0

    update("2025-04-10 12:22")
    assert len(services.requests) < 7
    assert not services.asked("COD0", 200)
    assert services.asked("usrg100", 304)


@pytest.mark.usefixtures("short_history")
def test_three_days_across_midnight(update, services, archive, cli, clock):
    fetched = []
    for moment in pd.date_range("2025-04-07 18:07", "2025-04-10 21:07", freq="3h"):
        assert update(moment).status == 0
        fetched += services.asked("COD0OPS", 200)
        issued = record.read(archive, H(moment))["adaptive"]
        assert issued.newest_tec == H(moment) * 3600
        assert np.isfinite(issued.kp_issued).all()
        if moment.day == 7:
            first = cli("forecast", "--issue", "2025-04-07T18").out
    assert len(fetched) == len(set(fetched))
    days = cli("export", "--site", "Rome", "--start", "2025-04-05T12").table.source[::24].tolist()
    assert days == ["code-final"] * 2 + ["code-rapid"] * 3 + ["upc-realtime"]
    assert (
        len(set(archive.rows(Kind.KP_FORECAST, "swpc").issued)) == 6
    )  # the two texts at first, then one for each new forecast, not each request

    assert cli("forecast", "--issue", "2025-04-07T18").out == first
    again = cli("forecast", "--issue", "2025-04-07T18", "--recompute")
    assert set(again.table.status) == {"recomputed"}
    assert again.out != first
    assert max(path.stat().st_size for path in archive.path.rglob("*.nc.gz")) < 50_000

    period = ("--start", "2025-04-07", "--end", "2025-04-10", "--every", 1)
    scores = cli("verify", "--record", *period).table.query("by == 'all'").set_index("model")
    assert scores.rmse["adaptive"] < scores.rmse["persistence"]
    assert scores.cases.nunique() == 1
    alarms = cli("alarms", "--record", *period).table.set_index("issue")
    assert len(alarms) == 26
    assert alarms.p_storm.notna().all()
    assert set(alarms.level_ahead) <= {0, 1, 2, 3}
    assert alarms.p_storm.iloc[0] == tecforecast.briefing(archive, issue="2025-04-07T18")["p_storm"]
    assert cli("verify", "--record", "--table", "alarms", *period).table.cases[0] > 15
    beside = cli("verify", "--table", "predictions", *period).table.query("ours == 'as issued'")
    assert beside.model.tolist() == [catalogue.CODE_NEXT_DAY.title, "adaptive", "persistence"]
    assert beside.cases.tolist() == [2 * 4 * 208] * 3  # 00 to 03 UT of two days, from our issues of 03 UT

    clock("2025-04-12 12:00")
    assert cli("status").status == 1


@pytest.mark.parametrize(
    ("start", "end", "names"),
    [
        (
            "2024-12-31",
            "2025-01-01",
            ["2025/COD0OPSFIN_20250010000_01D_01H_GIM.INX.gz", "2024/COD0OPSFIN_20243660000_01D_01H_GIM.INX.gz"],
        ),
        ("2022-11-26", "2022-11-27", ["2022/COD0OPSFIN_20223310000_01D_01H_GIM.INX.gz", "2022/CODG3300.22I.Z"]),
    ],
)
def test_a_past_period_across_the_new_year_and_the_change_of_names(update, services, cli, start, end, names):
    for name, day in zip(names, (end, start), strict=True):
        pack = ncompress.compress if name.endswith(".Z") else gzip.compress
        services.overrides[f"/CODE/{name}"] = pack(
            made.ionex(dict.fromkeys(pd.date_range(day, periods=25, freq="h"), 70))
        )
    assert update("2025-04-10", "--start", start, "--end", end).status == 0
    assert services.asked("aiub") == [f"/www.aiub.unibe.ch/download/CODE/{name}" for name in names]
    assert len(cli("export", "--site", "Rome").table) == 49
    assert update("2025-04-11", "--start", start, "--end", end).status == 0
    assert not services.asked("", 200)


@pytest.mark.usefixtures("short_history")
def test_live_on_new_years_night_asks_for_both_years(update, services):
    update("2025-01-01 00:07")
    assert services.asked("usrg0010.25i.Z")
    assert not services.asked("usrg366")
    assert services.asked("COD0OPSRAP_2024365")


def test_a_past_storm_comes_with_its_real_files_and_issued_forecast(update, services, data, archive):
    services.overrides["/2022/11/20221114geomag"] = (
        data / "formats/services/swpc/20221114geomag_forecast.txt"
    ).read_bytes()
    ran = update("2025-04-10", "--start", "2022-11-14", "--end", "2022-11-14")
    assert ran.status == 1
    assert "No maps could be had for 1 days" in ran.err
    assert times.minute(archive.rows(Kind.KP_FORECAST, "swpc").issued[0]) == "2022-11-14 22:00"
    services.overrides["/2087/esag0080.20i.Z"] = (data / "formats/ionex/esag0080.20i.Z").read_bytes()
    services.overrides["/2020/CODG0090.20I.Z"] = (data / "formats/ionex/codg0090.20i.Z").read_bytes()
    update("2025-04-11", "--start", "2020-01-08", "--end", "2020-01-09")
    assert archive.sources(Kind.MAPS) == ["code-final", "esa-final"]
    assert services.asked("esag0090.20i.Z")  # a day in common, to measure the difference by


KILLED_IN_MID_WRITE = """
import os, signal, sys
from tecforecast.cli import main
writes = 0
def die(descriptor):
    global writes
    writes += b"degrees_north" in open(f"/proc/self/fd/{descriptor}", "rb").read()  # a file of maps
    if writes == 4:
        os.ftruncate(descriptor, 1000)
        os.kill(os.getpid(), signal.SIGKILL)
os.fsync = die
main(sys.argv[1:])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="uses /proc")
def test_a_process_killed_in_mid_write_loses_nothing_and_the_next_resumes(update, services, archive, real, clock):
    clock("2025-04-20")
    period = ("--start", "2025-03-20", "--end", "2025-03-25")
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_MID_WRITE, "update", "--mirror", services.url, *period])
    assert killed.returncode == -signal.SIGKILL
    (cut_draft,) = [path for path in archive.path.rglob("*") if path.stat().st_size == 1000]
    assert len(archive.rows(Kind.MAPS, "code-final")) == 3 * 24 + 1
    assert update("2025-04-20", *period).status == 0
    assert len(services.asked("COD0OPSFIN")) == 3
    assert not cut_draft.exists()
    hours = (H("2025-03-20T01") * 3600, H("2025-03-26") * 3600)
    assert np.array_equal(*(each.rows(Kind.MAPS, "code-final", *hours).value for each in (archive, real)))


def test_an_update_from_cron_leaves_a_running_one_alone(update, services, archive):
    with FileLock(archive.path / ".update.lock"):
        ran = update("2025-04-10 12:07")
    assert ran.status == 0
    assert str(archive.path) in ran.err
    assert not services.requests


@pytest.mark.usefixtures("short_history")
def test_the_refresher_runs_without_viewers_and_outlives_a_failed_round(services, archive, clock, monkeypatch):
    settings = (archive.path / "feeds.toml").read_text()
    (archive.path / "feeds.toml").write_text("broken")
    monkeypatch.setenv(refresher.MIRROR_VARIABLE, services.url)
    clock("2025-04-10 12:07")
    failures = []

    class ThreeRounds(threading.Event):
        def wait(self, seconds):
            failures.append(refresher.last_failure)
            (archive.path / "feeds.toml").write_text(settings)
            clock(pd.Timestamp(times.now() + seconds + 2700, unit="s"))
            return len(failures) == 3

    refresher.run(archive, ThreeRounds())
    assert "feeds.toml" in failures[0]
    assert failures[1:] == [None, None]
    assert record.issues(archive, 0, H("2026-01-01")) == [H("2025-04-10T13"), H("2025-04-10T14")]


def test_only_the_operator_starts_the_refresher_and_only_once(monkeypatch):
    runs = []
    monkeypatch.setattr(refresher, "run", lambda *_: runs.append(1))
    background = refresher.BackgroundThread("refresher")
    monkeypatch.setattr(refresher, "_background", background)
    refresher.start_if_live()
    assert not background.is_started
    monkeypatch.setenv("TECFORECAST_LIVE", "1")
    for _ in range(3):
        refresher.start_if_live()
    background.start_once(runs.append, 2)
    background.thread.join()
    assert runs == [1]


def test_the_backfill_reports_progress_and_keeps_issuing(services, archive, clock, monkeypatch):
    monkeypatch.setattr(updater, "FIRST_FETCH_DAYS", 10)
    monkeypatch.setattr(updater, "HISTORY_DAYS", 14)
    clock("2025-04-10 12:07")
    on_screen = []

    def slow_line(task, done, total):
        if "13 months" in task:
            on_screen.append(Journal.load(archive).running(times.now()))
            if done == 2:
                clock("2025-04-10 13:07")

    updater.Updater(archive, print, slow_line, services.url).update_to_now()
    assert on_screen[1] == "Filling in the past 13 months, days: 1 of 4"
    assert not Journal.load(archive).running(times.now())
    assert record.newest(archive) == H("2025-04-10T13") == forecasting.latest_issue(archive, None)
    assert json.loads((archive.path / "feeds.json").read_text())["format_version"] == 1

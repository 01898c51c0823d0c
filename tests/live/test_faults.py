import errno
import os
import shutil
import ssl
import subprocess
import threading
from contextlib import closing

import pytest

from tecforecast.archive import record
from tecforecast.core.readings import Kind
from tecforecast.feeds.client import Client, FetchError
from tecforecast.feeds.settings import load_settings
from tests.support import refusals, wording
from tests.support.made import H
from tests.support.needs import need
from tests.support.services import QUICK, Services, challenge, send

NOW = "2025-04-10 12:07"
DAYS = ("--start", "2025-03-20", "--end", "2025-03-22")
FINAL = "COD0OPSFIN_2025080"
NO_SPACE = os.strerror(errno.ENOSPC)

# The reply, the cause that must be shown, and the requests that it may cost.
FAULTS = {
    "web page": (b"<!DOCTYPE html><html>Log in</html>", refusals.WEB_PAGE, 1),
    "empty list": (b"[]", "empty list", 1),
    "empty body": (b"", "empty", 1),
    "cut-off body": (lambda handler: send(handler, 200, b"\x1f\x8b", length=9999), "cut off", 3),
    "cut-off file": (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\x01\x02", refusals.DAMAGED_GZIP, 1),
    "another kind": (b"time,vtec\n2020-01-01 00:00,5.5\n", "does not hold what was asked for", 1),
    "too large": (b"x" * 5_000_000, "larger than 4 MB", 1),
    "202": (challenge, refusals.ROBOT_CHECK, 1),
    "403": (403, "HTTP 403", 1),
    "404": (404, "HTTP 404", 1),
    "500": (500, "HTTP 500", 3),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_costs_only_that_file_and_the_fallback_is_used(update, services, cli, fault):
    services.overrides[FINAL], cause, requests = FAULTS[fault]
    ran = update(NOW, *DAYS)
    assert ran.status == 0
    assert cause in ran.err
    assert len(services.asked(FINAL)) == requests
    noons = cli("export", "--site", "Rome").table.source[12::24].tolist()
    assert noons == ["code-final", "code-rapid", "code-final"]
    assert cause in cli("status").out
    del services.overrides[FINAL]
    update(NOW, *DAYS)
    assert len(services.asked("COD0OPS")) == 1
    assert set(cli("export", "--site", "Rome").table.source) == {"code-final"}


@pytest.mark.parametrize(
    ("limit", "cause", "attempts"),
    [("timeout_seconds", "no answer within 0.05 s", 3), ("deadline_seconds", "longer than 0.05 s", 1)],
)
def test_a_reply_that_never_ends_is_given_up(cli, winter, archive, clock, limit, cause, attempts):
    arrivals = threading.Semaphore(0)

    def stall(handler):
        arrivals.release()
        if limit == "deadline_seconds":  # it drips
            send(handler, 200, b"x", length=10**6)
            while not winter.closing.wait(0.01):
                handler.wfile.write(b"x")
        winter.closing.wait()

    winter.overrides[FINAL] = stall
    (archive.path / "feeds.toml").write_text(f"{QUICK}{limit} = 0.05\n")
    clock(NOW)
    ran = cli("update", "--mirror", winter.url, "--start", "2025-03-21", "--end", "2025-03-21")
    assert any(FINAL in line and cause in line for line in ran.err.splitlines())
    assert all(arrivals.acquire(timeout=30) for _ in range(attempts))
    assert len(winter.asked(FINAL)) == attempts


def test_a_429_is_obeyed_for_as_long_as_it_asks(update, services, archive):
    services.overrides["aiub"] = lambda handler: send(handler, 429, b"", Retry_After=3600)
    ran = update(NOW, *DAYS)
    assert ran.status == 0
    assert "HTTP 429" in ran.err
    assert len(services.asked("aiub")) == 1
    del services.overrides["aiub"]
    update("2025-04-10 13:00", *DAYS)
    assert not services.asked("aiub")
    assert archive.sources(Kind.MAPS) == ["code-rapid"]
    update("2025-04-10 13:10", *DAYS)
    assert len(services.asked("aiub", 200)) == 3


def test_a_host_that_is_down_is_not_asked_for_every_day(update, services):
    services.overrides["aiub"] = 503
    assert update(NOW, "--start", "2025-03-14", "--end", "2025-03-25").status == 0
    assert len(services.asked("aiub")) == 3 * 3


@pytest.mark.usefixtures("short_history")
def test_each_first_choice_has_its_fallback(update, services, archive, data):
    text = (data / "formats/services/swpc/3-day-forecast_2026-10-15.txt").read_text()
    for day in (15, 16, 17):
        text = text.replace(f"Oct {day}", f"Apr {day - 5}")
    services.overrides |= {
        "upc.es": 500,
        "gfz": 403,
        "k-index-forecast": challenge,
        "3-day-forecast": text.replace("2026", "2025").encode(),
    }
    assert update("2025-04-10 13:07").status == 0
    issued = record.read(archive, H("2025-04-10T13"))["adaptive"]
    assert issued.provenance.sources[-1] == "glotec-realtime"
    assert not issued.uncalibrated
    assert issued.kp_issued[0] == pytest.approx(1.67)
    assert issued.newest_kp == H("2025-04-10T12") * 3600
    assert archive.sources(Kind.KP) == ["celestrak"]
    assert len(services.asked("glotec_icao")) <= 49
    update("2025-04-10 14:07")
    assert len(services.asked("glotec_icao")) <= 2
    assert not services.asked("celestrak")


@pytest.mark.usefixtures("short_history")
def test_celestrak_is_asked_once_in_three_hours_and_left_alone_after_a_refusal(update, services):
    services.overrides |= {"gfz": 500, "celestrak": 500}
    counts = []
    for moment in (NOW, "2025-04-10 18:07", "2025-04-11 12:22", "2025-04-11 15:07", "2025-04-11 15:37"):
        update(moment)
        counts.append(len(services.asked("celestrak")))
        services.overrides.pop("celestrak", None)
    assert counts == [1, 0, 1, 0, 1]


@pytest.mark.usefixtures("short_history")
def test_with_no_maps_for_today_the_forecast_goes_on_and_the_causes_are_shown(update, services, cli, archive):
    services.overrides |= {"upc.es": 403, "geojson_2d_urt.json": b"[]", "glotec_icao": 404}
    assert update(NOW).status == 0
    assert record.read(archive, H("2025-04-10T12"))["adaptive"].newest_tec == H("2025-04-10") * 3600
    status = cli("status").out
    assert "the list of maps is empty" in status
    assert "HTTP 403" in status
    assert "FAILING" in status


def test_a_full_disk_costs_only_the_files_of_that_time(update, services, cli, monkeypatch):
    update(NOW, "--start", "2025-03-22", "--end", "2025-03-22")

    def full(_):
        raise OSError(errno.ENOSPC, NO_SPACE)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        ran = update(NOW, *DAYS)
    assert ran.status == 1
    assert NO_SPACE in ran.err
    assert NO_SPACE in cli("status").out
    assert len(cli("export", "--site", "Rome").table) == 25
    assert update(NOW, *DAYS).status == 0
    assert len(cli("export", "--site", "Rome").table) == 73


def test_addresses_come_from_the_settings_file_and_redirects_are_followed(cli, services, archive):
    moved = f'[addresses]\ncode_final = "{services.url}/moved/{{year}}{{doy}}"\n'
    (archive.path / "feeds.toml").write_text(moved + QUICK)
    services.overrides |= {
        "/moved/2025080": lambda handler: send(handler, 302, b"", Location="/there"),
        "/there": b"found",
    }
    chosen = load_settings(archive.path)
    with closing(Client(chosen)) as client:
        assert client.get(chosen.url("code_final", H("2025-03-21") // 24), {}).body == b"found"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[addresses\n", "line 1"),
        ('[addresses]\ncode_finale = "https://x"', "no setting 'code_finale'"),
        ('[addresses]\ncode_final = "file:///etc/passwd"', "must be an address"),
        ('[addresses]\ncode_final = "https://x/{jahr}"', "unknown field"),
        ("[manners]\nattempts = 0", "positive number"),
    ],
)
def test_a_wrong_settings_file_is_named(update, services, archive, text, message):
    (archive.path / "feeds.toml").write_text(text)
    ran = update(NOW)
    assert ran.status == 1
    assert "feeds.toml" in ran.err
    assert message in ran.err
    assert not services.requests


def test_the_proxy_variables_are_honoured(services, archive, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", services.url)
    services.overrides[f"{services.url}/file"] = b"through the proxy"  # only a proxy is sent the whole address
    with closing(Client(load_settings(archive.path))) as client:
        assert client.get(f"{services.url}/file", {}).body == b"through the proxy"


def test_an_untrusted_certificate_is_refused(services, archive, tmp_path):
    need(shutil.which("openssl"), "openssl is needed to make a certificate")
    key = tmp_path / "key.pem"
    command = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout {key} -out {key}.crt"
    subprocess.run(command.split(), check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(f"{key}.crt", key)
    with closing(Services(None, None)) as secure, closing(Client(load_settings(archive.path))) as client:
        secure.server.socket = context.wrap_socket(secure.server.socket, server_side=True)
        with pytest.raises(FetchError, match="CERTIFICATE_VERIFY_FAILED"):
            client.get(secure.url.replace("http", "https"), {})


@pytest.mark.usefixtures("short_history")
def test_update_replaces_damaged_files_and_keeps_copies(update, archive, cli):
    files = ["maps/code-final/2025-04.nc", "kp/gfz/2025.nc", "f107/gfz/2025.nc", "record/2025-04/20250410T12.nc.gz"]
    update(NOW)
    for minute, file in enumerate(files, 10):
        whole = (archive.path / file).read_bytes()
        (archive.path / file).write_bytes(whole[:700])
        assert f"{wording.DAMAGED_FILE}: {file}" in cli("status").out
        ran = update(f"2025-04-10 12:{minute}")
        assert ran.status == 0
        assert (archive.path / file).stat().st_size >= 0.99 * len(whole)
        (copy,) = (archive.path / "damaged").glob(f"{file}.*")
        assert copy.read_bytes() == whole[:700]
        assert f"{file} was damaged; a copy of it is kept as {copy}" in ran.err
    assert wording.DAMAGED_FILE not in cli("status").out

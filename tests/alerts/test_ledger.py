"""The ledger keeps each alert to one delivery: across releases, processes, kills, full disks and damage."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from unittest import mock

import pytest

from tecforecast.alerts import ledger, recipients
from tecforecast.alerts.ledger_file import LedgerFile
from tecforecast.alerts.rules import Data, Sent, SentLevels
from tecforecast.alerts.transport import Failure
from tecforecast.alerts.watch import Watcher
from tecforecast.core import times
from tecforecast.routes import answers
from tecforecast.views.cache import Snapshot
from tecforecast.views.links import View
from tests.alerts.queued import IN_THE_STORM, OVER, STORM, plain, post, waiting
from tests.released.versions import VERSION_2, VERSION_3
from tests.support import refusals
from tests.support.receivers import set_up

ROOT = Path(__file__).parents[2]
RELEASED = {"format 1": VERSION_2 / "archive/alerts", "format 2": VERSION_3 / "archive/alerts"}


@pytest.fixture
def processes():
    pytest.importorskip("resource", reason="needs POSIX processes")
    from tests.alerts import processes

    return processes


def stored(folder):
    return json.loads((folder / "state.json").read_text())


def alerts_in_health(archive):
    return json.loads(answers.answer(Snapshot.of(archive), "health", View()).body)["alerts"]


def test_format_1_opens_whole_and_its_alert_is_delivered_once(archive, hook, ntfy, update):
    released = VERSION_2 / "alerts_after_a_fault"
    before = stored(released)
    set_up(archive, duty=hook.address, chat=ntfy.address("tec"))
    shutil.copytree(released, archive.path / "alerts")
    update(1)
    update(15)
    (message,) = hook.received
    assert (message.title, message.body) == (before["letters"][0]["title"], before["letters"][0]["body"])
    assert message.picture == next(released.glob("*.png")).read_bytes()
    assert ntfy.attempts == 0
    with LedgerFile(archive.path).reading() as after:
        assert after.last_delivered("chat") == before["receivers"]["chat"]["delivered"]
        europe = SentLevels(under_way=2, highest=3, opened=448978, last_active=448978)
        assert after.sent() == Sent({"Europe": europe}, {}, {Data.KP: True, Data.TEC: False}, [18707])


def test_format_2_keeps_its_clock_and_what_is_known_of_each_try(archive):
    address = "json://example.org/hook"
    set_up(archive, duty=address)
    state = stored(RELEASED["format 2"])
    tried = {"done": False, "failure": {"fault": "login"}, "unanswered": 2, "next_try": 4000, "overtaken": True}
    state["queue"][0]["deliveries"][recipients.digest("duty", address)] = tried
    (archive.path / "alerts").mkdir()
    (archive.path / "alerts/state.json").write_text(json.dumps(state))
    with LedgerFile(archive.path).reading() as migrated:
        first, *_ = migrated.waiting_for(*recipients.split("duty", address))
        assert first.delivery == ledger.Delivery(False, Failure.NOT_TAKEN, unanswered=2, next_try=4000, overtaken=True)
        assert (migrated.clock(), first.queued, first.written) == (3600, 3600, 1615032420)
        assert json.loads(json.dumps(asdict(migrated.sent()))) == state["sent"]


def test_a_viewer_sees_format_2_and_changes_no_file(archive, cli):
    shutil.copytree(RELEASED["format 2"], archive.path / "alerts")
    shutil.copy(VERSION_3 / "archive/alerts.toml", archive.path)
    files = {path: path.read_bytes() for path in archive.path.glob("alerts/*")}
    assert cli("status").status == 1
    assert waiting(archive.path) == {"duty": 3}
    assert {path: path.read_bytes() for path in archive.path.glob("alerts/*")} == files


def half_delivered(archive, receiver, identity, file="state.json"):
    """Store format 2 with three messages, which the recipient of that identity has had."""
    state = stored(RELEASED["format 2"]) | {"revision": 11}
    for queued in state["queue"]:
        queued["waiting"] = [receiver]
        queued["deliveries"][recipients.digest(receiver, identity)] = queued["deliveries"]["697b8bb852"]
    shutil.copytree(RELEASED["format 2"], archive.path / "alerts")
    (archive.path / "alerts" / file).write_text(json.dumps(state) + " " * 100)


@pytest.mark.parametrize("file", ["state.json", "state.spare"])
def test_a_mailbox_that_had_a_message_in_format_2_does_not_get_it_again(archive, mail, update, file):
    set_up(archive, mail=mail.address("duty", cc=["chief"]))
    half_delivered(archive, "mail", "E-Mail 127.0.0.1 ('targets', 'duty@example.org')", file)
    update(0)
    assert [message.recipient for message in mail.received] == ["chief"] * 3


@pytest.mark.parametrize(
    ("address", "identity"),
    [
        ("mailto://u:p@example.org?to=Al <Al@a.org>,bo@a.org", "E-Mail example.org ('targets', 'Al@a.org')"),
        ("mailto://u:p@example.org?cc=bo@example.org", "E-Mail example.org ('targets', 'u@example.org')"),
        ("ntfy://example.org/one/two", "ntfy example.org ('topics', 'one')"),
        ("slack://T0/B0/TOKEN/#one/#two", "Slack T0 ('channels', '#one')"),
        ("rocket://to/ken@example.org/#one/@two", "Rocket.Chat example.org ('channels', 'one')"),
        ("tgram://123456789:abcdefg_hijklmnop/100/200", "Telegram 123456789 ('targets', (100, None))"),
        ("json://example.org/one json://example.org/two", "json://example.org/one"),
    ],
)
def test_the_recipients_of_format_2_are_recognised(archive, address, identity):
    """The addresses are only parsed."""
    set_up(archive, chat=address)
    half_delivered(archive, "chat", identity)
    with LedgerFile(archive.path).reading() as migrated:
        assert [len(migrated.waiting_for(recipient)) for recipient in recipients.split("chat", address)] == [0, 3]


@pytest.mark.slow
@pytest.mark.parametrize("released", RELEASED.values(), ids=RELEASED)
@pytest.mark.parametrize("step", ["INTO waiting", "COMMIT", ".png", "state.spare"])
def test_a_killed_migration_loses_and_repeats_nothing(archive, hook, update, processes, released, step):
    set_up(archive, duty=hook.address)
    shutil.copytree(released, archive.path / "alerts")
    state = stored(released)
    queue = state.get("queue") or state["letters"]
    assert processes.run(archive.path, IN_THE_STORM, killed_at=step) == -signal.SIGKILL
    assert waiting(archive.path) == {"duty": len(queue)}
    update(0)
    update(15)
    assert plain(hook.titles) == [queued["title"] for queued in queue]
    assert {message.picture for message in hook.received} == {path.read_bytes() for path in released.glob("*.png")}
    assert stored(archive.path / "alerts") == {"format_version": 3}  # which stops an earlier release
    assert not list(archive.path.glob("alerts/*.png"))


@pytest.mark.slow
def test_processes_that_run_at_once_send_a_storm_once(stormy, archive, hook, processes):
    set_up(archive, duty=hook.address)
    running = [processes.start(archive.path, IN_THE_STORM) for _ in range(3)]
    for process in running:
        process.join()
    assert [process.exitcode for process in running] == [0, 0, 0]
    assert hook.attempts == 1


@pytest.mark.slow
def test_a_message_on_its_way_is_left_alone_and_sent_again_only_after_a_kill(archive, hook, update, processes):
    set_up(archive, duty=hook.address)
    post(archive.path, ["duty"], STORM, OVER)
    asked = threading.Event()
    hook.on_request = asked.set
    hook.status = None
    sender = processes.start(archive.path, IN_THE_STORM)
    assert asked.wait(60)
    hook.status = 200
    update(15)
    assert hook.attempts == 1
    sender.kill()
    sender.join()
    update(30)
    update(45)
    assert plain(hook.titles) == ["Storm", "Over"]


@pytest.mark.slow
def test_a_storm_that_cannot_be_stored_shows_in_health_and_goes_once_there_is_room(
    stormy, archive, hook, update, cli, clock, processes, no_pictures
):
    set_up(archive, duty=hook.address)
    for minutes in (0, 15):
        assert processes.run(archive.path, IN_THE_STORM + 60 * minutes, largest_file=0) == 1
    assert hook.attempts == 0
    clock(times.iso(IN_THE_STORM // times.HOUR))
    health = alerts_in_health(archive)
    assert cli("status").status == 1
    assert health["status"] == "broken"
    assert ["ledger.sqlite" in fault for fault in health["faults"]] == [True]
    update(20)
    update(35)
    assert len(hook.received) == 1
    assert (alerts_in_health(archive)["status"], cli("status").status) == ("working", 0)


@pytest.mark.slow
@pytest.mark.parametrize("largest_file", [0, 20_000, 50_000])
def test_whatever_part_of_the_ledger_can_be_written_nothing_is_repeated(archive, hook, update, processes, largest_file):
    set_up(archive, duty=hook.address)
    post(archive.path, ["duty"], STORM, OVER)
    for hour in range(3):
        processes.run(archive.path, IN_THE_STORM + 3600 * hour, largest_file=largest_file)
    assert LedgerFile(archive.path).write_fault()
    update(240)
    assert plain(hook.titles) == ["Storm", "Over"]


@pytest.mark.slow
def test_a_full_disk_repeats_nothing_and_a_read_only_one_can_be_viewed(tmp_path):
    in_a_namespace = ["unshare", "--map-root-user", "--mount"]
    trial = [*in_a_namespace, "mount", "-t", "tmpfs", "tmpfs", tmp_path]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    command = [*in_a_namespace, sys.executable, "-m", "tests.alerts.small_disk", tmp_path]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_a_log_that_cannot_be_written_stops_no_message(archive, hook):
    set_up(archive, duty=hook.address)
    post(archive.path, ["duty"], STORM, OVER)
    Watcher(archive.path, mock.Mock(side_effect=OSError("full"))).deliver(wait=True)
    assert hook.titles == ["Storm", "Over"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("state.json", lambda sound: b"{"),
        ("state.json", lambda sound: b'{"format_version": 1, "places": {"Europe": {"now": "x"}}}'),
        ("ledger.sqlite", lambda sound: b"not a database" * 100),
        ("ledger.sqlite", lambda sound: sound[:10_000]),
        ("ledger.sqlite", lambda sound: sound[:-8192] + bytes(8192)),
        ("ledger.sqlite", lambda sound: sound.replace(b'"levels"', b'"lev\x00ls"')),
    ],
)
def test_a_damaged_file_is_named_and_set_aside_and_the_storm_still_sent(
    stormy, archive, hook, update, no_pictures, clock, name, spoil
):
    clock(times.iso(IN_THE_STORM // times.HOUR))
    set_up(archive, duty=hook.address)
    post(archive.path, ["duty"], STORM)
    database = LedgerFile(archive.path).path
    content = spoil(database.read_bytes())
    database.unlink()
    database.with_name(name).write_bytes(content)
    assert [name in fault for fault in alerts_in_health(archive)["faults"]] == [True]
    assert name in update(0).err
    update(15)
    assert len(hook.received) == 1
    assert [path.read_bytes() for path in archive.path.glob("damaged/alerts/*")] == [content]


def test_a_later_releases_ledger_is_refused_and_left_alone(archive, hook, update, cli):
    set_up(archive, duty=hook.address)
    post(archive.path, ["duty"], STORM)
    path = LedgerFile(archive.path).path
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA user_version = {ledger.FORMAT_VERSION + 1}")
    content = path.read_bytes()
    ran = update(0)
    assert (ran.status, hook.attempts, path.read_bytes()) == (1, 0, content)
    for said in (ran.err, cli("status").out):
        assert path.name in said
        assert refusals.NEWER_FORMAT in said

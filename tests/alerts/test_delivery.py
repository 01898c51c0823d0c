"""Each recipient gets each message once, in a form that its service takes."""

import errno
import logging
import os
import re
import shutil
import sys
import tempfile
from contextlib import closing, contextmanager
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from scripts.chromium import free_port
from tecforecast.alerts import delivery, ledger, settings, transport
from tecforecast.alerts.ledger import Ledger
from tecforecast.alerts.message import Message, MessageKind, priority
from tecforecast.alerts.transport import Failure, Outcome, SendFailure
from tecforecast.alerts.watch import Watcher
from tecforecast.archive import json_store
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR
from tecforecast.live.updater import Summary, Updater
from tests.support import made
from tests.support.receivers import SECRET, Discord, MailServer, Ntfy, set_up

ROOT = Path(__file__).parents[2]
ONSET = 20 * 24 + 2
IN_THE_STORM = (made.START + ONSET + 8) * HOUR + 600
PNG = b"\x89PNG" + bytes(30_000)
HEADLINE = "Europe: Severe storm under way in the north."
LINK = "Briefing: https://tec.example.org/?issue=2021-03-21T10:00Z"
STORM = Message(MessageKind.RISE, "Storm", f"{HEADLINE}\n\n{LINK}", PNG)
OVER = Message(MessageKind.OVER, "Over", f"Europe: Quiet.\n\n{LINK}")
STALE = Message(MessageKind.STALE, "Stale", f"A storm may be missed.\n\n{LINK}")
BULLETIN = Message(MessageKind.BULLETIN, "Bulletin", f"{HEADLINE}\n\n{'Tromsø: 12.0 TECU. ' * 260}\n\n{LINK}", PNG)


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    """Where the state goes when the archive's disk is full."""
    for name in ("tmp", "shm"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setattr(ledger, "_SHARED_MEMORY", tmp_path / "shm")
    return tmp_path / "tmp"


@pytest.fixture
def mail():
    """A mail server with three mailboxes."""
    with closing(MailServer("duty", "chief", "log")) as running:
        yield running


@pytest.fixture
def ntfy():
    """An ntfy server."""
    with closing(Ntfy()) as running:
        yield running


@pytest.fixture
def discord(monkeypatch):
    """A stand-in for Discord's webhook."""
    with closing(Discord(monkeypatch)) as running:
        yield running


@pytest.fixture
def update(archive, cli, monkeypatch):
    """Queues any messages and runs `update`, without its downloads, so many minutes after IN_THE_STORM."""
    monkeypatch.setattr(Updater, "update_to_now", lambda self, by_hand: Summary())

    def run(minutes, *messages):
        monkeypatch.setattr(times, "now", lambda: IN_THE_STORM + int(60 * minutes))
        if messages:
            post(archive, list(settings.load(archive.path).receivers), *messages)
        return cli("update")

    return run


@pytest.fixture
def stormy(archive):
    """The archive holds a storm that is under way at IN_THE_STORM."""
    maps = made.at_hours(made.steady_maps(21), ONSET, ONSET + 14, lambda tec: np.where(made.NORTH, 0.4 * tec, tec))
    batches = (maps, *made.steady_kp(21))
    made.store(
        archive, [replace(batch, rows=batch.rows[batch.rows.known(batch.kind) <= IN_THE_STORM]) for batch in batches]
    )


def post(archive, receivers, *messages):
    """Queue messages for the receivers with these names."""
    store = Ledger(archive)
    with store.changing() as state:
        for message in messages:
            store.post(state, message, receivers)


def faults(archive):
    """The delivery faults in the archive's stored state."""
    return delivery.faults(Ledger(archive).read(), settings.load(archive.path).receivers)


def plain(titles):
    """The titles without their marks of delay."""
    return [re.sub("^(DELAYED|OUT OF ORDER) ", "", title) for title in titles]


@pytest.mark.slow
def test_an_unknown_mailbox_costs_the_others_nothing_and_is_reported(archive, mail, update, cli):
    set_up(archive, mail=mail.address("duty", "left", cc=["chief", "gone"], bcc=["log", "duty"]))
    log = update(0, BULLETIN).err + update(15).err + update(30, STORM).err + update(45).err
    for user in mail.users:
        assert mail.titles_for(user) == ["Bulletin", "Storm"]
    assert faults(archive) == [
        delivery.DeliveryFault("mail", 2, 5, 2, Failure(SendFailure.RECIPIENT, "SMTP 550"), (2, 4))
    ]
    status = cli("status").out
    assert "2 waiting; recipient 2, 4 of 5: it refused the recipient with SMTP 550" in status
    assert "@" not in log + status + (archive.path / "alerts/state.json").read_text()

    mail.users.add("right")
    set_up(archive, mail=mail.address("right", "duty", "chief"))
    assert faults(archive) == []
    update(46)
    assert plain(mail.titles_for("right")) == ["Storm", "Bulletin"]
    assert len(mail.received) == 8
    assert Ledger(archive).read().queue == []


def test_topics_and_urls_in_one_address_fail_one_by_one(archive, ntfy, hook, update):
    ntfy.forbidden_topics = {"closed"}
    set_up(archive, all=f"{ntfy.address('storms', 'closed')}, jsn://127.0.0.1/typo, {hook.address}")
    update(0, STORM)
    update(15)
    assert [fault.numbers for fault in faults(archive)] == [(2, 3)]
    ntfy.forbidden_topics = set()
    set_up(archive, all=f"{hook.address} {ntfy.address('closed', 'storms').replace(SECRET, 'new')}")
    update(30)
    assert ntfy.titles_for("storms") == ntfy.titles_for("closed") == hook.titles == ["Storm"]


@pytest.mark.parametrize(
    ("address", "count"),
    [
        ("slack://T0000/B0000/TOKEN/#storms/#duty", 2),
        ("slack://T0000/B0000/TOKEN/#storms slack://T0000/B1111/TOKEN/#storms", 2),
        ("tgram://123456789:abcdefg_hijklmnop/100/200/300", 3),
        ("matrixs://user:password@example.org/#storms/#duty", 2),
        (f"pover://{'u' * 30}@{'a' * 30}/phone/tablet", 1),  # one request serves both
    ],
)
def test_other_services_are_split_into_their_recipients(address, count):
    """They are only parsed."""
    recipients = transport.recipients("chat", address)
    assert len({recipient.key for recipient in recipients}) == count


@pytest.mark.slow
def test_each_service_gets_a_long_bulletin_in_a_form_that_it_takes(archive, mail, ntfy, discord, hook, update):
    mail.largest = 20_000
    hook.largest = 800
    set_up(archive, mail=mail.address("duty"), phone=ntfy.address("tec"), chat=discord.address, pager=hook.address)
    log = update(0, BULLETIN).err
    for service in (mail, ntfy, discord, hook):
        (message,) = service.received
        assert message.title == "Bulletin"
        assert message.body.startswith(HEADLINE)
        assert message.body.rstrip().endswith(LINK)
    assert mail.received[0].body == BULLETIN.body
    assert discord.received[0].picture == PNG
    assert "Sent to phone, shortened, without the picture: Bulletin" in log


def test_the_short_body_replaces_only_a_text_that_is_too_long(archive, discord, hook, update):
    set_up(archive, chat=discord.address, duty=hook.address)
    update(0, replace(BULLETIN, short_body=STORM.body))
    assert [message.body for message in discord.received + hook.received] == [STORM.body, BULLETIN.body]


def test_a_text_is_not_repeated_when_its_picture_is_refused_afterwards(archive, discord, update):
    discord.attachments = False
    set_up(archive, chat=discord.address)
    update(0, STORM)
    update(15)
    assert discord.titles == ["Storm"]


@pytest.mark.slow
def test_after_an_outage_storms_go_first_and_no_secret_was_logged(archive, hook, ntfy, update, cli, monkeypatch):
    server_log = BufferingHandler(1000)
    monkeypatch.setattr(logging.root, "handlers", [*logging.root.handlers, server_log])
    hook.status = 503
    set_up(archive, chat=hook.address, phone=ntfy.address("tec"))
    log = update(0, BULLETIN, STALE, STORM, OVER).err
    attempts = hook.attempts
    update(0.5)
    assert hook.attempts == attempts  # it is given a pause
    status = cli("status").out
    assert "Receiver chat: no message yet; 4 waiting; it refused the message with HTTP 503" in status
    assert SECRET not in log + status + (archive.path / "alerts/state.json").read_text()
    assert not [entry for entry in server_log.buffer if entry.name.startswith("apprise")]

    hook.status = 200
    update(40)
    update(55)
    assert ntfy.titles == ["Storm", "Over", "Stale", "Bulletin"]
    assert hook.titles == [f"DELAYED {title}" for title in ntfy.titles]
    assert hook.received[0].picture == PNG
    assert not list(archive.path.glob("alerts/*.png"))


def test_nothing_waits_behind_a_refused_alert_and_it_cannot_undo_the_all_clear(archive, hook, update):
    hook.refused_words = ["Storm"]
    set_up(archive, duty=hook.address)
    update(0, STORM, STORM, STORM)
    update(0.1, OVER)
    assert hook.titles == ["Over"]
    assert [fault.waiting for fault in faults(archive)] == [3]
    hook.refused_words = []
    update(15)
    assert hook.titles == ["Over", *["OUT OF ORDER Storm"] * 3]
    assert "The newer one holds" in hook.received[1].body


def test_a_long_queue_costs_a_refusing_recipient_two_messages_a_round(archive, hook, update):
    hook.status = 404
    set_up(archive, duty=hook.address)
    update(0, *[OVER] * 6)
    update(15)
    assert hook.attempts == 6 + 2


def test_a_dead_host_costs_one_attempt_a_round(archive, update, monkeypatch):
    attempts = mock.Mock(wraps=transport._attempt)
    monkeypatch.setattr(transport, "_attempt", attempts)
    set_up(archive, phone=f"ntfy://127.0.0.1:{free_port()}/one/two?mode=private")
    update(0, STORM, BULLETIN)
    update(0.5)
    assert attempts.call_count == 1
    assert [(fault.failing, fault.failure.fault) for fault in faults(archive)] == [(2, SendFailure.UNREACHABLE)]


@pytest.mark.slow
def test_a_late_answer_brings_no_plainer_copy_and_ever_fewer_tries(archive, hook, update):
    hook.delay = 1
    set_up(archive, duty=f"{hook.address}?rto=0.1")
    update(0, STORM)
    assert hook.attempts == 1
    for hour in range(1, 25):
        update(60 * hour)
    assert hook.attempts < 12
    assert hook.received[-1].picture == b""
    assert faults(archive)[0].failure.fault is SendFailure.NO_ANSWER


@pytest.mark.parametrize("jump_days", [-365, -1, 1, 365])
@pytest.mark.parametrize("jumped_look", [0, 1, 2])
def test_one_look_with_a_wrong_clock_neither_holds_up_nor_drops(archive, hook, update, jump_days, jumped_look):
    minutes = [0, 5, 10, 15]
    minutes[jumped_look] += jump_days * 24 * 60
    set_up(archive, duty=hook.address)
    hook.status = 503
    update(minutes[0], STORM)
    update(minutes[1])
    hook.status = 200
    update(minutes[2])
    assert plain(hook.titles) == ["Storm"]
    update(minutes[3])
    assert len(hook.received) == 1
    if jumped_look == 1:
        assert hook.titles == ["Storm"]


@pytest.mark.slow
def test_a_message_expires_but_its_fault_stays_until_a_trial_passes(archive, hook, update, cli, monkeypatch):
    monkeypatch.setattr(delivery, "KEPT_DAYS", 0.1)
    hook.status = 404
    set_up(archive, duty=hook.address)
    logs = [update(0, OVER).err, update(60).err, update(120).err, update(180).err]
    assert ["Gave up" in log for log in logs] == [False, False, False, True]
    assert [fault.waiting for fault in faults(archive)] == [0]
    hook.status = 200
    assert cli("test-alert").status == 0
    assert faults(archive) == []


@contextmanager
def full_disk(*folders):
    """Nothing new can be made in these folders. Files that exist can still be overwritten."""

    def refusing(function, creates):
        def call(path, *arguments, **options):
            inside = not isinstance(path, int) and any(Path(path).is_relative_to(folder) for folder in folders)
            if inside and creates(*arguments) and not Path(path).exists():
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
            return function(path, *arguments, **options)

        return call

    with (
        mock.patch("os.mkdir", refusing(os.mkdir, lambda *_: True)),
        mock.patch("os.open", refusing(os.open, lambda flags, *_: flags & os.O_CREAT)),
        mock.patch.object(Path, "open", refusing(Path.open, lambda mode="r", *_: "r" not in mode)),
    ):
        yield


@pytest.mark.slow
@pytest.mark.parametrize("alerts_folder", ["in use", "empty", "absent"])
def test_a_full_disk_neither_silences_nor_repeats(stormy, archive, hook, ntfy, cli, temporary, alerts_folder):
    set_up(archive, duty=hook.address, phone=ntfy.address("tec"))
    (archive.path / "feeds.toml").write_text("broken")  # so the update itself fails, and asks no service
    full = [archive.path, temporary]
    if alerts_folder == "in use":
        post(archive, [])
        full.append(ledger._SHARED_MEMORY)
    elif alerts_folder == "empty":
        (archive.path / "alerts").mkdir()

    def update(minutes):
        with mock.patch.object(times, "now", lambda: IN_THE_STORM + 60 * minutes):
            return cli("update")

    ntfy.status = 503
    with full_disk(*full):
        runs = [update(0), update(10)]
    assert all(ran.status == 1 and "No space left" in ran.err and "feeds.toml" in ran.err for ran in runs)
    assert len(hook.received) == 1
    assert hook.received[0].picture.startswith(b"\x89PNG")

    ntfy.status = 200
    update(20)
    shutil.rmtree(ledger._SHARED_MEMORY)  # as a restart of the machine does
    update(25)
    assert len(hook.received) == 1
    assert ntfy.titles == hook.titles


@pytest.mark.slow
def test_with_nowhere_to_write_a_server_still_alerts_once(stormy, archive, hook, tmp_path, monkeypatch):
    set_up(archive, duty=hook.address)
    log = []
    watcher = Watcher(archive.path, log.append)
    with full_disk(tmp_path):
        for minutes in (0, 20):
            monkeypatch.setattr(times, "now", lambda minutes=minutes: IN_THE_STORM + 60 * minutes)
            watcher.look()
            watcher.deliver(wait=True)
    assert len(hook.received) == 1
    assert sum("the next run may repeat them" in line for line in log) == 1


def test_a_log_that_cannot_be_written_stops_no_message(archive, hook):
    set_up(archive, duty=hook.address)
    post(archive, ["duty"], STORM, OVER)
    Watcher(archive.path, mock.Mock(side_effect=OSError(errno.ENOSPC, "full"))).deliver(wait=True)
    assert hook.titles == ["Storm", "Over"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_a_spare_state_is_not_read_through_a_planted_link(archive, tmp_path):
    (tmp_path / "planted").mkdir()
    json_store.write(tmp_path / "planted/state.spare", {"revision": 9}, ledger.FORMAT_VERSION)
    ledger._temporary_folders(archive)[0].symlink_to(tmp_path / "planted")
    assert Ledger(archive).read().revision == 0


def test_waiting_messages_go_out_when_the_look_fails(archive, hook, update, monkeypatch):
    monkeypatch.setattr(Watcher, "look", mock.Mock(side_effect=TecForecastError("no forecast")))
    set_up(archive, duty=hook.address)
    assert update(0, STORM).status == 1
    assert hook.titles == ["Storm"]


def test_a_version_1_state_opens_whole_and_its_alert_is_delivered_once(archive, hook, ntfy, update):
    released = ROOT / "tests/released/version_2/alerts_after_a_fault"
    set_up(archive, duty=hook.address, chat=ntfy.address("tec"))
    shutil.copytree(released, archive.path / "alerts")
    update(1)
    update(15)
    before = json_store.read_unchecked(released / "state.json")
    after = json_store.read_unchecked(archive.path / "alerts/state.json")
    (message,) = hook.received
    assert (message.title, message.body) == (before["letters"][0]["title"], before["letters"][0]["body"])
    assert message.picture == next(released.glob("*.png")).read_bytes()
    assert ntfy.attempts == 0
    assert after["format_version"] == 2
    assert after["receivers"]["chat"]["delivered"] == before["receivers"]["chat"]["delivered"]
    europe = after["sent"]["levels"]["Europe"]
    assert (europe["under_way"], europe["highest"], europe["last_active"]) == (2, 3, 448978)
    assert (after["sent"]["stale"], after["sent"]["bulletin_days"]) == ({"kp": True, "tec": False}, [18707])


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    ["{", '{"format_version": 1, "places": {"Europe": {"now": "x"}}}', '{"format_version": 2, "queue": [{"id": 1}]}'],
)
def test_a_damaged_state_is_kept_aside_and_the_storm_still_sent(stormy, archive, hook, update, content):
    set_up(archive, duty=hook.address)
    (archive.path / "alerts").mkdir()
    (archive.path / "alerts/state.json").write_text(content)
    update(0)
    assert len(hook.received) == 1
    assert [path.read_text() for path in archive.path.glob("damaged/alerts/*")] == [content]


def test_a_later_releases_state_is_left_alone(archive, hook, update):
    set_up(archive, duty=hook.address)
    later = {"format_version": ledger.FORMAT_VERSION + 1}
    json_store.write(archive.path / "alerts/state.json", {}, later["format_version"])
    assert "upgrade tecforecast" in update(0).err
    assert json_store.read_unchecked(archive.path / "alerts/state.json") == later


def test_the_trial_reports_each_recipient_and_the_form_it_took(archive, mail, ntfy, discord, cli):
    assert "alerts are off" in cli("test-alert").err
    made.store(archive, [made.station_batch(9, place=Place("<b>x</b>", 50.0, 10.0, station=True))])
    set_up(
        archive,
        'places = ["<b>x</b>", "Atlantis"]',
        mail=mail.address("left", "duty"),
        phone=ntfy.address("storms"),
        chat=discord.address,
        gone=f"json://user:{SECRET}@127.0.0.1:{free_port()}/",
        typo=f"jsn://127.0.0.1/{SECRET}",
    )
    ran = cli("test-alert")
    assert ran.status == 1
    assert SECRET not in ran.err
    for words in (
        "Sent to mail (recipient 2 of 2).\nSent to phone, without the picture.\nSent to chat, shortened.",
        "not sent to mail (recipient 1 of 2): it refused the recipient with SMTP 550",
        "gone: it could not be reached",
        "typo: Apprise does not understand",
        "'Atlantis'",
    ):
        assert words in ran.err
    (message,) = mail.received
    assert "TRIAL" in message.title
    assert "<b>x</b>" in message.body
    assert mail.mails[0].get_body(("html",)) is None
    assert not (archive.path / "alerts").exists()


@pytest.mark.slow
def test_a_trial_without_data_is_as_large_as_a_storms_bulletin(stormy, archive, update, cli, tmp_path):
    empty = Archive(tmp_path / "empty")
    with closing(Ntfy(attachments=True)) as ntfy:
        set_up(archive, "bulletin_hour = 0", phone=ntfy.address("real"))
        set_up(empty, phone=ntfy.address("trial"))
        update(0)
        assert cli("test-alert", "--archive", empty.path).status == 0
    *_, bulletin, trial = ntfy.received
    assert "bulletin" in bulletin.title
    assert len(trial.body) >= len(bulletin.body)
    assert len(trial.picture) >= len(bulletin.picture) > 0


def test_apprise_understands_the_manuals_addresses_and_not_broken_ones(archive):
    """They are only parsed."""
    manual = (ROOT / "docs/operator.md").read_text(encoding="utf-8")
    archive.path.mkdir()
    (archive.path / "alerts.toml").write_text(re.search(r"(?s)```toml\n(link = .*?)```", manual)[1], encoding="utf-8")
    receivers = settings.load(archive.path).receivers
    assert all(map(transport.understands, receivers.values()))
    assert "powerplatform.com" in receivers["teams"]
    broken = ["jsn://host", "json://host jsn://host", "mailto://example.org?from=a@example.org&to=nobody", "json://[/"]
    assert [address for address in broken if transport.understands(address)] == []


TOPICS = ("one", "two")
CLOCK_ERRORS = (0, 0, DAY, -DAY, 365 * DAY, -365 * DAY)
STEPS = st.one_of(
    st.tuples(st.just("post"), st.sampled_from(MessageKind), st.sets(st.sampled_from(TOPICS))),  # and who refuses it
    st.tuples(
        st.just("fault"), st.sampled_from(TOPICS), st.sampled_from([None, SendFailure.REFUSED, SendFailure.NO_ANSWER])
    ),
    st.tuples(st.just("host"), st.booleans()),
    st.tuples(st.just("look"), st.sampled_from([1, 60, 900]), st.sampled_from(CLOCK_ERRORS)),
    st.tuples(st.just("restart")),
    st.tuples(st.just("disk"), st.booleans()),
)


class Simulation:
    """The real queue and ledger, with a made-up service and clock."""

    def __init__(self, folder):
        self.archive = Archive(folder)
        self.ledger = Ledger(self.archive)
        self.time = IN_THE_STORM
        self.clock_error = 0
        self.kinds = []
        self.refused_by = []
        self.faults = {}
        self.host_is_up = True
        self.full_folders = []
        self.arrived = {topic: [] for topic in TOPICS}

    def send(self, recipient, message):
        """Stand in for `transport.send`, and note what arrives."""
        _, topic = recipient.target
        number = int(message.title.split()[-1])
        if not self.host_is_up:
            return Outcome(Failure(SendFailure.UNREACHABLE))
        if self.faults.get(topic):
            return Outcome(Failure(self.faults[topic]))
        if topic in self.refused_by[number]:
            return Outcome(Failure(SendFailure.REFUSED))
        overtaken = any(
            other > number and priority(self.kinds[other]) == priority(message.kind) for other in self.arrived[topic]
        )
        if message.title.startswith("OUT OF ORDER") != overtaken:
            number = -1  # fails the comparison with what was posted
        self.arrived[topic].append(number)
        return Outcome()

    def post(self, kind, refused_by):
        """Queue a message that the topics in `refused_by` will refuse."""
        with full_disk(*self.full_folders), self.ledger.changing() as state:
            self.ledger.post(state, Message(kind, str(len(self.kinds)), "text"), ["phone"])
        self.kinds.append(kind)
        self.refused_by.append(refused_by)

    def fault(self, topic, fault):
        """Give a topic a fault, or with None mend it."""
        self.faults[topic] = fault

    def host(self, is_up):
        """Bring the service up or down."""
        self.host_is_up = is_up

    def disk(self, is_full):
        """Fill the archive's disk, or free it."""
        self.full_folders = [self.archive.path] if is_full else []

    def restart(self):
        """Forget all that is not stored."""
        self.ledger = Ledger(self.archive)

    def look(self, seconds, clock_error):
        """Let time pass, and deliver what is due."""
        self.time += seconds
        self.clock_error = clock_error
        with full_disk(*self.full_folders):
            for thread in delivery.start(self.ledger, {"phone": "ntfy://127.0.0.1/one/two?mode=private"}, print):
                thread.join()


@pytest.mark.slow
@hypothesis_settings(max_examples=30)
@given(st.lists(STEPS, min_size=8, max_size=25))
def test_whatever_happens_each_recipient_gets_each_message_once(steps):
    with tempfile.TemporaryDirectory() as folder:
        world = Simulation(folder)
        with (
            mock.patch.object(transport, "send", world.send),
            mock.patch.object(times, "now", lambda: world.time + world.clock_error),
            mock.patch("os.fsync"),
        ):
            for name, *arguments in steps:
                getattr(world, name)(*arguments)

            world.faults = {}
            world.host(True)
            for _ in world.kinds:
                world.look(HOUR, 0)
            for topic, arrived in world.arrived.items():
                assert sorted(arrived) == [number for number, by in enumerate(world.refused_by) if topic not in by]

            world.refused_by = [set() for _ in world.kinds]
            world.disk(False)
            world.restart()
            world.look(HOUR, 0)
            for arrived in world.arrived.values():
                assert sorted(arrived) == list(range(len(world.kinds)))
            assert world.ledger.read().queue == []

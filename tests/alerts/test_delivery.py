"""Each recipient gets each message once, whatever the others and the clock do."""

import logging
import socket
import tempfile
from logging.handlers import BufferingHandler
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from scripts.chromium import free_port
from tecforecast.alerts import delivery, transport
from tecforecast.alerts.ledger_file import LedgerFile
from tecforecast.alerts.message import Message, MessageKind, priority
from tecforecast.alerts.transport import Failure, Outcome
from tecforecast.alerts.watch import Watcher
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.times import DAY, HOUR
from tests.alerts.queued import BULLETIN, IN_THE_STORM, OVER, PNG, STALE, STORM, failures, plain, post, waiting
from tests.support.receivers import SECRET, set_up

NOT_TAKEN = Failure.NOT_TAKEN


@pytest.mark.slow
def test_an_unknown_mailbox_costs_the_others_nothing_and_is_reported(archive, mail, update, cli):
    set_up(archive, mail=mail.address("duty", "left", cc=["chief", "gone"], bcc=["log", "duty"]))
    log = update(0, BULLETIN).err + update(15).err + update(30, STORM).err + update(45).err
    for user in mail.users:
        assert mail.titles_for(user) == ["Bulletin", "Storm"]
    assert failures(archive.path) == [None, NOT_TAKEN, None, NOT_TAKEN, None]
    status = cli("status").out
    assert f"2 waiting; recipient 2, 4 of 5: {NOT_TAKEN.words}" in status
    assert "@" not in log + status
    assert b"@example.org" not in LedgerFile(archive.path).path.read_bytes()

    mail.users.add("right")
    set_up(archive, mail=mail.address("right", "duty", "chief"))
    assert not any(failures(archive.path))
    update(46)
    assert plain(mail.titles_for("right")) == ["Storm", "Bulletin"]
    assert len(mail.received) == 8
    assert waiting(archive.path) == {}


def test_topics_and_urls_in_one_address_fail_one_by_one(archive, ntfy, hook, update):
    ntfy.forbidden_topics = {"closed"}
    set_up(archive, all=f"{ntfy.address('storms', 'closed')}, jsn://127.0.0.1/typo, {hook.address}")
    update(0, STORM)
    update(15)
    assert failures(archive.path) == [None, NOT_TAKEN, Failure.ADDRESS, None]
    ntfy.forbidden_topics = set()
    set_up(archive, all=f"{hook.address} {ntfy.address('closed', 'storms').replace(SECRET, 'new')}")
    update(30)
    assert ntfy.titles_for("storms") == ntfy.titles_for("closed") == hook.titles == ["Storm"]


@pytest.mark.slow
def test_after_an_outage_storms_go_first_and_no_secret_was_logged(archive, hook, ntfy, update, cli, monkeypatch):
    server_log = BufferingHandler(1000)
    monkeypatch.setattr(logging.root, "handlers", [*logging.root.handlers, server_log])
    hook.status = 503
    set_up(archive, chat=f"{hook.address}?optional=yes", phone=ntfy.address("tec"))
    log = update(0, BULLETIN, STALE, STORM, OVER).err
    attempts = hook.attempts
    update(0.5)
    assert hook.attempts == attempts  # it is given a pause
    status = cli("status").out
    assert (waiting(archive.path), failures(archive.path)) == ({"chat": 4}, [NOT_TAKEN, None])
    assert SECRET not in log + status + LedgerFile(archive.path).path.read_text("latin-1")
    assert not [entry for entry in server_log.buffer if entry.name.startswith("apprise")]

    hook.status = 200
    update(40)
    update(55)
    assert ntfy.titles == ["Storm", "Over", "Stale", "Bulletin"]
    assert hook.titles == [f"DELAYED {title}" for title in ntfy.titles]
    assert hook.received[0].picture == PNG
    assert waiting(archive.path) == {}


def test_nothing_waits_behind_a_refused_alert_and_it_cannot_undo_the_all_clear(archive, hook, update):
    hook.refused_words = ["Storm"]
    set_up(archive, duty=hook.address)
    update(0, STORM, STORM, STORM)
    update(0.1, OVER)
    assert hook.titles == ["Over"]
    assert (waiting(archive.path), failures(archive.path)) == ({"duty": 3}, [NOT_TAKEN])
    hook.refused_words = []
    update(15)
    assert hook.titles == ["Over", *["OUT OF ORDER Storm"] * 3]
    assert "The newer one holds" in hook.received[1].body


def test_a_refusing_recipient_is_tried_ever_more_rarely_but_every_15_minutes(archive, hook, update):
    hook.status = 404
    set_up(archive, duty=f"{hook.address}?retry=3")
    update(0, OVER)
    attempts = []
    for minutes in (1, 2, 3, 7, 14, 28, 42, 43):
        update(minutes)
        attempts.append(hook.attempts)
    assert attempts == [2, 2, 3, 4, 5, 6, 6, 7]


def test_a_new_message_does_not_overtake_one_that_is_pausing(archive, hook, update):
    hook.status = 503
    set_up(archive, duty=hook.address)
    update(0, STORM)
    hook.status = 200
    update(0.1, OVER)
    assert hook.titles == ["Storm", "Over"]


def test_a_silent_mail_server_may_have_the_message(archive, update):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        set_up(archive, mail=f"mailto://127.0.0.1:{silent.getsockname()[1]}?from=tec@example.org&cto=0.1")
        update(0, STORM)
    assert failures(archive.path) == [Failure.NO_ANSWER]


def test_a_dead_host_is_not_taken_for_one_that_may_have_the_message(archive, update):
    set_up(archive, phone=f"ntfy://127.0.0.1:{free_port()}/one/two?mode=private")
    update(0, STORM)
    assert failures(archive.path) == [NOT_TAKEN, NOT_TAKEN]


def test_nothing_waits_for_a_receiver_that_was_removed(archive, hook, ntfy, update):
    hook.status = 404
    set_up(archive, duty=hook.address)
    update(0, OVER)
    set_up(archive, phone=ntfy.address("tec"))
    update(15)
    assert (waiting(archive.path), ntfy.attempts) == ({}, 0)


@pytest.mark.slow
def test_a_missing_answer_brings_no_plainer_copy_and_ever_fewer_tries(archive, hook, update):
    hook.is_mute = True
    set_up(archive, duty=f"{hook.address}?rto=0.1")
    update(0, STORM)
    for hour in range(1, 13):
        update(60 * hour)
    assert 8 <= hook.attempts <= 10
    assert sum(message.picture == PNG for message in hook.received) == 2
    assert failures(archive.path) == [Failure.NO_ANSWER]


@pytest.mark.parametrize("jump_days", [-365, 365])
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


def test_a_message_expires_and_the_log_says_so(archive, hook, update, monkeypatch):
    monkeypatch.setattr(delivery, "KEPT_DAYS", 0.1)
    hook.status = 404
    set_up(archive, duty=hook.address)
    logs = [update(0, OVER).err, update(60).err, update(120).err, update(180).err]
    assert ["Gave up" in log for log in logs] == [False, False, False, True]
    assert waiting(archive.path) == {}


def test_waiting_messages_go_out_when_the_look_fails(archive, hook, update, monkeypatch):
    monkeypatch.setattr(Watcher, "look", mock.Mock(side_effect=TecForecastError("no forecast")))
    set_up(archive, duty=hook.address)
    assert update(0, STORM).status == 1
    assert hook.titles == ["Storm"]


TOPICS = ("one", "two")
CLOCK_ERRORS = (0, 0, DAY, -DAY, 365 * DAY, -365 * DAY)
STEPS = st.one_of(
    st.tuples(st.just("post"), st.sampled_from(MessageKind), st.sets(st.sampled_from(TOPICS))),  # and who refuses it
    st.tuples(st.just("fault"), st.sampled_from(TOPICS), st.sampled_from([None, NOT_TAKEN, Failure.NO_ANSWER])),
    st.tuples(st.just("look"), st.sampled_from([1, 60, 900]), st.sampled_from(CLOCK_ERRORS)),
)


class Simulation:
    """The real queue and ledger, with a made-up service and clock."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.time = IN_THE_STORM
        self.clock_error = 0
        self.kinds = []
        self.refused_by = []
        self.faults = {}
        self.arrived = {topic: [] for topic in TOPICS}

    def send(self, url, message):
        """Stand in for `transport.send`, and note what arrives."""
        (topic,) = (topic for topic in TOPICS if f"/{topic}?" in url)
        number = int(message.title.split()[-1])
        if self.faults.get(topic):
            return Outcome(self.faults[topic])
        if topic in self.refused_by[number]:
            return Outcome(NOT_TAKEN)
        overtaken = any(
            other > number and priority(self.kinds[other]) == priority(message.kind) for other in self.arrived[topic]
        )
        if message.title.startswith("OUT OF ORDER") != overtaken:
            number = -1  # fails the comparison with what was posted
        self.arrived[topic].append(number)
        return Outcome()

    def post(self, kind, refused_by):
        """Queue a message that the topics in `refused_by` will refuse."""
        post(self.folder, ["phone"], Message(kind, str(len(self.kinds)), "text"))
        self.kinds.append(kind)
        self.refused_by.append(refused_by)

    def fault(self, topic, fault):
        """Give a topic a fault, or with None mend it."""
        self.faults[topic] = fault

    def look(self, seconds, clock_error):
        """Let time pass, and deliver what is due."""
        self.time += seconds
        self.clock_error = clock_error
        receivers = {"phone": "ntfy://127.0.0.1/one/two?mode=private"}
        for thread in delivery.start(LedgerFile(self.folder), receivers, print):
            thread.join()


@pytest.mark.slow
@hypothesis_settings(max_examples=20)
@given(st.lists(STEPS, min_size=8, max_size=25))
def test_whatever_happens_each_recipient_gets_each_message_once(steps):
    in_memory = "/dev/shm" if Path("/dev/shm").is_dir() else None  # where a transaction waits for no disk
    with tempfile.TemporaryDirectory(dir=in_memory) as folder:
        world = Simulation(folder)
        with (
            mock.patch.object(transport, "send", world.send),
            mock.patch.object(times, "now", lambda: world.time + world.clock_error),
        ):
            for name, *arguments in steps:
                getattr(world, name)(*arguments)

            world.faults = {}
            for _ in world.kinds:
                world.look(HOUR, 0)
            for topic, arrived in world.arrived.items():
                assert sorted(arrived) == [number for number, by in enumerate(world.refused_by) if topic not in by]

            world.refused_by = [set() for _ in world.kinds]
            world.look(HOUR, 0)
            for arrived in world.arrived.values():
                assert sorted(arrived) == list(range(len(world.kinds)))
            assert waiting(world.folder) == {}

"""The receivers that the tests of the alerts send to, and `update` without its downloads."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tecforecast.alerts import settings
from tecforecast.core import times
from tecforecast.live.updater import Summary, Updater
from tests.alerts.queued import IN_THE_STORM, ONSET, post
from tests.support import made
from tests.support.receivers import Discord, MailServer, Ntfy, Webhook


@pytest.fixture
def hook():
    """A webhook on the loopback address."""
    with closing(Webhook()) as running:
        yield running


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
def no_downloads(monkeypatch):
    """Leaves `update` nothing to do but the alerts."""
    monkeypatch.setattr(Updater, "update_to_now", lambda self, by_hand: Summary())


@pytest.fixture
def no_pictures(monkeypatch):
    """Saves the drawing, which takes most of the time of a message."""
    monkeypatch.setattr("tecforecast.alerts.composer.Composer._picture", lambda *_: b"\x89PNG")


@pytest.fixture
def update(archive, cli, monkeypatch, no_downloads):
    """Queues any messages and runs `update`, so many minutes after IN_THE_STORM."""

    def run(minutes, *messages):
        monkeypatch.setattr(times, "now", lambda: IN_THE_STORM + int(60 * minutes))
        if messages:
            post(archive.path, list(settings.load(archive.path).receivers), *messages)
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

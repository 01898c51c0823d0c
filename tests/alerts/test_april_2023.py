"""The G4 storm of April 2023, hour by hour through `update`, to servers as strict as the real ones."""

from contextlib import closing
from dataclasses import replace

from tecforecast.alerts import recipients
from tecforecast.alerts.ledger_file import LedgerFile
from tecforecast.alerts.message import MessageKind
from tecforecast.core import times
from tecforecast.core.readings import Batch, Kind
from tests.support import made
from tests.support.made import H
from tests.support.receivers import Discord, MailServer, Ntfy, set_up


def test_each_recipient_gets_the_whole_story_once(real, archive, cli, monkeypatch, no_downloads, no_pictures):
    batches = [
        Batch(kind, source, real.rows(kind, source, H("2023-02-01") * 3600, H("2023-04-26") * 3600))
        for kind in (Kind.MAPS, Kind.KP, Kind.F107, Kind.KP_FORECAST)
        for source in real.sources(kind)
    ]
    with closing(MailServer("duty")) as mail, closing(Ntfy()) as ntfy, closing(Discord(monkeypatch)) as chat:
        receivers = {"mail": mail.address("duty", "left"), "phone": ntfy.address("storms"), "chat": chat.address}
        set_up(archive, "watch = true", "bulletin_hour = 6", **receivers)
        _, gone = recipients.split("mail", receivers["mail"])  # every message stays in its queue
        story = []
        stored_until = 0
        for hour in range(H("2023-04-23T03"), H("2023-04-24T03")):
            monkeypatch.setattr(times, "now", lambda hour=hour: hour * 3600 + 420)
            come = []
            for batch in batches:
                known = batch.rows.known(batch.kind)
                come.append(replace(batch, rows=batch.rows[(known > stored_until) & (known <= hour * 3600)]))
            made.store(archive, [batch for batch in come if len(batch.rows)])
            stored_until = hour * 3600
            cli("update")
            with LedgerFile(archive.path).reading() as ledger:
                sent = ledger.sent().levels["Europe"]
                queue = sorted(ledger.waiting_for(gone), key=lambda queued: queued.id)
            story += [(queued.kind, sent.under_way, sent.highest) for queued in queue[len(story) :]]
        assert mail.titles_for("duty") == ntfy.titles == chat.titles
        assert len(mail.received) == 6
        assert story == [  # the kind of each message, and the levels then sent as under way and as the highest
            (MessageKind.WATCH, 0, 0),
            (MessageKind.RISE, 0, 2),
            (MessageKind.BULLETIN, 0, 2),
            (MessageKind.RISE, 2, 2),
            (MessageKind.RISE, 2, 3),
            (MessageKind.RISE, 3, 3),
        ]
        assert all(message.picture for message in mail.received)
        assert all("?issue=2023-04-2" in message.body for message in (*ntfy.received, *chat.received))
    assert cli("status").status == 1  # the mailbox that has gone

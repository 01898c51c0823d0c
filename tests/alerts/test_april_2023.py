"""The G4 storm of April 2023, hour by hour through `update`, to servers as strict as the real ones."""

from contextlib import closing

from tecforecast.core import times
from tecforecast.core.readings import Batch, Kind
from tests.support import made
from tests.support.made import H
from tests.support.receivers import Discord, MailServer, Ntfy, set_up


def test_each_recipient_gets_the_whole_story_once(real, archive, cli, monkeypatch):
    batches = [
        Batch(kind, source, real.rows(kind, source, H("2023-02-01") * 3600, H("2023-04-26") * 3600))
        for kind in (Kind.MAPS, Kind.KP, Kind.F107, Kind.KP_FORECAST)
        for source in real.sources(kind)
    ]
    with closing(MailServer("duty")) as mail, closing(Ntfy()) as ntfy, closing(Discord(monkeypatch)) as chat:
        receivers = {"mail": mail.address("duty", "left"), "phone": ntfy.address("storms"), "chat": chat.address}
        set_up(archive, "watch = true", "bulletin_hour = 6", **receivers)
        (archive.path / "feeds.toml").write_text("broken")  # so that nothing is downloaded
        for hour in range(H("2023-04-23T03"), H("2023-04-24T03")):
            monkeypatch.setattr(times, "now", lambda hour=hour: hour * 3600 + 420)
            known = [Batch(b.kind, b.source, b.rows[b.rows.known(b.kind) <= hour * 3600]) for b in batches]
            made.store(archive, [batch for batch in known if len(batch.rows)])
            cli("update")
        assert mail.titles_for("duty") == ntfy.titles == chat.titles
        assert [title.removeprefix("tecforecast, Europe: ") for title in mail.titles] == [
            "Storm possible",
            "Storm expected",
            "Daily bulletin",
            "Storm under way",
            "Severe storm expected",
            "Severe storm under way",
        ]
        assert all(message.picture for message in mail.received)
        assert all("?issue=2023-04-2" in message.body for message in (*ntfy.received, *chat.received))
    assert cli("status").status == 1  # the mailbox that has gone

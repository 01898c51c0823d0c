"""What reaches each service: whole links, names as text, and the picture or word that it is missing."""

import html
import re
import tomllib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from scripts.chromium import free_port
from tecforecast.alerts import recipients
from tecforecast.archive.store import Archive
from tecforecast.core.sites import Place
from tests.alerts.queued import BULLETIN, HEADLINE, LINK, PNG, STORM
from tests.support import made
from tests.support.receivers import SECRET, Chats, Ntfy, set_up

DOCS = Path(__file__).parents[2] / "docs"
DASHBOARD = "https://tec-1.example.org/space_weather"
WITHOUT_PICTURE = "without the picture"


@pytest.fixture
def chats(monkeypatch):
    with closing(Chats(monkeypatch)) as running:
        yield running


@pytest.mark.slow
def test_each_service_gets_every_link_whole_and_a_lost_picture_is_logged(
    stormy, archive, chats, mail, ntfy, hook, update, no_pictures
):
    others = {"mail": mail.address("duty"), "ntfy": ntfy.address("tec"), "hook": hook.address}
    lines = [f'link = "{DASHBOARD}"', "bulletin_hour = 0", 'places = ["Tromsø"]']
    set_up(archive, *lines, **chats.addresses, **others)
    log = update(0).err
    texts = {name: chats.texts_for(name) for name in chats.addresses}
    for name, service in zip(others, (mail, ntfy, hook), strict=True):
        texts[name] = [message.body for message in service.received]

    issue = "issue=2021-03-21T10:00Z"
    links = [
        [f"{DASHBOARD}/Site_forecast?{issue}&site=TR169"],
        [f"{DASHBOARD}/?{issue}", f"{DASHBOARD}/api/v1/briefing.png?{issue}"],
    ]
    for name, received in texts.items():
        if name in ("slack", "telegram"):  # these two decode entities
            received = [html.unescape(text) for text in received]
        assert [re.findall(r"https:[^\s)<]+", text) for text in received] == links, name
        assert "\\" not in "".join(received), name
    without = set(re.findall(rf"Sent to (\w+).*{WITHOUT_PICTURE}", log))
    assert without == texts.keys() - {"mail", "hook", *chats.pictures}
    assert "slack" in without
    assert sorted(chats.pictures) == ["discord", "discord", "telegram", "telegram"]


@pytest.mark.parametrize(
    ("service", "as_text"),
    [
        ("teams", r"\<at\>all\</at\> \[a\](b) \*c\*"),
        ("rocket", r"\<at\>all\</at\> \[a\](b) \*c\*"),
        ("google", "&lt;at>all&lt;/at> [a](b) *c*"),
        ("slack", "&lt;at&gt;all&lt;/at&gt; [a](b) *c*"),
    ],
)
def test_a_name_makes_no_mention_and_no_link(archive, chats, update, service, as_text):
    name = "<at>all</at> [a](b) *c*"
    set_up(archive, chat=chats.addresses[service])
    update(0, replace(STORM, title=name, body=f"{name}\n\n{LINK}"))
    (text,) = chats.texts_for(service)
    assert as_text in text
    assert "<at>" not in text


@pytest.mark.slow
def test_each_service_gets_a_long_bulletin_in_a_form_that_it_takes(archive, mail, ntfy, discord, hook, update):
    mail.largest = 20_000
    hook.largest = 800
    links = f"{LINK}\nPicture: https://tec.example.org/briefing.png"
    bulletin = replace(BULLETIN, body=BULLETIN.body.replace(LINK, links))
    set_up(archive, mail=mail.address("duty"), phone=ntfy.address("tec"), chat=discord.address, pager=hook.address)
    update(0, bulletin)
    for service in (mail, ntfy, discord, hook):
        (message,) = service.received
        assert message.title == "Bulletin"
        assert message.body.startswith(HEADLINE)
        assert message.body.rstrip().endswith(links)
    assert mail.received[0].body == bulletin.body
    assert discord.received[0].picture == PNG


def test_the_short_body_replaces_only_a_text_that_is_too_long(archive, discord, hook, update):
    set_up(archive, chat=discord.address, duty=hook.address)
    update(0, replace(BULLETIN, short_body=STORM.body))
    assert [message.body for message in discord.received + hook.received] == [STORM.body, BULLETIN.body]


def test_a_text_is_not_repeated_when_its_picture_is_refused_afterwards(archive, discord, update):
    discord.attachments = False
    set_up(archive, chat=discord.address)
    assert WITHOUT_PICTURE in update(0, STORM).err
    update(15)
    assert discord.titles == ["Storm"]


def test_each_mailbox_gets_its_mail_through_a_login_that_has_a_domain(archive, mail, update):
    mail.login = ("tec@example.com", "p/w@%")
    address = mail.address("duty", cc=["chief"]).replace("?", "/log@example.org?")
    address = address.replace("to=duty@example.org", "to=On Duty <duty@example.org>")
    set_up(archive, mail=f"{address}&user=tec@example.com&pass=p%2Fw%40%25")
    update(0, STORM)
    assert [message.recipient for message in mail.received] == ["log", "duty", "chief"]
    assert mail.mails[1]["To"] == "On Duty <duty@example.org>"


def test_a_mail_without_an_addressee_goes_to_its_sender(archive, mail, update):
    mail.users.add("tec")
    set_up(archive, mail=mail.address(bcc=["log"]))
    update(0, STORM)
    assert sorted(message.recipient for message in mail.received) == ["log", "tec"]


@pytest.mark.parametrize(
    ("address", "targets"),
    [
        ("slack://T0000/B0000/TOKEN/#storms/#duty?retry=2", ["#storms", "#duty"]),
        ("slack://T0000/B0000/TOKEN/#storms slack://T0000/B1111/TOKEN/#storms", ["#storms", "#storms"]),
        ("tgram://123456789:abcdefg_hijklmnop/100/200/300", ["100", "200", "300"]),
        ("matrixs://user:password@example.org/#storms/#duty", ["#storms", "#duty"]),
        ("mmost://example.org/token?to=storms,duty", ["#storms", "#duty"]),
        ("ntfy://storms/duty?mode=cloud", ["storms", "duty"]),
        (f"pover://{'u' * 30}@{'a' * 30}/phone/tablet", ["tablet"]),  # one request serves both
    ],
)
def test_other_services_are_split_into_their_recipients(address, targets):
    """They are only parsed."""
    found = recipients.split("chat", address)
    assert sorted(recipient.target for recipient in found) == sorted(targets)
    assert len({recipient.key for recipient in found}) == len({recipient.url for recipient in found}) == len(targets)


def test_apprise_understands_the_manuals_addresses_and_not_broken_ones():
    """They are only parsed."""

    def is_understood(address):
        return all(recipient.url for recipient in recipients.split("name", address))

    manual = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    examples = [block for block in re.findall(r"(?s)```toml\n(.*?)```", manual) if "[receivers]" in block]
    addresses = [address for block in examples for address in tomllib.loads(block)["receivers"].values()]
    assert any("powerplatform.com" in address for address in addresses)
    assert all(map(is_understood, addresses))
    broken = [
        "jsn://host",
        "json://host jsn://host",
        "mailto://example.org?from=a@example.org&to=nobody",
        "json://[/",
        "ntfy://example.org?mode=private",
    ]
    assert list(filter(is_understood, broken)) == []


def test_the_trial_reports_each_recipient_and_the_form_it_took(archive, mail, ntfy, discord, cli):
    without_settings = cli("test-alert")
    assert without_settings.status == 1
    assert "alerts.toml" in without_settings.err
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
        f"Sent to mail (recipient 2 of 2).\nSent to phone, {WITHOUT_PICTURE}.\nSent to chat, shortened.",
        "not sent to mail (recipient 1 of 2)",
        "gone: it could not be reached, or refused",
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
    _, bulletin, trial = ntfy.received
    assert len(trial.body) >= len(bulletin.body) > 2000
    assert len(trial.picture) >= len(bulletin.picture) > 0

"""Made-up messages, and how the tests put them into the queue and look at it."""

import re

from tecforecast.alerts import delivery, recipients, settings
from tecforecast.alerts.ledger_file import LedgerFile
from tecforecast.alerts.message import Message, MessageKind
from tecforecast.core.times import HOUR, parse_hour

ONSET = 20 * 24 + 2  # [h] after the start of the made-up maps
IN_THE_STORM = parse_hour("2021-03-21T10") * HOUR + 600
PNG = b"\x89PNG" + bytes(30_000)
HEADLINE = "Europe: Severe storm under way in the north."
LINK = "Briefing: https://tec.example.org/?issue=2021-03-21T10:00Z"
STORM = Message(MessageKind.RISE, "Storm", f"{HEADLINE}\n\n{LINK}", PNG)
OVER = Message(MessageKind.OVER, "Over", f"Europe: Quiet.\n\n{LINK}")
STALE = Message(MessageKind.STALE, "Stale", f"A storm may be missed.\n\n{LINK}")
BULLETIN = Message(MessageKind.BULLETIN, "Bulletin", f"{HEADLINE}\n\n{'Tromsø: 12.0 TECU. ' * 260}\n\n{LINK}", PNG)


def post(folder, receivers, *messages):
    """Queue messages for the receivers with these names."""
    file = LedgerFile(folder)
    file.prepare(print)
    with file.changing() as ledger:
        for message in messages:
            ledger.post(message, receivers)


def waiting(folder):
    """The number of waiting messages, by receiver."""
    with LedgerFile(folder).reading() as ledger:
        return ledger.waiting_counts()


def failures(folder):
    """The last failure of each recipient, or None, in the order of alerts.toml."""
    receivers = settings.load(folder).receivers
    everyone = [recipient for receiver in receivers.items() for recipient in recipients.split(*receiver)]
    with LedgerFile(folder).reading() as ledger:
        return [delivery.last_failure(ledger, recipient) for recipient in everyone]


def plain(titles):
    """The titles without their marks of delay."""
    return [re.sub("^(DELAYED|OUT OF ORDER) ", "", title) for title in titles]

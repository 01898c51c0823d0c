"""The ledger's tables: what the rules have sent, and which message still waits for which recipient.

A change is noted in the same transaction that stores its message. No table holds an address.
`ledger_file` opens the ledger.
"""

import json
import sqlite3
from dataclasses import asdict, astuple, dataclass
from typing import Any

from tecforecast.alerts.message import Message, MessageKind, priority
from tecforecast.alerts.recipients import Recipient
from tecforecast.alerts.rules import Data, Sent, SentLevels
from tecforecast.alerts.transport import Failure
from tecforecast.core import times
from tecforecast.core.status import Reason
from tecforecast.core.times import HOUR, Second

FORMAT_VERSION = 3  # 1 and 2 were JSON files
LONGEST_STEP = HOUR  # [s] that the queue's clock advances at one look
_TABLES = (
    "sent (as_json TEXT)",
    "clock (elapsed INTEGER, last_reading INTEGER)",
    """messages (id INTEGER PRIMARY KEY AUTOINCREMENT, written INTEGER, queued INTEGER,
        kind TEXT, title TEXT, body TEXT, picture BLOB, short_body TEXT)""",
    # The receivers with a recipient that has not had the message yet.
    "waiting (message INTEGER REFERENCES messages ON DELETE CASCADE, receiver TEXT)",
    """deliveries (message INTEGER REFERENCES messages ON DELETE CASCADE, recipient TEXT,
        done INTEGER, failure TEXT, tries INTEGER, unanswered INTEGER, next_try INTEGER, overtaken INTEGER,
        PRIMARY KEY (message, recipient))""",
    "receivers (name TEXT PRIMARY KEY, delivered INTEGER)",
)


@dataclass(frozen=True)
class Delivery:
    """The progress of one message to one recipient. Times are on the queue's clock."""

    done: bool = False
    failure: Failure | None = None
    tries: int = 0
    unanswered: int = 0  # tries that may have arrived
    next_try: int = 0
    overtaken: bool = False  # by a newer message of the same priority


@dataclass(frozen=True)
class QueuedMessage:
    """A message that waits for one recipient."""

    id: int  # a newer message has a higher one
    written: Second
    queued: int  # on the queue's clock
    kind: MessageKind
    delivery: Delivery


def decode_sent(stored: dict[str, Any]) -> Sent:
    """The rules' memory from its JSON. Raises if a value does not fit."""
    levels = {place: SentLevels(**numbers) for place, numbers in stored["levels"].items()}
    if not all(isinstance(number, int) for sent in levels.values() for number in astuple(sent)):
        raise TypeError
    return Sent(
        levels,
        blind={place: Reason(reason) for place, reason in stored["blind"].items()},
        stale={Data(kind): bool(is_stale) for kind, is_stale in stored["stale"].items()},
        bulletin_days=[int(day) for day in stored["bulletin_days"]],
        newest_tec=int(stored["newest_tec"]),
    )


class Ledger:
    """The ledger within one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    def create_tables(self) -> None:
        """Make an empty ledger."""
        for table in _TABLES:
            self._execute(f"CREATE TABLE {table}")
        self._store("sent", json.dumps(asdict(Sent())))
        self._store("clock", 0, 0)
        self._execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _store(self, table: str, *row: object) -> int:
        """Add a row, in place of any with the same key, and return its id."""
        placeholders = ", ".join("?" * len(row))
        return self._execute(f"INSERT OR REPLACE INTO {table} VALUES ({placeholders})", row).lastrowid or 0

    def sent(self) -> Sent:
        """All that the rules remember."""
        (as_json,) = self._execute("SELECT as_json FROM sent").fetchone()
        return decode_sent(json.loads(as_json))

    def set_sent(self, sent: Sent) -> None:
        """Store what the rules remember. If it is unchanged, nothing is written."""
        if sent != self.sent():
            self._execute("UPDATE sent SET as_json = ?", [json.dumps(asdict(sent))])

    def clock(self) -> int:
        """The queue's clock [s]. It never runs back, and a jump of the system's clock moves it little."""
        return self._execute("SELECT elapsed FROM clock").fetchone()[0]

    def set_clock(self, elapsed: int, last_reading: Second) -> None:
        """Set the queue's clock, and the time that the system's clock showed then."""
        self._execute("UPDATE clock SET elapsed = ?, last_reading = ?", [elapsed, last_reading])

    def advance_clock(self) -> None:
        """Add the time since the last reading to the queue's clock, but at most LONGEST_STEP."""
        elapsed, last_reading = self._execute("SELECT elapsed, last_reading FROM clock").fetchone()
        now = times.now()
        self.set_clock(elapsed + min(abs(now - last_reading), LONGEST_STEP), now)

    def post(self, message: Message, receivers: list[str]) -> None:
        """Add a new message to the queue."""
        self.advance_clock()
        self.add(message, receivers, times.now(), self.clock())

    def add(self, message: Message, receivers: list[str], written: Second, queued: int) -> int:
        """Add a message with its times on the system's clock and on the queue's, and return its id."""
        message_id = self._store("messages", None, written, queued, *astuple(message))
        for receiver in receivers:
            self._store("waiting", message_id, receiver)
        return message_id

    def message(self, message_id: int) -> Message | None:
        """A queued message with its picture; None if it has expired meanwhile."""
        query = "SELECT kind, title, body, picture, short_body FROM messages WHERE id = ?"
        row = self._execute(query, [message_id]).fetchone()
        return Message(MessageKind(row[0]), *row[1:]) if row else None

    def waiting_counts(self) -> dict[str, int]:
        """The number of waiting messages, by receiver."""
        return dict(self._execute("SELECT receiver, count(*) FROM waiting GROUP BY receiver"))

    def waiting_for(self, recipient: Recipient) -> list[QueuedMessage]:
        """The messages that a recipient has not had, in the order of sending."""
        query = """SELECT id, written, queued, kind FROM messages JOIN waiting ON message = id
            WHERE receiver = ? ORDER BY id"""
        found = []
        for message_id, written, queued, kind in self._execute(query, [recipient.receiver]).fetchall():
            delivery = self._delivery(message_id, recipient.key)
            if not delivery.done:
                found.append(QueuedMessage(message_id, written, queued, MessageKind(kind), delivery))
        return sorted(found, key=lambda queued: priority(queued.kind))

    def _delivery(self, message_id: int, key: str) -> Delivery:
        query = "SELECT * FROM deliveries WHERE message = ? AND recipient = ?"
        row = self._execute(query, [message_id, key]).fetchone()
        if row is None:
            return Delivery()
        _, _, done, failure, *progress = row
        return Delivery(done, Failure(failure) if failure else None, *progress)

    def set_delivery(self, message_id: int, key: str, delivery: Delivery) -> None:
        """Store the progress of a message to a recipient, unless the message has expired meanwhile."""
        if self._execute("SELECT 1 FROM messages WHERE id = ?", [message_id]).fetchone():
            self._store("deliveries", message_id, key, *astuple(delivery))

    def last_delivered(self, receiver: str) -> Second:
        """When a receiver last took a message; 0 if it never has."""
        row = self._execute("SELECT delivered FROM receivers WHERE name = ?", [receiver]).fetchone()
        return row[0] if row else 0

    def set_last_delivered(self, receiver: str, moment: Second) -> None:
        """Store when a receiver last took a message."""
        self._store("receivers", receiver, moment)

    def remove_waiting(self, receiver: str, keep: set[int]) -> None:
        """Let no message wait for a receiver, except those with the ids in `keep`."""
        for (message_id,) in self._execute("SELECT message FROM waiting WHERE receiver = ?", [receiver]).fetchall():
            if message_id not in keep:
                self._execute("DELETE FROM waiting WHERE message = ? AND receiver = ?", [message_id, receiver])
        self._execute("DELETE FROM messages WHERE id NOT IN (SELECT message FROM waiting)")

    def remove_older(self, queued: int) -> list[tuple[str, str]]:
        """Remove the messages queued before this time, and return the title and the waiting receivers of each."""
        query = """SELECT title, group_concat(receiver, ', ') FROM messages JOIN waiting ON message = id
            WHERE queued < ? GROUP BY id"""
        removed = self._execute(query, [queued]).fetchall()
        self._execute("DELETE FROM messages WHERE queued < ?", [queued])
        return removed

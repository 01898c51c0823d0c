"""Delivers the waiting messages, each once to each recipient.

Each receiver has its own thread, so a dead one holds up no other. A recipient is offered its waiting messages by
priority and age. One that fails stays in the queue, and the next is tried.

A try is noted in the ledger before it is made, so nothing is sent while the ledger cannot be written.

A message that failed is tried again after a pause that doubles from about 1 minute to about 15. Waits are timed on
the queue's own clock, so a jump of the system's clock ages a message by an hour at most and holds up none.
"""

import hashlib
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from filelock import FileLock, Timeout

from tecforecast.alerts import recipients, transport
from tecforecast.alerts.ledger import LONGEST_STEP, Delivery, Ledger, QueuedMessage
from tecforecast.alerts.ledger_file import LedgerFile
from tecforecast.alerts.message import Message, priority
from tecforecast.alerts.recipients import Recipient
from tecforecast.alerts.transport import Failure, Outcome
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError, cause
from tecforecast.core.times import DAY

KEPT_DAYS = 14
_FIRST_PAUSE = 50  # [s] just under the step at which a server looks
_LONGEST_PAUSE = 850  # [s] just under the step at which cron looks
_LATE = 1800  # [s]
_UNANSWERED_WITH_PICTURE = 2  # tries, after which the picture may be what takes too long

Log = Callable[[str], None]


def last_failure(ledger: Ledger, recipient: Recipient) -> Failure | None:
    """Why a recipient has not taken a waiting message, if one was tried."""
    for queued in ledger.waiting_for(recipient):
        if queued.delivery.failure:
            return queued.delivery.failure
    return None


def start(file: LedgerFile, receivers: dict[str, str], log: Log, seconds: float = math.inf) -> list[threading.Thread]:
    """Start a thread for each receiver with waiting messages. None begins another message after `seconds`."""
    file.prepare(log)
    with file.changing() as ledger:
        if not ledger.waiting_counts():
            return []
        ledger.advance_clock()
        for name in ledger.waiting_counts().keys() - receivers.keys():
            ledger.remove_waiting(name, keep=set())
        expired = ledger.remove_older(ledger.clock() - KEPT_DAYS * DAY)
        names = ledger.waiting_counts()
    for title, waiting in expired:
        log(f"Gave up after {KEPT_DAYS} days on “{title}” for {waiting}.")

    deadline = time.monotonic() + seconds
    threads = []
    for name in names:
        sender = _Sender(file, name, recipients.split(name, receivers[name]), log, deadline)
        threads.append(threading.Thread(target=sender.run, name="delivery", daemon=True))
    for thread in threads:
        thread.start()
    return threads


@dataclass
class _Sender:
    """Offers each recipient of one receiver what waits for it."""

    file: LedgerFile
    name: str
    recipients: list[Recipient]
    log: Log
    deadline: float  # on the monotonic clock

    def run(self) -> None:
        lock_name = hashlib.sha256(self.name.encode()).hexdigest()[:8]
        try:
            # If the lock is taken, another thread or process is already sending to this receiver.
            with suppress(Timeout), FileLock(self.file.folder / f".{lock_name}.lock", timeout=0):
                for recipient in self._sound_recipients_first():
                    self._offer_waiting(recipient)
                self._remove_finished()
        except (TecForecastError, OSError) as error:
            self.log(f"Alerts to {self.name}: {cause(error)}")

    def _sound_recipients_first(self) -> list[Recipient]:
        with self.file.changing() as ledger:
            return sorted(self.recipients, key=lambda recipient: last_failure(ledger, recipient) is not None)

    def _offer_waiting(self, recipient: Recipient) -> None:
        """If any of a recipient's messages is due, offer them all, so that they keep their order."""
        with self.file.changing() as ledger:
            now = ledger.clock()
            waiting = ledger.waiting_for(recipient)
        if all(queued.delivery.next_try > now for queued in waiting):
            return
        for queued in waiting:
            may_have_arrived = queued.delivery.unanswered > 0 and queued.delivery.next_try > now
            if not may_have_arrived and time.monotonic() < self.deadline:
                self._offer(recipient, queued, now)

    def _offer(self, recipient: Recipient, queued: QueuedMessage, now: int) -> None:
        with self.file.changing() as ledger:
            message = ledger.message(queued.id)
            # This stands if the process is killed before it has noted the answer.
            ledger.set_delivery(queued.id, recipient.key, _after_failure(queued.delivery, None, now))
        if message is None:
            return
        outcome = transport.send(recipient.url, _as_sent_now(message, queued, now))
        self.log(f"{describe(recipient, outcome)}: {message.title}")
        if outcome.failure is None:
            self._note_success(recipient, queued)
            return
        with self.file.changing() as ledger:
            ledger.set_delivery(queued.id, recipient.key, _after_failure(queued.delivery, outcome.failure, now))

    def _note_success(self, recipient: Recipient, sent: QueuedMessage) -> None:
        # These rows are written by themselves, so that they need no more room than the note of the try did.
        with self.file.changing() as ledger:
            ledger.set_delivery(sent.id, recipient.key, Delivery(done=True))
            for queued in ledger.waiting_for(recipient):
                delivery = replace(queued.delivery, next_try=0)  # the recipient answers again
                if priority(queued.kind) == priority(sent.kind) and queued.id < sent.id:
                    delivery = replace(delivery, overtaken=True)
                if delivery != queued.delivery:
                    ledger.set_delivery(queued.id, recipient.key, delivery)
        with self.file.changing() as ledger:
            ledger.set_last_delivered(self.name, times.now())

    def _remove_finished(self) -> None:
        with self.file.changing() as ledger:
            unfinished = {queued.id for recipient in self.recipients for queued in ledger.waiting_for(recipient)}
            ledger.remove_waiting(self.name, keep=unfinished)


def _pause_after(tries: int) -> int:
    return _FIRST_PAUSE * 2 ** min(tries - 1, 20)


def _after_failure(delivery: Delivery, failure: Failure | None, now: int) -> Delivery:
    """The progress after one more try. `failure` is None while the answer is not known."""
    delivery = replace(delivery, failure=failure or delivery.failure, tries=delivery.tries + 1)
    if failure in (None, Failure.NO_ANSWER):  # each such try may be one more copy, so these pauses have no limit
        unanswered = delivery.unanswered + 1
        return replace(delivery, unanswered=unanswered, next_try=now + _pause_after(unanswered))
    return replace(delivery, next_try=now + min(_pause_after(delivery.tries), _LONGEST_PAUSE))


def _as_sent_now(message: Message, queued: QueuedMessage, now: int) -> Message:
    """The message, marked if it comes late or after a newer one. `now` is on the queue's clock."""
    if queued.delivery.unanswered >= _UNANSWERED_WITH_PICTURE:
        message = replace(message, picture=b"")
    written = f"{times.minute(queued.written)} UTC"
    if queued.delivery.overtaken:
        notice = f"this was written at {written}, before a message that you already have. The newer one holds."
        return _with_notice(message, "OUT OF ORDER", notice)
    if times.now() - queued.written > _LATE:
        return _with_notice(message, "DELAYED", f"this was written at {written}, and may be out of date.")
    # The system's clock may be wrong, or have been. A jump and its return add two steps to the queue's.
    if now - queued.queued > _LATE + 2 * LONGEST_STEP:
        return _with_notice(message, "DELAYED", "this has waited for hours, and may be out of date.")
    return message


def _with_notice(message: Message, label: str, notice: str) -> Message:
    opening = f"{label}: {notice}\n\n"
    short_body = opening + message.short_body if message.short_body else ""
    return replace(message, title=f"{label} {message.title}", body=opening + message.body, short_body=short_body)


def describe(recipient: Recipient, outcome: Outcome) -> str:
    """The log's words for one try."""
    if outcome.failure is not None:
        return f"Not yet sent to {recipient.label} ({outcome.failure.words})"
    words = [f"Sent to {recipient.label}"]
    if outcome.shortened:
        words.append("shortened")
    if outcome.without_picture:
        words.append("without the picture")
    return ", ".join(words)

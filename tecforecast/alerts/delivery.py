"""Delivers the waiting messages, each once to each recipient.

Each receiver has its own thread, so a dead one holds up no other. In a round, a recipient is offered its waiting
messages by priority and age. One that fails stays in the queue, and the next is tried.

A failing recipient is left alone for a pause that doubles from about 1 minute to about 15. Waits are timed on the
queue's own clock, so a jump of the system's clock ages a message by an hour at most and holds up none.
"""

import hashlib
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from filelock import Timeout

from tecforecast.alerts import transport
from tecforecast.alerts.ledger import LONGEST_STEP, Backoff, Delivery, Ledger, QueuedMessage, ReceiverProgress, State
from tecforecast.alerts.message import Message, priority
from tecforecast.alerts.transport import Failure, Outcome, Recipient, SendFailure
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError, cause
from tecforecast.core.times import DAY

KEPT_DAYS = 14
_FIRST_PAUSE = 50  # [s] just under the step at which a server looks
_LONGEST_PAUSE = 850  # [s] just under the step at which cron looks
_LATE = 1800  # [s]
_FAILURES_PER_ROUND = 2  # in a row, so that a long queue costs a broken recipient no more than a short one
_UNANSWERED_WITH_PICTURE = 2  # tries, after which the picture may be what takes too long
_FAULTS_OF_THE_URL = (
    SendFailure.ADDRESS,
    SendFailure.UNREACHABLE,
    SendFailure.LOGIN,
)  # whatever the message and the recipient

Log = Callable[[str], None]


@dataclass(frozen=True)
class DeliveryFault:
    """A receiver that has failing recipients."""

    receiver: str
    failing: int  # recipients
    recipients: int
    waiting: int  # messages
    failure: Failure  # of the first failing recipient
    numbers: tuple[int, ...]  # of the failing recipients, from 1, as they are written in the address


def faults(state: State, receivers: dict[str, str]) -> list[DeliveryFault]:
    """The receivers with a recipient whose last try failed, or which has not taken a waiting message.

    receivers: addresses by name. Nothing is sent.
    """
    found = []
    for name, address in receivers.items():
        progress = state.receivers.get(name, ReceiverProgress())
        if not progress.failing and not any(name in queued.waiting for queued in state.queue):
            continue  # without importing Apprise
        recipients = transport.recipients(name, address)
        failures = {}
        for number, recipient in enumerate(recipients, 1):
            if failure := _last_failure(state, name, recipient):
                failures[number] = failure
        if failures:
            waiting = {queued.id for recipient in recipients for queued in _waiting(state, name, recipient)}
            first = failures[min(failures)]
            found.append(DeliveryFault(name, len(failures), len(recipients), len(waiting), first, tuple(failures)))
    return found


def _last_failure(state: State, name: str, recipient: Recipient) -> Failure | None:
    if backoff := state.receivers.get(name, ReceiverProgress()).failing.get(recipient.key):
        return backoff.failure
    for queued in _waiting(state, name, recipient):
        if failure := _delivery(queued, recipient).failure:
            return failure
    return None


def _delivery(queued: QueuedMessage, recipient: Recipient) -> Delivery:
    return queued.deliveries.get(recipient.key, Delivery())


def _waiting(state: State, name: str, recipient: Recipient) -> list[QueuedMessage]:
    """The messages that a recipient has not had, in the order of sending."""
    waiting = [queued for queued in state.queue if name in queued.waiting and not _delivery(queued, recipient).done]
    return sorted(waiting, key=lambda queued: priority(queued.kind))


def expire_undelivered(state: State, receivers: list[str], log: Log) -> None:
    """Give up on messages that have waited too long, and forget receivers that are no longer set up."""
    state.receivers = {name: progress for name, progress in state.receivers.items() if name in receivers}
    for queued in state.queue:
        queued.waiting = [name for name in queued.waiting if name in receivers]
        if queued.waiting and state.clock.elapsed - queued.queued > KEPT_DAYS * DAY:
            log(f"Gave up after {KEPT_DAYS} days on “{queued.title}” for {', '.join(queued.waiting)}.")
            queued.waiting = []


def start(ledger: Ledger, receivers: dict[str, str], log: Log, seconds: float = math.inf) -> list[threading.Thread]:
    """Start a thread for each receiver with waiting messages. None begins another message after `seconds`."""
    if not ledger.read().queue:
        return []
    with ledger.changing() as state:
        state.clock.advance()
        expire_undelivered(state, list(receivers), log)
    deadline = time.monotonic() + seconds
    threads = []
    for name, address in receivers.items():
        if any(name in queued.waiting for queued in state.queue):
            sender = _Sender(ledger, name, transport.recipients(name, address), log, deadline)
            threads.append(threading.Thread(target=sender.run, name="delivery", daemon=True))
    for thread in threads:
        thread.start()
    return threads


def _pause_after(failures: int) -> int:
    return _FIRST_PAUSE * 2 ** min(failures - 1, 20)


def _with_notice(message: Message, label: str, notice: str) -> Message:
    opening = f"{label}: {notice}\n\n"
    short_body = opening + message.short_body if message.short_body else ""
    return replace(message, title=f"{label} {message.title}", body=opening + message.body, short_body=short_body)


def _as_sent_now(message: Message, queued: QueuedMessage, delivery: Delivery, state: State) -> Message:
    """The message, marked if it comes late or after a newer one."""
    if delivery.unanswered >= _UNANSWERED_WITH_PICTURE:
        message = replace(message, picture=b"")
    written = f"{times.minute(queued.written)} UTC"
    if delivery.overtaken:
        notice = f"this was written at {written}, before a message that you already have. The newer one holds."
        return _with_notice(message, "OUT OF ORDER", notice)
    if times.now() - queued.written > _LATE:
        return _with_notice(message, "DELAYED", f"this was written at {written}, and may be out of date.")
    # The system's clock may be wrong, or have been. A jump and its return add two steps to the queue's.
    if state.clock.elapsed - queued.queued > _LATE + 2 * LONGEST_STEP:
        return _with_notice(message, "DELAYED", "this has waited for hours, and may be out of date.")
    return message


@dataclass
class _Sender:
    """Gives each recipient of one receiver a round."""

    ledger: Ledger
    name: str
    recipients: list[Recipient]
    log: Log
    deadline: float  # on the monotonic clock

    def run(self) -> None:
        lock_name = hashlib.sha256(self.name.encode()).hexdigest()[:8]
        try:
            with suppress(Timeout), self.ledger.lock(lock_name, timeout=0):  # else another is already sending
                broken_urls: dict[str, Failure] = {}
                for recipient in self._due_recipients():
                    failure = broken_urls.get(recipient.url) or self._send_round(recipient)
                    if failure is not None:
                        self._back_off(recipient, failure)
                        if failure.fault in _FAULTS_OF_THE_URL:
                            broken_urls[recipient.url] = failure
        except TecForecastError as error:
            self.log(f"Alerts to {self.name}: {cause(error)}")

    def _progress(self, state: State) -> ReceiverProgress:
        return state.receivers.setdefault(self.name, ReceiverProgress())

    def _due_recipients(self) -> list[Recipient]:
        """The recipients that are not pausing or have a new message, the sound ones first."""
        with self.ledger.changing() as state:
            progress = self._progress(state)
            keys = {recipient.key for recipient in self.recipients}
            progress.failing = {key: backoff for key, backoff in progress.failing.items() if key in keys}
            self._close_finished(state)  # the failing recipient may have been taken out of the address
        due = []
        for recipient in self.recipients:
            waiting = _waiting(state, self.name, recipient)
            backoff = progress.failing.get(recipient.key)
            pausing = backoff is not None and state.clock.elapsed < backoff.next_try
            has_untried_message = any(recipient.key not in queued.deliveries for queued in waiting)
            if has_untried_message or (waiting and not pausing):
                due.append(recipient)
        return sorted(due, key=lambda recipient: recipient.key in progress.failing)

    def _close_finished(self, state: State) -> None:
        for queued in state.queue:
            if self.name in queued.waiting and all(_delivery(queued, recipient).done for recipient in self.recipients):
                queued.waiting.remove(self.name)

    def _send_round(self, recipient: Recipient) -> Failure | None:
        """Offer a recipient its waiting messages, each at most once. Return the failure of the last, if any."""
        offered: set[str] = set()
        failures: list[Failure] = []  # since the last success
        while time.monotonic() < self.deadline:
            with self.ledger.changing() as state:  # under the lock, because a spare file is not written atomically
                queued = self._next_message(state, recipient, offered, failures)
            if queued is None:
                break
            offered.add(queued.id)
            message = _as_sent_now(self.ledger.message(queued), queued, _delivery(queued, recipient), state)
            outcome = transport.send(recipient, message)
            self._record(recipient, queued.id, outcome.failure)
            self.log(f"{describe(recipient, outcome)}: {queued.title}")
            if outcome.failure is None:
                failures.clear()
            elif outcome.failure.fault in _FAULTS_OF_THE_URL:
                return outcome.failure
            else:
                failures.append(outcome.failure)
        return failures[-1] if failures else None

    def _next_message(
        self, state: State, recipient: Recipient, offered: set[str], failures: list[Failure]
    ) -> QueuedMessage | None:
        """The message to offer next; None if the round is over.

        offered: the ids of the messages that this round has tried.
        failures: those since the round's last success.
        """
        candidates = [
            queued
            for queued in _waiting(state, self.name, recipient)
            if queued.id not in offered and _delivery(queued, recipient).next_try <= state.clock.elapsed
        ]
        if not failures:
            return next(iter(candidates), None)
        if sum(failure.fault is SendFailure.NO_ANSWER for failure in failures) >= _FAILURES_PER_ROUND:
            return None
        untried = [queued for queued in candidates if _delivery(queued, recipient).last_try is None]
        if untried:
            return untried[0]
        if len(failures) >= _FAILURES_PER_ROUND:
            return None
        # The others take turns, so that none waits for ever behind one that is always refused.
        return min(candidates, key=lambda queued: _delivery(queued, recipient).last_try or 0, default=None)

    def _record(self, recipient: Recipient, message_id: str, failure: Failure | None) -> None:
        with self.ledger.changing() as state:
            queued = next((queued for queued in state.queue if queued.id == message_id), None)
            if queued is None:  # expired while it was being sent
                return
            delivery = queued.deliveries.setdefault(recipient.key, Delivery())
            if failure is None:
                queued.deliveries[recipient.key] = Delivery(done=True)
                self._record_success(state, recipient, queued)
            elif failure.fault not in _FAULTS_OF_THE_URL:
                delivery.failure = failure
                delivery.last_try = state.clock.elapsed
                if failure.fault is SendFailure.NO_ANSWER:
                    # Each try may be one more copy, so these pauses grow without a limit.
                    delivery.unanswered += 1
                    delivery.next_try = state.clock.elapsed + _pause_after(delivery.unanswered)

    def _record_success(self, state: State, recipient: Recipient, sent: QueuedMessage) -> None:
        progress = self._progress(state)
        progress.delivered = times.now()
        progress.failing.pop(recipient.key, None)
        for queued in _waiting(state, self.name, recipient):
            delivery = queued.deliveries.setdefault(recipient.key, Delivery())
            delivery.next_try = 0  # the recipient answers again
            if priority(queued.kind) == priority(sent.kind) and state.queue.index(queued) < state.queue.index(sent):
                delivery.overtaken = True
        self._close_finished(state)

    def _back_off(self, recipient: Recipient, failure: Failure) -> None:
        with self.ledger.changing() as state:
            failing = self._progress(state).failing
            rounds = failing[recipient.key].rounds + 1 if recipient.key in failing else 1
            next_try = state.clock.elapsed + min(_pause_after(rounds), _LONGEST_PAUSE)
            failing[recipient.key] = Backoff(failure, rounds, next_try)
            if failure.fault in _FAULTS_OF_THE_URL:
                for queued in _waiting(state, self.name, recipient):  # none of them is new any more
                    queued.deliveries.setdefault(recipient.key, Delivery())


def describe(recipient: Recipient, outcome: Outcome) -> str:
    """The log's words for one try."""
    if outcome.failure is not None:
        return f"Not yet sent to {recipient.label} ({outcome.failure})"
    words = [f"Sent to {recipient.label}"]
    if outcome.shortened:
        words.append("shortened")
    if outcome.without_picture:
        words.append("without the picture")
    return ", ".join(words)


def end_backoff(ledger: Ledger, name: str, recipient: Recipient) -> None:
    """Forget the last fault of a recipient that has just taken a trial message."""
    if recipient.key in ledger.read().receivers.get(name, ReceiverProgress()).failing:
        with ledger.changing() as state:
            state.receivers.get(name, ReceiverProgress()).failing.pop(recipient.key, None)

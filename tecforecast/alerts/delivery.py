"""Delivers the waiting messages in order. Each receiver has its own thread, so a dead one holds up nothing else."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from filelock import Timeout

from tecforecast import times
from tecforecast.alerts import transport
from tecforecast.alerts.ledger import Ledger, Letter, Progress, State
from tecforecast.errors import TecForecastError, cause
from tecforecast.times import DAY

KEPT_DAYS = 14
_FIRST_PAUSE, _LONGEST_PAUSE = 50, 850  # [s] just under the steps at which a server and cron look
_LATE = 1800  # [s]


def drop_the_hopeless(state: State, receivers: list[str], tell: Callable[[str], None]) -> None:
    state.receivers = {name: progress for name, progress in state.receivers.items() if name in receivers}
    for letter in state.letters:
        letter.waiting = [name for name in letter.waiting if name in receivers]
        if letter.waiting and times.now() - letter.written > KEPT_DAYS * DAY:
            tell(f"Gave up after {KEPT_DAYS} days on “{letter.title}” for {', '.join(letter.waiting)}.")
            letter.waiting = []


def start(ledger: Ledger, receivers: dict[str, str], tell: Callable[[str], None]) -> list[threading.Thread]:
    state = ledger.read()
    threads = [
        threading.Thread(target=_deliver, args=(ledger, name, address, tell), name="delivery", daemon=True)
        for name, address in receivers.items()
        if _due(state, name)
    ]
    for thread in threads:
        thread.start()
    return threads


def _due(state: State, name: str) -> Letter | None:
    resting = 0 < state.receivers.get(name, Progress()).next_try - times.now() <= _LONGEST_PAUSE
    return None if resting else next((letter for letter in state.letters if name in letter.waiting), None)


def _deliver(ledger: Ledger, name: str, address: str, tell: Callable[[str], None]) -> None:
    try:
        with suppress(Timeout), ledger.lock(hashlib.sha256(name.encode()).hexdigest()[:8]).acquire(timeout=0):
            while letter := _due(ledger.read(), name):
                message = ledger.message(letter)
                if times.now() - letter.written > _LATE:
                    late = f"DELAYED: this was written at {times.minute(letter.written)} UTC, and may be out of date."
                    message = replace(message, title=f"DELAYED {message.title}", body=f"{late}\n\n{message.body}")
                fault = transport.send(address, message)
                tell(
                    f"Not yet sent to {name} ({fault}): {letter.title}" if fault else f"Sent to {name}: {letter.title}"
                )
                _note(ledger, name, letter, fault)
    except TecForecastError as error:
        tell(f"Alerts to {name}: {cause(error)}")


def _note(ledger: Ledger, name: str, sent: Letter, fault: str) -> None:
    with ledger.changing() as state:
        before = state.receivers.get(name, Progress())
        if fault:
            pause = min(_FIRST_PAUSE * 2 ** min(before.failures, 10), _LONGEST_PAUSE)
            state.receivers[name] = Progress(before.failures + 1, times.now() + pause, fault, before.delivered)
            return
        state.receivers[name] = Progress(delivered=times.now())
        for letter in state.letters:
            letter.waiting = [other for other in letter.waiting if (letter.id, other) != (sent.id, name)]

"""Programs that ask the routes: polite ones that poll, and a greedy one."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field

import httpx

from benchmarks.support import ISSUE, seconds
from tecforecast.core import times
from tecforecast.routes import answers, http

_POLL_EVERY = 1.0  # [s], far more often than any real client would
_MOST_POLLS = 600
_POLLED = (*answers.NAMES[:-1], "forecast.json?site=Rome", "forecast.csv?lat=50&lon=5")


@dataclass
class Polls:
    """What the polling clients got."""

    statuses: Counter[int] = field(default_factory=Counter)  # 0 for a request that failed
    timings: list[tuple[float, float]] = field(default_factory=list)  # [s] when each began, and how long it took


def _client(url: str) -> httpx.Client:
    return httpx.Client(base_url=f"{url}/{http.PREFIX}/", timeout=120, trust_env=False, verify=False)


@contextmanager
def polling(url: str, count: int) -> Iterator[Polls]:
    """Let `count` clients poll the routes while the block runs.

    Every other client sends its ETag, and the rest fetch the whole file each time.
    """
    polls = Polls()
    stop = threading.Event()
    counting = threading.Lock()

    def poll(number: int) -> None:
        headers: dict[str, str] = {}
        with _client(url) as client:
            stop.wait(_POLL_EVERY * number / count)
            for _ in range(_MOST_POLLS):
                start = time.monotonic()
                status = 0
                try:
                    reply = client.get(_POLLED[number % len(_POLLED)], headers=headers)
                    if number % 2:
                        headers = {"If-None-Match": reply.headers["ETag"]}
                    status = reply.status_code
                except (httpx.HTTPError, KeyError):
                    pass
                with counting:
                    polls.statuses[status] += 1
                    polls.timings.append((start, time.monotonic() - start))
                if stop.wait(_POLL_EVERY):
                    return

    with ThreadPoolExecutor(count) as pool:
        running = [pool.submit(poll, number) for number in range(count)]
        try:
            yield polls
        finally:
            stop.set()
    for client in running:
        client.result()


def bare_timings(url: str, count: int, pause: Callable[[], None]) -> list[float]:
    """Time [s] the least that the server can answer, Streamlit's own health check, with a pause after each."""
    timings = []
    with _client(url) as client:
        for _ in range(count):
            timings.append(seconds(lambda: client.get(f"{url}/_stcore/health").raise_for_status(), 1))
            pause()
    return timings


@contextmanager
def greedy(url: str, count: int) -> Iterator[Counter[int]]:
    """Asks for the pictures of `count` past issues, eight at a time. The statuses are whole when the block ends."""
    statuses = Counter[int]()
    with _client(url) as client, ThreadPoolExecutor(8) as pool:

        def ask(back: int) -> int:
            return client.get("briefing.png", params={"issue": times.iso(ISSUE - 100 - 6 * back)}).status_code

        replies = pool.map(ask, range(count))
        yield statuses
        statuses.update(replies)

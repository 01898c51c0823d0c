"""Bounds the work that requests can cause. All of this runs in the server's event loop, except the work itself.

The bounds are for all clients together, and lanes do not wait for each other. For the latest issue each product has
its own lane, so events.csv on a long archive holds up nothing else. `http.Routes` sets the budgets and queue lengths.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus

from cachetools import LRUCache

from tecforecast.routes.answers import Answer, refusal

_CACHE_BYTES = 32_000_000


class Budget:
    """Processor time for new work: `burst` [s] at once, and `share` of the time in the long run."""

    def __init__(self, share: float, burst: float) -> None:
        self._share = share
        self._burst = burst
        self._credit = burst
        self._credit_time = time.monotonic()

    def spend(self, seconds: float) -> None:
        """Take processor time [s] off the budget, which may go into debt."""
        self._credit = self._seconds_left() - seconds
        self._credit_time = time.monotonic()

    def is_spent(self) -> bool:
        """Return whether new work has to wait."""
        return self._seconds_left() <= 0

    def seconds_to_wait(self) -> int:
        """Return the time after which new work will be taken again."""
        debt = max(-self._seconds_left(), 0)
        return math.ceil(debt / self._share) + 1

    def _seconds_left(self) -> float:
        earned = self._share * (time.monotonic() - self._credit_time)
        return min(self._credit + earned, self._burst)


class Lane:
    """A queue that runs one computation at a time, within a budget and with at most `queue` waiting."""

    def __init__(self, budget: Budget, queue: int) -> None:
        self._budget = budget
        self._queue = queue
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="route")
        self._pending: dict[Hashable, asyncio.Future[Answer]] = {}
        self._cache = LRUCache[Hashable, Answer](
            _CACHE_BYTES, lambda cached: 2000 + len(cached.body) + len(cached.gzipped)
        )

    async def answer(self, key: Hashable, work: Callable[[], Answer]) -> Answer:
        """Return the answer that is cached under `key`, or else that of `work`, or else a refusal with status 429."""
        if cached := self._cache.get(key):
            return cached
        if key not in self._pending:
            if self._budget.is_spent() or len(self._pending) > self._queue:
                wait = str(self._budget.seconds_to_wait())
                reason = f"too many results that are not yet computed have been asked for; try again in {wait} s"
                return refusal(HTTPStatus.TOO_MANY_REQUESTS, reason, {"Retry-After": wait})
            self._pending[key] = asyncio.ensure_future(self._compute(key, work))
        return await asyncio.shield(self._pending[key])  # others may wait for it when this client has gone

    async def _compute(self, key: Hashable, work: Callable[[], Answer]) -> Answer:
        try:
            answer, seconds = await asyncio.wrap_future(self._worker.submit(partial(_timed, work)))
        finally:
            del self._pending[key]
        self._budget.spend(seconds)
        if self._cache.getsizeof(answer) <= _CACHE_BYTES:
            self._cache[key] = answer
        return answer


@dataclass(frozen=True)
class _Drawing:
    answer: Answer
    version: Hashable
    final: bool


class AlertPictureLane:
    """The pictures that alerts link to. It refuses nothing, because there are only `count` of them.

    Each is drawn once when its issue is final, whatever the budget. After new data it is drawn again only if the
    lane is idle and within its budget; otherwise the earlier drawing is sent.

    A script that asks for all 337 pictures of 14 days costs about 2 s and 0.55 MB of memory for each, once.
    """

    def __init__(self, budget: Budget, count: int) -> None:
        self._budget = budget
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="route")
        self._pending: dict[Hashable, asyncio.Future[Answer]] = {}
        self._cache = LRUCache[Hashable, _Drawing](count)
        self._waiting: deque[asyncio.Event] = deque()
        self._newest_next = True

    async def answer(self, picture: Hashable, version: Hashable, final: bool, work: Callable[[], Answer]) -> Answer:
        """Return the picture as of this `version` of the data, or an earlier drawing of it.

        final: the issue has been superseded, so no later alert can say something else about it.
        """
        cached = self._cache.get(picture)
        if cached is not None:
            still_serves = cached.final and cached.answer.status == HTTPStatus.OK
            busy = bool(self._pending) or self._budget.is_spent()
            if cached.version == version or (still_serves and busy):
                return cached.answer
        job = picture if final else (picture, version)
        if job not in self._pending:
            turn = asyncio.Event()
            if self._pending:
                self._waiting.append(turn)
            else:
                turn.set()

            async def draw() -> Answer:
                await turn.wait()
                try:
                    answer, seconds = await asyncio.wrap_future(self._worker.submit(partial(_timed, work)))
                finally:
                    del self._pending[job]
                    self._start_next()
                self._budget.spend(seconds)
                self._cache[picture] = _Drawing(answer, version, final)
                return answer

            self._pending[job] = asyncio.ensure_future(draw())
        return await asyncio.shield(self._pending[job])

    def _start_next(self) -> None:
        """Takes from both ends in turn: a reader gets past a script's backlog, and nobody is left waiting."""
        if not self._waiting:
            return
        turn = self._waiting.pop() if self._newest_next else self._waiting.popleft()
        self._newest_next = not self._newest_next
        turn.set()


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    """Return the answer and its cost [s] in this thread's own time, so that a busy server counts against nobody."""
    start = time.thread_time()
    answer = work()
    return answer, time.thread_time() - start

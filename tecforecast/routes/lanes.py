"""Bounds the work that requests can cause. All of this runs in the server's event loop, except the work itself."""

import asyncio
import math
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus

from tecforecast.routes.answers import Answer, refusal

_LONGEST_DEBT = 100.0  # [s] of rest that a lane may owe, so that a few requests in a row are always served


class Lane:
    """A queue that does one piece of work at a time, for all clients together. Lanes do not wait for each other.

    rest: [s] that it owes for each second of work. With 10 it works a tenth of the time in the long run.
    queue: how many pieces of work may wait.
    """

    def __init__(self, rest: float, queue: int) -> None:
        self._rest = rest
        self._queue = queue
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="route")
        self._pending: dict[Hashable, asyncio.Future[Answer]] = {}
        self._rested_at = time.monotonic()

    async def answer(self, key: Hashable, work: Callable[[], Answer]) -> Answer:
        """Return the answer of `work`, or a refusal with status 429. Requests with the same key share their work."""
        if key not in self._pending:
            rest_needed = self._rested_at - time.monotonic() - _LONGEST_DEBT
            if rest_needed > 0 or len(self._pending) > self._queue:
                wait = str(math.ceil(max(rest_needed, 0)) + 1)
                reason = f"too many results that are not yet computed have been asked for; try again in {wait} s"
                return refusal(HTTPStatus.TOO_MANY_REQUESTS, reason, {"Retry-After": wait})
            self._pending[key] = asyncio.ensure_future(self._compute(key, work))
        return await asyncio.shield(self._pending[key])  # others may wait for it when this client has gone

    async def _compute(self, key: Hashable, work: Callable[[], Answer]) -> Answer:
        try:
            answer, seconds = await asyncio.wrap_future(self._worker.submit(_timed, work))
        finally:
            del self._pending[key]
        self._rested_at = max(self._rested_at, time.monotonic()) + seconds * self._rest
        return answer


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    """Return the answer and its cost [s] in this thread's own time, so that a busy server counts against nobody."""
    start = time.thread_time()
    answer = work()
    return answer, time.thread_time() - start

"""Bounds the work that requests can cause. All of this runs in the server's event loop, except the work itself."""

import asyncio
import math
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http import HTTPStatus

from cachetools import LRUCache

from tecforecast.ui.routes.answers import Answer, refusal

_KEPT_BYTES = 32_000_000


class Lane:
    """One computation at a time, within a share of the clock. What was answered before is free."""

    def __init__(self, share: float, burst: float, queue: int) -> None:
        """It may work for `burst` [s] at once and for `share` of the time in the long run, with `queue` waiting."""
        self._share, self._burst, self._queue = share, burst, queue
        self._credit, self._counted = burst, time.monotonic()
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="route")
        self._pending: dict[Hashable, asyncio.Future[Answer]] = {}
        self._kept = LRUCache[Hashable, Answer](_KEPT_BYTES, lambda kept: 2000 + len(kept.body) + len(kept.packed))

    async def answer(self, key: Hashable, work: Callable[[], Answer]) -> Answer:
        if kept := self._kept.get(key):
            return kept
        if key not in self._pending:
            if self._account(0) <= 0 or len(self._pending) > self._queue:
                wait = str(math.ceil(max(-self._credit, 0) / self._share) + 1)
                reason = f"too many results that are not yet computed have been asked for; try again in {wait} s"
                return refusal(HTTPStatus.TOO_MANY_REQUESTS, reason, {"Retry-After": wait})
            self._pending[key] = asyncio.ensure_future(self._compute(key, work))
        return await asyncio.shield(self._pending[key])  # others may wait for it when this client has gone

    async def _compute(self, key: Hashable, work: Callable[[], Answer]) -> Answer:
        try:
            found, seconds = await asyncio.wrap_future(self._worker.submit(partial(_timed, work)))
        finally:
            del self._pending[key]
        self._account(seconds)
        if self._kept.getsizeof(found) <= _KEPT_BYTES:
            self._kept[key] = found
        return found

    def _account(self, spent: float) -> float:
        """[s] of work that are left."""
        now = time.monotonic()
        self._credit = min(self._credit + self._share * (now - self._counted), self._burst) - spent
        self._counted = now
        return self._credit


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    """By this thread's own time, so that a busy server does not count against those who ask."""
    start = time.thread_time()
    return work(), time.thread_time() - start

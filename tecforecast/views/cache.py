"""Bounded caches shared by all viewers. Viewers who ask at once wait for one computation."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached

from tecforecast import simulation
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.live import refresher

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PRIVATE_SIZE = 4


@dataclass(frozen=True)
class Snapshot:
    """Holdings as a cache key: equal for as long as their content is."""

    holdings: Holdings = field(compare=False)
    stamp: Hashable
    # An upload brings its own caches, so that nothing computed from it outlives it.
    private_caches: dict[Callable[..., Any], Callable[..., Any]] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, holdings: Holdings, private_caches: dict[Any, Any] | None = None) -> "Snapshot":
        """Return the holdings in their present state. For an upload, pass its own caches."""
        return cls(holdings, holdings.stamp(), private_caches)


def snapshot_to_show(archive: Archive) -> Snapshot:
    """Return the archive, or the simulation if it is empty. A live server waits for its first files instead."""
    if refresher.is_live():
        return Snapshot.of(archive)
    return Snapshot.of(simulation.or_simulation(archive))


def _key(data: Snapshot, *arguments: Hashable, **_: Any) -> Hashable:
    return data.stamp, *arguments


def shared_cache(size: int) -> Callable[[_Function], _Function]:
    """Return a decorator that keeps the last `size` results of a function whose first argument is a Snapshot.

    The positional arguments are the key. Keywords, such as a progress bar, are not part of it.
    """

    def decorate(function: _Function) -> _Function:
        def with_cache(count: int) -> Callable[..., Any]:
            return cached(LRUCache(count), key=_key, condition=threading.Condition())(function)

        with_shared_cache = with_cache(size)

        @wraps(function)
        def look_up(data: Snapshot, *arguments: Any, **keywords: Any) -> Any:
            if data.private_caches is None:
                return with_shared_cache(data, *arguments, **keywords)
            if function not in data.private_caches:
                data.private_caches.setdefault(function, with_cache(min(size, _PRIVATE_SIZE)))  # threads may race here
            return data.private_caches[function](data, *arguments, **keywords)

        return cast(_Function, look_up)

    return decorate

"""Bounded caches shared by all viewers. Viewers who ask at once wait for one computation."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached

from tecforecast.archive.holdings import Holdings

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PRIVATE_SIZE = 4


@dataclass(frozen=True)
class Snapshot:
    """Holdings as a cache key: equal for as long as their content is."""

    holdings: Holdings = field(compare=False)
    stamp: Hashable
    # An upload brings its own caches, so that nothing computed from it outlives it.
    private: dict[Callable[..., Any], Callable[..., Any]] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, holdings: Holdings, private: dict[Any, Any] | None = None) -> "Snapshot":
        return cls(holdings, holdings.stamp(), private)


def _key(data: Snapshot, *arguments: Hashable, **_: Any) -> Hashable:
    return data.stamp, *arguments


def shared(size: int) -> Callable[[_Function], _Function]:
    """A Snapshot and the other positional arguments are the key. Keywords, such as a progress bar, are not."""

    def decorate(function: _Function) -> _Function:
        def remembering(count: int) -> Callable[..., Any]:
            return cached(LRUCache(count), key=_key, condition=threading.Condition())(function)

        for_all = remembering(size)

        @wraps(function)
        def recall(data: Snapshot, *arguments: Any, **keywords: Any) -> Any:
            if data.private is None:
                return for_all(data, *arguments, **keywords)
            own = data.private.get(function) or data.private.setdefault(function, remembering(min(size, _PRIVATE_SIZE)))
            return own(data, *arguments, **keywords)

        return cast(_Function, recall)

    return decorate

"""Bounded caches shared by all viewers. Viewers who ask at once wait for one computation."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached
from cachetools.keys import hashkey

from tecforecast.archive.holdings import Holdings

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Snapshot:
    """Holdings as a cache key: equal for as long as their content is."""

    holdings: Holdings = field(compare=False)
    stamp: Hashable

    @classmethod
    def of(cls, holdings: Holdings) -> "Snapshot":
        return cls(holdings, holdings.stamp())


def shared(size: int) -> Callable[[_Function], _Function]:
    """Positional arguments are the key. Keywords, such as a progress bar, are not part of it."""

    def decorate(function: _Function) -> _Function:
        remember = cached(LRUCache(size), key=lambda *args, **_: hashkey(*args), condition=threading.Condition())
        return cast(_Function, remember(function))

    return decorate

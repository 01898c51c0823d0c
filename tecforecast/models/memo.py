"""A cache of results by the content of the arguments, so that pure functions stay pure and hindcasts stay fast."""

import hashlib
import threading
from collections.abc import Callable, Hashable
from dataclasses import is_dataclass
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from cachetools import LRUCache, cached

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_clearers: list[Callable[[], None]] = []


def _key(value: Any) -> Hashable:
    """A hashable digest of an argument's content."""
    if isinstance(value, np.ndarray):
        if value.dtype == object:  # file names: no result depends on them
            return None
        digest = hashlib.sha1(np.ascontiguousarray(value).data, usedforsecurity=False).digest()
        return value.shape, value.dtype.str, digest
    if is_dataclass(value):
        return _key(vars(value))
    if isinstance(value, dict):
        return tuple((name, _key(item)) for name, item in value.items())
    if isinstance(value, tuple):
        return tuple(_key(item) for item in value)
    return value


def cached_by_content(size: int) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """A decorator that caches a function's last `size` results. Callers must not change what they get."""

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        wrapper = cached(LRUCache(size), key=lambda *args: _key(args), condition=threading.Condition())(function)
        _clearers.append(wrapper.cache_clear)
        return cast(Callable[_Arguments, _Result], wrapper)

    return decorate


def clear_caches() -> None:
    """Empty all these caches, for benchmarks and tests that must start cold."""
    for clear in _clearers:
        clear()

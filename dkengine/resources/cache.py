"""Caches for large things, bounded by their memory rather than by their number."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from cachetools import LRUCache, cached
from cachetools.keys import hashkey

BUDGET = 2**27  # bytes, for each cache
MOST_ENTRIES = 128  # more than the tabs of a full server, or they would evict each other's
F = TypeVar("F", bound=Callable[..., Any])


def cached_by_size(
    size: Callable[[Any], int] = lambda _: 0, key: Callable[..., Hashable] = hashkey
) -> Callable[[F], F]:
    """Cache a function, where `size` estimates the bytes of a result, if it can be large.

    `key` gives what the result depends on, if that is less than the arguments.
    Threads that ask at once compute once. The two newest results stay, however large they are.
    """

    def weight(result: Any) -> int:
        return min(max(size(result), BUDGET // MOST_ENTRIES), BUDGET // 2)

    decorator: Any = cached(LRUCache(BUDGET, weight), key, condition=threading.Condition())
    return decorator

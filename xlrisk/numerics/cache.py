"""One least-recently-used store for lattices, samples and answers, bounded in bytes."""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

BUDGET_BYTES = 384 * 2**20
_ENTRY_BYTES = 4096  # stands for the key, and so also bounds the number of entries

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _size(value: Any, depth: int = 5) -> int:
    if isinstance(value, np.ndarray):
        return int(value.nbytes)
    if hasattr(value, "__dict__") and depth:
        value = tuple(vars(value).values())
    if isinstance(value, list | tuple) and depth and value:
        sampled = value[:64]
        return sum(_size(part, depth - 1) for part in sampled) * len(value) // len(sampled)
    return sys.getsizeof(value)


class _Store:
    def __init__(self) -> None:
        self.entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self.bytes = 0
        self.lock = threading.Lock()

    def fetch(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        with self.lock:
            if (entry := self.entries.get(key)) is not None:
                self.entries.move_to_end(key)
                return entry[0]
        value = compute()
        size = _size(value) + _ENTRY_BYTES
        with self.lock:
            if size <= BUDGET_BYTES and key not in self.entries:
                self.entries[key] = value, size
                self.bytes += size
            while self.bytes > BUDGET_BYTES:
                self.bytes -= self.entries.popitem(last=False)[1][1]
        return value


_STORE = _Store()


def cached(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Remember a pure function of hashable arguments. Callers must not change what it returns."""

    @wraps(function)
    def remembering(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        return _STORE.fetch((function, arguments, *named.items()), lambda: function(*arguments, **named))

    return remembering


def clear_caches() -> None:
    with _STORE.lock:
        _STORE.entries.clear()
        _STORE.bytes = 0

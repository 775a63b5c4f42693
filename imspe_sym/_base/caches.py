"""Caches that hold no lock while they compute."""

import collections
import threading
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


class cached_property(Generic[_T]):
    """Python 3.11's own locks all instances at once, and can deadlock with our lock."""

    def __init__(self, function: Callable[[Any], _T]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._name, self._function(instance))


class SizedCache(Generic[_T]):
    """Drops the least recently used results while they take more than `limit` bytes in all.

    A result that is over the limit by itself is kept only until another one is made.
    """

    def __init__(self, limit: float, size_of: Callable[[_T], float]) -> None:
        self._limit, self._size_of, self._lock = limit, size_of, threading.Lock()
        self._kept: collections.OrderedDict[Hashable, tuple[_T, float]] = collections.OrderedDict()
        self._oversized: dict[Hashable, _T] = {}
        self.bytes = 0.0

    def get(self, key: Hashable, make: Callable[[], _T]) -> _T:
        with self._lock:
            if (entry := self._kept.get(key)) is not None:
                self._kept.move_to_end(key)
                return entry[0]
            if key in self._oversized:
                return self._oversized[key]
            self._oversized = {}
        size = self._size_of(result := make())
        with self._lock:
            if size > self._limit:
                self._oversized = {key: result}
            elif key not in self._kept:
                self._kept[key], self.bytes = (result, size), self.bytes + size
                while self.bytes > self._limit:
                    self.bytes -= self._kept.popitem(last=False)[1][1]
        return result

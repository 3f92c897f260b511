"""A cache that belongs to one object, and goes when that does."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from .lazy import lazy

T = TypeVar("T")


class _Entry:
    def __init__(self, compute: Callable[[], Any]) -> None:
        self._compute = compute

    @lazy
    def value(self) -> Any:
        value = self._compute()
        del self._compute  # It may hold large arguments.
        return value


class Cache:
    """Values by their kind and key. Threads that ask for the same one wait for the first."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kinds: dict[str, OrderedDict[Hashable, _Entry]] = defaultdict(OrderedDict)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Cache, ()  # A copy of its owner starts with nothing.

    def get(self, kind: str, key: Hashable, compute: Callable[[], T], most: int = 0) -> T:
        """The value, computed if need be. Of its kind, the `most` last used are kept, or all."""
        with self._lock:
            entries = self._kinds[kind]
            entry = entries.setdefault(key, _Entry(compute))
            entries.move_to_end(key)
            if 0 < most < len(entries):
                entries.popitem(last=False)
        return entry.value

    def put(self, kind: str, key: Hashable, value: T, most: int = 0) -> T:
        """Like `get`, for a value that has been computed already."""
        return self.get(kind, key, lambda: value, most)

    def clear(self) -> None:
        self._kinds.clear()

    def find(self, kind: str, key: Hashable) -> Any:
        """The value if it has been computed, or else None."""
        with self._lock:
            if key not in (entries := self._kinds[kind]):
                return None
            entries.move_to_end(key)
            return vars(entries[key]).get("value")

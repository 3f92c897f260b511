"""Arrays that are kept in memory up to a number of bytes. Nothing relies on finding one again."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from .arrays import Array

_MOST_ARRAYS = 100_000


class Store:
    """Read-only arrays by key. Beyond `most_bytes`, the least recently used are dropped."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self._lock, self._bytes = threading.Lock(), 0
        self._arrays: OrderedDict[Hashable, Array] = OrderedDict()
        self._slots: dict[Hashable, Hashable] = {}

    def find(self, key: Hashable) -> Array | None:
        with self._lock:
            if key not in self._arrays:
                return None
            self._arrays.move_to_end(key)
            return self._arrays[key]

    def put(self, key: Hashable, array: Array, slot: Hashable = None) -> Array:
        """Keep an array. It takes the place of the last one that was put into the same `slot`."""
        array.flags.writeable = False
        with self._lock:
            for replaced in (key, self._slots.get(slot)):
                if replaced in self._arrays:
                    self._bytes -= self._arrays.pop(replaced).nbytes
            if slot is not None:
                self._slots[slot] = key
            self._arrays[key] = array
            self._bytes += array.nbytes
            while self._bytes > self.most_bytes or len(self._arrays) > _MOST_ARRAYS:
                self._bytes -= self._arrays.popitem(last=False)[1].nbytes
        return array

    def get(self, key: Hashable, compute: Callable[[], Array], slot: Hashable = None) -> Array:
        """The array, which is computed if it is not here."""
        found = self.find(key)
        return self.put(key, compute(), slot) if found is None else found

    def clear(self) -> None:
        with self._lock:
            self._arrays.clear()
            self._slots.clear()
            self._bytes = 0

"""A cached property that is safe and quick on threads, in every version of Python."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):  # noqa: N801 (it is a decorator)
    """Like `functools.cached_property`, with a lock for each object and attribute.

    That one has no lock from Python 3.12, so every thread would compute the value. Before 3.12
    all objects of a class share one, so threads with objects of their own wait for each other.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        stored, key = vars(instance), f"lock of {self._name}"
        try:
            with stored.setdefault(key, threading.Lock()):
                if self._name not in stored:
                    stored[self._name] = self._compute(instance)
        finally:
            stored.pop(key, None)  # A lock would keep the object from being pickled or copied.
        return stored[self._name]

"""Work that is written as a generator, so that Blender can do it in slices."""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")


def finished(steps: Generator[object, None, T]) -> T:
    """Do all the steps at once, and return their result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value

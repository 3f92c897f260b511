"""Work that is written as a generator, so that Blender can do it in slices."""

from collections.abc import Generator, Iterator
from typing import TypeVar, overload

T = TypeVar("T")


@overload
def finished(steps: Generator[object, None, T]) -> T: ...
@overload
def finished(steps: Iterator[object]) -> object: ...
def finished(steps: Iterator[object]) -> object:
    """Do all the steps at once, and return their result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value

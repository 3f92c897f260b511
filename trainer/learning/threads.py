"""The helper thread that shares a training step."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

import torch

from cooc_blender.core.base.parallel import thread_count

P = ParamSpec("P")
T = TypeVar("T")


class Inline(Executor):
    """No helper: each task runs where it is handed over."""

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        done: Future[T] = Future()
        done.set_result(fn(*args, **kwargs))
        return done


@contextmanager
def step_helper(wanted: bool) -> Iterator[Executor]:
    """A second thread, if `wanted` and there is a core for it. Each gets half the cores."""
    helped = wanted and thread_count() >= 2
    earlier, each = torch.get_num_threads(), thread_count() // (2 if helped else 1)
    torch.set_num_threads(each if helped else max(each, earlier))
    try:
        if helped:
            with ThreadPoolExecutor(1, initializer=torch.set_num_threads, initargs=(each,)) as pool:
                yield pool
        else:
            yield Inline()
    finally:
        torch.set_num_threads(earlier)

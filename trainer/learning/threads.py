"""The helper thread that takes part of each training step on a CPU."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

import torch

from cooc_blender.core.base.parallel import thread_count

P = ParamSpec("P")
T = TypeVar("T")


class InlineExecutor(Executor):
    """An executor with no thread: each task runs at once, in the caller's."""

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        done: Future[T] = Future()
        done.set_result(fn(*args, **kwargs))
        return done


@contextmanager
def step_helper(wanted: bool) -> Iterator[Executor]:
    """Yield an executor with one helper thread, if `wanted` and there is a core for it.

    The caller and the helper then get half of torch's threads each. Otherwise tasks run inline.
    """
    use_helper = wanted and thread_count() >= 2
    previous_threads = torch.get_num_threads()
    threads_each = thread_count() // (2 if use_helper else 1)
    torch.set_num_threads(threads_each if use_helper else max(threads_each, previous_threads))
    try:
        if use_helper:
            with ThreadPoolExecutor(
                1, initializer=torch.set_num_threads, initargs=(threads_each,)
            ) as pool:
                yield pool
        else:
            yield InlineExecutor()
    finally:
        torch.set_num_threads(previous_threads)

"""Spreading NumPy work over the cores. NumPy and zlib release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

MAX_THREADS = 8


def core_count() -> int:
    """The number of cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def thread_count() -> int:
    """Return the number of threads to use: OMP_NUM_THREADS or one per core, up to MAX_THREADS."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(int(asked) if asked.isdecimal() else core_count(), MAX_THREADS))


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Map `function` over `items` on threads, keeping their order.

    No thread outlives the call, as Blender requires.
    """
    work = list(items)
    threads = min(thread_count(), len(work))
    if threads <= 1:
        return [function(item) for item in work]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, work))

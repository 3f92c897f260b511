"""The matrix product that all heavy work goes through, and the choice of library behind it.

The NumPy in many Blenders has no fast BLAS, and multiplies matrices about twenty times more
slowly than pip's. There the product uses the OpenBLAS wheel that the extension's zip carries, or
failing that `einsum`, which is the fastest way that plain NumPy has.
"""

import ctypes
import functools
import timeit
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array
from .openblas import OneThread, WheelMatmul, load_wheel, numpy_openblas

_MIN_SPEEDUP = 2
"""A BLAS counts as fast if it is this many times faster than `einsum`. Good ones reach 5 to 20 and
the reference BLAS is below 1, so a busy machine does not change the verdict."""


@dataclass(frozen=True)
class Backend:
    """A named implementation of matrix multiplication.

    Calling it runs `multiply` inside `one_thread`, which stops the library from starting threads.
    `name` is shown to the user, and so is `problem`, which says why a faster one is not used.
    """

    name: str
    multiply: Callable[[Array, Array], Array]
    one_thread: AbstractContextManager[object]
    fast: bool = True
    problem: str = ""

    def __call__(self, a: Array, b: Array) -> Array:
        with self.one_thread:
            return self.multiply(a, b)


def _einsum(a: Array, b: Array) -> Array:
    """`a @ b` without a BLAS.

    `einsum` is quick only for one pair of matrices and along a long, contiguous axis. So a stack
    is taken apart, and a tall product is transposed.
    """
    if a.ndim > 2 or b.ndim > 2:
        stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        a, b = (np.broadcast_to(one, stack + one.shape[-2:]) for one in (a, b))
        out = np.empty((*stack, a.shape[-2], b.shape[-1]), a.dtype)
        for index in np.ndindex(stack):
            out[index] = _einsum(a[index], b[index])
        return out
    if len(a) > 1.5 * b.shape[1]:
        return _einsum(b.T, a.T).T
    return np.einsum("ij,jk->ik", np.ascontiguousarray(a), np.ascontiguousarray(b))


PLAIN = Backend("plain NumPy", _einsum, nullcontext(), fast=False)


def numpy_backend() -> Backend | None:
    """Return the `np.matmul` backend, or None if a short timing shows that it has no fast BLAS."""
    library = numpy_openblas()
    native = Backend(
        "NumPy's own BLAS", np.matmul, OneThread(library) if library else nullcontext()
    )
    a, b = np.ones((96, 96), np.float32), np.ones((96, 96), np.float32)
    blas_seconds, einsum_seconds = (
        min(timeit.repeat(functools.partial(candidate, a, b), number=1, repeat=10))
        for candidate in (native, PLAIN)
    )
    return native if _MIN_SPEEDUP * blas_seconds < einsum_seconds else None


def wheel_backend() -> Backend | None:
    """Return the `scipy-openblas32` backend, or None if that wheel is missing."""
    library: ctypes.CDLL | None = load_wheel()
    return (
        Backend("the bundled OpenBLAS", WheelMatmul(library), OneThread(library))
        if library
        else None
    )


@functools.cache
def backend() -> Backend:
    """The fastest backend that this Python has. It is chosen once."""
    try:
        return numpy_backend() or wheel_backend() or PLAIN
    except OSError as error:
        return replace(PLAIN, problem=f"The bundled OpenBLAS does not load: {error}")


def matmul(a: Array, b: Array) -> Array:
    """`a @ b` for real matrices (..., m, k) and (..., k, n), as a new C-contiguous array.

    It runs on the calling thread. OpenBLAS rounds differently for each number of threads that
    share a product, and giving each core a tile of its own is faster anyway.
    """
    dtype = np.result_type(a.dtype, b.dtype, np.float32)
    a, b = a.astype(dtype, copy=False), b.astype(dtype, copy=False)
    if b.ndim == 2 and a.ndim > 2:  # One tall product is faster than a stack of small ones.
        return matmul(a.reshape(-1, a.shape[-1]), b).reshape(*a.shape[:-1], b.shape[-1])
    return np.ascontiguousarray(backend()(a, b))

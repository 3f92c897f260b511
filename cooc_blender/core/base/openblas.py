"""OpenBLAS through ctypes: the copy in the `scipy-openblas32` wheel, and NumPy's own."""

import ctypes
import importlib.util
import math
import sys
import threading
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array

# The values of CBLAS's enumerations.
_ROW_MAJOR, _NO_TRANS, _TRANS = 101, 111, 112
_LARGEST_INT = 2**31 - 1


def _function(library: ctypes.CDLL, name: str) -> Any:
    """Look up a function, or return None. Builds add their own prefix and suffix to its name."""
    spellings = (f"{a}{name}{b}" for a, b in product(("scipy_", ""), ("", "64_", "_64_")))
    return next((getattr(library, one) for one in spellings if hasattr(library, one)), None)


def load_wheel() -> ctypes.CDLL | None:
    """The wheel's library, or None if it is not installed. Raises `OSError` if it does not load.

    Importing the package would make its symbols global, where they could displace SciPy's.
    """
    spec = importlib.util.find_spec("scipy_openblas32")
    if spec is None or spec.origin is None:
        return None
    files = sorted(Path(spec.origin).with_name("lib").glob("*scipy_openblas*"))
    shared = (ctypes.CDLL(str(path)) for path in files if path.suffix in (".so", ".dll", ".dylib"))
    return next((one for one in shared if _function(one, "cblas_sgemm_batch_strided")), None)


def numpy_openblas() -> ctypes.CDLL | None:
    """The OpenBLAS that NumPy has loaded, or None if it uses another BLAS or none."""
    names = "numpy._core._multiarray_umath", "numpy.core._multiarray_umath"
    paths = [Path(sys.modules[name].__file__ or "") for name in names if name in sys.modules]
    # Windows does not look for a symbol in a module's dependencies, so name the DLL itself.
    package = Path(np.__file__).parent
    for folder in (package.with_name("numpy.libs"), package / ".libs"):
        paths += folder.glob("*openblas*.dll")
    for path in paths:
        with suppress(OSError):
            if _function(library := ctypes.CDLL(str(path)), "openblas_set_num_threads"):
                return library
    return None


class OneThread:
    """A context manager that limits OpenBLAS to one thread. Several threads may enter it at once.

    The setting belongs to the whole process, so the last thread to leave restores it.
    """

    def __init__(self, library: ctypes.CDLL) -> None:
        self._get = _function(library, "openblas_get_num_threads")
        self._set = _function(library, "openblas_set_num_threads")
        self._lock = threading.Lock()
        self._users = self._saved_count = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._saved_count = self._get()
                self._set(1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._set(self._saved_count)


def _operand(matrices: Array, stack: tuple[int, ...]) -> tuple[Array, int, int, int]:
    """Broadcast `matrices` to `stack` for BLAS, copying them only if their strides do not suit it.

    Returns the array (count, rows, columns), the CBLAS transpose flag, the leading dimension and
    the stride between matrices, both in elements.
    """
    rows, columns = matrices.shape[-2:]
    if matrices.shape[:-2] != stack:
        matrices = np.broadcast_to(matrices, (*stack, rows, columns))
    matrices = matrices.reshape(math.prod(stack), rows, columns)
    batch_stride, row_stride, column_stride = (
        stride // matrices.itemsize for stride in matrices.strides
    )
    if matrices.flags.aligned and 0 <= batch_stride <= _LARGEST_INT:
        if column_stride == 1 and columns <= row_stride <= _LARGEST_INT:
            return matrices, _NO_TRANS, row_stride, batch_stride
        if row_stride == 1 and rows <= column_stride <= _LARGEST_INT:
            return matrices, _TRANS, column_stride, batch_stride
    return matrices.copy(), _NO_TRANS, columns, rows * columns


class WheelMatmul:
    """`np.matmul` through the wheel's batched GEMM, for two float32 or two float64 arrays.

    A whole stack is one call, during which ctypes releases the GIL.
    """

    def __init__(self, library: ctypes.CDLL) -> None:
        self._routines = {}
        for letter, real in (("s", ctypes.c_float), ("d", ctypes.c_double)):
            routine = _function(library, f"cblas_{letter}gemm_batch_strided")
            integer = ctypes.c_int
            operand = [ctypes.c_void_p, integer, integer]
            routine.argtypes = [*[integer] * 6, real, *operand, *operand, real, *operand, integer]
            routine.restype = None
            self._routines[np.dtype(real)] = routine

    def __call__(self, a: Array, b: Array) -> Array:
        (m, k), n = a.shape[-2:], b.shape[-1]
        if k != b.shape[-2] or a.dtype != b.dtype:
            raise ValueError(f"Cannot multiply {a.dtype} {a.shape} by {b.dtype} {b.shape}.")
        if not (a.size and b.size):
            return np.matmul(a, b)
        stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        (a, trans_a, *strides_a), (b, trans_b, *strides_b) = _operand(a, stack), _operand(b, stack)
        out = np.empty((*stack, m, n), a.dtype)
        self._routines[a.dtype](
            _ROW_MAJOR, trans_a, trans_b, m, n, k,
            1, a.ctypes.data, *strides_a, b.ctypes.data, *strides_b,
            0, out.ctypes.data, n, m * n, len(a),
        )  # fmt: skip
        return out

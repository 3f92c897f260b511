"""Arrays that may be too large for memory, and then lie in a temporary file."""

import errno
import math
import os
import tempfile
from typing import IO

import numpy as np

from .arrays import Array
from .errors import CoocError
from .os_errors import cause_and_remedy

_MOST_IN_MEMORY, _BLOCK = 2**29, 2**22


def _reserve(file: IO[bytes], size: int) -> None:
    """Claim a file's space now. If a mapped file finds none later, the system kills the process."""
    if allocate := getattr(os, "posix_fallocate", None):
        try:
            allocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise
        else:
            return
    for start in range(0, size, _BLOCK):
        file.write(bytes(min(_BLOCK, size - start)))
    file.flush()


def large_zeros(shape: tuple[int, ...], dtype: type, what: str, advice: str, setting: str) -> Array:
    """An array of zeros. If the disk has no room, the error has `what` needs it, and `advice`."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= _MOST_IN_MEMORY:
        return np.zeros(shape, dtype)
    try:
        with tempfile.TemporaryFile() as file:
            _reserve(file, size)
            return np.asarray(np.memmap(file, dtype, "r+", shape=shape))
    except OSError as error:
        raise CoocError(
            f"{what} needs {size / 1e9:.1f} GB in the temporary folder {tempfile.gettempdir()}: "
            f"{cause_and_remedy(error)} {advice}",
            setting,
        ) from error

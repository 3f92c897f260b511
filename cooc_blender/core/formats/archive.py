"""The container of models and looks: a zip of a JSON header and arrays, read as untrusted."""

import io
import json
import lzma
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError, printable
from ..base.files import atomic_write, cannot_read
from ..base.limits import MAX_MODEL_BYTES
from .faults import is_system_fault

T = TypeVar("T")

_HEADER = "header.json"
_KINDS = {"model": (".cooc", "retrain it"), "look": (".cooclook", "save it anew")}
_MAX_HEADER_BYTES = 2**20
_DAMAGE_ERRORS = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    lzma.LZMAError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)
"""What zipfile, json, NumPy and our own checks raise when a file is not what it claims to be."""


class NewerFileError(Exception):
    """Raise this inside a `read_archive` block if the file needs a later version of Cooc."""


def write_archive(
    path: Path, header: Mapping[str, Any], arrays: Mapping[str, Array], packed: Collection[str] = ()
) -> None:
    """Atomically write `header` as JSON, and each of the `arrays` as `NAME.npy`, to a zip.

    Those that are `packed` already are not compressed again.
    """
    with (
        atomic_write(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1, allow_nan=False))
        for name, array in arrays.items():
            archive.compression = zipfile.ZIP_STORED if name in packed else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array), (1, 0), False)


class Archive:
    """An open file: its parsed JSON `header`, and validated access to its arrays."""

    def __init__(self, members: zipfile.ZipFile) -> None:
        self._members = members
        if any(info.compress_type not in (0, zipfile.ZIP_DEFLATED) for info in members.infolist()):
            raise ValueError("it uses an unknown compression")
        if sum(info.file_size for info in members.infolist()) > MAX_MODEL_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_MODEL_BYTES >> 20} MB")
        with self._open(_HEADER) as member:
            text = member.read(_MAX_HEADER_BYTES)
        try:
            self.header = json.loads(text)
        except UnicodeDecodeError as error:
            raise ValueError(f"its {_HEADER} is not in UTF-8") from error
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno} of its {_HEADER} is not valid JSON") from error
        require(isinstance(self.header, dict) and "format" in self.header, "format")

    def _open(self, name: str) -> IO[bytes]:
        try:
            return self._members.open(name)
        except KeyError:
            raise ValueError(f"it has no {name} at its top level") from None

    def array(self, name: str, types: str, shape: tuple[int | range, ...]) -> Array:
        """Read the array `name`, raising ValueError unless it is finite and as expected.

        `types` lists the allowed dtypes, as in "u1 <u2". Each entry of `shape` is an exact length
        or a range of allowed lengths.
        """
        with self._open(f"{name}.npy") as member:
            if np.lib.format.read_magic(member) != (1, 0):
                raise ValueError(f"{name} is not a plain array")
            stored_shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(member)
            fits = len(stored_shape) == len(shape) and all(
                side in wanted if isinstance(wanted, range) else side == wanted
                for side, wanted in zip(stored_shape, shape, strict=True)
            )
            if not fits or fortran_order or dtype not in map(np.dtype, types.split()):
                raise ValueError(f"{name} has the wrong shape or type")
            length = math.prod(stored_shape) * dtype.itemsize
            if length > self._members.getinfo(f"{name}.npy").file_size:
                raise ValueError(f"{name} is cut short")
            # Reading past the end is what makes zipfile compare the checksum.
            array = np.frombuffer(member.read(length + 1), dtype).reshape(stored_shape)
        if dtype.kind == "f" and not np.isfinite(array).all():
            raise ValueError(f"{name} holds values that are not numbers")
        return array


@contextmanager
def read_archive(path: Path, kind: str = "model", data: bytes | None = None) -> Iterator[Archive]:
    """Open the file of a "model" or a "look", or the `data` that stands for it.

    Any sign of damage, here or in the caller's block, is a `CoocError`.
    """
    suffix, remedy = _KINDS[kind]
    try:
        file = path.open("rb") if data is None else io.BytesIO(data)
    except OSError as error:
        raise cannot_read(path, error) from error
    try:
        with file, warnings.catch_warnings(action="ignore"):
            if not (start := file.read(2)):
                raise ValueError("it is empty")
            if start != b"PK":
                raise CoocError(f"{path} is not a Cooc {kind}: give a {suffix} file.")
            with zipfile.ZipFile(file) as members:
                archive = Archive(members)
                other = str(archive.header["format"]).removeprefix("cooc-")
                if other != kind and other in _KINDS:
                    raise CoocError(f"{path} is a {other}, and not a {kind}: give a {suffix} file.")
                yield archive
    except NewerFileError:
        raise CoocError(f"{path} was made by a newer Cooc: update Cooc to open it.") from None
    except _DAMAGE_ERRORS as error:
        # zipfile turns a failure to read the end of the file into BadZipFile.
        cause = error.__context__ if isinstance(error, zipfile.BadZipFile) else error
        if isinstance(cause, OSError) and is_system_fault(cause):
            raise cannot_read(path, cause) from error
        reason = printable(str(error))[:120].replace("File is not a zip file", "it is cut short")
        raise CoocError(
            f"{path} is damaged or is not a Cooc {kind} ({reason}): "
            f"copy or download it again, or {remedy}."
        ) from error


def require(condition: object, what: str) -> None:
    """Raise ValueError unless `condition` holds. `read_archive` reports that as a damaged file."""
    if not condition:
        raise ValueError(f"bad {what}")


def typed(value: Any, kind: type[T]) -> T:
    """Return a header `value` if its type is exactly `kind`; otherwise fail as `require` does."""
    require(type(value) is kind, "header")
    return value

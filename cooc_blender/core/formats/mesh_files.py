"""What the readers of mesh files have in common. Each front end decodes them in its own way."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base.errors import CoocError, printable
from ..base.files import cannot_read
from ..base.limits import MAX_MESH_BYTES, MAX_TRIANGLES

MESH_SUFFIXES = (".obj", ".gltf", ".glb")


def check_mesh_file(path: Path) -> None:
    """Raise `CoocError` unless `path` is a file of a known kind and of a size that can be read."""
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise CoocError(f"Cannot read {path} as a mesh: export it as OBJ or glTF.")
    try:
        if not path.is_file():
            raise CoocError(f"The mesh {path} does not exist: check its name.")
        size = path.stat().st_size
    except OSError as error:
        raise cannot_read(path, error) from error
    if size > MAX_MESH_BYTES:
        raise CoocError(f"{path} is over {MAX_MESH_BYTES >> 30} GB: use a coarser mesh.")


def check_triangles(path: Path, count: int) -> None:
    if count > MAX_TRIANGLES:
        raise CoocError(
            f"The mesh {path} has more than {MAX_TRIANGLES:,} triangles, with all its instances: "
            "use a coarser one with the same UVs."
        )


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Turn what goes wrong while the file's contents are taken apart into a `CoocError`."""
    try:
        yield
    except CoocError:
        raise
    except OSError as error:
        raise cannot_read(Path(error.filename or path), error) from error
    except KeyError as error:
        raise damaged_mesh(path, printable(f"the entry {error} is missing or unknown")) from error
    except (
        ArithmeticError,
        AttributeError,
        IndexError,
        RecursionError,
        TypeError,
        ValueError,
        struct.error,
    ) as error:
        raise damaged_mesh(path, printable(str(error)[:120])) from error


def damaged_mesh(path: Path, cause: object) -> CoocError:
    return CoocError(f"Cannot read the mesh {path} ({cause}): export it again.")


def lacks_uvs(path: Path) -> CoocError:
    return CoocError(f"The mesh {path} has no faces with UVs: unwrap it, and export them too.")

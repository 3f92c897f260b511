"""Saving maps as image files."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..base.arrays import Maps, Size
from ..base.color import to_linear
from ..base.errors import CoocError
from ..base.files import atomic_write, check_made_by_cooc
from ..base.maps import MAP_KINDS
from .image_files.exr import ExrWriter
from .image_files.png import PngWriter


def map_paths(path: Path | str, names: Iterable[str]) -> dict[str, Path]:
    """Return each map's file: `path` for colour, and `OUT_normal.png` and so on beside it."""
    path = Path(path)
    if path.suffix.lower() not in (".png", ".exr"):
        raise CoocError(f"Cannot save a texture as '{path.name}': end the name in .png or .exr.")
    return {
        name: path if name == "color" else path.with_name(f"{path.stem}_{name}{path.suffix}")
        for name in names
    }


def check_bits(bits: int) -> None:
    if bits not in (8, 16):
        raise CoocError(f"PNG files cannot have {bits} bits: use 8 or 16.")


@contextmanager
def map_files(
    paths: dict[str, Path], size: Size, bits: int = 8, stamp: str = ""
) -> Iterator[Callable[[Maps], None]]:
    """Open a file for each map, and yield a function that appends a band of rows to all of them.

    No existing file is replaced until all are complete. `stamp` is stored in PNG files, for
    `read_stamp`.
    """
    check_bits(bits)
    check_made_by_cooc(path for name, path in paths.items() if name != "color")
    with ExitStack() as stack:
        files = {name: stack.enter_context(atomic_write(path)) for name, path in paths.items()}
        writers: dict[str, PngWriter | ExrWriter] = {}
        for name, file in files.items():
            kind = MAP_KINDS[name]
            if paths[name].suffix.lower() == ".exr":
                writers[name] = ExrWriter(file, size, kind.channels)
            else:
                writers[name] = PngWriter(file, size, kind.channels, max(bits, kind.bits), stamp)

        def write(maps: Maps) -> None:
            for name, writer in writers.items():
                linear = name == "color" and isinstance(writer, ExrWriter)
                writer.write(to_linear(maps[name]) if linear else maps[name])

        yield write
        for name, writer in writers.items():
            writer.finish()
            files[name].flush()


def save_maps(maps: Maps, path: Path | str, *, bits: int = 8) -> list[Path]:
    """Save colour at `path` (.png or .exr) and the other maps beside it; return the files.

    PNG files have `bits` bits, but height always has 16. EXR files are linear 32-bit float.
    """
    paths = map_paths(path, maps)
    height, width = next(iter(maps.values())).shape[:2]
    with map_files(paths, (width, height), bits) as write:
        for top in range(0, height, 512):
            write({name: image[top : top + 512] for name, image in maps.items()})
    return list(paths.values())

"""Making up for what Blender's exporters cannot do by themselves.

The OBJ exporter names a packed image in its .mtl file, but never writes the image. The FBX exporter
by default gives only a path, which leads into this computer's cache. No handler tells of an export,
so the timer looks at the file that each exporter last wrote.
"""

from pathlib import Path

from ..core.base.files import atomic_path
from ..data.file_cache import last_exports, output_images
from ..data.library import file_state
from ..support.packing import image_files, path_of

_completed: dict[Path, tuple[int, int] | None] = {}
"""Each exported file whose images have been written, as it was then."""


def complete_exports() -> None:
    """Write the maps that a new .mtl or .fbx file names, but has not been given, beside it."""
    for export in last_exports():
        listing = export.with_suffix(".mtl") if export.suffix.lower() == ".obj" else export
        state = file_state(listing)
        if _completed.get(listing) != state:
            _completed[listing] = state
            if state:
                _write_named_maps(listing)


def _write_named_maps(listing: Path) -> None:
    images = output_images()
    contents = listing.read_bytes() if images else b""
    for image in images:
        name = path_of(image).name if image.source != "TILED" else ""
        if not name or name.encode() not in contents:
            continue
        places = listing.with_name(name), listing.with_suffix(".fbm") / name
        data = image_files(image).get(None, b"")
        if data not in contents and not any(place.exists() for place in places):
            with atomic_path(places[0]) as scratch:
                scratch.write_bytes(data)

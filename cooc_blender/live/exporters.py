"""Making up for what Blender's exporters cannot do by themselves.

The OBJ exporter names a packed image in its .mtl file, but never writes the image. The FBX exporter
by default gives only a path, which leads into this computer's cache. No handler tells of an export,
so the timer looks at the file that each exporter last wrote.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..core.base.files import atomic_path
from ..data.access import all_canvases
from ..data.library import file_state
from ..support.packing import image_files, path_of

_REFER_TO_FILES = ("wm.obj_export", "export_scene.fbx")

_completed: dict[Path, tuple[int, int] | None] = {}
"""Each exported file whose images have been written, as it was then."""


def _last_exports() -> Iterator[Path]:
    """The files that the OBJ and FBX exporters last wrote, also as a collection's exporters."""
    settings: list[Any] = [
        exporter.export_properties
        for collection in bpy.data.collections
        for exporter in collection.exporters
    ]
    for name in _REFER_TO_FILES:
        with suppress(KeyError, RuntimeError):  # The exporter may be switched off.
            settings.append(bpy.context.window_manager.operator_properties_last(name))
    for path in filter(None, (getattr(one, "filepath", "") for one in settings)):
        yield Path(bpy.path.abspath(path))


def may_be_exported(file: Path) -> bool:
    """Whether a model has been exported since `file` was written, and so may refer to it."""
    written = file_state(file) or (0, 0)
    return any((file_state(export) or (0, 0))[0] >= written[0] for export in _last_exports())


def complete_exports() -> None:
    """Write the maps that a new .mtl or .fbx file names, but has not been given, beside it."""
    for export in _last_exports():
        listing = export.with_suffix(".mtl") if export.suffix.lower() == ".obj" else export
        state = file_state(listing)
        if _completed.get(listing) != state:
            _completed[listing] = state
            if state:
                _write_named_maps(listing)


def _write_named_maps(listing: Path) -> None:
    images = [one.image for canvas in all_canvases() for one in canvas.outputs if one.image]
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

"""The hash by which earlier releases notice an edited mesh. Their canvases are still held to it."""

import hashlib
from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ..support.images import read_array
from .digests import changed_parts
from .meshes import faces_with
from .rest import POSING

_NOT_IN_THE_SHAPE = ("is_active", "use_pin_to_last", "show_", "open_")


def _settings(modifier: Any) -> Iterator[object]:
    """A modifier's settings, in a form that stays the same when a later Blender opens the file."""
    for name, about in sorted(modifier.bl_rna.properties.items()):
        if about.is_readonly or about.type == "STRING" or name.startswith(_NOT_IN_THE_SHAPE):
            continue
        if about.type == "BOOLEAN":  # Their defaults are reported wrongly by some versions.
            yield from ((name, int(index)) for index in np.flatnonzero(getattr(modifier, name)))
        else:
            yield from changed_parts(modifier, name)


def first_digest(target: Any, uv_map: str, material: Any) -> str:
    """A hash of what an artist can edit about an object's shape. Its pose has no part in it."""
    mesh, digest = target.data, hashlib.sha256()
    if target.mode == "EDIT":  # The mesh's own UVs cannot be read until that ends.
        target.update_from_editmode()
        mesh = mesh.copy()
    layer = mesh.uv_layers.get(uv_map)
    digest.update(faces_with(target, mesh, material).data)
    digest.update(read_array(mesh.vertices, "co", 3, np.float32).data)
    digest.update(read_array(mesh.loops, "vertex_index", 1, np.int32).data)
    if layer:
        digest.update(read_array(layer.uv, "vector", 2, np.float32).data)
    if mesh != target.data:
        bpy.data.meshes.remove(mesh)
    modifiers = [one for one in target.modifiers if one.type not in POSING and one.show_viewport]
    settings: list[object] = [one.type for one in modifiers]
    if target.animation_data is None:
        settings += [round(abs(side), 4) for side in target.scale]
        settings += [one for modifier in modifiers for one in _settings(modifier)]
    digest.update(repr(settings).encode())
    return digest.hexdigest()[:16]

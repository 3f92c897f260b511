"""A UV map for a weathered canvas, beside those that its original material goes on using."""

from contextlib import ExitStack
from itertools import count
from typing import Any

import bpy
import numpy as np

from ...core.base.errors import CoocError
from ...data.meshes import faces_with
from ...data.parts import stretch_of
from ...data.rest import Rest
from ...data.uv_channels import read_uvs, write_uvs
from .layouts import Faces, lay_out

_NAME, _MADE = "Cooc", "cooc_second_map"
"""The map's name. On a mesh, the name of the one that Cooc has added."""


def faces_of(target: Any, material: Any) -> Any:
    """Which of an object's faces have `material`. If its modifiers assign that, all of them."""
    chosen = faces_with(target, target.data, material)
    return chosen if chosen.any() or not target.modifiers else ~chosen


def _free_name(meshes: list[Any]) -> str:
    """A name that no mesh has for a map of the artist's. All materials of a mesh share one map."""
    names = (f"{_NAME} {number}".removesuffix(" 1") for number in count(1))
    taken = {one.name for mesh in meshes for one in mesh.uv_layers if one.name != mesh.get(_MADE)}
    return next(name for name in names if name not in taken)


def add_second_map(
    context: bpy.types.Context, undo: ExitStack, targets: list[Any], material: Any
) -> str:
    """Unwrap the faces that have `material` into a further UV map, and return its name."""
    rest = Rest(context.scene.frame_current, as_rendered=True)
    parts = [
        Faces(one.data, faces_of(one, material), stretch_of(np.array(rest.matrix(one))), (1, 1))
        for one in targets
    ]
    name = _free_name([part.mesh for part in parts])
    for target, part, (uvs, _) in zip(targets, parts, lay_out(context, parts), strict=True):
        mesh, layers = part.mesh, part.mesh.uv_layers
        if name in layers:
            undo.callback(write_uvs, mesh, name, read_uvs(layers[name]))
        elif layers.new(name=name, do_init=False):
            undo.callback(lambda layers=layers: layers.remove(layers[name]))  # type: ignore[misc]
        else:
            raise CoocError(f"'{target.name}' has as many UV maps as Blender allows: remove one.")
        write_uvs(mesh, name, np.where(part.corners[:, None], uvs, read_uvs(layers[name])))
        mesh[_MADE] = name
    return name

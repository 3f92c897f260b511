"""The masks that only Blender can make, which a canvas keeps as images in its UV space.

Those are weights and colours, chosen parts, and occlusion by other objects.
"""

import hashlib
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array, Size
from ..core.base.errors import CoocError
from ..core.base.filters import fit_size
from ..core.mesh.baking import bake
from ..core.mesh.fields import LONGEST_SIDE, loose_parts
from ..core.mesh.mesh import Mesh, join_meshes
from ..core.mesh.occlusion import occlusion_field
from ..core.mesh.samples import Samples
from ..core.mesh.udim import look_up
from ..support.images import read_array
from ..support.tiles import read_tiles
from .access import Canvas, mesh_masks
from .creation import new_input
from .mapping import current_users
from .meshes import CornerValues, attribute_values, read_corner_values
from .neighbours import read_neighbours
from .parts import Parts
from .signals import attributes_in_question
from .stand_ins import stand_ins
from .surfaces import on_surface, stored_mesh, surface_id

_VALUES = "cooc_values"


def _size(canvas: Canvas) -> Size:
    return fit_size((canvas.size[0], canvas.size[1]), LONGEST_SIDE)


def _read(canvas: Canvas, read: CornerValues) -> tuple[Mesh, Array | None] | None:
    """The faces of the objects that are up to date, if any is, and any values that they have."""
    parts = Parts(canvas)
    if not (users := current_users(parts)):
        return None
    with stand_ins(parts.rest) as copies:
        each = [read_corner_values(copies, a, parts.uv_map(a), canvas.id_data, read) for a in users]
    if not (found := [one for one in each if one]):
        return None
    mesh = join_meshes([part for part, _ in found])
    mesh = replace(mesh, keep_tiles=stored_mesh(canvas).keep_tiles)
    if all(values is None for _, values in found):
        return mesh, None
    return mesh, np.concatenate([np.zeros(m.triangles.shape) if v is None else v for m, v in found])


def _refresh_attribute(canvas: Canvas, owner: Any) -> bool:
    if not (found := _read(canvas, attribute_values(owner.attribute))):
        return False  # A mesh that is out of date keeps what it had.
    mesh, values = found
    if values is None:
        had, owner.baked = bool(owner.baked), None
        return had
    digest = hashlib.sha256(values.tobytes() + mesh.uvs.tobytes()).hexdigest()
    if owner.baked and owner.baked.get(_VALUES) == digest:
        return False

    def at(places: Samples) -> Array:
        weights = mesh.facets.barycentric(places.triangle, places.local)
        return (weights * values[mesh.facets.numbers[places.triangle]]).sum(axis=1).clip(0, 1)

    owner.baked = new_input(owner.attribute, bake(mesh, _size(canvas), at))
    owner.baked[_VALUES] = digest
    if getattr(owner, "baked_from", ""):
        owner.baked_from = ""
    return True


def bake_occlusion(canvas: Canvas, again: bool = False) -> bool:
    """Give the canvas's occlusion to the masks that lack it, or `again` to all. Say if any did.

    The neighbours are not followed as they move, since every such move would remake the texture.
    """
    masks, stamp = [a for a in mesh_masks(canvas) if a.source == "AO"], f"ao {surface_id(canvas)}"
    current = [one for one in masks if one.baked and one.baked_from == stamp and not again]
    if len(current) == len(masks) or not (on_surface(canvas) and canvas.surface):
        return False
    if current:
        image = current[0].baked
    else:
        field = occlusion_field(mesh := stored_mesh(canvas), read_neighbours(canvas))
        image = new_input(f"{canvas.id_data.name} Occlusion", bake(mesh, _size(canvas), field))
    for one in masks:
        one.baked, one.baked_from = image, stamp
    return True


def refresh_baked(canvas: Canvas) -> bool:
    """Bake again each mask that the mesh has put out of date. Say if there was any."""
    attributes = [one for one in mesh_masks(canvas) if one.source == "ATTRIBUTE"]
    return any([bake_occlusion(canvas), *(_refresh_attribute(canvas, a) for a in attributes)])


def _selection(by: str) -> CornerValues:
    active: Any = bpy.context.view_layer.objects.active

    def read(target: Any, mesh: Any) -> Array:
        if by == "OBJECTS":
            chosen = np.full(len(mesh.polygons), target.select_get())
        elif by == "MATERIAL":
            slots = read_array(mesh.polygons, "material_index", 1, np.int32)[:, 0]
            chosen = (slots == target.active_material_index) & (target == active)
        else:  # Objects that are not selected still remember which of their faces were.
            faces = read_array(mesh.polygons, "select", 1, bool)[:, 0]
            chosen = faces & (target == active or target.select_get())
        return chosen.repeat(read_array(mesh.polygons, "loop_total", 1, np.int32)[:, 0])

    return read


def choose_parts(canvas: Canvas, owner: Any, by: str, action: str) -> None:
    """Set a Parts mask to what is selected, or ADD or REMOVE that.

    `by` is OBJECTS, FACES, LOOSE for all that is joined to those, or MATERIAL for the active slot.
    """
    if not (found := _read(canvas, _selection(by))):
        raise CoocError("The mesh has changed since its texture was made: use Update from Mesh.")
    mesh, values = found
    assert values is not None
    if not len(faces := np.flatnonzero(values[:, 0])):
        what = "object" if by == "OBJECTS" else "face"
        raise CoocError(
            f"No selected {what} has the material '{canvas.id_data.name}': select some."
        )
    chosen = np.isin(mesh.facets.numbers, loose_parts(mesh, faces) if by == "LOOSE" else faces)
    keeps = action != "SET" and owner.baked and owner.baked_from == "parts"
    earlier = read_tiles(owner.baked) if keeps else np.zeros((1, 1), np.float32)

    def at(places: Samples) -> Array:
        return np.where(chosen[places.triangle], action != "REMOVE", look_up(earlier, places.uv))

    size = canvas.size[0], canvas.size[1]
    owner.baked = new_input(f"{canvas.id_data.name} Parts", bake(mesh, fit_size(size, 2048), at))
    owner.baked_from = "parts"


attributes_in_question.connect(refresh_baked)

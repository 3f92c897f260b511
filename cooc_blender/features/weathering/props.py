"""Turning the materials of a prop into weathered canvases, all of them or none."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.base.arrays import Maps, Size
from ...core.base.editions import LATEST, find_edition
from ...core.base.errors import CoocError
from ...core.mesh.checks import needs_own_uvs
from ...core.mesh.mesh import Mesh, join_meshes
from ...data.access import Canvas, all_canvases
from ...data.creation import fill_canvas
from ...data.material import check_mesh, weathered_copy
from ...data.meshes import faces_with, read_at_rest
from ...data.own_base import store_own_maps
from ...data.own_material import OwnMaterial, why_not_weathered
from ...data.parts import record_of, shows, stretch_of
from ...data.refreshing import refresh
from ...data.rest import Rest
from ...data.stand_ins import stand_ins
from ...data.uv_channels import change
from ...support.images import read_array
from ..surface.second_maps import add_second_map

_MAIN = 0.4
"""A material is a prop's main one if it has this share of the surface."""


def prop_of(context: bpy.types.Context) -> list[Any]:
    """The meshes among the selected objects and their children, the active one first."""
    objects = context.view_layer.objects
    if (active := objects.active) is None:
        return []
    return family_of([active, *(objects.selected if active.select_get() else ())])


def family_of(chosen: list[Any]) -> list[Any]:
    """The meshes in the view layer among some objects and their children."""
    objects = bpy.context.view_layer.objects
    family = (one for parent in chosen for one in (parent, *parent.children_recursive))
    return [one for one in dict.fromkeys(family) if one.type == "MESH" and one.name in objects]


def materials_of(targets: list[Any]) -> list[Any]:
    """The materials in the objects' slots, starting with the first one's active material."""
    slots = (slot.material for one in targets for slot in one.material_slots)
    return list(
        dict.fromkeys(filter(None, [*(one.active_material for one in targets[:1]), *slots]))
    )


def earlier_canvas(original: Any) -> Canvas:
    """The canvas that weathered a material until it was restored, or None."""
    unused = (one for one in all_canvases() if one.id_data.users <= one.id_data.use_fake_user)
    return next((one for one in unused if one.original == original), None)


def swap_material(undo: ExitStack, targets: list[Any], old: Any, new: Any) -> None:
    for slot in (slot for one in targets for slot in one.material_slots):
        if slot.material == old:
            change(undo, slot, "material", new)


class Part(NamedTuple):
    """One material of a prop, with each of its `users` and their UV map, and its maps."""

    own: OwnMaterial
    users: dict[Any, str]
    maps: dict[int | None, Maps]
    size: Size
    unwrapped: bool


def _joined(users: dict[Any, str], material: Any) -> Mesh:
    rest = Rest(bpy.context.scene.frame_current, as_rendered=True)
    with stand_ins(rest) as copies:
        return join_meshes(
            [
                read_at_rest(copies, one, name, material, stretch_of(np.array(rest.matrix(one))))
                for one, name in users.items()
            ]
        )


def _distinct_users(targets: list[Any], material: Any) -> list[Any]:
    """One object for each mesh that has faces with the material."""
    users = {one.data: one for one in reversed(targets) if shows(one, material)}
    return [one for one in reversed(users.values()) if faces_with(one, one.data, material).any()]


def _is_main(targets: list[Any], material: Any) -> bool:
    """Whether a material covers enough of the objects' surface to be their main one."""
    ours = total = 0.0
    for one in targets:
        areas = read_array(one.data.polygons, "area", 1, np.float32)[:, 0]
        areas *= abs(one.matrix_world.determinant()) ** (2 / 3)
        ours, total = ours + areas[faces_with(one, one.data, material)].sum(), total + areas.sum()
    return bool(ours >= _MAIN * total)


def _tiles_with_room(own: OwnMaterial, users: dict[Any, str]) -> tuple[int, ...] | None:
    """The UDIM tiles of the objects' UV maps, or None if those have no room for each face."""
    if not all(users.values()):
        return None
    try:
        mesh = _joined(users, own.material)
        baked = bool(own.to_bake(users, mesh.tiles))
        return None if needs_own_uvs(mesh, baked, own.follows_uvs) else mesh.tiles
    except CoocError:  # The UVs have no area, or repeat. Any other fault shows again later.
        return None


def _read(
    undo: ExitStack, own: OwnMaterial, targets: list[Any], size: Size | None, fine: bool
) -> Part:
    """Read a material. If its UVs have no room for each face, the objects get a second map."""
    material, context = own.material, bpy.context
    users = {one: own.uv_map_on(one.data) for one in targets}
    tiles = _tiles_with_room(own, users)
    if unwrapped := tiles is None:
        users = dict.fromkeys(users, add_second_map(context, undo, targets, material))
    tiles = tiles or ()
    size = size or own.natural_size(own.to_bake(users, tiles), fine and not tiles)
    return Part(own, users, own.read(users, tiles, size), size, unwrapped)


def _new_canvas(undo: ExitStack, part: Part, targets: list[Any], model: Path) -> Canvas:
    original, (first, uv_map) = part.own.material, next(iter(part.users.items()))
    material = weathered_copy(original, first.data, uv_map)
    undo.callback(bpy.data.materials.remove, material)
    canvas = material.cooc
    canvas.original = original
    store_own_maps(canvas, part.maps)
    fill_canvas(canvas, model, part.size, find_edition(LATEST))
    swap_material(undo, targets, original, material)
    canvas.mapping = "SURFACE"
    return canvas


class NothingToWeatherError(CoocError):
    """No material of the objects can be given a canvas that it does not have."""


def weather(
    targets: list[Any], model: Path, size: Size | None, only: Any = None, fine: bool = False
) -> tuple[list[Canvas], list[str]]:
    """Give each material of the objects a canvas, or `only` that one.

    It returns the canvases, and what to tell the artist. With `fine`, the prop's main material
    gets a large canvas, so that chips and moss are small beside the prop.
    """
    notes = [f"{reason}. It is left out" for one in targets if (reason := check_mesh(one))]
    targets, wanted = [one for one in targets if not check_mesh(one)], []
    materials = [one for one in materials_of(targets) if _distinct_users(targets, one)]
    materials = [one for one in materials if only in (None, one)]
    for material in (one for one in materials if not one.cooc.version):
        if reason := why_not_weathered(material):
            notes.append(f"{reason}. It is left out")
        elif (own := OwnMaterial(material)).is_glass and material != materials[0]:
            notes.append(
                f"'{material.name}' is glass, and is left out. To weather it, make it active"
            )
        else:
            wanted.append(own)
    if not wanted:
        reasons = (note.removesuffix(". It is left out") for note in notes)
        reason = next(reasons, "No face has a material to weather: use New Canvas")
        raise NothingToWeatherError(f"{reason}.")
    parts, resumed = [], []
    with ExitStack() as undo:
        for own in wanted:
            users = _distinct_users(targets, own.material)
            if (canvas := earlier_canvas(own.material)) and _can_return(canvas, users):
                swap_material(undo, targets, own.material, canvas.id_data)
                refresh(canvas)
                resumed.append(canvas)
            else:
                parts.append(
                    _read(undo, own, users, size, fine and _is_main(targets, own.material))
                )
        canvases = resumed + [_new_canvas(undo, part, targets, model) for part in parts]
        notes += [_UNWRAPPED.format(part.own.material.name) for part in parts if part.unwrapped]
        undo.pop_all()
    return canvases, notes


_UNWRAPPED = "'{}' had no room in its UVs for each face, so it was baked into a UV map of its own"


def _can_return(canvas: Canvas, users: list[Any]) -> bool:
    """Whether an earlier canvas was made for these objects."""
    record = record_of(canvas)
    known = {part.name for part in record.parts} if record else {one.name for one in users}
    return any(one.name in known for one in users)

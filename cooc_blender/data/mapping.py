"""Mapping a canvas to its objects' surface, and bringing that up to date after they are edited."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from ..core.base.errors import CoocError
from ..core.mesh.checks import covered_texels, notes_on
from ..core.mesh.mesh import Mesh, join_meshes, with_tiles_of
from ..core.mesh.udim import FIRST_TILE
from ..support.packing import tile_numbers
from ..support.tiles import read_tiles
from .access import Canvas, input_slots, is_ours, steering_slots
from .creation import new_input
from .meshes import read_at_rest, shape_digest
from .paint_transfer import paint_mover
from .signals import (
    attributes_in_question,
    mapping_changed,
    masks_in_question,
    paint_target_changed,
    texture_changed,
)
from .surfaces import drop_mesh, known_shapes, on_surface, store_mesh, stored_mesh, upright_axis
from .uv_maps import uv_map_on

_MOST_SHARED = 0.05
"""An object whose UVs lie on those of the others by more than this share is left out."""

_digests: dict[int, dict[tuple[int, str], str]] = {}
"""The shape digests of objects that have not changed since, by object, material and UV map."""


def users_of(canvas: Canvas) -> list[Any]:
    """The mesh objects that have the canvas's material, with the active one first."""
    active = bpy.context.view_layer.objects.active
    users = [
        one
        for one in bpy.context.scene.objects
        if one.type == "MESH"
        and any(slot.material == canvas.id_data for slot in one.material_slots)
    ]
    return sorted(users, key=lambda one: one != active)


def _shape(canvas: Canvas, target: Any) -> str:
    return shape_digest(target, uv_map_on(canvas, target.data), canvas.id_data)


def _cached_shape(canvas: Canvas, target: Any) -> str | None:
    """Like `_shape`, but None while the mesh is being edited and its own data cannot be read."""
    known = _digests.setdefault(target.session_uid, {})
    key = canvas.id_data.session_uid, uv_map_on(canvas, target.data)
    if key not in known and target.mode != "EDIT":
        known[key] = _shape(canvas, target)
    return known.get(key)


def is_out_of_date(canvas: Canvas, target: Any) -> bool:
    """Whether an object that shows a Surface canvas is not as it was when that was made."""
    if not on_surface(canvas) or target is None or target.type != "MESH":
        return False
    shape = _cached_shape(canvas, target)
    return shape is not None and shape not in known_shapes(canvas)


def current_users(canvas: Canvas) -> list[Any]:
    """The objects that are as the canvas knows them, in its order, each shape once."""
    if not on_surface(canvas):
        return []
    shapes = {_cached_shape(canvas, one): one for one in users_of(canvas)}
    return [shapes[shape] for shape in dict.fromkeys(known_shapes(canvas)) if shape in shapes]


def note_changed(target: bpy.types.Object | None = None) -> None:
    """An object may have been edited. With none, any may have been."""
    if target is None:
        _digests.clear()
    elif target.mode != "EDIT":
        _digests.pop(target.session_uid, None)


def _gather(canvas: Canvas, users: list[Any]) -> tuple[Mesh, list[str]]:
    """Join the objects that have UV space of their own into one mesh. Say which are left out."""
    parts: list[Mesh] = []
    taken: dict[int, Any] = {}
    seen, left_out, unread = set(), [], []
    for target in users:
        if target.data in seen:
            continue
        seen.add(target.data)
        try:
            part = read_at_rest(target, uv_map_on(canvas, target.data), canvas.id_data, users[0])
            covered = covered_texels(part) if len(users) > 1 else {}
        except CoocError as error:
            if not parts:
                raise
            unread.append(f"'{target.name}' is left out. {error}")
            continue
        shared = sum(((taken.get(tile, 0) * one) > 0).sum() for tile, one in covered.items())
        if shared > _MOST_SHARED * sum(np.count_nonzero(one) for one in covered.values()):
            left_out.append(target.name)
            continue
        taken |= {tile: taken.get(tile, 0) + one for tile, one in covered.items()}
        parts.append(part)
    mesh = join_meshes(parts)
    notes = notes_on(mesh) + unread[:3]
    if left_out:
        names = ", ".join(f"'{name}'" for name in left_out[:3]) + " and more" * (len(left_out) > 3)
        notes.append(
            f"The texture is made for '{users[0].name}', and {names} has no UV space of its own. "
            "If its shape differs, give it a copy of the material and update that."
        )
    return mesh, notes


def _refit_images(canvas: Canvas, old: Mesh | None, new: Mesh) -> None:
    """Move the paint to where the surface now lies in UV space, and give it the tiles it needs."""
    move = paint_mover(old, new) if old else None
    for owner, key in input_slots(canvas):
        image = getattr(owner, key)
        if not image or not is_ours(image):
            continue
        takes_tiles = (owner, key) not in steering_slots(canvas)
        lacks_tiles = takes_tiles and set(new.tiles) - set(tile_numbers(image))
        if move and (takes_tiles or not new.tiles):
            values = move(read_tiles(image))
        elif lacks_tiles:
            values = read_tiles(image)
            if isinstance(values, Mapping):
                values = dict.fromkeys(new.tiles, 0 * next(iter(values.values()))) | dict(values)
            else:
                values = dict.fromkeys(new.tiles, values)
        elif not new.tiles and image.source == "TILED" and old and old.tiles:
            tiles: Any = read_tiles(image)
            values = tiles.get(FIRST_TILE, tiles[min(tiles)])
        else:
            continue
        setattr(owner, key, new_input(image.name, values, image.is_float))


def update_surface(canvas: Canvas) -> None:
    """Make the canvas's surface that of its objects as they are now. The paint stays in place."""
    users = users_of(canvas)
    if not users:
        raise CoocError(f"No mesh in this scene uses '{canvas.id_data.name}': assign it to one.")
    mesh, notes = _gather(canvas, users)
    old = stored_mesh(canvas, up="Z") if canvas.surface else None
    mesh = with_tiles_of(mesh, old)
    _refit_images(canvas, old, mesh)
    store_mesh(canvas, mesh, [_shape(canvas, one) for one in users], notes)
    note_changed()
    masks_in_question.send(canvas)
    attributes_in_question.send(canvas)
    texture_changed.send(canvas)
    paint_target_changed.send(canvas)


def _on_mapping_changed(canvas: Canvas) -> None:
    if not on_surface(canvas):
        drop_mesh(canvas)
    elif not canvas.surface:
        if (users := users_of(canvas)) and not canvas.is_property_set("up"):
            canvas.up = upright_axis(users[0])
        with suppress(CoocError):  # The panel then offers the button, which gives the reason.
            update_surface(canvas)


mapping_changed.connect(_on_mapping_changed)
stop = note_changed

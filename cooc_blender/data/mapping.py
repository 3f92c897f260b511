"""Mapping a canvas to its objects' surface, and bringing that up to date after they are edited."""

from contextlib import suppress
from typing import Any, NamedTuple

import bpy
import numpy as np

from ..core.base.errors import FIXABLE, CoocError
from ..core.mesh.checks import covered_texels, notes_on
from ..core.mesh.mesh import Mesh, join_meshes, with_tiles_of
from .access import Canvas, is_ours
from .describe_steering import stored_segments
from .material import keep_height_in_metres
from .meshes import read_at_rest
from .paint_transfer import Step, lined_up, moved_paint, moved_strokes
from .parts import Parts
from .shapes import forget_arrays
from .signals import (
    attributes_in_question,
    mapping_changed,
    masks_in_question,
    paint_target_changed,
    texture_changed,
)
from .stand_ins import stand_ins
from .surfaces import drop_mesh, on_surface, store_mesh, stored_mesh

_MOST_SHARED = 0.05
"""An object whose UVs lie on those of the others by more than this share is left out."""

_verdicts: dict[tuple[int, int, str, int], bool] = {}
"""What `is_out_of_date` has found since the scene last changed."""


def users_of(canvas: Canvas) -> list[Any]:
    """The mesh objects that have the canvas's material, also those in instanced collections."""
    return Parts(canvas).objects


def is_out_of_date(canvas: Canvas, target: Any) -> bool:
    """Whether `target` or any other part of a Surface canvas is not as when that was made."""
    if not on_surface(canvas) or target is None or target.type != "MESH":
        return False
    key = canvas.id_data.session_uid, target.session_uid, canvas.up, canvas.edition
    # While a mesh is being edited, its own data cannot be read from a panel.
    if key not in _verdicts and not bpy.context.mode.startswith("EDIT"):
        parts = Parts(canvas)
        _verdicts[key] = not parts.is_known(target) or parts.have_changed()
    return _verdicts.get(key, False)


def current_users(parts: Parts) -> list[Any]:
    """The objects that give the canvas's mesh and are as it knows them, each mesh once."""
    if not on_surface(parts.canvas) or not parts.canvas.surface:
        return []
    return [one for one in parts.distinct() if not one.data.is_editmode and parts.is_known(one)]


def note_changed(target: bpy.types.Object | None = None) -> None:
    """An object's data may have been edited. With none, any may have been."""
    forget_arrays(target)
    note_scene_changed()


def note_scene_changed() -> None:
    """Any setting or place may have changed."""
    if not bpy.context.mode.startswith("EDIT"):
        _verdicts.clear()


class Gathered(NamedTuple):
    """One mesh that is joined from `pieces`, by object, and what to say about it."""

    mesh: Mesh
    pieces: dict[Any, Mesh]
    notes: list[str]


def gather(parts: Parts) -> Gathered:
    """Join the objects that have UV space of their own into one mesh. Say which are left out."""
    users, material = parts.objects, parts.canvas.id_data
    if not users:
        raise CoocError(f"No mesh in this scene uses '{material.name}': assign it to one.")
    meshes: dict[Any, Mesh] = {}
    taken: dict[int, Any] = {}
    left_out, unread = [], {}
    with stand_ins(parts.rest) as copies:
        for target in parts.distinct():
            try:
                matrix = parts.matrix(target)
                part = read_at_rest(copies, target, parts.uv_map(target), material, matrix)
                covered = covered_texels(part) if len(users) > 1 else {}
            except CoocError as error:
                unread[target.name] = error
                continue
            shared = sum(((taken.get(tile, 0) * one) > 0).sum() for tile, one in covered.items())
            if shared > _MOST_SHARED * sum(np.count_nonzero(one) for one in covered.values()):
                left_out.append(target.name)
                continue
            taken |= {tile: taken.get(tile, 0) + one for tile, one in covered.items()}
            meshes[target] = part
    if not meshes:
        raise next(iter(unread.values()))
    pieces = {one: meshes[one] for one in users if one in meshes}
    mesh = join_meshes(list(pieces.values()))
    notes = notes_on(mesh) + [f"'{name}' is left out. {why}" for name, why in unread.items()][:3]
    if left_out:
        names = ", ".join(f"'{name}'" for name in left_out[:3]) + " and more" * (len(left_out) > 3)
        lack = "have no UV space of their" if len(left_out) > 1 else "has no UV space of its"
        notes.append(
            f"The texture is made for '{next(iter(meshes)).name}', and {names} {lack} own. "
            "If the shapes differ, give all parts new UVs with Make a UV Map."
        )
    return Gathered(mesh, pieces, notes)


def step_to(parts: Parts, new: Gathered) -> list[Step]:
    """The way of the paint from the canvas's stored mesh, if it has one, to the mesh `new`."""
    if not parts.canvas.surface:
        return []
    old = stored_mesh(parts.canvas, up="Z")
    pieces = [(one, parts.way_back(key)) for key, one in new.pieces.items()]
    return [(old, with_tiles_of(lined_up(old, pieces), old))]


def update_surface(canvas: Canvas, way: list[Step] | None = None) -> None:
    """Make the canvas's surface that of its objects as they are now. The paint stays in place.

    The paint goes straight from the stored mesh to the new one. If Cooc has made the UVs, it goes
    along `way`, and so does that in the artist's own images. All that can fail comes before the
    first change to the canvas.
    """
    forget_arrays()
    parts = Parts(canvas)
    mesh, pieces, notes = new = gather(parts)
    record, up = parts.new_record(list(pieces)), parts.up_axis()
    digests = [parts.first_digest(one) for one in parts.objects]
    old = stored_mesh(canvas, up="Z") if canvas.surface else None
    steps = way or step_to(parts, new)
    strokes = moved_strokes(stored_segments(canvas), steps)
    mesh = with_tiles_of(mesh, old)
    images = moved_paint(canvas, old, mesh, steps, with_own=bool(way))
    store_mesh(canvas, mesh, digests, notes, record.as_text(), record.up * parts.rest.as_rendered)
    for owner, key, image in images:
        if not is_ours(own := getattr(owner, key)):
            own.use_fake_user = True
        setattr(owner, key, image)
    canvas.steering.strokes.foreach_set("ends", strokes.ravel())
    if canvas.up != up or not canvas.is_property_set("up"):
        canvas.up = up
    keep_height_in_metres(canvas.id_data.node_tree)
    _verdicts.clear()
    note_changed()


def announce_surface(canvas: Canvas) -> None:
    """Have all that depends on the canvas's mesh follow `update_surface`."""
    texture_changed.send(canvas)
    paint_target_changed.send(canvas)
    masks_in_question.send(canvas)
    attributes_in_question.send(canvas)


def _on_mapping_changed(canvas: Canvas) -> None:
    _verdicts.clear()
    if not on_surface(canvas):
        drop_mesh(canvas)
    elif not canvas.surface:
        with suppress(*FIXABLE):  # The panel then offers the button, which gives the reason.
            update_surface(canvas)
            announce_surface(canvas)


def stop() -> None:
    _verdicts.clear()
    forget_arrays()


mapping_changed.connect(_on_mapping_changed)

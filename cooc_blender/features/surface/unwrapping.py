"""Make a UV Map: new UVs for all parts of a canvas, with their paint, or else no change at all."""

from contextlib import ExitStack, suppress
from typing import Any

import bpy
import numpy as np

from ...core.base.errors import CoocError
from ...core.mesh.mesh import Mesh, join_meshes
from ...data.access import Canvas, is_weathered
from ...data.mapping import gather, step_to, update_surface
from ...data.material import check_mesh
from ...data.meshes import read_at_rest
from ...data.paint_transfer import Step
from ...data.parts import Parts, stretch_of
from ...data.refreshing import read_original, use_own_maps
from ...data.rest import Rest
from ...data.shapes import forget_arrays
from ...data.stand_ins import stand_ins
from ...data.uv_channels import change, pin_own_nodes, put_first, read_uvs, set_steps, why_no_room
from ...data.uv_copies import add_helpers, count_copies, grids_for, is_helper, remove_helpers
from ...data.uv_maps import name_uv_map, named_uv_map, rendered_map
from .layouts import Faces, lay_out
from .second_maps import add_second_map, faces_of

_WAITING = "cooc_waiting_uvs"
"""On a mesh: the name of a map that Cooc made, which goes first once a canvas uses it."""


def _give_uvs(
    context: bpy.types.Context, undo: ExitStack, rest: Rest, targets: dict[Any, Any], users: Any
) -> ExitStack:
    """Unwrap some faces of some objects. `targets` maps each object to its chosen faces.

    `users` are the objects that may need helper modifiers, and may share the targets' meshes.
    Their earlier helpers are only switched off. Closing the returned stack removes them.
    """
    with stand_ins(rest) as copies:
        grids = {one: grids_for(count_copies(copies, one)) for one in users}
    parts = [
        Faces(one.data, chosen, stretch_of(np.array(rest.matrix(one))), grids[one][1])
        for one, chosen in targets.items()
    ]
    needless = ExitStack()
    for target, part, (uvs, room) in zip(targets, parts, lay_out(context, parts), strict=True):
        earlier, name = rendered_map(part.mesh), put_first(undo, part.mesh, uvs, part.corners)
        set_steps(undo, part.mesh, part.chosen, room * (part.grid != (1, 1)))
        for user in (one for one in users if one.data == part.mesh):
            old = [one for one in user.modifiers if is_helper(one)]
            for modifier in user.modifiers:
                if modifier in old:
                    change(undo, modifier, "show_render", False)
                    change(undo, modifier, "show_viewport", False)
                elif earlier != name and getattr(modifier, "uv_layer", None) == "":
                    change(undo, modifier, "uv_layer", earlier)
            needless.callback(remove_helpers, user, old)
            if grids[user] == grids[target]:
                undo.callback(remove_helpers, user, add_helpers(user, name, grids[user][0]))
    return needless


def _whole(canvas: Canvas, targets: list[Any]) -> Mesh:
    """One mesh of `targets`, whether or not they have UV space of their own."""
    parts = Parts(canvas)
    with stand_ins(parts.rest) as copies:
        return join_meshes(
            [
                read_at_rest(
                    copies, one, parts.uv_map(one), canvas.id_data, parts.matrix(one), False
                )
                for one in targets
            ]
        )


def unwrap_canvas(context: bpy.types.Context, canvas: Canvas) -> None:
    """Give all faces that show a Surface canvas room of their own, and move the paint along."""
    forget_arrays()
    parts, material = Parts(canvas), canvas.id_data
    targets: dict[Any, Any] = {}
    for one in parts.objects:
        if reason := check_mesh(one) or why_no_room(one):
            raise CoocError(f"{reason}.")
        if all(one.data != other.data for other in targets) and faces_of(one, material).any():
            targets[one] = faces_of(one, material)
    if not targets:
        raise CoocError(f"No face has the material '{material.name}': assign it to some.")
    way: list[Step] = []
    with suppress(CoocError):  # With no usable UVs left, the stored mesh is all there is.
        way = step_to(parts, gather(parts))
    before = _whole(canvas, list(targets))
    with ExitStack() as undo:
        first = next(iter(targets)).data
        earlier = rendered_map(first)
        name, needless = "", ExitStack()
        if is_weathered(canvas):  # Its original material needs the maps that the mesh has.
            name = add_second_map(context, undo, list(targets), material)
        else:
            needless = _give_uvs(context, undo, parts.rest, targets, parts.objects)
        if earlier not in ("", rendered_map(first)):
            pin_own_nodes(undo, material.node_tree, earlier)
        undo.callback(name_uv_map, canvas, named_uv_map(canvas))
        name_uv_map(canvas, name)
        way.append((before, after := _whole(canvas, list(targets))))
        maps = read_original(canvas, after.tiles) if is_weathered(canvas) else None
        update_surface(canvas, way if len(way) > 1 or not canvas.surface else None)
        undo.pop_all()
    needless.close()
    if maps:
        use_own_maps(canvas, maps)


def _has_images(target: Any) -> bool:
    trees = [one.material.node_tree for one in target.material_slots if one.material]
    return any(
        node.type in ("TEX_IMAGE", "TEX_COORD", "UVMAP", "GROUP")
        for tree in trees
        if tree
        for node in tree.nodes
    )


def unwrap_object(context: bpy.types.Context, target: Any) -> bool:
    """Give an object with no Surface canvas a UV map. Return whether it became the first.

    If a material may be using the present map, the new one waits behind it until
    `promote_waiting_map` is called.
    """
    mesh, rest = target.data, Rest(context.scene.frame_current, as_rendered=True)
    everything = np.ones(len(mesh.polygons), bool)
    if mesh.uv_layers and _has_images(target):
        faces = Faces(mesh, everything, stretch_of(np.array(rest.matrix(target))), (1, 1))
        uvs = lay_out(context, [faces])[0][0]
        if not (layer := mesh.uv_layers.new(name="Cooc", do_init=False)):
            raise CoocError(f"'{target.name}' has as many UV maps as Blender allows: remove one.")
        layer.uv.foreach_set("vector", uvs.ravel())
        mesh.uv_layers.active, mesh[_WAITING] = layer, layer.name
        return False
    with ExitStack() as undo:
        needless = _give_uvs(context, undo, rest, {target: everything}, [target])
        undo.pop_all()
    needless.close()
    return True


def promote_waiting_map(canvas: Canvas, target: Any) -> None:
    """If a new canvas uses a map that `unwrap_object` had to leave behind, put that first."""
    mesh, name = target.data, named_uv_map(canvas)
    if not name or mesh.get(_WAITING) != name or mesh.is_editmode:
        return
    uvs, faces = read_uvs(mesh.uv_layers[name]), faces_of(target, canvas.id_data)
    if faces.all():
        mesh.uv_layers.remove(mesh.uv_layers[name])
    if not why_no_room(target):
        put_first(ExitStack(), mesh, uvs, Faces(mesh, faces, np.eye(4), (1, 1)).corners)
        name_uv_map(canvas, "")

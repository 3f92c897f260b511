"""Giving a look to all the materials of some objects."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import bpy

from ...core.base.arrays import Size
from ...core.looks.look_file import read_look
from ...data.access import Canvas, all_canvases
from ...data.ages import age_keys, share_age
from ...data.library import check_models, get_model
from ...data.looks import put_look, source_files
from ...data.mapping import announce_surface, update_surface
from ...data.material import check_mesh
from ...data.surfaces import on_surface
from ...support.compat import enable_nodes
from ..common import check_edition
from ..weathering.props import NothingToWeatherError, materials_of, weather

_PLAIN = (0.16, 0.21, 0.27, 1)


def _dress(undo: ExitStack, targets: list[Any]) -> None:
    """Give plain paint to each mesh that has no material, so that there is something to age."""
    for target in targets:
        if check_mesh(target) or any(slot.material for slot in target.material_slots):
            continue
        material: Any = bpy.data.materials.new(target.name)
        undo.callback(bpy.data.materials.remove, material)
        enable_nodes(material)
        shader = next(one for one in material.node_tree.nodes if one.type == "BSDF_PRINCIPLED")
        shader.inputs["Base Color"].default_value = material.diffuse_color = _PLAIN
        if not target.material_slots:
            undo.callback(target.data.materials.clear)
            target.data.materials.append(None)
        for slot in target.material_slots:
            slot.material = material


def give_look(
    targets: list[Any], path: Path, size: Size | None, age: float | None, only: Any = None
) -> tuple[list[Canvas], list[str]]:
    """Weather the objects if need be, and give the look to their materials, or `only` to that one.

    It returns the canvases, and what to tell the artist. All that is likely to fail comes first.
    """
    look, notes = read_look(path, get_model), list[str]()
    canvases = list(all_canvases(one for one in materials_of(targets) if only in (None, one)))
    for canvas in canvases:
        check_edition(canvas, "there are no looks")
        check_models(canvas)
    files = source_files(look)
    with ExitStack() as undo:
        _dress(undo, targets if only is None else [])
        try:
            made, notes = weather(targets, files[look.model.id], size, only, fine=True)
            canvases += made
        except NothingToWeatherError:
            if not canvases:
                raise
        undo.pop_all()
    for canvas in canvases:
        if not on_surface(canvas):
            canvas.mapping = "SURFACE"
            notes.append(f"'{canvas.id_data.name}' is now mapped to its Surface, as a look needs")
        if not canvas.surface:
            update_surface(canvas)
            announce_surface(canvas)
    for canvas in canvases:
        put_look(canvas, look, files)
    leader = share_age(canvases)
    if age is not None or not age_keys(leader):
        leader.age = look.age if age is None else age
    return canvases, notes
